"""Ordinary inputs, which someone who solves a PDE would bring, and adversarial ones, which are all the rest.

A tier is a label with round numbers for limits, and decides no answer. So it is found in floats.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from opverify.oracles.inputs.case import AnyCase, Case
from opverify.oracles.inputs.regions import corners_of
from opverify.reference import Nodes, Rational, Target
from opverify.reference.linear import ZERO, Vector, sub

ORDINARY, ADVERSARIAL = TIERS = ("ordinary", "adversarial")

LARGEST_NUMBER = 1000
NARROWEST, WIDEST = 0.1, 1000
THINNEST = 1 / 100  # of the diameter
NEAREST = 1 / 100  # of the mean spacing
MASS_RATIO = 10**6
LEAST_RANGE = Rational(1, 10**6)
# A hull with more edges than this is round enough for its facets to give its width.
FEW_EDGES = 40
NUMBERS_AT_A_TIME = 2**20

Floats = NDArray[np.float64]


def why_adversarial(case: AnyCase) -> str:
    """What makes the input adversarial, or nothing if it is ordinary.

    >>> from opverify.reference import NodalFunction
    >>> kite = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
    >>> [why_adversarial(Case(NodalFunction(kite, [depth, 0, 0, 0]))) for depth in (-1, -1001)]
    ['', 'large values']
    """
    found = _of_nodes(case.nodes) if isinstance(case, Case) else _of_sites(case.points, case.target)
    return found or _of_numbers(case)


def _of_numbers(case: AnyCase) -> str:
    if max(map(abs, case.values)) > LARGEST_NUMBER:
        return "large values"
    positive = [mass for mass in case.masses or () if mass > 0]
    if positive and max(positive) > MASS_RATIO * min(positive):
        return "masses of very different sizes"
    spread, total = max(case.values) - min(case.values), sum(positive, ZERO)
    is_tiny = (spread or total) and spread < LEAST_RANGE and total < LEAST_RANGE**case.dim
    return "tiny values" if is_tiny and not case.of_sites else ""


def tier_of(case: AnyCase) -> str:
    """By the case's own numbers. A check may still make an adversarial request out of an ordinary case."""
    return ADVERSARIAL if why_adversarial(case) else ORDINARY


@lru_cache(maxsize=4)
def _of_nodes(nodes: Nodes) -> str:
    found = _of_domain(nodes, [nodes[i] for i in nodes.hull.surface])
    if found:
        return found
    corners, normals, diameter = _outline(nodes)
    points = np.array(nodes.points, float)
    gap, inside = _least_gap(diameter, points), points[list(nodes.interior)]
    if len(inside) and (_heights(corners, normals) - _heights(inside, normals)).min() < gap:
        return "a node next to the hull"
    return "nodes that nearly coincide" if _has_gap_below(gap, points, points) else ""


@lru_cache(maxsize=4)
def _of_sites(sites: tuple[Vector, ...], target: Target) -> str:
    domain = Nodes(corners_of(target))
    found = _of_domain(domain, (*sites, *domain.points))
    if found:
        return found
    _, _, diameter = _outline(domain)
    points = np.array(list(map(target.wrap, sites)), float)
    shifts = [target.lattice.point(counts) for counts in product((-1, 0, 1), repeat=len(target.periods))]
    images = (np.array(shifts, float)[:, None] + points).reshape(-1, target.dim)
    return "sites that nearly coincide" if _has_gap_below(_least_gap(diameter, points), points, images) else ""


def _of_domain(domain: Nodes, points: Sequence[Vector]) -> str:
    if max(max(map(max, points)), -min(map(min, points))) > LARGEST_NUMBER:
        return "large coordinates"
    corners, normals, diameter = _outline(domain)
    if not NARROWEST <= diameter <= WIDEST:
        return "a tiny domain" if diameter < NARROWEST else "a vast domain"
    directions = np.concatenate([normals, _across_edges(domain)])
    width = (_heights(corners, directions) + _heights(corners, -directions)).min()
    return "a thin domain" if width < THINNEST * diameter else ""


def _heights(points: Floats, directions: Floats) -> Floats:
    """How far the points reach in each direction."""
    blocks = np.array_split(points, 1 + len(points) * len(directions) // NUMBERS_AT_A_TIME)
    return np.asarray(np.max([(block @ directions.T).max(axis=0, initial=-np.inf) for block in blocks], axis=0))


@lru_cache(maxsize=1)
def _outline(domain: Nodes) -> tuple[Floats, Floats, float]:
    """The hull's corners, its facets' normals, and its diameter."""
    corners = np.array([domain[i] for i in {i for facet in domain.hull.facets for i in facet.corners}], float)
    blocks = np.array_split(corners, 1 + len(corners) ** 2 // NUMBERS_AT_A_TIME)
    diameter = max(np.linalg.norm(corners - block[:, None], axis=2).max(initial=0) for block in blocks)
    return corners, _unit(np.array([facet.normal for facet in domain.hull.facets], float)), float(diameter)


def _least_gap(diameter: float, points: Floats) -> float:
    return float(NEAREST * diameter / len(points) ** (1 / points.shape[1]))


def _has_gap_below(gap: float, points: Floats, among: Floats) -> bool:
    return bool(np.asarray(KDTree(among).query(points, 2)[0])[:, 1].min() < gap)


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors[lengths[:, 0] > 0] / lengths[lengths[:, 0] > 0])


def _across_edges(domain: Nodes) -> Floats:
    """A polyhedron can be thinnest between two of its edges."""
    edges = sorted({edge for facet in domain.hull.facets for edge in combinations(facet.corners, 2)})
    if domain.dim == 2 or len(edges) > FEW_EDGES:
        return np.empty((0, domain.dim))
    steps = np.array([sub(domain[a], domain[b]) for a, b in edges], float)
    first, second = np.triu_indices(len(steps), 1)
    return _unit(np.cross(steps[first], steps[second]))
