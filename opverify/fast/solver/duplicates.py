"""Merging near-duplicate nodes, which are solved for as one.

The facet between two such nodes crosses their whole cell within a few ulps of a step, so Newton's method cannot see
where it ends. One of them therefore represents all, and takes their masses. The others end on the envelope. If the
representative is a boundary node, it becomes free, with its given value as an upper bound.

Merged nodes are at most a part γ of the way to the rim apart, in both directions along their line, so a convex function
differs between them by at most γ of its range. The comparison principle weighs the masses in a level set of the
difference of two solutions, and any level that separates no merged nodes will do. So each costs a few γ of the range.
"""

from itertools import product

import numpy as np
import scipy  # which loads scipy.spatial only when it is used

from opverify.fast.geometry.hull import lower_hull
from opverify.fast.geometry.location import locate
from opverify.fast.geometry.nodes import NodeSet, arrange
from opverify.fast.numerics.jit import Flags, Floats, Integers
from opverify.fast.numerics.machine import UNIT_ROUNDOFF

# In units of γ: two functions, on both sides of the representative, with ranges of up to twice the one found.
MERGING_ERROR = 8
# A node that is close to a representative, but too close to the rim to merge, is clustered again up to so many times.
MOST_ROUNDS = 8
# Few nodes of a lattice are level with each other in this direction, of length less than 1.
SLANT = np.array([0.7390851332151607, 0.5671432904097838, 0.3183098861837907])


def representatives(nodes: NodeSet, on_rim: Flags, upper_bounds: Floats, masses: Floats, allowed: float) -> Integers:
    """For each node, its representative: of its near-duplicates the lowest on the boundary, or else the heaviest.

    Merging them moves the solution by at most the `allowed` part of its range.
    """
    points = nodes.lifted[:, :-1] / [axis.reach for axis in nodes.axes]
    represented_by = np.arange(len(points))
    suspects = _close_candidates(points, np.where(nodes.interior, masses > 0, ~on_rim), allowed / MERGING_ERROR)
    if not len(suspects):
        return represented_by
    waiting = suspects[np.lexsort((-masses[suspects], upper_bounds[suspects]))]
    gamma = allowed / MERGING_ERROR / len(suspects)
    for _ in range(MOST_ROUNDS):
        if len(waiting) < 2:
            break
        leaders = waiting[_leaders(points[waiting], _diameter(points) * gamma)]
        waiting, leaders = waiting[leaders != waiting], leaders[leaders != waiting]
        duplicates = _spans_inside(points[on_rim], points[leaders], (points[waiting] - points[leaders]) / gamma)
        represented_by[waiting[duplicates]] = leaders[duplicates]
        waiting = waiting[~duplicates]
    return represented_by


def _diameter(points: Floats) -> float:
    """A bound for points whose coordinates lie in [−1, 1]."""
    return float(2 * np.sqrt(points.shape[1]))


def _close_candidates(points: Floats, chosen: Flags, gamma: float) -> Integers:
    """Those of the chosen nodes that may be near-duplicates. Usually one sort shows that there are none."""
    levels = np.einsum("ij,j->i", points, SLANT[: points.shape[1]])[chosen]
    ordered = np.sort(levels)
    close = np.diff(ordered) <= _diameter(points) * gamma
    if not close.any():
        return np.flatnonzero(close)
    candidates: Integers = np.flatnonzero(chosen)[np.isin(levels, np.append(ordered[:-1][close], ordered[1:][close]))]
    return candidates


def _leaders(points: Floats, radius: float) -> Integers:
    """Greedy clustering: each point in turn, if it is still free, claims the free ones within the radius."""
    tree, leaders, free = scipy.spatial.KDTree(points), np.arange(len(points)), np.ones(len(points), np.bool_)
    for i in np.flatnonzero(np.ravel(tree.query(points, [2])[0]) <= radius):
        if free[i]:
            near = np.array(tree.query_ball_point(points[i], radius))
            leaders[near[free[near]]], free[near] = i, False
    return leaders


def _spans_inside(rim: Floats, middles: Floats, spans: Floats) -> Flags:
    """Are both ends of each span inside the rim? Each is tested by the corners of a box that holds its rounding."""
    rounding = 8 * UNIT_ROUNDOFF * (abs(middles) + abs(spans))
    signs = np.array(list(product((-1, 1), repeat=rim.shape[1] + 1)))[:, None]
    queries = (middles + signs[..., :1] * spans + signs[..., 1:] * rounding).reshape(-1, rim.shape[1])
    nodes = arrange(np.vstack([rim, queries]), np.ones(len(rim), np.bool_))
    nodes.lifted[:, -1] = np.square(nodes.lifted[:, :-1]).sum(axis=1)
    inside = np.zeros(len(nodes.order), np.bool_)
    places = locate(lower_hull(nodes), nodes.order >= len(rim))
    inside[nodes.order[places.nodes]] = ~places.on_rim
    return np.asarray(inside[len(rim) :].reshape(len(signs), -1).all(axis=0))
