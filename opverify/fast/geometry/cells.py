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
from opverify.fast.geometry.hull import GROUP, Hull, Subdomain
from opverify.fast.geometry.planes import fit_planes, inverse_volumes, plane_width, prefetch_plane, times_heights
from opverify.fast.geometry.simplices import (
    ROW,
    HullMesh,
    any_of,
    around_edge,
    first_slot,
    has_corner,
    is_used,
    slot_of,
)
from opverify.fast.numerics.formulas import LANES, formula, least, lowest_bit, packed, where
from opverify.fast.numerics.jit import (
    Flags,
    Floats,
    FloatTable,
    IndexTable,
    Indices,
    Integers,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.numerics.threads import each

NO_NODES, NO_TERMS = np.empty(0, np.uint32), np.empty(0)


class Cells(NamedTuple):
    measures: Floats
    """Zero at boundary nodes, and not finite where a term left the range of doubles."""
    ends: IndexTable
    """The two nodes of each edge that has an interior end."""
    weights: Floats
    planes: FloatTable
    """A row for each simplex. They last until the cells of the same nodes are found again."""
    owned: Integers
    """For each group of simplices, a bit for each of those edges that it owns."""


@formula
def _is_any_used(mesh: Any, first: Any) -> Any:
    return any_of([is_used(mesh, ROW * (first + lane)) for lane in range(LANES)])


def _queue_walk(mesh: Any, d: int, planes: Any, queue: Any, place: Any, walk: list[Any]) -> None:
    """Queue a walk, and start to load the simplex that it goes to next."""
    ahead = mesh.across[walk[0]]
    queue.set_row(place, walk)
    mesh.corners.prefetch(ahead)
    prefetch_plane(d, planes, ahead)


@formula
def _queue_edge(mesh: Any, d: int, found: Any, queue: Any, place: Any, row: Any, group: Any, bit: Any) -> None:
    """List an edge in a row of the cells, and start the walk around it that adds up its weight."""
    a, b, first, second = edge_slots(d, group, bit)
    found.ends.set_row(row, [mesh.corners[a], mesh.corners[b]])
    found.weights[row] = 0.0
    prefetch_plane(d, found.planes, first)
    _queue_walk(mesh, d, found.planes, queue, place, [first, mesh.corners[second], first, row])


@formula
def _skip_step(mesh: Any, planes: Any, queue: Any, place: Any) -> None:
    """In 3D the first side that a walk crosses gives no triangle, since the fan's apex lies on it."""
    slot, third, first, row = queue.row(place, WALK)
    _queue_walk(mesh, 3, planes, queue, place, [*around_edge(mesh, slot, third), first, row])


@formula
def _weigh_on(mesh: Any, d: int, found: Any, queue: Any, place: Any, count: Any, kept: Any) -> Any:
    """Add a term to the weights of four such walks, and take them one step on. Returns how many are kept."""
    walks = [queue.row(least(place + lane, count - 1), WALK) for lane in range(LANES)]
    slots, thirds, firsts, rows = zip(*walks, strict=True)
    entries = [mesh.across[slot] for slot in slots]
    far = [mesh.corners[entry] for entry in entries]
    terms = times_heights(mesh, d, found.planes, inverse_volumes(d, found.planes, entries), slots, far)
    if d == 3:
        terms = times_heights(mesh, d, found.planes, terms, firsts, thirds) / 2
    for lane in range(LANES):
        is_real = place + lane < count
        found.weights[rows[lane]] += where(is_real, terms[lane], 0.0)
        if d == 3:
            slot = slot_of(mesh, d, first_slot(entries[lane]), thirds[lane])
            _queue_walk(mesh, d, found.planes, queue, kept, [slot, far[lane], firsts[lane], rows[lane]])
            kept = kept + (is_real & (far[lane] != mesh.corners[firsts[lane]]))
    return kept


@formula
def _pyramids(mesh: Any, d: int, interior: Any, incident: Any, found: Any, row: Any, last: Any) -> list[Any]:
    """For both ends of an edge and of the next, the volume between a corner of its cell and that edge's facet."""
    apexes, neighbours, weights = [], [], []
    for edge in (row, least(row + 1, last)):
        ends = found.ends.row(edge, 2)
        for node, neighbour in (ends, ends[::-1]):
            has_volume = (interior[node] == 1) & ~has_corner(mesh, d, incident[node], neighbour)
            apexes.append(incident[node])
            neighbours.append(neighbour)
            weights.append(where(has_volume, found.weights[edge], 0.0))
    volumes = times_heights(mesh, d, found.planes, packed(weights), apexes, neighbours) * (1 / d)
    return [volumes[lane] for lane in range(LANES)]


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
        _skip_step(mesh, found.planes, queue, place)
    return group, added


@inlined
def _weigh_queued(mesh: HullMesh, d: int, found: Cells, queue: IndexTable, queued: int) -> Any:
    """Add one term to each queued edge's weight. Returns how many have more."""
    kept = signed(0)
    for place in range(0, queued, LANES):
        kept = _weigh_on(mesh, d, found, queue, place, queued, kept)
    return kept


def _kernels(d: int) -> tuple[Any, Any]:
    def prepare_simplices(
        mesh: HullMesh,
        interior: Flags,
        reach: float,
        planes: FloatTable,
        owned: Integers,
        queue: IndexTable,
        subdomain: Subdomain,
    ) -> int:
        """Fit each simplex's plane, and assign each edge to one simplex. Returns how many edges these own."""
        start, stop, _, _ = subdomain
        for first in range(start, stop, LANES):
            if _is_any_used(mesh, first):
                fit_planes(mesh, d, planes, first, reach)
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
            # The queue keeps its order, so the edges before its first are done. Their planes are still in the cache.
            weighed = signed(queue[0, WALK - 1]) if queued else listed
            for row in range(summed, weighed, 2):
                volumes = _pyramids(mesh, d, interior, incident, found, row, weighed - 1)
                for k in range(LANES):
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


def cells(hull: Hull, reach: float, *, keeps_edges: bool = True) -> Cells:
    """The measures and edge weights of a hull. No interior node may be on its rim, and no entry beyond `reach`.

    Unless it `keeps_edges`, the ends and weights may be left empty, which saves a seventh of the memory.
    """
    nodes, mesh, incident, subdomains = hull.nodes, hull.mesh, hull.incident, hull.subdomains
    interior, count = nodes.interior, len(hull.mesh.corners) // ROW
    prepare_simplices, weigh_edges = KERNELS[nodes.dim]
    planes, owned = nodes.scratch(count, plane_width(nodes.dim)), np.empty(count // GROUP, np.int64)
    measures = np.zeros(len(incident))
    if len(subdomains) == 1:  # Handing out tasks would take as long as a small mesh does.
        queue = np.empty(QUEUE, np.uint32)
        edges = prepare_simplices(mesh, interior, reach, planes, owned, queue, subdomains[0])
        found = Cells(measures, *_edge_arrays(edges), planes, owned)
        weigh_edges(mesh, interior, incident, found, queue, 0, NO_NODES, NO_TERMS, subdomains[0])
        return found

    def prepare(subdomain: Subdomain) -> Any:
        return prepare_simplices(mesh, interior, reach, planes, owned, np.empty(QUEUE, np.uint32), subdomain)

    sizes = each(prepare, subdomains)
    rows = list(accumulate(sizes, initial=0))
    found = Cells(measures, *_edge_arrays(rows[-1] if keeps_edges else 0), planes, owned)

    def weigh(k: int) -> tuple[Indices, Floats]:
        own, row = (found, rows[k]) if keeps_edges else (Cells(measures, *_edge_arrays(sizes[k]), planes, owned), 0)
        queue = np.empty(QUEUE, np.uint32)
        deferred, pyramids = np.empty(2 * sizes[k], np.uint32), np.empty(2 * sizes[k])
        count = weigh_edges(mesh, interior, incident, own, queue, row, deferred, pyramids, subdomains[k])
        return deferred[:count].copy(), pyramids[:count].copy()

    for deferred, pyramids in each(weigh, range(len(subdomains))):
        with np.errstate(all="ignore"):
            np.add.at(found.measures, deferred, pyramids)
    return found
