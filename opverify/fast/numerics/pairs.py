"""Double-double arithmetic. A pair is a rounded part and a remainder; an array of pairs has those on axis 0."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from opverify.fast.numerics.jit import Floats, FloatTable, inlined, kernel
from opverify.fast.numerics.machine import fused, two_difference

Pair = tuple[Any, Any]


def as_pairs(rows: Sequence[Sequence[mpq]]) -> Floats:
    """A table of rationals, by its rows."""
    exact = [x for row in rows for x in row]
    rounded = list(map(float, exact))
    rests = [float(x - mpq(near)) if x != near else 0.0 for x, near in zip(exact, rounded, strict=True)]
    return np.array([rounded, rests]).reshape(2, len(rows), -1 if rows else 0)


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
def _add(a: FloatTable, b: FloatTable, share: float, total: FloatTable) -> None:
    for i in range(a.shape[1]):
        high, low = b[0, i], b[1, i] if len(b) > 1 else 0.0
        total[0, i], total[1, i] = plus((a[0, i], a[1, i]), (share * high, share * low))


def added(pairs: Floats, other: Floats | float, share: float = 1.0) -> Floats:
    """`pairs + share * other`, where `other` is pairs, doubles or one double. A power of two as the share is exact."""
    count, total = pairs.shape[1], np.empty(pairs.shape)
    rows = other.reshape(-1, count) if isinstance(other, np.ndarray) else np.full((1, count), other)
    _add(np.ascontiguousarray(pairs), rows, share, total)
    return total
