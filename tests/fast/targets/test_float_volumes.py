"""Volumes in a target, against the reference and against what is known in closed form."""

import json

import numpy as np
import pytest
from float_sites import SITES, TARGETS, draw, holds
from running import CASES
from workloads import unit_box

from opverify import InvalidInput, fast, proofs, reference
from opverify.reference import rational

DIMS = pytest.mark.parametrize("dim", [2, 3])
BACKWARD_ERROR = 1e-14


def doubles(data):
    if isinstance(data, dict):
        return {key: doubles(value) for key, value in data.items()}
    return [doubles(x) for x in data] if isinstance(data, list) else float(rational(data))


def assert_right(case):
    """The squared distances that count for a cell are its own, from its site to its corners."""
    sites = case.exact(case.weights)
    for i, volume in enumerate(fast.volumes(case.points, case.weights, case.target)):
        cell = reference.power_cell(sites, i)
        if abs(volume - cell.measure) > 1e-14 * cell.measure:
            squares = [sum((a - b) ** 2 for a, b in zip(v, sites.points[i], strict=True)) for v in cell.vertices]
            assert holds(sites, i, volume, BACKWARD_ERROR * max(squares, default=case.scale**2)), (case.name, i)


@pytest.mark.parametrize("path", sorted((CASES / "targets").glob("*.json")), ids=lambda path: path.stem)
def test_the_stored_cases(path):
    case = json.loads(path.read_text())
    weights = case.get("weights", [0] * len(case["points"]))
    volumes = fast.volumes(*doubles([case["points"], weights, case["target"]]))
    assert volumes == pytest.approx(doubles(case["expect"]["volumes"]), rel=1e-14, abs=0)


@DIMS
@pytest.mark.parametrize(("seed", "name"), list(enumerate(SITES)))
def test_each_kind_of_sites(seed, name, dim):
    assert_right(draw(seed, dim, 40 if dim == 2 else 8, sites=name))


@DIMS
@pytest.mark.parametrize(("seed", "name"), list(enumerate(TARGETS)))
def test_each_kind_of_target(seed, name, dim):
    assert_right(draw(seed, dim, 6, target=name))


@DIMS
@pytest.mark.parametrize("name", SITES)
def test_the_cells_of_many_sites_fill_the_target(name, dim):
    case = draw(0, dim, 600, sites=name)
    total = fast.volumes(case.points, case.weights, case.target).sum()
    assert total == pytest.approx(float(reference.Target(case.target).volume), rel=1e-13, abs=0)


@DIMS
@pytest.mark.parametrize("periodic", [False, True])
def test_a_lattice_has_equal_cells(dim, periodic):
    points = (np.indices([16] * dim).reshape(dim, -1).T + 0.5) / 16
    volumes = fast.volumes(points, np.zeros(len(points)), unit_box(dim) | {"periodic": [periodic] * dim})
    assert volumes == pytest.approx(16.0**-dim, rel=1e-14, abs=0)


def test_a_tiny_cell_keeps_its_digits():
    points = [[0.5, 0.5], [0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]
    volumes = fast.volumes(points, [2.0**-40 - 0.25, 0, 0, 0, 0], unit_box(2))
    assert volumes[0] == pytest.approx(2.0**-78, rel=1e-14, abs=0)


@pytest.mark.parametrize("gap", [1e-17, 1e-200, 5e-324])
def test_sites_that_all_but_coincide_share_one_cell(gap):
    volumes = fast.volumes([[0, 0], [gap, 0], [1, 0]], [0, 0, 0], {"box": [[-1, 0], [1, 1]]})
    assert [volumes[0] + volumes[1], volumes[2]] == pytest.approx([1.5, 0.5], rel=1e-15)


def test_a_cell_may_have_thousands_of_corners():
    angles = np.arange(2000) * np.pi / 1000
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    volume = fast.volumes(points, np.zeros(2001), {"box": [[-1, -1], [1, 1]]})[0]
    assert volume == pytest.approx(500 * np.tan(np.pi / 2000), rel=1e-14)


@pytest.mark.parametrize("periods", [3, 2.0**45, 1e300])
def test_whole_periods_change_nothing(periods):
    volumes = fast.volumes([[periods, -periods], [0.5, 0.5]], [0.25, 0], {"basis": [[1, 0], [10**9, 1]]})
    assert volumes == pytest.approx([7 / 8, 1 / 8], rel=1e-15)


def test_weights_may_span_the_doubles():
    volumes = fast.volumes([[0, 0], [1e-30, 0], [0, 1]], [1e308, 1e308, -1e308], {"box": [[0, 0], [1e-30, 1e-30]]})
    assert volumes == pytest.approx([5e-61, 5e-61, 0], rel=1e-15, abs=0)


def test_half_spaces_overrule_vertices_and_may_repeat():
    halfspaces = [[-1, 0, 0], [0, -1, 0], [1, 1, 3], [1, 1, 2], [2, 2, 4], [0, 0, 1]]
    assert fast.volumes([[5, 5]], [0], {"halfspaces": halfspaces, "vertices": [[0, 0], [1, 0], [0, 1]]}) == [2]


@DIMS
def test_the_number_of_threads_changes_no_bit(dim):
    points, results = np.random.default_rng(dim).random((9000, dim)), set()
    for count in (1, 3):
        fast.set_threads(count)
        weights = fast.transport(points, 1 + points[:, 0], unit_box(dim))
        results.add(weights.tobytes() + fast.volumes(points, weights, unit_box(dim)).tobytes())
    fast.set_threads(None)
    assert len(results) == 1


@pytest.mark.parametrize("op", [fast.volumes, fast.transport])
@pytest.mark.parametrize(
    ("target", "message"),
    [
        ([[0, 0], [1, 1]], "must be a dict"),
        ({"box": [[0, 0], [1, 1]], "basis": [[1, 0], [0, 1]]}, "this one has"),
        ({"box": [[0, 0, 0], [1, 1, 1]]}, r"shape \(2, 2\)"),
        ({"box": [[0, 1], [1, 1]]}, "flat or empty: on axis 1"),
        ({"box": [[0, 0], [1, np.inf]]}, "NaN or infinite"),
        ({"box": [[0, 0], [1, 1e-200]]}, "too thin"),
        ({"box": [[0, 0], [1e-200, 1e-200]], "periodic": [True]}, "each of 2 axes"),
        ({"vertices": [[0, 0], [1, 1], [3, 3]]}, "flat"),
        ({"halfspaces": [[1, 0, 1], [-1, 0, 1], [0, 1, 1]]}, "unbounded"),
        ({"halfspaces": [[1, 0, 1], [-1, 0, -1], [0, 1, 1], [0, -1, 1]]}, "flat or empty"),
        ({"halfspaces": [[1, 1, -1], [-1, 0, 0], [0, -1, 0]]}, "flat or empty"),
        ({"basis": [[1, 2], [2, 4]]}, "flat"),
        ({"basis": [[0, 0], [2, 4]]}, "flat"),
        ({"basis": [[3, 1], [2, 1]]}, "sites 0 and 1 are the same point, .*whole periods"),
        ({"box": [[0, 0], [1, 1]], "periodic": [True, False]}, "sites 0 and 1 are the same point"),
    ],
)
def test_a_bad_target_is_refused(op, target, message):
    with pytest.raises(InvalidInput, match=message):
        op([[0, 0.25], [1, 0.25]], [1, 1], target)


@pytest.mark.parametrize("op", [fast.volumes, fast.transport])
@pytest.mark.parametrize(
    ("points", "numbers", "message"),
    [
        (np.empty((0, 2)), [], "no sites"),
        ([[0, 0], [1, 1], [-0.0, 0]], [1, 1, 1], "sites 0 and 2 are the same point"),
        ([[0, 0], [1, np.nan]], [1, 1], "NaN or infinite at site 1"),
        ([[0, 0], [1, 1]], [np.nan, 1], "NaN or infinite at site 0"),
        ([[0, 0], [1, 1]], [1], "2 sites need"),
        ([[0, 0], [1, 1e300]], [1, 1], "too (small|large) for"),
    ],
)
def test_bad_sites_are_refused(op, points, numbers, message):
    with pytest.raises(InvalidInput, match=message):
        op(points, numbers, unit_box(2))


@pytest.mark.parametrize(
    "target",
    [
        {"box": [[0, 0], [1, "1/3"]], "periodic": [True, False]},
        {"vertices": [[1e6, 0.1], [1e6 + 0.7, 0], [1e6, 0.9]]},
        {"halfspaces": [[-1, 0, 0], [0, -1, 0], [3, 7, 1]]},
        {"basis": [[1, 0], ["1/3", 1]]},
    ],
)
def test_the_references_target_serves_as_its_dict_does(target):
    sites = reference.Sites([[0.1, 0.1], [0.3, 0.7]], [0, 0.125], target)
    points, masses = np.array(sites.points, float), np.array(sites.shares([1, 2]), float)
    expected = np.array(reference.volumes(sites), float)
    assert fast.volumes(points, [0, 0.125], sites.target) == pytest.approx(expected, abs=1e-14)
    weights = fast.transport(points, masses, sites.target)
    proof = proofs.prove_weights(sites.with_weights(weights), masses)
    assert proof.distance_bound <= weights.distance_bound == weights.error_bound / 2 < 1e-6
