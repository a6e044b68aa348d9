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
    box_passes,
    corner,
    cut,
    dot,
    fit_box,
    passes,
)
from opverify.fast.targets.frames import Region
from opverify.fast.targets.tree import CENTRE, CHILD, PARENT, RADIUS, START, STOP, Tree
from opverify.fast.targets.weight_bounds import CURVATURE, INVERSE_CURVATURE, SLOPE, TOP

Plane = tuple[Vector, Any]

# The rows of a search frame. The cell's coordinates start at ORIGIN, and none is larger than SPAN. Its site is at SITE
# in those, and at IMAGE in the tree's, less the shift that is being searched. SIZE bounds the terms of IMAGE.
ORIGIN, SPAN, SITE, IMAGE, SIZE, FRAME_ROWS = range(6)
# Each factor of a rounded power has up to four roundings, and the products and their sum have as many again.
POWER_ERROR = 16 * UNIT_ROUNDOFF
# A cut no deeper than this part of the span is within the rounding of the corners, and is left out.
NEGLIGIBLE_CUT = 4 * UNIT_ROUNDOFF
# A plane is taken from doubles if the terms of its offset are no more than this many times those of a corner's depth.
MOST_CANCELLATION = 2.0
# Between sites nearer than this a plane would underflow. The heavier, or else the earlier, takes the cell of both.
INSEPARABLE = 2.0**-900
OFFSET, DISTANCE, PLANE_ROWS = 3, 4, 5
# A key to sort by is a distance whose last bits are its column, so that no two are equal.
COLUMN_MASK = 63


class WeightedSites(NamedTuple):
    """All that the kernels read: the target, the sites in their tree, the weights and the bounds on those."""

    region: Region
    tree: Tree
    weights: Floats
    """Pairs, in the tree's order."""
    weight_bounds: Floats


class SearchScratch(NamedTuple):
    """One thread's scratch arrays."""

    search_frame: Floats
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
def _depth_scale(search_frame: Floats, d: int, normal: Vector) -> Any:
    """A bound on the terms of a normal times a corner."""
    return dot(d, _sizes(normal), (search_frame[SPAN, 0], search_frame[SPAN, 1], search_frame[SPAN, 2]))


@inlined
def _row(pairs: Floats, d: int, row: int) -> Lanes:
    return lanes(pairs[0, row, 0], pairs[0, row, 1], pairs[0, row, 2] if d == 3 else 0.0, 0.0)


@inlined
def cut_by_walls(walls: Floats, d: int, search_frame: Floats, cell: Cell, count: int) -> Any:
    """Cut a cell by each wall of a polytope that it may cross. Returns the number of corners."""
    for wall in range(walls.shape[1]):
        row, level = _row(walls, d, wall), walls[0, wall, d]
        terms = row * load(search_frame, (ORIGIN, 0))
        rounding = POWER_ERROR * (abs(level) + total(abs(terms)))
        if count > 0 and box_passes(cell, row, level - total(terms) - rounding):
            normal, offset = (walls[0, wall, 0], walls[0, wall, 1], walls[0, wall, d - 1]), entry(walls, wall, d)
            for k in range(d):
                offset = minus(offset, times(entry(walls, wall, k), (search_frame[ORIGIN, k], 0.0)))
            slack = NEGLIGIBLE_CUT * total(abs(row) * load(search_frame, (SPAN, 0)))
            count = cut(cell, d, count, normal, offset[0], slack, signed(WALL))
            fit_box(cell, d, count)
    return count


@inlined
def separation(sites: Floats, shifts: Floats, i: int, j: int, shift: int, k: int) -> Pair:
    """One coordinate of the vector from site i to an image of site j."""
    delta = minus(entry(sites, j, k), entry(sites, i, k))
    return plus(delta, entry(shifts, shift, k)) if shift else delta


@subroutine
def _plane_in_pairs(
    sites: Floats, shifts: Floats, search_frame: Floats, i: int, j: int, shift: int, weight_gap: Pair
) -> Plane:
    """The result of `_plane`, in double-doubles, for when its terms cancel."""
    x = y = z = 0.0
    for k in range(sites.shape[2]):
        delta = separation(sites, shifts, i, j, shift, k)
        site = minus(entry(sites, i, k), (search_frame[ORIGIN, k], 0.0))
        weight_gap = plus(weight_gap, times(delta, plus(delta, (2 * site[0], 2 * site[1]))))
        x, y, z = delta[0] if k == 0 else x, delta[0] if k == 1 else y, delta[0]
    return (x, y, z), weight_gap[0] / 2


@inlined
def _plane(diagram: WeightedSites, d: int, search_frame: Floats, i: int, j: int, shift: int) -> Plane:
    """The normal and the offset of the plane where the powers of site i and an image of site j are equal."""
    sites, weights = diagram.tree.sites, diagram.weights
    x = (sites[0, j, 0] - sites[0, i, 0]) + (sites[1, j, 0] - sites[1, i, 0])
    y = (sites[0, j, 1] - sites[0, i, 1]) + (sites[1, j, 1] - sites[1, i, 1])
    z = (sites[0, j, d - 1] - sites[0, i, d - 1]) + (sites[1, j, d - 1] - sites[1, i, d - 1])
    delta = x, y, z
    weight_gap = (weights[0, i] - weights[0, j]) + (weights[1, i] - weights[1, j])
    if shift == 0 and abs(x) + abs(y) + abs(z) < INSEPARABLE:
        return (0.0, 0.0, 0.0), weight_gap if weight_gap else float(j) - float(i)
    square, site = dot(d, delta, delta), (search_frame[SITE, 0], search_frame[SITE, 1], search_frame[SITE, 2])
    terms = (square + abs(weight_gap)) / 2 + dot(d, _sizes(delta), _sizes(site))
    if shift == 0 and terms <= MOST_CANCELLATION * _depth_scale(search_frame, d, delta):
        return delta, (square + weight_gap) / 2 + dot(d, delta, site)
    exact_gap = minus((weights[0, i], weights[1, i]), (weights[0, j], weights[1, j]))
    return _plane_in_pairs(sites, diagram.region.shifts, search_frame, i, j, shift, exact_gap)


@inlined
def _margin(diagram: WeightedSites, search_frame: Floats, box: int, weight: float) -> Any:
    """A bound on the rounding of any difference between the site's power and one in a box."""
    weight_bounds, radius = diagram.weight_bounds, load(diagram.tree.boxes, (box, RADIUS, 0))
    delta = abs(load(diagram.tree.boxes, (box, CENTRE, 0)) - load(search_frame, (IMAGE, 0))) + radius
    rate = 2.0 * (delta + abs(load(search_frame, (SITE, 0))) + load(search_frame, (SPAN, 0))) + abs(
        load(weight_bounds, (box, SLOPE))
    )
    size = total((delta + load(search_frame, (SIZE, 0))) * (rate + weight_bounds[box, CURVATURE] * radius))
    return POWER_ERROR * (size + (abs(weight) + abs(weight_bounds[box, TOP]) + INSEPARABLE / UNIT_ROUNDOFF))


@inlined
def _power_gain(weight_bound: Floats, slope: Lanes, radius: Lanes, delta: Lanes, y: Lanes) -> Lanes:
    """One axis's term in the most by which the site's power at y can exceed that of a point of a box.

    The point has the weight of the box's bound, less its top. The box's centre is at `delta` from the site.
    """
    twice = 2.0 * (y - delta)
    pull = twice + slope
    best = lesser(greater(pull * (weight_bound[INVERSE_CURVATURE] / 2), -1.0 * radius), radius)
    return delta * (twice + delta) + best * (pull - weight_bound[CURVATURE] * best)


@inlined
def _may_reach_box(diagram: WeightedSites, search_frame: Floats, box: int, cell: Cell, weight_gap: float) -> Any:
    """Could a site of a box cut the cell's bounding box? `weight_gap` is our weight less the top of its bound."""
    weight_bound, slope, site = (
        diagram.weight_bounds[box],
        load(diagram.weight_bounds, (box, SLOPE)),
        load(search_frame, (SITE, 0)),
    )
    radius = load(diagram.tree.boxes, (box, RADIUS, 0))
    delta = load(diagram.tree.boxes, (box, CENTRE, 0)) - load(search_frame, (IMAGE, 0))
    low = _power_gain(weight_bound, slope, radius, delta, load(cell.box, (LOW, 0)) - site)
    return (
        total(greater(low, _power_gain(weight_bound, slope, radius, delta, load(cell.box, (HIGH, 0)) - site)))
        >= weight_gap
    )


@inlined
def _may_reach(
    diagram: WeightedSites, d: int, search_frame: Floats, box: int, cell: Cell, count: int, weight_gap: float
) -> Any:
    """Could one cut the cell itself? The gain in power is convex, so it is greatest at a corner."""
    weight_bound, boxes, short = diagram.weight_bounds[box], diagram.tree.boxes, (1 << LANES) - 1
    for v in range(0, count, LANES):
        most = lanes(0.0, 0.0, 0.0, 0.0)
        for k in range(d):
            delta = boxes[box, CENTRE, k] - search_frame[IMAGE, k]
            y = load(cell.corners, (k, v)) - search_frame[SITE, k]
            most = most + _power_gain(weight_bound, weight_bound[SLOPE + k], boxes[box, RADIUS, k], delta, y)
        short &= above(weight_gap, most)
    return short != (1 << LANES) - 1


@inlined
def _note_planes(
    diagram: WeightedSites, d: int, search: SearchScratch, first: int, last: int, column: int, weight: float
) -> None:
    """The rounded planes of four sites from the first on, but none past the last."""
    sites, weights, search_frame = diagram.tree.sites, diagram.weights, search.search_frame
    a, b = unsigned(first), unsigned(min(first + 1, last))
    c, e = unsigned(min(first + 2, last)), unsigned(min(first + 3, last))
    square = lanes(0.0, 0.0, 0.0, 0.0)
    offset = 0.5 * (weight - lanes(weights[0, a], weights[0, b], weights[0, c], weights[0, e]))
    for k in range(d):
        delta = lanes(sites[0, a, k], sites[0, b, k], sites[0, c, k], sites[0, e, k]) - search_frame[IMAGE, k]
        square, offset = square + delta * delta, offset + delta * search_frame[SITE, k]
        store(search.planes, (k, column), delta)
    store(search.planes, (OFFSET, column), offset + 0.5 * square)
    store(search.planes, (DISTANCE, column), square)


@inlined
def _reaching(planes: Floats, d: int, column: int, cell: Cell, count: int) -> Any:
    """A bit for each of four planes that the cell passes beyond."""
    normals = load(planes, (0, column)), load(planes, (1, column)), load(planes, (d - 1, column))
    farthest = dot(d, normals, corner(cell, d, unsigned(0)))
    for v in range(unsigned(1), unsigned(count)):
        farthest = greater(dot(d, normals, corner(cell, d, v)), farthest)
    return above(farthest, load(planes, (OFFSET, column)))


@inlined
def _queue_cutting_sites(
    diagram: WeightedSites, d: int, search: SearchScratch, leaf: int, cell: Cell, count: int, weight: float
) -> Any:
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
    diagram: WeightedSites,
    d: int,
    search: SearchScratch,
    i: int,
    shift: int,
    leaf: int,
    cell: Cell,
    count: int,
    weight: float,
) -> Any:
    """Cut a cell by the sites of a leaf. A facet's label is its site, plus the number of sites times its shift."""
    planes = search.planes
    size = _queue_cutting_sites(diagram, d, search, leaf, cell, count, weight)
    for k in range(unsigned(size)):
        column = search.queue[k]
        j = unsigned(diagram.tree.links[leaf, START] + column)
        delta = planes[0, column], planes[1, column], planes[2, column]
        if (j != i or shift != 0) and passes(cell, d, count, delta, planes[OFFSET, column]):
            delta, offset = _plane(diagram, d, search.search_frame, i, j, shift)
            slack = NEGLIGIBLE_CUT * _depth_scale(search.search_frame, d, delta)
            count = cut(cell, d, count, delta, offset, slack, shift * len(diagram.tree.order) + j)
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
def _gap(tree: Tree, search_frame: Floats, box: int) -> Any:
    """The squared distance from the site to a box."""
    delta = abs(load(tree.boxes, (box, CENTRE, 0)) - load(search_frame, (IMAGE, 0)))
    outside = greater(delta - load(tree.boxes, (box, RADIUS, 0)), 0.0)
    return total(outside * outside)


@inlined
def cut_by_sites(
    diagram: WeightedSites, d: int, search: SearchScratch, i: int, leaf: int, cell: Cell, count: int
) -> Any:
    """Search outward from the site's own leaf, and then the whole tree at each shift."""
    tree, shifts, search_frame, stack = diagram.tree, diagram.region.shifts, search.search_frame, search.stack
    height, weight = _stack_around(tree, leaf, stack), diagram.weights[0, i]
    for shift in range(shifts.shape[1]):
        store(search_frame, (IMAGE, 0), _row(tree.sites, d, i) - _row(shifts, d, shift))
        store(search_frame, (SIZE, 0), abs(_row(tree.sites, d, i)) + abs(_row(shifts, d, shift)))
        while height and count > 0:
            height -= 1
            box = stack[unsigned(height)]
            least = weight - _margin(diagram, search_frame, box, weight)
            weight_gap = least - diagram.weight_bounds[box, TOP]
            is_near = _may_reach_box(diagram, search_frame, box, cell, weight_gap)
            if is_near and _may_reach(diagram, d, search_frame, box, cell, count, weight_gap):
                child = unsigned(tree.links[box, CHILD])
                if child:
                    second = _gap(tree, search_frame, unsigned(child + 1)) < _gap(tree, search_frame, child)
                    stack[unsigned(height)], stack[unsigned(height + 1)] = child + 1 - second, child + second
                    height += 2
                else:
                    count = _cut_by_leaf(diagram, d, search, i, shift, box, cell, count, least)
        stack[0], height = 0, 1
    return count
