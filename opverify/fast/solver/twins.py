"""Nodes that all but coincide, and are solved as one.

The wall between twins crosses their whole cell within a few ulps, so Newton's method cannot see where it ends. One of
them, the holder, therefore stands for all and takes their masses. The others end on the envelope. A holder that is a
boundary node becomes an anchor: it is free, but may not rise above its given value.
"""

import numpy as np

from opverify.fast.geometry.hull import lower_hull
from opverify.fast.geometry.location import locate
from opverify.fast.geometry.nodes import NodeSet, arrange
from opverify.fast.numerics.jit import Flags, Floats, Integers

# Two nodes are twins if their distance is at most this part of the way to the rim, in both directions along their line.
# A convex function then differs between them by at most this part of its range. Further apart, Newton's method does
# better than that; it has more trouble beside a boundary node.
TWIN, TWIN_OF_BOUNDARY = 2.0**-40, 2.0**-32
# A node that is near a holder, yet not its twin, is tried against the others of its kind, up to so many times.
MOST_ROUNDS = 8
# Few nodes of a lattice are level with each other in this direction, of length less than 1.
SLANT = np.array([0.7390851332151607, 0.5671432904097838, 0.3183098861837907])


def holders(nodes: NodeSet, on_rim: Flags, values: Floats, masses: Floats) -> Integers:
    """For each node, the one that stands for it: its lowest twin on the boundary, or else its heaviest."""
    points = nodes.lifted[:, :-1] / [axis.reach for axis in nodes.axes]
    held_by = np.arange(len(points))
    gaps = np.where(nodes.interior, TWIN, TWIN_OF_BOUNDARY)
    suspects = _crowded(points, np.where(nodes.interior, masses > 0, ~on_rim), gaps)
    waiting = suspects[np.lexsort((-masses[suspects], values[suspects], nodes.interior[suspects]))]
    for _ in range(MOST_ROUNDS):
        if len(waiting) < 2:
            break
        leaders = waiting[_leaders(points[waiting], _diameter(points) * gaps[waiting])]
        waiting, leaders = waiting[leaders != waiting], leaders[leaders != waiting]
        spans = (points[waiting] - points[leaders]) / gaps[leaders, None]
        ends = np.vstack([points[leaders] + spans, points[leaders] - spans])
        twins = _is_inside(points[on_rim], ends).reshape(2, -1).all(axis=0)
        held_by[waiting[twins]], waiting = leaders[twins], waiting[~twins]
    return held_by


def _diameter(points: Floats) -> float:
    """A bound for points whose coordinates lie in [−1, 1]."""
    return float(2 * np.sqrt(points.shape[1]))


def _crowded(points: Floats, chosen: Flags, gaps: Floats) -> Integers:
    """Those of the chosen nodes that may have a twin among them. Most often there is none, and one sort shows it."""
    levels = np.einsum("ij,j->i", points, SLANT[: points.shape[1]])[chosen]
    ordered = np.sort(levels)
    close = np.diff(ordered) <= _diameter(points) * gaps.max(where=chosen, initial=0)
    crowded: Integers = np.flatnonzero(chosen)[np.isin(levels, np.append(ordered[:-1][close], ordered[1:][close]))]
    return crowded


def _leaders(points: Floats, radii: Floats) -> Integers:
    """Each point in turn, unless it has been taken, takes the free ones within its radius."""
    from scipy.spatial import KDTree

    tree, leaders, free = KDTree(points), np.arange(len(points)), np.ones(len(points), np.bool_)
    for i in np.flatnonzero(np.ravel(tree.query(points, [2])[0]) <= radii):
        if free[i]:
            near = np.array(tree.query_ball_point(points[i], radii[i]))
            leaders[near[free[near]]], free[near] = i, False
    return leaders


def _is_inside(rim: Floats, queries: Floats) -> Flags:
    nodes = arrange(np.vstack([rim, queries]), np.ones(len(rim), np.bool_))
    nodes.lifted[:, -1] = np.square(nodes.lifted[:, :-1]).sum(axis=1)
    inside = np.zeros(len(nodes.order), np.bool_)
    places = locate(lower_hull(nodes), nodes.order >= len(rim))
    inside[nodes.order[places.nodes]] = ~places.on_rim
    return inside[len(rim) :]
