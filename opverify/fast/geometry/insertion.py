"""Adding nodes to the lower hull, by the method of Bowyer and Watson.

The simplices whose planes lie strictly above a new node are removed. The node is joined to each face of that cavity.
Which simplices those are cannot be predicted, so they are tested and listed without branches, all sides at once.

Threads share one mesh without locks. Each has a zone, a range of nodes, and replaces only simplices whose corners all
lie in it. A simplex with corners in two zones stays as it is, so no thread reads what another writes. A node whose
insertion would break this rule is deferred.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.simplices import (
    ACROSS,
    GHOST,
    NO_INDEX,
    ROW,
    ROW_BITS,
    HullMesh,
    any_of,
    around_edge,
    corners_of,
    face,
    first_slot,
    has_corner,
    height_sign,
    is_used,
    neighbour_signs,
    slot_of,
    volume_sign,
    within,
)
from opverify.fast.geometry.walking import INSIDE, STOPPED, walk
from opverify.fast.numerics.formulas import formula, least, lowest_bit, where
from opverify.fast.numerics.jit import Flags, Indices, Integers, inlined, kernel, signed, unsigned
from opverify.fast.numerics.predicates import total

DONE, BLOCKED, DEFERRED, SMALL_WORKSPACE, EMPTY_POOL = range(5)
# A pool's entries: its next fresh slot, the end of its fresh slots, the head and length of its list of freed ones,
# how many simplices it was last short of, and the entry of `Storage.labels` that its thread uses for GHOST. It is
# padded so that two threads never write to one cache line, and so are the labels.
FRESH, END, FREED, FREED_COUNT, WANTED, GHOST_LABEL = range(6)
POOL_SIZE = 16
BLOCK_BITS = 6
# The mesh starts with room for this many simplices: the first one and its ghosts. The blocks follow.
FIRST_SIMPLICES = 8
# A zone has an entry for each batch of 2^ENTRY_BITS nodes.
ENTRY_BITS = 7
# The table of a cavity's edges has room for this many corners.
MOST_LABELS = 128


class Storage(NamedTuple):
    """What all threads use besides the mesh."""

    per_block: int
    """The simplices kept for each 2^BLOCK_BITS nodes. Drawing on these first keeps neighbours close in memory."""
    taken: Indices
    """How many of them each block has given out."""
    in_cavity: Flags
    """For each simplex, whether it is part of the current cavity."""
    labels: Indices
    """For each corner of the current cavity: in 2D the new simplex that starts there, and in 3D a small number."""


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    pool: Integers
    cavity: Indices
    """For each simplex of the cavity, the slot by which it was entered. Later, a slot of each new simplex."""
    faces: Indices
    """The slots of the cavity's faces, on the inside."""
    copies: Indices
    """For each face, in a row of ACROSS entries: its corners, and then the slot that faces it from outside."""
    table: Indices
    """In 3D, where each new side finds its neighbour."""


def workspace(pool: Integers, room: int) -> Workspace:
    """For a cavity whose simplices and faces number this many together."""
    sizes = room, room, ACROSS * room, max(MOST_LABELS**2, 3 * room)
    return Workspace(pool, *[np.empty(size, np.uint32) for size in sizes])


@formula
def _is_foreign(node: Any, low: Any, high: Any) -> Any:
    return ~within(node, low, high) & (node != GHOST)


@formula
def _has_foreign_corner(mesh: Any, d: int, simplex: Any, low: Any, high: Any) -> Any:
    return any_of([_is_foreign(corner, low, high) for corner in corners_of(mesh, d, simplex)])


@inlined
def _conflicts(mesh: HullMesh, d: int, simplex: int, node: int) -> Any:
    """Does a node remove this simplex? If it lies in the plane of a ghost's face, the simplex behind that decides."""
    if has_corner(mesh, d, simplex, GHOST):
        slot = slot_of(mesh, d, simplex, GHOST)
        beyond = volume_sign(mesh, d, slot, node)
        if beyond != 0:
            return beyond > 0
        simplex = first_slot(mesh.across[slot])
    return height_sign(mesh, d, simplex, node) < 0


@formula
def _listed_neighbours(mesh: Any, d: int, in_cavity: Any, simplex: Any) -> Any:
    """A bit for each neighbour that is in the cavity already."""
    return total(in_cavity[mesh.across[simplex + k] >> ROW_BITS] << k for k in range(d + 1))


@formula
def _list_sides(
    mesh: Any, d: int, in_cavity: Any, work: Any, simplex: Any, listed: Any, removed: Any, size: Any, faces: Any
) -> tuple[Any, Any]:
    """Add a simplex's newly removed neighbours to the cavity, and its sides towards kept ones to the faces.

    Every side is written to both lists, and only the right one grows. Returns their lengths.
    """
    new, gone = removed & ~listed, removed | listed
    for k, entry in enumerate([mesh.across[simplex + k] for k in range(d + 1)]):
        work.cavity[size], work.faces[faces], in_cavity[entry >> ROW_BITS] = entry, simplex + k, gone >> k & 1
        size, faces = size + (new >> k & 1), faces + (~gone >> k & 1)
    return size, faces


@inlined
def _grow_cavity(mesh: HullMesh, d: int, in_cavity: Flags, work: Workspace, node: int, low: int, high: int) -> Any:
    """Grow the cavity from its first simplex. Returns the outcome, and the numbers of its simplices and its faces."""
    size, faces, done = signed(1), signed(0), signed(0)
    while done < size:
        entry = work.cavity[unsigned(done)]
        if _is_foreign(mesh.corners[entry], low, high):
            return DEFERRED, size, faces
        if size + faces + d + 1 > len(work.cavity):
            return SMALL_WORKSPACE, size, faces
        simplex = first_slot(entry)
        listed = _listed_neighbours(mesh, d, in_cavity, simplex)
        removed, doubtful = neighbour_signs(mesh, d, simplex, node)
        doubtful &= ~listed
        while doubtful:
            k = lowest_bit(doubtful)
            doubtful &= doubtful - 1
            entry = mesh.across[unsigned(simplex + k)]
            is_removed = _conflicts(mesh, d, first_slot(entry), node)
            # A ghost in 2D can have a neighbour in each of two zones, so it must not even be marked.
            if is_removed & _is_foreign(mesh.corners[entry], low, high):
                return DEFERRED, size, faces
            removed |= is_removed << k
        size, faces = _list_sides(mesh, d, in_cavity, work, simplex, listed, removed, size, faces)
        done += 1
    return DONE, size, faces


@inlined
def _take(mesh: HullMesh, storage: Storage, pool: Integers, node: int) -> Any:
    """An unused simplex: a freed one, or else a fresh one from the node's block or from the pool."""
    if pool[FREED_COUNT] == 0:
        return _fresh(storage, pool, node)
    simplex = pool[FREED]
    pool[FREED], pool[FREED_COUNT] = mesh.across[simplex], pool[FREED_COUNT] - 1
    return simplex


@formula
def _fresh(storage: Any, pool: Any, node: Any) -> Any:
    block = node >> BLOCK_BITS
    taken, pooled = storage.taken[block], pool[FRESH]
    is_left = taken < storage.per_block
    storage.taken[block], pool[FRESH] = taken + is_left, pooled + ROW * ~is_left
    return where(is_left, ROW * (FIRST_SIMPLICES + block * storage.per_block + taken), pooled)


@formula
def _release(mesh: Any, pool: Any, simplex: Any) -> None:
    mesh.corners[simplex], mesh.corners[simplex + 1], mesh.across[simplex] = 0, 0, pool[FREED]
    pool[FREED], pool[FREED_COUNT] = simplex, pool[FREED_COUNT] + 1


@formula
def _copy_face(mesh: Any, d: int, work: Any, f: Any) -> None:
    slot = work.faces[f]
    for k, entry in enumerate([*face(mesh, d, slot), mesh.across[slot]]):
        work.copies[ACROSS * f + k] = entry


@formula
def _label(mesh: Any, storage: Any, slot: Any, label: Any, ghost: Any) -> None:
    storage.labels[least(mesh.corners[slot], ghost)] = label


@formula
def _raise_simplex(mesh: Any, d: int, work: Any, f: Any, node: Any) -> None:
    """Make simplex `cavity[f]` join a node to face f."""
    simplex, (*corners, outside) = first_slot(work.cavity[f]), work.copies.row(f, ACROSS)[: d + 1]
    for k, corner in enumerate([*corners, node]):
        mesh.corners[simplex + k] = corner
    mesh.across[simplex + d], mesh.across[outside] = outside, simplex + d


def _label_places(d: int, work: Any, f: Any, ghost: Any) -> list[Any]:
    return [least(corner, ghost) for corner in work.copies.row(f, ACROSS)[:d]]


@formula
def _post(d: int, storage: Any, work: Any, f: Any, width: Any, ghost: Any) -> None:
    """Note a new simplex where its new neighbours will look: in 2D at a corner, in 3D at the labels of each edge."""
    simplex, places = first_slot(work.cavity[f]), _label_places(d, work, f, ghost)
    if d == 2:
        storage.labels[places[0]] = simplex
        return
    labels = [storage.labels[place] for place in places]
    for k in range(d):
        work.table[width * labels[k - 2] + labels[k - 1]] = simplex + k


@formula
def _join(mesh: Any, d: int, storage: Any, work: Any, f: Any, width: Any, ghost: Any) -> None:
    """Give a new simplex its new neighbours, once all are posted."""
    simplex, labels = first_slot(work.cavity[f]), [storage.labels[at] for at in _label_places(d, work, f, ghost)]
    if d == 2:
        mesh.across[simplex], mesh.across[labels[1] + 1] = labels[1] + 1, simplex
        return
    for k, entry in enumerate([work.table[width * labels[k - 1] + labels[k - 2]] for k in range(d)]):
        mesh.across[simplex + k] = entry


@inlined
def _list_next_faces(mesh: HullMesh, in_cavity: Flags, work: Workspace, faces: int) -> None:
    """In 3D, for a cavity with too many corners to label: turn about each edge of each face, until the next face.

    The table gets the place in `copies` of that face's corner off the edge.
    """
    for f in range(faces):
        mesh.across[work.copies[ACROSS * f + 3]] = ACROSS * f
    for side in range(3 * faces):
        inside, corner = work.faces[side // 3], work.copies[ACROSS * (side // 3) + side % 3]
        slot, third = slot_of(mesh, 3, first_slot(inside), corner), signed(mesh.corners[inside])
        while in_cavity[mesh.across[slot] >> ROW_BITS]:
            slot, third = around_edge(mesh, slot, third)
        row = mesh.across[mesh.across[slot]]
        work.table[side] = row + (work.copies[row + 1] == third) + 2 * (work.copies[row + 2] == third)


@inlined
def _unmark(in_cavity: Flags, work: Workspace, size: int) -> None:
    for k in range(size):
        in_cavity[work.cavity[k] >> ROW_BITS] = False


@inlined
def _fill(mesh: HullMesh, d: int, storage: Storage, work: Workspace, node: int, size: int, faces: int) -> None:
    """Replace the cavity by a simplex from each of its faces to the node."""
    ghost, width = work.pool[GHOST_LABEL], size + d
    is_labelled = d == 2 or width <= MOST_LABELS
    for f in range(faces):
        _copy_face(mesh, d, work, f)
    if not is_labelled:
        _list_next_faces(mesh, storage.in_cavity, work, faces)
    # Each corner of the cavity belongs to its first simplex, or is the far corner of a later one.
    for k in range(width if d == 3 else 0):
        _label(mesh, storage, work.cavity[unsigned(k - d)] if k > d else work.cavity[0] + k, k, ghost)
    _unmark(storage.in_cavity, work, size)
    for k in range(faces, size):
        _release(mesh, work.pool, first_slot(work.cavity[k]))
    for f in range(faces):
        if f >= size:
            work.cavity[f] = _take(mesh, storage, work.pool, node)
        _raise_simplex(mesh, d, work, f, node)
        if is_labelled:
            _post(d, storage, work, f, width, ghost)
    for f in range(faces if is_labelled else 0):
        _join(mesh, d, storage, work, f, width, ghost)
    for side in range(0 if is_labelled else 3 * faces):
        other, k = divmod(signed(work.table[side]), ACROSS)
        mesh.across[first_slot(work.cavity[side // 3]) + side % 3] = first_slot(work.cavity[other]) + k


@inlined
def _insert(
    mesh: HullMesh, d: int, storage: Storage, work: Workspace, start: int, node: int, low: int, high: int
) -> Any:
    """Insert a node, unless it lies on or above the hull. Returns the outcome, and a simplex near the node."""
    end, near, _ = walk(mesh, d, start, node, low, high, True)
    if end == STOPPED:
        return BLOCKED, near
    if end == INSIDE and height_sign(mesh, d, near, node) >= 0:
        return DONE, near
    if _has_foreign_corner(mesh, d, near, low, high):
        return DEFERRED, near
    pool = work.pool
    work.cavity[0], storage.in_cavity[unsigned(near >> ROW_BITS)] = near, True
    outcome, size, faces = _grow_cavity(mesh, d, storage.in_cavity, work, node, low, high)
    if outcome == DONE and faces - size > pool[FREED_COUNT] + (pool[END] - pool[FRESH]) // ROW:
        outcome, pool[WANTED] = EMPTY_POOL, faces - size
    if outcome != DONE:
        _unmark(storage.in_cavity, work, size)
        return outcome, near
    _fill(mesh, d, storage, work, node, size, faces)
    return DONE, first_slot(work.cavity[unsigned(faces - 1)])


@inlined
def _restart(mesh: HullMesh, entries: Indices, batch: int, near: int) -> Any:
    """Where to walk from after a walk was blocked: the first of this batch's entries that is still in use."""
    for k in range(batch, min(batch + 2, len(entries))):
        if entries[k] != NO_INDEX and is_used(mesh, entries[k]):
            return signed(entries[k])
    return near


def _inserter(d: int) -> Any:
    def insert_nodes(
        mesh: HullMesh,
        storage: Storage,
        work: Workspace,
        near: int,
        entries: Indices,
        nodes: Indices,
        low: int,
        high: int,
    ) -> tuple[int, int, int]:
        """Insert nodes of one zone, and move those that are left to the front of `nodes`.

        Returns how many are left, a simplex in use, and a bit for each outcome that occurred.
        """
        left, outcomes, outcome = 0, 0, BLOCKED
        for k in range(len(nodes)):
            if outcome == BLOCKED:
                near = _restart(mesh, entries, k >> ENTRY_BITS, near)
            if outcome != EMPTY_POOL:
                outcome, near = _insert(mesh, d, storage, work, near, nodes[k], low, high)
            outcomes |= 1 << outcome
            if outcome != DONE:
                nodes[left] = nodes[k]
                left += 1
        return left, near, outcomes

    return kernel(insert_nodes, d)


INSERT_NODES = {d: _inserter(d) for d in (2, 3)}
