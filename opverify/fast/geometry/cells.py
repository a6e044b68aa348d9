"""The cells' measures and the weights of their facets, as sums of terms that are never negative.

The slopes on the two sides of a face differ by its normal times a jump: the height of one simplex's far corner above
the other's plane, over its volume. An edge's weight, its facet's area over its length, is that jump in 2D. In 3D the
facet is a fan of triangles, each half of a jump times a height. A cell is a fan of pyramids, each a weight times a
height over d. Nothing cancels, so small relative errors in the heights give a small relative error in the measure.

The walks around edges that add up the weights are queued, as in `edges`.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.edges import QUEUE, QUEUED, WALK, assign_edges, edge_slots
from opverify.fast.geometry.heights import inverse_volumes, store_inverse_volumes, times_heights
from opverify.fast.geometry.hull import GROUP, Hull, Subdomain
from opverify.fast.geometry.simplices import ROW, ROW_BITS, HullMesh, around_edge, first_slot, has_corner, slot_of
from opverify.fast.numerics.formulas import formula, least, lowest_bit, packed, where
from opverify.fast.numerics.jit import Flags, Floats, IndexTable, Indices, Integers, inlined, kernel, signed, unsigned
from opverify.fast.numerics.threads import each

# After its slot and corner, a walk has the slot that it began at, its edge's row, and the corner that it began with.
EDGE_ROW = 3
NO_NODES, NO_TERMS = np.empty(0, np.uint32), np.empty(0)


class Cells(NamedTuple):
    measures: Floats
    """Zero at boundary nodes, and not finite where a term left the range of doubles."""
    ends: IndexTable
    """The two nodes of each edge that has an interior end."""
    weights: Floats
    inverses: Floats
    """For each simplex, one over d! times its volume."""
    owned: Integers
    """For each group of simplices, a bit for each of those edges that it owns."""


def _queue_walk(mesh: Any, inverses: Any, queue: Any, place: Any, walk: list[Any]) -> None:
    """Queue a walk, and start to load the simplex that it goes to next."""
    ahead = mesh.across[walk[0]]
    queue.set_row(place, walk)
    mesh.corners.prefetch(ahead)
    inverses.prefetch(ahead >> ROW_BITS)


@formula
def _queue_edge(mesh: Any, d: int, found: Any, queue: Any, place: Any, row: Any, group: Any, bit: Any) -> None:
    """List an edge in a row of the cells, and start the walk around it that adds up its weight."""
    a, b, first, second = edge_slots(d, group, bit)
    found.ends.set_row(row, [mesh.corners[a], mesh.corners[b]])
    found.weights[row] = 0.0
    _queue_walk(mesh, found.inverses, queue, place, [first, mesh.corners[second], first, row, mesh.corners[second]])


@formula
def _skip_step(mesh: Any, inverses: Any, queue: Any, place: Any) -> None:
    """In 3D the first side that a walk crosses gives no triangle, since the fan's apex lies on it."""
    slot, third, *rest = queue.row(place, WALK)
    _queue_walk(mesh, inverses, queue, place, [*around_edge(mesh, slot, third), *rest])


@formula
def _weigh_on(mesh: Any, d: int, found: Any, queue: Any, place: Any, count: Any, kept: Any) -> Any:
    """Add a term to the weights of a GROUP of such walks, and take them one step on. Returns how many are kept."""
    walks = [queue.row(least(place + lane, count - 1), WALK) for lane in range(GROUP)]
    slots, thirds, firsts, rows, seconds = zip(*walks, strict=True)
    entries = [mesh.across[slot] for slot in slots]
    near, far = ([mesh.corners[slot] for slot in sides] for sides in (slots, entries))
    face = [*zip(*(found.ends.row(row, 2) for row in rows), strict=True), thirds][:d]
    heights: list[Any] = [([near, far], inverse_volumes(found.inverses, slots))]
    if d == 3:
        heights.append(([[mesh.corners[first] for first in firsts], seconds], inverse_volumes(found.inverses, firsts)))
    terms = times_heights(mesh, d, inverse_volumes(found.inverses, entries), face, *heights) / (d - 1)
    for lane in range(GROUP):
        is_real = place + lane < count
        found.weights[rows[lane]] += where(is_real, terms[lane], 0.0)
        if d == 3:
            slot = slot_of(mesh, d, first_slot(entries[lane]), thirds[lane])
            _queue_walk(mesh, found.inverses, queue, kept, [slot, far[lane], *walks[lane][2:]])
            kept = kept + (is_real & (far[lane] != mesh.corners[firsts[lane]]))
    return kept


@formula
def _pyramids(mesh: Any, d: int, interior: Any, incident: Any, found: Any, row: Any, last: Any) -> list[Any]:
    """For both ends of GROUP / 2 edges, the volume between a corner of the end's cell and the edge's facet."""
    apexes, neighbours, weights = [], [], []
    for edge in (least(row + k, last) for k in range(GROUP // 2)):
        ends = found.ends.row(edge, 2)
        for node, neighbour in (ends, ends[::-1]):
            has_volume = (interior[node] == 1) & ~has_corner(mesh, d, incident[node], neighbour)
            apexes.append(incident[node])
            neighbours.append(neighbour)
            weights.append(where(has_volume, found.weights[edge], 0.0))
    corners = [[mesh.corners[apex + k] for apex in apexes] for k in range(d + 1)]
    height = [neighbours], inverse_volumes(found.inverses, apexes)
    volumes = times_heights(mesh, d, packed(weights), corners, height) * (1 / d)
    return [volumes[lane] for lane in range(GROUP)]


@inlined
def _refill(
    mesh: HullMesh, d: int, found: Cells, queue: IndexTable, queued: int, row: int, group: int, stop: int
) -> Any:
    """List and queue the edges of groups, from a row on, to fill the queue. Returns the next group, and how many."""
    added = signed(0)
    while group < stop and queued + added < QUEUED:
        owned = found.owned[group]
        while owned:
            _queue_edge(mesh, d, found, queue, queued + added, row + added, group, lowest_bit(owned))
            owned, added = owned & (owned - 1), added + 1
        group += 1
    for place in range(queued, queued + added if d == 3 else 0):
        _skip_step(mesh, found.inverses, queue, place)
    return group, added


@inlined
def _weigh_queued(mesh: HullMesh, d: int, found: Cells, queue: IndexTable, queued: int) -> Any:
    """Add one term to each queued edge's weight. Returns how many have more."""
    kept = signed(0)
    for place in range(0, queued, GROUP):
        kept = _weigh_on(mesh, d, found, queue, place, queued, kept)
    return kept


def _kernels(d: int) -> tuple[Any, Any]:
    def prepare_simplices(
        mesh: HullMesh,
        interior: Flags,
        inverses: Floats,
        owned: Integers,
        queue: IndexTable,
        subdomain: Subdomain,
    ) -> int:
        """Find each simplex's volume, and assign each edge to one simplex. Returns how many edges these own."""
        start, stop, _, _ = subdomain
        for group in range(start // GROUP, stop // GROUP):
            store_inverse_volumes(mesh, d, group, inverses)
        return assign_edges(mesh, d, interior, owned, queue, start // GROUP, stop // GROUP)

    def weigh_edges(
        mesh: HullMesh,
        interior: Flags,
        incident: Indices,
        found: Cells,
        queue: IndexTable,
        first_row: int,
        deferred: Indices,
        pyramids: Floats,
        subdomain: Subdomain,
    ) -> int:
        """List a subdomain's edges and weights from a row on, and add up its measures.

        A pyramid at another subdomain's node goes to `deferred` and `pyramids`. Returns how many do.
        """
        start, stop, low, high = subdomain
        group, last_group = start // GROUP, stop // GROUP
        listed = summed = first_row
        queued, count = signed(0), 0
        while group < last_group or queued:
            group, added = _refill(mesh, d, found, queue, queued, listed, group, last_group)
            listed, queued = listed + added, _weigh_queued(mesh, d, found, queue, queued + added)
            # The queue keeps its order, so the edges before its first are done. Their simplices are still in the cache.
            weighed = signed(queue[0, EDGE_ROW]) if queued else listed
            for row in range(summed, weighed, GROUP // 2):
                volumes = _pyramids(mesh, d, interior, incident, found, row, weighed - 1)
                for k in range(GROUP):
                    if row + k // 2 < weighed:
                        node = found.ends[unsigned(row + k // 2), k % 2]
                        if low <= node < high:
                            found.measures[node] += volumes[k]
                        else:
                            deferred[count], pyramids[count] = node, volumes[k]
                            count += 1
            summed = weighed
        return count

    return kernel(prepare_simplices, d), kernel(weigh_edges, d)


KERNELS = {d: _kernels(d) for d in (2, 3)}


def _edge_arrays(count: int) -> tuple[IndexTable, Floats]:
    return np.empty((count, 2), np.uint32), np.empty(count)


def cells(hull: Hull, *, keeps_edges: bool = True) -> Cells:
    """The measures and edge weights of a hull. No interior node may be on its rim.

    Unless it `keeps_edges`, the ends and weights may be left empty, which saves about a fifth of the memory.
    """
    nodes, mesh, incident, subdomains = hull.nodes, hull.mesh, hull.incident, hull.subdomains
    interior, count = nodes.interior, len(hull.mesh.corners) // ROW
    prepare_simplices, weigh_edges = KERNELS[nodes.dim]
    inverses, owned = np.empty(count), np.empty(count // GROUP, np.int64)
    measures = np.zeros(len(incident))
    if len(subdomains) == 1:  # Handing out tasks would take as long as a small mesh does.
        queue = np.empty(QUEUE, np.uint32)
        edges = prepare_simplices(mesh, interior, inverses, owned, queue, subdomains[0])
        found = Cells(measures, *_edge_arrays(edges), inverses, owned)
        weigh_edges(mesh, interior, incident, found, queue, 0, NO_NODES, NO_TERMS, subdomains[0])
        return found

    def prepare(subdomain: Subdomain) -> Any:
        return prepare_simplices(mesh, interior, inverses, owned, np.empty(QUEUE, np.uint32), subdomain)

    sizes = each(prepare, subdomains)
    rows = list(accumulate(sizes, initial=0))
    found = Cells(measures, *_edge_arrays(rows[-1] if keeps_edges else 0), inverses, owned)

    def weigh(k: int) -> tuple[Indices, Floats]:
        own, row = (found, rows[k]) if keeps_edges else (Cells(measures, *_edge_arrays(sizes[k]), inverses, owned), 0)
        queue = np.empty(QUEUE, np.uint32)
        deferred, pyramids = np.empty(2 * sizes[k], np.uint32), np.empty(2 * sizes[k])
        count = weigh_edges(mesh, interior, incident, own, queue, row, deferred, pyramids, subdomains[k])
        return deferred[:count].copy(), pyramids[:count].copy()

    for deferred, pyramids in each(weigh, range(len(subdomains))):
        with np.errstate(all="ignore"):
            np.add.at(found.measures, deferred, pyramids)
    return found
