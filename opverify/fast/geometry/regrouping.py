"""Reordering the nodes when the mesh has long, thin simplices, as that of a cone or an anisotropic quadratic has.

Nodes that are close in space are then many simplices apart, and walking from one to the next is most of the work. Nodes
with about the same slope are few simplices apart. So each point is moved by its slope, estimated from the hull of a
sample, and the moved points are sorted along the Hilbert curve. This changes the running time and no result.
"""

from dataclasses import replace

import numpy as np

from opverify.errors import InvalidNodes
from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.location import locate
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import bounding_box, refined_order, sorted_keys, straightened
from opverify.fast.geometry.simplices import GHOST, ROW_BITS
from opverify.fast.numerics.jit import Floats

FEWEST_NODES = 16384
# The length of simplices is judged on about this many nodes, and the slopes are taken from one node in so many.
PROBE, THINNING = 256, 64
# The probe's simplices count as long if their edges add up to this many times those of evenly spread ones.
LONG = 1.5
# The total edge length for n evenly spread nodes in the unit box, over n^(1 − 1/d).
USUAL_LENGTH = {2: 7.4, 3: 35.0}
# The slopes span this many times the width of the domain.
SLOPE_SPAN = 32


def regrouped(nodes: NodeSet) -> NodeSet:
    """The same lifted nodes, in a better order if they need one."""
    if len(nodes.sequence) < FEWEST_NODES:
        return nodes
    points = _in_unit_box(nodes.lifted[:, :-1].copy())
    try:
        if not _is_long(_sample_hull(nodes, PROBE), points):
            return nodes
        hull = _sample_hull(nodes, len(nodes.sequence) // THINNING)
    except InvalidNodes:  # The sample is flat.
        return nodes
    moved = points + _slopes(hull, points)[locate(hull, np.ones(len(points), np.bool_)).simplices >> ROW_BITS]
    low, high = bounding_box(moved)
    order, _ = refined_order(moved, sorted_keys(moved, np.array([low, low + (high - low).max()])))
    chosen = np.zeros(len(order), np.bool_)
    chosen[nodes.sequence] = True
    return replace(nodes, lifted=nodes.lifted[order], interior=nodes.interior[order], order=nodes.order[order]).only(
        chosen[order]
    )


def _in_unit_box(points: Floats) -> Floats:
    points, (low, high) = straightened(points, bounding_box(points))
    return (points - low) / (high - low)


def _sample_hull(nodes: NodeSet, size: int) -> Hull:
    """The hull after the round of insertion that comes nearest to some number of nodes."""
    ends = nodes.round_ends[: 1 + np.argmin(abs(np.log((nodes.round_ends + 1) / size)))]
    return lower_hull(replace(nodes, sequence=nodes.sequence[: ends[-1]], round_ends=ends))


def _is_long(hull: Hull, points: Floats) -> bool:
    """Are the simplices much longer than those of evenly spread nodes?"""
    d = hull.nodes.dim
    corners = points[hull.simplices()]
    length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).sum()
    return bool(length > LONG * USUAL_LENGTH[d] * len(hull.nodes.sequence) ** (1 - 1 / d))


def _slopes(hull: Hull, points: Floats) -> Floats:
    """A row for each simplex. The steepest, which are slivers at the rim, are cut down to the others' range."""
    corners, slopes = hull.simplices(), np.zeros((len(hull.solid), hull.nodes.dim))
    edges, rises = (np.diff(numbers[corners], axis=1) for numbers in (points, hull.nodes.lifted[:, -1:]))
    found = (np.linalg.pinv(edges) @ rises)[:, :, 0]
    low, high = np.quantile(found, [1 / 64, 63 / 64], axis=0)
    slopes[hull.solid] = (found.clip(low, high) - low) * (SLOPE_SPAN / ((high - low).max() or 1))
    ghosts = np.flatnonzero(hull.mesh.corners == GHOST)
    slopes[ghosts >> ROW_BITS] = slopes[hull.mesh.across[ghosts] >> ROW_BITS]
    return slopes
