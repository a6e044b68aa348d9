"""For each box of the tree, a paraboloid above its sites' weights.

At an offset z from the box's centre, a roof is top + slope·z + (1 − stretch)·|z|². Where the weights are smooth, cells
lie far from their sites, and `stretch` times as far apart. A flat roof would then let every box reach every cell.
"""

from typing import Any

import numpy as np

from opverify.fast.numerics.jit import Floats, inlined, kernel, unsigned
from opverify.fast.numerics.lanes import LANES
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.targets.tree import CENTRE, PARENT, RADIUS, START, STOP, Tree

TOP, STRETCH, INVERSE_STRETCH, SLOPE = range(4)
# The terms of a fit: 1, three offsets and their square.
TERMS = 5
# A box with fewer sites takes its parent's shape, since a fit would follow their noise.
FEWEST_FITTED = 10
# A term is left out if the earlier ones explain all but this part of it.
DEPENDENT = 2.0**-30
# A roof must curve less than |z|², for the power under it to have a least value.
LEAST_STRETCH = 2.0**-60
# A weight is rounded once, and its height under a roof a dozen times.
ROOF_ERROR = 16 * UNIT_ROUNDOFF


@inlined
def _offset(tree: Tree, box: int, i: int) -> tuple[Any, Any, Any, Any]:
    """A site's offset from a box's centre, and its square."""
    x, y = tree.sites[0, i, 0] - tree.boxes[box, CENTRE, 0], tree.sites[0, i, 1] - tree.boxes[box, CENTRE, 1]
    z = tree.sites[0, i, 2] - tree.boxes[box, CENTRE, 2] if tree.sites.shape[2] == 3 else 0.0
    return x, y, z, x * x + y * y + z * z


@inlined
def _normal_equations(tree: Tree, weights: Floats, box: int, table: Floats) -> None:
    """Fill the upper triangle and the last column, from an even sample of the box's sites."""
    start, stop = tree.links[box, START], tree.links[box, STOP]
    for row in range(TERMS):
        for column in range(TERMS + 1):
            table[row, column] = 0.0
    for i in range(start, stop, (stop - start) // (4 * FEWEST_FITTED) + 1):
        x, y, z, square = _offset(tree, box, unsigned(i))
        terms = (1.0, x, y, z, square, weights[unsigned(i)] - weights[start])
        for row in range(TERMS):
            for column in range(TERMS + 1):
                table[row, column] += terms[row] * terms[column]


@inlined
def _fit(table: Floats, roof: Floats) -> None:
    """Solve the normal equations for the slope and the stretch. The table has a spare row."""
    spare = table[TERMS]
    for k in range(TERMS):
        spare[k] = DEPENDENT * table[k, k]
    for k in range(TERMS):
        table[k, k] = 1 / table[k, k] if table[k, k] > spare[k] else 0.0
        for row in range(k + 1, TERMS):
            for column in range(row, TERMS + 1):
                table[row, column] -= table[k, row] * table[k, k] * table[k, column]
    roof[STRETCH] = max(1 - table[TERMS - 1, TERMS] * table[TERMS - 1, TERMS - 1], LEAST_STRETCH)
    spare[TERMS - 1] = 1 - roof[STRETCH]
    for k in range(TERMS - 2, 0, -1):
        rest = table[k, TERMS]
        for column in range(k + 1, TERMS):
            rest -= table[k, column] * spare[column]
        roof[SLOPE + k - 1] = spare[k] = rest * table[k, k]


@inlined
def _inherit(tree: Tree, roofs: Floats, box: int) -> None:
    parent = tree.links[box, PARENT]
    roofs[box, STRETCH] = roofs[parent, STRETCH]
    for k in range(tree.sites.shape[2]):
        move = tree.boxes[box, CENTRE, k] - tree.boxes[parent, CENTRE, k]
        roofs[box, SLOPE + k] = roofs[parent, SLOPE + k] + 2 * (1 - roofs[parent, STRETCH]) * move


@inlined
def _raise(tree: Tree, weights: Floats, box: int, roof: Floats) -> None:
    """Put a roof just above the weights, or a flat one if it does not halve the room under that."""
    start, stop, bend = tree.links[box, START], tree.links[box, STOP], 1 - roof[STRETCH]
    top, flat_top, total, flat_total = -np.inf, -np.inf, 0.0, 0.0
    for i in range(unsigned(start), unsigned(stop)):
        x, y, z, square = _offset(tree, box, i)
        rest = weights[i] - (roof[SLOPE] * x + roof[SLOPE + 1] * y + roof[SLOPE + 2] * z + bend * square)
        top, flat_top, total, flat_total = (
            max(top, rest),
            max(flat_top, weights[i]),
            total + rest,
            flat_total + weights[i],
        )
    size = abs(top)
    for k in range(tree.sites.shape[2]):
        radius = tree.boxes[box, RADIUS, k]
        size += (radius + abs(tree.boxes[box, CENTRE, k])) * (abs(roof[SLOPE + k]) + (1 + abs(bend)) * radius)
    top += ROOF_ERROR * size
    if not 2 * (top - total / (stop - start)) < flat_top - flat_total / (stop - start) or not np.isfinite(size + total):
        top, roof[STRETCH], roof[SLOPE], roof[SLOPE + 1], roof[SLOPE + 2] = flat_top, 1.0, 0.0, 0.0, 0.0
    roof[TOP], roof[INVERSE_STRETCH] = top, 1 / roof[STRETCH]


@kernel
def _cover(tree: Tree, weights: Floats, table: Floats, roofs: Floats) -> None:
    for box in range(len(roofs)):
        if tree.links[box, STOP] - tree.links[box, START] < FEWEST_FITTED:
            _inherit(tree, roofs, box)
        else:
            _normal_equations(tree, weights, box, table)
            _fit(table, roofs[box])
        _raise(tree, weights, box, roofs[box])


def cover(tree: Tree, weights: Floats) -> Floats:
    """A row for each box, from the rounded weights in the tree's order."""
    roofs = np.zeros((len(tree.links), SLOPE + LANES))
    roofs[:, TOP], roofs[:, STRETCH], roofs[:, INVERSE_STRETCH] = weights[0], 1, 1
    if weights.min() < weights.max():
        _cover(tree, weights, np.empty((TERMS + 1, TERMS + 1)), roofs)
    return roofs
