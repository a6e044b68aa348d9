"""Whether the weights of a transport, once they are rounded to doubles, still give each cell its mass.

The facet between two sites moves by the error of their weights over twice their distance. So weights that are right to
the last digit can leave the volumes of sites that nearly coincide, or are nearly whole periods apart, far off.
"""

from typing import NamedTuple

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.balancing import NOISE
from opverify.fast.targets.diagram import prepared
from opverify.fast.targets.passes import TargetCells, cell_volumes
from opverify.fast.targets.reading import AnyTarget

# A cell whose volume is off by more than this part of its mass gets a note.
MISFIT = 1e-6


class Conditioning(NamedTuple):
    """To first order, how far each volume can be from its mass, as a part of that."""

    noise: Floats
    """From the rounding of the solve."""
    rates: Floats
    """For each unit of error in the weights."""


def conditioning(cells: TargetCells, masses: Floats) -> Conditioning:
    ends, rates = cells.edges
    wanted = masses * (cells.volumes.sum() / masses.sum())
    diagonal = np.bincount(ends.ravel(), rates.repeat(2), len(masses))
    return Conditioning(NOISE * cells.sensitivities / wanted, 2 * diagonal / wanted)


def measured_misfits(points: Floats, weights: Floats, target: AnyTarget, masses: Floats) -> Floats:
    """How far each volume is from its mass, as a part of that; or NaN, if doubles cannot tell."""
    try:
        sites = prepared(points, weights, target)
    except InvalidNodes:
        return np.full(len(points), np.nan)
    volumes, shares = np.empty(len(points)), masses / masses.max()
    volumes[sites.tree.order] = cell_volumes(sites.frame, sites.tree, sites.weights)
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
