"""The functions that a formula may call, under all their names, each written with the few that have derivatives."""

import math
from collections.abc import Callable
from functools import reduce

import sympy

from opverify.errors import InvalidInput
from opverify.limits import MAX_FORMULA_POWER, MAX_FORMULA_SIZE
from opverify.problems.formulas.symbols import SMOOTH, Expression, Select, number, parts, size

# sympy takes roots of coefficients by factoring, which is quick only for low roots of short numbers.
LARGEST_EXACT_ROOT = 12
CONSTANT_BITS = 1024
ZERO, HALF, ONE = sympy.S.Zero, sympy.S.Half, sympy.S.One
PI = sympy.Float(math.pi)


def checked(expression: Expression) -> Expression:
    """Each step is checked, so that the next one starts from something small."""
    if size(expression) > MAX_FORMULA_SIZE:
        raise InvalidInput(f"it is too large; the limit is {MAX_FORMULA_SIZE} operations")
    for part in parts(expression):
        if part.is_Rational and max(abs(part.p), part.q).bit_length() >= CONSTANT_BITS:
            raise InvalidInput("a constant is too large, too small or too long for a double")
        if part.is_Pow:
            _check_exponent(part.exp)
    if expression.is_number and not _is_finite(expression):
        raise InvalidInput("a constant in it is too large, or is not a real number")
    return expression


def _is_finite(constant: Expression) -> bool:
    """By its value, since sympy's `is_real` is None for what it cannot prove."""
    try:
        return math.isfinite(float(constant))
    except (TypeError, ZeroDivisionError):
        return False


def _check_exponent(exponent: Expression) -> None:
    if abs(float(exponent)) > MAX_FORMULA_POWER:
        raise InvalidInput(f"the power {float(exponent):.6g} is too large; the limit is {MAX_FORMULA_POWER}")


def power(base: Expression, exponent: Expression) -> Expression:
    if not exponent.is_number:
        return SMOOTH["exp"](exponent * SMOOTH["log"](base))
    _check_exponent(exponent)
    if not (exponent.is_Rational and exponent.q <= LARGEST_EXACT_ROOT):
        exponent = number(float(exponent))
    if base.func is Select:
        # Branch by branch, so that max(t, 0)^(3/2) has the second derivative 0, not 0/0, where t < 0.
        return Select(base.args[0], *(power(branch, exponent) for branch in base.args[1:]))
    if base.is_Pow and base.exp.is_even and not exponent.is_Integer:
        # sympy leaves sqrt(t^2) as it is, which would hide its crease.
        return power(absolute(base.base), base.exp * exponent)
    return base**exponent


def absolute(t: Expression) -> Expression:
    return Select(t, t, -t)


def length(*terms: Expression) -> Expression:
    return power(reduce(lambda total, t: checked(total + power(t, 2 * ONE)), terms, ZERO), HALF)


def _largest(*terms: Expression) -> Expression:
    if len(terms) == 1:
        return terms[0]
    a, b = _largest(*terms[: len(terms) // 2]), _largest(*terms[len(terms) // 2 :])
    return Select(a - b, a, b)


def _negated(expression: Expression) -> Expression:
    if expression.func is Select:
        return Select(expression.args[0], *map(_negated, expression.args[1:]))
    return -expression


def _root(t: Expression, order: Expression) -> Expression:
    """The real root: an odd one of a negative number is negative."""
    positive = power(t, checked(1 / order))
    return Select(t, positive, -power(-t, 1 / order)) if order.is_odd else positive


def _step(t: Expression, below: Expression, at_zero: Expression) -> Expression:
    return Select(t, Select(-t, at_zero, ONE), below)


def _angle(y: Expression, x: Expression) -> Expression:
    """By the half angle, on whichever side nothing cancels."""
    half = SMOOTH["atan"](checked(y / (length(x, y) + absolute(x))))
    return Select(x, 2 * half, Select(y, PI, -PI) - 2 * half)


def _smooth(name: str) -> Callable[[Expression], Expression]:
    return lambda t: SMOOTH[name](t)


def _reciprocal(name: str) -> Callable[[Expression], Expression]:
    return lambda t: 1 / SMOOTH[name](t)


def _logarithm(t: Expression, base: Expression | None = None) -> Expression:
    if base is not None and not base.is_number:
        raise InvalidInput("languages differ on which argument of log is the base; write log(a)/log(b)")
    return SMOOTH["log"](t) / (ONE if base is None else SMOOTH["log"](base))


RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
FUNCTIONS: dict[str, Callable[..., Expression]] = {
    **{name: _smooth(name) for name in SMOOTH},
    **{name: _reciprocal(other) for name, other in RECIPROCALS.items()},
    "abs": absolute,
    "max": lambda first, *others: _largest(first, *others),
    "min": lambda first, *others: _negated(_largest(*(-t for t in (first, *others)))),
    "ramp": lambda t: _largest(t, ZERO),
    "sign": lambda t: _step(t, -ONE, ZERO),
    "heaviside": lambda t, at_zero=HALF: _step(t, ZERO, at_zero),
    "unitstep": lambda t: Select(t, ONE, ZERO),
    "pow": power,
    "square": lambda t: power(t, 2 * ONE),
    "sqrt": lambda t: power(t, HALF),
    "cbrt": lambda t: _root(t, 3 * ONE),
    "nthroot": _root,
    "hypot": lambda first, second, *others: length(first, second, *others),
    "exp2": lambda t: power(2 * ONE, t),
    "expm1": lambda t: SMOOTH["exp"](t) - 1,
    "log": _logarithm,
    "log2": lambda t: _logarithm(t, 2 * ONE),
    "log10": lambda t: _logarithm(t, 10 * ONE),
    "log1p": lambda t: _logarithm(1 + t),
    "atan2": _angle,
    "rational": lambda p, q=ONE: p / q,
    "float": lambda t: t,
    "ones": lambda shape: ONE,
    "zeros": lambda shape: ZERO,
}
OTHER_NAMES = {
    "abs": "fabs absolute realabs",
    "max": "maximum fmax pmax max_value",
    "min": "minimum fmin pmin min_value",
    "sign": "sgn",
    "heaviside": "heavisidetheta",
    "pow": "power float_power realpow",
    "sqrt": "realsqrt",
    "cbrt": "cuberoot",
    "nthroot": "surd",
    "log": "ln reallog",
    "float": "s n integer double boole",
    "ones": "ones_like",
    "zeros": "zeros_like",
    "where": "if ifelse conditional",
    "and": "logical_and",
    "or": "logical_or",
    "not": "logical_not",
    **{name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")},
}
USUAL_NAMES = {other: usual for usual, others in OTHER_NAMES.items() for other in others.split()}


def usual_name(name: str) -> str:
    """Capitals do not matter.

    >>> usual_name("ArcSinh"), usual_name("maximum")
    ('asinh', 'max')
    """
    return USUAL_NAMES.get(name.lower(), name.lower())
