"""Transport to a target: the weights must give the masses, by the reference."""

import numpy as np
import pytest
from float_sites import SITES, TARGETS, draw, holds
from workloads import unit_box

from opverify import InvalidInput, NotConverged, fast
from opverify.fast.solver import balancing

DIMS = pytest.mark.parametrize("dim", [2, 3])
BACKWARD_ERROR = 1e-12


def assert_solved(case, checked=None):
    weights = fast.transport(case.points, case.masses, case.target)
    sites, delta = case.exact(weights), BACKWARD_ERROR * (np.ptp(weights) + case.scale**2)
    for i, share in enumerate(sites.shares(case.masses.tolist())[:checked]):
        assert holds(sites, i, share, delta), (case.name, i)


@DIMS
@pytest.mark.parametrize(("seed", "name"), list(enumerate(SITES)))
def test_each_kind_of_sites(seed, name, dim):
    assert_solved(draw(seed, dim, 6, sites=name))


@DIMS
@pytest.mark.parametrize(("seed", "name"), list(enumerate(TARGETS)))
def test_each_kind_of_target(seed, name, dim):
    assert_solved(draw(seed, dim, 4, target=name))


@pytest.mark.parametrize(("seed", "dim"), [(3, 2), (19, 3), (55, 2), (122, 3), (135, 3), (364, 3), (432, 2)])
def test_tiny_cells_among_twins_and_in_thin_periods(seed, dim):
    assert_solved(draw(seed, dim, 30), checked=2)


@DIMS
@pytest.mark.parametrize("periodic", [False, True])
def test_known_weights_are_found_again(dim, periodic):
    rng, target = np.random.default_rng(dim), unit_box(dim) | {"periodic": [periodic] * dim}
    points = rng.random((1000, dim))
    weights = np.cos(2 * np.pi * points).sum(axis=1) / 30
    found = fast.transport(points, 7 * fast.volumes(points, weights, target), target)
    assert np.ptp(found - weights) < 1e-12


@DIMS
def test_masses_may_span_eight_digits(dim):
    rng = np.random.default_rng(dim)
    points, masses = rng.normal(size=(1000, dim)), 10.0 ** rng.uniform(-8, 0, 1000)
    volumes = fast.volumes(points, fast.transport(points, masses, unit_box(dim)), unit_box(dim))
    assert volumes == pytest.approx(masses / masses.sum(), rel=1e-6, abs=0)


def test_a_tiny_target_may_be_far_from_its_sites():
    weights = fast.transport([[-1, 0], [1, 0]], [3, 1], {"box": [[-1e-30, -1e-30], [1e-30, 1e-30]]})
    assert np.ptp(weights - [1e-30, -1e-30]) < 1e-15


def test_sites_across_a_thin_target_keep_their_digits():
    weights = fast.transport([[0.5, 0.25e-12], [0.5, 0.75e-12]], [3, 1], {"box": [[0, 0], [1, 1e-12]]})
    assert weights == pytest.approx([0.125e-24, -0.125e-24], rel=1e-12, abs=0)


def test_sites_far_along_the_one_axis_without_a_period():
    assert_solved(draw(2042, 3, 6))


def test_running_out_of_steps_is_an_error(monkeypatch):
    monkeypatch.setattr(balancing, "MOST_STEPS", 1)
    with pytest.raises(NotConverged, match="ran out of steps"):
        fast.transport(np.random.default_rng(0).random((9, 2)), np.ones(9), unit_box(2))


@pytest.mark.parametrize("mass", [0, -1])
def test_a_mass_must_be_positive(mass):
    with pytest.raises(InvalidInput, match="not above 0 at site 1"):
        fast.transport([[0, 0], [1, 1]], [1, mass], unit_box(2))


def test_weights_that_would_underflow_are_refused():
    with pytest.raises(InvalidInput, match="too small for doubles"):
        fast.transport([[0, 0], [1e-200, 0]], [1, 2], {"box": [[0, 0], [1e-200, 1e-200]]})
