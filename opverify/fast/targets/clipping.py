"""One cell as a graph in which every corner has d edges, and cutting it by a half-space.

Corner v has the slots 4v to 4v + d − 1, one for each edge. A walk that enters a corner by one slot and leaves by the
next goes around a facet, or in 2D around the cell. A cut is valid for any division of the corners, and puts new ones on
old edges. So whatever rounding decides, the surface stays closed and each facet stays within rounding of its plane:
the volume is that of the true cell with its facets moved by so much.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, inlined, signed, unsigned
from opverify.fast.numerics.lanes import (
    LANES,
    Lanes,
    above,
    greater,
    greatest,
    lanes,
    least,
    lesser,
    load,
    store,
    total,
)
from opverify.fast.numerics.pairs import cross

Vector = tuple[Any, Any, Any]

# The labels of facets that no site made, and of a slot that has been measured.
WALL, WINDOW, MEASURED = -1, -2, -3
# The row of `corners` that holds how far each lies beyond the plane of a cut.
DEPTH = 3
LOW, HIGH = range(2)
# What `cut` returns in place of a count, if the cell's arrays are too short.
FULL = -1
# For a box, by dimension, corner and slot: the axis of the edge, and the axis at right angles to the slot's facet.
BOX_EDGES, BOX_FACETS = np.zeros((2, 4, 8, 3), np.uint8)
BOX_EDGES[2, :, :2], BOX_FACETS[2, :, :2] = [0, 1], [1, 0]
BOX_EDGES[3] = [[0, 2, 1] if corner.bit_count() % 2 else [0, 1, 2] for corner in range(8)]
BOX_FACETS[3] = np.roll(BOX_EDGES[3], -1, axis=1)


class Cell(NamedTuple):
    corners: Floats
    """A row for each axis, and a column for each corner. The last lanes are filled up with copies of the first."""
    across: Indices
    """For each slot, the slot at the other end of its edge."""
    labels: Integers
    """For each slot, what made the facet that a walk follows on leaving by it."""
    removed: Indices
    crossing: Indices
    """The removed corners' slots that lead to kept ones."""
    box: Floats
    """The low and the high corner of the box around the cell."""


def blank_cell(corners: int) -> Cell:
    across = np.empty(4 * corners, np.uint32)
    removed, crossing = np.empty((2, corners), np.uint32)
    return Cell(
        np.zeros((4, corners)), across, np.empty(4 * corners, np.int64), removed, crossing, np.zeros((2, LANES))
    )


@inlined
def next_slot(d: int, slot: int) -> Any:
    return unsigned(slot + 1 - d * ((slot & 3) == d - 1))


@inlined
def _link(cell: Cell, a: int, b: int) -> None:
    cell.across[unsigned(a)], cell.across[unsigned(b)] = b, a


@inlined
def start_box(cell: Cell, d: int, sides: Integers) -> int:
    """Make the cell its box, whose low and high sides have these labels. Returns the number of corners."""
    for v in range(1 << d):
        for k in range(d):
            edge, facet = BOX_EDGES[d, v, k], BOX_FACETS[d, v, k]
            cell.corners[k, v] = cell.box[v >> k & 1, k]
            cell.across[4 * v + k] = 4 * (v ^ 1 << edge) + (k if d == 2 else (3 - k) % 3)
            cell.labels[4 * v + k] = sides[v >> facet & 1, facet]
    return 1 << d


@inlined
def corner(cell: Cell, d: int, v: int) -> Vector:
    return cell.corners[0, v], cell.corners[1, v], cell.corners[2, v] if d == 3 else 0.0


@inlined
def dot(d: int, a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] if d == 3 else a[0] * b[0] + a[1] * b[1]


@inlined
def box_passes(cell: Cell, normal: Lanes, offset: float) -> Any:
    """Does the box around the cell pass beyond a plane?"""
    return total(greater(normal * load(cell.box, (LOW, 0)), normal * load(cell.box, (HIGH, 0)))) > offset


@inlined
def four_corners(cell: Cell, d: int, v: int) -> Vector:
    return load(cell.corners, (0, v)), load(cell.corners, (1, v)), load(cell.corners, (d - 1, v))


@inlined
def passes(cell: Cell, d: int, count: int, normal: Vector, offset: float) -> Any:
    """Does the cell pass beyond a plane?"""
    beyond = 0
    for v in range(0, count, LANES):
        beyond |= above(dot(d, normal, four_corners(cell, d, v)), offset)
    return beyond != 0


@inlined
def fit_box(cell: Cell, d: int, count: int) -> None:
    x0, y0, z0 = x1, y1, z1 = four_corners(cell, d, signed(0))
    for v in range(LANES, count, LANES):
        x, y, z = four_corners(cell, d, v)
        x0, y0, z0 = lesser(x0, x), lesser(y0, y), lesser(z0, z)
        x1, y1, z1 = greater(x1, x), greater(y1, y), greater(z1, z)
    store(cell.box, (LOW, 0), lanes(least(x0), least(y0), least(z0) if d == 3 else 0.0, 0.0))
    store(cell.box, (HIGH, 0), lanes(greatest(x1), greatest(y1), greatest(z1) if d == 3 else 0.0, 0.0))


@inlined
def _split_edge(cell: Cell, d: int, slot: int, new: int, label: int) -> None:
    """Put a new corner on the edge from a removed corner's slot to a kept corner. Both then lead to its first slot."""
    back = cell.across[slot]
    gone, kept, first = unsigned(slot >> 2), unsigned(back >> 2), unsigned(4 * new)
    share = cell.corners[DEPTH, kept] / (cell.corners[DEPTH, kept] - cell.corners[DEPTH, gone])
    for k in range(d):
        cell.corners[k, new] = cell.corners[k, kept] + share * (cell.corners[k, gone] - cell.corners[k, kept])
    cell.labels[first], cell.labels[unsigned(first + 1)] = cell.labels[slot], cell.labels[back]
    cell.labels[unsigned(first + d - 1)] = label
    cell.across[slot], cell.across[unsigned(first + 1)] = first, slot
    _link(cell, first, back)


@inlined
def _close(cell: Cell, d: int, count: int, end: int) -> None:
    """Join each new corner to the one where its facet comes back from among the removed ones."""
    for new in range(unsigned(count), unsigned(end)):
        slot = cell.across[unsigned(4 * new + 1)]
        while slot < 4 * count:
            slot = cell.across[next_slot(d, slot)]
        cell.across[unsigned(4 * new + 1)] = slot + d - 1
        if d == 3:
            cell.across[unsigned(slot + 2)] = 4 * new + 1


@inlined
def _move(cell: Cell, d: int, source: int, target: int) -> None:
    for k in range(d):
        cell.corners[k, target] = cell.corners[k, source]
        cell.labels[unsigned(4 * target + k)] = cell.labels[unsigned(4 * source + k)]
        _link(cell, 4 * target + k, cell.across[unsigned(4 * source + k)])


@inlined
def _list_removed(cell: Cell, d: int, count: int, normal: Vector, offset: float, slack: float) -> Any:
    """List the corners beyond a plane. Returns how many there are, or 0 if none is beyond it by more than the slack."""
    removed = deep = 0
    for v in range(0, count, LANES):
        depths = dot(d, normal, four_corners(cell, d, v)) - offset
        store(cell.corners, (DEPTH, v), depths)
        deep |= above(depths, slack)
        beyond = above(depths, 0.0) & (1 << min(count - v, LANES)) - 1
        for lane in range(LANES):
            cell.removed[unsigned(removed)] = v + lane
            removed += beyond >> lane & 1
    return removed if deep else 0


@inlined
def _list_crossings(cell: Cell, d: int, removed: int) -> Any:
    crossings = 0
    for row in range(unsigned(removed)):
        for k in range(d):
            cell.crossing[unsigned(crossings)] = slot = unsigned(4 * cell.removed[row] + k)
            crossings += not cell.corners[DEPTH, unsigned(cell.across[slot] >> 2)] > 0
    return crossings


@inlined
def cut(cell: Cell, d: int, count: int, normal: Vector, offset: float, slack: float, label: int) -> Any:
    """Keep normal·v ≤ offset, unless no corner is beyond it by more than the slack. Returns the number of corners."""
    removed = _list_removed(cell, d, count, normal, offset, slack)
    if not removed:
        return count
    if count + d * removed + LANES > len(cell.removed):
        return FULL
    end = count + _list_crossings(cell, d, removed)
    for new in range(count, end):
        _split_edge(cell, d, cell.crossing[unsigned(new - count)], unsigned(new), label)
    _close(cell, d, count, end)
    for k in range(removed - 1, -1, -1):
        end -= 1
        if cell.removed[unsigned(k)] != end:
            _move(cell, d, unsigned(end), cell.removed[unsigned(k)])
    for k in range(d):
        x = cell.corners[k, 0]
        store(cell.corners, (k, end), lanes(x, x, x, x))
    return end


@inlined
def between(cell: Cell, d: int, a: int, b: int) -> Vector:
    """The vector from the corner of one slot to that of another."""
    p, q = corner(cell, d, unsigned(a >> 2)), corner(cell, d, unsigned(b >> 2))
    return q[0] - p[0], q[1] - p[1], q[2] - p[2]


@inlined
def facet(cell: Cell, d: int, first: int) -> tuple[Vector, Any]:
    """A slot's facet: its area times its normal, and its pyramid to corner 0. Its slots are marked as measured."""
    slot, base = cell.across[first], between(cell, d, unsigned(0), first)
    p = between(cell, d, first, slot)
    cell.labels[first] = MEASURED
    if d == 2:
        cell.labels[slot] = MEASURED
        return (p[1], -p[0], 0.0), abs(cross(base[0], base[1], p[0], p[1])) / 2
    x = y = z = 0.0
    slot = next_slot(d, slot)
    while slot != first:
        cell.labels[slot] = MEASURED
        slot = cell.across[slot]
        q = between(cell, d, first, slot)
        x += cross(p[1], p[2], q[1], q[2])
        y += cross(p[2], p[0], q[2], q[0])
        z += cross(p[0], p[1], q[0], q[1])
        p, slot = q, next_slot(d, slot)
    return (x / 2, y / 2, z / 2), dot(d, base, (x, y, z)) / 6
