"""The mesh of the lower hull as compiled code sees it, and how to move through it.

Simplex t has the four slots 4t to 4t + 3, the last unused in 2D. A slot names a corner, and the side opposite to it.
Corners are in positive order. The rim is the surface of the nodes' convex hull. Each face on it is closed by a ghost
simplex, whose corner GHOST stands for any point beyond that face. A simplex that is in use and no ghost is solid.
One that is not in use has its first two corners equal.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, inlined, unsigned
from opverify.fast.numerics.predicates import SIGN, determinant_2, determinant_3, determinant_4

GHOST = 2**32 - 1
NO_INDEX = 2**32 - 2
# FACES[d][k] are the corners of side k, in the order that is positive when corner k follows them.
FACES = np.zeros((4, 4, 3), np.uint8)
FACES[2, :3, :2] = [[1, 2], [2, 0], [0, 1]]
FACES[3] = [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]]


class HullMesh(NamedTuple):
    lifted: Floats
    """A row (x, u) for each node."""
    low: Floats
    """The low part of each u, or nothing."""
    corners: Indices
    """The node in each slot."""
    across: Indices
    """For each slot, the neighbouring simplex's slot for the same side."""


@inlined
def first_slot(slot: int) -> Any:
    """The first slot of a slot's simplex. Compiled code names a simplex by this."""
    return unsigned(slot & ~3)


@inlined
def corner(mesh: HullMesh, simplex: int, k: int) -> Any:
    return mesh.corners[unsigned(simplex + k)]


@inlined
def face(mesh: HullMesh, d: int, slot: int) -> tuple[Any, Any, Any]:
    """The corners of a side. In 2D the third is NO_INDEX."""
    simplex, k = first_slot(slot), slot & 3
    third = corner(mesh, simplex, FACES[3, k, 2]) if d == 3 else unsigned(NO_INDEX)
    return corner(mesh, simplex, FACES[d, k, 0]), corner(mesh, simplex, FACES[d, k, 1]), third


@inlined
def slot_of(mesh: HullMesh, d: int, simplex: int, node: int) -> Any:
    """The slot that holds a node, or the first slot if none does."""
    k = (corner(mesh, simplex, 1) == node) + 2 * (corner(mesh, simplex, 2) == node)
    return unsigned(simplex + k + 3 * ((d == 3) & (corner(mesh, simplex, 3) == node)))


@inlined
def is_ghost(mesh: HullMesh, simplex: int) -> Any:
    first = (corner(mesh, simplex, 0) == GHOST) | (corner(mesh, simplex, 1) == GHOST)
    return first | (corner(mesh, simplex, 2) == GHOST) | (corner(mesh, simplex, 3) == GHOST)


@inlined
def is_solid(mesh: HullMesh, simplex: int) -> Any:
    """Is the simplex in use, and no ghost?"""
    return corner(mesh, simplex, 0) != corner(mesh, simplex, 1) and not is_ghost(mesh, simplex)


@inlined
def volume_with(mesh: HullMesh, d: int, slot: int, node: int, margin: float) -> Any:
    """d! times the signed volume of a simplex with a node put in one slot: negative if it lies beyond that side."""
    a, b, c = face(mesh, d, slot)
    if d == 2:
        return determinant_2(mesh.lifted, mesh.low, a, b, node, margin)
    return determinant_3(mesh.lifted, mesh.low, a, b, c, node, margin)


@inlined
def height_sign(mesh: HullMesh, d: int, simplex: int, node: int) -> Any:
    """A number with the sign of a node's height above the plane of a solid simplex."""
    a, b, c = corner(mesh, simplex, 0), corner(mesh, simplex, 1), corner(mesh, simplex, 2)
    if d == 2:
        return determinant_3(mesh.lifted, mesh.low, a, b, c, node, SIGN)
    return determinant_4(mesh.lifted, mesh.low, a, b, c, corner(mesh, simplex, 3), node, SIGN)


@inlined
def around_edge(mesh: HullMesh, slot: int, third: int) -> tuple[Any, Any]:
    """One step around an edge in 3D: cross a side whose corner off the edge is `third`. Returns the next such pair."""
    entry = mesh.across[slot]
    return slot_of(mesh, 3, first_slot(entry), third), mesh.corners[entry]


@inlined
def within(node: int, low: int, high: int) -> Any:
    """Is a node among those from low up to high? If low is the greater, they run past the last node to the first."""
    return unsigned(node - low) < unsigned(high - low)


@inlined
def _touches(mesh: HullMesh, d: int, slot: int, low: int, high: int) -> Any:
    """Has a solid simplex's side a corner among the nodes from low up to high?"""
    a, b, c = face(mesh, d, slot)
    return within(a, low, high) | within(b, low, high) | within(c, low, high)


@inlined
def walk(mesh: HullMesh, d: int, simplex: int, node: int, low: int, high: int) -> tuple[Any, bool]:
    """Walk to the simplex that holds a node, or to a ghost that it lies beyond. Returns where, and if it arrived.

    Each step raises the plane under the node, ties broken by the order of insertion, so the walk cannot cycle.
    It stops short at a side without a corner from low up to high, since another thread may be at work behind it.
    """
    here = unsigned(simplex)
    if is_ghost(mesh, here):
        here = first_slot(mesh.across[slot_of(mesh, d, here, GHOST)])
    entry, k = unsigned(NO_INDEX), 0
    while k <= d:
        slot = unsigned(here + k)
        k += 1
        if slot != entry and volume_with(mesh, d, slot, node, SIGN) < 0:
            if not _touches(mesh, d, slot, low, high):
                return here, False
            entry = mesh.across[slot]
            here, k = first_slot(entry), 0
            if mesh.corners[entry] == GHOST:
                break
    return here, True
