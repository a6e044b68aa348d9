"""Weights to start a transport from, at which no cell is empty.

Along each axis they solve the problem in one dimension, unless the periods are skew. The sum of those solutions
gives each site at least the product of its intervals, and already spreads out sites that are graded, crowded or far.
"""

from typing import NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, Integers, kernel
from opverify.fast.numerics.pairs import added, minus, plus, times
from opverify.fast.targets.frames import TargetFrame

# Each site counts for this part of the mean mass more than its own, so that no interval is lost to rounding.
EVEN_SHARE = 1 / 8


@kernel
def _integrate(places: FloatTable, borders: Floats, weights: FloatTable) -> None:
    """The weights at which each of some places on a line meets the next at its border. The first is 0."""
    total = (0.0, 0.0)
    for k in range(1, places.shape[1]):
        before, here = (places[0, k - 1], places[1, k - 1]), (places[0, k], places[1, k])
        total = plus(total, times(minus(here, before), minus(plus(here, before), (2 * borders[k - 1], 0.0))))
        weights[0, k], weights[1, k] = total


class _Marginal(NamedTuple):
    """The sites in their order along an axis: their numbers, their coordinates as pairs, and their intervals."""

    order: Integers
    places: Floats
    ends: Floats
    """Where each interval ends, from the target's middle."""
    middles: Floats


def first_weights(frame: TargetFrame, sites: Floats, masses: Floats) -> Floats:
    """Pairs, for sites that are pairs."""
    shares, periods = masses + EVEN_SHARE * masses.mean(), frame.basis[0].tolist()
    shares /= shares.sum()
    is_skew = any(x for k, period in enumerate(periods) for x in period[:k])
    marginals = [] if is_skew else [_marginal(frame, sites, shares, k) for k in range(len(periods))]
    weights, shrink = np.zeros((2, len(masses))), _shrinkage(frame, marginals)
    for middle, marginal in zip(frame.middle.tolist(), marginals, strict=False):
        along, spread = np.zeros((2, 2, len(masses)))
        _integrate(marginal.places, middle + shrink * marginal.ends, along)
        spread[0, marginal.order], spread[1, marginal.order] = along
        weights = added(weights, spread)
    return weights


def _marginal(frame: TargetFrame, sites: Floats, shares: Floats, axis: int) -> _Marginal:
    order, (low, high) = _order(sites[:, :, axis]), frame.region.limits[0, :, axis].tolist()
    places, period = sites[:, :, axis].take(order, axis=1), frame.basis[:, axis, axis]
    if period[0]:
        order, places = _unrolled(order, places, period)
    lengths = (high - low) * shares[order]
    ends = lengths.cumsum()
    ends += _closing_shift(places[0], ends, period[0]) if period[0] else low - frame.middle[axis]
    return _Marginal(order, places, ends, ends - lengths / 2)


def _unrolled(order: Integers, places: Floats, period: Floats) -> tuple[Integers, Floats]:
    """Sites around a period, in order from the end of their widest gap, where the rounding of the sum matters least."""
    first = int(np.diff(places[0], prepend=places[0, -1] - period[0]).argmax())
    turns = np.zeros(places.shape)
    turns[:, :first] = period[:, None]
    rotation = np.arange(first - len(order), first)
    return order[rotation], added(places, turns).take(rotation, axis=1)


def _closing_shift(places: Floats, ends: Floats, period: float) -> float:
    """How far to move all intervals, for the weights to come back to their first value after one period."""
    gaps = np.diff(places, append=places[0] + period)
    return float((gaps * (places + gaps / 2 - ends)).sum() / period)


def _order(pairs: Floats) -> Integers:
    """The order of some pairs. As a rule their rounded parts decide it, in a tenth of the time."""
    order = pairs[0].argsort()
    ranked = pairs[0, order]
    return np.lexsort(pairs[::-1]) if (ranked[1:] == ranked[:-1]).any() else order


def _shrinkage(frame: TargetFrame, marginals: list[_Marginal]) -> float:
    """The factor that brings a point of each site's intervals inside the target's walls."""
    if not frame.region.walls.size:
        return 1.0
    offsets = np.empty((len(marginals), len(marginals[0].order)))
    for row, marginal in zip(offsets, marginals, strict=True):
        row[marginal.order] = marginal.middles
    normals, levels = frame.region.walls[0, :, :-1], frame.region.walls[0, :, -1]
    rooms, excess = levels - (normals * frame.middle).sum(axis=1), 1.0
    for normal, room in zip(normals, rooms.tolist(), strict=True):
        excess = max(excess, np.einsum("ji,j->i", offsets, normal).max() / room)
    return 1 / excess
