"""The solver's bound on its own error, against enclosures that are proved in exact arithmetic."""

import numpy as np
import pytest
from crowds import KINDS, crowd
from float_cases import drawn, framed
from hard_functions import NODES, VALUES, hard
from workloads import smooth

from opverify import fast, proofs
from opverify.fast.geometry.nodes import arrange
from opverify.fast.solver.bounds import distance
from opverify.fast.solver.iterates import iterate
from opverify.fast.solver.steps import Data, Linearisation
from opverify.oracles.inputs.families import FAMILIES
from opverify.reference import Nodes, Problem

DIMS = pytest.mark.parametrize("dim", [2, 3])


def proved_error(points, boundary, values, masses, answer):
    data = np.where(boundary, values, 0).tolist(), np.where(boundary, 0, masses).tolist()
    return proofs.prove(Problem(Nodes(points.tolist(), boundary.tolist()), *data), answer.tolist()).error_bound


def assert_bounded(points, boundary, values, masses=None, **options):
    masses = fast.measures(points, boundary, values) if masses is None else masses
    found = fast.newton(points, boundary, values, masses, **options)
    assert proved_error(points, boundary, values, masses, found.values) <= found.error_bound
    return found


@DIMS
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("most", [32, pytest.param(64, marks=pytest.mark.slow)])
def test_the_bound_holds_on_every_family(family, dim, most):
    for function in drawn(family, dim, seeds=1, most=max(most, min(FAMILIES[family].sizes[dim], default=0))):
        assert_bounded(*function)


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_it_holds_on_crowds(seed):
    assert_bounded(*crowd(seed))


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("is_anchored", [False, True])
def test_it_counts_what_merging_twins_costs(tolerance, is_anchored):
    points, boundary = framed(np.array([[0, 0], [tolerance / 2000, 0]]))
    boundary[-1] = is_anchored
    found = assert_bounded(points, boundary, np.where(np.arange(5) < 3, 0, -0.2), np.ones(5), tolerance=tolerance)
    assert found.error_bound <= tolerance * np.ptp(found.values)


@pytest.mark.parametrize("steps", [1, 2, 3, 5, 8])
def test_it_holds_long_before_the_end_with_tiny_masses_and_rough_boundary_values(steps):
    random, grid = np.random.default_rng(steps), smooth(2, 5)
    values, masses = random.normal(size=25), 10 ** random.uniform(-9, 0, 25)
    assert (
        assert_bounded(grid.points, grid.boundary, values, masses, max_steps=steps, strict=False).error_bound < np.inf
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("where", ["everywhere", "inside", "one node", "the boundary"])
def test_an_iterate_that_is_off_in_either_direction_is_not_taken_for_the_solution(where, side):
    points, boundary, values = smooth(2, 9).function
    points, shift = points / 2, 1e-6 * side
    nodes, masses = arrange(points, boundary), fast.measures(points, boundary, values)
    moves = {
        "everywhere": 1,
        "inside": values.max() - values,
        "one node": np.arange(81) == 40,
        "the boundary": boundary,
    }
    off = values + shift * moves[where]
    at = iterate(nodes, np.array([off[nodes.order], np.zeros(81)]), nodes.interior)
    upper_bounds, scaled = np.where(boundary, values, np.inf), np.ldexp(masses, nodes.volume_exponent)
    bound = distance(Linearisation(at, Data(scaled[nodes.order], upper_bounds[nodes.order], 1e-10))) * np.ptp(off)
    assert abs(off - values).max() <= bound < 1e-3


def solved(seed, sides):
    points, boundary, values = hard(seed, sides)
    masses = fast.measures(points, boundary, values)
    truth = np.where(boundary, values, fast.envelope(points, boundary, values))
    return fast.newton(points, boundary, values, masses, max_steps=60), truth


@pytest.mark.parametrize("seed", range(2 * len(NODES) * len(VALUES)))
def test_it_holds_on_hard_functions(seed):
    found, truth = solved(seed, (9, 5))
    assert abs(found.values - truth).max() <= found.error_bound <= 2e-10 * np.ptp(truth)


def test_padding_that_moves_with_the_cells_does_not_keep_newton_from_its_aim():
    found, truth = solved(101, (21, 8))
    assert abs(found.values - truth).max() <= found.error_bound
