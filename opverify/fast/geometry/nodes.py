"""Checking a caller's arrays, and putting them in the order and the units that the kernels work in."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.geometry.ordering import (
    MOST_IN_A_BOX,
    NO_VALUES,
    curve_frame,
    insertion_rounds,
    refined_order,
    rounds_of_all,
    sorted_keys,
)
from opverify.fast.numerics.exact import EXPONENT_BIAS, FRACTION_BITS
from opverify.fast.numerics.formulas import lowest_bit
from opverify.fast.numerics.jit import (
    Flags,
    Floats,
    FloatTable,
    Indices,
    Integers,
    inlined,
    kernel,
    link_callbacks,
    unsigned,
)
from opverify.fast.numerics.threads import in_shares, thread_count

LARGEST_EXPONENT = 1000
DOUBLE, FLAG = np.dtype(np.float64), np.dtype(np.bool_)
# The rows of a table of units, which has a column for each axis and one for the values. It is also their box.
LOW, HIGH, ORIGIN, SCALE, EXPONENT, REACH = range(6)


def as_floats(data: ArrayLike, name: str) -> Floats:
    """An array of doubles that the kernels can take. None becomes NaN."""
    if type(data) is np.ndarray and data.dtype is DOUBLE and data.flags.carray:
        return data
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
    if np.count_nonzero(np.isfinite(points)) < points.size:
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
    if np.count_nonzero(finite) < count:
        refuse(~finite & needed, f"the {name} are missing, NaN or infinite at {{}}", noun)
    return column


def as_boundary(data: ArrayLike, count: int) -> Flags:
    if isinstance(data, np.ndarray) and data.dtype is FLAG and data.shape == (count,):
        return data if type(data) is np.ndarray and data.flags.carray else np.array(data)
    flags = as_column(data, "boundary flags", count)
    refuse((flags != 0) & (flags != 1), "the boundary flag is neither true nor false at {}")
    return np.equal(flags, 1)


def refuse(at_fault: Flags | np.bool_, message: str, noun: str = "node") -> None:
    """Raise if any node is at fault, with their numbers in the message's braces."""
    if at_fault.any():
        raise InvalidNodes(message.format(name_nodes(np.flatnonzero(at_fault).tolist(), noun)))


class Units(NamedTuple):
    """A change of units that rounds nothing: x becomes (x − origin) / 2^exponent, for some origin."""

    exponent: int
    reach: float
    """A bound on the size of the results: 1, unless the numbers span nearly the whole range of doubles."""


@inlined
def _survey(numbers: Floats, first: int, step: int) -> tuple[float, float, float]:
    """Of every step-th number: the least, the greatest, and the grain, a power of two that divides them all."""
    low, high, place = np.inf, -np.inf, 2 * EXPONENT_BIAS
    for i in range(first, len(numbers), step):
        x = numbers[unsigned(i)]
        bits = np.float64(abs(x)).view(np.int64)
        own = max(bits >> FRACTION_BITS, 1) + lowest_bit(bits | 1 << FRACTION_BITS)
        low, high, place = min(low, x), max(high, x), min(place, own if bits else place)
    return low, high, math.ldexp(1.0, place - EXPONENT_BIAS - FRACTION_BITS)


@kernel
def _fit_units(coordinates: Floats, values: Floats, units: FloatTable) -> tuple[int, float, float, float]:
    """Find the units that bring each axis and any values into [−1, 1]. Returns the fields of `NodeSet` that follow."""
    d = units.shape[1] - 1
    volume_exponent, reach, volume_grain, height_grain = 0, 1.0, 1.0, 0.0
    for k in range(d + (len(values) > 0)):
        low, high, grain = _survey(coordinates if k < d else values, k % d, d if k < d else 1)
        # Doubles within a factor of two subtract exactly (Sterbenz).
        origin = low if 0 < high / 2 < low else high if high < low / 2 < 0 else 0.0
        largest = max(high - origin, origin - low)
        exponent, own_reach = max(math.frexp(largest)[1], -LARGEST_EXPONENT), 1.0
        if math.ldexp(grain, -exponent) == 0:  # Scaling would round some by underflow.
            exponent, own_reach = 0, largest
        scale, reach = math.ldexp(1.0, -exponent), max(reach, own_reach)
        units[LOW, k], units[HIGH, k], units[ORIGIN, k] = low, high, origin
        units[SCALE, k], units[EXPONENT, k], units[REACH, k] = scale, exponent, own_reach
        height_grain = volume_grain * min(grain * scale, 1.0)
        if k < d:
            volume_exponent, volume_grain, height_grain = volume_exponent + exponent, height_grain, 0.0
    return volume_exponent, reach, volume_grain, height_grain


def scaled(numbers: Floats, exponent: int) -> Floats:
    """The numbers times 2^exponent. A product gives the same result as `ldexp` in a tenth of the time."""
    result: Floats = numbers * 2.0**exponent if abs(exponent) <= LARGEST_EXPONENT else np.ldexp(numbers, exponent)
    return result


@kernel
def restore_scaled(numbers: Floats, order: Integers, exponent: int, restored: Floats) -> bool:
    """Put numbers in the caller's order, times 2^exponent. Are all finite?"""
    is_finite, factor = True, math.ldexp(1.0, exponent)
    for i in range(len(numbers)):
        number = numbers[i] * factor if abs(exponent) <= LARGEST_EXPONENT else math.ldexp(numbers[i], exponent)
        restored[unsigned(order[i])] = number
        is_finite &= abs(number) < math.inf
    return is_finite


@dataclass(slots=True)
class NodeSet:
    """Nodes, renumbered along a curve and scaled to the unit box. All its arrays are in the new order."""

    lifted: FloatTable
    """A row for each node: its point, and its value or room for one. A hull's mesh refers to this very array."""
    interior: Flags
    order: Integers
    """The caller's number for each node."""
    sequence: Indices
    """The nodes that hulls are built from, in their order of insertion."""
    round_ends: Integers
    follows_values: bool
    """Whether the curve is stretched to suit the values."""
    dim: int
    units: FloatTable
    volume_exponent: int
    """The caller's volumes are 2 to this power times ours."""
    reach: float
    """A bound on the size of the coordinates, and of the values that came with them."""
    volume_grain: float
    height_grain: float
    """As in `HullMesh`. The second is 0 if no values came with the nodes."""

    @property
    def axes(self) -> list[Units]:
        return [Units(int(exponent), reach) for exponent, reach in self.units[EXPONENT:, :-1].T.tolist()]

    @property
    def value_exponent(self) -> int:
        """The values that came with the nodes are 2 to this power times ours, but for a constant."""
        return int(self.units.item(EXPONENT, -1))

    @property
    def measure_exponent(self) -> int:
        """The same for their measures."""
        return self.dim * self.value_exponent - self.volume_exponent

    def only(self, chosen: Flags) -> "NodeSet":
        """The same nodes, with only the chosen ones to be inserted into hulls."""
        sequence, round_ends = insertion_rounds(chosen)
        return replace(self, sequence=sequence, round_ends=round_ends)

    def restore(self, column: Any) -> Any:
        """An array with an entry for each node, in the caller's order."""
        restored = np.empty_like(column)
        restored[self.order] = column
        return restored


@inlined
def _is_crowded(points: FloatTable, keys: Integers, index_bits: int, i: int) -> bool:
    """Does the node with the i-th key repeat an earlier one, or end a crowd in one box of the curve?"""
    mask, j = (1 << index_bits) - 1, i - 1
    while j >= 0 and keys[j] >> index_bits == keys[i] >> index_bits:
        is_same = True
        for k in range(points.shape[1]):
            is_same &= points[keys[i] & mask, k] == points[keys[j] & mask, k]
        if is_same or i - j == MOST_IN_A_BOX:
            return True
        j -= 1
    return False


@kernel
def _gather(
    points: FloatTable,
    boundary: Flags,
    values: Floats,
    units: FloatTable,
    keys: Integers,
    index_bits: int,
    lifted: FloatTable,
    interior: Flags,
    order: Integers,
    start: int,
    stop: int,
) -> bool:
    """Copy nodes in the order of their keys and in new units. Stops short, with False, at a crowd or a repeat."""
    d = points.shape[1]
    for i in range(start, stop):
        row, source = unsigned(i), unsigned(keys[unsigned(i)] & ((1 << index_bits) - 1))
        order[row], interior[row] = source, source < len(boundary) and not boundary[source]
        for k in range(d):
            lifted[row, k] = (points[source, k] - units[ORIGIN, k]) * units[SCALE, k]
        lifted[row, d] = (values[source] - units[ORIGIN, d]) * units[SCALE, d] if len(values) else 0.0
        if _is_crowded(points, keys, index_bits, i):
            return False
    return True


def arrange(points: FloatTable, boundary: Flags, values: Floats = NO_VALUES) -> NodeSet:
    """Sort and scale checked arrays. Points past the end of `boundary` are queries, which no hull takes in."""
    link_callbacks()
    thread_count()  # which refuses a bad setting, even for a job too small for threads
    n, d = points.shape
    units = np.zeros((REACH + 1, d + 1))
    scales = _fit_units(points.ravel(), values, units)
    mapped, box, follows_values = curve_frame(points, units, values)
    keys, index_bits = sorted_keys(mapped, box), n.bit_length()
    lifted, interior, order = np.empty((n, d + 1)), np.empty(n, np.bool_), np.empty(n, np.int64)
    if not all(in_shares(_gather, n, points, boundary, values, units, keys, index_bits, lifted, interior, order)):
        order, tied = refined_order(points, keys)
        suspects = np.union1d(order[:-1][tied], order[1:][tied])
        _refuse_repeats(points, suspects[suspects < len(boundary)])
        keys = np.arange(n) << index_bits | order
        in_shares(_gather, n, points, boundary, values, units, keys, index_bits, lifted, interior, order)
    sequence, round_ends = rounds_of_all(n) if n == len(boundary) else insertion_rounds(order < len(boundary))
    return NodeSet(lifted, interior, order, sequence, round_ends, follows_values, d, units, *scales)


def _refuse_repeats(points: Floats, suspects: Integers) -> None:
    """Raise if two of the suspect nodes are the same point."""
    ranked = suspects[np.lexsort(points[suspects].T)]
    repeats = ranked[:-1][(points[ranked[1:]] == points[ranked[:-1]]).all(axis=1)]
    if len(repeats):
        point = points[repeats.min()]
        same = suspects[(points[suspects] == point).all(axis=1)]
        raise InvalidNodes(f"{name_nodes(same.tolist())} are the same point, {tuple(point.tolist())}; keep only one")
