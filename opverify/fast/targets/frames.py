"""A target in the coordinates that the kernels work in: near the origin, about 1 across, and thin only along axes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.fast.numerics.jit import Floats, Integers
from opverify.fast.numerics.pairs import as_pairs
from opverify.fast.targets import lattices
from opverify.fast.targets.polytopes import Polytope, fitting_axes
from opverify.fast.targets.vectors import Vector, dot, exact, identity, projection, subtract, unit
from opverify.numerals import exponent_of

# No width is less than 2 to minus this power of the largest, so that volumes of cells stay clear of underflow.
THINNEST = 300


class Region(NamedTuple):
    """What the kernels know of a target. All but the reaches are pairs of doubles."""

    limits: Floats
    """The low and the high corner of a box around the target, or of the brick of `lattices.wrapped`."""
    reaches: Floats
    """How far a cell can extend from its site along each axis. It is 0 where the limits hold instead."""
    walls: Floats
    shifts: Floats
    """Where the images of sites are. The first is zero."""


@dataclass(frozen=True)
class TargetFrame:
    """The caller's point v is at axes·(v − origin) / 2^exponent."""

    origin: Vector
    axes: list[Vector]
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


def box_frame(low: Vector, high: Vector, periodic: list[bool]) -> TargetFrame:
    axes = identity(len(low))
    rows = [tuple(x * (b - a) * flag for x in axis) for axis, a, b, flag in zip(axes, low, high, periodic, strict=True)]
    return _frame(axes, [low, high], [], rows)


def polytope_frame(polytope: Polytope) -> TargetFrame:
    axes = fitting_axes(polytope.corners)
    return _frame(axes, polytope.corners, polytope.walls, [exact([0] * len(axes))] * len(axes))


def skew_frame(periods: list[Vector]) -> TargetFrame:
    basis = lattices.reduced(periods)
    axes = [unit(height) for height in lattices.gram_schmidt(basis)]
    return replace(_frame(axes, [exact([0] * len(basis))], [], basis), stated=periods)


def _frame(axes: list[Vector], corners: list[Vector], walls: list[Vector], periods: list[Vector]) -> TargetFrame:
    """There is a period for each axis, which is zero if the corners bound it."""
    d, origin = len(axes), _origin(axes, corners, periods)
    points = [_turned(axes, subtract(corner, origin)) for corner in corners]
    basis = [_turned(axes[: k + 1], period) + exact([0] * (d - k - 1)) for k, period in enumerate(periods)]
    ranges = [
        (-basis[k][k] / 2, basis[k][k] / 2) if basis[k][k] else (min(column), max(column))
        for k, column in enumerate(zip(*points, strict=True))
    ]
    sizes = [exponent_of(high - low) for low, high in ranges]
    if max(sizes) - min(sizes) > THINNEST:
        raise InvalidInput(f"the target is too thin for doubles: its widths are more than 2^{THINNEST} apart")
    scale = mpq(2) ** -max(sizes)
    basis = [tuple(scale * x for x in row) for row in basis]
    planes = [(*_turned(axes, wall[:-1]), scale * (wall[-1] - dot(wall[:-1], origin))) for wall in walls]
    region = Region(
        as_pairs([[scale * x for x in limit] for limit in zip(*ranges, strict=True)]),
        np.array(lattices.reaches(basis), np.float64),
        as_pairs([[x / max(map(abs, plane[:-1])) for x in plane] for plane in planes]).reshape(2, -1, d + 1),
        as_pairs(lattices.shifts(basis)),
    )
    middle = np.array([[scale * x for x in point] for point in points], np.float64).mean(axis=0)
    return TargetFrame(origin, axes, max(sizes), [row for row in periods if any(row)], as_pairs(basis), region, middle)


def _origin(axes: list[Vector], corners: list[Vector], periods: list[Vector]) -> Vector:
    """The point of the box nearest to the caller's origin, which rounds least; the middle along a period."""
    if axes != identity(len(axes)):
        return corners[0]
    return tuple(
        (min(column) + max(column)) / 2 if any(period) else min(max(min(column), mpq(0)), max(column))
        for period, column in zip(periods, zip(*corners, strict=True), strict=True)
    )


def _turned(axes: list[Vector], vector: Vector) -> Vector:
    return tuple(dot(axis, vector) for axis in axes)
