"""Taking an affine function and a scale out of a problem, so that its solution rounds no more than it must."""

import math
from dataclasses import dataclass

import numpy as np

from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.ordering import whitening
from opverify.fast.numerics.jit import Floats

# A tilt is rounded in proportion to its slope. One that is steeper than this, for data of height 1, is left in.
STEEPEST_TILT = 16
# The bowl is skewed by this much, so that on a lattice it has no ties, which only slow arithmetic can settle.
SKEW = 2.0**-12


@dataclass(frozen=True)
class Trend:
    """The caller's values are 2^size · (level + tilt) + 2^exponent · ours. Arrays are in the node set's order."""

    size: int
    level: float
    tilt: Floats
    exponent: int
    boundary_values: Floats
    masses: Floats

    def add_to(self, values: Floats) -> Floats:
        common = max(self.exponent, self.size) if self.level or self.tilt.any() else self.exponent
        rise = np.ldexp(self.tilt, self.size - common) + np.ldexp(values, self.exponent - common)
        total: Floats = np.ldexp(np.ldexp(self.level, self.size - common) + rise, common)
        return total


def detrend(nodes: NodeSet, values: Floats, masses: Floats) -> Trend:
    """Values and masses must be zero where they are not given."""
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
    return Trend(size, level, tilt, exponent, np.ldexp(rest, size - exponent), scaled_masses)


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


def paraboloid(nodes: NodeSet) -> Floats:
    """A bowl from −1 up to 0, round in the axes along which the nodes are equally spread."""
    offsets = _offsets(nodes)
    round_points = np.einsum("ij,jk->ki", offsets, whitening(offsets), order="C")
    squares = np.square(round_points).sum(axis=0) - SKEW * np.square(round_points.sum(axis=0))
    bowl: Floats = squares / squares.max() - 1
    return bowl
