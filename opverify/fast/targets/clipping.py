"""One cell as a graph in which every corner has d edges, and cutting it by a half-space.

Corner v has the slots 4v to 4v + d − 1, one for each edge. A walk that enters a corner by one slot and leaves by the
next goes around a facet, or in 2D around the cell. A cut is valid for any division of the corners, and puts new ones on
old edges. So whatever rounding decides, the surface stays closed and each facet stays within rounding of its plane:
the volume is that of the true cell with its facets moved by so much.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, inlined, unsigned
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
    """A row for each axis, and a column for each corner."""
    across: Indices
    """For each slot, the slot at the other end of its edge."""
    labels: Integers
    """For each slot, what made the facet that a walk follows on leaving by it."""
    doomed: Indices
    box: Floats
    """The low and the high corner of the box around the cell."""


def blank_cell(corners: int) -> Cell:
    slots, doomed = 4 * corners, np.empty(corners, np.uint32)
    return Cell(np.zeros((4, corners)), np.empty(slots, np.uint32), np.empty(slots, np.int64), doomed, np.zeros((2, 3)))


@inlined
def _next(d: int, slot: int) -> Any:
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
def along(d: int, a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] if d == 3 else a[0] * b[0] + a[1] * b[1]


@inlined
def box_passes(cell: Cell, d: int, normal: Vector, offset: float) -> Any:
    """Does the box around the cell pass beyond a plane?"""
    farthest = 0.0
    for k in range(d):
        farthest += max(normal[k] * cell.box[LOW, k], normal[k] * cell.box[HIGH, k])
    return farthest > offset


@inlined
def passes(cell: Cell, d: int, count: int, normal: Vector, offset: float) -> Any:
    """Does the cell?"""
    beyond = False
    for v in range(unsigned(count)):
        beyond |= along(d, normal, corner(cell, d, v)) > offset
    return beyond


@inlined
def fit_box(cell: Cell, d: int, count: int) -> None:
    x0, y0, z0 = x1, y1, z1 = corner(cell, d, unsigned(0))
    for v in range(unsigned(count)):
        x, y, z = corner(cell, d, v)
        x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
    cell.box[LOW, 0], cell.box[LOW, 1], cell.box[LOW, 2] = x0, y0, z0
    cell.box[HIGH, 0], cell.box[HIGH, 1], cell.box[HIGH, 2] = x1, y1, z1


@inlined
def _split_edge(cell: Cell, d: int, slot: int, new: int, label: int) -> None:
    """Put a new corner on the edge from a doomed corner's slot to a kept corner. Both then lead to its first slot."""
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
def _close(cell: Cell, d: int, count: int, total: int) -> None:
    """Join each new corner to the one where its facet comes back from among the doomed."""
    for new in range(unsigned(count), unsigned(total)):
        slot = cell.across[unsigned(4 * new + 1)]
        while slot < 4 * count:
            slot = cell.across[_next(d, slot)]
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
def cut(cell: Cell, d: int, count: int, normal: Vector, offset: float, slack: float, label: int) -> Any:
    """Keep normal·v ≤ offset, unless no corner is beyond it by more than the slack. Returns the number of corners."""
    doomed, is_deep = 0, False
    for v in range(unsigned(count)):
        cell.corners[DEPTH, v] = depth = along(d, normal, corner(cell, d, v)) - offset
        cell.doomed[unsigned(doomed)] = v
        doomed += depth > 0
        is_deep |= depth > slack
    if not is_deep:
        return count
    if count + d * doomed > len(cell.doomed):
        return FULL
    total = count
    for v in cell.doomed[:doomed]:
        for k in range(d):
            if not cell.corners[DEPTH, unsigned(cell.across[unsigned(4 * v + k)] >> 2)] > 0:
                _split_edge(cell, d, unsigned(4 * v + k), unsigned(total), label)
                total += 1
    _close(cell, d, count, total)
    for k in range(doomed - 1, -1, -1):
        total -= 1
        if cell.doomed[unsigned(k)] != total:
            _move(cell, d, unsigned(total), cell.doomed[unsigned(k)])
    return total


@inlined
def _between(cell: Cell, d: int, a: int, b: int) -> Vector:
    p, q = corner(cell, d, unsigned(a >> 2)), corner(cell, d, unsigned(b >> 2))
    return q[0] - p[0], q[1] - p[1], q[2] - p[2]


@inlined
def facet(cell: Cell, d: int, first: int) -> tuple[Vector, Any]:
    """A slot's facet: its area times its normal, and its pyramid to corner 0. Its slots are marked as measured."""
    slot, base = cell.across[first], _between(cell, d, unsigned(0), first)
    p = _between(cell, d, first, slot)
    cell.labels[first] = MEASURED
    if d == 2:
        cell.labels[slot] = MEASURED
        return (p[1], -p[0], 0.0), abs(cross(base[0], base[1], p[0], p[1])) / 2
    x = y = z = 0.0
    slot = _next(d, slot)
    while slot != first:
        cell.labels[slot] = MEASURED
        slot = cell.across[slot]
        q = _between(cell, d, first, slot)
        x, y, z = (
            x + cross(p[1], p[2], q[1], q[2]),
            y + cross(p[2], p[0], q[2], q[0]),
            z + cross(p[0], p[1], q[0], q[1]),
        )
        p, slot = q, _next(d, slot)
    return (x / 2, y / 2, z / 2), along(d, base, (x, y, z)) / 6
