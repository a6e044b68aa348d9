"""The mesh of the lower hull as compiled code sees it, and the signs that it is built from.

Simplex t has the slots 8t to 8t + d. A slot names a corner, and the side opposite to it.
Corners are in positive order. The rim is the surface of the nodes' convex hull. Each face on it is closed by a ghost
simplex, whose corner GHOST stands for any point beyond that face. A simplex that is in use and no ghost is solid.
One that is not in use has its first two corners equal.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from opverify.fast.numerics.exact import exact_determinant
from opverify.fast.numerics.formulas import bits, formula, gather, permuted, unless, where
from opverify.fast.numerics.jit import Floats, FloatTable, Indices
from opverify.fast.numerics.predicates import ERROR, FLOOR, Estimate, estimate, total

GHOST = 2**32 - 1
NO_INDEX = 2**32 - 2
# A simplex is one row of a table, so that one access to memory brings both its corners and, from ACROSS on, its sides.
ROW_BITS, ACROSS = 3, 4
ROW = 1 << ROW_BITS
# FACES[d][k] are the corners of side k, in the order that is positive when corner k follows them.
FACES = {2: [[1, 2], [2, 0], [0, 1]], 3: [[1, 3, 2], [0, 2, 3], [3, 1, 0], [2, 0, 1]]}
# Floats leave out the values' low parts, which moves each of up to four differences by 2^-52 at most. Added to their
# sum, this covers that.
LOW_PARTS = 1.0
# A determinant that is this many times the bound on its error has its first 44 bits right.
SIZE_MARGIN = 2.0**44


class HullMesh(NamedTuple):
    lifted: FloatTable
    """A row (x, u) for each node."""
    low: Floats
    """The low part of each u, or NO_LOW_PARTS."""
    corners: Indices
    """The node in each slot. This is the whole table, flat."""
    across: Indices
    """For each slot, the neighbouring simplex's slot for the same side."""
    volume_grain: float
    """A number that every determinant of order d is a whole multiple of, or 0."""
    height_grain: float
    """The same for order d + 1."""


@formula
def first_slot(slot: Any) -> Any:
    """The first slot of a slot's simplex. Compiled code names a simplex by this."""
    return slot & -ROW


@formula
def corners_of(mesh: Any, d: int, simplex: Any) -> list[Any]:
    return [mesh.corners[simplex + k] for k in range(d + 1)]


def look_up(rows: Sequence[Sequence[int]], index: Any) -> list[Any]:
    """A row of a small table of corners. The table is kept in the bits of one constant."""
    word = sum(k << (8 * i + 2 * j) for i, row in enumerate(rows) for j, k in enumerate(row)) >> 8 * index
    return [word >> 2 * j & 3 for j in range(len(rows[0]))]


def face(mesh: Any, d: int, slot: Any) -> list[Any]:
    """The corners of a side."""
    if d == 3:
        return [mesh.corners[slot ^ k] for k in FACES[d][0]]
    return [mesh.corners[first_slot(slot) + k] for k in look_up(FACES[d], slot & 3)]


@formula
def slot_of(mesh: Any, d: int, simplex: Any, node: Any) -> Any:
    """The slot that holds a node, or the first slot if none does."""
    return simplex + total((mesh.corners[simplex + k] == node) * k for k in range(1, d + 1))


@formula
def has_corner(mesh: Any, d: int, simplex: Any, node: Any) -> Any:
    return any_of([corner == node for corner in corners_of(mesh, d, simplex)])


def any_of(conditions: Sequence[Any]) -> Any:
    return conditions[0] | any_of(conditions[1:]) if len(conditions) > 1 else conditions[0]


@formula
def is_used(mesh: Any, simplex: Any) -> Any:
    return mesh.corners[simplex] != mesh.corners[simplex + 1]


@formula
def is_solid(mesh: Any, d: int, simplex: Any) -> Any:
    return is_used(mesh, simplex) & ~has_corner(mesh, d, simplex, GHOST)


@formula
def solid_at(mesh: Any, d: int, simplex: Any) -> Any:
    """A simplex that is in use, or if it is a ghost the one behind it."""
    is_ghost = has_corner(mesh, d, simplex, GHOST)
    return unless(~is_ghost, simplex, lambda: first_slot(mesh.across[slot_of(mesh, d, simplex, GHOST)]))


@formula
def around_edge(mesh: Any, slot: Any, third: Any) -> tuple[Any, Any]:
    """One step around an edge in 3D: cross a side whose corner off the edge is `third`. Returns the next such pair."""
    entry = mesh.across[slot]
    return slot_of(mesh, 3, first_slot(entry), third), mesh.corners[entry]


@formula
def within(node: Any, low: Any, high: Any) -> Any:
    """Is a node among those from low up to high? If low is the greater, they run past the last node to the first."""
    return (node - low) & GHOST < (high - low) & GHOST


def point(mesh: Any, d: int, node: Any) -> list[Any]:
    """A node's row (x, u)."""
    return list(mesh.lifted.row(node, d + 1))


def exact(mesh: Any, nodes: Sequence[Any]) -> Any:
    """The determinant on three to five nodes, without rounding error."""
    return exact_determinant(mesh.lifted, mesh.low, len(nodes) - 1, *[*nodes, 0, 0][:5])


def _allowance(mesh: Any) -> Any:
    return where(mesh.low.shape[0] > 1, LOW_PARTS, FLOOR)


def _filtered(mesh: Any, d: int, nodes: Sequence[Any], margin: float) -> Any:
    """The determinant on some nodes: from floats if it is more than `margin` times their error, and else exactly."""
    first, *others = (point(mesh, d, node) for node in nodes)
    columns = [[row[k] - first[k] for row in others] for k in range(len(others))]
    grain, allowance = (mesh.volume_grain, FLOOR) if len(others) == d else (mesh.height_grain, _allowance(mesh))
    found = estimate(columns, allowance)
    is_clear = abs(found.value) > margin * found.error
    return unless(is_clear, found.value, lambda: unless(found.is_zero(grain), 0.0, lambda: exact(mesh, nodes)))


@formula
def volume_with(mesh: Any, d: int, slot: Any, node: Any) -> Any:
    """d! times the signed volume of a simplex with a node put in one slot, with a small relative error."""
    return _filtered(mesh, d, [*face(mesh, d, slot), node], SIZE_MARGIN)


@formula
def volume_sign(mesh: Any, d: int, slot: Any, node: Any) -> Any:
    """A number with the sign of that volume: negative if the node lies beyond the slot's side."""
    return _filtered(mesh, d, [*face(mesh, d, slot), node], 1.0)


@formula
def height_sign(mesh: Any, d: int, simplex: Any, node: Any) -> Any:
    """A number with the sign of a node's height above the plane of a solid simplex."""
    return _filtered(mesh, d, [*corners_of(mesh, d, simplex), node], 1.0)


def _offsets(mesh: Any, d: int, corners: Sequence[Any], node: Any) -> list[Any]:
    """The columns of the corners' rows less a node's, with a lane for each corner. A ghost's lane is NaN."""
    columns = gather(mesh.lifted, d + 1, [*corners, corners[0]][:ACROSS], GHOST)
    return [column - origin for column, origin in zip(columns, point(mesh, d, node), strict=True)]


def _by_side(d: int, column: Any) -> list[Any]:
    """From a column with a lane for each corner, its d entries for each side, with a lane for each side."""
    sides = [*FACES[d], [0] * d][:ACROSS]
    return [permuted(column, [side[j] for side in sides]) for j in range(d)]


def _signs(d: int, found: Estimate, grain: Any) -> tuple[Any, Any, Any]:
    """Bits for the sides where (−1)^d times a determinant is negative, where it is zero, and where it is in doubt."""
    sides, zero = 2 ** (d + 1) - 1, bits(found.is_zero(grain))
    negative = bits((found.value if d == 3 else -found.value) > found.error)
    return negative & sides, zero & sides, ~(bits(abs(found.value) > found.error) | zero) & sides


@formula
def side_signs(mesh: Any, d: int, simplex: Any, node: Any) -> tuple[Any, Any, Any, Any]:
    """Where a node lies against all sides of a solid simplex at once, as far as floats can tell.

    Returns bits for the sides that it lies beyond, for those whose plane it lies in, and for those that are in doubt;
    and whether it surely lies below the simplex's plane. That height is the mean of the corners', weighted by volumes.
    """
    *columns, rises = _offsets(mesh, d, corners_of(mesh, d, simplex), node)
    volumes = estimate([_by_side(d, column) for column in columns])
    depths = (volumes.value if d == 2 else -volumes.value) * rises
    errors = volumes.error * (ERROR[d + 1] / ERROR[d]) * (abs(rises) + _allowance(mesh))
    margins = depths - errors
    return *_signs(d, volumes, mesh.volume_grain), total(margins[k] for k in range(d + 1)) > 0


@formula
def neighbour_signs(mesh: Any, d: int, simplex: Any, node: Any) -> tuple[Any, Any]:
    """Bits for the neighbours of a simplex whose planes lie strictly above a node, and for those that are in doubt.

    Ghosts are always in doubt.
    """
    near = _offsets(mesh, d, corners_of(mesh, d, simplex), node)
    far = _offsets(mesh, d, [mesh.corners[mesh.across[simplex + k]] for k in range(d + 1)], node)
    columns = [[*_by_side(d, own), other] for own, other in zip(near, far, strict=True)]
    above, _, doubtful = _signs(d, estimate(columns, _allowance(mesh)), mesh.height_grain)
    return above, doubtful
