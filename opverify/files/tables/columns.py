"""A column of exact numbers that makes no rational until one is asked for.

A large file is mostly read only to be rounded, solved in doubles and written back. Rationals for all its numbers would
cost several times the solve.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from opverify.numerals import exponent_of, nearest_double, parse_number

Doubles = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Between these sizes, rounding to a double and scaling by a power of two can be done in either order.
LARGEST_EXPONENT = 1000
SMALLEST, LARGEST = 2.0**-LARGEST_EXPONENT, 2.0**LARGEST_EXPONENT
ZERO, ONE = mpq(0), mpq(1)


class Numbers:
    """Exact numbers, some of which may be missing. It iterates as rationals, and None."""

    def __init__(self, exact: Iterable[mpq | None]) -> None:
        self.exact = tuple(exact)

    @staticmethod
    def of(numbers: Iterable[mpq | None]) -> Numbers:
        """The same column, if it is one already."""
        return numbers if isinstance(numbers, Numbers) else Numbers(numbers)

    @staticmethod
    def of_parts(nearest: Doubles, is_double: Flags, sources: NDArray[Any]) -> Numbers:
        """The column with these three attributes."""
        numbers = Numbers.__new__(Numbers)
        vars(numbers).update(nearest=nearest + 0.0, is_double=is_double, sources=sources)
        return numbers

    @staticmethod
    def of_doubles(doubles: Doubles, offset: mpq = ZERO, unit: mpq = ONE) -> Numbers:
        """The numbers offset + unit · x, for finite doubles x. NaN is missing."""
        scaled = doubles if (offset, unit) == (ZERO, ONE) else _scaled(doubles, offset, unit)
        if scaled is None:
            return Numbers(None if math.isnan(x) else offset + unit * mpq(x) for x in doubles.tolist())
        return Numbers.of_parts(scaled, ~np.isnan(scaled), np.full(len(scaled), None))

    @cached_property
    def exact(self) -> tuple[mpq | None, ...]:
        given = np.where(self.is_double, self.nearest, self.sources).tolist()
        known = {source: _exactly(source) for source in set(given)}
        return tuple(map(known.__getitem__, given))

    @cached_property
    def nearest(self) -> Doubles:
        """The nearest doubles: infinite beyond the largest, and NaN where a number is missing."""
        return np.array([math.nan if x is None else nearest_double(x) for x in self.exact], np.float64)

    @cached_property
    def is_double(self) -> Flags:
        """Which numbers are exactly their nearest doubles."""
        return np.asarray(self.sources == self.nearest.astype(object), np.bool_)

    @cached_property
    def sources(self) -> NDArray[Any]:
        """For each number that is no double, a rational or the decimal that a file had; None if it is missing."""
        return np.array(self.exact, object)

    @property
    def missing(self) -> Flags:
        return np.isnan(self.nearest)

    def __len__(self) -> int:
        return len(self.exact if "exact" in vars(self) else self.nearest)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.exact)

    def only(self, chosen: Flags | NDArray[np.int64]) -> Numbers:
        return Numbers.of_parts(self.nearest[chosen], self.is_double[chosen], self.sources[chosen])

    def where(self, chosen: Flags, others: Numbers) -> Numbers:
        """These numbers at the chosen places, and the others elsewhere."""
        return Numbers.of_parts(
            np.where(chosen, self.nearest, others.nearest),
            np.where(chosen, self.is_double, others.is_double),
            np.where(chosen, self.sources, others.sources),
        )

    def extremes(self) -> tuple[mpq, mpq]:
        """The least number and the greatest. None may be missing. Rounding keeps order, so few need comparing."""
        lowest, highest = (self.only(self.nearest == x) for x in (self.nearest.min(), self.nearest.max()))
        return min(lowest._distinct()), max(highest._distinct())

    def _distinct(self) -> list[Any]:
        return list(map(_exactly, set(np.where(self.is_double, self.nearest, self.sources).tolist())))

    def negative(self) -> Flags:
        """Which numbers are below 0, however little."""
        negative, underflowed = self.nearest < 0, (self.nearest == 0) & ~self.is_double
        negative[underflowed] = [x < 0 for x in self.only(underflowed)]
        return negative

    def rounded(self, offset: mpq, unit: mpq) -> tuple[Doubles, Flags]:
        """The nearest doubles to (x − offset) / unit, and which of them are exact. None may be missing."""
        scaled = _scaled(self.nearest, offset, 1 / unit)
        if scaled is not None and self.is_double[self.nearest == 0].all():
            return scaled, self.is_double
        moved = Numbers((x - offset) / unit for x in self)
        return moved.nearest, moved.is_double


class Points:
    """Exact points, as a column for each of 2 or 3 axes. It iterates as tuples of rationals."""

    def __init__(self, axes: Sequence[Numbers]) -> None:
        self.axes = axes

    @staticmethod
    def of_rows(rows: Iterable[Sequence[mpq]]) -> Points:
        return Points([Numbers(axis) for axis in zip(*rows, strict=True)])

    @cached_property
    def exact(self) -> tuple[tuple[mpq, ...], ...]:
        return tuple(zip(*self.axes, strict=True))

    @property
    def nearest(self) -> Doubles:
        return np.column_stack([axis.nearest for axis in self.axes])

    def __len__(self) -> int:
        return len(self.axes[0])

    def __iter__(self) -> Iterator[tuple[mpq, ...]]:
        return iter(self.exact)


def _exactly(source: str | float | mpq | None) -> mpq | None:
    if isinstance(source, str):
        return parse_number(source)
    return None if source is None else mpq(source)


def _scaled(doubles: Doubles, offset: mpq, factor: mpq) -> Doubles | None:
    """The doubles times a factor, if there is no offset, it is a power of two, and no size is extreme."""
    exponent = exponent_of(factor)
    if offset or factor != mpq(2) ** exponent or abs(exponent) > LARGEST_EXPONENT:
        return None
    sizes = abs(doubles[(doubles != 0) & ~np.isnan(doubles)])
    least, greatest = float(sizes.min(initial=1)), float(sizes.max(initial=1))
    power = 2.0**exponent
    is_safe = min(least, least * power) > SMALLEST and max(greatest, greatest * power) < LARGEST
    return doubles * power if is_safe else None


def has_repeats(points: Doubles) -> bool:
    """Are two rows the same? They would be level in any direction, so one sort usually shows that none are."""
    with np.errstate(all="ignore"):
        levels = np.sort(sum(column / math.pi**k for k, column in enumerate(points.T)))
        return not (np.diff(levels) > 0).all() and len(np.unique(points + 0.0, axis=0)) < len(points)
