"""Reordering the nodes when the mesh has long, thin simplices, as that of a cone or an anisotropic quadratic has.

Nodes that are close in space are then many simplices apart, and walking from one to the next is most of the work. Nodes
with about the same slope are few simplices apart. So each point is moved by its slope, estimated from the hull of a
sample, and the moved points are sorted along the Hilbert curve. This changes the running time and no result.
"""

from dataclasses import replace

import numpy as np

from opverify.errors import InvalidNodes
from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import bounding_box, curve_order, insertion_rounds, unit_frame
from opverify.fast.geometry.simplices import GHOST, NO_INDEX, HullMesh, first_slot, is_ghost, slot_of, walk
from opverify.fast.numerics.jit import Floats, Indices, kernel, unsigned
from opverify.fast.numerics.threads import in_shares

FEWEST_NODES = 16384
# The length of simplices is judged on about this many nodes, and the slopes are taken from one node in so many.
PROBE, THINNING = 256, 64
# The probe's simplices count as long if their edges add up to this many times those of evenly spread ones.
LONG = 1.6
# The total edge length for n evenly spread nodes in the unit box, over n^(1 − 1/d).
USUAL_LENGTH = {2: 7.4, 3: 35.0}
# The slopes span this many times the width of the domain.
SLOPE_SPAN = 32


def regrouped(nodes: NodeSet) -> NodeSet:
    """The same lifted nodes, in a better order if they need one."""
    if len(nodes.sequence) < FEWEST_NODES:
        return nodes
    try:
        if not _is_long(_sample_hull(nodes, PROBE)):
            return nodes
        hull = _sample_hull(nodes, len(nodes.sequence) // THINNING)
    except InvalidNodes:  # The sample is flat.
        return nodes
    points = nodes.lifted[:, :-1] @ _matrix(hull)
    moved = points + _slopes(hull, points)[_containing_simplices(hull)]
    order, _ = curve_order(moved, *bounding_box(moved), is_stretched=False)
    chosen = np.zeros(len(order), np.bool_)
    chosen[nodes.sequence] = True
    sequence, round_ends = insertion_rounds(chosen[order])
    return NodeSet(nodes.lifted[order], nodes.interior[order], nodes.order[order], nodes.axes, sequence, round_ends)


def _sample_hull(nodes: NodeSet, size: int) -> Hull:
    """The hull after the round of insertion that comes nearest to some number of nodes."""
    ends = nodes.round_ends[: 1 + np.argmin(abs(np.log((nodes.round_ends + 1) / size)))]
    return lower_hull(replace(nodes, sequence=nodes.sequence[: ends[-1]], round_ends=ends))


def _matrix(hull: Hull) -> Floats:
    """The linear part of the map that takes the hull's nodes to the unit box."""
    sample = hull.nodes.lifted[hull.nodes.sequence, :-1].copy()
    return unit_frame(sample, *bounding_box(sample))[:-1]


def _is_long(hull: Hull) -> bool:
    """Are the simplices much longer than those of evenly spread nodes?"""
    d = hull.nodes.dim
    corners = hull.nodes.lifted[hull.simplices(), :-1] @ _matrix(hull)
    length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).sum()
    return bool(length > LONG * USUAL_LENGTH[d] * len(hull.nodes.sequence) ** (1 - 1 / d))


def _slopes(hull: Hull, points: Floats) -> Floats:
    """A row for each simplex. The steepest, which are slivers at the rim, are cut down to the others' range."""
    corners, slopes = hull.simplices(), np.zeros((len(hull.solid), hull.nodes.dim))
    edges, rises = (np.diff(numbers[corners], axis=1) for numbers in (points, hull.nodes.lifted[:, -1:]))
    found = (np.linalg.pinv(edges) @ rises)[:, :, 0]
    low, high = np.quantile(found, [1 / 64, 63 / 64], axis=0)
    slopes[hull.solid] = (found.clip(low, high) - low) * (SLOPE_SPAN / ((high - low).max() or 1))
    return slopes


@kernel
def _find_containing(mesh: HullMesh, near: int, found: Indices, start: int, stop: int) -> None:
    d, simplex = mesh.lifted.shape[1] - 1, unsigned(near)
    for node in range(start, stop):
        simplex, _ = walk(mesh, d, simplex, unsigned(node), 0, NO_INDEX)
        if is_ghost(mesh, simplex):
            simplex = first_slot(mesh.across[slot_of(mesh, d, simplex, GHOST)])
        found[node] = simplex >> 2


def _containing_simplices(hull: Hull) -> Indices:
    """For each node the number of the solid simplex that holds it, or of one nearby if it lies outside."""
    found = np.empty(len(hull.incident), np.uint32)
    in_shares(_find_containing, len(found), hull.mesh, int(hull.incident.min()), found)
    return found
