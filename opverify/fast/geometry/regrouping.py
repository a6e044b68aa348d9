"""Reordering the nodes when the mesh has long, thin simplices, as that of a cone or a ridge has.

Nodes that are close in space are then many simplices apart, and walking from one to the next is most of the work. Nodes
with about the same slope are few simplices apart. So each point is moved by its slope, estimated from the hull of a
sample, and the moved points are sorted along the Hilbert curve. This changes the running time and no result.
"""

from dataclasses import replace

import numpy as np

from opverify.fast.geometry.hull import Hull, sample_hull
from opverify.fast.geometry.location import locate
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import cube_around, refined_order, sorted_keys, whitening
from opverify.fast.geometry.simplices import GHOST, ROW_BITS
from opverify.fast.geometry.slopes import slopes
from opverify.fast.numerics.jit import FloatTable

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
    if len(nodes.sequence) < FEWEST_NODES or nodes.follows_values:
        return nodes
    probe = sample_hull(nodes, PROBE)
    if probe is None or nodes.reach > 1:
        return nodes
    matrix = _to_unit_box(probe)
    hull = _is_long(probe, matrix) and sample_hull(nodes, len(nodes.sequence) // THINNING)
    if not hull:
        return nodes
    simplices = locate(hull, np.ones(len(nodes.order), np.bool_)).simplices >> ROW_BITS
    moved = _shifts(hull, matrix).take(simplices, axis=0)
    moved += np.einsum("ij,jk->ik", nodes.lifted[:, :-1], matrix)
    order, _ = refined_order(moved, sorted_keys(moved, cube_around(moved)))
    chosen = np.zeros(len(order), np.bool_)
    chosen[nodes.sequence] = True
    lifted = nodes.lifted.take(order, axis=0)
    return replace(nodes, lifted=lifted, interior=nodes.interior[order], order=nodes.order[order]).only(chosen[order])


def _to_unit_box(hull: Hull) -> FloatTable:
    """A matrix that spreads the hull's nodes as widely in each direction as they would be in the unit box."""
    sample = hull.nodes.lifted[hull.nodes.sequence, :-1]
    return np.asarray(whitening(sample - sample.mean(axis=0)) * (len(sample) / 12) ** 0.5)


def _is_long(hull: Hull, matrix: FloatTable) -> bool:
    """Are the simplices much longer than those of evenly spread nodes?"""
    d, corners = hull.nodes.dim, hull.nodes.lifted[hull.simplices(), :-1] @ matrix
    length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).sum()
    return bool(length > LONG * USUAL_LENGTH[d] * len(hull.nodes.sequence) ** (1 - 1 / d))


def _shifts(hull: Hull, matrix: FloatTable) -> FloatTable:
    """A multiple of the slope for each simplex. The steepest, on slivers at the rim, are cut down to the rest."""
    solid = hull.solid
    with np.errstate(all="ignore"):
        found = np.nan_to_num(slopes(hull)[solid] @ np.linalg.pinv(matrix).T, posinf=0, neginf=0)
    low, high = np.quantile(found, [1 / 64, 63 / 64], axis=0)
    shifts = np.zeros((len(solid), hull.nodes.dim))
    shifts[solid] = (found.clip(low, high) - low) * (SLOPE_SPAN / ((high - low).max() or 1))
    ghosts = np.flatnonzero(hull.mesh.corners == GHOST)
    shifts[ghosts >> ROW_BITS] = shifts[hull.mesh.across[ghosts] >> ROW_BITS]
    return shifts
