"""Exact objects as a notebook uses them."""

from fractions import Fraction

import numpy as np
import pytest
from small import grid, paraboloid

from opverify import InvalidInput
from opverify import reference as ref
from opverify.reference import NodalFunction, Nodes, Plane, Problem, Rational, Sites

NODES = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
U, V = NodalFunction(NODES, [-1, 0, 2, 4]), NodalFunction(NODES, [3, -2, 2, 0])


@pytest.mark.parametrize("two", [2, 2.0, "2", Fraction(2), Rational(2), np.float64(2), np.int64(2)], ids=repr)
def test_a_number_of_any_type_scales_and_shifts(two):
    assert (two * U).values == (U * two).values == (-2, 0, 4, 8)
    assert (U / two).values == (Rational(-1, 2), 0, 1, 2)
    assert (two + U).values == (U + two).values == (1, 2, 4, 6)
    assert ((two - U).values, (U - two).values) == ((3, 2, 0, -2), (-3, -2, 0, 2))


def test_two_functions_combine_node_by_node():
    assert ((U + V).values, (U - V).values, (-U).values) == ((2, -2, 4, 4), (-4, 2, 0, 4), (1, 0, -2, -4))
    assert (ref.maximum(U, V).values, ref.maximum(U, 1).values) == ((3, 0, 2, 4), (1, 1, 2, 4))
    assert sum([U, V]) == V + U


@pytest.mark.parametrize("make", [list, tuple, np.array])
def test_a_list_of_values_is_added_node_by_node(make):
    assert U + make([3, -2, 2, 0]) == make([3, -2, 2, 0]) + U == U + V
    with pytest.raises(InvalidInput):
        U + make([1, 2])


def test_an_affine_function_is_added_exactly_and_changes_no_measure():
    tilted = Plane((0.1, 0), 0.7) + U
    assert tilted[1] == Rational(0.1) + Rational(0.7)
    assert ref.measures(tilted) == ref.measures(U - (lambda x: 3 * x[1])) == ref.measures(U)


def test_functions_are_equal_when_their_nodes_and_values_are():
    assert len({U, U + 0, V, NodalFunction(Nodes(NODES.points), U.values)}) == 2
    assert NodalFunction(NODES.with_boundary([True] * 4), U.values) != U
    assert NodalFunction(Nodes([(0, 0), (2, 0), (0, 1), (-1, -1)]), U.values) != U


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: U + paraboloid(grid(3, 3)), "one has 4 and the other 9"),
        (lambda: ref.maximum(U, paraboloid(Nodes([(0, 0), (1, 0), (0, 2), (-1, -1)]))), r"node 2 is at \(0, 1\)"),
        (lambda: U + Plane((1, 2, 3), 0), "in 3D"),
        (lambda: U * V, "not a finite number"),
        (lambda: ref.maximum(0, U), "first argument"),
    ],
)
def test_terms_that_do_not_fit_are_refused(call, message):
    with pytest.raises(InvalidInput, match=message):
        call()


def test_the_builtin_max_points_to_maximum():
    with pytest.raises(TypeError, match="maximum"):
        max(U, V)


def test_a_repr_is_one_short_line_whatever_the_size():
    u = paraboloid(grid(9, 9)) / 3**500
    sites = Sites(u.nodes.points, u.values, {"box": [(0, 0), (9, 9)]})
    for shown in (u, u.nodes, sites, Problem(u.nodes, u.values, u.values)):
        assert " 81 " in repr(shown)
        assert len(repr(shown)) < 200
    assert repr(ref.subdifferential(paraboloid(grid(3, 3)), 4)) == "<Polytope: dimension 2, 4 vertices, measure 1>"


def test_a_cube_has_twelve_edges():
    assert len(ref.Polytope.box(3, Rational(1)).edges()) == 12
