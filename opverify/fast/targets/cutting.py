"""Cutting a cell by the target's walls, and by a list of sites and their images.

Rounded planes rule sites out, with a margin. The plane of a cut comes from pairs of doubles where it must, so it is
right to the size of the cell, however far away the sites are, and however near each other.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.formulas import bit_count
from opverify.fast.numerics.jit import (
    Flags,
    Floats,
    FloatTable,
    Indices,
    Integers,
    inlined,
    signed,
    subroutine,
    unsigned,
)
from opverify.fast.numerics.lanes import (
    LANES,
    WIDE,
    Lanes,
    above,
    append_lanes,
    first_lanes,
    greater,
    lanes,
    load,
    load_wide,
    store,
    total,
    wide,
)
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import Pair, entry, minus, plus, times
from opverify.fast.targets.clipping import (
    FIRST_WALL,
    HIGH,
    LOW,
    Cell,
    Vector,
    climb_to_removed,
    columns,
    corner,
    cut,
    dot,
    fit_box,
    list_removed,
)
from opverify.fast.targets.frames import Region
from opverify.fast.targets.tree import Tree

Plane = tuple[Vector, Any]

# The label of an image is the number of its site, with that of its shift above these bits.
SITE_BITS = 32
SITE_MASK = (1 << SITE_BITS) - 1
# The rows of a search frame. The cell's coordinates start at ORIGIN, and none is larger than SPAN. Its site is at SITE
# in those, and at PLACE in the tree's. SIZE bounds the terms that an image's place is rounded from.
ORIGIN, SPAN, SITE, PLACE, SIZE, FRAME_ROWS = range(6)
# Each factor of a rounded power has up to four roundings, and the products and their sum have as many again.
POWER_ERROR = 16 * UNIT_ROUNDOFF
# A cut no deeper than this part of the span is within the rounding of the corners, and is left out.
NEGLIGIBLE_CUT = 4 * UNIT_ROUNDOFF
# A plane is taken from doubles if the terms of its offset are no more than this many times those of a corner's depth.
MOST_CANCELLATION = 2.0
# Between sites nearer than this a plane would underflow. The heavier, or else the earlier, takes the cell of both.
INSEPARABLE = 2.0**-900
# The rows of a table of images, after those of their coordinates: the weight, and the squared distance from our site.
WEIGHT, DISTANCE, IMAGE_ROWS = 3, 4, 5
# So many listed sites are tested and sorted at a time. A key to sort by is a distance whose last bits are its column.
BATCH = 64
# What is done with listed sites before they cut: nothing, or they are sorted, or they are tested and sorted.
# The last is like the first, but the corners that each cuts off are found by climbing once there are many.
AS_LISTED, SORTED, TESTED, CLIMBING = range(4)
MANY_CORNERS = 128


class WeightedSites(NamedTuple):
    """All that the kernels read: the target, the sites in their tree, the weights and the bounds on those."""

    region: Region
    tree: Tree
    weights: FloatTable
    """Pairs, in the tree's order."""
    weight_bounds: FloatTable
    give_up: Flags
    """One flag for all tasks: set once the results are of no use, or the caller is interrupted."""


class Candidates(NamedTuple):
    """One thread's list of the sites to cut a cell by, and its room for a batch of them."""

    search_frame: FloatTable
    labels: Integers
    images: FloatTable
    keys: Floats
    queue: Indices
    """The columns of those that may cut, nearest first."""
    cutters: Integers
    """The number of sites that have cut the cell, and the labels of the last of them."""


def blank_candidates(size: int) -> Candidates:
    images, keys, queue = np.zeros((IMAGE_ROWS, BATCH)), np.zeros(BATCH + WIDE), np.empty(BATCH + WIDE, np.uint32)
    return Candidates(
        np.zeros((FRAME_ROWS, LANES)), np.empty(size, np.int64), images, keys, queue, np.zeros(BATCH + 1, np.int64)
    )


@inlined
def _sizes(vector: Vector) -> Vector:
    return abs(vector[0]), abs(vector[1]), abs(vector[2])


@inlined
def vector_of(table: FloatTable, row: int) -> Vector:
    return table[row, 0], table[row, 1], table[row, 2]


@inlined
def _depth_scale(search_frame: Floats, d: int, normal: Vector) -> Any:
    """A bound on the terms of a normal times a corner."""
    return dot(d, _sizes(normal), vector_of(search_frame, signed(SPAN)))


@inlined
def rounded_row(pairs: Floats, d: int, row: int) -> Lanes:
    return lanes(pairs[0, row, 0], pairs[0, row, 1], pairs[0, row, 2] if d == 3 else 0.0, 0.0)


@inlined
def cut_by_walls(walls: Floats, d: int, search_frame: Floats, cell: Cell, count: int) -> Any:
    """Cut a cell by each wall of a polytope that it may cross. Returns the number of corners."""
    for wall in range(walls.shape[1]):
        row, level = rounded_row(walls, d, unsigned(wall)), walls[0, wall, d]
        terms = row * load(search_frame, (ORIGIN, 0))
        farthest = total(greater(row * load(cell.box, (LOW, 0)), row * load(cell.box, (HIGH, 0))))
        if count > 0 and farthest > level - total(terms) - POWER_ERROR * (abs(level) + total(abs(terms))):
            normal, offset = (walls[0, wall, 0], walls[0, wall, 1], walls[0, wall, d - 1]), entry(walls, wall, d)
            for k in range(d):
                offset = minus(offset, times(entry(walls, wall, k), (search_frame[ORIGIN, k], 0.0)))
            removed = list_removed(
                cell, d, count, normal, offset[0], NEGLIGIBLE_CUT * _depth_scale(search_frame, d, normal)
            )
            if removed:
                count = cut(cell, d, count, removed, FIRST_WALL - wall)
                fit_box(cell, d, max(count, 0))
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
    square, site = dot(d, delta, delta), vector_of(search_frame, signed(SITE))
    terms = (square + abs(weight_gap)) / 2 + dot(d, _sizes(delta), _sizes(site))
    if shift == 0 and terms <= MOST_CANCELLATION * _depth_scale(search_frame, d, delta):
        return delta, (square + weight_gap) / 2 + dot(d, delta, site)
    exact_gap = minus((weights[0, i], weights[1, i]), (weights[0, j], weights[1, j]))
    return _plane_in_pairs(sites, diagram.region.shifts, search_frame, i, j, shift, exact_gap)


@inlined
def note_image(diagram: WeightedSites, d: int, images: FloatTable, column: int, label: int, extra: float) -> None:
    """Write an image's rounded place in a table, and its weight with something added."""
    j, shift = unsigned(label), unsigned(label >> SITE_BITS)
    for k in range(d):
        images[k, column] = diagram.tree.sites[0, j, k] + diagram.region.shifts[0, shift, k]
    images[WEIGHT, column] = diagram.weights[0, j] + extra


@inlined
def normals_to(images: FloatTable, d: int, search_frame: Floats, column: int) -> Vector:
    """The vectors from our site to eight images."""
    x, y, z = columns(images, d, column)
    return x - search_frame[PLACE, 0], y - search_frame[PLACE, 1], z - search_frame[PLACE, 2]


@inlined
def offsets_to(images: FloatTable, d: int, search_frame: Floats, column: int, normals: Vector, weight: float) -> Lanes:
    """The rounded offsets of the planes between our site and eight images, whose distances are noted."""
    powers = load_wide(images, (DISTANCE, column)) - load_wide(images, (WEIGHT, column)) + weight
    return 0.5 * powers + dot(d, normals, vector_of(search_frame, signed(SITE)))


@inlined
def _reaching(work: Candidates, d: int, column: int, normals: Vector, weight: float, cell: Cell, count: int) -> Any:
    """A bit for each of eight images that may cut the cell."""
    frame, sizes = work.search_frame, _sizes(normals)
    terms = abs(load_wide(work.images, (WEIGHT, column))) + (abs(weight) + INSEPARABLE / UNIT_ROUNDOFF)
    for k in range(d):
        terms = terms + 2.0 * (sizes[k] + frame[SIZE, k]) * (sizes[k] + (abs(frame[SITE, k]) + frame[SPAN, k]))
    farthest = dot(d, normals, corner(cell, d, unsigned(0)))
    for v in range(unsigned(1), unsigned(count)):
        farthest = greater(dot(d, normals, corner(cell, d, unsigned(v))), farthest)
    return above(farthest, offsets_to(work.images, d, frame, column, normals, weight) - POWER_ERROR / 2 * terms)


@inlined
def _sort_queue(work: Candidates, size: int) -> None:
    """Nearest first. The rank of each key is counted, which needs no branch."""
    keys, queue = work.keys, work.queue
    for k in range(unsigned(size)):
        bits = np.float64(work.images[DISTANCE, queue[k]]).view(np.int64)
        keys[k] = np.int64(bits & -BATCH | queue[k]).view(np.float64)
    store(keys, (size,), wide(np.inf))
    for k in range(unsigned(size)):
        rank = 0
        for others in range(0, size, WIDE):
            rank += bit_count(above(keys[k], load_wide(keys, (others,))))
        queue[unsigned(rank)] = np.float64(keys[k]).view(np.int64) & BATCH - 1


@inlined
def _queue_batch(
    diagram: WeightedSites, d: int, work: Candidates, i: int, first: int, size: int, how: int, cell: Cell, count: int
) -> Any:
    """Queue those of a batch that are to cut the cell. Returns how many there are."""
    queued, is_sorted = signed(0), (how == SORTED) | (how == TESTED)
    for column in range(unsigned(size if is_sorted else 0)):
        note_image(diagram, d, work.images, unsigned(column), work.labels[unsigned(first + column)], 0.0)
    for column in range(0, size, WIDE):
        chosen = first_lanes(size - column)
        if is_sorted:
            normals = normals_to(work.images, d, work.search_frame, column)
            store(work.images, (DISTANCE, column), dot(d, normals, normals))
            if how == TESTED:
                chosen &= _reaching(work, d, column, normals, diagram.weights[0, i], cell, count)
        queued = append_lanes(work.queue, (queued,), chosen, column)
    if is_sorted and queued > 1:
        _sort_queue(work, queued)
    return queued


@inlined
def cut_by_listed(
    diagram: WeightedSites,
    d: int,
    work: Candidates,
    i: int,
    start: int,
    stop: int,
    how: int,
    negligible: float,
    cell: Cell,
    count: int,
) -> tuple[Any, Any]:
    """Cut a cell by a range of the listed sites. Returns the number of corners, and whether any site cut it."""
    is_cut = False
    for first in range(start, stop, BATCH):
        for k in range(unsigned(_queue_batch(diagram, d, work, i, first, min(stop - first, BATCH), how, cell, count))):
            label = work.labels[unsigned(first + work.queue[k])]
            if label != i:
                normal, offset = _plane(diagram, d, work.search_frame, i, unsigned(label), label >> SITE_BITS)
                slack = negligible * _depth_scale(work.search_frame, d, normal)
                is_climbed = how == CLIMBING and count >= MANY_CORNERS
                removed = climb_to_removed(cell, d, count, normal, offset, slack) if is_climbed else 0
                if not removed:
                    removed = list_removed(cell, d, count, normal, offset, slack)
                if removed:
                    count, is_cut = cut(cell, d, count, removed, label), True
                    work.cutters[unsigned(work.cutters[0] & BATCH - 1) + 1] = label
                    work.cutters[0] += 1
                    if count <= 0:
                        return count, True
        if diagram.give_up[0]:
            return 0, True
    return count, is_cut
