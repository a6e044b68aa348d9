"""Cutting a cell by the target's walls, and by every site and image that can reach it.

Rounded numbers rule boxes and sites out, with a margin. The plane of a cut comes from pairs of doubles where it must,
so it is right to the size of the cell, however far away the sites are, and however near each other.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.cells import BIT_COUNT
from opverify.fast.numerics.jit import Floats, Indices, inlined, signed, subroutine, unsigned
from opverify.fast.numerics.lanes import LANES, Lanes, above, greater, lanes, lesser, load, store, total
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import Pair, entry, minus, plus, times
from opverify.fast.targets.clipping import (
    HIGH,
    LOW,
    WALL,
    Cell,
    Vector,
    along,
    box_passes,
    corner,
    cut,
    fit_box,
    passes,
)
from opverify.fast.targets.frames import Region
from opverify.fast.targets.roofs import INVERSE_STRETCH, SLOPE, STRETCH, TOP
from opverify.fast.targets.tree import CENTRE, CHILD, PARENT, RADIUS, START, STOP, Tree

Plane = tuple[Vector, Any]

# The rows of a sight. The cell's coordinates start at ORIGIN, and none is larger than SPAN. Its site is at SITE in
# those, and at IMAGE in the tree's, less the shift that is being searched. SIZE bounds the numbers that IMAGE is from.
ORIGIN, SPAN, SITE, IMAGE, SIZE, SIGHT_ROWS = range(6)
# Each factor of a rounded power has up to four roundings, and the products and their sum have as many again.
POWER_ERROR = 16 * UNIT_ROUNDOFF
# A cut no deeper than this part of the span is within the rounding of the corners, and is left out.
GRAZE = 4 * UNIT_ROUNDOFF
# A plane is taken from doubles if the terms of its offset are no more than this many times those of a corner's depth.
PLAIN = 2.0
# Between sites nearer than this a plane would underflow. The heavier, or else the earlier, takes the cell of both.
INSEPARABLE = 2.0**-900
OFFSET, DISTANCE, PLANE_ROWS = 3, 4, 5
# A key to sort by is a distance whose last bits are its column, so that no two are equal.
COLUMN_MASK = 63


class Diagram(NamedTuple):
    region: Region
    tree: Tree
    weights: Floats
    """Pairs, in the tree's order."""
    roofs: Floats


class Search(NamedTuple):
    """One thread's scratch arrays."""

    sight: Floats
    stack: Indices
    planes: Floats
    """A column for each site of a leaf: its rounded plane, and its squared distance."""
    keys: Floats
    queue: Indices
    """The columns of those that may cut, nearest first."""


@inlined
def _sizes(vector: Vector) -> Vector:
    return abs(vector[0]), abs(vector[1]), abs(vector[2])


@inlined
def _scope(sight: Floats, d: int, normal: Vector) -> Any:
    """A bound on the terms of a normal times a corner."""
    return along(d, _sizes(normal), (sight[SPAN, 0], sight[SPAN, 1], sight[SPAN, 2]))


@inlined
def _row(pairs: Floats, d: int, row: int) -> Lanes:
    return lanes(pairs[0, row, 0], pairs[0, row, 1], pairs[0, row, 2] if d == 3 else 0.0, 0.0)


@inlined
def cut_by_walls(walls: Floats, d: int, sight: Floats, cell: Cell, count: int) -> Any:
    for wall in range(walls.shape[1]):
        row, level = _row(walls, d, wall), walls[0, wall, d]
        terms = row * load(sight, (ORIGIN, 0))
        if count > 0 and box_passes(cell, row, level - total(terms) - POWER_ERROR * (abs(level) + total(abs(terms)))):
            normal, offset = (walls[0, wall, 0], walls[0, wall, 1], walls[0, wall, d - 1]), entry(walls, wall, d)
            for k in range(d):
                offset = minus(offset, times(entry(walls, wall, k), (sight[ORIGIN, k], 0.0)))
            slack = GRAZE * total(abs(row) * load(sight, (SPAN, 0)))
            count = cut(cell, d, count, normal, offset[0], slack, signed(WALL))
            fit_box(cell, d, count)
    return count


@inlined
def separation(sites: Floats, shifts: Floats, i: int, j: int, shift: int, k: int) -> Pair:
    """One coordinate of the way from site i to an image of site j."""
    way = minus(entry(sites, j, k), entry(sites, i, k))
    return plus(way, entry(shifts, shift, k)) if shift else way


@subroutine
def _careful_plane(sites: Floats, shifts: Floats, sight: Floats, i: int, j: int, shift: int, lead: Pair) -> Plane:
    x = y = z = 0.0
    for k in range(sites.shape[2]):
        way, site = separation(sites, shifts, i, j, shift, k), minus(entry(sites, i, k), (sight[ORIGIN, k], 0.0))
        lead = plus(lead, times(way, plus(way, (2 * site[0], 2 * site[1]))))
        x, y, z = way[0] if k == 0 else x, way[0] if k == 1 else y, way[0]
    return (x, y, z), lead[0] / 2


@inlined
def _plane(diagram: Diagram, d: int, sight: Floats, i: int, j: int, shift: int) -> Plane:
    """The normal and the offset of the plane where the powers of site i and an image of site j are equal."""
    sites, weights = diagram.tree.sites, diagram.weights
    x = (sites[0, j, 0] - sites[0, i, 0]) + (sites[1, j, 0] - sites[1, i, 0])
    y = (sites[0, j, 1] - sites[0, i, 1]) + (sites[1, j, 1] - sites[1, i, 1])
    z = (sites[0, j, d - 1] - sites[0, i, d - 1]) + (sites[1, j, d - 1] - sites[1, i, d - 1])
    way, lead = (x, y, z), (weights[0, i] - weights[0, j]) + (weights[1, i] - weights[1, j])
    if shift == 0 and abs(x) + abs(y) + abs(z) < INSEPARABLE:
        return (0.0, 0.0, 0.0), lead if lead else float(j) - float(i)
    square, site = along(d, way, way), (sight[SITE, 0], sight[SITE, 1], sight[SITE, 2])
    if shift == 0 and (square + abs(lead)) / 2 + along(d, _sizes(way), _sizes(site)) <= PLAIN * _scope(sight, d, way):
        return way, (square + lead) / 2 + along(d, way, site)
    exact_lead = minus((weights[0, i], weights[1, i]), (weights[0, j], weights[1, j]))
    return _careful_plane(sites, diagram.region.shifts, sight, i, j, shift, exact_lead)


@inlined
def _margin(diagram: Diagram, sight: Floats, box: int, weight: float) -> Any:
    """A bound on the rounding of any difference between the site's power and one in a box."""
    roofs, radius = diagram.roofs, load(diagram.tree.boxes, (box, RADIUS, 0))
    way = abs(load(diagram.tree.boxes, (box, CENTRE, 0)) - load(sight, (IMAGE, 0))) + radius
    rate = 2.0 * (way + abs(load(sight, (SITE, 0))) + load(sight, (SPAN, 0))) + abs(load(roofs, (box, SLOPE)))
    size = total((way + load(sight, (SIZE, 0))) * (rate + roofs[box, STRETCH] * radius))
    return POWER_ERROR * (size + (abs(weight) + abs(roofs[box, TOP]) + INSEPARABLE / UNIT_ROUNDOFF))


@inlined
def _advantage(roof: Floats, slope: Lanes, radius: Lanes, way: Lanes, y: Lanes) -> Lanes:
    """One axis's term in the most by which any point of a box, weighted by its roof, beats the site at a place.

    The box's centre is at `way` from the site, and the place at y.
    """
    twice = 2.0 * (y - way)
    pull = twice + slope
    best = lesser(greater(pull * (roof[INVERSE_STRETCH] / 2), -1.0 * radius), radius)
    return way * (twice + way) + best * (pull - roof[STRETCH] * best)


@inlined
def _may_reach_box(diagram: Diagram, sight: Floats, box: int, cell: Cell, lead: float) -> Any:
    """Can a box of sites make up the site's lead in weight, anywhere in the box around the cell?"""
    roof, slope, site = diagram.roofs[box], load(diagram.roofs, (box, SLOPE)), load(sight, (SITE, 0))
    radius = load(diagram.tree.boxes, (box, RADIUS, 0))
    way = load(diagram.tree.boxes, (box, CENTRE, 0)) - load(sight, (IMAGE, 0))
    low = _advantage(roof, slope, radius, way, load(cell.box, (LOW, 0)) - site)
    return total(greater(low, _advantage(roof, slope, radius, way, load(cell.box, (HIGH, 0)) - site))) >= lead


@inlined
def _may_reach(diagram: Diagram, d: int, sight: Floats, box: int, cell: Cell, count: int, lead: float) -> Any:
    """Can it anywhere in the cell? Its advantage is convex, so it is greatest at a corner."""
    roof, boxes, short = diagram.roofs[box], diagram.tree.boxes, (1 << LANES) - 1
    for v in range(0, count, LANES):
        most = lanes(0.0, 0.0, 0.0, 0.0)
        for k in range(d):
            way, y = boxes[box, CENTRE, k] - sight[IMAGE, k], load(cell.corners, (k, v)) - sight[SITE, k]
            most = most + _advantage(roof, roof[SLOPE + k], boxes[box, RADIUS, k], way, y)
        short &= above(lead, most)
    return short != (1 << LANES) - 1


@inlined
def _note_planes(diagram: Diagram, d: int, search: Search, first: int, last: int, column: int, weight: float) -> None:
    """The rounded planes of four sites from the first on, but none past the last."""
    sites, weights, sight = diagram.tree.sites, diagram.weights, search.sight
    a, b, c, e = (
        unsigned(first),
        unsigned(min(first + 1, last)),
        unsigned(min(first + 2, last)),
        unsigned(min(first + 3, last)),
    )
    square = lanes(0.0, 0.0, 0.0, 0.0)
    offset = 0.5 * (weight - lanes(weights[0, a], weights[0, b], weights[0, c], weights[0, e]))
    for k in range(d):
        way = lanes(sites[0, a, k], sites[0, b, k], sites[0, c, k], sites[0, e, k]) - sight[IMAGE, k]
        square, offset = square + way * way, offset + way * sight[SITE, k]
        store(search.planes, (k, column), way)
    store(search.planes, (OFFSET, column), offset + 0.5 * square)
    store(search.planes, (DISTANCE, column), square)


@inlined
def _reaching(planes: Floats, d: int, column: int, cell: Cell, count: int) -> Any:
    """A bit for each of four planes that the cell passes beyond."""
    normals = load(planes, (0, column)), load(planes, (1, column)), load(planes, (d - 1, column))
    farthest = along(d, normals, corner(cell, d, unsigned(0)))
    for v in range(unsigned(1), unsigned(count)):
        farthest = greater(along(d, normals, corner(cell, d, v)), farthest)
    return above(farthest, load(planes, (OFFSET, column)))


@inlined
def _line_up(diagram: Diagram, d: int, search: Search, leaf: int, cell: Cell, count: int, weight: float) -> Any:
    """Queue the sites of a leaf that reach the cell. Returns how many there are."""
    start, stop, keys, size = diagram.tree.links[leaf, START], diagram.tree.links[leaf, STOP], search.keys, 0
    for column in range(0, stop - start, LANES):
        _note_planes(diagram, d, search, start + column, stop - 1, column, weight)
        reaching = _reaching(search.planes, d, column, cell, count) & (1 << min(stop - start - column, LANES)) - 1
        for lane in range(LANES):
            bits = np.float64(search.planes[DISTANCE, unsigned(column + lane)]).view(np.int64)
            keys[unsigned(size)] = np.int64(bits & ~COLUMN_MASK | column + lane).view(np.float64)
            size += reaching >> lane & 1
    store(keys, (size,), lanes(np.inf, np.inf, np.inf, np.inf))
    for k in range(unsigned(size)):
        rank = 0
        for others in range(0, size, LANES):
            rank += BIT_COUNT[unsigned(above(keys[k], load(keys, (others,))))]
        search.queue[unsigned(rank)] = np.float64(keys[k]).view(np.int64) & COLUMN_MASK
    return size


@inlined
def _cut_by_leaf(
    diagram: Diagram, d: int, search: Search, i: int, shift: int, leaf: int, cell: Cell, count: int, weight: float
) -> Any:
    """A facet's label is its site, plus the number of sites times its shift."""
    planes, size = search.planes, _line_up(diagram, d, search, leaf, cell, count, weight)
    for k in range(unsigned(size)):
        column = search.queue[k]
        j, way = (
            unsigned(diagram.tree.links[leaf, START] + column),
            (planes[0, column], planes[1, column], planes[2, column]),
        )
        if (j != i or shift != 0) and passes(cell, d, count, way, planes[OFFSET, column]):
            way, offset = _plane(diagram, d, search.sight, i, j, shift)
            slack = GRAZE * _scope(search.sight, d, way)
            count = cut(cell, d, count, way, offset, slack, shift * len(diagram.tree.order) + j)
            if count <= 0:
                return count
    if size:
        fit_box(cell, d, count)
    return count


@inlined
def _stack_around(tree: Tree, leaf: int, stack: Indices) -> Any:
    """Stack a leaf on its sibling and those of its ancestors, which together hold all sites. Returns the height."""
    height, box = 1, signed(leaf)
    while box:
        height, box = height + 1, tree.links[unsigned(box), PARENT]
    stack[height - 1], box = leaf, signed(leaf)
    for level in range(height - 2, -1, -1):
        stack[unsigned(level)], box = ((box - 1) ^ 1) + 1, tree.links[unsigned(box), PARENT]
    return height


@inlined
def _gap(tree: Tree, sight: Floats, box: int) -> Any:
    way = abs(load(tree.boxes, (box, CENTRE, 0)) - load(sight, (IMAGE, 0)))
    outside = greater(way - load(tree.boxes, (box, RADIUS, 0)), 0.0)
    return total(outside * outside)


@inlined
def cut_by_sites(diagram: Diagram, d: int, search: Search, i: int, leaf: int, cell: Cell, count: int) -> Any:
    """Search outward from the site's own leaf, and then the whole tree at each shift."""
    tree, shifts, sight, stack = diagram.tree, diagram.region.shifts, search.sight, search.stack
    height, weight = _stack_around(tree, leaf, stack), diagram.weights[0, i]
    for shift in range(shifts.shape[1]):
        store(sight, (IMAGE, 0), _row(tree.sites, d, i) - _row(shifts, d, shift))
        store(sight, (SIZE, 0), abs(_row(tree.sites, d, i)) + abs(_row(shifts, d, shift)))
        while height and count > 0:
            height -= 1
            box = stack[unsigned(height)]
            least = weight - _margin(diagram, sight, box, weight)
            lead = least - diagram.roofs[box, TOP]
            if _may_reach_box(diagram, sight, box, cell, lead) and _may_reach(
                diagram, d, sight, box, cell, count, lead
            ):
                child = unsigned(tree.links[box, CHILD])
                if child:
                    second = _gap(tree, sight, unsigned(child + 1)) < _gap(tree, sight, child)
                    stack[unsigned(height)], stack[unsigned(height + 1)] = child + 1 - second, child + second
                    height += 2
                else:
                    count = _cut_by_leaf(diagram, d, search, i, shift, box, cell, count, least)
        stack[0], height = 0, 1
    return count
