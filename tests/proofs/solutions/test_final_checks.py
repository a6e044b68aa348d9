"""The last steps of a proof: the bounds are verified whatever suggested them, and are rounded outwards."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from proving import rough_problem, unit_masses
from small import grid

from opverify import InvalidInput, NotConverged
from opverify.files import NodeTable
from opverify.progress import silent
from opverify.proofs import check_certificate, enclose, prove, prove_weights, write_certificate
from opverify.proofs.cells.frame import exact
from opverify.proofs.solutions import enclosure, newton, transport
from opverify.proofs.solutions.decimals import error_claim, width_claim
from opverify.proofs.solutions.proof import compare
from opverify.proofs.solutions.weights import enclose_weights
from opverify.reference import NodalFunction, Nodes, Problem, Rational, Sites

TRIANGLE = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
SITES = Sites([(1, 1), (3, 1), (5, 1)], None, {"box": [(0, 0), (6, 2)]})


def test_bounds_in_doubles_are_rounded_outwards_even_beyond_their_range():
    numbers = [Rational(1, 10), Rational(1, 3), Rational(10**400), Rational(-(10**400)), Rational(1, 2)]
    u = NodalFunction(Nodes([*TRIANGLE.points, (5, 5)]), numbers)
    bounds = replace(enclose(unit_masses(TRIANGLE), 1), problem=None, lower=u, upper=u.with_value(4, 2))
    lower, upper = bounds.arrays()
    assert lower.tolist() == [math.nextafter(0.1, 0), 1 / 3, sys.float_info.max, -math.inf, 0.5]
    assert upper.tolist() == [0.1, math.nextafter(1 / 3, 1), math.inf, -sys.float_info.max, 2]
    assert bounds.width == Rational(3, 2)


def test_the_narrowest_width():
    assert enclosure.checked_width("1e-5000") == Rational(1, 10**5000)
    with pytest.raises(InvalidInput):
        enclosure.checked_width("0.99e-5000")


@pytest.mark.parametrize("masses", [(1, 100), (1, Rational(1, 100)), (100, 100)])
def test_bounds_from_an_iterate_that_understates_its_misfit_are_refused(masses, monkeypatch):
    """The iterate is that for the masses 1 and 1."""
    nodes, converge = grid(4, 3), newton.converge
    monkeypatch.setattr(
        enclosure, "converge", lambda f, u, m, *more, **options: converge(f, u, 0 * m + 1, *more, **options)
    )
    with pytest.raises(NotConverged, match="verification"):
        enclose(Problem(nodes, [0] * 12, [0] * 4 + [masses[0], 0, 0, masses[1]] + [0] * 4), "1e-9")


@pytest.mark.parametrize("misfit", [(1, -1), (-1, 1), (1, 1), (-1, -1)])
def test_so_are_bounds_on_weights(misfit):
    """The direction that should enlarge every cell is 0 here, and one or both cells are off to one side."""
    masses = exact([4 + Rational(misfit[0], 10**6), 4 + Rational(misfit[1], 10**6), 4 - Rational(sum(misfit), 10**6)])
    solver = transport._WeightSolver(SITES, masses, silent)
    solver.pinned, solver._growth_direction = 2, exact([Rational(0)] * 3)
    iterate = solver.at(exact(SITES.weights))
    assert solver.bounds(iterate, Rational(1)) is None
    assert solver.bounds(iterate, Rational(1)) is not None


@pytest.mark.parametrize("exponent", range(8, 20))
def test_bounds_on_weights_are_no_wider_than_was_asked(exponent):
    width = Rational(1, 2**exponent)
    near = Sites([(1, 1), (3, 1), (5, 1)], [Rational(1, 2**15), 0, 0], SITES.target)
    assert enclose_weights(near, [1, 1, 1], width).enclosure.width <= width


def test_running_out_of_steps_gives_no_bounds(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 0)
    with pytest.raises(NotConverged):
        prove_weights(SITES, [1, 2, 3])


@pytest.mark.parametrize("value", [-1, 1])
def test_an_answer_on_either_side_is_bounded_to_two_per_cent(value):
    proof = prove(unit_masses(TRIANGLE), [value - 0.47, 0, 0, 0])
    assert 0.99 < proof.error_at_least <= proof.error_bound <= 1.02 * proof.error_at_least


def test_the_least_error_of_an_answer_between_the_bounds_is_0():
    bounds = enclose(unit_masses(TRIANGLE), "1e-3")
    assert compare(bounds.midpoint, bounds).error_at_least == 0


def test_nodes_that_are_no_corners_get_the_hosts_that_the_checker_needs(tmp_path):
    write_certificate(tmp_path / "proof.json", enclose(rough_problem(0, 4, 4), "1e-3"))
    assert check_certificate(tmp_path / "proof.json")


def test_a_proof_of_weights_is_a_proof():
    proof = prove_weights(SITES.with_weights([0, 1, 0]), [1, 1, 1])
    assert (proof.values, proof.worst_node, float(proof.distance_bound)) == ((0, 1, 0), 1, pytest.approx(0.5, rel=0.02))
    assert proof.enclosure.width == max(np.subtract(proof.upper, proof.lower))
    assert "weights" in proof.claim()


def test_an_answer_strictly_between_unequal_bounds_has_no_least_error():
    bounds = enclose(unit_masses(TRIANGLE), 1)
    wide = replace(bounds, lower=NodalFunction(TRIANGLE, [-1] * 4), upper=NodalFunction(TRIANGLE, [1] * 4))
    proof = compare(NodalFunction(TRIANGLE, [0] * 4), wide)
    assert (proof.error_at_least, proof.error_bound) == (0, 1)


def test_the_width_of_bounds_on_weights_is_their_largest_gap():
    bounds = enclose_weights(SITES, [1, 1, 1], Rational(1)).enclosure
    assert replace(bounds, lower=(0, 0, 0), upper=(0, 3, 1)).width == 3


def test_claims_are_rounded_outwards():
    third = Rational(1, 3)
    assert error_claim(2 * third, 4 * third) == "0.6666 <= max |values - true solution| <= 1.334"
    assert "at most 0.334 apart" in width_claim(third)


def test_only_a_table_holds_its_own_answer():
    table = NodeTable(TRIANGLE.points, values=[-1, 0, 0, 0], masses=[1, 0, 0, 0])
    assert prove(table).values == table.function()
    assert prove(table, [-2, 0, 0, 0]).values[0] == -2
    with pytest.raises(InvalidInput, match="holds no answer"):
        prove(table.problem())
    with pytest.raises(InvalidInput, match="not a problem"):
        prove(TRIANGLE, [0] * 4)
