"""Adding nodes to the lower hull, by the method of Bowyer and Watson.

The simplices whose planes lie strictly above a new node are removed. The node is joined to each face of that cavity.

Threads share one mesh without locks. Each has a zone, a range of nodes, and replaces only simplices whose corners all
lie in it. A simplex with corners in two zones stays as it is, so no thread reads what another writes. A node whose
insertion would break this rule is deferred.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.simplices import (
    GHOST,
    NO_INDEX,
    HullMesh,
    corner,
    face,
    first_slot,
    height_sign,
    is_ghost,
    slot_of,
    volume_with,
    walk,
    within,
)
from opverify.fast.numerics.jit import Flags, Floats, Indices, Integers, inlined, kernel, unsigned
from opverify.fast.numerics.predicates import SIGN, determinant_2, determinant_3

DONE, BLOCKED, DEFERRED, SMALL_WORKSPACE, EMPTY_POOL = range(5)
# A pool's entries: its next fresh slot, the end of its fresh slots, and the head and length of its list of freed ones.
# It is padded so that two threads never write to one cache line.
FRESH, END, FREED, FREED_COUNT, POOL_SIZE = 0, 1, 2, 3, 16
BLOCK_BITS = 6
# A zone has an entry for each batch of 2^ENTRY_BITS nodes.
ENTRY_BITS = 7
# The table of ridges is kept so empty that probes rarely collide.
TABLE_PER_FACE = 32
NEXT = np.array([1, 2, 0, 1], np.uint8)
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Storage(NamedTuple):
    """What all threads use besides the mesh."""

    blocks: Integers
    """The fresh slots of each 2^BLOCK_BITS nodes. Drawing on these first keeps neighbours close in memory."""
    in_cavity: Flags
    """For each simplex, whether it is part of the current cavity."""


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    pool: Integers
    cavity: Indices
    cavity_faces: Indices
    """For each face of the cavity: its corners, and the slot that faces it from outside."""
    table: Indices
    """A hash table of the new simplices' slots, by their ridges. Empty entries are 0."""
    places: Indices
    """The entries of the table that are in use."""


def workspace(pool: Integers, faces: int) -> Workspace:
    """Room for a cavity with this many faces, a power of two."""
    cavity, cavity_faces, places = (
        np.empty(faces, np.uint32),
        np.empty((faces, 4), np.uint32),
        np.empty(3 * faces, np.uint32),
    )
    return Workspace(pool, cavity, cavity_faces, np.zeros(TABLE_PER_FACE * faces, np.uint32), places)


@inlined
def _conflicts(mesh: HullMesh, d: int, simplex: int, node: int) -> Any:
    """Does a node remove this simplex? If it lies in the plane of a ghost's face, the simplex behind that decides."""
    if is_ghost(mesh, simplex):
        slot = slot_of(mesh, d, simplex, GHOST)
        beyond = volume_with(mesh, d, slot, node, SIGN)
        if beyond != 0:
            return beyond > 0
        simplex = first_slot(mesh.across[slot])
    return height_sign(mesh, d, simplex, node) < 0


@inlined
def _is_foreign(node: int, low: int, high: int) -> Any:
    return (not within(node, low, high)) & (node != GHOST)


@inlined
def _grow_cavity(
    mesh: HullMesh, d: int, in_cavity: Flags, work: Workspace, node: int, low: int, high: int
) -> tuple[int, int, int]:
    """Grow the cavity from its first simplex. Returns the outcome, and the numbers of its simplices and its faces."""
    size, faces, done = 1, 0, 0
    in_cavity[work.cavity[0] >> 2] = True
    while done < size:
        if max(size, faces) + d + 1 > len(work.cavity):
            return SMALL_WORKSPACE, size, faces
        simplex = work.cavity[unsigned(done)]
        done += 1
        for k in range(d + 1):
            slot = unsigned(simplex + k)
            outside = mesh.across[slot]
            if in_cavity[outside >> 2]:
                continue
            if _conflicts(mesh, d, first_slot(outside), node):
                if _is_foreign(mesh.corners[outside], low, high):
                    return DEFERRED, size, faces
                in_cavity[outside >> 2] = True
                work.cavity[unsigned(size)] = first_slot(outside)
                size += 1
            else:
                f = unsigned(faces)
                work.cavity_faces[f, 0], work.cavity_faces[f, 1], work.cavity_faces[f, 2] = face(mesh, d, slot)
                work.cavity_faces[f, 3] = outside
                faces += 1
    return DONE, size, faces


@inlined
def _take(mesh: HullMesh, block: Integers, pool: Integers) -> Any:
    """The first slot of an unused simplex: a freed one, or else a fresh one from the block or the pool."""
    if pool[FREED_COUNT] == 0:
        source = block if block[FRESH] < block[END] else pool
        source[FRESH] += 4
        return source[FRESH] - 4
    simplex = pool[FREED]
    pool[FREED] = mesh.across[simplex]
    pool[FREED_COUNT] -= 1
    return simplex


@inlined
def _release(mesh: HullMesh, pool: Integers, simplex: int) -> None:
    mesh.corners[simplex] = mesh.corners[simplex + 1] = 0
    mesh.across[simplex] = pool[FREED]
    pool[FREED] = simplex
    pool[FREED_COUNT] += 1


@inlined
def _ridge(work: Workspace, f: int, k: int) -> tuple[Any, Any]:
    """Face f of the cavity without its corner k, directed. The face on the other side has it reversed."""
    return work.cavity_faces[f, NEXT[k]], work.cavity_faces[f, NEXT[k + 1]]


@inlined
def _hash(a: int, b: int, mask: int) -> Any:
    return unsigned((((np.uint64(a) << np.uint64(32) | np.uint64(b)) * GOLDEN) >> np.uint64(35)) & np.uint64(mask))


@inlined
def _join(mesh: HullMesh, d: int, work: Workspace, faces: int) -> None:
    """Make the new simplices neighbours of each other. Simplex `cavity[f]` stands on face f of the cavity."""
    mask = 255
    while mask < TABLE_PER_FACE * faces - 1:
        mask = 2 * mask + 1
    for f in range(faces):
        for k in range(d):
            a, b = _ridge(work, f, k)
            place = _hash(a, b, mask)
            while work.table[place] != 0:
                place = unsigned((place + 1) & mask)
            work.table[place] = 4 * f + k + 1
            work.places[d * f + k] = place
    for f in range(faces):
        for k in range(d):
            a, b = _ridge(work, f, k)
            place = _hash(b, a, mask)
            while True:
                found = unsigned(work.table[place] - 1)
                if _ridge(work, found >> 2, found & 3) == (b, a):
                    break
                place = unsigned((place + 1) & mask)
            mesh.across[work.cavity[f] + k] = work.cavity[found >> 2] + (found & 3)
    for k in range(d * faces):
        work.table[work.places[k]] = 0


@inlined
def _fill(mesh: HullMesh, d: int, block: Integers, work: Workspace, node: int, size: int, faces: int) -> None:
    """Replace the cavity by a simplex from each of its faces to the node."""
    for k in range(faces, size):
        _release(mesh, work.pool, work.cavity[k])
    for f in range(faces):
        if f >= size:
            work.cavity[f] = _take(mesh, block, work.pool)
        simplex, outside = work.cavity[f], work.cavity_faces[f, 3]
        for k in range(d):
            mesh.corners[simplex + k] = work.cavity_faces[f, k]
        base = unsigned(simplex + d)
        mesh.corners[base], mesh.across[base], mesh.across[outside] = node, outside, base
    _join(mesh, d, work, faces)


@inlined
def _insert(
    mesh: HullMesh, d: int, storage: Storage, work: Workspace, start: int, node: int, low: int, high: int
) -> tuple[int, Any]:
    """Insert a node, unless it lies on or above the hull. Returns the outcome, and a simplex near the node."""
    simplex, arrived = walk(mesh, d, start, node, low, high)
    if not arrived:
        return BLOCKED, simplex
    if not is_ghost(mesh, simplex) and height_sign(mesh, d, simplex, node) >= 0:
        return DONE, simplex
    for k in range(d + 1):
        if _is_foreign(corner(mesh, simplex, k), low, high):
            return DEFERRED, simplex
    work.cavity[0] = simplex
    outcome, size, faces = _grow_cavity(mesh, d, storage.in_cavity, work, node, low, high)
    for k in range(size):
        storage.in_cavity[work.cavity[k] >> 2] = False
    if outcome == DONE and faces - size > work.pool[FREED_COUNT] + (work.pool[END] - work.pool[FRESH]) // 4:
        outcome = EMPTY_POOL
    if outcome != DONE:
        return outcome, simplex
    _fill(mesh, d, storage.blocks[node >> BLOCK_BITS], work, node, size, faces)
    return DONE, work.cavity[unsigned(faces - 1)]


@inlined
def _restart(mesh: HullMesh, entries: Indices, batch: int, near: int) -> Any:
    """Where to walk from after a walk was blocked: the first of this batch's entries that is still in use."""
    for simplex in entries[batch : batch + 2]:
        if simplex != NO_INDEX and corner(mesh, simplex, 0) != corner(mesh, simplex, 1):
            return simplex
    return near


def _inserter(d: int) -> Any:
    def insert_nodes(
        mesh: HullMesh,
        storage: Storage,
        work: Workspace,
        start: int,
        entries: Indices,
        nodes: Indices,
        low: int,
        high: int,
    ) -> tuple[int, int, int]:
        """Insert nodes of one zone, and move those that are left to the front of `nodes`.

        Returns how many are left, a simplex in use, and a bit for each outcome that occurred.
        """
        left, outcomes, outcome, near = 0, 0, BLOCKED, unsigned(start)
        for k, node in enumerate(nodes):
            if outcome == BLOCKED:
                near = _restart(mesh, entries, k >> ENTRY_BITS, near)
            if outcome != EMPTY_POOL:
                outcome, near = _insert(mesh, d, storage, work, near, node, low, high)
            outcomes |= 1 << outcome
            if outcome != DONE:
                nodes[left] = node
                left += 1
        return left, int(near), outcomes

    return kernel(insert_nodes, d)


INSERT_NODES = {d: _inserter(d) for d in (2, 3)}


@kernel
def enter_zone(mesh: HullMesh, start: int, nodes: Indices, low: int, high: int, entries: Indices) -> None:
    """For each batch of a zone's nodes, a simplex nearby with a corner in the zone, or NO_INDEX.

    No thread may be at work.
    """
    d, simplex = mesh.lifted.shape[1] - 1, unsigned(start)
    for batch in range(len(entries)):
        middle = min((2 * batch + 1) << (ENTRY_BITS - 1), len(nodes) - 1)
        simplex, _ = walk(mesh, d, simplex, nodes[middle], 0, NO_INDEX)
        entries[batch] = NO_INDEX
        for k in range(d + 1):
            if corner(mesh, simplex, k) != GHOST and within(corner(mesh, simplex, k), low, high):
                entries[batch] = simplex


@kernel
def find_simplex(lifted: Floats, low: Floats, nodes: Indices, found: Indices) -> bool:
    """Choose d + 1 of the nodes that span the space, in positive order. Is there such a choice?"""
    d, count, volume = lifted.shape[1] - 1, 1, 0.0
    found[0] = nodes[0]
    while count <= d:
        for node in nodes:
            if count == 1:
                volume = lifted[node, 0] - lifted[found[0], 0]
            elif count == 2:
                volume = determinant_2(lifted, low, found[0], found[1], node, SIGN)
            else:
                volume = determinant_3(lifted, low, found[0], found[1], found[2], node, SIGN)
            if volume != 0:
                found[count] = node
                break
        if volume == 0:
            return False
        count += 1
    if volume < 0:
        found[0], found[1] = found[1], found[0]
    return True
