"""Exact geometry of a few simplices, in fractions: for one cell's vertices, and where doubles overflow."""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import Any

from gmpy2 import mpq

from opverify.fast.numerics.jit import Floats
from opverify.numerals import nearest_double

Vector = tuple[mpq, ...]


def _vectors(rows: Floats) -> list[Vector]:
    return [tuple(map(mpq, row)) for row in rows.tolist()]


def _determinant(rows: Sequence[Sequence[Any]]) -> Any:
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    (a, b, c), (p, q, r), (x, y, z) = rows
    return a * (q * z - r * y) - b * (p * z - r * x) + c * (p * y - q * x)


def _volume(corners: Sequence[Sequence[Any]]) -> Any:
    """d! times a simplex's signed volume."""
    return _determinant([tuple(x - y for x, y in zip(row, corners[0], strict=True)) for row in corners[1:]])


def exact_weights(corners: Floats, point: Floats) -> list[float]:
    """A point's barycentric coordinates."""
    *rows, x = _vectors(corners) + _vectors(point[None])
    return [nearest_double(_volume([*rows[:k], x, *rows[k + 1 :]]) / _volume(rows)) for k in range(len(rows))]


def exact_slopes(lifted: Floats, simplices: list[list[int]]) -> list[Vector]:
    """The gradient of the plane through the rows (x, u) of each simplex, by Cramer's rule."""
    nodes = list({node for simplex in simplices for node in simplex})
    rows, slopes = dict(zip(nodes, _vectors(lifted[nodes]), strict=True)), []
    for first, *others in simplices:
        *edges, rises = ([rows[node][k] - x for node in others] for k, x in enumerate(rows[first]))
        volume = _determinant(edges)
        slopes.append(tuple(_determinant([*edges[:k], rises, *edges[k + 1 :]]) / volume for k in range(len(edges))))
    return slopes


def exact_measure(lifted: Floats, star: list[list[int]], node: int) -> mpq:
    """The measure of a node, from the simplices around it, each in positive order.

    A chain node, edge, (face,) simplex of the mesh is a chain of faces of the cell. One corner from each of them spans
    a simplex, and these simplices, with their signs, add up to the cell.
    """
    d = lifted.shape[1] - 1
    corner_of: dict[frozenset[int], Vector] = {}
    total = mpq(0)
    for simplex, slope in zip(star, exact_slopes(lifted, star), strict=True):
        for order in permutations(range(d + 1)):
            if simplex[order[0]] == node:
                chain = [
                    corner_of.setdefault(frozenset(simplex[k] for k in order[: j + 1]), slope) for j in range(d + 1)
                ]
                total += (-1) ** sum(order[j] > later for j in range(d) for later in order[j:]) * _volume(chain)
    return total / math.factorial(d)
