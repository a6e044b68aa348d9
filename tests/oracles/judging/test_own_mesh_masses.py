"""The masses that the op `pde` allows a code with its own mesh. Here a function's values stand for its measures."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import pytest

from opverify.oracles.inputs.families.formulas import posed_on
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.ops import pde
from opverify.oracles.outcomes import Vacuous
from opverify.reference import NodalFunction, Nodes, Rational

H = Rational(1, 4)
NODES = Nodes([(1 + H * a, 3 + H * b) for a, b in product(range(5), repeat=2)])
AFFINE = posed_on(NODES, {"f": "2.*x - 3.*y + 20", "g": "0.*x"})


def code_with_cells_of(volume):
    return Subject(PythonObject(SimpleNamespace(pde=lambda points, boundary, f, g: volume * f(points))))


SUBJECT = code_with_cells_of(1 / 16)


@pytest.fixture(autouse=True)
def values_as_measures(monkeypatch):
    monkeypatch.setattr(pde, "exact_measures", lambda case: {i: case.u[i] for i in case.interior})


@pytest.mark.parametrize("side", [-1, 1])
def test_a_mass_may_take_f_anywhere_within_half_a_spacing_along_each_axis(side):
    masses = pde._masses_of_own_mesh(AFFINE, NodalFunction(NODES, [99 * side] * 25), SUBJECT)
    ends = [H**2 * (2 * x - 3 * y + 20 + side * (2 + 3) * H / 2) for x, y in NODES.points]
    assert masses == [0 if flag else end for end, flag in zip(ends, NODES.boundary, strict=True)]


def test_so_it_may_in_space():
    nodes = Nodes([(1 + a, 3 + b, 7 + c) for a, b, c in product(range(3), repeat=3)])
    case, subject = posed_on(nodes, {"f": "z", "g": "0.*x"}), code_with_cells_of(1)
    assert max(pde._masses_of_own_mesh(case, NodalFunction(nodes, [99] * 27), subject)) == 8.5


def test_where_f_is_0_no_mesh_gives_other_masses():
    case = posed_on(NODES, {"f": "0.*x", "g": "0.*x"})
    assert pde._masses_of_own_mesh(case, case.u, SUBJECT) is None


def test_a_case_whose_numbers_are_not_those_of_its_formulas_shows_nothing():
    with pytest.raises(Vacuous):
        pde.compare_on_a_grid(replace(AFFINE, u=AFFINE.u + 1), SUBJECT)


@pytest.mark.parametrize(
    ("sixths", "is_a_mesh"),
    [
        ([3] * 9, True),
        ([2] + [6] * 8, False),
        ([16] + [10] * 8, True),
        ([17] + [10] * 8, False),
    ],
)
def test_each_hat_has_three_triangles_and_together_they_fit_the_box(sixths, is_a_mesh):
    hats = {i: Rational(k, 6) for i, k in zip(NODES.interior, sixths, strict=True)}
    u = NodalFunction(NODES, [5 * (hats.get(i, 0) + Rational(1, 13)) for i in range(25)])
    assert pde._hat_integrals(u, Rational(5)) == (hats if is_a_mesh else None)


@pytest.mark.parametrize(("last", "is_a_mesh"), [(6, True), (5, False)])
def test_the_hats_must_fill_all_but_the_outermost_cells(last, is_a_mesh):
    nodes = Nodes(list(product(range(6), repeat=2)))
    hats = dict(zip(nodes.interior, [3] * 14 + [6, last], strict=True))
    u = NodalFunction(nodes, [hats.get(i, 0) for i in range(36)])
    assert (pde._hat_integrals(u, Rational(6)) is not None) == is_a_mesh
