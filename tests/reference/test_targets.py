"""What a target is made of, and how far two descriptions of one may differ."""

from itertools import combinations

import numpy as np
import pytest

from opverify.errors import InvalidInput
from opverify.limits import MAX_WALLS
from opverify.reference import Rational, Sites, Target, power_cell
from opverify.reference.linear import vector
from opverify.reference.periods import Lattice

BOX = {"box": [[1, 2], [3, 6]]}
TRIANGLE = {"vertices": [[0, 0], [4, 0], [0, 2]]}
WALLS = [[-1, 0, 0], [1, 0, 1], [0, -1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("description", "kind", "walls", "corner"),
    [
        (BOX, "box", {(-1, 0, -1), (1, 0, 3), (0, -1, -2), (0, 1, 6)}, (1, 2)),
        (BOX | {"periodic": np.array([False, True])}, "periodic", {(-1, 0, -1), (1, 0, 3)}, (1, 2)),
        (TRIANGLE, "polytope", {(-1, 0, 0), (0, -1, 0), (1, 2, 4)}, (0, 0)),
        ({"basis": [[2, 0], [2, 4]], "box": None}, "skew", set(), (0, 0)),
    ],
)
def test_each_kind_of_target_has_its_walls_and_its_corner(description, kind, walls, corner):
    target = Target(description)
    assert (repr(target), set(target.halfspaces), target.corner) == (f"<Target: {kind} in 2D>", walls, corner)
    assert len({target, Target(target.description), Target({"box": [[0, 0], [1, 1]]})}) == 2
    assert target != description


def test_a_description_keeps_its_periodic_flags_only_if_one_is_set():
    assert Target(BOX | {"periodic": (0, 0)}).description == BOX
    assert Target(BOX | {"periodic": (0, 1)}).description == BOX | {"periodic": [False, True]}


@pytest.mark.parametrize(
    ("description", "inside", "outside"),
    [
        (BOX, [(2, 3)], [(1, 3), (3, 3), (2, 7)]),
        (TRIANGLE, [(1, 1), (3, 0.25)], [(2, 1), (1, 0), (4, 1)]),
        ({"basis": [[2, 0], [2, 4]]}, [(2, 2)], [(1, 2), (3, 2), (4, 2), (0, 2)]),
    ],
)
def test_a_target_holds_no_point_of_its_surface(description, inside, outside):
    assert list(filter(Target(description).holds, inside + outside)) == inside


def test_a_point_is_wrapped_into_the_period_that_starts_at_the_corner():
    assert Target(BOX | {"periodic": [1, 1]}).wrap(vector(["13/2", 1])) == (Rational(5, 2), 5)
    assert Target(BOX | {"periodic": [1, 0]}).wrap(vector(["1/2", 9])) == (Rational(5, 2), 9)


@pytest.mark.parametrize(("bits", "divisor"), [(53, 1), (54, 2**54)])
def test_a_wall_s_normal_stays_in_integers_while_doubles_hold_them(bits, divisor):
    long = 2**bits - 1
    target = Target({"vertices": [[0, 0], [Rational(1, 3), 0], [0, Rational(long, 3)]]})
    assert max(target.halfspaces) == (Rational(long, divisor), Rational(1, divisor), Rational(long, 3 * divisor))


@pytest.mark.parametrize("left", [1, -(2**30)])
def test_vertices_may_miss_the_half_spaces_by_a_millionth_of_the_width_and_by_rounding(left):
    walls = [[-3, 0, -3 * left], [3, 0, 3 * left + 24], [0, -1, 0], [0, 1, 1]]
    slack = Rational(8, 10**6) + Rational(max(abs(left), abs(left + 8)), 2**40)

    def moved(by):
        return {"halfspaces": walls, "vertices": [[x, y] for x in (left, left + 8 + by) for y in (0, 1)]}

    for sign in (1, -1):
        assert Target(moved(sign * slack)).volume == 8
        with pytest.raises(InvalidInput, match="different polytopes"):
            Target(moved(sign * slack * (1 + Rational(1, 10**15))))


@pytest.mark.parametrize("k", range(3))
def test_vertices_may_not_reach_past_any_half_space(k):
    corners = [[0, 0], [4, 0], [0, 4]]
    walls = [[-1, 0, 0], [0, -1, 0], [1, 1, 4], [[-1, -1, -1], [1, 0, 3], [0, 1, 3]][k]]
    for turn in range(4):
        with pytest.raises(InvalidInput, match="different polytopes"):
            Target({"vertices": corners, "halfspaces": walls[turn:] + walls[:turn]})


@pytest.mark.parametrize(("key", "other"), [("vertices", None), ("halfspaces", None), ("halfspaces", "vertices")])
def test_rows_are_counted_up_to_the_limit_which_doubles_when_both_kinds_are_given(key, other):
    description, most = Target(TRIANGLE).description, MAX_WALLS * (2 if other else 1)
    rows, rest = description[key], {other: description[other]} if other else {}
    with pytest.raises(InvalidInput, match="must be rows"):
        Target(rest | {key: [0] * most})
    with pytest.raises(InvalidInput, match="too many"):
        Target(rest | {key: rows[:1] * (most + 1)})


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"box": ["00", [1, 1]]}, "must be rows"),
        ({"box": [{0: 0, 1: 0}, [2, 2]]}, "must be rows"),
        ({"box": [[0, 0], [1, True]]}, "must be rows"),
        ({"box": [[0, 0], [1, 1, 1]]}, "must be rows"),
        ({"box": [[0, 0], [1, "x"]]}, "the target's `box`: 'x'"),
        ({"box": [[0, 0], [-1, 1]]}, "along x"),
        (BOX | {"periodic": True}, "true or false"),
        (BOX | {"periodic": [0, 2]}, "true or false"),
        (BOX | {"periodic": [0, -1]}, "true or false"),
        (dict.fromkeys(["a" * 41, *"bcdefg"], 0), "has 'a{40}', 'b', 'c', 'd', 'e', 'f'$"),
        ({"vertices": [[0, 0, 0]], "halfspaces": Target(TRIANGLE).halfspaces}, "different polytopes"),
        ({"halfspaces": [[0, 0, 0]]}, "normal 0"),
    ],
)
def test_what_is_not_rows_of_numbers_is_refused(description, message):
    with pytest.raises(InvalidInput, match=message):
        Target(description)


@pytest.mark.parametrize("n", [1, 2, 50])
def test_a_vertex_may_lie_as_far_out_as_cramer_s_rule_allows(n):
    """The first two walls meet at (2n² - n, -2n² - n), or for n = 1 at (1, -3)."""
    walls = [[n, n - 1, n], [-n - 1, -n, n], [0, 1, 0]]
    assert (2 * n * n - n, -2 * n * n - n) in map(tuple, Target({"halfspaces": walls}).description["vertices"])


def test_a_lattice_s_steps_are_those_that_bound_its_voronoi_cell():
    assert sorted(Lattice([vector([2, 0]), vector([0, 3])], 2).steps) == [(-2, 0), (0, -3), (0, 3), (2, 0)]
    assert len(Lattice([vector([2, 0]), vector([1, 3])], 2).steps) == 6


def test_a_reduced_basis_goes_from_the_shortest_period_to_the_longest():
    assert Lattice.reduced([vector([0, 3]), vector([2, 0])], 2).basis == ((2, 0), (0, 3))


def test_other_weights_leave_the_sites_as_they_were():
    sites = Sites([(1, 3), (2, 3), (3, 3)], [1, 2, 3], BOX)
    assert (sites.with_weight(1, "1/2").weights, sites.with_weights([4, 5, 6]).weights) == ((1, 0.5, 3), (4, 5, 6))
    assert sites.weights == (1, 2, 3)


def test_masses_are_scaled_to_fill_the_target():
    sites = Sites([(2, 3), (1, 3)], None, BOX)
    assert sites.shares(["1/4", "3/4"]) == (2, 6)
    with pytest.raises(InvalidInput, match="site 1 is not above 0"):
        sites.shares([1, 0])


@pytest.mark.parametrize("i", [-1, 2])
def test_only_a_site_has_a_cell(i):
    with pytest.raises(InvalidInput, match=f"no site {i}"):
        power_cell(Sites([(2, 3), (1, 3)], None, BOX), i)


def test_every_plane_of_a_periodic_cell_has_a_label_of_its_own_that_names_its_site():
    sites = Sites([(0, 0), ("1/2", "1/2"), ("1/2", "3/5")], [0, "-1/4", -9], {"basis": [[1, 0], [0, 1]]})
    assert sorted(label % 3 for label in power_cell(sites, 0).facets) == [0] * 4 + [1] * 4
    assert sorted(label % 3 for label in power_cell(sites, 1).facets) == [0] * 4


def test_a_description_is_in_order_and_tells_targets_apart():
    target = Target({"vertices": [[4, 0], [0, 2], [5, 5], [0, 0], [2, 6]]})
    assert all(rows == sorted(rows) for rows in target.description.values())
    assert target != Target(TRIANGLE)


@pytest.mark.parametrize(
    "halfspaces", [[*WALLS, [1, 1, 1], [1, 0, 9]], Target({"box": [[0, 0, 0], [1, 1, 1]]}).halfspaces]
)
def test_vertices_must_heed_every_half_space_and_its_dimension(halfspaces):
    with pytest.raises(InvalidInput, match="different polytopes"):
        Target({"vertices": [[0, 0], [0, 1], [1, 0], [1, 1]], "halfspaces": halfspaces})


@pytest.mark.parametrize("halfspaces", list(combinations(WALLS, 3)))
def test_a_target_that_is_open_on_any_side_is_unbounded(halfspaces):
    with pytest.raises(InvalidInput, match="unbounded"):
        Target({"halfspaces": halfspaces})


def test_a_corner_may_lie_as_far_out_as_cramers_rule_allows():
    assert Target({"halfspaces": [[1, -1, 1], [0, 1, 1], [-1, 0, 0]]}).volume == 2


def test_a_point_may_be_given_as_text():
    assert Target(BOX).holds(["3/2", "2.5"])


def test_sites_may_not_be_a_period_apart_along_one_axis():
    with pytest.raises(InvalidInput, match="a whole period apart"):
        Sites([(0, 0), (1, 0)], None, {"basis": [[1, 0], [0, 1]]})


@pytest.mark.parametrize("target", [{"basis": [[2, 0], [0, -2]]}, BOX | {"periodic": [True, False]}])
def test_a_lone_site_has_the_whole_target(target):
    assert power_cell(Sites([(2, 3)], None, target), 0).measure == Target(target).volume
