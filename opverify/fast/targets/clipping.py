"""One cell as a graph in which every corner has d edges, and cutting it by a half-space.

Corner v has the slots 4v to 4v + d − 1, one for each edge. A walk that enters a corner by one slot and leaves by the
next goes around a facet, or in 2D around the cell, anticlockwise if it leaves by slot 0.

A cut is valid for any division of the corners, and puts new ones on old edges. So whatever rounding decides, the
surface stays closed and each facet stays within rounding of its plane: the volume is that of the true cell with its
facets moved by so much.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import (
    FloatTable,
    Indices,
    Integers,
    IntegerTable,
    inlined,
    signed,
    subroutine,
    unsigned,
)
from opverify.fast.numerics.lanes import (
    LANES,
    WIDE,
    above,
    append_lanes,
    first_lanes,
    greater,
    greatest,
    lanes,
    least,
    lesser,
    load_wide,
    store,
    wide,
)
from opverify.fast.numerics.pairs import cross

Vector = tuple[Any, Any, Any]

# The label of a slot that has been measured. Those of the box's sides and of the walls count down from the others.
MEASURED, FIRST_SIDE, FIRST_WALL = -1, -2, -8
# The row of `corners` that holds how far each lies beyond the plane of a cut.
DEPTH = 3
LOW, HIGH = range(2)
# Of an edge that a cut crosses: the slot at its kept end, the labels of its two facets, and the next such edge.
KEPT, AHEAD, BEHIND, NEXT = range(4)
# The table of crossed edges goes by these last bits of a label.
LABEL_MASK = 1023
# What `cut` returns in place of a count, if the cell's arrays are too short.
FULL = -1
# A climb gives way to a test of all corners once it has found so many to remove.
MOST_CLIMBED = 64
# For a box, by dimension, corner and slot: the axis of the edge, and the axis at right angles to the slot's facet.
BOX_EDGES, BOX_FACETS = np.zeros((2, 4, 8, 3), np.uint8)
BOX_EDGES[2, :4, :2] = [[0, 1], [1, 0], [1, 0], [0, 1]]
BOX_FACETS[2] = 1 - BOX_EDGES[2]
BOX_EDGES[3] = [[0, 2, 1] if corner.bit_count() % 2 else [0, 1, 2] for corner in range(8)]
BOX_FACETS[3] = np.roll(BOX_EDGES[3], -1, axis=1)


class Cell(NamedTuple):
    corners: FloatTable
    """A row for each axis, and a column for each corner."""
    across: Indices
    """For each slot, the slot at the other end of its edge."""
    labels: Integers
    """For each slot, what made the facet that a walk follows on leaving by it."""
    removed: Indices
    crossing: Indices
    """The removed corners' slots that lead to kept ones."""
    edges: IntegerTable
    """A column for each of those."""
    points: FloatTable
    """Where the cut crosses each."""
    by_label: Indices
    """The crossed edge that has a facet ahead of it."""
    box: FloatTable
    """The low and the high corner of the box around the cell."""


def blank_cell(corners: int) -> Cell:
    across, labels = np.empty(4 * corners, np.uint32), np.empty(4 * corners, np.int64)
    removed, crossing = np.empty((2, corners), np.uint32)
    edges, points, by_label = (
        np.empty((4, corners), np.int64),
        np.empty((3, corners)),
        np.empty(LABEL_MASK + 1, np.uint32),
    )
    return Cell(
        np.zeros((4, corners)), across, labels, removed, crossing, edges, points, by_label, np.zeros((2, LANES))
    )


@inlined
def next_slot(d: int, slot: int) -> Any:
    return unsigned(slot + 1 - d * ((slot & 3) == d - 1))


@inlined
def start_box(cell: Cell, d: int) -> int:
    """Make the cell its box. Returns the number of corners."""
    for v in range(1 << d):
        for k in range(d):
            edge, facet = BOX_EDGES[d, v, k], BOX_FACETS[d, v, k]
            cell.corners[k, v] = cell.box[v >> k & 1, k]
            cell.across[4 * v + k] = 4 * (v ^ 1 << edge) + (1 - k if d == 2 else (3 - k) % 3)
            cell.labels[4 * v + k] = FIRST_SIDE - 2 * signed(facet) - (v >> facet & 1)
    return 1 << d


@inlined
def corner(cell: Cell, d: int, v: int) -> Vector:
    return cell.corners[0, v], cell.corners[1, v], cell.corners[2, v] if d == 3 else 0.0


@inlined
def dot(d: int, a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] if d == 3 else a[0] * b[0] + a[1] * b[1]


@inlined
def columns(table: FloatTable, d: int, first: int) -> Vector:
    """Eight vectors from a table that has a row for each axis."""
    return load_wide(table, (0, first)), load_wide(table, (1, first)), load_wide(table, (d - 1, first))


@inlined
def fit_box(cell: Cell, d: int, count: int) -> None:
    """Fit the box to the corners, and fill up their last lanes with copies of the first."""
    for k in range(d):
        store(cell.corners, (k, count), wide(cell.corners[k, 0]))
    x0, y0, z0 = x1, y1, z1 = columns(cell.corners, d, signed(0))
    for v in range(WIDE, count, WIDE):
        x, y, z = columns(cell.corners, d, v)
        x0, y0, z0 = lesser(x0, x), lesser(y0, y), lesser(z0, z)
        x1, y1, z1 = greater(x1, x), greater(y1, y), greater(z1, z)
    store(cell.box, (LOW, 0), lanes(least(x0), least(y0), least(z0) if d == 3 else 0.0, 0.0))
    store(cell.box, (HIGH, 0), lanes(greatest(x1), greatest(y1), greatest(z1) if d == 3 else 0.0, 0.0))


@inlined
def list_removed(cell: Cell, d: int, count: int, normal: Vector, offset: float, slack: float) -> Any:
    """List the corners where normal·v > offset. Returns how many, or 0 if none is beyond by more than the slack."""
    removed = deep = 0
    for v in range(0, count, WIDE):
        depths, present = dot(d, normal, columns(cell.corners, d, v)) - offset, first_lanes(count - v)
        store(cell.corners, (DEPTH, v), depths)
        deep |= above(depths, slack) & present
        removed = append_lanes(cell.removed, (removed,), above(depths, 0.0) & present, v)
    return removed if deep else 0


@inlined
def _note_depth(cell: Cell, d: int, v: int, normal: Vector, offset: float) -> Any:
    cell.corners[DEPTH, v] = depth = dot(d, normal, corner(cell, d, v)) - offset
    return depth


@inlined
def _insert(ordered: Indices, size: int, v: int) -> Any:
    """Put a corner in an ordered list, unless it is there. Returns the new size."""
    place = 0
    while place < size and ordered[place] < v:
        place += 1
    if place < size and ordered[place] == v:
        return size
    for k in range(size, place, -1):
        ordered[k] = ordered[k - 1]
    ordered[place] = v
    return size + 1


@subroutine
def climb_to_removed(cell: Cell, d: int, count: int, normal: Vector, offset: float, slack: float) -> Any:
    """As `list_removed`, by climbing along edges from the last cut. It is quick on a cell with very many corners.

    It returns 0 if it finds none or many. That proves nothing, since rounding can end a climb too soon.
    """
    here = top = unsigned(min(cell.removed[0], count - 1))
    height, is_rising = _note_depth(cell, d, top, normal, offset), True
    while is_rising and height <= slack:
        for k in range(d):
            v = unsigned(cell.across[4 * here + k] >> 2)
            if _note_depth(cell, d, v, normal, offset) > height:
                top, height = v, cell.corners[DEPTH, v]
        here, is_rising = top, top != here
    cell.removed[0] = cell.crossing[0] = top
    removed, done = signed(height > slack), 0
    while done < removed < MOST_CLIMBED:
        for k in range(d):
            v = unsigned(cell.across[4 * cell.crossing[done] + k] >> 2)
            if _note_depth(cell, d, v, normal, offset) > 0:
                cell.crossing[removed] = v
                removed = _insert(cell.removed, removed, v)
        done += 1
    return removed if removed < MOST_CLIMBED else 0


@inlined
def _list_crossings(cell: Cell, d: int, removed: int) -> Any:
    crossings = 0
    for row in range(unsigned(removed)):
        for k in range(d):
            cell.crossing[unsigned(crossings)] = slot = unsigned(4 * cell.removed[row] + k)
            crossings += not cell.corners[DEPTH, unsigned(cell.across[slot] >> 2)] > 0
    return crossings


@inlined
def _split_edge(cell: Cell, d: int, count: int, edge: int) -> None:
    """Note where the cut crosses an edge. Its removed end then leads past all slots, by the edge's number."""
    slot = cell.crossing[edge]
    back = cell.across[slot]
    gone, kept = unsigned(slot >> 2), unsigned(back >> 2)
    share = cell.corners[DEPTH, kept] / (cell.corners[DEPTH, kept] - cell.corners[DEPTH, gone])
    for k in range(d):
        cell.points[k, edge] = cell.corners[k, kept] + share * (cell.corners[k, gone] - cell.corners[k, kept])
    cell.edges[KEPT, edge], cell.edges[AHEAD, edge], cell.across[slot] = back, cell.labels[slot], 4 * count + edge
    if d == 3:
        cell.edges[BEHIND, edge], cell.by_label[cell.labels[slot] & LABEL_MASK] = cell.labels[back], edge


@inlined
def _order_edges(cell: Cell, d: int, count: int, crossings: int) -> None:
    """For each crossed edge, find the one where the facet behind it comes back from among the removed corners.

    As a rule a facet is crossed once each way, and its label finds that edge. If two edges share an entry of the
    table, the later is found too often, and then the facets are walked.
    """
    excess = 0
    for edge in range(unsigned(crossings)):
        following = signed(cell.by_label[cell.edges[BEHIND, edge] & LABEL_MASK] if d == 3 else 1 - edge)
        cell.edges[NEXT, edge] = following
        excess += following - edge
    for edge in range(unsigned(crossings if excess else 0)):
        slot = cell.crossing[edge]
        while slot < 4 * count:
            slot = cell.across[next_slot(d, slot)]
        cell.edges[NEXT, edge] = slot - 4 * count


@inlined
def _place_corner(cell: Cell, d: int, edge: int, label: int) -> None:
    """Make the corner on a crossed edge, and join it to the kept end and to the next new corner."""
    new, back = cell.removed[edge], unsigned(cell.edges[KEPT, edge])
    following = cell.removed[unsigned(cell.edges[NEXT, edge])]
    for k in range(d):
        cell.corners[k, new] = cell.points[k, edge]
    inward = unsigned(4 * new + (~back & 1 if d == 2 else 0))
    onward, arrival = unsigned(inward ^ 1), unsigned(4 * following + (inward & 1 if d == 2 else 2))
    cell.across[inward], cell.across[back], cell.across[onward] = back, inward, arrival
    cell.labels[inward], cell.labels[onward] = cell.edges[AHEAD, edge], cell.edges[BEHIND, edge] if d == 3 else label
    if d == 3:
        cell.across[arrival], cell.labels[arrival] = onward, label


@inlined
def _move(cell: Cell, d: int, source: int, target: int) -> None:
    for k in range(d):
        old, new = unsigned(4 * source + k), unsigned(4 * target + k)
        other = cell.across[old]
        cell.corners[k, target], cell.labels[new] = cell.corners[k, source], cell.labels[old]
        cell.across[new], cell.across[other] = other, new


@inlined
def cut(cell: Cell, d: int, count: int, removed: int, label: int) -> Any:
    """Replace the corners that `list_removed` found by a facet. Returns the number of corners.

    New corners take the places of the removed ones, and then the next free ones. The last corners fill any left over.
    """
    if count + d * removed + 2 * WIDE > len(cell.removed):
        return FULL
    crossings = _list_crossings(cell, d, removed)
    for extra in range(0, max(crossings - removed, 1), WIDE):
        append_lanes(cell.removed, (removed + extra,), (1 << WIDE) - 1, count + extra)
    for edge in range(unsigned(crossings)):
        _split_edge(cell, d, count, edge)
    _order_edges(cell, d, count, crossings)
    for edge in range(unsigned(crossings)):
        _place_corner(cell, d, edge, label)
    for k in range(removed - crossings):
        last, place = unsigned(count - 1 - k), cell.removed[unsigned(removed - 1 - k)]
        if place != last:
            _move(cell, d, last, place)
    return count - removed + crossings


@inlined
def between(cell: Cell, d: int, a: int, b: int) -> Vector:
    """The vector from the corner of one slot to that of another."""
    p, q = corner(cell, d, unsigned(a >> 2)), corner(cell, d, unsigned(b >> 2))
    return q[0] - p[0], q[1] - p[1], q[2] - p[2]


@inlined
def facet(cell: Cell, d: int, first: int) -> tuple[Vector, Any]:
    """A slot's facet: its area times its normal, and its pyramid to corner 0. In 3D its slots are marked."""
    slot, base = cell.across[first], between(cell, d, unsigned(0), first)
    p = between(cell, d, first, slot)
    if d == 2:
        return (p[1], -p[0], 0.0), abs(cross(base[0], base[1], p[0], p[1])) / 2
    x = y = z = 0.0
    cell.labels[first] = MEASURED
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
