"""Targets, and the cells of sites in them, against known volumes and a method that never forms a vertex."""

import json
import math
import random
from fractions import Fraction
from itertools import product

import brute_force
import pytest
from site_cases import ARRANGEMENTS, STORED, each_target, make_sites

from opverify.errors import InvalidInput
from opverify.reference import Rational, Sites, Target, power_cell, volumes
from opverify.reference.linear import ZERO, det, square
from opverify.reference.polytope import Polytope
from opverify.reference.sites import _out_of_reach

SQUARE = {"box": [[0, 0], [1, 1]]}


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_the_stored_cases_have_their_volumes(path):
    case = json.loads(path.read_text())
    assert list(map(str, volumes(Sites(case["points"], case["weights"], case["target"])))) == case["expect"]["volumes"]


def lasserre_volume(sites, i, periods, reach):
    """Every image within `reach` periods makes a half-space."""
    x, w = [brute_force.fractions(x) for x in sites.points], brute_force.fractions(sites.weights)
    rows = [brute_force.fractions(wall) for wall in sites.target.halfspaces]
    for j, counts in product(range(len(x)), product(range(-reach, reach + 1), repeat=len(periods))):
        y = [t + sum(n * period[k] for n, period in zip(counts, periods, strict=True)) for k, t in enumerate(x[j])]
        level = sum(t * t for t in y) - w[j] - sum(t * t for t in x[i]) + w[i]
        rows.append([*(2 * (b - a) for a, b in zip(x[i], y, strict=True)), level])
    return brute_force.volume(rows)


@pytest.mark.parametrize(
    ("target", "periods", "count", "reach"),
    [
        ({"box": [[0, 0, 0], [1, 1, 2]]}, [], 5, 0),
        ({"vertices": [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 1]]}, [], 5, 0),
        ({"vertices": [[0, 0], [2, 1], [-1, 1]]}, [], 8, 0),
        (SQUARE | {"periodic": [True, False]}, [[1, 0]], 5, 2),
        ({"basis": [[1000, 1], [3001, 3]]}, [[1, 0], [0, 1]], 3, 2),
        ({"basis": [[1, 0], ["-1/3", "4/5"]]}, [[1, 0], [Fraction(-1, 3), Fraction(4, 5)]], 2, 3),
        ({"box": [[0, 0, 0], [1, 1, 1]], "periodic": [False, True, True]}, [[0, 1, 0], [0, 0, 1]], 2, 1),
    ],
)
def test_the_volumes_are_those_of_lasserres_recursion(target, periods, count, reach):
    rng, dim = random.Random(str(target)), Target(target).dim
    points = rng.sample(list(product([Fraction(k, 6) for k in range(6)], repeat=dim)), count)
    sites = Sites(points, [Fraction(rng.randrange(4), 12) for _ in points], target)
    assert list(volumes(sites)) == [lasserre_volume(sites, i, periods, reach) for i in range(count)]


@each_target
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_the_cells_fill_the_target(name, arrangement):
    sites = make_sites(name, arrangement, 4)
    assert sum(volumes(sites)) == sites.target.volume


@pytest.mark.parametrize("seed", range(20))
def test_any_basis_is_reduced_to_one_whose_lone_cell_fills_a_period(seed):
    rng = random.Random(seed)
    rows = [[Fraction(rng.randint(-99, 99), 10 ** rng.randrange(4)) for _ in range(3)] for _ in range(3)]
    target = Target({"basis": rows})
    for _ in range(12):
        (i, j), shear = rng.sample(range(3), 2), rng.randint(-1000, 1000)
        rows[i] = [a + shear * b for a, b in zip(rows[i], rows[j], strict=True)]
    sheared = Target({"basis": rows})
    assert list(map(square, sheared.periods)) == list(map(square, target.periods))
    assert volumes(Sites([(0, 0, 0)], None, sheared)) == (target.volume,) == (abs(det(sheared.periods)),)


def test_a_plane_is_labelled_by_its_site():
    sites = Sites([(0, "1/2"), ("1/4", "1/2"), ("1/2", "1/2")], None, SQUARE | {"periodic": [True, False]})
    assert sorted(label % 3 for label in power_cell(sites, 0).facets if label >= 0) == [1, 2]
    assert power_cell(sites.with_weight(1, -1), 1).dimension == -1


def test_a_polytope_is_the_same_by_vertices_by_half_spaces_and_by_both_rounded():
    corners = [[math.cos(k), math.sin(k), math.sin(k * k)] for k in range(12)]
    target = Target({"vertices": [*corners, [0, 0, 0]]})
    assert Target({"halfspaces": target.halfspaces}) == Target(target.description) == target
    rounded = {key: [list(map(float, row)) for row in rows] for key, rows in target.description.items()}
    assert Target(rounded) == Target({"halfspaces": rounded["halfspaces"]})
    assert abs(Target(rounded).volume - target.volume) < 1e-14


def test_a_target_holds_what_is_strictly_inside_it_as_it_was_given():
    skew, strip = Target({"basis": [[1, 0], [5, 1]]}), Target(SQUARE | {"periodic": [1, 0]})
    assert [skew.holds(x) for x in [(3, 0.5), (0.5, 0.5), (2.5, 0.5)]] == [True, False, False]
    assert [strip.holds(x) for x in [(0.5, 0.5), (0, 0.5), (1.5, 0.5)]] == [True, False, False]


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"box": [[0, 0], [1, 0]]}, "flat or empty along y"),
        ({"box": [0, 1]}, "must be rows"),
        ({"box": [[0, 0], [1, 1], [2, 2]]}, "two corners"),
        ({"box": [[0, 0], [1, math.inf]]}, "not a finite number"),
        (SQUARE | {"periodic": [True]}, "each of its 2 axes"),
        (SQUARE | {"basis": [[1, 0], [0, 1]]}, "this one has 'box', 'basis'"),
        ({"basis": [[1, 2], [2, 4]]}, "flat"),
        ({"basis": [[1, 0, 0], [0, 1, 0]]}, "needs 3"),
        ({"vertices": [[0, 0], [1, 1], [2, 2]]}, "flat"),
        ({"vertices": [[k, k * k] for k in range(2001)]}, "the limit is 2,000"),
        ({"halfspaces": [[1, 0, 1], [-1, 0, 1], [0, 1, 1]]}, "unbounded"),
        ({"halfspaces": [[1, 0, 0], [-1, 0, 0], [0, 1, 1], [0, -1, 1]]}, "flat"),
        ({"halfspaces": [[1, 0, 0], [-1, 0, -1]]}, "empty"),
        ({"halfspaces": [[0, 0, 1]]}, "normal 0"),
        ({"halfspaces": Target(SQUARE).halfspaces, "vertices": [[0, 0], [1, 0], [0, 1]]}, "different polytopes"),
        ([[0, 0], [1, 1]], "a target has `box`"),
    ],
)
def test_a_bad_target_is_refused_with_its_cause(description, message):
    with pytest.raises(InvalidInput, match=message):
        Target(description)


@pytest.mark.parametrize(
    ("points", "weights", "message"),
    [
        ([], None, "no sites"),
        ([(0, 0), (0, 0)], None, r"sites 0 and 1 are both at \(0, 0\)"),
        ([(0, 0), (1, 0), (-7, -1)], None, "sites 0 and 2 are a whole period apart"),
        ([(0, 0, 0)], None, "not the target's 2"),
        ([(0, math.nan)], None, "site 0: the point"),
        ([(0, 0)], [None], "site 0: the weight is missing"),
        ([(0, 0)], [1, 2], "1 sites but 2"),
    ],
)
def test_bad_sites_are_refused_by_number(points, weights, message):
    with pytest.raises(InvalidInput, match=message):
        Sites(points, weights, {"basis": [[2, 0], [3, 1]]})


def test_masses_are_scaled_to_the_targets_volume():
    assert Sites([(3, 1), (1, 1)], None, {"box": [[0, 0], [4, 2]]}).shares([3, 1]) == (6, 2)


def test_the_shortcut_past_far_images_is_taken_just_where_its_inequality_holds():
    lengths, leads = [Rational(k, 4) for k in (0, 1, 2, 3, 4, 8)], [Rational(k, 16) for k in range(-40, 70)]
    for r, d, lead in product(lengths, lengths, leads):
        point = Polytope(((r, ZERO),), (frozenset(),))
        assert _out_of_reach(point, (ZERO, ZERO), d * d, lead) == (d >= r and d * d + lead > 2 * r * d)


def test_a_heavy_site_far_away_does_not_hide_the_second_image_of_a_neighbour():
    points, torus = [(0, 50), (0, 0), (0.5, 0.5), (0, 1), (0, -1)], {"basis": [[1, 0], [0, 100]]}
    assert power_cell(Sites(points, [10, 0, 0, 0, 0], torus), 1).measure == Rational(3, 4)
