"""Weights to start a transport from, at which no cell is empty.

Along each axis that has no period, they solve the problem in one dimension. The sum of those solutions gives each site
at least the product of its intervals, and already spreads out sites that are graded, crowded or far away.
"""

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatStack, FloatTable, Integers, kernel
from opverify.fast.numerics.pairs import entry, minus, plus, times
from opverify.fast.targets.frames import TargetFrame

# Each site counts for this part of the mean mass more than its own, so that no interval is lost to rounding.
EVEN_SHARE = 1 / 8


@kernel
def _integrate(sites: FloatStack, axis: int, order: Integers, borders: Floats, weights: FloatTable) -> None:
    """Add the weights at which each site in the order meets the next at its border."""
    total = (0.0, 0.0)
    for k in range(1, len(order)):
        i, before, here = order[k], entry(sites, order[k - 1], axis), entry(sites, order[k], axis)
        total = plus(total, times(minus(here, before), minus(plus(here, before), (2 * borders[k - 1], 0.0))))
        weights[0, i], weights[1, i] = plus((weights[0, i], weights[1, i]), total)


def first_weights(frame: TargetFrame, sites: Floats, masses: Floats) -> Floats:
    """Pairs, for sites that are pairs."""
    shares, (low, high) = masses + EVEN_SHARE * masses.mean(), frame.region.limits[0]
    orders = {k: _order(sites[:, :, k]) for k, reach in enumerate(frame.region.reaches.tolist()) if not reach}
    shares /= shares.sum()
    borders, inner = {}, np.zeros(sites.shape[1:])
    for k, order in orders.items():
        lengths = (high[k] - low[k]) * shares[order]
        borders[k] = low[k] - frame.middle[k] + lengths.cumsum()
        inner[order, k] = borders[k] - lengths / 2
    weights, shrink = np.zeros((2, len(masses))), _shrinkage(frame, inner)
    for k, order in orders.items():
        _integrate(sites, k, order, frame.middle[k] + shrink * borders[k], weights)
    return weights


def _order(pairs: Floats) -> Integers:
    """The order of some pairs. As a rule their rounded parts decide it, in a tenth of the time."""
    order = pairs[0].argsort()
    ranked = pairs[0, order]
    return np.lexsort(pairs[::-1]) if (ranked[1:] == ranked[:-1]).any() else order


def _shrinkage(frame: TargetFrame, offsets: Floats) -> float:
    """The factor that brings points, given from the target's middle, inside its walls."""
    normals, levels = frame.region.walls[0, :, :-1], frame.region.walls[0, :, -1]
    rooms, excess = levels - (normals * frame.middle).sum(axis=1), 1.0
    for normal, room in zip(normals, rooms.tolist(), strict=True):
        excess = max(excess, np.einsum("ij,j->i", offsets, normal).max() / room)
    return 1 / excess
