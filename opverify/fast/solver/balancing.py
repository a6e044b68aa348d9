"""Damped Newton's method on the volumes of cells in a target, after Kitagawa, Mérigot and Thibert.

The weights are double-doubles, so that cells stay resolved when they are tiny or their sites nearly coincide.
A cell's thickness is its volume over its sensitivity (see `TargetCells`), and so a part of the target's width.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from opverify.errors import NotConverged
from opverify.fast.numerics.jit import Floats, inlined, kernel
from opverify.fast.numerics.pairs import added
from opverify.fast.solver.aggregation import Grouping
from opverify.fast.solver.descent import Descent
from opverify.fast.solver.elimination import DIRECT, eliminate, substituted
from opverify.fast.solver.graphs import FIXED, assemble, outflows
from opverify.fast.solver.multigrid import Multigrid
from opverify.fast.solver.steps import MOST_CYCLES
from opverify.fast.targets.frames import TargetFrame
from opverify.fast.targets.passes import TargetCells, cells_above
from opverify.fast.targets.tree import Tree
from opverify.progress import Progress

MOST_STEPS = 1000
SHORTEST_STEP = 2.0**-60
# A step may leave a cell no less than this part of its volume, or of its mass if that is less.
KEPT = 1 / 8
# Rounding may move a facet by this part of the target. No cell is made thinner than twice that.
NOISE = 2.0**-45
# The thinnest cell aimed at is at most this part of the mean, and falls by the second factor with each full step.
FIRST_THINNEST, THINNING = 1 / 8, 4.0
# A step of at most this length counts as short.
SHORT = 1 / 8
# A step measures the error only once each volume is within this part of its mass, but for noise.
BALANCED = 1e-4
# A linear solve may leave this part of the largest relative imbalance, or its square if that is less, but no less than
# the second part of it. Far from the solution a step is wrong anyway, and may leave the third part of that square.
SLACK, LEAST_SLACK, FAR_SLACK = 0.05, 1e-4, 0.25
# A step between sites that all but coincide needs more digits than a double has, so it is a sum of up to so many.
MOST_PARTS = 3
# A step that changes the volumes by less than this part, on average, leaves most cells their neighbours.
NEAR = 0.05


class Aim(NamedTuple):
    """What a step aims at."""

    wanted: Floats
    """The masses, raised to the least thickness and scaled to the target."""
    gains: Floats
    """What the linearised step should add to each volume, with a sum of zero."""
    imbalance: float
    """The largest relative difference between a volume and the wanted one, beyond rounding."""
    change: float
    """The mean of those differences."""


def balance(
    frame: TargetFrame, tree: Tree, masses: Floats, starts: list[Floats], goal: float, progress: Progress
) -> tuple[Floats, TargetCells]:
    """Weights within `goal` of those whose volumes are in proportion to the masses, and the cells one step before.

    It begins at the first of the `starts` that leaves no cell empty.
    """
    for weights in starts:
        cells = cells_above(frame, tree, weights, np.zeros(len(masses)))
        if cells is not None:
            break
    else:
        raise NotConverged("some cells are too small for doubles at the start; merge sites that all but coincide")
    length, thinnest, response, shares = 1.0, 1.0, Response(), masses / masses.sum()
    for steps in range(MOST_STEPS):
        progress("Newton steps", steps, None)
        thinnest = _thinnest(cells, thinnest, length)
        aim = _aim(cells, shares, thinnest, len(frame.axes))
        parts, is_solved = response(cells, aim.gains, aim.imbalance)
        is_short = is_solved and aim.imbalance <= BALANCED and np.ptp(sum(parts)) <= goal
        if is_short and np.array_equal(aim.wanted, _aim(cells, shares, 2 * NOISE, len(frame.axes)).wanted):
            return moved(weights, parts, 1.0), cells
        weights, cells, length = _damped(frame, tree, weights, cells, aim, parts, min(2 * length, 1.0))
    raise NotConverged(f"Newton's method ran out of steps: a volume is still off by {aim.imbalance:.1e} of its size")


def _damped(
    frame: TargetFrame, tree: Tree, weights: Floats, cells: TargetCells, aim: Aim, parts: list[Floats], length: float
) -> tuple[Floats, TargetCells, float]:
    """Halve a step until no cell falls below its floor and the total shortfall does not grow.

    Returns the new weights, their cells and the step's length.
    """
    floors = KEPT * np.minimum(cells.volumes, aim.wanted)
    shortfall = _shortfall(cells, aim.wanted) + NOISE * cells.sensitivities.sum()
    while length >= SHORTEST_STEP:
        trial = moved(weights, parts, length)
        found = cells_above(frame, tree, trial, floors, cells, is_near=length * aim.change < NEAR)
        if found is not None and _shortfall(found, aim.wanted) <= shortfall:
            return trial, found, length
        length /= 2
    raise NotConverged(f"Newton's method stalled: a volume is still off by {aim.imbalance:.1e} of its size")


def _thinnest(cells: TargetCells, last: float, length: float) -> float:
    """The least thickness that the next step aims at for any cell.

    A cell much thinner than the distance that its neighbours have yet to move is soon emptied, and would keep every
    step short. So this falls after a full step. After a short one it rises, to what would have allowed a full step.
    """
    if length == 1:
        last /= THINNING
    elif length <= SHORT:
        last = max(last, (cells.volumes / cells.sensitivities).min() / length)
    return float(max(min(last, FIRST_THINNEST * cells.volumes.sum() / cells.sensitivities.sum()), 2 * NOISE))


def _shortfall(cells: TargetCells, wanted: Floats) -> float:
    """The total by which cells are smaller than wanted."""
    return float(np.maximum(wanted - cells.volumes, 0).sum())


def moved(weights: Floats, parts: list[Floats], length: float) -> Floats:
    """The weights after a step, given as a sum of parts, times a length."""
    for part in parts:
        weights = added(weights, part, length)
    return weights


def _aim(cells: TargetCells, shares: Floats, thinnest: float, d: int) -> Aim:
    wanted, gains = np.empty((2, len(shares)))
    total = float(cells.volumes.sum())
    return Aim(wanted, gains, *_fill_aim(cells.volumes, cells.sensitivities, shares, total, thinnest, d, wanted, gains))


@inlined
def _gain(volume: float, wanted: float, least: float, d: int) -> float:
    """What a step should add to a volume.

    A small cell grows as the d-th power of its weight, so it is solved for by its root. A cell that must shrink is
    not, since that would empty it if it is a slab. Nor is thickness, which is linear in the weight.
    """
    gain = wanted - volume
    if gain > 0:
        ratio = wanted / volume
        gain = d * volume * ((math.sqrt(ratio) if d == 2 else math.pow(ratio, 1 / 3)) - 1)
    return max(gain, min(least, wanted) - volume)


@kernel
def _fill_aim(
    volumes: Floats,
    sensitivities: Floats,
    shares: Floats,
    total: float,
    thinnest: float,
    d: int,
    wanted: Floats,
    gains: Floats,
) -> tuple[float, float]:
    raised = gained = imbalance = change = 0.0
    for i in range(len(volumes)):
        wanted[i] = max(shares[i] * total, thinnest * sensitivities[i])
        raised += wanted[i] - shares[i] * total
    for i in range(len(volumes)):
        wanted[i] *= total / (total + raised)
        gains[i] = _gain(volumes[i], wanted[i], thinnest * sensitivities[i], d)
        difference = (abs(volumes[i] - wanted[i]) - NOISE * sensitivities[i]) / max(volumes[i], wanted[i])
        gained, imbalance, change = gained + gains[i], max(imbalance, difference), change + max(difference, 0.0)
    for i in range(len(volumes)):
        gains[i] -= volumes[i] * (gained / total)
    return imbalance, change / len(volumes)


class Response:
    """Solves for the change of the weights that adds given gains to the volumes, to first order.

    One of the largest cells keeps its weight: the same as last time if it can, so that the multigrid keeps its groups.
    """

    def __init__(self) -> None:
        self.pinned = -1
        self._groupings: Sequence[Grouping] = ()

    def __call__(self, cells: TargetCells, gains: Floats, imbalance: float) -> tuple[list[Floats], bool]:
        """The step as a sum of parts, and whether it was solved for."""
        largest = int(cells.volumes.argmax())
        if self.pinned < 0 or 2 * cells.volumes[self.pinned] < cells.volumes[largest]:
            self.pinned, self._groupings = largest, ()
        share = max(min(imbalance, SLACK), LEAST_SLACK, FAR_SLACK * imbalance)
        slack = share * imbalance * cells.volumes + NOISE / 4 * cells.sensitivities
        solve, parts, rhs = self._solver(cells, slack, share), [], gains.copy()
        rhs[self.pinned] = 0
        for _ in range(MOST_PARTS):
            parts.append(solve(rhs))
            flows = np.zeros((2, len(rhs)))
            outflows(*cells.edges, parts[-1], flows)
            rhs -= flows[0]
            rhs[self.pinned] = 0
            if (abs(rhs) <= slack).all():
                return parts, True
        return parts, False

    def _solver(self, cells: TargetCells, slack: Floats, share: float) -> Callable[[Floats], Floats]:
        """The pinned site stays in the matrix, without links."""
        count, labels = len(slack), np.arange(len(slack))
        labels[self.pinned] = FIXED
        if count <= DIRECT:
            return partial(substituted, eliminate(*cells.edges, labels, np.zeros(count)))
        multigrid, half_slack = Multigrid(assemble(*cells.edges, labels, count), self._groupings), slack / 2
        self._groupings = multigrid.groupings

        def is_done(descent: Descent, error: Floats) -> bool:
            return descent.is_within(half_slack) and abs(error).max() <= share * descent.size

        return lambda rhs: multigrid.solve(rhs, is_done, MOST_CYCLES)[0]
