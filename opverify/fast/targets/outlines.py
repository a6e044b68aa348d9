"""Writing down a clipped cell: its vertices, the corners and area of each facet, and its centroid."""

import math
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, Integers, IntegerTable, inlined, signed, subroutine, unsigned
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import cross
from opverify.fast.targets.clipping import Cell, Vector, between, next_slot
from opverify.fast.targets.cutting import ORIGIN, SPAN

VERTICES, FACETS, CORNERS = range(3)
# An edge no longer than this part of the span, along each axis, is the rounding of a tie. Its ends are one vertex.
SHORTEST_EDGE = 64 * UNIT_ROUNDOFF
# Within this factor of 1, a sum of squares has lost nothing to overflow or underflow, and spares the slow `hypot`.
SAFE_SQUARE = 2.0**900


class Outlines(NamedTuple):
    """One task's whole cells, one after another. With no `counts`, none are wanted."""

    counts: IntegerTable
    """For each site, its cell's numbers of VERTICES, FACETS and CORNERS."""
    moments: FloatTable
    """For each site, its cell's centroid; and while it is summed, its moments and their weight."""
    used: Integers
    """The same three numbers, for the task's earlier cells together."""
    vertices: FloatTable
    labels: Integers
    areas: Floats
    sizes: Integers
    """The number of each facet's corners."""
    corners: Integers
    """Rows of `vertices`."""


def blank_outlines(counts: Integers, moments: Floats, capacity: int) -> Outlines:
    """Room for so many vertices. A cell has no more facets than vertices, and d times as many corners."""
    d = moments.shape[1] - 1
    labels, sizes = np.empty((2, capacity), np.int64)
    vertices, corners = np.empty((capacity, d)), np.empty(d * capacity, np.int64)
    return Outlines(counts, moments, np.zeros(3, np.int64), vertices, labels, np.empty(capacity), sizes, corners)


@inlined
def _is_short(cell: Cell, d: int, search_frame: Floats, v: int, w: int) -> Any:
    is_short = True
    for k in range(d):
        is_short &= abs(cell.corners[k, v] - cell.corners[k, w]) <= SHORTEST_EDGE * search_frame[SPAN, k]
    return is_short


@subroutine
def begin_outline(outlines: Outlines, cell: Cell, count: int, search_frame: Floats, i: int) -> bool:
    """List the vertices, if there is room. `cell.removed` gets each corner's place among them."""
    d, places, first = outlines.vertices.shape[1], cell.removed, outlines.used[VERTICES]
    outlines.counts[i, VERTICES], outlines.counts[i, FACETS], outlines.counts[i, CORNERS] = count, 0, 0
    if max(first, outlines.used[FACETS], outlines.used[CORNERS] // d + 1) + count > len(outlines.vertices):
        outlines.counts[i, VERTICES] = len(outlines.vertices) + 1
        return False
    for v in range(count):
        places[v] = v
    has_merged = True
    while has_merged:
        has_merged = False
        for v in range(count):
            for k in range(d):
                w = cell.across[4 * v + k] >> 2
                if places[w] < places[v] and _is_short(cell, d, search_frame, v, w):
                    places[v], has_merged = places[w], True
    listed = 0
    for v in range(count):
        if places[v] == v:
            for k in range(d):
                outlines.vertices[first + listed, k] = search_frame[ORIGIN, k] + cell.corners[k, v]
            places[v] = listed
            listed += 1
        else:
            places[v] = places[places[v]]
    outlines.counts[i, VERTICES] = listed
    for k in range(d + 1):
        outlines.moments[i, k] = 0.0
    return True


@inlined
def _add_moments(moments: Floats, d: int, a: Vector, b: Vector, c: Vector) -> None:
    """Add those of the simplex between corner 0 and d others, given by their offsets from it. In 2D, c is 0."""
    size = cross(a[0], a[1], b[0], b[1])
    if d == 3:
        size = size * c[2] + cross(a[1], a[2], b[1], b[2]) * c[0] + cross(a[2], a[0], b[2], b[0]) * c[1]
    for k in range(d):
        moments[k] += abs(size) * (a[k] + b[k] + c[k])
    moments[d] += abs(size)


@subroutine
def outline_facet(outlines: Outlines, cell: Cell, first: int, label: int, area: Vector, i: int) -> None:
    """List the facet of a slot, unless its corners are fewer than d vertices, and add its part of the moments."""
    d, origin = outlines.vertices.shape[1], unsigned(0)
    start = outlines.used[CORNERS] + outlines.counts[i, CORNERS]
    base = last = between(cell, d, origin, first)
    size, slot = 1, first
    outlines.corners[start] = outlines.used[VERTICES] + cell.removed[first >> 2]
    while True:
        slot = next_slot(d, cell.across[slot])
        if slot == first:
            break
        here, vertex = between(cell, d, origin, slot), outlines.used[VERTICES] + cell.removed[slot >> 2]
        _add_moments(outlines.moments[i], d, base, here, last if d == 3 else (0.0, 0.0, 0.0))
        last = here
        if vertex != outlines.corners[start + size - 1] and vertex != outlines.corners[start]:
            outlines.corners[start + size] = vertex
            size += 1
        if d == 2:
            break
    if size < d:
        return
    row = outlines.used[FACETS] + outlines.counts[i, FACETS]
    outlines.labels[row], outlines.sizes[row] = label, size
    square = area[0] * area[0] + area[1] * area[1] + area[2] * area[2]
    is_plain = 1 / SAFE_SQUARE < square < SAFE_SQUARE
    outlines.areas[row] = math.sqrt(square) if is_plain else math.hypot(math.hypot(area[0], area[1]), area[2])
    outlines.counts[i, FACETS] += 1
    outlines.counts[i, CORNERS] += size


@subroutine
def end_outline(outlines: Outlines, cell: Cell, search_frame: Floats, i: int, volume: float) -> None:
    """Turn the moments into the centroid. A cell that is flat, but for rounding, gets no facets."""
    d, moments = outlines.vertices.shape[1], outlines.moments[i]
    if volume <= 0 or outlines.counts[i, FACETS] <= d:
        for k in range(3):
            outlines.counts[i, k] = signed(0)
    for k in range(d):
        offset = moments[k] / ((d + 1) * moments[d])
        moments[k] = search_frame[ORIGIN, k] + (cell.corners[k, 0] + offset) if volume > 0 else math.nan
