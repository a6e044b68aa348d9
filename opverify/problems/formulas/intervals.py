"""Bounds on expressions over boxes, by interval arithmetic. A bound is NaN where the expression may not be smooth."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from opverify.problems.formulas.symbols import AXES, NAMES, SMOOTH, Expression, Select, parts
from opverify.problems.points import Array

# Each bound is moved outwards by this part of its size: far more than any of numpy's functions is off by.
OUTWARDS = 2.0**-40
# The open interval on which each monotone function is smooth, if it is not the whole line.
SMOOTH_ON = {"log": (0, np.inf), "asin": (-1, 1), "acos": (-1, 1), "acosh": (1, np.inf), "atanh": (-1, 1)}


@np.errstate(all="ignore")
def bounds(expressions: Sequence[Expression], low: Array, high: Array) -> Array:
    """For boxes with these corners, an array (expression, lower or upper bound, box).

    >>> x, y, _ = AXES
    >>> bounds([x**2 + y, 1 / x], np.array([[-1.0, 1.0]]), np.array([[2.0, 3.0]]))[..., 0].round(9).tolist()
    [[1.0, 7.0], [nan, nan]]
    """
    found: dict[Expression, Array] = {}
    for part in parts(*expressions):
        if part.is_Symbol:
            ends = np.array([low[:, AXES.index(part)], high[:, AXES.index(part)]])
        elif not part.args:
            ends = np.full((2, len(low)), float(part) if part.is_extended_real else np.nan)
        else:
            ends = _apply(part, [found[argument] for argument in part.args])
        ends = ends + np.array([[-OUTWARDS], [OUTWARDS]]) * np.abs(ends)
        found[part] = np.where(np.isfinite(ends).all(axis=0), ends, np.nan)
    return np.array([found[expression] for expression in expressions])


def _apply(part: Expression, operands: list[Array]) -> Array:
    if part.is_Add:
        ends = np.sum(operands, axis=0)
        return np.asarray(ends + np.array([[-OUTWARDS], [OUTWARDS]]) * np.abs(operands).sum(axis=0))
    if part.is_Mul:
        return reduce(_product, operands)
    if part.is_Pow and part.exp.is_Integer:
        return _whole_power(operands[0], int(part.exp))
    if part.is_Pow:
        return _function("exp", _product(operands[1], _function("log", operands[0])))
    if part.func is Select:
        switch, then, otherwise = operands
        return np.where(switch[0] > 0, then, np.where(switch[1] < 0, otherwise, np.nan))
    return _function(NAMES[part.func], operands[0])


def _hull(candidates: Array) -> Array:
    return np.array([candidates.min(axis=0), candidates.max(axis=0)])


def _product(a: Array, b: Array) -> Array:
    return _hull(np.concatenate([a[0] * b, a[1] * b]))


def _magnitude(t: Array) -> Array:
    return np.array([np.maximum(np.maximum(t[0], -t[1]), 0), np.abs(t).max(axis=0)])


def _whole_power(t: Array, n: int) -> Array:
    ends = _hull((t if n % 2 else _magnitude(t)) ** float(n))
    return ends if n > 0 else np.where(_magnitude(t)[0] > 0, ends, np.nan)


def _function(name: str, t: Array) -> Array:
    numeric, radius = SMOOTH[name].numeric, (t[1] - t[0]) / 2
    if name in ("sin", "cos"):  # whose slopes are at most 1
        reach = radius + OUTWARDS * np.abs(t).max(axis=0)
        return np.asarray(np.clip(numeric(t.mean(axis=0)) + np.array([-reach, reach]), -1, 1))
    if name == "tan":
        return np.where((radius < 1) & (np.tan(t[0]) <= np.tan(t[1])), np.tan(t), np.nan)
    if name == "cosh":
        return np.asarray(np.cosh(_magnitude(t)))
    least, most = SMOOTH_ON.get(name, (-np.inf, np.inf))
    return np.where((t[0] > least) & (t[1] < most), _hull(numeric(t)), np.nan)
