"""Each family produces what its name says, on every case of the quick profile."""

from itertools import combinations

import numpy as np
import pytest
from drawing import drawn
from hypothesis import find, given, settings
from hypothesis import strategies as st

from opverify import reference as ref
from opverify.numerals import is_double
from opverify.oracles.inputs import strategies
from opverify.oracles.inputs.families import FAMILIES, LARGE
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.reference import Envelope
from opverify.reference.linear import centroid, dot, simplex_volume, sub


def size(x):
    return max(map(abs, x))


def extent(u):
    return max(max(axis) - min(axis) for axis in zip(*u.nodes.points, strict=True))


def spread(u):
    return max(u.values) - min(u.values)


def steps(u):
    """How often each vector between two nodes occurs, to twelve places."""
    counts = {}
    for x, y in combinations(sorted(u.nodes.points), 2):
        step = tuple(round(float(t / extent(u)), 12) for t in sub(y, x))
        counts[step] = counts.get(step, 0) + 1
    return counts


def is_lattice(u):
    return max(steps(u).values()) >= 2 * len(u.nodes) // 3


def is_box(u):
    counts = [len(set(axis)) for axis in zip(*u.nodes.points, strict=True)]
    return counts[0] * counts[1] * (counts[2:] or [1])[0] == len(u.nodes)


def least_gap_to_a_tie(u):
    """How near a node comes to the plane of a simplex that it is not in, as a part of the values' size."""
    planes = Envelope(u).pieces.items()
    gaps = [abs(value - plane(x)) for s, plane in planes for j, (x, value) in enumerate(u.items()) if j not in s]
    return min(gaps) / size(u.values)


def on_one_sphere(u):
    radii = [dot(x, x) for x in u.nodes.points]
    return max(map(radii.count, radii)) >= max(len(radii) - u.nodes.dim - 1, u.nodes.dim + 2)


def farthest_node_cuts(u):
    def farthest(i):
        return max(range(len(u.nodes)), key=lambda j: dot(sub(u.nodes[j], u.nodes[i]), sub(u.nodes[j], u.nodes[i])))

    return any(farthest(i) in ref.facet_neighbours(u, i) for i in u.nodes.interior)


def volume(nodes):
    middle = centroid(nodes.points)
    return sum(simplex_volume([middle, *(nodes[j] for j in facet.corners)]) for facet in nodes.hull.facets)


def chord_gaps(u):
    return [abs(u[i] - Envelope(u.with_value(i, max(u.values))).values[i]) / spread(u) for i in u.nodes.interior]


def tip_has_tied_facets(u):
    cells = [ref.subdifferential(u, i) for i in u.nodes.interior]
    return any(len(cell.facets) > len(set(cell.facets.values())) for cell in cells if cell.measure)


def solid_measures(u):
    return [m for m in ref.measures(u).values() if m]


CLAIMS = {
    "square-lattice": lambda u: is_lattice(u) and is_box(u),
    "sheared-lattice": lambda u: is_lattice(u) and not is_box(u),
    "anisotropic-lattice": lambda u: is_box(u) and hessian_ratio(u) >= 16,
    "scattered": lambda u: not is_lattice(u),
    "graded-lattice": lambda u: is_box(u) and not is_lattice(u),
    "everyday-limits": lambda u: size(u.values) <= 1000 and (size(numbers(u)) > 100 or least_gap(u) < extent(u) / 20),
    "cospherical": on_one_sphere,
    "flat": lambda u: ref.convexity(u) and 0 in ref.measures(u).values(),
    "cone": tip_has_tied_facets,
    "non-convex": lambda u: not ref.convexity(u),
    "inner-boundary": lambda u: sum(u.nodes.boundary) > len(u.nodes.hull.surface),
    "coincident-constraints": tip_has_tied_facets,
    "vanishing-cells": lambda u: 0 < min(ref.measures(u).values()) < max(ref.measures(u).values()) / 10**5,
    "nearly-degenerate": lambda u: least_gap_to_a_tie(u) < 2**-45 and any(t.denominator > 2**40 for t in numbers(u)),
    "slightly-bent": lambda u: least_gap_to_a_tie(u) < 2**-7,
    "near-chord": lambda u: any(0 < gap < 2**-11 for gap in chord_gaps(u)),
    "near-equal": lambda u: least_gap(u) <= 2**-16,
    "near-hull": lambda u: min(map(u.nodes.depth, u.nodes.interior)) <= 2**-10,
    "high-valence": lambda u: [len(ref.facet_neighbours(u, i)) for i in u.nodes.interior] == [len(u.nodes) - 1],
    "far-neighbours": farthest_node_cuts,
    "thin": lambda u: volume(u.nodes) < extent(u) ** u.nodes.dim / 2**7,
    "graded": lambda u: max(solid_measures(u)) >= 10**12 * min(solid_measures(u)),
    "tiny-values": lambda u: size(u.values) < 2**-15,
    "huge-values": lambda u: size(u.values) > 2**28,
    "extreme-scale": lambda u: not 2**-26 < extent(u) < 2**29,
    "offset": lambda u: min(map(size, u.nodes.points)) > 2**6 * extent(u),
    "tilted": lambda u: all(size(v) > 2**4 for i in u.nodes.interior for v in truth_of(u).slopes(i)),
}


def least_gap(u):
    return min(size(sub(x, y)) for x, y in combinations(u.nodes.points, 2))


def numbers(u):
    return [*u.values, *(t for x in u.nodes.points for t in x)]


def hessian_ratio(u):
    """Of a quadratic on the integer lattice, from its second differences at the origin."""
    at, axes = {tuple(map(int, x)): float(value) for x, value in u.items()}, np.eye(u.nodes.dim, dtype=int)
    hessian = [[at[*(a + b) * (j != k) + a * (j == k)] for k, b in enumerate(axes)] for j, a in enumerate(axes)]
    diagonal = np.diag(hessian)
    return np.linalg.cond(np.array(hessian) - diagonal[:, None] - diagonal + np.diag(3 * diagonal))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_what_its_name_says(name, dim):
    for turn, most in enumerate(FAMILIES[name].sizes[dim]):
        u = FAMILIES[name].draw(Source.seeded(f"{name}/{turn}", turn), dim, min(most, 64)).u
        assert (u.nodes.dim, len(u.nodes) <= most, bool(u.nodes.interior)) == (dim, True, True)
        assert all(map(is_double, numbers(u)))
        assert CLAIMS[name](u), turn


@pytest.mark.parametrize("family", [family for family in LARGE if not family.effort], ids=lambda family: family.name)
def test_a_large_family_has_more_nodes_than_a_byte_can_count(family):
    assert all(len(family.draw(Source.seeded(""), dim, n).nodes) > 256 for dim, (n,) in family.sizes.items())


@st.composite
def uniforms(draw):
    return strategies.source_of(draw).uniform(0, 1)


def test_under_hypothesis_a_uniform_draw_is_even_and_shrinks_toward_its_low_end():
    assert min(np.histogram(drawn(uniforms(), 400), 4, (0, 1))[0]) > 70
    assert 0.3 < find(uniforms(), lambda t: t > 0.3, settings=settings(database=None)) < 0.31


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", FAMILIES)
def test_under_hypothesis_most_cases_are_what_the_name_says(name, dim):
    """Not all: it also tries the simplest choices, which may leave out a family's noise."""
    cases = drawn(strategies.cases(FAMILIES[name], dim, max(16, min(FAMILIES[name].sizes[dim]))), 7)
    assert sum(bool(CLAIMS[name](case.u)) for case in cases) > len(cases) / 2


def test_under_hypothesis_scattered_nodes_do_not_crowd():
    cases = drawn(strategies.cases(FAMILIES["scattered"], 2, 12), 20)
    assert np.median([float(least_gap(case.u) / extent(case.u)) for case in cases]) > 0.01


@pytest.mark.parametrize("name", FAMILIES)
@given(data=st.data())
@settings(max_examples=3)
def test_each_family_is_a_strategy_whose_cases_can_be_nudged(name, data):
    case = data.draw(strategies.cases(FAMILIES[name], 2, 16))
    nudged = data.draw(strategies.near(case))
    assert set() < set(nudged.nodes.interior) <= set(case.nodes.interior)
    assert all(map(is_double, numbers(nudged.u)))
