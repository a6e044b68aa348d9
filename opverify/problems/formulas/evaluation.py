"""Expressions at many points at once: in doubles, or for polynomials in rationals."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from gmpy2 import mpq

from opverify.problems.formulas.symbols import AXES, Expression, Select, parts
from opverify.problems.points import Array

BLOCK = 2**14  # points at a time, so that the intermediate arrays stay in the cache
IN_MEMORY = 2**23  # intermediate numbers, for a long formula
# Ten thousand roundings, so that in one of the trials it almost surely moves a value by more than rounding did.
DISTURBANCE = 1e-12
TRIALS = 4


class Evaluator:
    """Several expressions, whose common parts are computed once. Where one is undefined its value is NaN.

    >>> x, y, _ = AXES
    >>> Evaluator([x * y, x + 1])(np.array([[2.0, 3.0]])).tolist()
    [[6.0], [3.0]]
    """

    def __init__(self, expressions: Sequence[Expression]) -> None:
        order = parts(*expressions)
        position = {part: i for i, part in enumerate(order)}
        self._steps = [(_operation(part), [position[argument] for argument in part.args]) for part in order]
        self._results = [position[expression] for expression in expressions]

    def __call__(self, points: Array, disturb: Callable[[Any], Any] = lambda value: value) -> Array:
        """A row for each expression, shaped like the points less their last axis. Rational points give rationals."""
        flat = points.reshape(-1, points.shape[-1])
        results = np.empty((len(self._results), len(flat)), dtype=points.dtype)
        step = max(min(BLOCK, IN_MEMORY // len(self._steps)), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(flat), step):
                values: list[Any] = []
                for operation, arguments in self._steps:
                    operands = [values[i] for i in arguments] or [flat[start : start + step].T]
                    values.append(disturb(operation(*operands)))
                for row, i in zip(results, self._results, strict=True):
                    row[start : start + step] = values[i]
        return results.reshape(len(self._results), *points.shape[:-1])

    def noise(self, points: Array) -> Array:
        """Far more than the rounding error at each point: how much the values move when every step is disturbed."""
        random = np.random.default_rng(0)

        def disturb(value: Any) -> Any:
            return value * (1 + DISTURBANCE * random.standard_normal())

        with np.errstate(invalid="ignore"):
            return np.asarray(np.fmax.reduce([np.abs(self(points, disturb) - self(points)) for _ in range(TRIALS)]))


def _operation(part: Expression) -> Callable[..., Any]:
    if part.is_Symbol:
        return operator.itemgetter(AXES.index(part))
    if not part.args:
        double = np.float64(float(part) if part.is_extended_real else math.nan)
        exact = mpq(part.p, part.q) if part.is_Rational else None
        return lambda coordinates: exact if coordinates.dtype == object else double
    if part.is_Add or part.is_Mul:
        return lambda *terms, join=(operator.add if part.is_Add else operator.mul): reduce(join, terms)
    if part.is_Pow:
        if part.exp.is_Rational and part.exp.q <= 2 and abs(part.exp) <= 8:
            return lambda base, _, halves=int(2 * part.exp): _half_powers(base, halves)
        return (lambda base, _, n=int(part.exp): base**n) if part.exp.is_Integer else operator.pow
    if part.func is Select:
        return lambda switch, then, otherwise: np.where(switch >= 0, then, np.where(switch < 0, otherwise, np.nan))
    numeric: Callable[..., Any] = part.numeric
    return numeric


def _half_powers(base: Any, halves: int) -> Any:
    """base^(halves/2) by products and a square root, several times faster than `pow`."""
    factors = [base] * (abs(halves) // 2) + ([np.sqrt(base)] if halves % 2 else [])
    product = reduce(operator.mul, factors)
    return product if halves > 0 else 1 / product
