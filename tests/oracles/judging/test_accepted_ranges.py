"""The accepted ranges against closed forms, and each op's judge on answers just inside and just outside them."""

from dataclasses import replace
from itertools import product
from math import factorial, inf, prod, sqrt
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small import grid, paraboloid, tied_functions

from opverify import NotConverged
from opverify.numerals import UNIT_ROUNDOFF
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.needs import TARGETS
from opverify.oracles.judging import backward_error, proved
from opverify.oracles.judging.at_scale import MeshTruth
from opverify.oracles.judging.backward_error import UNDERFLOW, Interval, Truth, error_grade, worst_grade
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.moved_cells import moved_cell, root
from opverify.oracles.judging.site_truth import SiteTruth, _is_out_of_reach
from opverify.oracles.judging.subject import Subject
from opverify.oracles.ops import subdifferential, transport
from opverify.oracles.ops.mesh import judge_mesh
from opverify.oracles.outcomes import Undecided, Vacuous, Violation
from opverify.reference import NodalFunction, Nodes, Problem, Rational, Sites
from opverify.reference.linear import dot, vector
from opverify.reference.polytope import Polytope

T, SOLVE_T = Rational(1, 10**6), Rational(1, 10**4)
HAIR = Rational(1, 2**1200)
INSIDE, OUTSIDE = 0.999, 1.001
SIDES = pytest.mark.parametrize("side", [-1, 1])


class Pyramid:
    """The corners of a box on a plane, and node 0 at its centre, `depth` below the plane. Its cell is a diamond."""

    def __init__(self, centre, half_sides, level, slope, depth):
        self.half_sides, self.depth = half_sides, Rational(depth)
        points = [centre, *product(*((c - h, c + h) for c, h in zip(centre, half_sides, strict=True)))]
        values = [level + dot(slope, x) - depth * (x == centre) for x in points]
        self.u = NodalFunction(Nodes(points), values)
        steepest = sum(map(abs, slope)) + max(self.depth, Rational(0)) / min(half_sides)
        self.largest, self.spread = max(map(abs, values)) or 1, max(values) - min(values)
        self.scale = self.largest + max(abs(t) for x in points for t in x) * steepest

    def measure(self, depth):
        dim = len(self.half_sides)
        return (2 * max(depth, Rational(0))) ** dim / factorial(dim) / prod(self.half_sides)

    def measure_range(self, tolerance):
        low, high = (self.measure(self.depth + 2 * s * tolerance * self.scale) * (1 + s * tolerance) for s in (-1, 1))
        return Interval(low - UNDERFLOW, high + UNDERFLOW)

    def solution_slack(self):
        rounding = UNIT_ROUNDOFF * (self.largest + self.spread) + UNDERFLOW
        return SOLVE_T * (self.spread or self.largest) + T * self.scale + rounding


PYRAMIDS = {
    "tilted": Pyramid((3, 1), (2, 1), 1, (2, -3), 5),
    "negative": Pyramid((-7, -20, 1), (2, 3, 4), -90, (-1, 0, 2), 6),
    "level": Pyramid((0, 0), (3, 3), 0, (0, 0), 2),
    "zero": Pyramid((0, 0), (1, 2), 0, (0, 0), 0),
    "constant": Pyramid((0, 0), (1, 2), 7, (0, 0), 0),
    "hidden": Pyramid((3, 1), (2, 1), 1, (2, -3), -5),
}
TILTED, HIDDEN = PYRAMIDS["tilted"], PYRAMIDS["hidden"]


def around(middle, slack):
    return Interval(middle - slack, middle + slack)


def assert_accepts_exactly(accepts, accepted):
    ends = [accepted.low - HAIR, accepted.low, accepted.high, accepted.high + HAIR]
    assert [accepts(got) for got in ends] == [False, True, True, False]


def test_the_default_tolerances_are_the_documented_ones():
    assert (backward_error.TOLERANCE * 10**10, backward_error.SOLVE_TOLERANCE * 10**8) == (1, 1)
    assert [float(grade) for grade in backward_error.GRADES[:4]] == [1e-16, 2e-16, 5e-16, 1e-15]
    assert backward_error.GRADES[-1] == 0.5


def test_intervals_are_closed():
    unit = around(Rational(1), 1)
    assert [unit.meets(around(Rational(x), 1)) for x in (-2, -1, 1, 3, 4)] == [False, True, True, True, False]
    assert (str(unit), str(around(Rational(1), 0))) == ("0 to 2", "1")


@pytest.mark.parametrize("kind", [Truth, MeshTruth])
@pytest.mark.parametrize("name", PYRAMIDS)
def test_the_ranges_at_a_node_are_those_of_values_moved_by_the_tolerance(name, kind):
    shape = PYRAMIDS[name]
    truth = kind(shape.u)
    assert (truth.scale(0), truth.measure(0)) == (shape.scale, shape.measure(shape.depth))
    for tolerance in (Rational(0), T, Rational(1, 100)):
        accepted = shape.measure_range(tolerance)
        assert truth.measure_range(0, tolerance) == accepted
        assert_accepts_exactly(lambda got, t=tolerance: truth.accepts_measure(0, got, t), accepted)
    envelope = around(shape.u[0] + min(shape.depth, 0), T * shape.scale + UNDERFLOW)
    assert truth.envelope_range(0, T) == envelope
    assert_accepts_exactly(lambda got: truth.accepts_envelope(0, got, T), envelope)
    assert truth.solution_range(0, T, SOLVE_T) == around(shape.u[0], shape.solution_slack())


@pytest.mark.parametrize("dim", [2, 3])
@given(data=st.data())
def test_the_truth_from_a_mesh_is_the_plain_one(dim, data):
    u = data.draw(tied_functions(dim))
    plain, meshed = Truth(u), MeshTruth(u)
    for i in u.nodes.interior:
        assert (meshed.scale(i), sorted(meshed.vertices(i))) == (plain.scale(i), sorted(plain.vertices(i)))
        for rise in (Rational(-3), Rational(-1, 7), Rational(1, 7)):
            assert sorted(meshed.moved_cell(i, rise).vertices) == sorted(plain.moved_cell(i, rise).vertices)


def test_a_sinking_node_meets_nodes_beyond_its_neighbours():
    u = paraboloid(grid(7, 7))
    assert MeshTruth(u).moved_cell(24, Rational(-9)).measure == Truth(u).moved_cell(24, Rational(-9)).measure


def test_a_manufactured_problem_has_the_measures_as_masses_unless_doubles_lose_one():
    assert manufactured(Truth(TILTED.u)).masses == (25, 0, 0, 0, 0)
    assert manufactured(Truth(HIDDEN.u)).masses == (0,) * 5
    assert Truth(HIDDEN.u).lowered.u.values == (HIDDEN.u[0] - 5, *HIDDEN.u.values[1:])
    assert manufactured(Truth(Pyramid((0, 0), (2, 1), 0, (0, 0), Rational(1, 2**511)).u)).masses[0] == UNDERFLOW
    with pytest.raises(Undecided):
        manufactured(Truth(Pyramid((0, 0), (2, 1), 0, (0, 0), Rational(1, 2**512)).u))


@pytest.mark.parametrize(
    ("needed", "floor", "expected"),
    [
        ([0], 0, (1e-16, None)),
        ([1e-9, 1.5e-7, 1e-8], 0, (2e-7, None)),
        ([0.9e-6], 0, (1e-6, None)),
        ([1e-9, 1.1e-6], 0, (2e-6, 1)),
        ([1.5e-3, 4e-3, 3e-3], 0, (5e-3, 1)),
        ([0.4], 0, (0.5, 0)),
        ([1e-3, 0.6], 0, (inf, 1)),
        ([0], Rational(3, 10**9), (5e-9, None)),
        ([0], 1, (1e-6, None)),
    ],
)
def test_a_grade_is_the_least_at_which_all_parts_pass(needed, floor, expected):
    assert worst_grade(range(len(needed)), lambda k, tolerance: needed[k] <= tolerance, T, floor) == expected


@pytest.mark.parametrize(("solution", "unit"), [((-7, -3), 4), ((-5, -5), 5), ((0, 0), 1)])
def test_a_solvers_grade_is_its_error_beyond_rounding(solution, unit):
    solution = tuple(map(Rational, solution))
    edge = unit * T + UNIT_ROUNDOFF * (solution[1] - 2 * solution[0]) + UNDERFLOW
    assert [error_grade(error, solution) for error in (edge, edge + HAIR, Rational(unit))] == [1e-6, 2e-6, inf]


BOX = {"box": [[-1, 2], [5, 4]]}
WALLED = {"halfspaces": [[-2, 0, 2], [3, 0, 15], [0, -1, -2], [0, 5, 20]]}
PAIR = Sites([(1, 3), (8, 3)], [-3, 2], BOX)


def left_volume(move, step):
    """That of the first site of PAIR, once its weight has moved and the walls have stepped out."""
    return (Rational(9, 2) + (move - 5) / 14 + 1 + step) * (2 + 2 * step)


@pytest.mark.parametrize("target", [BOX, WALLED])
def test_the_range_of_a_volume_is_that_of_weights_and_walls_moved_by_the_tolerance(target):
    truth = SiteTruth(Sites(PAIR.points, PAIR.weights, target))
    reach, extent = 8 + 3, 9 + 2
    slack = T * (3 + 2 * reach * extent)
    low, high = (left_volume(2 * s * slack, s * T * reach) * (1 + s * T) for s in (-1, 1))
    assert truth.measure_range(0, T) == Interval(low, high + UNDERFLOW)
    assert_accepts_exactly(lambda got: truth.accepts_measure(0, got, T), truth.measure_range(0, T))
    assert truth.least_measure(0, Rational(1, 10)) == -12 * UNIT_ROUNDOFF


@pytest.mark.parametrize(
    ("site", "target", "reach", "extent", "volume"),
    [
        ((20, 3), BOX | {"periodic": [True, False]}, 23 + 20, 8, lambda step: (6 + 2 * step) * (2 + 2 * step)),
        ((1, 3), BOX | {"periodic": [False, True]}, 9 + 3, 8, lambda step: (6 + 2 * step) * (2 + 2 * step)),
        # The shortest periods are (2, 0) and (0, 3), and (0, 3) is the second less five of the first.
        ((1, 0), {"basis": [[2, 0], [10, 3]]}, 15 + 23, 5, lambda step: 6 * (1 + step) ** 2),
    ],
)
def test_with_periods_a_sites_own_images_move_too(site, target, reach, extent, volume):
    truth = SiteTruth(Sites([site], None, target))
    assert (truth.reach, truth.extents) == (reach, (extent, extent))
    low, high = (volume(s * T * reach) * (1 + s * T) for s in (-1, 1))
    assert truth.measure_range(0, T) == Interval(low, high + UNDERFLOW)
    assert_accepts_exactly(lambda got: truth.accepts_measure(0, got, T), truth.measure_range(0, T))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("side", [Rational(1, 1000), 1, 1000])
def test_the_quick_bound_on_a_volume_accepts_nothing_outside_its_range(dim, side):
    truth = SiteTruth(Sites([(0,) * dim], None, {"box": [(-side,) * dim, (side,) * dim]}))
    for tolerance in (T, Rational(1, 4)):
        assert_accepts_exactly(
            lambda got, t=tolerance: truth.accepts_measure(0, got, t), truth.measure_range(0, tolerance)
        )


WEIGHT_SLACK = SOLVE_T * (5 + 8**2 // 2**2) + (T + UNIT_ROUNDOFF) * (Rational(5, 2) + 2 * 11 * 11)


def test_a_weight_may_be_off_by_the_solve_tolerance_and_the_tolerance_whatever_the_common_constant():
    for constant in (0, 1000):
        assert SiteTruth(PAIR.with_weights([constant - 3, constant + 2])).weight_slack(T, SOLVE_T) == WEIGHT_SLACK


def subject_with(op, answer, tolerance=T):
    code = SimpleNamespace(greeting={"targets": TARGETS}, **{op: lambda *_: answer})
    return Subject(PythonObject(code), Rational(tolerance), SOLVE_T)


def judged(check, case, answer, tolerance=T):
    (op,) = catalogue()[check].needs
    return catalogue()[check].judge(case, subject_with(op, answer, tolerance))


def assert_edge(check, case, answer, node):
    """`answer(1)` is at the edge of what passes, and `answer(0)` is right."""
    right, inside = (judged(check, case, answer(share)) for share in (0, INSIDE))
    assert right.tolerance <= 1e-12 < 1e-7 < inside.tolerance
    assert right.strain <= 1e-12 < inside.strain == pytest.approx(float(T), rel=0.01)
    with pytest.raises(Violation) as raised:
        judged(check, case, answer(OUTSIDE))
    assert (raised.value.kind, raised.value.node) == ("wrong", node)
    return raised.value


def with_entry(numbers, i, entry):
    return [float(entry if k == i else number) for k, number in enumerate(numbers)]


@SIDES
def test_the_judge_of_measures(side):
    accepted = TILTED.measure_range(T)
    edge = accepted.high if side > 0 else accepted.low
    assert_edge("measures", Case(TILTED.u), lambda share: with_entry([0] * 5, 0, 25 + share * (edge - 25)), 0)
    assert catalogue()["measures"].expect(Case(TILTED.u), Subject(None, T))[1][:2] == [(25, accepted), None]


@SIDES
def test_the_judge_of_volumes(side):
    truth = SiteTruth(PAIR)
    exact, accepted = truth.volumes, truth.measure_range(1, T)
    room = (accepted.high if side > 0 else accepted.low) - exact[1]
    assert_edge("volumes", SiteCase(PAIR), lambda share: with_entry(exact, 1, exact[1] + share * room), 1)


def test_among_many_sites_each_volume_is_still_judged_and_an_empty_cell_shown_as_0():
    sites = Sites([(k, 0) for k in range(70)], [0] * 69 + [-999], {"box": [[0, 0], [69, 1]]})
    exact = SiteTruth(sites).volumes
    slightly_off = [volume * (1 + Rational(k, 10**9)) for k, volume in enumerate(exact)]
    assert 1e-12 < judged("volumes", SiteCase(sites), list(map(float, slightly_off))).tolerance <= 1e-6
    with pytest.raises(Violation, match=r"node 69.*expected 0 .* to 0\]"):
        judged("volumes", SiteCase(sites), with_entry(slightly_off, 69, 1e-200))


@SIDES
def test_the_judge_of_envelopes(side):
    exact, slack = Truth(HIDDEN.u).lowered.u.values, T * HIDDEN.scale
    assert_edge("envelope", Case(HIDDEN.u), lambda share: with_entry(exact, 0, exact[0] + side * share * slack), 0)
    expected = catalogue()["envelope"].expect(Case(HIDDEN.u), Subject(None, T))[1]
    assert (len(expected), expected[0]) == (5, (exact[0], around(exact[0], slack + UNDERFLOW)))


@SIDES
@pytest.mark.parametrize("shape", [TILTED, PYRAMIDS["constant"]])
def test_the_judge_of_solutions(shape, side):
    exact, slack = shape.u.values, shape.solution_slack()
    assert_edge("solve", Case(shape.u), lambda share: with_entry(exact, 0, exact[0] + side * share * slack), 0)
    expected = catalogue()["solve"].expect(Case(shape.u), Subject(None, T, SOLVE_T))[1]
    assert expected[0] == (exact[0], around(exact[0], slack))


@SIDES
def test_the_judge_of_solutions_that_are_not_rational(side):
    """The cell is a square of area 2 t² / 9, so the depth t is 3 √2 and the steepest slope √2."""
    flat, depth = PYRAMIDS["level"].u, 3 * sqrt(2)
    case, slack = Case(flat, {"masses": (4, 0, 0, 0, 0)}), float(SOLVE_T + 2 * T) * depth
    assert_edge("solve-proved", case, lambda share: [-depth + side * share * slack, 0, 0, 0, 0], 0)
    assert judged("solve-proved", case, [-depth + side * slack / 2, 0, 0, 0, 0]).strain == pytest.approx(5e-7, rel=0.05)
    with pytest.raises(Violation, match="node 3"):
        judged("solve-proved", case, [-depth, 2 * slack, 0, side * 9 * slack, 0])
    with pytest.raises(Vacuous):
        judged("solve-proved", Case(flat, {"masses": (-0.5, 0, 0, 0, 0)}), [0] * 5)


@SIDES
@pytest.mark.parametrize("has_masses", [False, True])
def test_the_judge_of_weights(has_masses, side):
    case = SiteCase(PAIR, {"masses": SiteTruth(PAIR).volumes} if has_masses else {})

    def answer(share):
        return [7.0, float(12 + side * share * 2 * WEIGHT_SLACK)]

    assert judged("transport", case, answer(0)).tolerance <= 1e-12
    assert judged("transport", case, answer(0.35)).tolerance == 5e-5
    assert 0.3e-6 < judged("transport", case, answer(0.35)).strain < 0.4e-6
    assert judged("transport", case, answer(0.97)).strain == pytest.approx(0.97e-6, rel=0.02)
    with pytest.raises(Violation):
        judged("transport", case, answer(1.03))


def test_the_wrong_weight_is_the_one_that_differs_from_most_and_empty_cells_are_left_out():
    sites = Sites([(k, 0) for k in range(6)], [0, 0, 0, 0, 0, -99], {"box": [[0, 0], [4, 1]]})
    for node, sign in ((0, 1), (3, -1)):
        with pytest.raises(Violation, match=rf"node {node}.*expected 9\b"):
            judged("transport", SiteCase(sites), with_entry([9] * 5, node, 9 + sign / 4))
    with pytest.raises(Vacuous):
        judged("transport", SiteCase(PAIR, {"masses": (0, 1)}), [0, 0])


def test_frozen_weights_have_ranges_within_what_passes():
    problem, expected = catalogue()["transport"].expect(SiteCase(PAIR), Subject(None, T, SOLVE_T))
    assert (problem.values, expected[0][0]) == ((0, 0), 0)
    weight, accepted = expected[1]
    assert float(weight) == pytest.approx(5, abs=float(WEIGHT_SLACK) / 100)
    assert 0.9 * WEIGHT_SLACK < accepted.high - weight == weight - accepted.low < 0.99 * WEIGHT_SLACK


def diamond(depth, extra=()):
    """The vertices of TILTED's cell at some depth."""
    return [[float(2 + a * depth / 2), float(b * depth - 3)] for a, b in ((1, 0), (-1, 0), (0, 1), (0, -1), *extra)]


@SIDES
@pytest.mark.parametrize("extra", [(), [(0, 0)]], ids=["vertices", "with an inner point"])
def test_the_judge_of_cells(extra, side):
    assert_edge("cells", Case(TILTED.u), lambda share: diamond(5 + side * share * 2 * T * TILTED.scale, extra), 0)


@pytest.mark.parametrize(
    "vertices", [[], diamond(5)[:1], diamond(5)[:2], diamond(5)[:3], diamond(5)[1:], diamond(5, [(1, 1)])]
)
def test_a_cell_needs_every_vertex_and_no_other(vertices):
    with pytest.raises(Violation):
        judged("cells", Case(TILTED.u), vertices)


def test_an_empty_cell_has_no_vertex_and_a_point_may_be_given_as_empty():
    point = Case(PYRAMIDS["constant"].u)
    for case, vertices in ((Case(HIDDEN.u), []), (point, []), (point, [[0, 0]]), (point, [[0, 1e-9], [1e-9, 0]])):
        assert judged("cells", case, vertices).tolerance <= 1e-6
    for case, vertices in ((Case(HIDDEN.u), [[2, -3]]), (point, [[0, 0], [0, 1]])):
        with pytest.raises(Violation):
            judged("cells", case, vertices)


def test_the_cell_of_each_node_of_a_small_case_is_asked_for():
    u, asked = paraboloid(grid(4, 4)), []

    def answer(points, boundary, values, node):
        asked.append(node)
        return [points[node] + corner for corner in product((-0.5, 0.5), repeat=2)]

    catalogue()["cells"].judge(Case(u), Subject(PythonObject(SimpleNamespace(subdifferential=answer))))
    assert tuple(asked) == u.nodes.interior


CORNERS = Nodes([(2, 1), (6, 1), (6, 3), (2, 3)])
ONE_DIAGONAL, THE_OTHER = [[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]


def test_the_judge_of_meshes_takes_either_diagonal_until_the_bend_passes_the_tolerance():
    """With node 1 raised by b, the wrong triangles' centroids are b / 3 high, where twice T times 8 is allowed."""
    edge = 3 * 2 * T * 8

    def bent(share):
        return Case(NodalFunction(CORNERS, [8, 8 + float(share * edge), 8, 8]))

    assert judged("mesh", bent(0), THE_OTHER).tolerance == judged("mesh", bent(9), ONE_DIAGONAL).tolerance == 1e-16
    assert judged("mesh", bent(0), ONE_DIAGONAL).tolerance == 1e-16
    assert judged("mesh", bent(INSIDE), THE_OTHER).tolerance == 1e-6
    with pytest.raises(Violation, match=r"\[0, 1, 3\] lies above"):
        judged("mesh", bent(OUTSIDE), THE_OTHER)


@pytest.mark.parametrize(
    "simplices", [ONE_DIAGONAL[:1], ONE_DIAGONAL[:1] * 2, [[0, 1, 2], [0, 1, 3]], ONE_DIAGONAL * 2]
)
def test_a_mesh_may_have_no_hole_and_no_overlap_even_if_its_area_is_right(simplices):
    with pytest.raises(Violation, match="hole"):
        judged("mesh", Case(NodalFunction(CORNERS, [0] * 4)), simplices)


def test_a_mesh_may_leave_out_a_sliver_as_thin_as_the_tolerance_and_have_a_flat_simplex():
    """The sliver is about height / 4 of the bounding box, and moving the sides sweeps 2 T (6 / 4 + 6 / 2) of it."""

    def with_sliver(height):
        return Case(NodalFunction(Nodes([*CORNERS.points, (4, 1 - height)]), [0] * 5))

    assert judged("mesh", with_sliver(0), [*ONE_DIAGONAL, [0, 1, 4]]).tolerance == 1e-16
    assert judged("mesh", with_sliver(INSIDE * 36e-6), ONE_DIAGONAL).tolerance == 1e-6
    with pytest.raises(Violation, match="hole"):
        judged("mesh", with_sliver(OUTSIDE * 36e-6), ONE_DIAGONAL)


@pytest.mark.parametrize("name", ["tilted", "negative", "level"])
@pytest.mark.parametrize("unit", [Rational(1, 1000), 1, 1000])
def test_the_quick_bound_at_a_node_is_that_of_brunn_and_minkowski(name, unit):
    """Moving the values by δ adds at least a cell of depth d δ, for nodes that are twice as far apart as here."""
    shape = PYRAMIDS[name]
    dim, truth = shape.u.nodes.dim, Truth(NodalFunction(shape.u.nodes, [unit * value for value in shape.u.values]))
    exact = truth.measure(0)
    room = exact * T * dim * shape.scale / shape.depth
    assert [truth.surely_accepts(0, exact + error, T) for error in (room, room + HAIR)] == [True, False]
    assert [truth.surely_accepts(0, exact - share * room, T) for share in (INSIDE, 1)] == [True, False]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_quick_bound_on_a_volume_moves_each_facet_by_half_of_what_it_may(dim):
    side = Rational(1, 8)
    truth = SiteTruth(Sites([(side / 2,) * dim, (0,) * dim], [0, -9], {"box": [(0,) * dim, (side,) * dim]}))
    room = T * (dim * side) / 2 * side ** (dim - 1)
    assert_accepts_exactly(lambda got: truth.surely_accepts(0, got, T), around(side**dim, room))
    assert [truth.surely_accepts(0, Rational(got), Rational(9)) for got in (0, -HAIR)] == [True, False]
    assert truth.weight_scale() == 9 + side**2


def test_an_envelope_of_the_wrong_sign_or_of_0_is_wrong_at_any_size():
    for unit in (Rational(1, 10**4), 1):
        truth = Truth(NodalFunction(TILTED.u.nodes, [unit * value for value in TILTED.u.values]))
        exact = truth.envelope_at(0)
        assert not any(truth.accepts_envelope(0, got, T) for got in (-exact, Rational(0), exact + unit / 200))


@pytest.mark.parametrize("check", ["envelope", "solve"])
@SIDES
def test_a_fault_is_found_at_any_node_and_the_worst_is_named(check, side):
    exact = TILTED.u.values
    for node in range(5):
        slightly_off = [value - Rational(side, 100) for value in exact]
        with pytest.raises(Violation, match=f"node {node}:"):
            judged(check, Case(TILTED.u), with_entry(slightly_off, node, exact[node] + side))
        with pytest.raises(Violation, match=f"node {node}:"):
            judged(check, Case(TILTED.u), with_entry(exact, node, -exact[node] or 1))


def test_a_measure_that_no_double_holds_is_undecided():
    with pytest.raises(Undecided):
        judged("measures", Case(Pyramid((0, 0), (1, 1), 0, (0, 0), 2**600).u), [0] * 5)


@SIDES
def test_an_enclosure_decides_only_where_all_of_it_agrees(side):
    lower, slack = TILTED.u, TILTED.solution_slack()
    bounds = SimpleNamespace(lower=lower, upper=lower.with_value(0, lower[0] + slack / 2))
    middle, subject = lower[0] + slack / 4, Subject(None, T, SOLVE_T)
    proved._require_near(lower.with_value(0, middle + side * slack * 3 / 4), bounds, subject, 0)
    for share, outcome in ((Rational(4, 5), Undecided), (Rational(5, 4), Undecided), (Rational(13, 10), Violation)):
        with pytest.raises(outcome):
            proved._require_near(lower.with_value(0, middle + side * slack * share), bounds, subject, 0)
    with pytest.raises(Violation, match="node 4"):
        proved._require_near(lower.with_value(4, lower[4] + side), bounds, subject, 0)


@pytest.mark.parametrize(
    ("check", "module", "name"), [("solve-proved", proved, "prove"), ("transport", transport, "prove_weights")]
)
def test_a_prover_that_gives_up_decides_nothing(check, module, name, monkeypatch):
    def give_up(*_):
        raise NotConverged("stalled")

    monkeypatch.setattr(module, name, give_up)
    case = SiteCase(PAIR, {"masses": (1, 2)}) if check == "transport" else Case(TILTED.u, {"masses": (1, 0, 0, 0, 0)})
    with pytest.raises(Undecided):
        judged(check, case, [0] * case.size)


def test_weights_whose_proved_error_straddles_what_is_allowed_are_undecided(monkeypatch):
    proof = SimpleNamespace(weights=PAIR.weights, error_at_least=WEIGHT_SLACK, error_bound=2 * WEIGHT_SLACK)
    monkeypatch.setattr(transport, "prove_weights", lambda *_: proof)
    with pytest.raises(Undecided):
        judged("transport", SiteCase(PAIR, {"masses": (0.5, 0.25)}), [0, 0])
    proof.error_bound = WEIGHT_SLACK
    assert judged("transport", SiteCase(PAIR, {"masses": (0.5, 0.25)}), [0, 0]).strain == 1e-6


def test_weights_in_a_small_target_are_held_to_its_size():
    small = Sites([(0.001, 0.001), (0.003, 0.001)], None, {"box": [[0, 0], [0.004, 0.002]]})
    assert judged("transport", SiteCase(small), [-5, -5]).tolerance == 1e-16
    for weights in ([0, 1e-7], [1e-7, -1e-7], [-1e-7, 0]):
        with pytest.raises(Violation):
            judged("transport", SiteCase(small), weights)


def test_a_node_that_is_no_corner_of_the_mesh_cuts_a_rising_cell():
    """The last node is just above the envelope, near node 0."""
    shape = PYRAMIDS["level"]
    u = NodalFunction(Nodes([*shape.u.nodes.points, ("1/10", 0)]), [*shape.u.values, "-19/10"])
    for rise in (Rational(1, 11), Rational(1, 2)):
        assert (
            MeshTruth(u).moved_cell(0, rise).measure == Truth(u).moved_cell(0, rise).measure < shape.measure(2 - rise)
        )


def test_a_mesh_on_a_tilted_plane_is_judged_as_on_a_level_one():
    def tilted(bend):
        return Case(
            NodalFunction(CORNERS, [3 * x - 5 * y + bend * (k == 1) for k, (x, y) in enumerate(CORNERS.points)])
        )

    assert judged("mesh", tilted(0), THE_OTHER).tolerance == judged("mesh", tilted(0), ONE_DIAGONAL).tolerance == 1e-16
    for bend, simplices in ((2**-10, THE_OTHER), (-(2**-10), ONE_DIAGONAL), (1, THE_OTHER)):
        with pytest.raises(Violation, match="above"):
            judged("mesh", tilted(bend), simplices)


@pytest.mark.parametrize("rise", [Rational(-9), Rational(1, 7)])
def test_a_moved_cell_comes_from_the_mesh_unless_it_meets_its_box(rise, monkeypatch):
    u = paraboloid(grid(7, 7))
    u = NodalFunction(u.nodes, [value - dot(u.nodes[24], x) for value, x in zip(u.values, u.nodes.points, strict=True)])
    expected, meshed = Truth(u).moved_cell(24, rise).measure, MeshTruth(u)
    with monkeypatch.context() as patch:
        patch.setattr(Truth, "moved_cell", None)
        assert meshed.moved_cell(24, rise).measure == expected
    # The cell lies about 0, so it meets only the first side of this box.
    monkeypatch.setattr(Polytope, "box", lambda _, far: Polytope.between([Rational(0), -far], [far, far]))
    monkeypatch.setattr(Truth, "moved_cell", lambda *_: None)
    assert meshed.moved_cell(24, rise) is None


def test_a_shallow_solution_is_held_to_its_own_depth():
    shape = Pyramid((0, 0), (2, 1), 0, (0, 0), Rational(1, 1024))
    with pytest.raises(Violation):
        judged("solve", Case(shape.u), with_entry(shape.u.values, 0, shape.u[0] + SOLVE_T / 2))


def test_the_grade_of_many_cells_is_that_of_the_worst_even_if_none_has_its_own(monkeypatch):
    u = paraboloid(grid(4, 4))
    monkeypatch.setattr(Truth, "graded", 0)
    measures = [0 if flag else Truth(u).measure(i) for i, flag in enumerate(u.nodes.boundary)]
    best, *_, worst = u.nodes.interior
    measures[best] *= 1 + T / 10**6
    measures[worst] *= 1 + T / 2
    bound = Truth(u).sure_tolerance(worst, Rational(float(measures[worst])))
    assert judged("measures", Case(u), list(map(float, measures))).tolerance >= bound


@pytest.mark.parametrize("factor", [Rational(1, 10**20), Rational(10**20)])
def test_a_wrong_diagonal_is_wrong_at_any_height(factor):
    with pytest.raises(Violation, match="above"):
        judged("mesh", Case(NodalFunction(CORNERS, [factor * (k == 1) for k in range(4)])), THE_OTHER)


def test_a_root_is_bracketed_and_exact_where_it_can_be():
    assert root(Rational(9, 4)) == Interval(Rational(3, 2), Rational(3, 2))
    around_root = root(Rational(2))
    assert around_root.low**2 < 2 < around_root.high**2 < 2 + T**2


def test_the_bounds_on_the_surface_and_the_sides_of_a_cell_are_those_of_its_box():
    whole = Sites([(6, 6, 6)], None, {"box": [(5, 5, 5), (7, 8, 10)]})
    cell = moved_cell(SiteTruth(whole), 0, Rational(0))
    assert (cell.greatest_surface, cell.longest_side) == (62, 5)


def test_the_scale_at_a_hidden_node_is_the_same_once_its_empty_cell_is_known():
    truth = Truth(HIDDEN.u)
    assert (truth.measure(0), truth.scale(0)) == (0, HIDDEN.scale)


def test_a_measure_of_0_is_wrong_for_a_cell_with_volume():
    assert not Truth(TILTED.u).accepts_measure(0, Rational(0), T)


@pytest.mark.parametrize("level", [0, -100, -200])
def test_a_moved_cell_is_found_however_far_it_is_from_0(level):
    """Along x the slopes at node 4 are above 100,000, though it is hardly above the lowest node."""
    side, near = Rational(1, 1000), Rational(1, 10**6)
    nodes = Nodes([*product((-side, side), repeat=2), (0, 0), (-near, 0)])
    u = NodalFunction(nodes, [level + Rational(value) for value in (0, 0, 200, 200, 0, "-1/10")])
    assert MeshTruth(u).moved_cell(4, near).measure == Truth(u).moved_cell(4, near).measure > 0


def test_an_exact_solution_passes_where_nothing_is_allowed():
    assert judged("solve-proved", Case(PYRAMIDS["zero"].u, {"masses": (0,) * 5}), [0] * 5).tolerance == 1e-16


def test_an_enclosure_too_wide_to_decide_is_narrowed(monkeypatch):
    problem, slack = Problem(TILTED.u.nodes, TILTED.u.values, (25, 0, 0, 0, 0)), TILTED.solution_slack()
    lower, upper = (TILTED.u.with_value(0, TILTED.u[0] + side * slack) for side in (-1, 1))
    wide = SimpleNamespace(lower=lower, upper=upper, width=2 * slack)
    monkeypatch.setattr(proved, "prove", lambda *_: SimpleNamespace(enclosure=wide, error_bound=3 * slack))
    inside, outside = (TILTED.u.with_value(0, TILTED.u[0] + slack * share / 10) for share in (9, 11))
    assert proved.judge_by_proof(problem, inside, Subject(None, T, SOLVE_T))
    with pytest.raises(Violation):
        proved.judge_by_proof(problem, outside, Subject(None, T, SOLVE_T))


@pytest.mark.parametrize("check", ["measures", "envelope", "solve"])
@pytest.mark.parametrize("worst", range(4))
def test_of_many_gross_faults_the_worst_is_named_with_its_true_value(check, worst):
    u = paraboloid(grid(4, 4))
    exact = [
        Truth(u).measure(i) if check == "measures" and not flag else u[i] for i, flag in enumerate(u.nodes.boundary)
    ]
    node = u.nodes.interior[worst]
    with pytest.raises(Violation) as raised:
        judged(check, Case(u), with_entry([value + 10**6 for value in exact], node, -(10**7)))
    assert (raised.value.node, Rational(raised.value.expected.split()[0])) == (node, exact[node])


def test_a_vertex_may_move_only_as_far_as_the_farthest_node_allows():
    """The cell is the triangle (-1, -1), (2, -1), (-1, 2), of a node that is 19/20 of the box from node 1."""
    u = NodalFunction(Nodes([(0, 0), (19, 19), (-1, 0), (0, -1)]), [0, 19, 1, 1])
    move = 2 * T * (19 + 19 * 3) / 38

    def answer(share):
        return [[-1, -1], [-1, 2], [float(2 + share * move), float(share * move - 1)]]

    assert_edge("cells", Case(u), answer, 0)


def test_with_no_tolerance_an_exact_cell_passes_even_with_a_point_that_is_no_vertex():
    nodes = grid(3, 3)
    ridge = NodalFunction(nodes, [abs(x - nodes[4][0]) for x, _ in nodes.points])
    assert judged("cells", Case(ridge), [[-1, 0], [0, 0], [1, 0]], 0).tolerance == 0
    assert judged("cells", Case(TILTED.u), diamond(5, [(0, 0)]), 0).tolerance == 0


def test_lists_of_vertices_are_near_in_any_order_but_not_beyond_the_doubles():
    points, extents = [vector(x) for x in ((0, 0), (5, 0), (0, 7))], vector((1, 1))
    assert subdifferential._are_near(points, points[::-1], extents, T)
    assert not subdifferential._are_near(points, [*points, vector((-(2**1100), 0))], extents, T)


def test_a_flat_simplex_may_rise_above_the_envelope_and_an_exact_mesh_needs_no_tolerance():
    u = NodalFunction(Nodes([*CORNERS.points, (4, 1)]), [0, 0, 0, 0, 1])
    for simplices in (ONE_DIAGONAL, THE_OTHER):
        assert judged("mesh", Case(u), [*simplices, [0, 1, 4]], 0).tolerance == 0


def test_a_simplex_has_the_room_of_its_steepest_corner():
    """Beyond nodes 1 and 2 the slope is 2, so their scale is 16 + 10 · 2."""
    nodes, simplices = Nodes([*CORNERS.points, (10, 2)]), [*THE_OTHER, [1, 2, 4]]
    inside, outside = (NodalFunction(nodes, [8, 8 + share * 6e-6 * 36, 8, 8, 16]) for share in (INSIDE, OUTSIDE))
    assert judged("mesh", Case(inside), simplices).tolerance == 1e-6
    with pytest.raises(Violation, match="above"):
        judged("mesh", Case(outside), simplices)


@pytest.mark.parametrize(("tolerance", "bend"), [("1e-16", "50e-16"), (0, "1e-40")])
def test_a_mesh_is_held_to_the_finest_grade_and_to_a_finer_tolerance(tolerance, bend):
    with pytest.raises(Violation, match="above"):
        judge_mesh(Truth(NodalFunction(CORNERS, [8, 8 + Rational(bend), 8, 8])), THE_OTHER, Rational(tolerance))


ROW = Sites([(k, 0) for k in range(5)], [Rational(k, 32) for k in (0, 7, 2, 5, 1)], {"box": [[-1, 0], [5, 1]]})


@pytest.mark.parametrize("node", range(5))
@SIDES
def test_the_weight_that_is_named_is_the_furthest_from_the_constant_of_most(node, side):
    errors = [side / 4 if k == node else side / 8 if k == (node + 2) % 5 else 0 for k in range(5)]
    with pytest.raises(Violation) as raised:
        judged("transport", SiteCase(ROW), [float(w - 9 + e) for w, e in zip(ROW.weights, errors, strict=True)])
    assert raised.value.node == node
    assert float(raised.value.expected.split(",")[0]) == pytest.approx(float(ROW.weights[node] - 9), abs=0.01)


def test_weights_are_judged_for_the_masses_that_were_last_sent():
    subject, check = subject_with("transport", [-3, 2]), catalogue()["transport"]
    assert check.judge(SiteCase(PAIR), subject).tolerance <= 1e-12
    with pytest.raises(Violation):
        check.judge(SiteCase(PAIR, {"masses": (1, 1)}), subject)


def test_frozen_weights_are_for_the_masses_given_and_are_proved_to_within_their_margin(monkeypatch):
    """The cells meet at x = 1, so the second weight is more by 49."""
    widths, enclose = [], transport.enclose_weights

    def shifted(sites, masses, width):
        widths.append(width)
        return SimpleNamespace(weights=[w + 5 for w in enclose(sites, masses, width).weights])

    monkeypatch.setattr(transport, "enclose_weights", shifted)
    subject = Subject(None, T, SOLVE_T)
    problem, expected = catalogue()["transport"].expect(SiteCase(PAIR, {"masses": (1, 2)}), subject)
    assert [float(weight) for weight, _ in expected] == [0, pytest.approx(49, abs=1e-4)]
    assert widths[0] < (1 - transport.FROZEN_RANGE) * subject.weight_slack(problem.sites)


def test_a_search_that_stops_at_the_first_failure_stops_at_no_pass():
    needed = [1e-9, 0.9e-6, 1.5e-6, 1e-3]
    assert worst_grade(range(4), lambda k, tolerance: needed[k] <= tolerance, T, until_failure=True) == (2e-6, 2)


def test_a_comparison_is_graded():
    assert comparison("name", "measures", "A statement.", [], None).graded


def test_a_violation_shows_the_enclosure_at_its_own_node():
    bounds = SimpleNamespace(lower=TILTED.u, upper=TILTED.u.with_value(0, 0))
    with pytest.raises(Violation, match="expected -1 to 0,"):
        proved._require_near(TILTED.u.with_value(0, 9), bounds, Subject(None, T, SOLVE_T), 0)


def test_of_a_large_case_some_cells_are_asked_for_and_always_the_last(monkeypatch):
    u, asked = paraboloid(grid(5, 5)), []
    monkeypatch.setattr(subdifferential, "NODES_SENT", 25)
    subject = SimpleNamespace(tolerance=T, ask_vertices=lambda u, i: asked.append(i) or Truth(u).vertices(i))
    subdifferential.compare_cells(Case(u), subject)
    assert asked == [u.nodes.interior[3], u.nodes.interior[8]]


def test_weights_near_the_cases_own_need_no_proof_unless_no_error_is_allowed(monkeypatch):
    strict = replace(subject_with("transport", [-3, 2]), solve_tolerance=Rational(0))
    assert catalogue()["transport"].judge(SiteCase(PAIR), strict).tolerance <= 1e-12
    monkeypatch.setattr(transport, "prove_weights", None)
    assert judged("transport", SiteCase(PAIR), [-3, 2 + 21e-4]).strain == pytest.approx(0.5e-6)


def test_the_half_spaces_of_a_node_move_with_both_values_and_turn_with_both_points():
    truth, u = Truth(TILTED.u), TILTED.u
    steps, turn = product((-2, 2), (-1, 1)), 2 * 2 * (T * 5) / 2
    expected = [(j, step, u[j] - u[0], 2 * T * TILTED.scale, turn) for j, step in enumerate(steps, 1)]
    assert (list(truth.constraints(0, T, None)), list(truth.constraints(0, T, []))) == (expected, [])
    assert truth.least_move(0) == 2 * TILTED.scale / (4 + 2)
    assert MeshTruth(u).whole_cells == truth.whole_cells


def test_the_box_around_a_nodes_cell_holds_it_strictly_however_far_it_moves():
    shape, tolerance = Pyramid((0, 0), (3, 3), 0, (0, 0), 200), Rational(1, 2)
    outer = moved_cell(Truth(shape.u), 0, tolerance).outer
    assert outer.measure == shape.measure(shape.depth + 2 * tolerance * shape.scale)
    assert min(map(min, outer.planes)) >= 0


def test_the_box_around_a_sites_cell_holds_it_wherever_the_site_is():
    lone = SiteTruth(Sites([(1000, 1000)], None, {"box": [(999, 999), (1001, 1001)]}))
    assert moved_cell(lone, 0, Rational(1, 10)).outer.measure == (2 + 2 * Rational(2002, 10)) ** 2
    for periodic in (False, True):
        truth = SiteTruth(Sites([(602, -597), (-597, 602)], None, BOX | {"periodic": [periodic] * 2}))
        assert tuple(moved_cell(truth, i, Rational(0)).outer.measure for i in range(2)) == truth.volumes


def test_a_slanted_wall_moves_as_far_as_its_points_can():
    truth = SiteTruth(Sites([(1, 1)], None, {"vertices": [(0, 0), (6, 0), (0, 4)]}))
    walls = list(truth.constraints(0, T, None))
    assert [wall.slack for wall in walls] == [T * 6 * sum(map(abs, wall.normal)) for wall in walls] != []


def test_an_image_counts_exactly_if_its_plane_can_reach_a_vertex():
    """The plane of site 1 is 4 x = 7, and may move by 2."""
    truth = SiteTruth(Sites([(0, 0), (4, 0), (5, 5)], [1, 3, 5], {"box": [(0, 0), (10, 10)], "periodic": [True] * 2}))

    def normals(*vertex):
        found = truth.constraints(0, 2 / truth.slack(Rational(1)), [vector(vertex)])
        return {plane.normal for plane in found if plane.neighbour == 1}

    assert normals("5/4", 0) >= {(4, 0), (-6, 0), (4, 10), (4, -10)}
    assert normals(Rational(5, 4) - HAIR, 0) == normals(0, 3) == set()


@pytest.mark.parametrize("unit", [Rational(1), Rational(1, 10)])
def test_a_site_is_out_of_reach_if_it_loses_at_the_nearest_point_of_the_ball(unit):
    for r, d, lead in product(range(4), range(1, 6), range(-30, 12)):
        expected = d >= r and (d - r) ** 2 + lead > r**2
        assert _is_out_of_reach(*(unit**2 * t for t in (r**2, d**2, lead))) == expected


def test_a_mesh_just_beyond_the_finest_grade_gets_the_next():
    bent = NodalFunction(CORNERS, [8, 8 + Rational("50e-16"), 8, 8])
    assert judge_mesh(Truth(bent), THE_OTHER, T).tolerance == 2e-16
