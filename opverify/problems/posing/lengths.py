"""Lengths as people give them, as the exact numbers that they stand for."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational as Ratio
from typing import Any

import numpy as np

from opverify.errors import InvalidInput
from opverify.numerals import quote
from opverify.problems.domains.bodies import parse_length
from opverify.problems.formulas.parsing import parse_formula
from opverify.reference import Rational

TRUSTED_DIGITS = 3 / 4  # of a float's: the rest may be lost, as in x[1] - x[0]
BY_CHANCE = 0.01  # how often a float that stands for no simple fraction may be as near to one


def length_text(number: Any) -> str:
    """Any real number as exact text. A float stands for the short decimal or the simple fraction that it is near.

    >>> [length_text(h) for h in (0.1, 1 / 3, np.float32(1 / 12), np.diff(np.linspace(-1, 1, 61))[0], 2**0.5)]
    ['0.1', '1/3', '1/12', '1/30', '1.4142135623730951']
    """
    if isinstance(number, np.ndarray) and number.size == 1:
        number = number.flat[0]
    if isinstance(number, str | Ratio | Decimal):
        return str(number)
    try:
        double = number if isinstance(number, np.floating) else np.float64(float(number))
    except (TypeError, ValueError):
        raise InvalidInput(f"{quote(str(number))} is not a real number") from None
    precision = np.finfo(double.dtype)
    if not np.isfinite(double) or len(Decimal(str(double)).as_tuple().digits) <= TRUSTED_DIGITS * precision.precision:
        return str(double)
    exact, tolerance = Fraction(float(double)), float(precision.eps) ** TRUSTED_DIGITS
    for digits in range(precision.precision):
        simple = exact.limit_denominator(10**digits)
        if abs(simple - exact) <= tolerance * abs(exact):
            return str(simple if abs(simple.numerator) * simple.denominator * tolerance <= BY_CHANCE else double)
    return str(double)


def any_length(given: Any) -> Rational:
    """A number of any type, or text: a number, or a constant formula such as 2^-5."""
    return parse_length(length_text(_constant(given) if isinstance(given, str) else given))


def _constant(text: str) -> Any:
    try:
        value = parse_formula(text, 2, "h")
    except InvalidInput:
        return text
    return value if value.is_number else text
