"""Exact vectors, for the little that is computed once for each target."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from gmpy2 import mpq

Vector = tuple[mpq, ...]

# A unit vector is this many bits long, which is more than a pair of doubles can hold.
UNIT_BITS = 120


def exact(numbers: Iterable[float | Fraction]) -> Vector:
    return tuple(map(mpq, numbers))


def identity(d: int) -> list[Vector]:
    return [exact(int(k == axis) for k in range(d)) for axis in range(d)]


def dot(a: Vector, b: Vector) -> mpq:
    return sum((x * y for x, y in zip(a, b, strict=True) if x and y), mpq(0))


def subtract(a: Vector, b: Vector, factor: mpq | int = 1) -> Vector:
    """a − factor·b."""
    return tuple(x - factor * y for x, y in zip(a, b, strict=True)) if factor else a


def projection(a: Vector, b: Vector) -> mpq:
    """The multiple of b that is nearest to a."""
    return dot(a, b) / dot(b, b)


def orthogonal_part(a: Vector, others: Sequence[Vector]) -> Vector:
    """The part of a vector at right angles to others, which are at right angles to each other."""
    for other in others:
        a = subtract(a, other, projection(a, other))
    return a


def unit(a: Vector) -> Vector:
    square = dot(a, a)
    sizes = [mpq(math.isqrt(int(x * x / square * 4**UNIT_BITS)), 2**UNIT_BITS) for x in a]
    return tuple(size if x > 0 else -size for x, size in zip(a, sizes, strict=True))
