"""Whether the weights of a transport, once they are rounded to doubles, still give each cell its mass.

The facet between two sites moves by the error of their weights over twice their distance. So weights that are right to
the last digit can leave the volumes of sites that nearly coincide, or are nearly whole periods apart, far off.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.numerics.jit import Floats, Integers
from opverify.fast.solver.balancing import NOISE
from opverify.fast.targets.diagram import prepared
from opverify.fast.targets.neighbours import Neighbours, renumbered
from opverify.fast.targets.passes import FEWEST_MENDED, TargetCells, cell_volumes
from opverify.fast.targets.reading import AnyTarget

# A cell whose volume is off by more than this part of its mass gets a note.
MISFIT = 1e-6


class Conditioning(NamedTuple):
    """To first order, how far each volume can be from its mass, as a part of that."""

    noise: Floats
    """From the rounding of the solve."""
    rates: Floats
    """For each unit of error in the weights."""
    lists: Callable[[Integers], Neighbours] | None = None
    """The cells' neighbours, for given new numbers of the sites."""


def conditioning(cells: TargetCells, masses: Floats, order: Integers) -> Conditioning:
    """From cells and masses that are in a tree's order."""
    ends, rates = cells.edges
    wanted, found = masses * (cells.volumes.sum() / masses.sum()), np.empty((2, len(masses)))
    found[0, order] = NOISE * cells.sensitivities / wanted
    found[1, order] = 2 * np.bincount(ends.ravel(), rates.repeat(2), len(masses)) / wanted
    return Conditioning(found[0], found[1], lambda numbers: renumbered(cells.neighbours, numbers[order]))


def measured_misfits(points: Floats, weights: Floats, target: AnyTarget, masses: Floats, known: Conditioning) -> Floats:
    """How far each volume is from its mass, as a part of that; or NaN, if doubles cannot tell."""
    try:
        _, frame, tree, pairs = prepared(points, weights, target)
    except InvalidNodes:
        return np.full(len(points), np.nan)
    is_listed = len(known.rates) == len(points) >= FEWEST_MENDED
    near = known.lists(tree.order.argsort()) if known.lists and is_listed else None
    volumes, shares = np.empty(len(points)), masses / masses.max()
    volumes[tree.order] = cell_volumes(frame, tree, pairs, near)
    misfits: Floats = abs(volumes / volumes.sum() * shares.sum() / shares - 1)
    return misfits


def coarseness(misfits: Floats, doubts: Floats | float = 0.0) -> str | None:
    """A note on the sites whose volumes are off, if any. Each misfit may be wrong by its doubt."""
    is_off, may_be_off = misfits - doubts > MISFIT, ~(misfits + doubts <= MISFIT)
    if not may_be_off.any():
        return None
    sites, worst = name_nodes(np.flatnonzero(may_be_off).tolist(), "site"), np.where(is_off, misfits, 0).argmax()
    if is_off[worst] and np.broadcast_to(doubts, misfits.shape)[worst] <= misfits[worst] / 100:
        return (
            f"note: weights in doubles are too coarse for {sites}: a volume is off by {misfits[worst]:.1e} of its mass"
        )
    return f"note: doubles may be too coarse for {sites}: a volume may be off by more than {MISFIT:.0e} of its mass"
