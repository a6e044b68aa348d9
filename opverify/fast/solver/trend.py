"""Taking an affine function and a scale out of a problem, so that its solution rounds no more than it must."""

import math
from dataclasses import dataclass

import numpy as np

from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import whitening
from opverify.fast.numerics.jit import Floats, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF, two_difference
from opverify.fast.numerics.pairs import added, plus, times

# A tilt is rounded in proportion to its slope. One that is steeper than this, for data of height 1, is left in.
STEEPEST_TILT = 16
# The paraboloid is skewed by this much, so that on a lattice it has no ties, which only slow arithmetic can settle.
SKEW = 2.0**-13
# A tilt is rounded, and so are the values that it is taken from and added to: by this part of their spread in all.
TILT_ERROR = 32 * STEEPEST_TILT * UNIT_ROUNDOFF


@dataclass(frozen=True)
class Trend:
    """The caller's values are 2^size · (level + tilt) + 2^exponent · ours. Arrays are in the node set's order."""

    size: int
    level: float
    tilt: Floats
    exponent: int
    upper_bounds: Floats
    """The boundary values, and infinity at interior nodes."""
    masses: Floats

    def take_from(self, values: Floats) -> Floats:
        """The reverse of `add_to`, up to rounding."""
        return np.asarray(np.ldexp((np.ldexp(values, -self.size) - self.level) - self.tilt, self.size - self.exponent))

    def add_to(self, values: Floats) -> Floats:
        common = max(self.exponent, self.size) if self.level or self.tilt.any() else self.exponent
        rise = np.ldexp(self.tilt, self.size - common) + np.ldexp(values, self.exponent - common)
        total: Floats = np.ldexp(np.ldexp(self.level, self.size - common) + rise, common)
        return total


def detrend(nodes: NodeSet, values: Floats, masses: Floats) -> Trend:
    """Take the best affine fit and a power of two out of a problem. Entries that are not given must be 0."""
    boundary = ~nodes.interior
    size = math.frexp(abs(values).max())[1]
    given = np.ldexp(values[boundary], -size)
    level = float(given.min())
    tilt = _tilt(nodes, given - level)
    rest = np.zeros(len(values))
    rest[boundary] = (given - level) - tilt[boundary]
    exponents = [size + math.frexp(abs(rest).max())[1]] if rest.any() else []
    if masses.any():
        exponents.append((math.frexp(masses.max())[1] + nodes.volume_exponent) // nodes.dim)
    exponent = max(exponents, default=0)
    scaled_masses = np.ldexp(masses, nodes.volume_exponent - nodes.dim * exponent)
    return Trend(
        size, level, tilt, exponent, np.where(boundary, np.ldexp(rest, size - exponent), np.inf), scaled_masses
    )


def _tilt(nodes: NodeSet, rise: Floats) -> Floats:
    """The affine function that fits the boundary's rise best, if it takes away most of it."""
    boundary = ~nodes.interior
    offsets = _offsets(nodes)
    offsets -= offsets[boundary].mean(axis=0)
    white = whitening(offsets[boundary])
    slope = white @ (np.einsum("ij,i->j", offsets[boundary], rise - rise.mean()) @ white)
    tilt: Floats = np.einsum("ij,j->i", offsets, slope) + rise.mean()
    worthwhile = np.ptp(rise - tilt[boundary]) < rise.max() / 2 and abs(slope).sum() <= STEEPEST_TILT * rise.max()
    return tilt if worthwhile else np.zeros(len(tilt))


def _offsets(nodes: NodeSet) -> Floats:
    """The points, about their mean. Each coordinate is contiguous, which is quicker for sums."""
    columns = np.divide(nodes.lifted[:, :-1].T, [[axis.reach] for axis in nodes.axes], order="C")
    offsets: Floats = (columns - columns.mean(axis=1, keepdims=True)).T
    return offsets


@kernel
def _squares(lifted: Floats, frame: Floats, values: Floats) -> None:
    """|(x − centre)·matrix|² in pairs, where `frame` is the matrix and then the centre."""
    d = frame.shape[1]
    for i in range(len(lifted)):
        total = (0.0, 0.0)
        for k in range(d):
            y = (0.0, 0.0)
            for j in range(d):
                y = plus(y, times(two_difference(lifted[i, j], frame[d, j]), (frame[j, k], 0.0)))
            total = plus(total, times(y, y))
        values[0, i], values[1, i] = total


def paraboloid(nodes: NodeSet) -> Floats:
    """The first iterate, in pairs: |x|² in whitened coordinates, lowered so that its highest node is at 0."""
    reaches, values = np.array([axis.reach for axis in nodes.axes]), np.empty((2, len(nodes.lifted)))
    offsets = _offsets(nodes)
    matrix = whitening(offsets) @ (np.eye(nodes.dim) - SKEW) / reaches[:, None]
    _squares(nodes.lifted, np.vstack([matrix, nodes.lifted[0, :-1] - offsets[0] * reaches]), values)
    return added(values, -values[0].max())
