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
    """For each simplex of the cavity, the slot by which it was entered."""
    faces: Indices
    """The slots of the cavity's faces, on the inside."""
    table: Indices
    """In 3D, for the labels of a directed edge, the slot of the new side that stands on it."""


def workspace(pool: Integers, faces: int) -> Workspace:
    """Room for a cavity with this many faces."""
    return Workspace(pool, np.empty(faces, np.uint32), np.empty(faces, np.uint32), np.empty(MOST_LABELS**2, np.uint32))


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


@formula
def _free(mesh: Any, freed: Any, simplex: Any) -> Any:
    """Put a simplex at the head of a list of freed ones, and return it."""
    mesh.corners[simplex], mesh.corners[simplex + 1], mesh.across[simplex] = 0, 0, freed
    return simplex


@formula
def _fresh(storage: Any, pool: Any, node: Any) -> Any:
    """A simplex that was never used: from the node's block, or else from the pool."""
    block = node >> BLOCK_BITS
    taken, pooled = storage.taken[block], pool[FRESH]
    is_left = taken < storage.per_block
    storage.taken[block], pool[FRESH] = taken + is_left, pooled + ROW * ~is_left
    return where(is_left, ROW * (FIRST_SIMPLICES + block * storage.per_block + taken), pooled)


@formula
def _label(mesh: Any, storage: Any, slot: Any, label: Any, ghost: Any) -> None:
    storage.labels[least(mesh.corners[slot], ghost)] = label


@formula
def _raise_simplex(mesh: Any, d: int, slot: Any, node: Any, simplex: Any) -> list[Any]:
    """Make an unused simplex join a node to a face of the cavity. Returns the corners of the face."""
    corners, outside = face(mesh, d, slot), mesh.across[slot]
    for k, corner in enumerate([*corners, node]):
        mesh.corners[simplex + k] = corner
    mesh.across[simplex + d], mesh.across[outside] = outside, simplex + d
    return corners


@formula
def _raised_on(mesh: Any, d: int, slot: Any) -> Any:
    """The new simplex on a face of the cavity."""
    return mesh.across[mesh.across[slot]] - d


@formula
def _post(d: int, storage: Any, work: Any, simplex: Any, corners: Any, width: Any, ghost: Any) -> None:
    """Note a new simplex where its new neighbours will look for it."""
    if d == 2:
        storage.labels[least(corners[0], ghost)] = simplex
        return
    labels = [storage.labels[least(corner, ghost)] for corner in corners]
    for k in range(d):
        work.table[width * labels[k - 2] + labels[k - 1]] = simplex + k


@formula
def _join(mesh: Any, d: int, storage: Any, work: Any, simplex: Any, width: Any, ghost: Any) -> None:
    """Give a new simplex its new neighbours, once all are posted."""
    labels = [storage.labels[least(mesh.corners[simplex + k], ghost)] for k in range(d)]
    if d == 2:
        mesh.across[simplex], mesh.across[labels[1] + 1] = labels[1] + 1, simplex
        return
    for k, entry in enumerate([work.table[width * labels[k - 1] + labels[k - 2]] for k in range(d)]):
        mesh.across[simplex + k] = entry


@inlined
def _join_by_turning(mesh: HullMesh, in_cavity: Flags, face_slot: int) -> None:
    """The same in 3D for a cavity too large for the table: turn about each edge of a face, until the next face."""
    simplex = _raised_on(mesh, 3, face_slot)
    for side in range(simplex, simplex + 3):
        slot, third = slot_of(mesh, 3, first_slot(face_slot), mesh.corners[side]), signed(mesh.corners[face_slot])
        while in_cavity[mesh.across[slot] >> ROW_BITS]:
            slot, third = around_edge(mesh, slot, third)
        mesh.across[side] = slot_of(mesh, 3, _raised_on(mesh, 3, slot), third)


@inlined
def _fill(mesh: HullMesh, d: int, storage: Storage, work: Workspace, node: int, size: int, faces: int) -> Any:
    """Join a node to each face of its cavity, whose own simplices are left as they are. Returns one of the new."""
    pool, ghost, width = work.pool, work.pool[GHOST_LABEL], size + d
    is_tabled = d == 2 or width <= MOST_LABELS
    # Each corner of the cavity belongs to its first simplex, or is the far corner of a later one.
    for k in range(width if d == 3 else 0):
        _label(mesh, storage, work.cavity[unsigned(k - d)] if k > d else work.cavity[0] + k, k, ghost)
    freed = simplex = pool[FREED]
    for _ in range(faces - pool[FREED_COUNT]):
        freed = _free(mesh, freed, _fresh(storage, pool, node))
    for f in range(faces):
        simplex, freed = freed, signed(mesh.across[unsigned(freed)])
        corners = _raise_simplex(mesh, d, work.faces[f], node, simplex)
        if is_tabled:
            _post(d, storage, work, simplex, corners, width, ghost)
    pool[FREED], pool[FREED_COUNT] = freed, max(pool[FREED_COUNT] - faces, 0)
    for f in range(faces):
        if is_tabled:
            _join(mesh, d, storage, work, _raised_on(mesh, d, work.faces[f]), width, ghost)
        else:
            _join_by_turning(mesh, storage.in_cavity, work.faces[f])
    return simplex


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
    if outcome == DONE and faces > pool[FREED_COUNT] + (pool[END] - pool[FRESH]) // ROW:
        outcome, pool[WANTED] = EMPTY_POOL, faces
    if outcome == DONE:
        near = _fill(mesh, d, storage, work, node, size, faces)
        pool[FREED_COUNT] += size
    freed = pool[FREED]
    for k in range(size):
        entry = work.cavity[k]
        storage.in_cavity[entry >> ROW_BITS] = False
        if outcome == DONE:
            freed = _free(mesh, freed, first_slot(entry))
    pool[FREED] = freed
    return outcome, near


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
