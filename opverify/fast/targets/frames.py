"""A target in the coordinates that the kernels work in: near the origin, about 1 across, and thin only along axes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.fast.numerics.jit import Floats, FloatStack, FloatTable, Integers, kernel
from opverify.fast.numerics.pairs import as_pairs, entry, minus, plus, times
from opverify.fast.targets import lattices
from opverify.fast.targets.polytopes import Polytope
from opverify.fast.targets.vectors import IDENTITY, ZERO, Vector, dot, projection, subtract, unit
from opverify.numerals import exponent_of

# No width is less than 2 to minus this power of the largest, so that volumes of cells stay clear of underflow.
THINNEST = 300
# Pairs of doubles wrap a site this many periods away to 2^-66 of a period. Beyond that, fractions do.
MOST_TURNS = 2.0**40


class Region(NamedTuple):
    """What the kernels know of a target. All but the reaches are pairs of doubles."""

    limits: FloatStack
    """The low and the high corner of a box around the target, or of the brick of `lattices.wrapped`."""
    reaches: Floats
    """How far a cell can extend from its site along each axis. It is 0 where the limits hold instead."""
    walls: FloatStack
    shifts: FloatStack
    """Where the images of sites are. The first is zero."""


@dataclass(frozen=True)
class TargetFrame:
    """The caller's point v is at axes·(v − origin) / 2^exponent."""

    origin: Vector
    axes: list[Vector]
    turn: Floats
    """The axes as pairs."""
    exponent: int
    periods: list[Vector]
    """A reduced basis of the lattice, in the caller's coordinates."""
    basis: Floats
    """The same in ours, as pairs. Row k ends at axis k, and is zero if that axis has no period."""
    region: Region
    middle: Floats
    """A point well inside the target."""
    stated: list[Vector] | None = None
    """A skew target's periods as they were given."""

    @property
    def widths(self) -> Floats:
        widths: Floats = self.region.limits[0, 1] - self.region.limits[0, 0]
        return widths

    @cached_property
    def shift_sums(self) -> Integers:
        """For two of the region's shifts, the number of their sum, or -1 if that is not among them."""
        counts = self.in_periods(self.region.shifts[0]).astype(np.int64)
        codes = counts @ (4 * abs(counts).max() + 1) ** np.arange(counts.shape[1])
        order, sums = codes.argsort(), codes[:, None] + codes
        found = order[np.minimum(codes.searchsorted(sums, sorter=order), len(codes) - 1)]
        return np.where(codes[found] == sums, found, -1)

    def in_periods(self, vectors: Floats) -> Floats:
        """Vectors of the lattice, as the whole numbers of each row of `basis` that they are made of."""
        rest, counts = vectors.copy(), np.zeros(vectors.shape)
        for k, period in reversed(list(enumerate(self.basis[0]))):
            if period[k]:
                counts[:, k] = np.rint(rest[:, k] / period[k])
                rest -= counts[:, k, None] * period
        return counts

    def to_stated(self) -> Integers:
        """For each row of `basis`, the whole numbers of each stated period that it is made of."""
        if self.stated is None:
            return np.eye(len(self.axes), dtype=np.int64)
        others = ([*self.stated[:k], *self.stated[k + 1 :], period] for k, period in enumerate(self.stated))
        normals = [lattices.gram_schmidt(periods)[-1] for periods in others]
        return np.array([[int(projection(period, normal)) for normal in normals] for period in self.periods])


@kernel
def move_points(
    points: FloatTable, motion: FloatStack, basis: FloatStack, placed: FloatStack, start: int, stop: int
) -> None:
    """Move and turn points, and wrap them by a basis, in pairs. `motion` has a row for each axis, and then the origin.

    A point that is too many periods away becomes NaN.
    """
    d = points.shape[1]
    for i in range(start, stop):
        for k in range(d):
            x = (0.0, 0.0)
            for j in range(d):
                if motion[0, k, j] != 0:
                    x = plus(x, times(minus((points[i, j], 0.0), entry(motion, d, j)), entry(motion, k, j)))
            placed[0, i, k], placed[1, i, k] = x
        for k in range(d - 1, -1, -1):
            turns = np.rint(placed[0, i, k] / basis[0, k, k]) if basis[0, k, k] else 0.0
            if turns != 0:
                factor = (turns if abs(turns) <= MOST_TURNS else np.nan), 0.0
                for j in range(k + 1):
                    placed[0, i, j], placed[1, i, j] = minus(entry(placed, i, j), times(factor, entry(basis, k, j)))


def box_frame(low: Vector, high: Vector, periodic: list[bool]) -> TargetFrame:
    axes = IDENTITY[len(low)]
    rows = [tuple(x * (b - a) * flag for x in axis) for axis, a, b, flag in zip(axes, low, high, periodic, strict=True)]
    return _frame(axes, [low, high], [], rows)


def polytope_frame(polytope: Polytope) -> TargetFrame:
    d = len(polytope.axes)
    return _frame(polytope.axes, polytope.corners, polytope.walls, [(ZERO,) * d] * d)


def skew_frame(periods: list[Vector]) -> TargetFrame:
    basis = lattices.reduced(periods)
    axes = [unit(height) for height in lattices.gram_schmidt(basis)]
    return replace(_frame(axes, [(ZERO,) * len(basis)], [], basis), stated=periods)


def _frame(axes: list[Vector], corners: list[Vector], walls: list[Vector], periods: list[Vector]) -> TargetFrame:
    """There is a period for each axis, which is zero if the corners bound it."""
    d, origin = len(axes), _origin(axes, corners, periods)
    points = [_turned(axes, subtract(corner, origin)) for corner in corners]
    basis = [_turned(axes, period)[: k + 1] + (ZERO,) * (d - k - 1) for k, period in enumerate(periods)]
    ranges = [
        (-basis[k][k] / 2, basis[k][k] / 2) if basis[k][k] else (min(column), max(column))
        for k, column in enumerate(zip(*points, strict=True))
    ]
    sizes = [exponent_of(high - low) for low, high in ranges]
    if max(sizes) - min(sizes) > THINNEST:
        raise InvalidInput(f"the target is too thin for doubles: its widths are more than 2^{THINNEST} apart")
    scale = mpq(2) ** -max(sizes)
    steps = as_pairs([[scale * x for x in row] for row in basis])
    planes = [(*_turned(axes, wall[:-1]), scale * (wall[-1] - dot(wall[:-1], origin))) for wall in walls]
    region = Region(
        as_pairs([[scale * x for x in limit] for limit in zip(*ranges, strict=True)]),
        np.array(lattices.reaches(steps[0].tolist())),
        as_pairs(list(map(_normalised, planes))).reshape(2, -1, d + 1),
        _shifts(steps),
    )
    middle = np.array([float(scale * sum(column) / len(points)) for column in zip(*points, strict=True)])
    periods = [row for row in periods if any(row)]
    return TargetFrame(origin, axes, as_pairs(axes), max(sizes), periods, steps, region, middle)


def _normalised(plane: Vector) -> Vector:
    size = max(map(abs, plane[:-1]))
    return tuple(x / size for x in plane)


def _shifts(basis: Floats) -> Floats:
    d = basis.shape[1]
    if not basis.any():
        return np.zeros((2, 1, d))
    counts, motion = lattices.shifts(basis[0]), np.zeros((2, d + 1, d))
    motion[:, :d] = basis.transpose(0, 2, 1)
    shifts = np.empty((2, *counts.shape))
    move_points(counts, motion, np.zeros(basis.shape), shifts, 0, len(counts))
    return shifts


def _origin(axes: list[Vector], corners: list[Vector], periods: list[Vector]) -> Vector:
    """The point of the box nearest to the caller's origin, which rounds least; the middle along a period."""
    if axes != IDENTITY[len(axes)]:
        return corners[0]
    return tuple(
        (min(column) + max(column)) / 2 if any(period) else min(max(min(column), mpq(0)), max(column))
        for period, column in zip(periods, zip(*corners, strict=True), strict=True)
    )


def _turned(axes: list[Vector], vector: Vector) -> Vector:
    return vector if axes is IDENTITY[len(axes)] else tuple(dot(axis, vector) for axis in axes)
