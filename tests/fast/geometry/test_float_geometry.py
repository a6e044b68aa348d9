"""Measures, envelopes, meshes and cells in floats, against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from float_cases import doubles, drawn, exact_envelope, exact_measures, exactly, framed, laplacian, read_case
from running import SOLVED_CASES
from workloads import SLANT, WORKLOADS, anisotropic, lattice, smooth, valence

from opverify import InvalidNodes, fast, reference
from opverify.fast.geometry import few_nodes, nodes, operations, ordering, regrouping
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
    ridge = (points @ SLANT[dim]) ** 4 + round_bowl / 1e4
    queries = np.random.default_rng(1).uniform(-1, 1, (50, dim))
    is_moved = []

    def watched(given):
        result = regrouping.regrouped(given)
        is_moved.append(result is not given)
        return result

    def answers(order):
        monkeypatch.setattr(operations, "regrouped", order)
        return *fast.measures(points, boundary, ridge), *fast.envelope_at(points, boundary, ridge, queries)

    assert answers(watched) == pytest.approx(answers(lambda given: given), rel=2 * RELATIVE_ERROR, abs=0)
    monkeypatch.setattr(operations, "regrouped", watched)
    fast.measures(points, boundary, round_bowl)
    assert is_moved == [True, True, False]


def test_nodes_whose_sample_is_flat_keep_their_order():
    points = np.column_stack([np.arange(20_000.0), np.zeros(20_000)])
    points = np.vstack([points, [[7, 1]]])
    values = points[:, 0] ** 2
    assert np.array_equal(fast.envelope(points, np.ones(len(points), bool), values), values)


@pytest.mark.parametrize(("dim", "side"), [(2, 75), (3, 19)])
def test_the_curve_is_stretched_for_an_anisotropic_quadratic_and_answers_stay_the_same(dim, side, monkeypatch):
    function = anisotropic(dim, side).function
    assert nodes.arrange(*function).follows_values
    assert not nodes.arrange(*smooth(dim, side).function).follows_values
    stretched = fast.measures(*function)
    monkeypatch.setattr(ordering, "FEWEST_TO_SAMPLE", 2**30)
    assert fast.measures(*function) == pytest.approx(stretched, rel=2 * RELATIVE_ERROR, abs=0)


@DIMS
@pytest.mark.parametrize("name", [name for name in WORKLOADS if name != "valence"])
def test_few_nodes_get_the_same_bits_in_one_call_as_in_many(name, dim):
    function = WORKLOADS[name](dim, {2: 21, 3: 7}[dim]).function
    in_many = operations.surface(*function)
    assert few_nodes.measures_of_few(nodes.arrange(*function)).tobytes() == in_many.measures(in_many.cells()).tobytes()


def test_few_nodes_whose_mesh_outgrows_one_call_are_measured_all_the_same():
    t = np.arange(-20.0, 20) / 64
    points, boundary = framed(np.vstack([np.outer(t, [1, 0, 0]), np.outer(t, [0, 1, 0]) + np.array([0, 0, 1 / 64])]))
    values = (points**2).sum(axis=1)
    assert few_nodes.measures_of_few(nodes.arrange(points, boundary, values)) is None
    u, measures = exactly(points, boundary, values), fast.measures(points, boundary, values)
    assert measures[9] == pytest.approx(float(reference.measure(u, 9)), rel=RELATIVE_ERROR, abs=0)


@pytest.mark.parametrize(("dim", "side"), [(2, 75), (3, 19)])
def test_hidden_nodes_on_the_rim_are_found_among_thousands_inside(dim, side):
    points, boundary, _ = smooth(dim, side).function
    values = -(points**2).sum(axis=1)
    assert not fast.measures(points, boundary, values).any()
    exposed = np.flatnonzero(boundary & (abs(points).min(axis=1) < 1))
    for node in exposed[:: len(exposed) // 12].tolist():
        with pytest.raises(InvalidNodes, match=f"node {node} must lie strictly inside"):
            fast.measures(points, boundary & (np.arange(len(points)) != node), values)


@DIMS
@pytest.mark.parametrize("bits", range(20, 52, 4))
def test_a_tie_on_a_lattice_is_told_from_the_least_step_off_it(dim, bits):
    """Floats prove a determinant zero from the last bit that the input has, so that bit is swept."""
    points, boundary, values = lattice(dim, 4).function
    steps = np.random.default_rng(bits).integers(-1, 2, len(values))
    assert_exact(points, boundary, values + steps * 2.0**-bits)
    assert_exact(points, boundary, points.sum(axis=1) + steps * 2.0**-bits)


@DIMS
def test_nodes_may_be_graded_over_twelve_decades(dim):
    random = np.random.default_rng(dim)
    points, boundary = framed(random.uniform(-1, 1, (16, dim)) * np.logspace(-13, -1, 16)[:, None])
    assert_exact(points, boundary, (points**2).sum(axis=1) + 9999 * (points @ SLANT[dim]) ** 2)
