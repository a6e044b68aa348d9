"""Determinants of doubles without rounding error, for when floats cannot tell.

The determinant of order k on nodes a, b, ... has the rows b − a, c − a, ..., cut to their first k columns.
The values, in the table's last column, may each have a low part in an array of its own.
"""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from opverify.fast.numerics.formulas import (
    Value,
    bits,
    call,
    formula,
    greatest,
    leading_power,
    nearest_whole,
    packed,
    truncated,
    unless,
    where,
)
from opverify.fast.numerics.jit import callback, inlined, subroutine
from opverify.fast.numerics.machine import WORD, stack_integers
from opverify.fast.numerics.predicates import Compensated, determinant, product, total

Rows = tuple[int, int, int, int, int]

# A determinant that is not zero is never reported as smaller than this, so that its sign survives underflow.
SMALLEST = 2.0**-1000

# A value that has a low part is at most 1 in size, and a multiple of COARSE. That part is less, and a multiple of FINE.
LOW_BITS = 52
COARSE, FINE = 2.0**-LOW_BITS, 4.0**-LOW_BITS
NO_LOW_PARTS = np.zeros(1)

MOST_COLUMNS = 4
FRACTION_BITS = 52
EXPONENT_BIAS = 1023
# A column is scaled to put its largest entry in [2^60, 2^61). Between these limits no scaling under- or overflows.
ENTRY_BITS = 60
NARROWEST_COLUMN, WIDEST_COLUMN = 2.0**-180, 2.0**ENTRY_BITS

# Long numbers have digits so short that a mantissa is two of them, and sums of their products fit in a word.
DIGIT_BITS = 27
DIGIT_MASK = (1 << DIGIT_BITS) - 1
PRODUCT_DIGITS = 9
SUM_DIGITS = 4 * 2047 // DIGIT_BITS + PRODUCT_DIGITS + 2
LEADING_DIGITS = 4

# The first k! of these permute range(k) alone.
_ORDERS = [tuple(4 - row for row in reversed(order)) for order in permutations(range(5))]
PERMUTATIONS = np.array(_ORDERS)
SIGNS = np.array([(-1) ** sum(a > b for a, b in combinations(order, 2)) for order in _ORDERS])
TERMS = np.array([math.factorial(order + 1) for order in range(5)])


class _Wide(NamedTuple):
    """An integer of several words, in a formula. A product has those of both factors. A sum must not overflow."""

    builder: Any
    code: Any

    def _widened(self, width: int) -> Any:
        return self.builder.sext(self.code, ir.IntType(width))

    def __add__(self, other: Any) -> "_Wide":
        return _Wide(self.builder, self.builder.add(self.code, other._widened(self.code.type.width)))

    def __sub__(self, other: Any) -> "_Wide":
        return _Wide(self.builder, self.builder.sub(self.code, other.code))

    def __mul__(self, other: Any) -> "_Wide":
        width = self.code.type.width + other.code.type.width
        return _Wide(self.builder, self.builder.mul(self._widened(width), other._widened(width)))

    def rounded(self) -> Any:
        builder, wide = self.builder, self.code.type
        is_negative = builder.icmp_signed("<", self.code, wide(0))
        size, shifts = builder.select(is_negative, builder.neg(self.code), self.code), range(0, wide.width, WORD)
        words = [builder.trunc(builder.lshr(size, wide(shift)), ir.IntType(WORD)) for shift in shifts]
        parts = [Value(builder, builder.uitofp(word, ir.DoubleType())) for word in words]
        result = total(part * 2.0**shift for part, shift in zip(parts, shifts, strict=True))
        return where(Value(builder, is_negative), -result, result)


def _wide(integer: Any) -> _Wide:
    return _Wide(integer.builder, integer.code)


def _scaled_columns(table: Any, width: Any, rows: Sequence[Any], count: int) -> tuple[list[list[_Wide]], Any]:
    """The first columns, scaled to one-word integers, and the unit of their determinant: NaN if they do not fit."""
    first, *others = (packed([table[width * row + k % count] for k in range(MOST_COLUMNS)]) for row in rows)
    differences = [Compensated.difference(row, first) for row in others]
    largest = reduce(greatest, [abs(high) for high, _ in differences])
    powers = leading_power(largest)
    scaled = [(high * (2.0**ENTRY_BITS / powers), low * (2.0**ENTRY_BITS / powers)) for high, low in differences]
    in_range = (largest > NARROWEST_COLUMN) & (largest < WIDEST_COLUMN)
    fits = reduce(operator.and_, [nearest_whole(part) == part for pair in scaled for part in pair], in_range)
    integers = [truncated(high) + truncated(low) for high, low in scaled]
    unit = where(
        bits(fits) == 2**MOST_COLUMNS - 1, product(powers[k] * 2.0**-ENTRY_BITS for k in range(count)), math.nan
    )
    return [[_wide(row[k]) for row in integers] for k in range(count)], where(bits(largest == 0) == 0, unit, 0.0)


def _value_column(table: Any, low: Any, rows: Sequence[Any]) -> list[_Wide]:
    """The values with their low parts, as integers of two words, in units of FINE."""
    order, column = len(rows) - 1, []
    for row in rows[1:]:
        rise = truncated((table[order * row + order - 1] - table[order * rows[0] + order - 1]) * (1 / COARSE))
        low_rise = truncated((low[row] - low[rows[0]]) * (1 / FINE))
        column.append(_wide(rise) * _Wide(rise.builder, ir.IntType(WORD)(2**LOW_BITS)) + _wide(low_rise))
    return column


@formula
def _short_determinant(table: Any, low: Any, width: Any, rows: Any, order: int, words: int) -> Any:
    """In integers of a few words, or NaN if the entries do not fit. Each is under 2^62, so no minor overflows."""
    columns, unit = _scaled_columns(table, width, rows[: order + 1], order + 1 - words)
    if words == 2:
        columns, unit = [*columns, _value_column(table, low, rows[: order + 1])], unit * FINE
    return unless(~(unit > 0), unit, lambda: unit * determinant(columns).rounded())


@inlined
def _split(number: float) -> tuple[int, int, int]:
    """Sign, mantissa and exponent: the number is sign · mantissa · 2^(exponent − 1075)."""
    word: Any = np.float64(abs(number)).view(np.int64)
    exponent = max(word >> FRACTION_BITS, 1)
    return -1 if number < 0 else 1, word - ((exponent - 1) << FRACTION_BITS), exponent


@inlined
def _multiply(digits: Any, length: int, mantissa: int) -> None:
    """Multiply a long number in place. It grows by two digits."""
    carry = previous = 0
    for k in range(length + 2):
        digit = digits[k] if k < length else 0
        carry += digit * (mantissa & DIGIT_MASK) + previous * (mantissa >> DIGIT_BITS)
        digits[k], carry, previous = carry & DIGIT_MASK, carry >> DIGIT_BITS, digit


@inlined
def _rounded(digits: Any, exponent: int) -> float:
    """A long sum times 2^exponent. Carrying to digits of either sign leaves the sum's sign in the leading one."""
    carry, top = 0, -1
    for k in range(SUM_DIGITS):
        digit = digits[k] + carry
        carry = (digit + (1 << (DIGIT_BITS - 1))) >> DIGIT_BITS
        digits[k] = digit - (carry << DIGIT_BITS)
        if digits[k] != 0:
            top = k
    if top < 0:
        return 0.0
    leading = 0.0
    for k in range(max(top + 1 - LEADING_DIGITS, 0), top + 1):
        leading = leading / (1 << DIGIT_BITS) + digits[k]
    return math.copysign(max(math.ldexp(abs(leading), DIGIT_BITS * top + exponent), SMALLEST), leading)


@subroutine
def _long_determinant(table: Any, low: Any, words: int, width: int, rows: Rows, order: int) -> float:
    """Leibniz's formula, in a fixed-point sum that is wide enough for any doubles."""
    digits, factors = stack_integers(SUM_DIGITS), stack_integers(PRODUCT_DIGITS)
    for k in range(SUM_DIGITS):
        digits[k] = 0
    for count in range(words * TERMS[order]):
        is_low = count >= TERMS[order]
        term = count - is_low * TERMS[order]
        sign, exponent, factors[0] = SIGNS[term], 0, 1
        for column in range(order):
            row = rows[PERMUTATIONS[term, column + 1]]
            factor = low[row] if is_low and column == order - 1 else table[width * row + column]
            factor_sign, mantissa, shift = _split(factor)
            sign, exponent = sign * factor_sign, exponent + shift
            _multiply(factors, 2 * column + 1, mantissa)
        place, shift = divmod(exponent, DIGIT_BITS)
        for k in range(2 * order + 1):
            digits[place + k] += sign * (factors[k] << shift)
    return _rounded(digits, -order * (EXPONENT_BIAS + FRACTION_BITS))


@callback(types.float64(*[types.CPointer(types.float64)] * 2, *[types.int64] * 8))
def _determinant(
    table: Any, low: Any, words: int, width: int, order: int, a: int, b: int, c: int, d: int, e: int
) -> float:
    rows = a, b, c, d, e
    if order == 2:
        value = _short_determinant(table, low, width, rows, 2, 1)
    elif order == 3 and words == 1:
        value = _short_determinant(table, low, width, rows, 3, 1)
    elif order == 3:
        value = _short_determinant(table, low, width, rows, 3, 2)
    elif words == 1:
        value = _short_determinant(table, low, width, rows, 4, 1)
    else:
        value = _short_determinant(table, low, width, rows, 4, 2)
    return _long_determinant(table, low, words, width, rows, order) if math.isnan(value) else float(value)


@formula
def exact_determinant(lifted: Any, low: Any, order: Any, a: Any, b: Any, c: Any, e: Any, f: Any) -> Any:
    """The determinant of order 2, 3 or 4: its sign exactly, its size to a few roundings.

    `low` may be NO_LOW_PARTS. Nodes past the first order + 1 are ignored.
    """
    words = 1 + ((low.shape[0] > 1) & (lifted.shape[1] == order))
    return call(_determinant, lifted, low, words, lifted.shape[1], order, a, b, c, e, f)
