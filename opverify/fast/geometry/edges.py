"""Giving each edge of the mesh to one simplex, the first around it, so that it is visited once.

The edges of a GROUP of simplices are the bits of one word: a byte for each simplex, and in that a bit for each edge.

In 3D this takes a walk around the edge. Nothing predicts how long a walk is, so many are kept in a queue, and each pass
over it takes them all one step on and drops those that have ended, without a branch. Meanwhile the simplices that they
go to next are fetched from memory.
"""

from typing import Any

from opverify.fast.geometry.hull import GROUP, GROUP_BITS
from opverify.fast.geometry.simplices import (
    ROW,
    ROW_BITS,
    HullMesh,
    around_edge,
    corners_of,
    first_slot,
    is_solid,
    look_up,
)
from opverify.fast.numerics.formulas import bit_count, formula, least, lowest_bit
from opverify.fast.numerics.jit import Flags, IndexTable, Integers, inlined, signed
from opverify.fast.numerics.predicates import total

# EDGES[d][e]: the corners at the ends of a simplex's edge e, and then its other corners.
EDGES = {
    2: [[1, 2, 0, 0], [2, 0, 1, 1], [0, 1, 2, 2]],
    3: [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]],
}
# A walk is a row of a queue. It begins with a slot, and the corner of that slot's side that is off the edge. For a
# search its simplex and its edge's bit follow; those that `cells` queues are wider.
SEARCH, WALK = 4, 5
# A queue is filled to this many walks, and has room for one more group's.
QUEUED = 192
QUEUE = (QUEUED + 8 * GROUP, WALK)


@formula
def edge_slots(d: int, group: Any, bit: Any) -> list[Any]:
    """The slots of the edge that a bit of a group's word stands for, as in EDGES."""
    simplex = ROW * (GROUP * group + (bit >> 3))
    return [simplex + k for k in look_up(EDGES[d], bit & 7)]


@formula
def _candidate_edges(mesh: Any, d: int, interior: Any, simplex: Any) -> Any:
    """A bit for each edge of a simplex that has an interior end, and lies on no earlier neighbour."""
    last, is_in_use = interior.shape[0] - 1, is_solid(mesh, d, simplex)
    inner = [interior[least(corner, last)] & is_in_use for corner in corners_of(mesh, d, simplex)]
    later = [mesh.across[simplex + k] > simplex for k in range(d + 1)]
    return total(((inner[a] | inner[b]) & later[p] & later[q]) << edge for edge, (a, b, p, q) in enumerate(EDGES[d]))


@formula
def _queue_search(mesh: Any, queue: Any, place: Any, group: Any, bit: Any) -> None:
    """In 3D, start a walk around an edge that looks for an earlier simplex."""
    _, _, first, second = edge_slots(3, group, bit)
    queue.set_row(place, [first, mesh.corners[second], first_slot(first), bit])
    mesh.corners.prefetch(mesh.across[first])


@formula
def _search_on(mesh: Any, owned: Any, queue: Any, place: Any, kept: Any) -> Any:
    """Take such a walk one step on. One that comes back to its simplex gives it the edge. Returns how many are kept."""
    slot, third, simplex, bit = queue.row(place, SEARCH)
    slot, third = around_edge(mesh, slot, third)
    ahead = mesh.across[slot]
    owned[simplex >> ROW_BITS + GROUP_BITS] |= (first_slot(ahead) == simplex) << bit
    queue.set_row(kept, [slot, third, simplex, bit])
    mesh.corners.prefetch(ahead)
    return kept + (first_slot(ahead) > simplex)


@inlined
def assign_edges(
    mesh: HullMesh, d: int, interior: Flags, owned: Integers, queue: IndexTable, start: int, stop: int
) -> int:
    """Set the bits of the edges with an interior end that these groups own. Returns how many there are."""
    group, queued = start, signed(0)
    while group < stop or queued:
        while group < stop and queued < QUEUED:
            candidates = 0
            for k in range(GROUP):
                candidates |= _candidate_edges(mesh, d, interior, ROW * (GROUP * group + k)) << 8 * k
            owned[group] = candidates if d == 2 else 0
            while candidates and d == 3:
                _queue_search(mesh, queue, queued, group, lowest_bit(candidates))
                candidates, queued = candidates & (candidates - 1), queued + 1
            group += 1
        kept = signed(0)
        for place in range(queued):
            kept = _search_on(mesh, owned, queue, place, kept)
        queued = kept
    count = 0
    for group in range(start, stop):
        count += bit_count(owned[group])
    return count
