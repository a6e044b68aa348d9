"""Finding the sites and images that can reach a cell, in the k-d tree.

The cells of a group of sites share a neighbourhood: the sites of the leaves near the group, and the boxes that hold
all the others. A cell is cut by the nearest of those sites, then by the rest, and last the boxes that it may reach are
searched. Rounded numbers rule boxes and sites out, with a margin.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, Indices, Integers, inlined, signed, unsigned
from opverify.fast.numerics.lanes import (
    WIDE,
    Lanes,
    above,
    append_lanes,
    first_lanes,
    greater,
    lanes,
    lesser,
    load,
    load_wide,
    store,
    total,
    wide,
)
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.targets.clipping import HIGH, LOW, Cell, dot
from opverify.fast.targets.cutting import (
    DISTANCE,
    IMAGE_ROWS,
    INSEPARABLE,
    PLACE,
    POWER_ERROR,
    SITE,
    SITE_BITS,
    SIZE,
    SPAN,
    Candidates,
    WeightedSites,
    normals_to,
    note_image,
    offsets_to,
    rounded_row,
)
from opverify.fast.targets.tree import CENTRE, CHILD, MOST_LEVELS, RADIUS, START, STOP, Tree
from opverify.fast.targets.weight_bounds import CURVATURE, INVERSE_CURVATURE, SLOPE, TOP

# By dimension: the most sites in a group, and in its spacings, how far off a near leaf may be and a nearest site.
GROUP = (0, 0, 32, 48)
NEAR = (0.0, 0.0, 2.0, 1.5)
NEAREST = (0.0, 0.0, 2.0, 1.8)
# A neighbourhood has at most so many sites, and comes from splitting at most so many boxes.
MOST_NEAR, MOST_SPLITS = 1032, 256
# The table of boxes has the rows of a weight bound, and then three for the centre and three for the radius.
CENTRES, RADII, BOX_ROWS = SLOPE + 3, SLOPE + 6, SLOPE + 9


class Neighbourhood(NamedTuple):
    """One thread's arrays for a group. Weights and their bounds are raised by the margin for rounding."""

    images: FloatTable
    labels: Integers
    boxes: FloatTable
    box_labels: Integers
    """A box's number and shift, as for a site."""
    chosen: Indices
    stack: Integers


class Group(NamedTuple):
    box: int
    sites: int
    boxes: int
    """The numbers of the neighbourhood's sites and boxes."""
    nearest: float
    """The squared distance within which sites cut first."""


def blank_neighbourhood(shifts: int) -> Neighbourhood:
    boxes = shifts + MOST_SPLITS + WIDE
    return Neighbourhood(
        np.zeros((IMAGE_ROWS, MOST_NEAR)),
        np.empty(MOST_NEAR, np.int64),
        np.zeros((BOX_ROWS, boxes)),
        np.empty(boxes, np.int64),
        np.empty(MOST_NEAR + boxes, np.uint32),
        np.empty(boxes + MOST_LEVELS, np.int64),
    )


@inlined
def _offset(diagram: WeightedSites, d: int, label: int, point: Lanes) -> Lanes:
    """The vector from a point to the centre of a shifted box."""
    shift = rounded_row(diagram.region.shifts, d, unsigned(label >> SITE_BITS))
    return load(diagram.tree.boxes, (unsigned(label), CENTRE, 0)) + shift - point


@inlined
def _gap(diagram: WeightedSites, d: int, label: int, centre: Lanes, radius: Lanes) -> Any:
    """The squared distance between a shifted box of the tree and any other."""
    apart = abs(_offset(diagram, d, label, centre)) - radius
    outside = greater(apart - load(diagram.tree.boxes, (unsigned(label), RADIUS, 0)), 0.0)
    return total(outside * outside)


@inlined
def _push_children(diagram: WeightedSites, d: int, stack: Integers, height: int, point: Lanes) -> Any:
    """Replace the box at a height of the stack by its halves, with the nearer to a point on top."""
    label, none = stack[unsigned(height)], lanes(0.0, 0.0, 0.0, 0.0)
    child = label - unsigned(label) + diagram.tree.links[unsigned(label), CHILD]
    is_second = _gap(diagram, d, child + 1, point, none) < _gap(diagram, d, child, point, none)
    stack[unsigned(height)], stack[unsigned(height + 1)] = child + 1 - is_second, child + is_second
    return height + 2


@inlined
def _margin(diagram: WeightedSites, box: int, apart: Lanes, size: Lanes, reach: Lanes) -> Any:
    """A bound on the rounding of any difference between a site's power and one in a box, but for the site's weight.

    Along each axis the site is at most `apart` from the box's centre and `reach` from a corner of its cell, and `size`
    bounds the terms of the first.
    """
    weight_bounds, radius = diagram.weight_bounds, load(diagram.tree.boxes, (box, RADIUS, 0))
    rate = 2.0 * (apart + radius + reach) + abs(load(weight_bounds, (box, SLOPE)))
    terms = total((apart + radius + size) * (rate + weight_bounds[box, CURVATURE] * radius))
    return POWER_ERROR * (terms + (abs(weight_bounds[box, TOP]) + INSEPARABLE / UNIT_ROUNDOFF))


@inlined
def _spacing(tree: Tree, box: int) -> Any:
    """The distance between the sites of a box, if they were spread evenly through it, or over a side or an edge."""
    x, y, z = 2 * tree.boxes[box, RADIUS, 0], 2 * tree.boxes[box, RADIUS, 1], 2 * tree.boxes[box, RADIUS, 2]
    share = 1 / (tree.links[box, STOP] - tree.links[box, START])
    return max(
        max(x, y, z) * share, np.sqrt(max(x * y, y * z, z * x) * share), (x * share) ** (1 / 3) * (y * z) ** (1 / 3)
    )


@inlined
def _note_box(diagram: WeightedSites, d: int, near: Neighbourhood, column: int, label: int, margin: float) -> None:
    box, shift, boxes = unsigned(label), unsigned(label >> SITE_BITS), near.boxes
    for row in range(SLOPE + d):
        boxes[row, column] = diagram.weight_bounds[box, row]
    for k in range(d):
        boxes[CENTRES + k, column] = diagram.tree.boxes[box, CENTRE, k] + diagram.region.shifts[0, shift, k]
        boxes[RADII + k, column] = diagram.tree.boxes[box, RADIUS, k]
    boxes[TOP, column] += margin
    near.box_labels[column] = label


@inlined
def gather_group(diagram: WeightedSites, d: int, near: Neighbourhood, i: int) -> Group:
    """The group of a site, with its neighbourhood. The boxes are listed from the group outward."""
    links, shifts, group = diagram.tree.links, diagram.region.shifts, unsigned(0)
    while links[group, CHILD] and links[group, STOP] - links[group, START] > GROUP[d]:
        group = unsigned(links[group, CHILD] + (i >= links[links[group, CHILD], STOP]))
    centre, radius = load(diagram.tree.boxes, (group, CENTRE, 0)), load(diagram.tree.boxes, (group, RADIUS, 0))
    limits, spacing = diagram.region.limits, _spacing(diagram.tree, group)
    widths = rounded_row(limits, d, unsigned(HIGH)) - rounded_row(limits, d, unsigned(LOW))
    reaches = lanes(diagram.region.reaches[0], diagram.region.reaches[1], diagram.region.reaches[d - 1], 0.0)
    reach = abs(centre) + radius + 2.0 * widths + 4.0 * reaches
    sites = boxes = splits = 0
    for shift in range(shifts.shape[1]):
        size = abs(centre) + radius + abs(rounded_row(shifts, d, unsigned(shift)))
        near.stack[0], height = shift << SITE_BITS, 1
        while height:
            height -= 1
            label = near.stack[unsigned(height)]
            box, is_near = unsigned(label), _gap(diagram, d, label, centre, radius) <= (NEAR[d] * spacing) ** 2
            if is_near and links[box, CHILD] and splits < MOST_SPLITS:
                height, splits = _push_children(diagram, d, near.stack, height, centre), splits + 1
                continue
            margin = _margin(diagram, box, abs(_offset(diagram, d, label, centre)) + radius, size, reach)
            start, stop = links[box, START], links[box, STOP]
            if is_near and not links[box, CHILD] and sites + stop - start + WIDE <= MOST_NEAR:
                for j in range(start, stop):
                    near.labels[unsigned(sites)] = image = shift << SITE_BITS | j
                    note_image(diagram, d, near.images, unsigned(sites), image, margin)
                    sites += 1
            else:
                _note_box(diagram, d, near, unsigned(boxes), label, margin)
                boxes += 1
    return Group(signed(group), sites, boxes, (NEAREST[d] * spacing) ** 2)


@inlined
def _list_chosen(near: Neighbourhood, work: Candidates, size: int) -> Any:
    for k in range(unsigned(size)):
        work.labels[k] = near.labels[near.chosen[k]]
    return size


@inlined
def list_nearest(d: int, near: Neighbourhood, group: Group, work: Candidates) -> Any:
    """List the nearest sites of the neighbourhood, and note the distances of all. Returns how many are listed."""
    size = 0
    for column in range(0, group.sites, WIDE):
        normals = normals_to(near.images, d, work.search_frame, column)
        squares = dot(d, normals, normals)
        store(near.images, (DISTANCE, column), squares)
        size = append_lanes(
            near.chosen, (size,), above(group.nearest, squares) & first_lanes(group.sites - column), column
        )
    return _list_chosen(near, work, size)


@inlined
def list_others(d: int, near: Neighbourhood, group: Group, work: Candidates, cell: Cell, weight: float) -> Any:
    """List the neighbourhood's other sites that may cut the box around the cell. Returns how many there are."""
    size, box = 0, cell.box
    low, high = (box[LOW, 0], box[LOW, 1], box[LOW, 2]), (box[HIGH, 0], box[HIGH, 1], box[HIGH, 2])
    for column in range(0, group.sites, WIDE):
        normals = normals_to(near.images, d, work.search_frame, column)
        farthest = greater(normals[0] * low[0], normals[0] * high[0])
        for k in range(1, d):
            farthest = farthest + greater(normals[k] * low[k], normals[k] * high[k])
        reaching = above(farthest, offsets_to(near.images, d, work.search_frame, column, normals, weight))
        used = above(group.nearest, load_wide(near.images, (DISTANCE, column)))
        size = append_lanes(near.chosen, (size,), reaching & ~used & first_lanes(group.sites - column), column)
    return _list_chosen(near, work, size)


@inlined
def _power_gain(curvature: Lanes, inverse: Lanes, slope: Lanes, radius: Lanes, delta: Lanes, y: Lanes) -> Lanes:
    """One axis's term in the most by which the site's power at y can exceed that of a point of a box.

    The point has the weight of the box's bound, less its top. The box's centre is at `delta` from the site.
    """
    twice = 2.0 * (y - delta)
    pull = twice + slope
    best = lesser(greater(pull * (0.5 * inverse), -1.0 * radius), radius)
    return delta * (twice + delta) + best * (pull - curvature * best)


@inlined
def stack_boxes(d: int, near: Neighbourhood, group: Group, search_frame: Floats, cell: Cell, weight: float) -> Any:
    """Stack the neighbourhood's boxes whose sites may cut the box around the cell. Returns the height."""
    height, boxes = 0, near.boxes
    for column in range(0, group.boxes, WIDE):
        curvature, inverse = load_wide(boxes, (CURVATURE, column)), load_wide(boxes, (INVERSE_CURVATURE, column))
        most = load_wide(boxes, (TOP, column))
        for k in range(d):
            slope, radius = load_wide(boxes, (SLOPE + k, column)), load_wide(boxes, (RADII + k, column))
            delta, site = load_wide(boxes, (CENTRES + k, column)) - search_frame[PLACE, k], search_frame[SITE, k]
            low = _power_gain(curvature, inverse, slope, radius, delta, wide(cell.box[LOW, k] - site))
            most = most + greater(
                low, _power_gain(curvature, inverse, slope, radius, delta, wide(cell.box[HIGH, k] - site))
            )
        height = append_lanes(near.chosen, (height,), ~above(weight, most) & first_lanes(group.boxes - column), column)
    for k in range(unsigned(height)):
        near.stack[unsigned(height - 1 - k)] = near.box_labels[near.chosen[k]]
    return height


@inlined
def _may_reach(diagram: WeightedSites, d: int, frame: Floats, label: int, cell: Cell, count: int, weight: float) -> Any:
    """Could a site of a shifted box cut the cell? The gain in power is convex, so it is greatest at a corner."""
    box, shift, boxes = unsigned(label), unsigned(label >> SITE_BITS), diagram.tree.boxes
    bounds, apart = diagram.weight_bounds, abs(_offset(diagram, d, label, load(frame, (PLACE, 0))))
    reach = abs(load(frame, (SITE, 0))) + load(frame, (SPAN, 0))
    needed = weight - _margin(diagram, box, apart, load(frame, (SIZE, 0)), reach) - bounds[box, TOP]
    curvature, inverse = wide(bounds[box, CURVATURE]), wide(bounds[box, INVERSE_CURVATURE])
    for v in range(0, count, WIDE):
        most = wide(0.0)
        for k in range(d):
            delta = wide(boxes[box, CENTRE, k] + diagram.region.shifts[0, shift, k] - frame[PLACE, k])
            y = load_wide(cell.corners, (k, v)) - frame[SITE, k]
            most = most + _power_gain(
                curvature, inverse, wide(bounds[box, SLOPE + k]), wide(boxes[box, RADIUS, k]), delta, y
            )
        if above(needed, most) != (1 << WIDE) - 1:
            return True
    return False


@inlined
def list_next_leaf(
    diagram: WeightedSites,
    d: int,
    stack: Integers,
    height: int,
    work: Candidates,
    cell: Cell,
    count: int,
    weight: float,
) -> tuple[Any, Any, Any]:
    """Search the stack for a leaf that may reach the cell, and list its sites.

    Returns how many are listed, the stack's new height, and how many boxes were tested.
    """
    links, tested = diagram.tree.links, 0
    while height:
        height, tested = height - 1, tested + 1
        label = stack[unsigned(height)]
        if _may_reach(diagram, d, work.search_frame, label, cell, count, weight):
            box = unsigned(label)
            if not links[box, CHILD]:
                size = links[box, STOP] - links[box, START]
                for k in range(size):
                    work.labels[k] = label - box + links[box, START] + k
                return size, height, tested
            height = _push_children(diagram, d, stack, height, load(work.search_frame, (PLACE, 0)))
    return 0, height, tested
