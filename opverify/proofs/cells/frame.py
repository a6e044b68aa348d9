"""Exact numbers in arrays, rescaled so that nearly all are integers, which Python multiplies ten times faster."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from opverify.reference import Nodes, Rational

Exact = NDArray[Any]
"""An array of Python objects, each an int or a Rational. No float ever enters one."""

Indices = NDArray[np.intp]

divide: Any = np.frompyfunc(Rational, 2, 1)  # `/` would turn two ints into a float

# A fraction costs about as much as an integer this many times longer than it.
FRACTION_COST = 8
WORD_BITS = 64
FEW_NODES = 100  # so few are not worth sorting


def exact(numbers: Iterable[Any]) -> Exact:
    return np.fromiter(numbers, dtype=object)


def power_of_two_above(number: Any) -> Rational:
    """A power of two in (number, 2 number], or a rounding error more."""
    return Rational(Rational(2) ** gmpy2.get_exp(gmpy2.mpfr(number)))


@dataclass(frozen=True)
class Scaled:
    """Numbers t, held as `entries` = (t - origin) * scale."""

    entries: Exact
    origin: Rational
    scale: Rational

    @classmethod
    def of(cls, numbers: Exact) -> "Scaled":
        denominators = Counter([t.denominator for t in numbers.tolist()])
        common = _common_denominator(denominators)
        entries, whole = numbers * Rational(common), np.ones(len(numbers), dtype=bool)
        if any(common % denominator for denominator in denominators):
            whole[:] = [t.denominator == 1 for t in entries]
        integers = exact(map(int, entries[whole].tolist()))
        origin = integers[len(integers) // 2] if len(integers) else 0
        integers -= origin
        step = math.gcd(*integers.tolist()) or 1
        entries[whole] = integers // step if step > 1 else integers
        entries[~whole] = (entries[~whole] - origin) / step
        return cls(entries, Rational(origin, common), Rational(common, step))

    def restore(self, entries: Any) -> Any:
        return entries / self.scale + self.origin

    def doubles(self) -> NDArray[np.float64]:
        """An affine image of the numbers, for hints. It is exact if they are doubles, or short multiples of a unit."""
        bits = int(np.abs(self.entries).max()).bit_length()
        if bits > np.finfo(float).nmant:
            numbers = self.restore(self.entries)
            if np.abs(numbers).max() < 2**500:
                nearest = numbers.astype(float)
                if (numbers == nearest).all():
                    return np.asarray(nearest)
        return np.asarray((self.entries / 2**bits).astype(float))


def _common_denominator(denominators: Counter[Any]) -> int:
    """A multiple of the frequent ones. Points on a circle each have their own, and those stay fractions."""
    common, total = 1, denominators.total()
    for denominator, count in denominators.most_common():
        wider = math.lcm(common, int(denominator))
        growth = wider.bit_length() - common.bit_length()
        if growth * total <= FRACTION_COST * count * (denominator.bit_length() + WORD_BITS):
            common = wider
    return common


@dataclass(frozen=True)
class Frame:
    """Nodes, with each axis scaled on its own. That changes no mesh, and every measure by one factor."""

    axes: tuple[Scaled, ...]
    boundary: NDArray[np.bool_]

    @classmethod
    def of(cls, nodes: Nodes) -> "Frame":
        axes = (Scaled.of(exact(axis)) for axis in zip(*nodes.points, strict=True))
        return cls(tuple(axes), np.array(nodes.boundary))

    def __len__(self) -> int:
        return len(self.boundary)

    @property
    def dim(self) -> int:
        return len(self.axes)

    def subset(self, nodes: Indices) -> "Frame":
        axes = (Scaled(axis.entries[nodes], axis.origin, axis.scale) for axis in self.axes)
        return Frame(tuple(axes), self.boundary[nodes])

    @cached_property
    def points(self) -> Exact:
        return np.column_stack([axis.entries for axis in self.axes])

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(map(tuple, self.points.tolist()))

    @cached_property
    def interior(self) -> Indices:
        return np.flatnonzero(~self.boundary)

    @cached_property
    def doubles(self) -> NDArray[np.float64]:
        return np.column_stack([axis.doubles() for axis in self.axes])

    @cached_property
    def order(self) -> Indices:
        """The nodes along a Z-shaped curve, so that a run of them is a compact patch. Any order would be right."""
        if len(self) <= FEW_NODES:
            return np.arange(len(self))
        keys, bits = np.zeros(len(self), dtype=np.int64), 20
        for k, axis in enumerate(self.doubles.T):
            levels, rank = np.unique(axis, return_inverse=True)
            rank = (rank << bits) // len(levels)
            for bit in range(bits):
                keys |= (rank >> bit & 1) << (self.dim * bit + k)
        return np.argsort(keys, kind="stable")
