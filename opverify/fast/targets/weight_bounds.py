"""Upper bounds on the weights in each box of the k-d tree, used to skip boxes in the neighbour search.

At an offset z from the box's centre, the bound is top + slope·z + (1 − curvature)·|z|², so `curvature` is that of
|z|² less the bound. It is a paraboloid, not a constant, because smooth weights vary too much across a box for a
constant to rule it out.
"""

from typing import Any

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, inlined, kernel, unsigned
from opverify.fast.numerics.lanes import LANES
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.targets.tree import CENTRE, PARENT, RADIUS, START, STOP, Tree

TOP, CURVATURE, INVERSE_CURVATURE, SLOPE = range(4)
# The terms of a fit: 1, three offsets and their square.
TERMS = 5
# A box with fewer sites takes its parent's shape, since a fit would follow their noise.
FEWEST_FITTED = 10
# A term is left out if the earlier ones explain all but this part of it.
DEPENDENT = 2.0**-30
# A bound must curve less than |z|², for the power under it to have a least value.
LEAST_CURVATURE = 2.0**-60
# A weight is rounded once, and its height under a bound a dozen times.
BOUND_ERROR = 16 * UNIT_ROUNDOFF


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
def _fit(table: Floats, weight_bound: Floats) -> None:
    """Solve the normal equations for the slope and the curvature. The table has a spare row."""
    spare = table[TERMS]
    for k in range(TERMS):
        spare[k] = DEPENDENT * table[k, k]
    for k in range(TERMS):
        table[k, k] = 1 / table[k, k] if table[k, k] > spare[k] else 0.0
        for row in range(k + 1, TERMS):
            for column in range(row, TERMS + 1):
                table[row, column] -= table[k, row] * table[k, k] * table[k, column]
    weight_bound[CURVATURE] = max(1 - table[TERMS - 1, TERMS] * table[TERMS - 1, TERMS - 1], LEAST_CURVATURE)
    spare[TERMS - 1] = 1 - weight_bound[CURVATURE]
    for k in range(TERMS - 2, 0, -1):
        rest = table[k, TERMS]
        for column in range(k + 1, TERMS):
            rest -= table[k, column] * spare[column]
        weight_bound[SLOPE + k - 1] = spare[k] = rest * table[k, k]


@inlined
def _inherit(tree: Tree, weight_bounds: Floats, box: int) -> None:
    """Give a box its parent's paraboloid, about its own centre."""
    parent = tree.links[box, PARENT]
    weight_bounds[box, CURVATURE] = weight_bounds[parent, CURVATURE]
    for k in range(tree.sites.shape[2]):
        move = tree.boxes[box, CENTRE, k] - tree.boxes[parent, CENTRE, k]
        turn = 2 * (1 - weight_bounds[parent, CURVATURE]) * move
        weight_bounds[box, SLOPE + k] = weight_bounds[parent, SLOPE + k] + turn


@inlined
def _set_top(tree: Tree, weights: Floats, box: int, weight_bound: Floats) -> None:
    """Shift a bound to just above the box's weights. Use a constant if the mean gap is not half of the constant's."""
    start, stop, bend = tree.links[box, START], tree.links[box, STOP], 1 - weight_bound[CURVATURE]
    top, flat_top, total, flat_total = -np.inf, -np.inf, 0.0, 0.0
    for i in range(unsigned(start), unsigned(stop)):
        x, y, z, square = _offset(tree, box, i)
        linear = weight_bound[SLOPE] * x + weight_bound[SLOPE + 1] * y + weight_bound[SLOPE + 2] * z
        rest = weights[i] - (linear + bend * square)
        top, flat_top = max(top, rest), max(flat_top, weights[i])
        total, flat_total = total + rest, flat_total + weights[i]
    size = abs(top)
    for k in range(tree.sites.shape[2]):
        radius = tree.boxes[box, RADIUS, k]
        size += (radius + abs(tree.boxes[box, CENTRE, k])) * (abs(weight_bound[SLOPE + k]) + (1 + abs(bend)) * radius)
    top += BOUND_ERROR * size
    if not 2 * (top - total / (stop - start)) < flat_top - flat_total / (stop - start) or not np.isfinite(size + total):
        top, weight_bound[CURVATURE] = flat_top, 1.0
        weight_bound[SLOPE] = weight_bound[SLOPE + 1] = weight_bound[SLOPE + 2] = 0.0
    weight_bound[TOP], weight_bound[INVERSE_CURVATURE] = top, 1 / weight_bound[CURVATURE]


@kernel
def _fit_all(tree: Tree, weights: Floats, table: FloatTable, weight_bounds: FloatTable) -> None:
    for box in range(len(weight_bounds)):
        if tree.links[box, STOP] - tree.links[box, START] < FEWEST_FITTED:
            _inherit(tree, weight_bounds, box)
        else:
            _normal_equations(tree, weights, box, table)
            _fit(table, weight_bounds[box])
        _set_top(tree, weights, box, weight_bounds[box])


def fit_weight_bounds(tree: Tree, weights: Floats) -> Floats:
    """The bound of each box as a row, from the rounded weights in the tree's order."""
    weight_bounds = np.zeros((len(tree.links), SLOPE + LANES))
    weight_bounds[:, TOP], weight_bounds[:, CURVATURE], weight_bounds[:, INVERSE_CURVATURE] = weights[0], 1, 1
    if weights.min() < weights.max():
        _fit_all(tree, weights, np.empty((TERMS + 1, TERMS + 1)), weight_bounds)
    return weight_bounds
