"""Exact vectors, for the little that is computed once for each target."""

import math
import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction

from gmpy2 import mpq

Vector = tuple[mpq, ...]

# A unit vector is this many bits long, which is more than a pair of doubles can hold.
UNIT_BITS = 120
ZERO = mpq(0)


def exact(numbers: Iterable[float | Fraction]) -> Vector:
    return tuple(map(mpq, numbers))


IDENTITY = {d: [exact(int(k == axis) for k in range(d)) for axis in range(d)] for d in (2, 3)}


def dot(a: Vector, b: Vector) -> mpq:
    return sum(map(operator.mul, a, b), ZERO)


def subtract(a: Vector, b: Vector, factor: mpq | int = 1) -> Vector:
    """a − factor·b."""
    return tuple(map(operator.sub, a, [factor * y for y in b])) if factor else a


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
