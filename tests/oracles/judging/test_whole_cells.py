"""The ops `jacobian`, `facets` and `centroids`: the answer for moved data passes, and little else does."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from opverify import reference as ref
from opverify.certify.subjects.adapters import exact
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.backward_error import TOLERANCE
from opverify.oracles.judging.facet_rows import CellRow
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.truths import truth_for
from opverify.oracles.outcomes import Violation
from opverify.testing import assert_centroids, assert_facets, assert_jacobian

BOX = {"box": [[0, 0], [4, 2]]}
TIED_NODES = ["square-lattice", "flat", "cone", "non-convex", "coincident-constraints", "vanishing-cells", "near-equal"]
TIED_SITES = ["lattice-sites", "few-sites", "outer-sites", "coincident-sites", "vanishing-sites", "near-equal-sites"]
TIED = [("jacobian", name) for name in TIED_NODES] + [
    (op, name) for op in ("facets", "centroids") for name in TIED_SITES
]


def cases(op, name):
    """Small ones: in 2D one for each kind of target, and one in 3D."""
    family = next(f for f in catalogue()[op].families_for(Needs(targets=TARGETS)) if f.name == name)
    for dim, turns in ((2, range(4)), (3, [1])):
        for turn in turns:
            size = min(family.sizes[dim][turn % len(family.sizes[dim])], 16 if dim == 2 else 27)
            yield family.draw(Source.seeded(f"{name}/{turn}", turn), dim, size)


def judge(op, case, function):
    code = SimpleNamespace(**{op: function}, greeting={"targets": TARGETS})
    return catalogue()[op].judge(case, Subject(PythonObject(code)))


def shaken(op):
    """The exact answer for points and values that are each moved by up to half of the tolerance."""
    chance = random.Random(op)

    def moved(numbers):
        step = ref.Rational(abs(numbers).max()) * TOLERANCE / 8
        return np.vectorize(lambda t: ref.Rational(t) + chance.randint(-4, 4) * step, otypes=[object])(numbers)

    if op == "jacobian":
        return lambda points, boundary, values: exact.jacobian(moved(points), boundary, moved(values))
    return lambda points, weights, target: getattr(exact, op)(moved(points), moved(weights), target)


@pytest.mark.parametrize(("op", "name"), TIED)
def test_the_exact_answer_for_moved_data_passes(op, name):
    for case in cases(op, name):
        assert judge(op, case, getattr(exact, op)).tolerance <= 1e-14
        assert judge(op, case, shaken(op)).tolerance <= float(TOLERANCE)


@pytest.mark.parametrize(("op", "name"), [("jacobian", "scattered"), ("facets", "random-sites")])
def test_what_the_quick_bound_accepts_is_within_the_full_range(op, name):
    for case in cases(op, name):
        row = CellRow(truth_for(case), case.interior[0], op == "jacobian")
        for j, entry in row.exact.items():
            for got in (entry * (1 + TOLERANCE), entry * (1 - TOLERANCE)):
                assert got in row.accepted(j, row.sure_tolerance(j, got))


def rows_spoiled(op, spoil):
    return lambda *arguments: spoil(np.array(getattr(exact, op)(*arguments), float).reshape(-1, 3))


@pytest.mark.parametrize(
    ("op", "name", "spoil"),
    [
        ("jacobian", "scattered", lambda rows: rows * [1, 1, 1 + 1e-6]),
        ("jacobian", "scattered", lambda rows: rows * [1, 1, -1]),
        ("jacobian", "scattered", lambda rows: rows[rows[:, 0] < rows[:, 1]]),
        ("jacobian", "vanishing-cells", lambda rows: rows[rows[:, 2] > 1e-6]),
        ("facets", "random-sites", lambda rows: rows * [1, 1, 1 + 1e-6]),
        ("facets", "random-sites", lambda rows: rows[rows[:, 1] >= 0]),
        ("facets", "random-sites", lambda rows: np.vstack([rows, rows[:1]])),
        ("facets", "few-sites", lambda rows: rows[rows[:, 0] != rows[:, 1]]),
        ("facets", "vanishing-sites", lambda rows: rows[rows[:, 2] > 1e-6]),
    ],
)
def test_a_spoiled_answer_fails_and_names_its_facet(op, name, spoil):
    with pytest.raises(Violation) as raised:  # noqa: PT012  (on some case)
        for case in cases(op, name):
            judge(op, case, rows_spoiled(op, spoil))
    assert (raised.value.kind, raised.value.grade > TOLERANCE) == ("wrong", True)
    assert None not in (raised.value.node, raised.value.neighbour)


def test_a_facet_of_no_area_may_be_listed_and_a_small_real_one_may_not_be_dropped():
    square, box = [(1, 1), (3, 1), (1, 3), (3, 3)], {"box": [[0, 0], [4, 4]]}
    rows = exact.facets(square, [0] * 4, box)
    assert_facets(square, [0] * 4, box, [*rows, [0, 3, 0], [1, 2, 1e-16], [2, 1, -1e-16]])
    weights = [1e-6, 0, 0, 1e-6]
    rows = exact.facets(square, weights, box)
    with pytest.raises(Violation) as raised:
        assert_facets(square, weights, box, [row for row in rows if row[:2] != (3, 0)])
    assert (raised.value.node, raised.value.neighbour) == (3, 0)


def test_where_two_planes_coincide_either_may_have_the_facet_but_one_must():
    points, weights = [(1, 1), (2, 1), (3, 1)], [0, -1, 0]
    others = [[0, -1, 6], [2, -1, 6], [2, 0, 2]]
    for shared in ([[0, 1, 2]], [[0, 2, 2]], [[0, 1, 0.5], [0, 2, 1.5]]):
        assert_facets(points, weights, BOX, others + shared)
    for shared in ([], [[0, 1, 0.5], [0, 2, 0.5]], [[0, 1, 4]]):
        with pytest.raises(Violation):
            assert_facets(points, weights, BOX, others + shared)


def test_at_a_tie_each_one_sided_derivative_passes():
    """Nodes 1 and 4 give node 0 the same plane. Raising either changes nothing, and lowering it does."""
    points, boundary, values = [(0, 0), (1, 0), (0, 1), (-1, -1), (2, 0)], [0, 1, 1, 1, 1], [-1, 0, 0, 0, 1]
    others = [[0, 2, 3], [0, 3, 3]]
    for tied in ([], [[0, 1, 3]], [[0, 4, 1.5]], [[0, 1, 3], [0, 4, 1.5]]):
        assert_jacobian(points, boundary, values, others + tied)
    with pytest.raises(Violation):
        assert_jacobian(points, boundary, values, [*others, [0, 4, 3]])


@pytest.mark.parametrize(("dim", "rounding", "too_much"), [(2, -1e-16, -1e-11), (3, -1e-32, -1e-18)])
def test_a_cell_that_is_a_point_may_have_entries_a_rounding_error_below_zero(dim, rounding, too_much):
    points = [[0] * dim, *np.eye(dim).tolist(), [-1] * dim]
    boundary, values = [False] + [True] * (dim + 1), [1 + sum(x) for x in points]
    assert_jacobian(points, boundary, values, [[0, 1, rounding]])
    with pytest.raises(Violation):
        assert_jacobian(points, boundary, values, [[0, 1, too_much]])


@pytest.mark.parametrize("rows", [[[0, 0, -9]], [[0, 4, 1]], [[0, -1, 1]], [[0.5, 1, 1]], [[0, 1]], [[0, 1, None]]])
def test_rows_that_are_no_entries_are_garbage(rows):
    with pytest.raises(Violation) as raised:
        assert_jacobian([(0, 0), (1, 0), (0, 1), (-1, -1)], [0, 1, 1, 1], [-1, 0, 0, 0], rows)
    assert raised.value.kind == "garbage"


def test_an_empty_cell_has_no_centroid_and_any_other_has_its_own():
    points, nan = [(1, 1), (3, 1)], float("nan")
    for empty in (None, [None, None], [nan, nan]):
        assert_centroids(points, [99, 0], BOX, [(2, 1), empty])
    for wrong in ([(2, 1), (3, 1)], [None, None], [(2 + 1e-7, 1), None], [(1, 1), None]):
        with pytest.raises(Violation):
            assert_centroids(points, [99, 0], BOX, wrong)


def test_under_a_period_any_image_of_a_centroid_passes():
    points, target = [(0.25, 1), (1.25, 1)], {**BOX, "periodic": [True, False]}
    for x in (-0.25, 3.75):
        assert_centroids(points, [0, 0], target, [(x, 1), (1.75, 1)])
    with pytest.raises(Violation):
        assert_centroids(points, [0, 0], target, [(1.75, 1), (1.75, 1)])


def test_the_mean_of_the_vertices_is_no_centroid():
    def centroids(points, weights, target):
        sites = ref.Sites(points, weights, target)
        return [ref.linear.centroid(ref.power_cell(sites, i).vertices) for i in range(len(sites))]

    with pytest.raises(Violation, match="centroid"):
        judge("centroids", list(cases("centroids", "random-sites"))[2], centroids)
