"""Taking an affine function and a scale out of a problem, so that its solution rounds no more than it must."""

import math
from dataclasses import dataclass

import numpy as np

from opverify.fast.geometry.nodes import NodeSet, scaled
from opverify.fast.geometry.ordering import whitening
from opverify.fast.numerics.jit import Floats, FloatTable, Integers, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF, two_difference
from opverify.fast.numerics.pairs import added, plus, times
from opverify.fast.numerics.threads import in_shares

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
        rise = scaled(self.tilt, self.size - common) + scaled(values, self.exponent - common)
        return scaled(np.ldexp(self.level, self.size - common) + rise, common)


def detrend(nodes: NodeSet, values: Floats, masses: Floats) -> Trend:
    """Take the best affine fit and a power of two out of a problem. Masses that are not given must be 0."""
    boundary = (~nodes.interior).nonzero()[0]
    given = values[boundary]
    size = math.frexp(abs(given).max())[1]
    given = np.ldexp(given, -size)
    level = float(given.min())
    rise = given - level
    tilt = _tilt(nodes, boundary, rise)
    rest = rise - tilt[boundary]
    largest_rest, largest_mass = abs(rest).max(), masses.max()
    exponents = [size + math.frexp(largest_rest)[1]] if largest_rest else []
    if largest_mass:
        exponents.append((math.frexp(largest_mass)[1] + nodes.volume_exponent) // nodes.dim)
    exponent = max(exponents, default=0)
    upper_bounds = np.full(len(values), np.inf)
    upper_bounds[boundary] = np.ldexp(rest, size - exponent)
    scaled_masses = scaled(masses, nodes.volume_exponent - nodes.dim * exponent)
    return Trend(size, level, tilt, exponent, upper_bounds, scaled_masses)


def _tilt(nodes: NodeSet, boundary: Integers, rise: Floats) -> Floats:
    """The affine function that fits the boundary's rise best, if it takes away most of it."""
    offsets, centre = _offsets(nodes, boundary)
    white, mean, highest = whitening(offsets), rise.sum() / len(rise), rise.max()
    slope = white @ (np.einsum("ij,i->j", offsets, rise - mean) @ white)
    rest = rise - np.einsum("ij,j->i", offsets, slope)
    if not (rest.max() - rest.min() < highest / 2 and abs(slope).sum() <= STEEPEST_TILT * highest):
        return np.zeros(len(nodes.lifted))
    tilt: Floats = np.einsum("ij,j->i", nodes.lifted[:, :-1] / _reaches(nodes) - centre, slope) + mean
    return tilt


def _reaches(nodes: NodeSet) -> Floats:
    return np.array([axis.reach for axis in nodes.axes])


def _offsets(nodes: NodeSet, chosen: Integers | slice) -> tuple[Floats, Floats]:
    """Some points about their mean, and that mean. Each coordinate is contiguous, which is quicker for sums."""
    columns = np.divide(nodes.lifted[chosen, :-1].T, _reaches(nodes)[:, None], order="C")
    centre = columns.sum(axis=1) / columns.shape[1]
    columns -= centre[:, None]
    return columns.T, centre


@kernel
def _squares(lifted: FloatTable, frame: FloatTable, values: FloatTable, start: int, stop: int) -> None:
    """|(x − centre)·matrix|² in pairs, where `frame` is the matrix and then the centre."""
    d = frame.shape[1]
    for i in range(start, stop):
        total = (0.0, 0.0)
        for k in range(d):
            y = (0.0, 0.0)
            for j in range(d):
                y = plus(y, times(two_difference(lifted[i, j], frame[d, j]), (frame[j, k], 0.0)))
            total = plus(total, times(y, y))
        values[0, i], values[1, i] = total


def paraboloid(nodes: NodeSet) -> Floats:
    """The first iterate, in pairs: |x|² in whitened coordinates, lowered so that its highest node is at 0."""
    reaches, values = _reaches(nodes), np.empty((2, len(nodes.lifted)))
    offsets, centre = _offsets(nodes, slice(None))
    matrix = whitening(offsets) @ (np.eye(nodes.dim) - SKEW) / reaches[:, None]
    in_shares(_squares, len(offsets), nodes.lifted, np.concatenate([matrix, [centre * reaches]]), values)
    return added(values, -values[0].max())
