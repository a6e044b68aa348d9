"""How far transport weights can be from the true ones.

Pin the largest cell's weight. By the comparison principle, weights at which every other cell is too large lie above
the solution, and those at which every other is too small lie below it. Such a pair is guessed, and then measured.
"""

import numpy as np

from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.balancing import NOISE, Response, moved
from opverify.fast.targets.frames import TargetFrame
from opverify.fast.targets.passes import TargetCells, cells_above
from opverify.fast.targets.tree import RADIUS, Tree

# The pair is sought at these multiples of what would just cover each imbalance, to first order.
MARGINS = (2.0, 8.0, 64.0, 4096.0)


def weight_error_bound(
    frame: TargetFrame, tree: Tree, masses: Floats, weights: Floats, start: Floats, wall_error: float
) -> float:
    """A bound on max(w − w*) − min(w − w*), even if the walls are off by `wall_error`, as a part of the target.

    If no bracketing pair is found, it is a crude bound that follows from this alone: neither the starting weights nor
    the solution leave a cell empty.
    """
    extents = 2 * tree.boxes[0, RADIUS, : len(frame.axes)]
    reach = 4 * float(np.linalg.norm(extents + NOISE * frame.widths) * np.linalg.norm(frame.widths))
    crude = reach + float(np.ptp((weights[0] - start[0]) + (weights[1] - start[1])))
    cells = cells_above(frame, tree, weights, np.zeros(len(masses)))
    if cells is None:
        return crude
    wanted, noise = masses * (cells.volumes.sum() / masses.sum()), NOISE + wall_error
    mass_error = wanted * (noise * cells.sensitivities.sum() / cells.volumes.sum())
    others = np.arange(len(masses)) != cells.volumes.argmax()
    parts, _ = Response()(cells, abs(cells.volumes - wanted) + mass_error + noise * cells.sensitivities, 0.0)

    def holds(margin: float) -> bool:
        found = _all_cells(frame, tree, moved(weights, parts, margin))
        is_empty, excess = found.volumes == 0, np.sign(margin) * (found.volumes - wanted)
        clear = np.where(is_empty, margin < 0, excess >= mass_error + noise * found.sensitivities)
        return bool(clear[others].all() and not is_empty[~others].any())

    for margin in MARGINS:
        if holds(margin) and holds(-margin):
            # A cell that is empty but for rounding is truly so at a slightly lower weight.
            return min(2 * margin * float(abs(np.sum(parts, axis=0)).max()) + noise * reach, crude)
    return crude


def _all_cells(frame: TargetFrame, tree: Tree, weights: Floats) -> TargetCells:
    found = cells_above(frame, tree, weights, np.full(weights.shape[1], -1.0))
    assert found is not None
    return found
