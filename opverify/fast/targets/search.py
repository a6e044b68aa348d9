"""Cutting a cell by the target's walls, and by every site and image that can reach it.

Rounded numbers rule boxes and sites out, with a margin. The plane of a cut comes from pairs of doubles, so it is right
to the size of the cell, however far away the sites are, and however near each other.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, inlined, unsigned
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import Pair, entry, minus, plus, times
from opverify.fast.targets.clipping import HIGH, LOW, WALL, Cell, Vector, along, box_passes, cut, fit_box, passes
from opverify.fast.targets.frames import Region
from opverify.fast.targets.roofs import INVERSE_STRETCH, SLOPE, STRETCH, TOP
from opverify.fast.targets.tree import CENTRE, CHILD, PARENT, RADIUS, START, STOP, Tree

# The rows of a sight. The cell's coordinates start at ORIGIN, and none is larger than SPAN. Its site is at SITE in
# those, and at IMAGE in the tree's, less the shift that is being searched. SIZE bounds the numbers that IMAGE is from.
ORIGIN, SPAN, SITE, IMAGE, SIZE, SIGHT_ROWS = range(6)
# Each factor of a rounded power has up to four roundings, and the products and their sum have as many again.
POWER_ERROR = 16 * UNIT_ROUNDOFF
# A cut no deeper than this part of the span is within the rounding of the corners, and is left out.
GRAZE = 4 * UNIT_ROUNDOFF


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
    queue: Indices
    """The sites of a leaf that may cut, nearest first."""
    distances: Floats


@inlined
def _slack(sight: Floats, d: int, normal: Vector) -> Any:
    sizes = abs(normal[0]), abs(normal[1]), abs(normal[2])
    return GRAZE * along(d, sizes, (sight[SPAN, 0], sight[SPAN, 1], sight[SPAN, 2]))


@inlined
def cut_by_walls(walls: Floats, d: int, sight: Floats, cell: Cell, count: int) -> Any:
    origin = sight[ORIGIN, 0], sight[ORIGIN, 1], sight[ORIGIN, 2]
    for wall in range(walls.shape[1]):
        normal = walls[0, wall, 0], walls[0, wall, 1], walls[0, wall, 2] if d == 3 else 0.0
        size = (
            abs(walls[0, wall, d])
            + abs(normal[0] * origin[0])
            + abs(normal[1] * origin[1])
            + abs(normal[2] * origin[2])
        )
        if count > 0 and box_passes(cell, d, normal, walls[0, wall, d] - along(d, normal, origin) - POWER_ERROR * size):
            offset = entry(walls, wall, d)
            for k in range(d):
                offset = minus(offset, times(entry(walls, wall, k), (origin[k], 0.0)))
            count = cut(cell, d, count, normal, offset[0], _slack(sight, d, normal), WALL)
    return count


@inlined
def separation(diagram: Diagram, i: int, j: int, shift: int, k: int) -> Pair:
    """One coordinate of the way from site i to an image of site j."""
    way = minus(entry(diagram.tree.sites, j, k), entry(diagram.tree.sites, i, k))
    return plus(way, entry(diagram.region.shifts, shift, k)) if shift else way


@inlined
def _plane_terms(diagram: Diagram, sight: Floats, i: int, j: int, shift: int, k: int) -> tuple[Any, Pair]:
    way = separation(diagram, i, j, shift, k)
    site = minus(entry(diagram.tree.sites, i, k), (sight[ORIGIN, k], 0.0))
    return way[0], times(way, plus(way, (2 * site[0], 2 * site[1])))


@inlined
def _plane(diagram: Diagram, d: int, sight: Floats, i: int, j: int, shift: int) -> tuple[Vector, Any]:
    """The normal and the offset of the plane where the powers of site i and an image of site j are equal."""
    weights = diagram.weights
    x, first = _plane_terms(diagram, sight, i, j, shift, 0)
    y, second = _plane_terms(diagram, sight, i, j, shift, 1)
    z, twice = 0.0, plus(plus(first, second), minus((weights[0, i], weights[1, i]), (weights[0, j], weights[1, j])))
    if d == 3:
        z, third = _plane_terms(diagram, sight, i, j, shift, 2)
        twice = plus(twice, third)
    return (x, y, z), twice[0] / 2


@inlined
def _rounded_plane(diagram: Diagram, d: int, sight: Floats, weight: float, j: int) -> tuple[Vector, Any]:
    sites = diagram.tree.sites
    z = sites[0, j, 2] - sight[IMAGE, 2] if d == 3 else 0.0
    way = sites[0, j, 0] - sight[IMAGE, 0], sites[0, j, 1] - sight[IMAGE, 1], z
    middle = way[0] / 2 + sight[SITE, 0], way[1] / 2 + sight[SITE, 1], way[2] / 2 + sight[SITE, 2]
    return way, along(d, way, middle) + (weight - diagram.weights[0, j]) / 2


@inlined
def _margin(diagram: Diagram, d: int, sight: Floats, box: int, weight: float) -> Any:
    """The bound on the rounding of any difference between the site's power and one in a box."""
    roof, boxes = diagram.roofs[box], diagram.tree.boxes
    size = abs(weight) + abs(roof[TOP])
    for k in range(d):
        way = abs(boxes[box, CENTRE, k] - sight[IMAGE, k]) + boxes[box, RADIUS, k]
        rate = 2 * (way + abs(sight[SITE, k]) + sight[SPAN, k]) + abs(roof[SLOPE + k])
        size += (way + sight[SIZE, k]) * (rate + roof[STRETCH] * boxes[box, RADIUS, k])
    return POWER_ERROR * size


@inlined
def _advantage(diagram: Diagram, sight: Floats, box: int, k: int, y: float) -> Any:
    """One axis's term in the most by which any point of a box, weighted by its roof, beats the site at y."""
    roof, radius = diagram.roofs[box], diagram.tree.boxes[box, RADIUS, k]
    way = diagram.tree.boxes[box, CENTRE, k] - sight[IMAGE, k]
    twice = 2 * (y - (sight[SITE, k] + way))
    pull = twice + roof[SLOPE + k]
    best = min(max(pull * (roof[INVERSE_STRETCH] / 2), -radius), radius)
    return way * (twice + way) + best * (pull - roof[STRETCH] * best)


@inlined
def _may_reach(diagram: Diagram, d: int, sight: Floats, box: int, cell: Cell, count: int, lead: float) -> Any:
    """Can a box make up the site's lead in weight? Its advantage is convex, so it is greatest at a corner."""
    most = 0.0
    for k in range(d):
        most += max(
            _advantage(diagram, sight, box, k, cell.box[LOW, k]), _advantage(diagram, sight, box, k, cell.box[HIGH, k])
        )
    if most < lead:
        return False
    reaches = False
    for v in range(unsigned(count)):
        most = 0.0
        for k in range(d):
            most += _advantage(diagram, sight, box, k, cell.corners[k, v])
        reaches |= most >= lead
    return reaches


@inlined
def _line_up(diagram: Diagram, d: int, search: Search, leaf: int, cell: Cell, weight: float) -> Any:
    """Queue the sites of a leaf that reach the box around the cell. Returns how many there are."""
    queue, distances, size = search.queue, search.distances, 0
    for j in range(unsigned(diagram.tree.links[leaf, START]), unsigned(diagram.tree.links[leaf, STOP])):
        way, offset = _rounded_plane(diagram, d, search.sight, weight, j)
        queue[unsigned(len(distances) + size)], distances[unsigned(size)] = j, along(d, way, way)
        size += box_passes(cell, d, way, offset)
    for k in range(unsigned(size)):
        rank = 0
        for other in range(unsigned(size)):
            rank += (distances[other] < distances[k]) | ((distances[other] == distances[k]) & (other < k))
        queue[unsigned(rank)] = queue[unsigned(len(distances) + k)]
    return size


@inlined
def _cut_by_leaf(
    diagram: Diagram, d: int, search: Search, i: int, shift: int, leaf: int, cell: Cell, count: int, weight: float
) -> Any:
    """A facet's label is its site, plus the number of sites times its shift."""
    for j in search.queue[: _line_up(diagram, d, search, leaf, cell, weight)]:
        way, offset = _rounded_plane(diagram, d, search.sight, weight, j)
        if (j != i or shift != 0) and passes(cell, d, count, way, offset):
            way, offset = _plane(diagram, d, search.sight, i, j, shift)
            count = cut(cell, d, count, way, offset, _slack(search.sight, d, way), shift * len(diagram.tree.order) + j)
            if count <= 0:
                return count
    fit_box(cell, d, count)
    return count


@inlined
def _stack_around(tree: Tree, leaf: int, stack: Indices) -> Any:
    """Stack a leaf on its sibling and those of its ancestors, which together hold all sites. Returns the height."""
    height, box = 1, np.int64(leaf)
    while box:
        height, box = height + 1, tree.links[unsigned(box), PARENT]
    stack[height - 1], box = leaf, np.int64(leaf)
    for level in range(height - 2, -1, -1):
        stack[unsigned(level)], box = ((box - 1) ^ 1) + 1, tree.links[unsigned(box), PARENT]
    return height


@inlined
def _gap(tree: Tree, d: int, sight: Floats, box: int) -> Any:
    total = 0.0
    for k in range(d):
        total += max(abs(tree.boxes[box, CENTRE, k] - sight[IMAGE, k]) - tree.boxes[box, RADIUS, k], 0.0) ** 2
    return total


@inlined
def cut_by_sites(diagram: Diagram, d: int, search: Search, i: int, leaf: int, cell: Cell, count: int) -> Any:
    """Search outward from the site's own leaf, and then the whole tree at each shift."""
    tree, shifts, sight, stack = diagram.tree, diagram.region.shifts, search.sight, search.stack
    height, weight = _stack_around(tree, leaf, stack), diagram.weights[0, i]
    for shift in range(shifts.shape[1]):
        for k in range(d):
            sight[IMAGE, k] = tree.sites[0, i, k] - shifts[0, shift, k]
            sight[SIZE, k] = abs(tree.sites[0, i, k]) + abs(shifts[0, shift, k])
        while height and count > 0:
            height -= 1
            box = stack[unsigned(height)]
            least = weight - _margin(diagram, d, sight, box, weight)
            if _may_reach(diagram, d, sight, box, cell, count, least - diagram.roofs[box, TOP]):
                child = unsigned(tree.links[box, CHILD])
                if child:
                    second = _gap(tree, d, sight, unsigned(child + 1)) < _gap(tree, d, sight, child)
                    stack[unsigned(height)], stack[unsigned(height + 1)] = child + 1 - second, child + second
                    height += 2
                else:
                    count = _cut_by_leaf(diagram, d, search, i, shift, box, cell, count, least)
        stack[0], height = 0, 1
    return count
