"""One step of Newton's method for m(u)^(1/d) = f^(1/d).

The d-th root of a measure is concave in the values, so a full step never lands below the solution. It is also
homogeneous, so the first step, from a paraboloid, is the solution of a Poisson problem with the true boundary values.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from opverify.errors import NotConverged, name_nodes
from opverify.fast.geometry.cells import Cells, cells
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.numerics.exact import FINE
from opverify.fast.numerics.jit import Flags, Floats, FloatTable, IndexTable, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF, two_difference
from opverify.fast.numerics.threads import SMALLEST_SHARE, in_shares, on_threads
from opverify.fast.solver.aggregation import Grouping
from opverify.fast.solver.descent import Descent
from opverify.fast.solver.elimination import DIRECT, eliminate, substituted
from opverify.fast.solver.graphs import FIXED, assemble, outflows
from opverify.fast.solver.iterates import Iterate
from opverify.fast.solver.multigrid import Multigrid

# The first paraboloid is at least this part of the boundary values' range, so that blends with it survive rounding.
FLATTEST_START = 1e-4
# Each cell is aimed at as if its node were this much lower, so that rounding leaves none short of its mass.
MARGIN = 16 * FINE
# A mass that is tiny beside its cell's surface is padded, which deepens the solution by this part of the goal.
PADDING, TINY = 1 / 16, 2.0**-12
# The padding is kept while it is within these multiples of that, since Newton's method needs a fixed right-hand side.
LEAST_KEPT, MOST_KEPT = 1 / 4, 3 / 2
# A linear solve may leave this part of each measure unbalanced, and this part of the step wrong.
SLACK_IN_MEASURES, SLACK_IN_STEP = 0.05, 0.01
MOST_CYCLES = 40
# A guess at a step is worth its cost if moving the boundary upsets a measure by this many times its size.
FAR_OFF = 100
# A root that is this near its aim is left alone. Steps that chase its rounding would keep upsetting far thinner cells.
NOISE = 16 * UNIT_ROUNDOFF


class Data(NamedTuple):
    """The problem that the steps solve."""

    masses: Floats
    """A boundary node has mass only if it stands for near-duplicates (see `duplicates`)."""
    upper_bounds: Floats
    """The given value at boundary nodes, and infinity elsewhere."""
    goal: float
    """The wanted error, as a part of the range."""


class Terms(NamedTuple):
    """What a linearisation holds for each node, in the iterate's units."""

    f: Floats
    """The mass."""
    gap_to_bound: Floats
    paraboloid_response: Floats
    """L of the paraboloid range·(1 − |x|²/d): what deepening the iterate by it would add to the measure."""
    padding: Floats
    """What is added to a tiny mass."""
    total_padding: Floats
    """That, and the margin."""
    excess: Floats
    """The L z that brings the root of the measure to that of the padded mass, to first order."""
    free: Flags
    """Whether the step solves for the node."""


@kernel
def _sum_links(
    ends: IndexTable, weights: Floats, lifted: FloatTable, reaches: Floats, sums: FloatTable, start: int, stop: int
) -> None:
    """For each of some nodes: its weights, those times their edges' mean squares, and their number."""
    d = len(reaches)
    factors = 1 / reaches[0], 1 / reaches[1], (d - 2) / reaches[d - 1]
    for edge in range(len(weights)):
        i, j, weight = ends[edge, 0], ends[edge, 1], weights[edge]
        if (start <= i < stop) | (start <= j < stop):
            x = (lifted[i, 0] - lifted[j, 0]) * factors[0]
            y = (lifted[i, 1] - lifted[j, 1]) * factors[1]
            z = (lifted[i, d - 1] - lifted[j, d - 1]) * factors[2]
            moment = weight * (x * x + y * y + z * z) * (1 / d)
            for node in (i, j):
                if start <= node < stop:
                    sums[node, 0] += weight
                    sums[node, 1] += moment
                    sums[node, 2] += 1


@kernel
def _linearise(
    data: Data,
    values: FloatTable,
    m: Floats,
    sums: FloatTable,
    terms: Terms,
    d: int,
    scale: float,
    spread: float,
    start: int,
    stop: int,
) -> tuple[float, float, bool]:
    """Fill in some nodes' terms. Their padding is that of the last step, in the masses' units, and is left in those.

    Returns the most links at a node, the largest relative excess, and whether a node must move to its bound.
    """
    masses, upper_bounds, goal = data
    unit, most_links, imbalance, must_shift = scale * scale * (scale if d == 3 else 1.0), 0.0, 0.0, False
    for i in range(np.uint64(start), np.uint64(stop)):
        f, stiffness, response = masses[i] / unit, sums[i, 0], spread * sums[i, 1]
        gap = ((upper_bounds[i] - values[0, i]) - values[1, i]) / scale
        padding, earlier = max(PADDING * goal * (response - f / TINY), 0.0), terms.padding[i] / unit
        if LEAST_KEPT * padding <= earlier <= MOST_KEPT * padding:
            padding = earlier
        total_padding = padding + MARGIN * stiffness
        ratio = (f + total_padding) / m[i] if m[i] > 0 else 1.0
        misfit = 1 - (math.sqrt(ratio) if d == 2 else math.pow(ratio, 1 / 3))
        excess = 0.0 if abs(misfit) <= NOISE else d * m[i] * misfit
        # A boundary node with mass stays at its upper bound if even there it would have more than its mass.
        free = (masses[i] > 0) & (m[i] > 0) & (not gap * stiffness <= excess)
        terms.f[i], terms.gap_to_bound[i], terms.paraboloid_response[i] = f, gap, response
        terms.padding[i], terms.total_padding[i] = padding * unit, total_padding
        terms.excess[i], terms.free[i] = excess, free
        most_links = max(most_links, sums[i, 2])
        if free:
            imbalance = max(imbalance, abs(excess) / max(m[i], f + total_padding))
        else:
            must_shift |= 0 < abs(gap) < math.inf
    return most_links, imbalance, must_shift


@kernel
def _move(data: Data, values: FloatTable, z: Floats, scale: float, free: Flags, trial: FloatTable) -> int:
    """Add a step to the values, and keep them within their bounds. Returns how many nodes with mass were not free."""
    left_out = 0
    for i in range(len(z)):
        high, low = two_difference(values[0, i], -scale * z[i])
        high, low = two_difference(high, -(values[1, i] + low))
        bound = data.upper_bounds[i]
        if bound < math.inf and (not free[i] or (high - bound) + low > 0):
            high, low = bound, 0.0
        trial[0, i], trial[1, i] = high, low
        left_out += (data.masses[i] > 0) & (not free[i])
    return left_out


class Carried(NamedTuple):
    """What each step leaves for the next: its terms, for their padding, and the groupings of its multigrid."""

    terms: Terms
    groupings: list[Grouping]

    @staticmethod
    def blank(count: int) -> "Carried":
        return Carried(Terms._make([*np.zeros((6, count)), np.empty(count, np.bool_)]), [])


class Linearisation:
    """The measures m at an iterate, and the Laplacian L for which a rise z takes L z from them, in the iterate's units.

    It keeps no hull, which is the largest thing in a solve.
    """

    def __init__(self, at: Iterate, data: Data, carried: Carried | None = None, found: Cells | None = None) -> None:
        nodes, count = at.hull.nodes, len(data.masses)
        self.nodes, self.values, self.scale, self.data, self.d = nodes, at.values, at.scale, data, nodes.dim
        found = found or _cells(at)
        self.m, self.ends, self.weights = found.measures, found.ends, found.weights
        in_use = at.values[0] if len(nodes.sequence) == count else at.values[0].take(nodes.sequence)
        self.range = _spread(in_use) / at.scale
        self.terms, self._groupings = carried or Carried.blank(count)
        sums, reaches = np.zeros((count, 3)), np.array([axis.reach for axis in nodes.axes])
        on_threads(_sum_links, count, self.ends, self.weights, nodes.lifted, reaches, sums, least=SMALLEST_SHARE)
        results = in_shares(_linearise, count, data, at.values, self.m, sums, self.terms, self.d, at.scale, self.range)
        self.most_links, self._imbalance, self._must_shift = map(max, zip(*results, strict=True))

    def residual(self) -> float:
        return float(abs(self.m - self.terms.f).max() / self.terms.f.max())

    def apply(self, z: Floats) -> Floats:
        """L z, and under it the sums of the sizes of its terms."""
        totals = np.zeros((2, len(z)))
        outflows(self.ends, self.weights, z, totals)
        return totals

    def solve(self, rhs: Floats, slack: Callable[[], Floats], share: float) -> Floats:
        """A z that is 0 but at the free nodes, has L z within a slack of `rhs` there, and is right to a share."""
        free, z, labels = self.terms.free.nonzero()[0], np.zeros(len(rhs)), np.full(len(rhs), FIXED)
        labels[free], x = np.arange(len(free)), rhs.take(free)
        if len(free) <= DIRECT:
            z[free] = substituted(eliminate(self.ends, self.weights, labels, z[: len(free)]), x)
            return z
        free_slack, negligible = slack().take(free), SLACK_IN_STEP * self.data.goal * self.range

        def is_done(descent: Descent, error: Floats) -> bool:
            return descent.is_within(free_slack) and abs(error).max() <= max(share * descent.size, negligible)

        multigrid = Multigrid(assemble(self.ends, self.weights, labels, len(free)), self._groupings)
        self._groupings[:] = multigrid.groupings
        z[free] = multigrid.solve(x, is_done, MOST_CYCLES)[0]
        return z

    def step(self, last_trial: Floats | None = None) -> Floats:
        """The values after a full step. The linear solve is only as accurate as the linearisation is.

        If the last step was damped, the rest of the way to its trial is most of this one, and saves many cycles.
        """
        terms, rhs, imbalance = self.terms, self.terms.excess, self._imbalance
        guess: Floats | float = 0.0

        def sizes() -> Floats:
            return np.maximum(self.m, terms.f + terms.total_padding)

        if self._must_shift:
            shift = np.where((self.data.upper_bounds < np.inf) & ~terms.free, terms.gap_to_bound, 0.0)
            rhs = terms.excess - self.apply(shift)[0]
            imbalance = (abs(rhs) / sizes()).max(where=terms.free, initial=0)
            if last_trial is not None and len(rhs) > DIRECT and imbalance > FAR_OFF:
                guess = (last_trial[0] - self.values[0]) / self.scale * terms.free
                rhs = terms.excess - self.apply(shift + guess)[0]
        share = min(max(SLACK_IN_STEP * imbalance**2, self.data.goal / 4), SLACK_IN_MEASURES)
        z = self.solve(rhs, lambda: share * sizes() + terms.total_padding / 4, SLACK_IN_STEP * min(imbalance, 1))
        z += guess
        _require_finite(z, self.nodes)
        trial = np.empty_like(self.values)
        if _move(self.data, self.values, z, self.scale, terms.free, trial):
            # A node without a cell has no equation. Raised out of the way, it is put on the new envelope.
            trial[0, (self.data.masses > 0) & ~terms.free & (self.data.upper_bounds == np.inf)] = trial[0].max()
        return trial


def first_step(initial: Iterate, data: Data, guess: Floats | None) -> tuple[Floats, Floats]:
    """A multiple of the paraboloid that suits the data, and the values to try next.

    Those are the caller's guess, or else the result of a step to the true boundary values.
    """
    found, d = _cells(initial), initial.hull.nodes.dim
    solid, given = found.measures > 0, data.upper_bounds[data.upper_bounds < np.inf]
    ratios = (data.masses[solid] / found.measures[solid]) ** (1 / d)
    scale = float(ratios.sum()) / max(len(ratios), 1)
    start = _rescaled(initial, max(scale, FLATTEST_START * _spread(given)) or 1.0)
    trial = Linearisation(start, data, None, found).step() if guess is None else np.array([guess, 0 * guess])
    return _rescaled(start, min(start.scale, _spread(trial[0]) or np.inf)).values, trial


def _spread(numbers: Floats) -> float:
    return float(numbers.max() - numbers.min())


def _rescaled(at: Iterate, scale: float) -> Iterate:
    power = 2.0 ** round(math.log2(scale))
    return Iterate(at.values * (power / at.scale), power, at.hull, at.hidden)


def _cells(at: Iterate) -> Cells:
    found = cells(at.hull)
    _require_finite(found.measures, at.hull.nodes)
    return found


def _require_finite(numbers: Floats, nodes: NodeSet) -> None:
    finite = np.isfinite(numbers)
    if not finite.all():
        names = name_nodes(np.sort(nodes.order[~finite]).tolist())
        raise NotConverged(f"the cells of {names} leave the range of doubles; merge nodes that all but coincide")
