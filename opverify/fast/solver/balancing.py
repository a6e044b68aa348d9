"""Damped Newton's method on the volumes of cells in a target, after Kitagawa, Mérigot and Thibert.

The weights are double-doubles, so that cells stay resolved when they are tiny or their sites nearly coincide.
A cell's thickness is its volume over its sensitivity (see `TargetCells`), and so a part of the target's width.
"""

import numpy as np

from opverify.errors import NotConverged
from opverify.fast.numerics.jit import Floats
from opverify.fast.numerics.pairs import added
from opverify.fast.solver.graphs import FIXED, Graph, assemble, multiply
from opverify.fast.solver.multigrid import Descent, Multigrid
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
# the second part of it.
SLACK, LEAST_SLACK = 0.05, 1e-4
# A step between sites that all but coincide needs more digits than a double has, so it is a sum of up to so many.
MOST_PARTS = 3
# A step that changes the volumes by less than this part, on average, leaves most cells their neighbours.
NEAR = 0.05


def balance(
    frame: TargetFrame, tree: Tree, masses: Floats, starts: list[Floats], goal: float, progress: Progress
) -> Floats:
    """Weights within `goal` of those whose volumes are in proportion to the masses.

    It begins at the first of the `starts` that leaves no cell empty.
    """
    for weights in starts:
        cells = cells_above(frame, tree, weights, np.zeros(len(masses)))
        if cells is not None:
            break
    else:
        raise NotConverged("some cells are too small for doubles at the start; merge sites that all but coincide")
    length = thinnest = 1.0
    for steps in range(MOST_STEPS):
        progress("Newton steps", steps, None)
        thinnest = _thinnest(cells, thinnest, length)
        wanted = _wanted(cells, masses, thinnest)
        imbalance = _imbalance(cells, wanted)
        parts, is_solved = response(cells, _gains(cells, wanted, thinnest, len(frame.axes)), imbalance)
        is_short = is_solved and np.ptp(sum(parts)) <= goal
        if is_short and np.array_equal(wanted, _wanted(cells, masses, 2 * NOISE)) and imbalance <= BALANCED:
            return moved(weights, parts, 1.0)
        weights, cells, length = _damped(frame, tree, weights, cells, wanted, parts, min(2 * length, 1.0))
    raise NotConverged(f"Newton's method ran out of steps: a volume is still off by {imbalance:.1e} of its size")


def _damped(
    frame: TargetFrame,
    tree: Tree,
    weights: Floats,
    cells: TargetCells,
    wanted: Floats,
    parts: list[Floats],
    length: float,
) -> tuple[Floats, TargetCells, float]:
    """Halve a step until no cell falls below its floor and the total shortfall does not grow.

    Returns the new weights, their cells and the step's length.
    """
    floors = KEPT * np.minimum(cells.volumes, wanted)
    shortfall = _shortfall(cells, wanted) + NOISE * cells.sensitivities.sum()
    change = float((abs(wanted - cells.volumes) / np.maximum(wanted, cells.volumes)).mean())
    while length >= SHORTEST_STEP:
        trial = moved(weights, parts, length)
        found = cells_above(frame, tree, trial, floors, cells, is_near=length * change < NEAR)
        if found is not None and _shortfall(found, wanted) <= shortfall:
            return trial, found, length
        length /= 2
    raise NotConverged(f"Newton's method stalled: a volume is still off by {_imbalance(cells, wanted):.1e} of its size")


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


def _imbalance(cells: TargetCells, wanted: Floats) -> float:
    """The largest relative difference between a volume and the wanted one, beyond rounding."""
    beyond_noise = abs(cells.volumes - wanted) - NOISE * cells.sensitivities
    return float((beyond_noise / np.maximum(cells.volumes, wanted)).max(initial=0))


def _wanted(cells: TargetCells, masses: Floats, thinnest: float) -> Floats:
    """The volumes that the next step aims at: the masses, raised to the least thickness and scaled to the target."""
    total = cells.volumes.sum()
    wanted: Floats = np.maximum(masses * (total / masses.sum()), thinnest * cells.sensitivities)
    return wanted * float(total / wanted.sum())


def _shortfall(cells: TargetCells, wanted: Floats) -> float:
    """The total by which cells are smaller than wanted."""
    return float(np.maximum(wanted - cells.volumes, 0).sum())


def moved(weights: Floats, parts: list[Floats], length: float) -> Floats:
    """The weights after a step, given as a sum of parts, times a length."""
    for part in parts:
        weights = added(weights, part, length)
    return weights


def _gains(cells: TargetCells, wanted: Floats, thinnest: float, d: int) -> Floats:
    """What a step should add to each volume, with a sum of zero.

    A small cell grows as the d-th power of its weight, so it is solved for by its root. A cell that must shrink is
    not, since that would empty it if it is a slab. Nor is thickness, which is linear in the weight.
    """
    volumes = cells.volumes
    by_root = d * volumes * ((wanted / volumes) ** (1 / d) - 1)
    gains = np.where(volumes < wanted, by_root, wanted - volumes)
    gains = np.maximum(gains, np.minimum(thinnest * cells.sensitivities, wanted) - volumes)
    balanced: Floats = gains - volumes * (gains.sum() / volumes.sum())
    return balanced


def response(cells: TargetCells, gains: Floats, imbalance: float) -> tuple[list[Floats], bool]:
    """The step that adds these gains to the volumes, as a sum of parts, and whether it was solved for.

    The largest cell's weight stays.
    """
    count, free = len(gains) - 1, np.arange(len(gains)) != cells.volumes.argmax()
    graph = assemble(*cells.edges, np.where(free, np.cumsum(free) - 1, FIXED), count)
    rhs = gains[free]
    share = min(max(imbalance, LEAST_SLACK), SLACK)
    slack = (share * imbalance * cells.volumes + NOISE / 4 * cells.sensitivities)[free]
    parts, solver, product = [], Multigrid(graph), np.empty(count)
    for _ in range(MOST_PARTS):
        parts.append(np.zeros(len(gains)))
        parts[-1][free] = x = _solve(solver, graph, rhs, slack, share)
        multiply(graph, x, product, 0, len(x))
        rhs = rhs - product
        if (abs(rhs) <= slack).all():
            return parts, True
    return parts, False


def _solve(solver: Multigrid, graph: Graph, rhs: Floats, slack: Floats, share: float) -> Floats:
    def is_done(descent: Descent, error: Floats) -> bool:
        size = abs(descent.x).max()
        rounding = np.finfo(float).eps * size * graph.diagonal
        return bool(abs(error).max() <= share * size and (abs(descent.residual) <= slack / 2 + rounding).all())

    return solver.solve(rhs, is_done, MOST_CYCLES)[0]
