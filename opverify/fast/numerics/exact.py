"""Determinants of doubles without rounding error, for when floats cannot tell.

The determinant of order k on nodes a, b, ... has the rows b − a, c − a, ..., cut to their first k columns.
The values, in the table's last column, may each have a low part in an array of its own.
"""

import math
from itertools import combinations, permutations
from typing import Any

import numpy as np
from numba import types

from opverify.fast.numerics.formulas import call, formula
from opverify.fast.numerics.jit import callback, inlined, signed, subroutine
from opverify.fast.numerics.machine import LOW_BITS, integer_determinant, stack_integers, two_difference

Rows = tuple[int, int, int, int, int]

# A determinant that is not zero is never reported as smaller than this, so that its sign survives underflow.
SMALLEST = 2.0**-1000

# A value that has a low part is at most 1 in size, and a multiple of COARSE. That part is less, and a multiple of FINE.
COARSE, FINE = 2.0**-LOW_BITS, 4.0**-LOW_BITS
NO_LOW_PARTS = np.zeros(1)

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


@inlined
def _power_of_two(exponent: Any) -> Any:
    return np.int64((exponent + EXPONENT_BIAS) << FRACTION_BITS).view(np.float64)


@inlined
def _as_integers(table: Any, width: int, rows: Rows, order: int, columns: int, entries: Any) -> float:
    """Scale columns to one-word integers. Returns the unit of their determinant, or NaN if they do not fit."""
    unit, fits = 1.0, True
    for column in range(columns):
        base, largest = table[width * rows[0] + column], 0.0
        for row in range(order):
            largest = max(largest, abs(table[width * rows[row + 1] + column] - base))
        if largest == 0:
            return 0.0
        if not NARROWEST_COLUMN < largest < WIDEST_COLUMN:
            return math.nan
        shift = ENTRY_BITS + EXPONENT_BIAS - (np.float64(largest).view(np.int64) >> FRACTION_BITS)
        scale = _power_of_two(shift)
        unit *= _power_of_two(-shift)
        for row in range(order):
            high, low = two_difference(table[width * rows[row + 1] + column], base)
            high, low = high * scale, low * scale
            fits &= (int(high) == high) & (int(low) == low)
            entries[4 * row + column] = int(high) + int(low)
    return unit if fits else math.nan


@inlined
def _values_as_integers(table: Any, low: Any, rows: Rows, order: int, entries: Any) -> None:
    """The last column as integers of two words, in units of FINE."""
    for row in range(order):
        rise = table[order * rows[row + 1] + order - 1] - table[order * rows[0] + order - 1]
        entries[4 * row + order - 1] = int(rise * (1 / COARSE))
        entries[16 + row] = int((low[rows[row + 1]] - low[rows[0]]) * (1 / FINE))


@inlined
def _split(number: float) -> tuple[int, int, int]:
    """Sign, mantissa and exponent: the number is sign · mantissa · 2^(exponent − 1075)."""
    bits: Any = np.float64(abs(number)).view(np.int64)
    exponent = max(bits >> FRACTION_BITS, 1)
    return -1 if number < 0 else 1, bits - ((exponent - 1) << FRACTION_BITS), exponent


@inlined
def _multiply(digits: Any, length: int, mantissa: int) -> None:
    """Multiply a long number in place. It grows by two digits."""
    carry = previous = 0
    for k in range(length + 2):
        digit = digits[k] if k < length else 0
        carry += digit * (mantissa & DIGIT_MASK) + previous * (mantissa >> DIGIT_BITS)
        digits[k], carry, previous = carry & DIGIT_MASK, carry >> DIGIT_BITS, digit


@inlined
def _rounded(total: Any, exponent: int) -> float:
    """A long sum times 2^exponent. Carrying to digits of either sign leaves the sum's sign in the leading one."""
    carry, top = 0, -1
    for k in range(SUM_DIGITS):
        digit = total[k] + carry
        carry = (digit + (1 << (DIGIT_BITS - 1))) >> DIGIT_BITS
        total[k] = digit - (carry << DIGIT_BITS)
        if total[k] != 0:
            top = k
    if top < 0:
        return 0.0
    leading = 0.0
    for k in range(max(top + 1 - LEADING_DIGITS, 0), top + 1):
        leading = leading / (1 << DIGIT_BITS) + total[k]
    return math.copysign(max(math.ldexp(abs(leading), DIGIT_BITS * top + exponent), SMALLEST), leading)


@subroutine
def _long_determinant(table: Any, low: Any, words: int, width: int, rows: Rows, order: int) -> float:
    """Leibniz's formula, in a fixed-point sum that is wide enough for any doubles."""
    total, product = stack_integers(SUM_DIGITS), stack_integers(PRODUCT_DIGITS)
    for k in range(SUM_DIGITS):
        total[k] = 0
    for count in range(words * TERMS[order]):
        is_low = count >= TERMS[order]
        term = count - is_low * TERMS[order]
        sign, exponent, product[0] = SIGNS[term], 0, 1
        for column in range(order):
            row = rows[PERMUTATIONS[term, column + 1]]
            factor = low[row] if is_low and column == order - 1 else table[width * row + column]
            factor_sign, mantissa, shift = _split(factor)
            sign, exponent = sign * factor_sign, exponent + shift
            _multiply(product, 2 * column + 1, mantissa)
        place, shift = divmod(exponent, DIGIT_BITS)
        for k in range(2 * order + 1):
            total[place + k] += sign * (product[k] << shift)
    return _rounded(total, -order * (EXPONENT_BIAS + FRACTION_BITS))


@callback(types.float64(*[types.CPointer(types.float64)] * 2, *[types.int64] * 8))
def _determinant(
    table: Any, low: Any, words: int, width: int, order: int, a: int, b: int, c: int, d: int, e: int
) -> float:
    entries, rows = stack_integers(20), (a, b, c, d, e)
    if order == 2:
        unit = _as_integers(table, width, rows, signed(2), signed(2), entries)
        value = integer_determinant(entries, 2, 1) if unit > 0 else 0.0
    elif words == 2:
        unit = FINE * _as_integers(table, width, rows, order, order - 1, entries)
        _values_as_integers(table, low, rows, order, entries)
        value = integer_determinant(entries, 3, 2) if order == 3 else integer_determinant(entries, 4, 2)
    elif order == 3:
        unit = _as_integers(table, width, rows, signed(3), signed(3), entries)
        value = integer_determinant(entries, 3, 1) if unit > 0 else 0.0
    else:
        unit = _as_integers(table, width, rows, signed(4), signed(4), entries)
        value = integer_determinant(entries, 4, 1) if unit > 0 else 0.0
    return _long_determinant(table, low, words, width, rows, order) if math.isnan(unit) else float(unit * value)


@formula
def exact_determinant(lifted: Any, low: Any, order: Any, a: Any, b: Any, c: Any, e: Any, f: Any) -> Any:
    """The determinant of order 2, 3 or 4: its sign exactly, its size to a few roundings.

    `low` may be NO_LOW_PARTS. Nodes past the first order + 1 are ignored.
    """
    words = 1 + ((low.shape[0] > 1) & (lifted.shape[1] == order))
    return call(_determinant, lifted, low, words, lifted.shape[1], order, a, b, c, e, f)
