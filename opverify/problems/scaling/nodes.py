"""An exact problem as one in doubles with the same solution, but for an error that rounding alone would cause.

Shifting and scaling are exact, and come before the rounding. So nodes far from the origin stay apart, and data beyond
the range of doubles comes within it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.files import NodeTable
from opverify.files.tables.columns import Numbers, has_repeats
from opverify.files.tables.rounding import depth_in_hull
from opverify.files.tables.table import Arrays, points_of, problem_numbers
from opverify.numerals import UNIT_ROUNDOFF, exponent_of, nearest_double, power_of_two_near
from opverify.problems.points import Array
from opverify.reference import Rational

# Rounding moves a node by 2^-53 of the domain. The solution moves by about that over the node's distance from the
# hull, so at this distance by 1e-9 of its range.
NARROW = 1e-7
# Beyond this distance from the hull, a rough one will do.
DEEP = 1 / 64
# By Alexandrov's estimate, masses that underflow move the solution by less than this many units.
LOST_MASSES = 2.0**-330
# Numbers are shifted when they lie this many times their spread away from 0.
FAR = 2**10
# A node close to the hull can be far less deep than its mass suggests.
FINE = Rational(1, 2**128)


class BeyondDoubles(InvalidNodes):
    """A valid problem that rounding its nodes would change."""


@dataclass(frozen=True)
class Rescaled:
    """A problem in doubles, whose value v stands for `offset` + `unit` v."""

    arrays: Arrays
    offset: Rational
    unit: Rational
    drift: float
    """The part of its range by which rounding the nodes and the masses can have moved the solution."""

    def error_bound(self, values: Array, bound: float) -> Rational:
        """From a bound for the problem in doubles, one for the exact problem."""
        moved = self.drift * (np.ptp(values) + 2 * bound) + np.spacing(abs(values).max())
        return self.unit * (Rational(bound) + Rational(float(moved)) + Rational(LOST_MASSES))

    def scaled(self, values: Sequence[Rational]) -> Array:
        """Values of the exact problem, in the units of the one in doubles. Any that doubles cannot hold is 0."""
        return np.nan_to_num(Numbers(values).rounded(self.offset, self.unit)[0], posinf=0, neginf=0)

    def restore(self, values: Array) -> Numbers:
        """The values of the problem in doubles, in the units of the exact one."""
        return Numbers.of_doubles(values, self.offset, self.unit)


def rescaled(table: NodeTable) -> Rescaled:
    """The table's problem in doubles. It raises InvalidNodes just as `table.problem()` does, or BeyondDoubles."""
    try:
        values, masses = problem_numbers(table)
    except InvalidNodes:
        table.nodes()  # what is wrong with the nodes comes first
        raise
    boundary = np.array(table.flags())
    axes = [_Axis(coordinates) for coordinates in points_of(table).axes]
    points = np.column_stack([axis.doubles for axis in axes])
    depths = _depths(points, boundary)
    shift = math.hypot(*(axis.rounding for axis in axes))
    narrow = _narrow(points, boundary, depths)
    if narrow:
        table.nodes()
        if shift and not boundary.all():
            raise BeyondDoubles(f"{name_nodes(narrow)}: too close to another node or to the hull to round to doubles")

    volume = math.prod((axis.unit for axis in axes), start=Rational(1))
    offset, unit = _value_frame(table, volume)
    scaled_values = np.where(boundary, values.rounded(offset, unit)[0], 0)
    scaled_masses = masses.rounded(Rational(0), unit**table.dim / volume)[0]
    return Rescaled(Arrays(points, boundary, scaled_values, scaled_masses), offset, unit, _drift(shift, depths))


def resolution(table: NodeTable) -> Rational:
    """A width for an exact solve that is to stand in for a float one: far below what doubles show of the solution."""
    return _value_frame(table, _box_volume(table))[1] * FINE


def shortened(table: NodeTable, solution: Sequence[Rational]) -> list[Rational]:
    """An exact solution with only the digits that a solve in doubles would give."""
    offset, unit = _value_frame(table, _box_volume(table))
    return [offset + unit * Rational(nearest_double((value - offset) / unit)) for value in solution]


def _box_volume(table: NodeTable) -> Rational:
    table.nodes()  # what is wrong with the nodes comes first
    return math.prod((max(axis) - min(axis) for axis in zip(*table.points, strict=True)), start=Rational(1))


def _value_frame(table: NodeTable, volume: Rational) -> tuple[Rational, Rational]:
    """A mass m in a domain of volume V pulls the solution down by up to about (m V)^(1/d)."""
    values, masses = problem_numbers(table)
    low, high = values.only(np.array(table.flags())).extremes()
    heaviest = masses.extremes()[1] * volume
    return _frame(low, high, Rational(2) ** (exponent_of(heaviest) // table.dim) if heaviest else heaviest)


class _Axis:
    """One coordinate of every node, in doubles; and the most that rounding moved one, doubled."""

    def __init__(self, coordinates: Numbers) -> None:
        offset, self.unit = _frame(*coordinates.extremes(), Rational(0))
        self.doubles, is_exact = coordinates.rounded(offset, self.unit)
        self.rounding = 0.0 if is_exact.all() else math.ulp(abs(self.doubles[~is_exact]).max())


def _frame(low: Rational, high: Rational, least_spread: Rational) -> tuple[Rational, Rational]:
    """An offset, and a power of two, that bring numbers between `low` and `high` to a size near 1."""
    spread = max(high - low, least_spread)
    offset = low if abs(low) > FAR * spread else Rational(0)
    return offset, power_of_two_near(spread) if spread else Rational(1)


def _depths(points: Array, boundary: Array) -> Array:
    """How far inside the hull each interior node is, at least; NaN where floats cannot tell."""
    if boundary.all() or boundary.sum() <= points.shape[1]:
        return np.full(np.count_nonzero(~boundary), np.nan)
    return depth_in_hull(points[~boundary], points[boundary], DEEP)


def _narrow(points: Array, boundary: Array, depths: Array) -> list[int]:
    """The nodes that round to the same point, or are interior and not well inside. With none, all are valid."""
    narrow = np.full(len(points), boundary.all())
    if has_repeats(points):
        _, kinds, counts = np.unique(points + 0.0, axis=0, return_inverse=True, return_counts=True)
        narrow |= counts[kinds.ravel()] > 1
    narrow[~boundary] |= ~(depths > NARROW)
    return [int(i) for i in np.flatnonzero(narrow)]


def _drift(shift: float, depths: Array) -> float:
    """Moving each node by half the shift changes the planes that support node i by shift · range / depth at most.

    So the difference of the two solutions can have no wider gap above its value at i: the comparison principle would
    apply below that gap. These widths add up. As much again covers the nodes without mass and the depths' own errors.
    """
    return 2 * float(UNIT_ROUNDOFF) + (2 * shift * float((1 / depths).sum()) if shift else 0.0)
