"""Numbers, linear algebra and polytopes, on cases small enough to work by hand."""

import numpy as np
import pytest

from opverify import InvalidInput
from opverify.reference.flips import hull_volume
from opverify.reference.linear import Rational, affine_basis, det, dot, rational, total, vector
from opverify.reference.polytope import Polytope


def vectors(*rows):
    return list(map(vector, rows))


@pytest.mark.parametrize("number", [3, np.int8(3), "6/2", 3.0, np.float16(3), Rational(3)], ids=repr)
def test_every_kind_of_number_becomes_a_rational(number):
    assert (type(rational(number)), rational(number)) == (Rational, 3)


@pytest.mark.parametrize("number", ["1/0", "one", None, float("inf"), float("nan")])
def test_what_is_no_finite_number_is_refused(number):
    with pytest.raises(InvalidInput, match="not a finite number"):
        rational(number)


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 33])
def test_a_sum_by_halves_has_every_term_once(count):
    assert total([Rational(2**k) for k in range(count)]) == 2**count - 1


@pytest.mark.parametrize(("dim", "product"), [(1, 1), (2, 21), (3, 321), (4, 4321), (5, 54321)])
def test_the_dot_product_in_each_dimension(dim, product):
    assert dot(vector(range(1, dim + 1)), vector(10**k for k in range(dim))) == product


def test_determinants_of_each_size():
    assert [det(vectors(*rows)) for rows in ([[5]], [[1, 2], [3, 4]], [[2, 0, 1], [1, 3, 0], [0, 1, 4]])] == [5, -2, 25]


def test_an_affine_basis_skips_what_is_spanned_already():
    assert affine_basis([]) == []
    assert affine_basis(vectors((1, 1), (2, 3), (3, 5), (1, 2), (9, 0))) == [0, 1, 3]


def test_a_box_s_planes_are_numbered_down_from_minus_one_with_the_low_side_first():
    box = Polytope.between(vector([1, 2]), vector([3, 4]))
    assert dict(zip(box.vertices, box.planes, strict=True)) == {
        (1, 2): {-1, -3},
        (1, 4): {-1, -4},
        (3, 2): {-2, -3},
        (3, 4): {-2, -4},
    }


def test_a_hull_has_a_volume_only_if_it_is_solid():
    corners = vectors((0, 0), (2, 0), (4, 0), (0, 3))
    assert [hull_volume(corners[:count]) for count in range(5)] == [0, 0, 0, 0, 6]
