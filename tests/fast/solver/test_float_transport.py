"""Transport to a target: the weights must give the masses, by the reference."""

import pickle

import numpy as np
import pytest
from float_sites import SITES, TARGETS, Case, draw, holds
from workloads import unit_box

from opverify import InvalidInput, NotConverged, fast, proofs, reference
from opverify.fast.solver import balancing, brackets, transport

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
    assert np.ptp(found - weights) < 1e-12 < found.error_bound < 1e-9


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


def assert_bounded(case):
    found = fast.transport(case.points, case.masses, case.target)
    assert 2 * proofs.prove_weights(case.exact(found), case.masses.tolist()).error_bound <= found.error_bound
    return found.error_bound / (np.ptp(found) + case.scale**2)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", [{"sites": name} for name in SITES] + [{"target": name} for name in TARGETS], ids=str)
def test_the_error_bound_is_above_the_proved_error_and_is_small(kind, dim):
    case = next(case for seed in range(9) if "extreme" not in (case := draw(seed, dim, 4, **kind)).name)
    assert assert_bounded(case) < 1e-9


@pytest.mark.parametrize("margins", [brackets.MARGINS, ()])
@pytest.mark.parametrize("off", [1e-8, 1e-3])
def test_the_bound_holds_for_wrong_weights_too(monkeypatch, off, margins):
    """It is not the solver's word: weights that are spoilt afterwards get a bound to match."""
    noise = off * np.random.default_rng(0).normal(size=9)

    def spoilt(*data):
        weights, cells = balancing.balance(*data)
        return balancing.moved(weights, [noise], 1.0), cells

    monkeypatch.setattr(transport, "balance", spoilt)
    monkeypatch.setattr(brackets, "MARGINS", margins)
    case = Case("", np.random.default_rng(1).random((9, 2)), np.zeros(9), np.ones(9), unit_box(2), 1.0)
    assert assert_bounded(case) < (1000 * off if margins else 10)


def twins(gap, periods):
    points = np.array([[gap / 4, 0.3], [periods - 3 * gap / 4, 0.3], [0.5, 0.7], [0.8, 0.2]])
    return points, np.array([1, 2, 3, 1]) / 7, unit_box(2) | {"periodic": [True, True]}


@pytest.mark.parametrize("periods", [0, 1])
@pytest.mark.parametrize("gap", [1e-6, 1e-9, 1e-13, 1e-15])
def test_a_note_names_twins_just_if_their_volumes_are_off(gap, periods, caplog):
    points, masses, target = twins(gap, periods)
    weights = fast.transport(points, masses, target)
    volumes = np.array(reference.volumes(reference.Sites(points.tolist(), weights.tolist(), target)), float)
    misfit = abs(volumes / masses - 1).max()
    assert (misfit > 1e-6) == (gap < 1e-10) == bool(caplog.messages)
    assert all(f"sites 0 and 1: a volume is off by {misfit:.1e} of its mass" in note for note in caplog.messages)


def test_a_note_names_a_cell_that_is_too_thin_for_its_mass():
    notes = []
    fast.transport([[0.2, 0.5], [0.5, 0.5], [0.9, 0.5]], [1, 1e-20, 1], unit_box(2), say=notes.append)
    assert ["too coarse for site 1:" in note for note in notes] == [True]


def test_what_is_made_from_the_weights_is_a_plain_array():
    found = fast.transport([[0, 0], [1, 1]], [1, 2], unit_box(2))
    assert {type(x) for x in (found + 1, found[:1], pickle.loads(pickle.dumps(found)))} == {np.ndarray}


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
