"""Nodes that all but coincide, and are solved as one.

The wall between twins crosses their whole cell within a few ulps of a step, so Newton's method cannot see where it
ends. One of them, the holder, therefore stands for all and takes their masses. The others end on the envelope. A holder
that is a boundary node becomes an anchor: it is free, but may not rise above its given value.

Twins are at most a part γ of the way to the rim apart, in both directions along their line, so a convex function
differs between them by at most γ of its range. The comparison principle weighs the masses in a level set of the
difference of two solutions, and any level that parts no twins will do. So each twin costs a few γ of the range.
"""

from itertools import product

import numpy as np

from opverify.fast.geometry.hull import lower_hull
from opverify.fast.geometry.location import locate
from opverify.fast.geometry.nodes import NodeSet, arrange
from opverify.fast.numerics.jit import Flags, Floats, Integers
from opverify.fast.numerics.machine import UNIT_ROUNDOFF

# In units of γ: two functions, on both sides of the holder, with ranges that may be twice the one that was found.
PRICE = 8
# A node that is near a holder, yet not its twin, is tried against the others of its kind, up to so many times.
MOST_ROUNDS = 8
# Few nodes of a lattice are level with each other in this direction, of length less than 1.
SLANT = np.array([0.7390851332151607, 0.5671432904097838, 0.3183098861837907])


def holders(nodes: NodeSet, on_rim: Flags, ceiling: Floats, masses: Floats, allowed: float) -> Integers:
    """For each node, the one that stands for it: its lowest twin on the boundary, or else its heaviest.

    That moves the solution by at most the `allowed` part of its range.
    """
    points = nodes.lifted[:, :-1] / [axis.reach for axis in nodes.axes]
    held_by = np.arange(len(points))
    suspects = _crowded(points, np.where(nodes.interior, masses > 0, ~on_rim), allowed / PRICE)
    if not len(suspects):
        return held_by
    waiting, gamma = suspects[np.lexsort((-masses[suspects], ceiling[suspects]))], allowed / PRICE / len(suspects)
    for _ in range(MOST_ROUNDS):
        if len(waiting) < 2:
            break
        leaders = waiting[_leaders(points[waiting], _diameter(points) * gamma)]
        waiting, leaders = waiting[leaders != waiting], leaders[leaders != waiting]
        twins = _spans_inside(points[on_rim], points[leaders], (points[waiting] - points[leaders]) / gamma)
        held_by[waiting[twins]], waiting = leaders[twins], waiting[~twins]
    return held_by


def _diameter(points: Floats) -> float:
    """A bound for points whose coordinates lie in [−1, 1]."""
    return float(2 * np.sqrt(points.shape[1]))


def _crowded(points: Floats, chosen: Flags, gamma: float) -> Integers:
    """Those of the chosen nodes that may have a twin among them. Most often there is none, and one sort shows it."""
    levels = np.einsum("ij,j->i", points, SLANT[: points.shape[1]])[chosen]
    ordered = np.sort(levels)
    close = np.diff(ordered) <= _diameter(points) * gamma
    if not close.any():
        return np.flatnonzero(close)
    crowded: Integers = np.flatnonzero(chosen)[np.isin(levels, np.append(ordered[:-1][close], ordered[1:][close]))]
    return crowded


def _leaders(points: Floats, radius: float) -> Integers:
    """Each point in turn, unless it has been taken, takes the free ones within the radius."""
    from scipy.spatial import KDTree

    tree, leaders, free = KDTree(points), np.arange(len(points)), np.ones(len(points), np.bool_)
    for i in np.flatnonzero(np.ravel(tree.query(points, [2])[0]) <= radius):
        if free[i]:
            near = np.array(tree.query_ball_point(points[i], radius))
            leaders[near[free[near]]], free[near] = i, False
    return leaders


def _spans_inside(rim: Floats, middles: Floats, spans: Floats) -> Flags:
    """Are both ends of each span inside the rim? Each is tested by the corners of a box that holds its rounding."""
    blur = 8 * UNIT_ROUNDOFF * (abs(middles) + abs(spans))
    signs = np.array(list(product((-1, 1), repeat=rim.shape[1] + 1)))[:, None]
    queries = (middles + signs[..., :1] * spans + signs[..., 1:] * blur).reshape(-1, rim.shape[1])
    nodes = arrange(np.vstack([rim, queries]), np.ones(len(rim), np.bool_))
    nodes.lifted[:, -1] = np.square(nodes.lifted[:, :-1]).sum(axis=1)
    inside = np.zeros(len(nodes.order), np.bool_)
    places = locate(lower_hull(nodes), nodes.order >= len(rim))
    inside[nodes.order[places.nodes]] = ~places.on_rim
    return np.asarray(inside[len(rim) :].reshape(len(signs), -1).all(axis=0))
