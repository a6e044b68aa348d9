"""Formulas for determinants in floats, each with a bound on its error. Their entries are doubles or lanes.

On the lifted nodes (x, u) in d dimensions, the determinant of order d is d! times a simplex's signed volume. That of
order d + 1 is this times the height of the last node above the plane through the others.
"""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

from opverify.fast.numerics.formulas import multiply_add
from opverify.fast.numerics.machine import UNIT_ROUNDOFF

Columns = Sequence[Sequence[Any]]

# The product of the columns' sums bounds the sum of a determinant's terms. Each term of order 2, 3 and 4 passes
# through at most 4, 8 and 13 roundings; one more covers the roundings in the bound itself.
ERROR = {2: 5 * UNIT_ROUNDOFF, 3: 9 * UNIT_ROUNDOFF, 4: 14 * UNIT_ROUNDOFF}
# The low parts of compensated minors are at most those 4, 8 and 13 roundings of their terms. Rounding these in turn,
# and leaving out their products, costs 14, 47 and 105 squared roundings at each order.
COMPENSATED_ERROR = 256 * UNIT_ROUNDOFF**2
# Added to each column's sum, this keeps the bound above any error from underflow.
FLOOR = 2.0**-200


def total(terms: Iterable[Any]) -> Any:
    return reduce(operator.add, terms)


def product(factors: Iterable[Any]) -> Any:
    return reduce(operator.mul, factors)


def determinant(columns: Columns) -> Any:
    """By expansion in minors, from the first column on."""
    minors: dict[tuple[int, ...], Any] = {(row,): entry for row, entry in enumerate(columns[0])}
    for size, column in enumerate(columns[1:], 2):
        for rows in combinations(range(len(columns)), size):
            terms = [column[row] * minors[rows[:k] + rows[k + 1 :]] for k, row in enumerate(rows)]
            minors[rows] = total(terms[::-2]) - total(terms[-2::-2])
    return minors[tuple(range(len(columns)))]


class Estimate(NamedTuple):
    """A determinant in floats, and a bound on its error."""

    value: Any
    error: Any

    def is_zero(self, grain: Any) -> Any:
        """Is it shown to be zero, given that it is a whole multiple of `grain`? This settles ties on lattices."""
        return abs(self.value) + 2 * self.error < grain


def _terms(columns: Columns, allowance: Any) -> Any:
    floors = [*[FLOOR] * (len(columns) - 1), allowance]
    return product(total([floor, *map(abs, column)]) for column, floor in zip(columns, floors, strict=True))


def estimate(columns: Columns, allowance: Any = FLOOR) -> Estimate:
    """The determinant of some rounded differences. The allowance is added to the last column's sum."""
    return Estimate(determinant(columns), _terms(columns, allowance) * ERROR[len(columns)])


class Compensated(NamedTuple):
    """A number with what rounding took from it, to first order. Formulas can add, subtract and multiply these."""

    high: Any
    low: Any

    @staticmethod
    def difference(a: Any, b: Any) -> "Compensated":
        """a − b exactly (Knuth)."""
        rounded = a - b
        taken = a - rounded
        return Compensated(rounded, (a - (rounded + taken)) + (taken - b))

    def __sub__(self, other: Any) -> "Compensated":
        high, low = Compensated.difference(self.high, other.high)
        return Compensated(high, low + (self.low - other.low))

    def __add__(self, other: Any) -> "Compensated":
        return self - Compensated(-other.high, -other.low)

    def __mul__(self, other: Any) -> "Compensated":
        high = self.high * other.high
        low = multiply_add(self.high, other.low, multiply_add(self.high, other.high, -high))
        return Compensated(high, multiply_add(self.low, other.high, low))


def compensated_estimate(rows: Sequence[Sequence[Compensated]]) -> Estimate:
    """The determinant of some exact differences, to nearly twice the digits. The bound omits its last rounding.

    It is expanded from the first row on, so the compiler shares the work among determinants that begin alike.
    """
    terms = _terms([[entry.high for entry in column] for column in zip(*rows, strict=True)], FLOOR)
    return Estimate(total(determinant(rows)), terms * COMPENSATED_ERROR)
