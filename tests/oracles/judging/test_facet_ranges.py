"""The accepted ranges of facets and centroids against closed forms, and their judges at the edges."""

from itertools import combinations, product
from math import prod
from types import SimpleNamespace

import pytest

from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.needs import TARGETS
from opverify.oracles.judging import facet_rows
from opverify.oracles.judging.backward_error import LARGEST_DOUBLE, UNDERFLOW, WALL, Constraint, Interval
from opverify.oracles.judging.facet_rows import CellRow
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.moved_cells import MovedCell, may_vanish, moved_cell
from opverify.oracles.judging.site_truth import SiteTruth
from opverify.oracles.judging.subject import Subject
from opverify.oracles.ops import facets, jacobian
from opverify.oracles.outcomes import Undecided, Violation
from opverify.progress import silent
from opverify.proofs.cells import whole
from opverify.reference import NodalFunction, Nodes, Polytope, Rational, Sites
from opverify.reference.linear import ZERO, vector

T, NOISE = Rational(1, 10**6), Rational(1, 4096)
SLACK = Rational(1, 100)


def half_plane(a, b, offset, slack=SLACK):
    return Constraint(0, vector((a, b)), Rational(offset), Rational(slack), ZERO)


def cut_by(*constraints):
    truth = SimpleNamespace(
        box_around=lambda *_: Polytope.box(2, Rational(99)), constraints=lambda *_: list(constraints)
    )
    return MovedCell(truth, 0, T)


TRAY = half_plane(1, 0, 4), half_plane(-1, 0, 0), half_plane(0, -1, 0)


@pytest.mark.parametrize("length", [Rational(1, 10), Rational(3)])
def test_the_ends_of_a_slanted_facet_move_with_their_own_planes_and_with_its_plane(length):
    """Its plane moves by 7 SLACK / |a| along a, of which the part 1 / √5 is along x."""
    lid = half_plane(length, 2 * length, 20 * length, 7 * SLACK)
    move = SLACK + 7 * SLACK / (5 * length)
    expected = Interval(*((4 + 2 * side * move) / (2 * length) for side in (-1, 1)))
    assert Interval(*(cut_by(lid, *TRAY).section(lid, sign) for sign in (-1, 1))) == expected


def test_a_plane_counts_if_it_can_reach_the_cell_and_one_that_coincides_may_have_the_facet():
    lid, near, far = (half_plane(0, 1, 2 + k * SLACK) for k in (0, 2, 3))
    assert set(cut_by(lid, near, far, *TRAY).constraints) == {lid, near, *TRAY}
    assert cut_by(lid, near, *TRAY).section(near, 1) == 4 + 2 * SLACK


@pytest.mark.parametrize(("height", "vanishes"), [(3 * SLACK, False), (2 * SLACK, False), (SLACK, True)])
def test_a_cell_may_vanish_once_two_sides_can_cross(height, vanishes):
    planes = [half_plane(0, 1, height), *TRAY]
    truth = SimpleNamespace(box_around=lambda *_: Polytope.box(2, Rational(99)), constraints=lambda *_: planes)
    assert may_vanish(truth, 0, T) == vanishes == (not cut_by(*planes).inner.vertices)


def test_a_cell_that_may_be_flat_or_must_be_empty_needs_no_surface():
    flat, empty = cut_by(half_plane(0, 1, 2 * SLACK), *TRAY), cut_by(half_plane(0, 1, -1), *TRAY)
    assert (flat.least_surface, empty.least_surface, empty.longest_side, empty.centroid) == (0, 0, 1, None)
    assert not empty.inner.vertices


def surface(sides):
    return 2 * sum(map(prod, combinations(sides, len(sides) - 1)))


class Halved:
    """Two sites 3 apart in a box. The cell of the first is the part up to x = 5/2."""

    def __init__(self, *others):
        self.others, self.dim, self.area = others, 1 + len(others), Rational(prod(others))
        self.sides, self.reach = (Rational(5, 2), *others), 6 + sum(others)
        box = [(0,) * self.dim, (6, *others)]
        self.sites = Sites([(x, *[1] * len(others)) for x in (1, 4)], None, {"box": box})

    def row(self, over_distance):
        """With the unit of its entry for the other site, and the sum of its entries times NOISE."""
        unit = Rational(1, 3) if over_distance else 1
        noise = NOISE * (surface(self.sides) - self.area + unit * self.area)
        return CellRow(SiteTruth(self.sites), 0, over_distance), unit, noise

    def turn(self, tolerance):
        return tolerance * (1 + Rational(2 * self.dim * self.reach, 3))

    def moved_area(self, step):
        return prod(side + 2 * step for side in self.others)

    def moved_ends(self, sign):
        """Those of the cell along each axis, with all its planes moved out or in."""
        step, slack = sign * T * self.reach, sign * T * 2 * self.reach**2
        return [(-step, self.sides[0] + slack / 3), *((-step, side + step) for side in self.others)]


FLAT, SOLID = Halved(2), Halved(2, 8)
SHAPES = pytest.mark.parametrize("shape", [FLAT, SOLID], ids=["2D", "3D"])
KINDS = pytest.mark.parametrize("over_distance", [False, True])


@SHAPES
@KINDS
def test_the_range_of_an_entry_is_that_of_its_sides_moved_and_its_plane_turned(shape, over_distance):
    (row, unit, noise), step, turn = shape.row(over_distance), T * shape.reach, shape.turn(T)
    low, high = unit * shape.moved_area(-step) * (1 - turn), unit * shape.moved_area(step) * (1 + 4 * turn)
    assert row.exact[1] == unit * shape.area
    assert row.accepted(1, T) == Interval(low - T * noise - UNDERFLOW, high + T * noise + UNDERFLOW)


@KINDS
@pytest.mark.parametrize("turn", [Rational(2, 5), Rational(1, 2)])
def test_a_facet_that_may_vanish_or_turn_far(turn, over_distance):
    (row, unit, noise), tolerance = SOLID.row(over_distance), turn / SOLID.turn(1)
    step, room = tolerance * SOLID.reach, tolerance * noise + UNDERFLOW
    high = unit * SOLID.moved_area(step) * (1 + 4 * turn) + room
    low = unit * SOLID.moved_area(-step) * (1 - turn)
    if turn == Rational(1, 2):  # its plane may now pass the wall behind it
        low = -NOISE * step * (8 + 2 * step) * unit
        high = LARGEST_DOUBLE if over_distance else moved_cell(row.truth, 0, tolerance).greatest_surface + room
    assert row.accepted(1, tolerance) == Interval(low - room, high)


@SHAPES
@KINDS
def test_the_quick_bound_on_an_entry_moves_one_side(shape, over_distance):
    (row, unit, noise), side = shape.row(over_distance), 4 if shape is SOLID else 1
    for error in (T, -T, -row.exact[1]):
        expected = (abs(error) - UNDERFLOW) / (unit * shape.reach * side)
        assert row.sure_tolerance(1, row.exact[1] + error) == expected
    assert (row.sure_tolerance(1, -T), row.sure_tolerance(7, T + UNDERFLOW)) == (1, T / noise)


@SHAPES
def test_the_facets_must_add_up_to_the_surface_of_the_inner_cell(shape):
    row, _, noise = shape.row(False)
    inner = surface([high - low for low, high in shape.moved_ends(-1)])
    least = inner * (1 - T) - 2 * shape.dim * (T * noise + UNDERFLOW)
    assert row.least_total(T) == least
    assert facet_rows._judge_totals([row], {0: {1: least}}, T, 0.0) == 1e-6


def test_an_area_passes_up_to_each_end_of_its_range_and_a_stranger_has_a_range_too():
    row, step = CellRow(SiteTruth(FLAT.sites), 0, over_distance=False), Rational(1, 10**40)
    ends = row.accepted(1, T)
    tried = (ends.low - step, ends.low, ends.high, ends.high + step)
    assert [row.accepts(1, got, T) for got in tried] == [False, True, True, False]
    assert row.accepted(7, T).high == -row.accepted(7, T).low > 0


def test_a_cell_that_may_vanish_needs_no_surface_but_has_none_below_zero():
    sliver = SiteTruth(Sites([(1, 1), (3, 1)], [-8 + T / 100, 0], {"box": [(0, 0), (4, 2)]}))
    row = CellRow(sliver, 0, over_distance=False)
    assert facet_rows._judge_totals([row], {0: {1: ZERO}}, T, 1e-6) == 1e-6
    with pytest.raises(Violation):
        facet_rows._judge_totals([row], {0: {1: Rational(-1, 2)}}, T, 1e-6)


def judged(op, case, answer, tolerance=T):
    code = SimpleNamespace(greeting={"targets": TARGETS}, **{op: lambda *_: answer})
    return catalogue()[op].judge(case, Subject(PythonObject(code), Rational(tolerance)))


def areas(shared=2, walls=9):
    return [[0, 1, shared], [0, WALL, 7], [1, 0, 2], [1, WALL, walls]]


def centroids(first=0, second=0):
    return [[1.25 + first, 1], [4.25 + second, 1]]


def test_a_pass_by_a_quick_bound_has_that_bound_as_its_grade():
    """An error of 2^-21 is the part 2^-24 of the reach, which is 8."""
    case, error = SiteCase(FLAT.sites), 2.0**-21
    for op, answer, bound in (
        ("facets", areas(2 + error), (Rational(error) - UNDERFLOW) / 8),
        ("centroids", centroids(error), Rational(error) / 8),
    ):
        assert judged(op, case, answer).tolerance == 1e-7
        assert judged(op, case, answer, bound).tolerance == 2.0**-24


def test_the_worst_facet_is_named():
    with pytest.raises(Violation, match=r"node 1: .* the walls"):
        judged("facets", SiteCase(FLAT.sites), areas(2.01, 10))


def test_the_worst_centroid_is_named_and_each_must_be_in_its_own_row():
    with pytest.raises(Violation) as raised:
        judged("centroids", SiteCase(FLAT.sites), centroids(0.01, 1))
    assert (raised.value.node, raised.value.expected, raised.value.got) == (1, "(4.25, 1)", "(5.25, 1)")
    with pytest.raises(Violation):
        judged("centroids", SiteCase(FLAT.sites), centroids()[::-1])


def test_a_frozen_centroid_is_pulled_by_at_most_the_share_between_the_inner_and_the_outer_cell():
    inner, outer, step = FLAT.moved_ends(-1), FLAT.moved_ends(1), T * FLAT.reach
    share = 1 - prod(b - a for a, b in inner) / prod(b - a for a, b in outer)
    ranges = [
        Interval(c - share * (c - a) - step, c + share * (b - c) + step)
        for c, (a, b) in zip(((a + b) / 2 for a, b in inner), outer, strict=True)
    ]
    expected = catalogue()["centroids"].expect(SiteCase(FLAT.sites), Subject(None, T))[1]
    assert expected[0] == list(zip((1.25, 1), ranges, strict=True))
    hidden = SiteCase(FLAT.sites.with_weights([0, -99]))
    assert catalogue()["centroids"].expect(hidden, Subject(None, T))[1][1] is None


def test_a_far_image_of_a_centroid_has_the_same_range():
    case = SiteCase(Sites([(101, 101)], None, {"box": [(100, 100), (104, 102)], "periodic": [True, True]}))
    (_, accepted), _ = catalogue()["centroids"].expect(case, Subject(None, T))[1][0]
    room = float(accepted.high - 101)
    assert judged("centroids", case, [[141 + 0.99 * room, 81]]).tolerance == 1e-6
    with pytest.raises(Violation):
        judged("centroids", case, [[141 + 1.01 * room, 81]])


def pyramid(half_side, depth):
    return Case(NodalFunction(Nodes([(0, 0), *product((-half_side, half_side), repeat=2)]), [-depth, 0, 0, 0, 0]))


def test_frozen_rows_have_areas_for_sites_and_derivatives_for_nodes():
    """The pyramid's cell has sides of 2 √2, and its neighbours are 2 √2 away."""
    for check, case, entries in (
        (facets.FACETS, SiteCase(FLAT.sites), [(0, WALL, 7), (0, 1, 2), (1, WALL, 9), (1, 0, 2)]),
        (jacobian.JACOBIAN, pyramid(2, 4), [(0, j, 1) for j in range(1, 5)]),
    ):
        rows = check.expect(case, Subject(None, T))[1]
        assert [(i, j, exact) for i, j, (exact, _) in rows] == entries
        assert all(exact in accepted for *_, (exact, accepted) in rows)


def test_a_derivative_that_no_double_holds_is_undecided():
    with pytest.raises(Undecided):
        judged("jacobian", pyramid(2.0**-400, 2.0**400), [])


def test_an_entry_of_0_for_an_empty_cell_needs_no_tolerance():
    assert CellRow(SiteTruth(FLAT.sites.with_weights([0, -99])), 1, False).sure_tolerance(0, ZERO) == 0


def test_a_last_batch_of_one_cell_is_outlined():
    assert whole._for_each(str, 1, silent) == ["0"]
