"""Numbers in twice the precision of doubles: a rounded part and a remainder. An array of them has those on axis 0."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from opverify.fast.numerics.jit import Floats, inlined, kernel
from opverify.fast.numerics.machine import fused, two_difference

Pair = tuple[Any, Any]


def as_pairs(numbers: Sequence[mpq] | Sequence[Sequence[mpq]]) -> Floats:
    exact = np.array(numbers, object)
    rounded = exact.astype(np.float64)
    return np.array([rounded, exact - np.frompyfunc(mpq, 1, 1)(rounded)], np.float64)


@inlined
def entry(table: Floats, row: int, column: int) -> Pair:
    return table[0, row, column], table[1, row, column]


@inlined
def minus(a: Pair, b: Pair) -> Pair:
    high, low = two_difference(a[0], b[0])
    return two_difference(high, (b[1] - a[1]) - low)


@inlined
def plus(a: Pair, b: Pair) -> Pair:
    return minus(a, (-b[0], -b[1]))


@inlined
def times(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    return high, fused(a[0], b[0], -high) + (a[0] * b[1] + a[1] * b[0])


@inlined
def cross(a: float, b: float, c: float, d: float) -> Any:
    """a·d − b·c with a small relative error, however much cancels (Kahan)."""
    product = b * c
    return fused(a, d, -product) - fused(b, c, -product)


@kernel
def _add(a: Floats, b: Floats, total: Floats) -> None:
    for i in range(a.shape[1]):
        total[0, i], total[1, i] = plus((a[0, i], a[1, i]), (b[0, i], b[1, i]))


def added(pairs: Floats, doubles: Floats | float) -> Floats:
    """A row of pairs plus a row of doubles, or one double."""
    total = np.zeros_like(pairs, order="C")
    total[0] = doubles
    _add(np.ascontiguousarray(pairs), total, total)
    return total
