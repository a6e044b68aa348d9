"""Exact geometry of a few simplices, in fractions: for one cell's vertices, and where doubles overflow."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import Any

from opverify.fast.numerics.jit import Floats

Vector = tuple[Fraction, ...]


def nearest_double(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _vectors(rows: Floats) -> list[Vector]:
    return [tuple(map(Fraction, row)) for row in rows.tolist()]


def _determinant(rows: Sequence[Sequence[Any]]) -> Any:
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    terms = (
        (-1) ** k * row[0] * _determinant([r[1:] for r in (*rows[:k], *rows[k + 1 :])]) for k, row in enumerate(rows)
    )
    return sum(terms)


def _volume(corners: Sequence[Sequence[Any]]) -> Any:
    """d! times a simplex's signed volume."""
    return _determinant([tuple(x - y for x, y in zip(row, corners[0], strict=True)) for row in corners[1:]])


def exact_weights(corners: Floats, point: Floats) -> list[float]:
    """A point's barycentric coordinates."""
    *rows, x = _vectors(corners) + _vectors(point[None])
    return [float(_volume([*rows[:k], x, *rows[k + 1 :]]) / _volume(rows)) for k in range(len(rows))]


def exact_slope(corners: Floats) -> Vector:
    """The gradient of the plane through d + 1 rows (x, u), by Cramer's rule."""
    ratios = [[t.as_integer_ratio() for t in row] for row in corners.tolist()]
    common = max(below for row in ratios for _, below in row)  # scaling all alike changes no slope
    rows = [tuple(above * (common // below) for above, below in row) for row in ratios]
    volume = _volume([row[:-1] for row in rows])
    columns = (_volume([(*row[:k], row[-1], *row[k + 1 : -1]) for row in rows]) for k in range(len(rows) - 1))
    return tuple(Fraction(column, volume) for column in columns)


def exact_measure(lifted: Floats, star: list[list[int]], node: int) -> Fraction:
    """The measure of a node, from the simplices around it, each in positive order.

    A chain node, edge, (face,) simplex of the mesh is a chain of faces of the cell. One corner from each of them spans
    a simplex, and these simplices, with their signs, add up to the cell.
    """
    d = lifted.shape[1] - 1
    corner_of: dict[frozenset[int], Vector] = {}
    total = Fraction(0)
    for simplex in star:
        slope = exact_slope(lifted[simplex])
        for order in permutations(range(d + 1)):
            if simplex[order[0]] == node:
                chain = [
                    corner_of.setdefault(frozenset(simplex[k] for k in order[: j + 1]), slope) for j in range(d + 1)
                ]
                total += (-1) ** sum(order[j] > later for j in range(d) for later in order[j:]) * _volume(chain)
    return total / math.factorial(d)
