"""Walking through the mesh to the simplex that holds a node."""

from typing import Any

from opverify.fast.geometry.simplices import (
    GHOST,
    NO_INDEX,
    HullMesh,
    any_of,
    around_edge,
    corners_of,
    face,
    first_slot,
    is_used,
    side_signs,
    solid_at,
    volume_sign,
    within,
)
from opverify.fast.numerics.formulas import formula, lowest_bit
from opverify.fast.numerics.jit import Flags, Indices, Integers, inlined, kernel, signed, unsigned

# How a walk ends: in the simplex that holds the node, in a ghost that it lies beyond, in a simplex whose plane lies
# above it, or at the border of a zone.
INSIDE, OUTSIDE, BELOW, STOPPED = range(4)


@formula
def _side_touches(mesh: Any, d: int, slot: Any, low: Any, high: Any) -> Any:
    """Has a solid simplex's side a corner among the nodes from low up to high?"""
    return any_of([within(corner, low, high) for corner in face(mesh, d, slot)])


@formula
def _touches(mesh: Any, d: int, simplex: Any, low: Any, high: Any) -> Any:
    """The same for a whole simplex, which may be a ghost."""
    return any_of([within(corner, low, high) & (corner != GHOST) for corner in corners_of(mesh, d, simplex)])


@inlined
def walk(mesh: HullMesh, d: int, start: int, node: int, low: int, high: int, may_end_below: bool) -> Any:
    """Walk towards a node. Returns how it ended, in which simplex, and if inside a bit for each side that it lies on.

    Each step raises the plane under the node, ties broken by the order of insertion, so the walk cannot cycle.
    It stops short at a side without a corner from low up to high, since another thread may be at work behind it.
    """
    here = solid_at(mesh, d, start)
    while True:
        beyond, level, doubtful, is_below = side_signs(mesh, d, here, node)
        if is_below & may_end_below:
            return BELOW, here, level
        while (doubtful != 0) & (beyond == 0):
            k = lowest_bit(doubtful)
            doubtful &= doubtful - 1
            volume = volume_sign(mesh, d, here + k, node)
            beyond, level = (volume < 0) << k, level | (volume == 0) << k
        if beyond == 0:
            return INSIDE, here, level
        slot = here + lowest_bit(beyond)
        if not _side_touches(mesh, d, slot, low, high):
            return STOPPED, here, level
        entry = mesh.across[unsigned(slot)]
        here = first_slot(entry)
        if mesh.corners[entry] == GHOST:
            return OUTSIDE, here, level


@inlined
def _is_on_rim(mesh: HullMesh, d: int, simplex: int, sides: int) -> Any:
    """Is a point on the rim, if it lies on just these sides of a solid simplex? At a corner it may be missed."""
    slot = signed(NO_INDEX)
    while sides:
        previous, slot = slot, simplex + lowest_bit(sides)
        sides &= sides - 1
        if mesh.corners[mesh.across[slot]] == GHOST:
            return True
        if d == 3 and previous != NO_INDEX:
            third = signed(mesh.corners[previous])
            while True:
                slot, third = around_edge(mesh, slot, third)
                if third == GHOST or first_slot(slot) == simplex:
                    return third == GHOST
    return False


def _finder(d: int) -> Any:
    def find_simplices(
        mesh: HullMesh, start: int, hints: Indices, nodes: Integers, low: int, high: int, found: Indices, on_rim: Flags
    ) -> None:
        """For each node the simplex that holds it or a ghost that it lies beyond, and whether it is not inside the rim.

        A simplex without a corner from low up to high is given as NO_INDEX. No thread may be changing the mesh.
        A walk starts from its node's hint, if there are hints and that one is in use, and else where the last ended.
        """
        simplex = start
        for k in range(len(nodes)):
            if len(hints) and is_used(mesh, hints[k]):
                simplex = signed(hints[k])
            end, simplex, sides = walk(mesh, d, simplex, nodes[k], 0, NO_INDEX, False)
            found[k] = simplex if _touches(mesh, d, simplex, low, high) else NO_INDEX
            on_rim[k] = end == OUTSIDE or _is_on_rim(mesh, d, simplex, sides)

    return kernel(find_simplices, d)


FIND_SIMPLICES = {d: _finder(d) for d in (2, 3)}
