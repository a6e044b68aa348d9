"""Rational numbers, and the little linear algebra that the definitions need."""

import numbers
import operator
from collections.abc import Iterable, Sequence
from math import factorial
from typing import Any

from gmpy2 import mpfr
from gmpy2 import mpq as Rational

from opverify.errors import InvalidInput

__all__ = ["ONE", "ZERO", "Rational", "Vector"]

Vector = tuple[Rational, ...]
ZERO = Rational(0)
ONE = Rational(1)
LISTED_NUMBERS, LONGEST_FRACTION = 9, 12


def rational(number: Any) -> Rational:
    """The exact value of an integer, a fraction, a float of any width, or text such as "1/3".

    Args:
        number: Text means what is written, and a float means its own binary value.

    Returns:
        A `Rational`.

    Raises:
        InvalidInput: If it is not a finite number.

    >>> print(rational("0.1"), rational(0.1))
    1/10 3602879701896397/36028797018963968
    """
    if isinstance(number, Rational):
        return number
    try:
        if type(number) is float:  # four times as quick as Rational(number)
            return Rational(*number.as_integer_ratio())
        if type(number) is int or isinstance(number, str):
            return Rational(number)
        if isinstance(number, numbers.Integral):
            return Rational(int(number))
        return Rational(*map(int, number.as_integer_ratio()))
    except (AttributeError, OverflowError, ValueError, ZeroDivisionError):
        raise InvalidInput(f"{number!r} is not a finite number") from None


def vector(coordinates: Iterable[Any]) -> Vector:
    """Numbers of any type, exactly."""
    return tuple(map(rational, coordinates))


def abridged(entries: Sequence[Rational]) -> str:
    """The first few numbers, for a message or a repr. A long fraction is rounded, and marked so.

    >>> abridged(vector(["1/3", 0.1])), abridged(vector(range(100)))
    ('1/3, ~0.1', '0, 1, 2, 3, 4, 5, 6, 7, 8, ...')
    """
    words = [str(t) if len(str(t)) <= LONGEST_FRACTION else f"~{mpfr(t):.6g}" for t in entries[:LISTED_NUMBERS]]
    return ", ".join(words if len(entries) <= LISTED_NUMBERS else [*words, "..."])


# Most of the reference's time is spent in the next few functions, and written out for 2D and 3D they take half as long.
def add(a: Vector, b: Vector) -> Vector:
    if len(a) == 2:
        return a[0] + b[0], a[1] + b[1]
    if len(a) == 3:
        return a[0] + b[0], a[1] + b[1], a[2] + b[2]
    return tuple(map(operator.add, a, b))


def sub(a: Vector, b: Vector) -> Vector:
    if len(a) == 2:
        return a[0] - b[0], a[1] - b[1]
    if len(a) == 3:
        return a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return tuple(map(operator.sub, a, b))


def scale(t: Rational, a: Vector) -> Vector:
    return tuple([t * s for s in a])


def dot(a: Sequence[Rational], b: Sequence[Rational]) -> Rational:
    if len(a) == 2:
        return a[0] * b[0] + a[1] * b[1]
    if len(a) == 3:
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    if len(a) == 4:
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
    return sum(map(operator.mul, a, b), ZERO)


def dots(a: Vector, points: Iterable[Vector]) -> list[Rational]:
    """The product of a with each point."""
    if len(a) == 2:
        p, q = a
        return [p * x + q * y for x, y in points]
    if len(a) == 3:
        p, q, r = a
        return [p * x + q * y + r * z for x, y, z in points]
    return [dot(a, x) for x in points]


def square(a: Sequence[Rational]) -> Rational:
    return dot(a, a)


def total(terms: Sequence[Rational]) -> Rational:
    """The sum, by halves. The denominators of neighbouring cells' volumes cancel, so it is quickest in their order."""
    half = len(terms) // 2
    return sum(terms, ZERO) if half < 4 else total(terms[:half]) + total(terms[half:])


def centroid(points: Sequence[Vector]) -> Vector:
    return tuple([sum(column, ZERO) / len(points) for column in zip(*points, strict=True)])


def det(rows: Sequence[Vector]) -> Rational:
    """The determinant, by expansion along the first row."""
    if len(rows) == 1:
        return rows[0][0]
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    return dot(rows[0], cross(rows[1:]))


def cross(rows: Sequence[Vector]) -> Vector:
    """For d - 1 vectors in d dimensions, the normal n with n.x = det(x, *rows)."""
    if len(rows) == 1:
        return rows[0][1], -rows[0][0]
    if len(rows) == 2:
        (a, b, c), (p, q, r) = rows
        return b * r - c * q, c * p - a * r, a * q - b * p
    minors = [det([row[:k] + row[k + 1 :] for row in rows]) for k in range(len(rows) + 1)]
    return tuple([-minor if k % 2 else minor for k, minor in enumerate(minors)])


def solve(rows: Sequence[Vector], b: Vector) -> Vector:
    """The x with rows.x = b, by Cramer's rule."""
    columns, determinant = list(zip(*rows, strict=True)), det(rows)
    return tuple(det([*columns[:k], b, *columns[k + 1 :]]) / determinant for k in range(len(b)))


def affine_basis(points: Sequence[Vector]) -> list[int]:
    """Indices of affinely independent points that span all the others: one more than the dimension."""
    basis = [0] if points else []
    pivots: list[tuple[int, Vector]] = []
    for j, point in enumerate(points):
        rest = sub(point, points[0])
        for k, row in pivots:
            rest = sub(rest, scale(rest[k] / row[k], row))
        if any(rest):
            basis.append(j)
            pivots.append((next(k for k, entry in enumerate(rest) if entry), rest))
        if len(pivots) == len(point):
            break
    return basis


def simplex_volume(corners: Sequence[Vector]) -> Rational:
    return abs(det([sub(x, corners[0]) for x in corners[1:]])) / factorial(len(corners) - 1)


def barycentric(corners: Sequence[Vector], x: Vector) -> Vector:
    """The weights, of sum 1, that combine the corners of a simplex into x."""
    return solve([*zip(*corners, strict=True), (ONE,) * len(corners)], (*x, ONE))
