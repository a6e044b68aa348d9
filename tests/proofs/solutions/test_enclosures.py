import random
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proving import confirm_bounds, disk, rough_problem, spy, unit_masses
from small import grid, paraboloid, tied_functions

import opverify
from opverify import InvalidInput, InvalidNodes, fast
from opverify.fast.solver import linear
from opverify.files import NodeTable
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.backward_error import Truth
from opverify.oracles.judging.manufactured import convexified, manufactured
from opverify.proofs import enclose, prove
from opverify.proofs.cells import hints
from opverify.proofs.solutions import laplacian
from opverify.reference import Envelope, NodalFunction, Nodes, Problem, Rational, perron

NARROW = Rational(1, 10**100)
TWO_MASSES = Problem(grid(4, 3), [0] * 12, [0, 0, 0, 0, 1, 0, 0, 2, 0, 0, 0, 0])
# A problem, a node, and a polynomial with a simple root at the node's depth t = -u.
CLOSED_FORMS = {
    "triangle": (unit_masses(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])), 0, lambda t: 9 * t**2 - 2),
    "tetrahedron": (unit_masses(Nodes([(0, 0, 0), *np.eye(3), (-1, -1, -1)])), 0, lambda t: 32 * t**3 - 3),
    "3x3": (unit_masses(grid(3, 3)), 4, lambda t: 2 * t**2 - 1),
    "4x4": (unit_masses(grid(4, 4)), 5, lambda t: t**2 - 2),
    "3x3x3": (unit_masses(grid(3, 3, 3)), 13, lambda t: 4 * t**3 - 3),
    "4x3, first": (TWO_MASSES, 4, lambda t: (6 * t - 3) ** 2 - 15),
    "4x3, second": (TWO_MASSES, 7, lambda t: 9 * t**2 - 15),
    "5x5": (unit_masses(grid(5, 5)), 12, lambda t: 17 * t**8 - 500 * t**6 + 5164 * t**4 - 21072 * t**2 + 24336),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_each_closed_form_is_enclosed_to_a_hundred_digits(name):
    problem, i, polynomial = CLOSED_FORMS[name]
    bounds = enclose(problem, NARROW)
    assert bounds.width <= NARROW
    assert polynomial(-bounds.lower[i]) * polynomial(-bounds.upper[i]) < 0
    confirm_bounds(problem, bounds.lower, bounds.upper)


def spread_masses(nodes, decades):
    draw = random.Random(1).randint
    return Problem(
        nodes, [draw(0, 9) for _ in nodes.points], [Rational(1, 10 ** draw(0, decades)) for _ in nodes.points]
    )


TINY = Rational(1, 10**400)
HARD = {
    "9x9": unit_masses(grid(9, 9)),
    "rough data and zero masses": rough_problem(0, 6, 6),
    "the same in space": rough_problem(1, 4, 4, 3),
    "a disk": unit_masses(disk(4)),
    "masses over 25 decades": spread_masses(grid(6, 6), 25),
    "the same masses in space": spread_masses(grid(4, 4, 3), 12),
    "nodes that are one double": unit_masses(Nodes([*grid(4, 3).points, (1 + Rational(1, 10**30), 1)])),
    "a node at the hull": unit_masses(Nodes([*grid(4, 3).points, (Rational(1, 10**20), Rational(1, 2))])),
    "a thin domain": unit_masses(Nodes((x * TINY, y / TINY) for x, y in grid(4, 4).points)),
    "tiny masses": Problem(grid(4, 4), [0] * 16, [TINY] * 16),
    "huge masses": Problem(grid(4, 4), [0] * 16, [1 / TINY] * 16),
    "a boundary node inside": Problem(
        Nodes(grid(4, 4).points, [i not in (5, 6, 9) for i in range(16)]), range(16), [1] * 16
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_the_reference_confirms_the_bounds(name):
    bounds = enclose(HARD[name], NARROW)
    assert bounds.width <= NARROW
    confirm_bounds(HARD[name], bounds.lower, bounds.upper)


def test_without_masses_the_solution_is_the_envelope_of_the_data_exactly():
    rough = rough_problem(2, 5, 5)
    bounds = enclose(Problem(rough.nodes, rough.values, [0] * 25), 1)
    assert bounds.width == 0
    assert all(Envelope(bounds.lower).values[i] == bounds.lower[i] for i in rough.nodes.interior)


def test_a_problem_with_no_interior_is_its_own_solution():
    assert enclose(Problem(grid(2, 2), [1, 2, 3, 0], [0] * 4), 1).lower.values == (1, 2, 3, 0)


def test_perron_iterates_stay_below_the_upper_bound():
    problem = rough_problem(3, 4, 4)
    upper = enclose(problem, NARROW).upper
    for u in islice(perron(problem, resolution=Rational(1, 2**20)), 12):
        assert min((upper - u).values) >= 0
    assert max((upper - u).values) < Rational(1, 100)


@pytest.mark.parametrize("width", [0, -1, "1e-6000", "wide", float("nan")])
def test_a_width_that_cannot_be_met_is_refused(width):
    with pytest.raises(InvalidInput):
        enclose(unit_masses(grid(3, 3)), width)


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=20)
@given(data=st.data(), size=st.sampled_from([0, Rational(1, 10**40), Rational(1, 10**9), 1, 10**30]))
def test_the_true_error_of_any_answer_lies_between_bounds_two_percent_apart(dim, data, size):
    truth = Truth(data.draw(tied_functions(dim)))
    errors = [size * data.draw(st.integers(-2, 2)) for _ in truth.u.values]
    proof = prove(manufactured(truth), [u + e for u, e in zip(convexified(truth).values, errors, strict=True)])
    assert (
        proof.error_at_least <= max(map(abs, errors)) <= proof.error_bound <= Rational(102, 100) * proof.error_at_least
    )
    assert abs(errors[proof.worst_node]) == max(map(abs, errors))


@pytest.mark.parametrize("kind", [np.array, list, lambda values: map(Fraction, values)])
def test_an_answer_may_be_an_array_a_list_or_fractions(kind):
    proof = prove(unit_masses(grid(3, 3)), kind([0.0] * 4 + [-(0.5**0.5)] + [0.0] * 4))
    assert 4e-17 < proof.error_at_least <= proof.error_bound < 5e-17


def test_an_answer_that_is_not_a_number_is_refused_by_its_node():
    with pytest.raises(InvalidNodes, match="node 4"):
        prove(unit_masses(grid(3, 3)), [0] * 4 + [float("nan")] + [0] * 4)


@pytest.mark.parametrize("counts", [(24, 24), (9, 9, 9)])
def test_the_float_solver_is_proved_right_to_twelve_digits(counts):
    problem = unit_masses(grid(*counts))
    arrays = (np.array(column, dtype=float) for column in (problem.values, problem.masses))
    answer = fast.solve(np.array(problem.nodes.points, dtype=float), np.array(problem.nodes.boundary), *arrays)
    proof = prove(problem, answer)
    assert 0 < proof.error_bound <= Rational(102, 100) * proof.error_at_least < 1e-12 * np.ptp(answer)


def garbage(*arguments, **options):
    return np.random.default_rng(0).normal(size=len(arguments[1]))


@pytest.mark.parametrize("fault", [lambda *_, **__: 1 / 0, garbage, lambda *a, **k: np.nan * garbage(*a)])
def test_the_bounds_do_not_depend_on_the_float_code(fault, monkeypatch):
    monkeypatch.setattr(hints, "UNHINTED_SOLUTION", 0)
    monkeypatch.setattr(laplacian, "ELIMINATED_UNKNOWNS", 0)
    solutions = spy(monkeypatch, fast, "newton", lambda *a, **k: type("Found", (), {"values": fault(*a)}))
    steps = spy(monkeypatch, linear, "solve_laplacian", fault)
    u = paraboloid(grid(5, 5))
    bounds = enclose(Problem(u.nodes, u.values, [1] * 25), NARROW)
    assert min((u - bounds.lower).values) >= 0 <= min((bounds.upper - u).values)
    assert bounds.width <= NARROW
    assert solutions
    assert steps


def test_right_hints_spare_the_elimination(monkeypatch):
    monkeypatch.setattr(hints, "UNHINTED_SOLUTION", 0)
    monkeypatch.setattr(laplacian, "ELIMINATED_UNKNOWNS", 0)
    guesses, stages = spy(monkeypatch, hints, "solution"), set()
    bounds = enclose(unit_masses(grid(6, 5)), NARROW, progress=lambda stage, *_: stages.add(stage))
    assert max(abs(guesses[0] - bounds.lower.values)) < 1e-9
    assert "solving Newton's system" not in stages


def test_a_problem_may_be_built_or_a_table_and_the_answer_a_solution():
    built = opverify.build(f=1, g=0, h=1)
    assert 2 * enclose(built, "1e-9").lower[4] ** 2 >= 1
    assert 0.7 < prove(built, np.zeros(9)).distance_bound < 0.73
    assert prove(built, opverify.solve(built)).distance_bound < 1e-12
    table = built.table()
    assert 0.7 < prove(NodeTable(table.points, table.boundary, [0] * 9, table.masses)).error_at_least < 0.71
    with pytest.raises(InvalidInput, match="no answer"):
        prove(built)
    with pytest.raises(InvalidInput, match="not a problem"):
        prove("grid.csv", [0])


@pytest.mark.parametrize("name", ["sheared-lattice", "anisotropic-lattice", "thin", "near-hull", "graded"])
def test_an_answer_whose_cells_have_collapsed_is_no_obstacle(name):
    truth = Truth(FAMILIES[name].draw(Source.seeded(name + "x"), 2, 25).u)
    solution, steps = convexified(truth), []
    answer = NodalFunction(solution.nodes, manufactured(truth).values)  # 0 at every interior node
    proof = prove(manufactured(truth), answer, progress=lambda stage, *_: steps.append(stage.startswith("Newton")))
    assert proof.error_at_least <= max(map(abs, (answer - solution).values)) <= proof.error_bound
    assert sum(steps) < 300


def test_crowded_nodes_may_hold_large_masses():
    u, draw, steps = FAMILIES["graded"].draw(Source.seeded("gradedy"), 2, 25).u, random.Random(0).choice, []
    problem = Problem(u.nodes, u.values, [Rational(1, 10 ** draw([0, 0, 3, 8])) for _ in u.values])
    bounds = enclose(problem, "1e-20", progress=lambda stage, *_: steps.append(stage.startswith("Newton")))
    confirm_bounds(problem, bounds.lower, bounds.upper)
    assert sum(steps) < 300
