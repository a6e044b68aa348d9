"""Measures, envelopes, meshes and cells in floats, against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from float_cases import doubles, drawn, exact_envelope, exact_measures, exactly, framed, laplacian, read_case
from running import SOLVED_CASES
from workloads import WORKLOADS, lattice, smooth, valence

from opverify import fast, reference
from opverify.fast.geometry import operations, regrouping
from opverify.oracles.inputs.families import FAMILIES

# Every height and volume is right to some dozens of roundings, and no term of a measure is negative.
RELATIVE_ERROR = 2e-14
DIMS = pytest.mark.parametrize("dim", [2, 3])


def assert_exact(*function):
    assert fast.measures(*function) == pytest.approx(exact_measures(*function), rel=RELATIVE_ERROR, abs=1e-300)
    scale = abs(function[2]).max()
    assert fast.envelope(*function) == pytest.approx(exact_envelope(*function), rel=0, abs=RELATIVE_ERROR * scale)


@pytest.mark.parametrize("path", SOLVED_CASES, ids=lambda path: path.stem)
def test_the_cases_get_their_expected_answers(path):
    function, document = read_case(path)
    for name, got in (("measures", fast.measures(*function)), ("envelope", fast.envelope(*function))):
        expected = doubles(document["expect"].get(name, [None] * len(got)))
        known = ~np.isnan(expected)
        assert got[known] == pytest.approx(expected[known], rel=0, abs=1e-12 * abs(expected[known]).max(initial=0))
    assert_exact(*function)


@DIMS
@pytest.mark.parametrize("family", FAMILIES)
def test_every_measure_has_a_small_relative_error(family, dim):
    for function in drawn(family, dim, seeds=1):
        assert_exact(*function)
        assert fast.is_convex(*function) == bool(reference.convexity(exactly(*function)))


@pytest.mark.parametrize("ulps", range(-3, 4))
def test_a_node_has_a_solid_cell_only_below_the_chord(ulps):
    points, boundary = np.array([[-1, 0], [1, 0], [0, 1], [0, -1], [0, 0]]), [True] * 4 + [False]
    values = [1, 1.5, 9, 9, 1.25 + ulps * math.ulp(1.25)]
    assert (fast.measures(points, boundary, values)[4] > 0) == (ulps < 0)
    assert fast.is_convex(points, boundary, values) == (ulps <= 0)
    assert len(fast.subdifferential(points, boundary, values, 4)) == (4 if ulps < 0 else 2 if ulps == 0 else 0)


@DIMS
@pytest.mark.parametrize("gap", [2.0**-60, 1e-100, 1e-200, 1e-310])
def test_a_cluster_may_be_as_small_as_doubles_allow(dim, gap):
    cluster = np.random.default_rng(dim).integers(-64, 64, (8, dim)) / 64
    points, boundary = framed(gap * cluster)
    values = np.append(np.full(dim + 1, 64.0), gap * ((cluster**2).sum(axis=1) + (np.arange(8) == 0)))
    assert_exact(points, boundary, values)
    inside = fast.envelope(points, boundary, values)[~boundary]
    assert inside == pytest.approx(exact_envelope(points, boundary, values)[~boundary], rel=1e-9, abs=0)


@DIMS
def test_points_may_span_the_whole_range_of_doubles(dim):
    points, boundary = framed(np.random.default_rng(0).uniform(-1, 1, (6, dim)) / 8)
    values = 1e300 * (points**2).sum(axis=1)
    points *= 1e300
    points[-1, 0], values[-1] = 5e-324, 5e-324
    assert_exact(points, boundary, values)


@DIMS
def test_an_exact_lattice_has_unit_cells(dim):
    workload = lattice(dim, {2: 129, 3: 21}[dim])
    assert fast.measures(*workload.function) == pytest.approx(workload.masses, rel=RELATIVE_ERROR)


@DIMS
@pytest.mark.parametrize("name", WORKLOADS)
def test_a_large_mesh_tiles_the_box_and_its_cells_are_right(name, dim):
    points, boundary, values = WORKLOADS[name](dim, {2: 49, 3: 13}[dim]).function
    simplices = fast.mesh(points, boundary, values)
    volumes = np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]]) / math.factorial(dim)
    assert abs(volumes).sum() == pytest.approx(np.ptp(points, axis=0).prod(), rel=1e-12)
    assert volumes.sum() == pytest.approx(abs(volumes).sum(), rel=1e-12)
    if name != "valence":
        u, measures = exactly(points, boundary, values), fast.measures(points, boundary, values)
        for i in np.random.default_rng(0).choice(np.flatnonzero(~boundary), 3).tolist():
            assert measures[i] == pytest.approx(float(reference.measure(u, i)), rel=RELATIVE_ERROR, abs=0)


@DIMS
def test_a_node_may_have_ten_thousand_neighbours(dim):
    function = valence(dim, 9).function
    assert len(np.unique(simplices := fast.mesh(*function))) == len(function[0])
    assert len(np.unique(simplices[(simplices == 0).any(axis=1)])) == 10_001
    slope = (math.exp(1 / 32) - 1) * 4
    assert fast.measures(*function)[0] == pytest.approx(math.pi * slope**dim * (1 if dim == 2 else 4 / 3), rel=3e-3)


def test_a_mesh_may_have_quadratically_many_simplices():
    t = np.arange(1.0, 81)
    skew_lines = np.vstack([np.column_stack([t - 40, 0 * t, 0 * t]), np.column_stack([0 * t, t - 40, 0 * t + 1])])
    assert len(fast.mesh(skew_lines, np.ones(160, bool), (skew_lines**2).sum(axis=1))) == 79 * 79


@DIMS
def test_a_cell_has_the_reference_vertices(dim):
    for function in [*drawn("flat", dim, seeds=1), *drawn("non-convex", dim, seeds=1)]:
        u = exactly(*function)
        for i in u.nodes.interior[:4]:
            expected = sorted(tuple(map(float, v)) for v in reference.subdifferential(u, i).vertices)
            assert sorted(map(tuple, fast.subdifferential(*function, i).tolist())) == expected


@DIMS
def test_the_envelope_between_nodes_is_exact(dim):
    points, boundary, values = smooth(dim, 5).function
    values = values + np.random.default_rng(0).uniform(0, 0.3, len(values))
    queries = np.vstack([np.random.default_rng(1).uniform(-1, 1, (20, dim)), points, np.zeros((100, dim))])
    envelope = reference.Envelope(exactly(points, boundary, values))
    expected = [float(envelope(tuple(map(reference.rational, x)))) for x in queries.tolist()]
    assert fast.envelope_at(points, boundary, values, queries) == pytest.approx(expected, rel=RELATIVE_ERROR)


@DIMS
def test_the_jacobian_predicts_the_change_of_the_measures(dim):
    points, boundary, values = WORKLOADS["scattered"](dim, 6).function
    points, values = 3 * points, 40 * values
    measures, matrix = fast.measures(points, boundary, values), laplacian(points, boundary, values)
    z = 1e-7 * np.random.default_rng(0).normal(size=len(values))
    change = (measures - fast.measures(points, boundary, values + z))[~boundary]
    assert (matrix @ z)[~boundary] == pytest.approx(change, abs=1e-4 * abs(change).max())


def test_lists_fractions_and_read_only_views_are_taken_and_left_alone():
    points, boundary, values = smooth(2, 5).function
    expected = fast.measures(points, boundary, values)
    assert np.array_equal(fast.measures(points.tolist(), 1 * boundary, list(map(Fraction, values))), expected)
    views = np.asfortranarray(points), boundary, np.repeat(values, 2)[::2]
    for view in views:
        view.flags.writeable = False
    assert np.array_equal(fast.measures(*views), expected)


@pytest.mark.parametrize(("dim", "side"), [(2, 131), (3, 27)])
def test_nodes_are_regrouped_where_simplices_are_long_and_answers_stay_the_same(dim, side, monkeypatch):
    points, boundary, round_bowl = smooth(dim, side).function
    paraboloid = (
        points**2 @ 1e3 ** np.arange(dim) + points.sum(axis=1) ** 2 + np.random.default_rng(0).random(len(points)) / 1e3
    )
    queries = np.random.default_rng(1).uniform(-1, 1, (50, dim))
    is_moved = []

    def watched(nodes):
        result = regrouping.regrouped(nodes)
        is_moved.append(result is not nodes)
        return result

    def answers(order):
        monkeypatch.setattr(operations, "regrouped", order)
        return *fast.measures(points, boundary, paraboloid), *fast.envelope_at(points, boundary, paraboloid, queries)

    assert answers(watched) == pytest.approx(answers(lambda nodes: nodes), rel=2 * RELATIVE_ERROR, abs=0)
    monkeypatch.setattr(operations, "regrouped", watched)
    fast.measures(points, boundary, round_bowl)
    assert is_moved == [True, True, False]


def test_nodes_whose_sample_is_flat_keep_their_order():
    points = np.column_stack([np.arange(20_000.0), np.zeros(20_000)])
    points = np.vstack([points, [[7, 1]]])
    values = points[:, 0] ** 2
    assert np.array_equal(fast.envelope(points, np.ones(len(points), bool), values), values)
