"""The affine pieces of a convex envelope, one at a time and in integers. `stars` does the same for whole arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

from gmpy2 import lcm, mpz

from opverify.proofs.cells.stars import TETRAHEDRON_TURNS, TRIANGLE_TURNS
from opverify.reference import NodalFunction, Rational
from opverify.reference.hull import Simplex
from opverify.reference.linear import ZERO, Vector

Point = tuple[mpz, mpz, mpz]

# The edges that run anticlockwise round a triangle.
FORWARDS = {(first, second) for first, second, _ in TRIANGLE_TURNS.tolist()}
# For each edge of a tetrahedron, the other two corners, in the order that keeps its orientation.
OTHERS = {(first, second): others for first, second, *others in TETRAHEDRON_TURNS.tolist()}


@dataclass(frozen=True)
class LiftedNodes:
    """The points, with z = 0 in 2D, and the values, each over a common denominator."""

    points: Sequence[Point]
    point_denominator: mpz
    heights: Sequence[mpz]
    height_denominator: mpz

    @classmethod
    def of(cls, u: NodalFunction) -> Self:
        across, up = lcm(*(t.denominator for x in u.nodes.points for t in x)), lcm(*(t.denominator for t in u.values))
        points = [tuple([(t * across).numerator for t in (*x, ZERO)[:3]]) for x in u.nodes.points]
        return cls(cast(list[Point], points), across, [(t * up).numerator for t in u.values], up)

    def with_value(self, i: int, value: Rational) -> Self:
        height, finer = (value * self.height_denominator).as_integer_ratio()
        heights = [finer * other for other in self.heights]
        heights[i] = height
        return type(self)(self.points, self.point_denominator, heights, finer * self.height_denominator)


class Piece:
    """A simplex, and the plane w·u = a·x + b·y + c·z + e through its lifted corners. It has w > 0 unless it is flat.

    `corners` are sorted, and `turn` has them in positive order.
    """

    def __init__(self, corners: Sequence[int], nodes: LiftedNodes) -> None:
        self.corners: Simplex = tuple(sorted(corners))
        first, second, *rest = self.turn = self.corners
        (x, y, z), u = nodes.points[first], nodes.heights[first]
        steps = [(p - x, q - y, r - z) for p, q, r in map(nodes.points.__getitem__, self.corners[1:])]
        a, b, c, w = _gradient(steps, [nodes.heights[j] - u for j in self.corners[1:]])
        if w < 0:
            self.turn, a, b, c, w = (second, first, *rest), -a, -b, -c, -w
        self.plane = a, b, c, w * u - a * x - b * y - c * z, w * nodes.height_denominator
        self.is_flat, self._point_denominator = not w, nodes.point_denominator

    def at(self, point: Point) -> Rational:
        (a, b, c, e, w), (x, y, z) = self.plane, point
        return Rational(a * x + b * y + c * z + e, w)

    @cached_property
    def slope(self) -> Vector:
        *normal, _, w = self.plane
        return tuple([Rational(t * self._point_denominator, w) for t in normal[: len(self.corners) - 1]])


def _gradient(steps: Sequence[Point], rises: Sequence[mpz]) -> tuple[mpz, mpz, mpz, mpz]:
    """The v with v·step = rise for each step, by Cramer's rule: three numerators, then the steps' determinant."""
    if len(steps) == 2:
        ((a, b, zero), (c, d, _)), (r, s) = steps, rises
        return r * d - s * b, s * a - r * c, zero, a * d - b * c
    ((a, b, c), (d, e, f), (g, h, k)), (r, s, t) = steps, rises
    x, y, z = e * k - f * h, f * g - d * k, d * h - e * g
    return (
        r * x + s * (h * c - k * b) + t * (b * f - c * e),
        r * y + s * (k * a - g * c) + t * (c * d - a * f),
        r * z + s * (g * b - h * a) + t * (a * e - b * d),
        a * x + b * y + c * z,
    )


def excesses(pieces: Sequence[Piece], point: Point, value: Rational) -> list[mpz]:
    """For each piece, a positive multiple of the height of its plane above this value at the point."""
    (x, y, z), top, bottom = point, value.numerator, value.denominator
    planes = [piece.plane for piece in pieces]
    return [(a * x + b * y + c * z + e) * bottom - top * w for a, b, c, e, w in planes]


def edge_weight(around: Sequence[Piece], i: int, j: int, step: Vector) -> Rational:
    """w_ij, from all the pieces around an edge inside the hull: the area that their slopes span, over its length.

    That area is measured by its shadow along an axis, in 3D with the shoelace formula.
    """
    axis = 0 if step[0] else 1 if step[1] else 2
    if len(step) == 2:
        turn = around[0].turn
        left, right = around if (turn.index(i), turn.index(j)) in FORWARDS else around[::-1]
        return (right.slope[0] - left.slope[0] if axis else left.slope[1] - right.slope[1]) / step[axis]
    starting, ending, sides = {}, {}, []
    for piece in around:
        first, second = OTHERS[piece.turn.index(i), piece.turn.index(j)]
        start, end = piece.turn[first], piece.turn[second]
        starting[start] = ending[end] = piece.slope[axis - 1]
        sides.append((piece.slope[axis - 2], start, end))
    return sum([t * (starting[end] - ending[start]) for t, start, end in sides], ZERO) / (2 * step[axis])
