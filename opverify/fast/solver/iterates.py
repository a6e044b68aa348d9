"""The iterates of Newton's method, and how a step that leaves the convex functions is brought back.

Values are pairs of doubles. One ulp of a double would move a measure by 1e-10 of itself on a fine lattice, and by
all of itself among crowded nodes, so that no double could be shown to be near the solution.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.location import Places, locate
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.numerics.exact import COARSE, FINE, exact_determinant
from opverify.fast.numerics.jit import (
    Flags,
    Floats,
    FloatTable,
    IndexTable,
    Integers,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.numerics.pairs import Pair, added, minus
from opverify.fast.numerics.threads import on_threads

# A hidden node is put this far below the envelope: enough to outweigh the rounding of both.
BELOW = 4 * FINE
# The part of the last iterate that is kept when a step empties cells. Each cell keeps at least this part of its width.
BLEND = 1 / 8
# The first step is singular at the domain's corners. If it empties no more than this share of the cells, that is the
# likely cause, and keeping half of the paraboloid there saves a step. Where it empties more, that would cost one.
FEW_CELLS, FIRST_BLEND = 1 / 256, 1 / 2
# Lifting fewer nodes than this is done before another thread has woken.
NODES_A_THREAD = 50_000


@dataclass(frozen=True)
class Iterate:
    """Values and their hull. The hull is of the values over `scale`, and lasts until the next iterate is made."""

    values: Floats
    scale: float
    hull: Hull
    hidden: Places
    """Those of the nodes with mass that are not corners of the hull."""


@inlined
def _lift(lifted: Floats, low: Floats, node: int, value: Pair) -> Any:
    """Give a node the nearest value that the predicates take."""
    lifted[node, -1] = high = np.rint(value[0] * (1 / COARSE)) * COARSE
    low[node] = np.rint(((value[0] - high) + value[1]) * (1 / FINE)) * FINE


@kernel
def _lift_all(lifted: FloatTable, low: Floats, values: FloatTable, scale: float, start: int, stop: int) -> None:
    for i in range(start, stop):
        _lift(lifted, low, signed(i), (values[0, i] / scale, values[1, i] / scale))
        values[0, i], values[1, i] = scale * lifted[i, -1], scale * low[i]


@kernel
def _lower(lifted: FloatTable, low: Floats, nodes: Integers, corners: IndexTable) -> None:
    """Put nodes just below the simplices that hold them, in three corrections of 48 bits each."""
    d = lifted.shape[1] - 1
    for q in range(len(nodes)):
        node, a, b, c, e = nodes[q], corners[q, 0], corners[q, 1], corners[q, 2], corners[q, d]
        volume = exact_determinant(lifted, low, d, a, b, c, e, e)
        for attempt in range(3):
            last = unsigned(node)
            height = exact_determinant(lifted, low, d + 1, a, b, c, e if d == 3 else last, last) / volume
            value = minus((lifted[node, d], low[node]), (height + BELOW * (attempt == 2), 0.0))
            _lift(lifted, low, node, value if abs(value[0]) <= 1 else (lifted[node, d], low[node]))


def iterate(nodes: NodeSet, values: Floats, has_mass: Flags) -> Iterate:
    """The iterate nearest to some values, which are rounded in place."""
    scale = 2.0 ** math.frexp(abs(values[0]).max())[1]
    low = np.empty(values.shape[1])
    on_threads(_lift_all, len(low), nodes.lifted, low, values, scale, least=NODES_A_THREAD)
    hull = lower_hull(nodes, low)
    return Iterate(values, scale, hull, locate(hull, hull.hidden & has_mass))


def damped(nodes: NodeSet, trial: Floats, last: Floats, has_mass: Flags, *, is_first: bool) -> Iterate:
    """The iterate after a step from `last` to `trial`: the trial itself, if every node with mass still has a cell.

    Otherwise take its envelope, where no cell is empty, and blend in the last iterate: by the Brunn-Minkowski
    inequality no cell is then flat.
    """
    at = iterate(nodes, trial, has_mass)
    lost = at.hidden.nodes
    if not len(lost):
        return at
    _lower(nodes.lifted, at.hull.mesh.low, lost, at.hidden.corners)
    envelope = at.scale * np.array([nodes.lifted[:, -1], at.hull.mesh.low])
    share = FIRST_BLEND if is_first and len(lost) <= FEW_CELLS * np.count_nonzero(has_mass) else BLEND
    del at
    return iterate(nodes, added(envelope, added(last, envelope, -1.0), share), has_mass)
