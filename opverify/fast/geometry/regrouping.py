"""A second order of the nodes, for values whose simplices are long, as a cone's or an anisotropic bowl's are.

Neighbours in space are then many simplices apart, and the walk from one to the next is most of the work. Nodes with
about the same slope are few simplices apart. So the curve is drawn again, through the points moved by their slopes.
A sample's hull gives those. Only the time depends on any of this.
"""

from dataclasses import replace

import numpy as np

from opverify.errors import InvalidNodes
from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import bounding_box, curve_order, insertion_rounds, unit_frame
from opverify.fast.geometry.simplices import GHOST, NOBODY, Mesh, first_slot, is_ghost, slot_of, walk
from opverify.fast.numerics.jit import Floats, Indices, kernel, unsigned
from opverify.fast.numerics.threads import in_shares

FEWEST_NODES = 16384
# The length of simplices is judged on about this many nodes, and the slopes are taken from one node in so many.
PROBE, THINNING = 256, 64
# The probe's simplices count as long if their edges add up to this many times those of evenly spread ones.
LONG = 1.6
# What the latter's add up to, over n^(1 − 1/d), for n nodes in the unit box.
USUAL_LENGTH = {2: 7.4, 3: 35.0}
# The slopes span this many times the width of the domain.
PULL = 32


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
    moved = points + _slopes(hull, points)[_holders(hull)]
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
    sample = hull.nodes.lifted[hull.nodes.sequence, :-1].copy()
    return unit_frame(sample, *bounding_box(sample))[:-1]


def _is_long(hull: Hull) -> bool:
    d, corners = hull.nodes.dim, hull.nodes.lifted[hull.simplices(), :-1] @ _matrix(hull)
    length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).sum()
    return bool(length > LONG * USUAL_LENGTH[d] * len(hull.nodes.sequence) ** (1 - 1 / d))


def _slopes(hull: Hull, points: Floats) -> Floats:
    """A row for each simplex. The steepest, which are slivers at the rim, are cut down to the others' range."""
    corners, slopes = hull.simplices(), np.zeros((len(hull.solid), hull.nodes.dim))
    edges, rises = (np.diff(numbers[corners], axis=1) for numbers in (points, hull.nodes.lifted[:, -1:]))
    found = (np.linalg.pinv(edges) @ rises)[:, :, 0]
    low, high = np.quantile(found, [1 / 64, 63 / 64], axis=0)
    slopes[hull.solid] = (found.clip(low, high) - low) * (PULL / ((high - low).max() or 1))
    return slopes


@kernel
def _find_holders(mesh: Mesh, near: int, found: Indices, start: int, stop: int) -> None:
    d, simplex = mesh.lifted.shape[1] - 1, unsigned(near)
    for node in range(start, stop):
        simplex, _ = walk(mesh, d, simplex, unsigned(node), 0, NOBODY)
        if is_ghost(mesh, simplex):
            simplex = first_slot(mesh.across[slot_of(mesh, d, simplex, GHOST)])
        found[node] = simplex >> 2


def _holders(hull: Hull) -> Indices:
    """For each node the number of the solid simplex that holds it, or of one nearby if it lies outside."""
    found = np.empty(len(hull.home), np.uint32)
    in_shares(_find_holders, len(found), hull.mesh, int(hull.home.min()), found)
    return found
