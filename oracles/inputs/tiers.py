"""Ordinary inputs, which someone who solves a PDE would bring, and adversarial ones, which are all the rest.

A tier is a label with round numbers for limits, and decides no answer. So it is found in floats.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from opverify.oracles.inputs.case import Case
from opverify.reference import Nodes, Rational
from opverify.reference.linear import ZERO

ORDINARY, ADVERSARIAL = TIERS = ("ordinary", "adversarial")

LARGEST_NUMBER = 1000
NARROWEST, WIDEST = 0.1, 1000
THINNEST = 1 / 100  # of the diameter
NEAREST = 1 / 100  # of the mean spacing
MASS_RATIO = 10**6
LEAST_RANGE = Rational(1, 10**6)
# A hull with more edges than this is round enough for its facets to give its width.
FEW_EDGES = 40

Floats = NDArray[np.float64]


def oddity(nodes: Nodes, values: Sequence[Rational], masses: Sequence[Rational] = ()) -> str:
    """What makes the input adversarial, or nothing if it is ordinary.

    >>> kite = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
    >>> oddity(kite, [-1, 0, 0, 0]), oddity(kite, [-1001, 0, 0, 0])
    ('', 'large values')
    """
    if found := _oddity_of_nodes(nodes):
        return found
    if max(map(abs, values)) > LARGEST_NUMBER:
        return "large values"
    positive = [mass for mass in masses if mass > 0]
    if positive and max(positive) > MASS_RATIO * min(positive):
        return "masses of very different sizes"
    spread, total = max(values) - min(values), sum(positive, ZERO)
    if (spread or total) and spread < LEAST_RANGE and total < LEAST_RANGE**nodes.dim:
        return "tiny values"
    return ""


def tier_of(case: Case) -> str:
    """By the case's own numbers. A check may still make an adversarial request out of an ordinary case."""
    return ADVERSARIAL if oddity(case.nodes, case.u.values, case.columns.get("masses", ())) else ORDINARY


@lru_cache(maxsize=4)
def _oddity_of_nodes(nodes: Nodes) -> str:
    from scipy.spatial import KDTree

    if any(abs(t) > LARGEST_NUMBER for x in nodes.points for t in x):
        return "large coordinates"
    points = np.array(nodes.points, float)
    facets = np.array([facet.corners for facet in nodes.hull.facets])
    corners = points[np.unique(facets)]
    diameter = max(np.linalg.norm(corners - corner, axis=1).max() for corner in corners)
    if not NARROWEST <= diameter <= WIDEST:
        return "a tiny domain" if diameter < NARROWEST else "a vast domain"
    gap = NEAREST * diameter / len(points) ** (1 / nodes.dim)
    normals = _unit(np.array([facet.normal for facet in nodes.hull.facets], float))
    if min(np.ptp(corners @ way) for way in (*normals, *_across_edges(points, facets))) < THINNEST * diameter:
        return "a thin domain"
    if np.asarray(KDTree(points).query(points, 2)[0])[:, 1].min() < gap:
        return "nodes that nearly coincide"
    inside = points[list(nodes.interior)]
    if len(inside) and min((corners @ normal).max() - (inside @ normal).max() for normal in normals) < gap:
        return "a node next to the hull"
    return ""


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors[lengths[:, 0] > 0] / lengths[lengths[:, 0] > 0])


def _across_edges(points: Floats, facets: NDArray[np.int_]) -> Floats:
    """A polyhedron can be thinnest between two of its edges."""
    edges = sorted({edge for facet in facets.tolist() for edge in combinations(facet, 2)})
    if points.shape[1] == 2 or len(edges) > FEW_EDGES:
        return points[:0]
    steps = np.diff(points[edges], axis=1)[:, 0]
    first, second = np.triu_indices(len(steps), 1)
    return _unit(np.cross(steps[first], steps[second]))
