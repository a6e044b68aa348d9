"""Uniform grids on a box: one spacing, and the last axis fastest. Their coordinates are right to rounding."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, product, takewhile
from math import lcm, prod, ulp
from typing import Any

Point = tuple[float, ...]
Box = tuple[Point, Point]
Shape = tuple[int, ...]

ULPS = 8
# A box's sides must be multiples of one length, and its shortest side at most this many times that length.
MOST_STEPS = 64
# Far from the origin a few ulps would be a visible part of the spacing. There only an exact grid is one.
ROUNDING = 1e-13


def proportions(box: Box) -> Shape | None:
    """The least whole numbers in the ratio of the sides, if there are any.

    >>> proportions(((0.0, 0.0), (0.3, 0.2))), proportions(((0.0, 0.0), (1.0, 2**0.5)))
    ((3, 2), None)
    """
    sides = [high - low for low, high in zip(*box, strict=True)]
    ratios = [Fraction(side / min(sides)).limit_denominator(MOST_STEPS) for side in sides]
    if any(abs(side - r * min(sides)) > r * _slack(box) for side, r in zip(sides, ratios, strict=True)):
        return None
    return tuple(int(ratio * lcm(*(r.denominator for r in ratios))) for ratio in ratios)


def shapes_in(box: Box) -> Iterator[Shape]:
    """The counts of the grids that fill the box and have a node inside, from the coarsest on."""
    steps = proportions(box)
    assert steps is not None
    return (tuple(k * step + 1 for step in steps) for k in count(1 if min(steps) > 1 else 2))


def largest_shape(box: Box, size: int) -> Shape:
    """The finest grid in the box with at most so many nodes, or else the coarsest."""
    fitting = takewhile(lambda shape: prod(shape) <= size, shapes_in(box))
    return max(fitting, default=next(shapes_in(box)))


def grid_points(box: Box, shape: Shape) -> list[Point]:
    """Each coordinate is the nearest double to its place."""
    ends = zip(map(Fraction, box[0]), map(Fraction, box[1]), shape, strict=True)
    return list(product(*([float(low + (high - low) * k / (n - 1)) for k in range(n)] for low, high, n in ends)))


def exact_box(corner: Point, spacing: float, shape: Shape) -> Box:
    """A box at about this corner and of about this spacing, in which every node is exactly a double."""
    unit = ulp(2 * (max(map(abs, corner)) + spacing * max(shape)))
    low, h = tuple(round(t / unit) * unit for t in corner), max(1, round(spacing / unit)) * unit
    return low, tuple(t + h * (n - 1) for t, n in zip(low, shape, strict=True))


def shape_of(points: Sequence[Sequence[Any]], box: Box | None = None) -> Shape | None:
    """The count along each axis, if the points are a whole grid in order: on this box, or on any.

    >>> shape_of(list(product([0, 0.1, 0.2], [0.1, 0.2, 0.3, 0.4]))), shape_of(list(product([0, 1, 2], [0, 2, 4])))
    ((3, 4), None)
    """
    axes = [sorted(set(axis)) for axis in zip(*points, strict=True)]
    shape = tuple(map(len, axes))
    if min(shape) < 2 or prod(shape) != len(points) or list(map(tuple, points)) != list(product(*axes)):
        return None
    low, high = (tuple(float(axis[end]) for axis in axes) for end in (0, -1))
    if box not in (None, (low, high)):
        return None
    h, extent = max(((b - a) / (n - 1), b - a) for a, b, n in zip(low, high, shape, strict=True))
    slack = _slack((low, high)) if box else min(_slack((low, high)), ROUNDING * extent)
    misfit = max(abs(float(t - axis[0]) - k * h) for axis in axes for k, t in enumerate(axis))
    return shape if misfit <= slack * max(shape) / min(shape) else None


def _slack(box: Box) -> float:
    return ULPS * ulp(max(abs(t) for corner in box for t in corner))
