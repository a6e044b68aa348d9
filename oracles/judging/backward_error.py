"""What counts as right: an answer passes at tolerance T if it is exact for data moved by a relative T."""

import sys
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import factorial, inf, prod
from typing import NamedTuple, TypeVar

from opverify.numerals import UNIT_ROUNDOFF
from opverify.oracles.inputs.recent import Recent
from opverify.oracles.outcomes import decimal, show
from opverify.reference import Envelope, NodalFunction, Nodes, Polytope, Rational, WholeCell, node_cell, subdifferential
from opverify.reference.hull import Simplex
from opverify.reference.linear import ONE, ZERO, Vector, sub
from opverify.reference.whole_cells import EMPTY

TOLERANCE = Rational(1, 10**10)
SOLVE_TOLERANCE = Rational(1, 10**8)
# Below this, doubles have no relative accuracy.
UNDERFLOW = Rational(sys.float_info.min)
LARGEST_DOUBLE = Rational(sys.float_info.max)
# Grades are rounded up to one of these: 1e-16, 2e-16, 5e-16, 1e-15, and so on to 1/2.
GRADES = tuple(Rational(step, 10**power) for power in range(16, 0, -1) for step in (1, 2, 5))
# What stands for the neighbour across a wall.
WALL = -1

Part = TypeVar("Part")


@dataclass(frozen=True)
class Interval:
    low: Rational
    high: Rational

    def __contains__(self, value: Rational) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        return show(self.low) if self.low == self.high else f"{decimal(self.low)} to {decimal(self.high)}"

    def meets(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high


class Constraint(NamedTuple):
    """The half-space normal·v <= offset of a cell.

    Data within the tolerance can move the offset by `slack`, and the normal by the part `turn` of its length.
    """

    neighbour: int
    normal: Vector
    offset: Rational
    slack: Rational
    turn: Rational


def turn_of(normal: Vector, move: Rational) -> Rational:
    """A bound on the relative change of the vector between two points, if each coordinate moves by this much."""
    return 2 * len(normal) * move / max(map(abs, normal))


def roughly(number: Rational) -> float:
    """A number that is not negative, as a finite float."""
    return float(number) if number < LARGEST_DOUBLE else sys.float_info.max


@Recent
def _sizes(nodes: Nodes) -> tuple[Vector, Rational, Rational]:
    """The nodes' extents, their largest coordinate, and d^d times the volume of a body, for δ = 1.

    Moving every value by δ adds to a cell, or takes from it, at least the body Σ extent_k |v_k| <= 2δ.
    """
    ends, d = [(min(axis), max(axis)) for axis in zip(*nodes.points, strict=True)], nodes.dim
    extents = tuple(high - low for low, high in ends)
    return extents, max(max(high, -low) for low, high in ends), Rational((4 * d) ** d, factorial(d)) / prod(extents)


class CellTruth(ABC):
    """The exact size of each cell, of a node or of a site, and the range of answers that pass."""

    graded = 300
    """So many of the worst cells get a grade of their own. The others pass by a quick bound if they can."""

    @abstractmethod
    def measure(self, i: int) -> Rational: ...

    @abstractmethod
    def least_measure(self, i: int, tolerance: Rational) -> Rational: ...

    @abstractmethod
    def greatest_measure(self, i: int, tolerance: Rational) -> Rational: ...

    @abstractmethod
    def surely_accepts(self, i: int, got: Rational, tolerance: Rational) -> bool:
        """Does a bound that needs no new cell show that the answer is in the range? False says nothing."""

    @abstractmethod
    def sure_tolerance(self, i: int, got: Rational) -> float:
        """About the least at which `surely_accepts` holds. It orders the work, and decides nothing."""

    @property
    @abstractmethod
    def whole_cells(self) -> Sequence[WholeCell]:
        """With their facets and centroids. That of a boundary node is empty."""

    def facets(self, i: int) -> list[tuple[int, Vector, Rational]]:
        """For each facet of a cell: the neighbour or WALL, the normal, and the area over the normal's length."""
        return [
            (WALL if facet.neighbour is None else facet.neighbour, facet.normal, facet.area_over_normal)
            for facet in self.whole_cells[i].facets
        ]

    @abstractmethod
    def constraints(self, i: int, tolerance: Rational, vertices: Sequence[Vector] | None) -> Iterable[Constraint]:
        """Some of a cell's half-spaces, if there are no vertices. Else all others that may come near those."""

    @abstractmethod
    def box_around(self, i: int, tolerance: Rational) -> Polytope:
        """It holds the cell of any data within the tolerance."""

    @abstractmethod
    def least_move(self, i: int) -> Rational:
        """A distance by which each of a cell's planes may move, for each unit of the tolerance."""

    def measure_range(self, i: int, tolerance: Rational) -> Interval:
        return Interval(self.least_measure(i, tolerance), self.greatest_measure(i, tolerance))

    def accepts_measure(self, i: int, got: Rational, tolerance: Rational) -> bool:
        """Is it in the measure's range? This computes no more of the range than it must."""
        if self.surely_accepts(i, got, tolerance):
            return True
        if got > self.measure(i):
            return got <= self.greatest_measure(i, tolerance)
        return got >= self.least_measure(i, tolerance)


class Truth(CellTruth):
    """The exact answers for a nodal function, each computed when first needed, and the ranges that pass."""

    def __init__(self, u: NodalFunction) -> None:
        self.extents, self.largest_coordinate, self._body = _sizes(u.nodes)
        self._set_values(u)

    def _set_values(self, u: NodalFunction) -> None:
        self.u, low, self._top = u, min(u.values), max(u.values)
        self.spread, self._largest_value = self._top - low, max(self._top, -low) or ONE
        self._least_gain = self._body * self._largest_value**u.nodes.dim
        self._cells: dict[int, Polytope] = {}
        self._scales: dict[int, Rational] = {}

    @cached_property
    def lowered(self) -> "Truth":
        """For the function with its interior nodes lowered onto its envelope. That and the measures stay."""
        u = self.u
        values = tuple(u[i] if flag else self.envelope_at(i) for i, flag in enumerate(u.nodes.boundary))
        if values == u.values:
            return self
        lowered = copy(self)
        lowered._set_values(NodalFunction(u.nodes, values))
        return lowered

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(self.u)

    @property
    def mesh(self) -> tuple[Simplex, ...]:
        return self.envelope.mesh

    def envelope_at(self, i: int) -> Rational:
        return self.envelope.values[i]

    def cell(self, i: int) -> Polytope:
        if i not in self._cells:
            self._cells[i] = self.moved_cell(i, ZERO)
        return self._cells[i]

    def moved_cell(self, i: int, rise: Rational) -> Polytope:
        """The cell of node i once its own value has risen by this much."""
        return subdifferential(self.u.with_value(i, self.u[i] + rise) if rise else self.u, i)

    def measure(self, i: int) -> Rational:
        return self.cell(i).measure

    def vertices(self, i: int) -> Sequence[Vector]:
        return self.cell(i).vertices

    def slopes(self, i: int) -> Iterable[Vector]:
        """The gradients of the envelope around node i. They are the vertices of its cell, if it has a bounded one."""
        if i in self._cells and self._cells[i].vertices:
            return self._cells[i].vertices
        x, value = self.u.nodes[i], self.envelope_at(i)
        return self._stars.get(i) or [plane.slope for plane in self.envelope.pieces.values() if plane(x) == value]

    def scale(self, i: int) -> Rational:
        """max|u| + max|x|·s, so that δ = T·scale. The slope s is in the 1-norm and x in the maximum norm."""
        if i not in self._scales:
            steepest = max(sum(map(abs, v), ZERO) for v in self.slopes(i))
            self._scales[i] = self._largest_value + self.largest_coordinate * steepest
        return self._scales[i]

    def least_measure(self, i: int, tolerance: Rational) -> Rational:
        """A measure falls as its own value rises, so moving every value by δ can do no more than this."""
        moved = self.moved_cell(i, 2 * tolerance * self.scale(i)).measure
        return moved * (1 - tolerance) - UNDERFLOW

    def greatest_measure(self, i: int, tolerance: Rational) -> Rational:
        return self.moved_cell(i, -2 * tolerance * self.scale(i)).measure * (1 + tolerance) + UNDERFLOW

    def sure_tolerance(self, i: int, got: Rational) -> float:
        exact, d = self.measure(i), self.u.nodes.dim
        gain = roughly(self._least_gain / (exact or UNDERFLOW)) ** (1 / d)
        return roughly(abs(got - exact) / (exact or UNDERFLOW)) / max(1.0, float(gain) / 2)

    def surely_accepts(self, i: int, got: Rational, tolerance: Rational) -> bool:
        """By Brunn and Minkowski, the d-th root of the measure can move by that of the body's volume."""
        exact, d = self.measure(i), self.u.nodes.dim
        error = abs(got - exact)
        if error <= tolerance * exact:
            return True
        if got <= 0 or not exact or not tolerance:
            return False
        needed = (error / tolerance) ** d / (self._body * min(got, exact) ** (d - 1))
        return needed <= self._largest_value**d or needed <= self.scale(i) ** d

    @cached_property
    def whole_cells(self) -> Sequence[WholeCell]:
        return [EMPTY if flag else node_cell(self.u, i) for i, flag in enumerate(self.u.nodes.boundary)]

    def constraints(self, i: int, tolerance: Rational, vertices: Sequence[Vector] | None) -> Iterator[Constraint]:
        """All of them at once."""
        if vertices is not None:
            return
        u, slack = self.u, 2 * tolerance * self.scale(i)
        for j, (x, value) in enumerate(u.items()):
            if j != i:
                normal = sub(x, u.nodes[i])
                yield Constraint(j, normal, value - u[i], slack, turn_of(normal, tolerance * self.largest_coordinate))

    def box_around(self, i: int, tolerance: Rational) -> Polytope:
        rise = self._top - self.u[i] + 2 * tolerance * self.scale(i)
        return Polytope.box(self.u.nodes.dim, rise / self.u.nodes.depth(i) + 1)

    def least_move(self, i: int) -> Rational:
        return 2 * self.scale(i) / sum(self.extents, ZERO)

    def accepts_envelope(self, i: int, got: Rational, tolerance: Rational) -> bool:
        error = abs(got - self.envelope_at(i))
        return error <= tolerance * self._largest_value or got in self.envelope_range(i, tolerance)

    def envelope_range(self, i: int, tolerance: Rational) -> Interval:
        delta = tolerance * self.scale(i) + UNDERFLOW
        return Interval(self.envelope_at(i) - delta, self.envelope_at(i) + delta)

    def solution_range(self, i: int, tolerance: Rational, solve_tolerance: Rational) -> Interval:
        """Where a solver may put node i, if u is the solution.

        Boundary values and masses are sent as doubles. By the maximum principle, rounding the first moves the
        solution by no more than they move, and rounding the second by less than a roundoff of its range.
        """
        rounding = UNIT_ROUNDOFF * (self._largest_value + self.spread)
        stopping = solve_tolerance * (self.spread or self._largest_value)
        allowed = stopping + tolerance * self.scale(i) + rounding + UNDERFLOW
        return Interval(self.u[i] - allowed, self.u[i] + allowed)

    @cached_property
    def _stars(self) -> dict[int, list[Vector]]:
        stars: dict[int, list[Vector]] = {}
        for simplex, plane in self.envelope.pieces.items():
            for i in simplex:
                stars.setdefault(i, []).append(plane.slope)
        return stars


def worst_grade(
    parts: Iterable[Part],
    passes: Callable[[Part, Rational], bool],
    tolerance: Rational,
    floor: Rational | float = ZERO,
    *,
    until_failure: bool = False,
) -> tuple[float, Part | None]:
    """The smallest grade from the floor up at which all parts pass, and a part that fails at the tolerance, if any.

    What passes at one tolerance passes at all larger ones. Giving the worst parts first saves work. With
    `until_failure`, the grade of a failure is that of the first part that fails.
    """
    grades = _grades_with(tolerance)
    k, worst = bisect_left(grades, min(floor, tolerance)), None
    for part in parts:
        if not passes(part, grades[k]):
            k, worst = bisect_left(grades, True, k + 1, key=lambda t: passes(part, t)), part
            if k == len(grades):
                return inf, worst
            if until_failure and grades[k] > tolerance:
                break
    return float(grades[k]), worst if grades[k] > tolerance else None


@lru_cache
def _grades_with(tolerance: Rational) -> list[Rational]:
    return sorted({*GRADES, tolerance})


def error_grade(error: Rational, solution: Vector) -> float:
    """A solver's grade: its error beyond the rounding of doubles, as a part of the solution's range.

    >>> error_grade(Rational(3, 10**7), (Rational(-1), Rational(1)))
    2e-07
    """
    largest, spread = max(map(abs, solution)), max(solution) - min(solution)
    excess = error - UNIT_ROUNDOFF * (largest + spread) - UNDERFLOW
    return next((float(grade) for grade in GRADES if excess <= grade * (spread or largest or 1)), inf)
