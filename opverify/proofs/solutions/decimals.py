"""Exact numbers as short decimals. A bound is rounded outwards, so that what is printed is still true."""

import decimal

from opverify.reference import Rational

BOUND_DIGITS = 4


def rounded(number: Rational, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """The number to so many significant digits, at any size.

    >>> rounded(Rational(2, 3), 3), rounded(Rational(2, 3 * 10**400), 3, decimal.ROUND_FLOOR)
    ('0.667', '6.66e-401')
    """
    context = decimal.Context(digits, rounding, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
    return format(context.divide(decimal.Decimal(str(number.numerator)), decimal.Decimal(str(number.denominator))), "g")


def error_claim(at_least: Rational, bound: Rational, *, of_weights: bool = False) -> str:
    """The claim of a proof, as one line."""
    low = rounded(at_least, BOUND_DIGITS, decimal.ROUND_FLOOR)
    high = rounded(bound, BOUND_DIGITS, decimal.ROUND_CEILING)
    error = "max |weights - true weights|, after the best shift," if of_weights else "max |values - true solution|"
    return f"{low} <= {error} <= {high}"


def width_claim(width: Rational) -> str:
    """The claim of an enclosure, in a few words."""
    return f"proved to lie between bounds at most {rounded(width, 3, decimal.ROUND_CEILING)} apart"
