"""Checking a caller's arrays, and putting them in the order and the units that the kernels work in."""

import math
import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.geometry.ordering import bounding_box, curve_order, insertion_rounds
from opverify.fast.numerics.jit import Flags, Floats, Indices, Integers, kernel, link_callbacks
from opverify.fast.numerics.threads import in_shares

LARGEST_EXPONENT = 1000


def as_floats(data: ArrayLike, name: str) -> Floats:
    """An array of doubles that the kernels can take. None becomes NaN."""
    try:
        if np.iscomplexobj(data):
            raise TypeError("they are complex")
        return np.require(data, np.float64, ["C", "A", "W", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidNodes(f"the {name} must be a regular array of real numbers that fit doubles: {error}") from None


def as_coordinates(data: ArrayLike, noun: str) -> Floats:
    points = as_floats(data, "points")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InvalidNodes(f"the points must have the shape (n, 2) or (n, 3), not {points.shape}")
    if not np.isfinite(points).all():
        refuse(~np.isfinite(points).all(axis=1), "a coordinate is NaN or infinite at {}", noun)
    return points


def as_points(data: ArrayLike) -> Floats:
    points = as_coordinates(data, "node")
    if len(points) <= points.shape[1]:
        raise InvalidNodes(f"{points.shape[1]}D needs at least {points.shape[1] + 1} nodes, not {len(points)}")
    return points


def as_column(data: ArrayLike, name: str, count: int, needed: Flags | bool = True, noun: str = "node") -> Floats:
    """One number for each node, finite wherever it is needed."""
    column = as_floats(data, name)
    if column.shape != (count,):
        raise InvalidNodes(f"{count} {noun}s need {name} of shape ({count},), not {column.shape}")
    finite = np.isfinite(column)
    if not finite.all():
        refuse(~finite & needed, f"the {name} are missing, NaN or infinite at {{}}", noun)
    return column


def as_boundary(data: ArrayLike, count: int) -> Flags:
    if isinstance(data, np.ndarray) and data.dtype == bool and data.shape == (count,):
        return np.asarray(data)
    flags = as_column(data, "boundary flags", count)
    refuse((flags != 0) & (flags != 1), "the boundary flag is neither true nor false at {}")
    return np.equal(flags, 1)


def refuse(at_fault: Flags | np.bool_, message: str, noun: str = "node") -> None:
    """Raise if any node is at fault, with their numbers in the message's braces."""
    if at_fault.any():
        raise InvalidNodes(message.format(name_nodes(np.flatnonzero(at_fault).tolist(), noun)))


@dataclass(frozen=True)
class Units:
    """A change of units that rounds nothing: x becomes (x − origin) / 2^exponent."""

    origin: float
    exponent: int
    reach: float
    """A bound on the size of the results: 1, unless the numbers span nearly the whole range of doubles."""

    @staticmethod
    def fitting(column: Floats, low: float, high: float) -> "Units":
        """The units that bring a column, whose extremes are given, into [−1, 1]."""
        # Doubles within a factor of two subtract exactly (Sterbenz).
        origin = 0.0
        if 0 < high / 2 < low:
            origin = low
        elif high < low / 2 < 0:
            origin = high
        largest = max(high - origin, origin - low)
        exponent = max(math.frexp(largest)[1], -LARGEST_EXPONENT)
        if exponent > 0 and origin == 0 and _loses_bits(column, exponent):
            return Units(0.0, 0, largest)
        return Units(origin, exponent, 1.0)


def _loses_bits(column: Floats, exponent: int) -> bool:
    """Would dividing by 2^exponent round any of the numbers, by underflow?"""
    limit = math.ldexp(sys.float_info.min, exponent)
    small = column[(-limit < column) & (column < limit)]
    return bool(small.any() and (np.ldexp(small * 2.0**-exponent, exponent) != small).any())


def scaled(numbers: Floats, exponent: int) -> Floats:
    """The numbers times 2^exponent. A product gives the same result as `ldexp` in a tenth of the time."""
    result: Floats = numbers * 2.0**exponent if abs(exponent) <= LARGEST_EXPONENT else np.ldexp(numbers, exponent)
    return result


@kernel
def _gather(source: Floats, order: Integers, units: Floats, target: Floats, first: int, start: int, stop: int) -> None:
    """Copy rows in a new order and new units (a row of origins, a row of scales), to columns from `first` on."""
    for i in range(start, stop):
        for k in range(source.shape[1]):
            target[i, first + k] = (source[order[i], k] - units[0, k]) * units[1, k]


def _convert(source: Floats, order: Integers, units: list[Units], target: Floats, first: int) -> None:
    table = np.array([[unit.origin for unit in units], [2.0**-unit.exponent for unit in units]])
    in_shares(_gather, len(order), source, order, table, target, first)


@dataclass(frozen=True)
class NodeSet:
    """Nodes, renumbered along a curve and scaled to the unit box. All its arrays are in the new order."""

    lifted: Floats
    """A row for each node: its point, and room for its value. A hull's mesh refers to this very array."""
    interior: Flags
    order: Integers
    """The caller's number for each node."""
    axes: list[Units]
    sequence: Indices
    """The nodes that hulls are built from, in their order of insertion."""
    round_ends: Integers
    _spare: list[Floats] = field(default_factory=list)

    @property
    def dim(self) -> int:
        return len(self.axes)

    @property
    def volume_exponent(self) -> int:
        """The caller's volumes are 2 to this power times ours."""
        return sum(axis.exponent for axis in self.axes)

    def only(self, chosen: Flags) -> "NodeSet":
        """The same nodes, with only the chosen ones to be inserted into hulls."""
        sequence, round_ends = insertion_rounds(chosen)
        return replace(self, sequence=sequence, round_ends=round_ends)

    def lift(self, values: Floats) -> Units:
        """Store the caller's values in the last column of `lifted`. Returns the units that they are stored in."""
        units = Units.fitting(values, float(values.min()), float(values.max()))
        _convert(values.reshape(-1, 1), self.order, [units], self.lifted, self.dim)
        return units

    def scratch(self, rows: int, width: int) -> Floats:
        """A table in memory that the next call reuses. Fresh pages would cost a tenth of a Newton step."""
        if not self._spare or len(self._spare[0]) < rows * width:
            self._spare[:] = [np.empty(rows * width)]
        return self._spare[0][: rows * width].reshape(rows, width)

    def restore(self, column: Any) -> Any:
        """An array with an entry for each node, in the caller's order."""
        restored = np.empty_like(column)
        restored[self.order] = column
        return restored


def arrange(points: Floats, boundary: Flags) -> NodeSet:
    """Sort and scale checked arrays. Points past the end of `boundary` are queries, which no hull takes in."""
    link_callbacks()
    n, d = points.shape
    low, high = bounding_box(points)
    axes = [Units.fitting(points[:, k], float(low[k]), float(high[k])) for k in range(d)]
    order, tied = curve_order(points, low, high)
    if tied.any():
        suspects = np.union1d(order[:-1][tied], order[1:][tied])
        _refuse_repeats(points, suspects[suspects < len(boundary)])
    lifted, interior = np.empty((n, d + 1)), np.zeros(n, np.bool_)
    _convert(points, order, axes, lifted, 0)
    interior[: len(boundary)] = ~boundary
    return NodeSet(lifted, interior[order], order, axes, *insertion_rounds(order < len(boundary)))


def _refuse_repeats(points: Floats, suspects: Integers) -> None:
    """Raise if two of the suspect nodes are the same point."""
    ranked = suspects[np.lexsort(points[suspects].T)]
    repeats = ranked[:-1][(points[ranked[1:]] == points[ranked[:-1]]).all(axis=1)]
    if len(repeats):
        point = points[repeats.min()]
        same = suspects[(points[suspects] == point).all(axis=1)]
        raise InvalidNodes(f"{name_nodes(same.tolist())} are the same point, {tuple(point.tolist())}; keep only one")
