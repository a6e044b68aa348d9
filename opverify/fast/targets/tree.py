"""A k-d tree of the sites. Each box is halved across its longest side until few sites are left in it."""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import (
    Floats,
    FloatStack,
    FloatTable,
    Integers,
    IntegerTable,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.numerics.lanes import LANES

START, STOP, CHILD, PARENT = range(4)
CENTRE, RADIUS = range(2)
LEAF = {2: 16, 3: 24}
# Each level halves one of three sides, which are between 2^-1074 and 2^401, or else the number of sites.
MOST_LEVELS = 3 * 1475 + 64


class Tree(NamedTuple):
    sites: FloatStack
    """Pairs, in the order of the leaves."""
    order: Integers
    """The caller's number for each site."""
    links: IntegerTable
    """For each box its range of sites, its first child or 0, and its parent. Siblings follow the root in pairs."""
    boxes: FloatStack
    """For each box its centre, and half its sides."""


@inlined
def _enclose(tree: Tree, rows: Floats, box: int) -> Any:
    """Fit a box to its sites. Returns its longest axis."""
    x0 = y0 = z0 = np.inf
    x1 = y1 = z1 = -np.inf
    d, longest = rows.shape[1], 0
    for i in range(unsigned(tree.links[box, START]), unsigned(tree.links[box, STOP])):
        x, y, z = rows[i, 0], rows[i, 1], rows[i, unsigned(d - 1)]
        x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
    for k in range(d):
        low, high = (x0, y0, z0)[k], (x1, y1, z1)[k]
        tree.boxes[box, CENTRE, k], tree.boxes[box, RADIUS, k] = (low + high) / 2, (high - low) / 2
        if tree.boxes[box, RADIUS, k] > tree.boxes[box, RADIUS, longest]:
            longest = k
    return longest


@inlined
def _partition(rows: Floats, order: Integers, start: int, stop: int, axis: int, middle: float) -> Any:
    """Move the sites below the middle to the front, without a branch to mispredict. Returns where the others start."""
    front, last = unsigned(start), unsigned(rows.shape[1] - 1)
    for i in range(unsigned(start), unsigned(stop)):
        below, x, y, z = rows[i, unsigned(axis)] < middle, rows[i, 0], rows[i, 1], rows[i, last]
        rows[i, 0], rows[i, 1], rows[i, last] = rows[front, 0], rows[front, 1], rows[front, last]
        rows[front, 0], rows[front, 1], rows[front, last] = x, y, z
        order[i], order[front] = order[front], order[i]
        front = unsigned(front + below)
    return np.int64(front)


@kernel
def _split_boxes(tree: Tree, rows: FloatTable, leaf: int) -> int:
    """Sort the rounded sites into boxes. Returns how many boxes there are."""
    links, box, count = tree.links, signed(0), 1
    while box < count:
        start, stop = links[box, START], links[box, STOP]
        axis = _enclose(tree, rows, box)
        if stop - start > leaf:
            split = _partition(rows, tree.order, start, stop, axis, tree.boxes[box, CENTRE, axis])
            split = split if start < split < stop else (start + stop) // 2
            links[box, CHILD], links[count, PARENT], links[count + 1, PARENT] = count, box, box
            links[count, START], links[count, STOP] = start, split
            links[count + 1, START], links[count + 1, STOP] = split, stop
            count += 2
        box += 1
    return count


def build_tree(placed: Floats) -> Tree:
    """The tree of some sites, whose array it takes over."""
    _, n, d = placed.shape
    tree = Tree(placed, np.arange(n), np.zeros((2 * n, 4), np.int64), np.zeros((2 * n, 2, LANES)))
    tree.links[0, STOP] = n
    count = _split_boxes(tree, placed[0], LEAF[d])
    if placed[1].any():
        placed[1] = placed[1].take(tree.order, axis=0)
    return tree._replace(links=tree.links[:count], boxes=tree.boxes[:count])
