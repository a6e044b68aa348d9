"""Damped Newton steps on exact measures, for a problem whose masses are all positive.

The equations are m_i^(1/d) = f_i^(1/d). By Brunn and Minkowski their left sides are concave, so a step never leaves a
cell larger than it predicts, and the damping has only to keep cells from collapsing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from opverify.errors import NotConverged
from opverify.progress import Progress
from opverify.proofs.cells import hints
from opverify.proofs.cells.frame import Exact, Frame, exact, power_of_two_above
from opverify.proofs.cells.induced import Cells, exact_cells
from opverify.proofs.solutions.laplacian import Laplacian, Wide, widen
from opverify.reference import Rational
from opverify.reference.linear import ONE

Floats = NDArray[np.float64]

MAX_STEPS = 5000
SHORT_STEP = mpfr(2) ** -12  # a guess that needs a shorter one is given up for the paraboloid
SHORTEST_STEP = mpfr(2) ** -65536
GUARD_BITS = 96
LOOSEST_TOLERANCE = 2.0**-10
DESCENT = 3
REGROWTH = 2
NEAR = Rational(1, 2)  # a guess whose measures are this close to the masses is used as it is
SMALL_CELL_RATIO = Rational(16)
BLENDS = (Rational(1, 2**40), Rational(1, 2**20), Rational(1, 2**5))


@dataclass(frozen=True)
class Iterate:
    """A nodal function's exact cells, and the masses that they should have."""

    cells: Cells
    masses: Exact  # at the interior nodes, as are `measures`
    steps: int = 0

    @cached_property
    def measures(self) -> Exact:
        return self.cells.measures[self.cells.frame.interior]

    @cached_property
    def sizes(self) -> Wide:
        return widen(self.measures)

    @cached_property
    def has_no_small_cell(self) -> bool:
        """Is each measure at least 1/16 of its mass? A much smaller cell collapses at any step that is not tiny."""
        return bool((self.measures * SMALL_CELL_RATIO >= self.masses).all())

    @cached_property
    def misfit(self) -> Rational:
        """A power of two above every |f_i / m_i - 1|, or 0 at the solution."""
        worst = np.abs(widen(self.masses - self.measures) / self.sizes).max(initial=0)
        return power_of_two_above(worst * (1 + 2**-20)) if worst else Rational(0)

    @property
    def residual(self) -> float:
        """The largest difference between a measure and its mass, over the largest mass."""
        return float(np.abs(self.masses - self.measures).max() / self.masses.max()) if len(self.masses) else 0.0

    @cached_property
    def top(self) -> Rational:
        """The highest boundary value, which no node of a convex function exceeds."""
        return Rational(self.cells.values[self.cells.frame.boundary].max())

    @cached_property
    def depth(self) -> Rational:
        """How far the lowest interior value is below `top`."""
        return Rational(self.top - self.cells.values[self.cells.frame.interior].min())


def converge(
    frame: Frame, values: Exact, masses: Exact, allowed: Callable[[Exact], Rational], progress: Progress, guessed: bool
) -> Iterate:
    """An iterate u whose misfit, times twice its depth, is at most `allowed(u)`.

    `values` holds the boundary data, and if `guessed` a guess at the rest.
    """
    with gmpy2.context(), np.errstate(over="ignore", under="ignore"):
        start = _good_guess(frame, values, masses, progress, guessed)
        found = start and _iterate(start, allowed, progress, SHORT_STEP)
        found = found or _iterate(_safe_start(frame, values, masses, progress), allowed, progress, SHORTEST_STEP)
    if found is None:
        raise NotConverged(
            f"Newton's method stalled, or took {MAX_STEPS} steps, so there is no enclosure; "
            "set masses far below the rest to 0"
        )
    return found


def _iterate(
    iterate: Iterate, allowed: Callable[[Exact], Rational], progress: Progress, shortest: Any
) -> Iterate | None:
    """Take damped steps until the misfit is small enough. None if a step would be shorter than `shortest`."""
    floor = np.minimum(iterate.sizes, widen(iterate.masses)) * mpfr(4) ** -iterate.cells.frame.dim
    length = mpfr(1)
    for steps in range(MAX_STEPS):
        progress("Newton steps on exact measures", steps, None)
        if not iterate.misfit:
            return iterate
        needed = allowed(iterate.cells.values) / (2 * iterate.depth)
        if iterate.misfit <= min(needed, NEAR):
            return iterate
        tolerance = min(mpfr(LOOSEST_TOLERANCE), mpfr(max(iterate.misfit**2, needed) / 16))
        step, length = _Step(iterate, tolerance, progress), min(mpfr(1), 2 * length)
        moved = step.taken(length, floor)
        while moved is None:
            length = length / 2 if length > SHORT_STEP else length**2
            if length < shortest:
                return None
            moved = step.taken(length, floor)
        iterate = replace(moved, steps=steps + 1)
    return None


def _evaluate(frame: Frame, values: Exact, masses: Exact, progress: Progress) -> Iterate:
    return Iterate(exact_cells(frame, values, progress, edges=True), masses[frame.interior])


def _good_guess(frame: Frame, values: Exact, masses: Exact, progress: Progress, guessed: bool) -> Iterate | None:
    """The given values or the float solver's, with as little of a paraboloid as leaves no cell small."""
    given = _evaluate(frame, values, masses, progress) if guessed else None
    if given and given.has_no_small_cell and given.misfit <= NEAR:
        return given
    found = hints.solution(frame, values, masses, progress)
    guess = given if found is None else _evaluate(frame, found, masses, progress)
    if guess is None or guess.has_no_small_cell:
        return guess
    towards_paraboloid = _paraboloid(frame, values, masses) - guess.cells.values
    blends = (_evaluate(frame, guess.cells.values + share * towards_paraboloid, masses, progress) for share in BLENDS)
    return next((blend for blend in blends if blend.has_no_small_cell), None)


def _safe_start(frame: Frame, values: Exact, masses: Exact, progress: Progress) -> Iterate:
    """A paraboloid that is steep enough for no cell to be small, even where the nodes are crowded."""
    factor = ONE
    while True:
        start = _evaluate(frame, _paraboloid(frame, values, masses, factor), masses, progress)
        if start.has_no_small_cell:
            return start
        factor *= power_of_two_above(gmpy2.root(mpfr(start.misfit), frame.dim))


def _paraboloid(frame: Frame, values: Exact, masses: Exact, factor: Rational = ONE) -> Exact:
    """The boundary data, and inside a paraboloid that stays below it, as deep as the data or the masses ask."""
    low, high = frame.points.min(axis=0), frame.points.max(axis=0)
    reach = exact(map(power_of_two_above, high - low))
    paraboloid = (((2 * frame.points - low - high) / reach) ** 2).sum(axis=1)
    box = prod(r / axis.scale for r, axis in zip(reach, frame.axes, strict=True))
    steepness = max(gmpy2.root(widen(masses).sum() * box, frame.dim), np.ptp(values[frame.boundary]))
    paraboloid = paraboloid * (factor * power_of_two_above(steepness / 8))
    return np.where(frame.boundary, values, paraboloid + (values - paraboloid)[frame.boundary].min())


def _wanted_ratios(sizes: Wide, wanted: Floats) -> Floats:
    """The factor by which each cell is asked to change.

    While some cells are much too large, the largest shrinks by DESCENT and none is aimed below that size; smaller
    ones grow by up to REGROWTH. A cell that shrank well ahead of its neighbours would collapse at their least move,
    and every step would have to be short.
    """
    too_large = DESCENT * wanted < 1
    if not too_large.any():
        return wanted
    to_level = (sizes[too_large].max() / DESCENT / sizes).astype(float)
    return np.asarray(np.maximum(wanted, np.minimum(to_level, REGROWTH)))


class _Step:
    """Newton's direction from an iterate, accurate enough to meet the masses to a relative tolerance."""

    def __init__(self, iterate: Iterate, tolerance: Any, progress: Progress) -> None:
        self._iterate, self._progress = iterate, progress
        frame, d = iterate.cells.frame, iterate.cells.frame.dim
        wanted = (widen(iterate.masses) / iterate.sizes).astype(float)
        ratios = _wanted_ratios(iterate.sizes, wanted)
        self._growth = ratios ** (1 / d)
        slack = iterate.sizes * (tolerance / DESCENT)
        # Moving values by less than this moves no measure by more than its slack.
        self._resolution = (slack / Laplacian(frame.boundary, iterate.cells.edges).diagonal()).min() / 8
        self._precision = GUARD_BITS + max(gmpy2.get_exp(iterate.depth / self._resolution), 0)
        with gmpy2.context(precision=self._precision):
            surplus, capped = widen(iterate.measures - iterate.masses), ratios != wanted
            surplus[capped] = iterate.sizes[capped] * (1 - ratios[capped])
            # This is d m (1 - growth), with no cancellation.
            rhs = surplus * (d / sum(self._growth**k for k in range(d)))
            self._direction: Wide = Laplacian(frame.boundary, iterate.cells.edges).solve(rhs, slack, progress)

    def taken(self, length: Any, floor: Wide) -> Iterate | None:
        """The iterate after a step of this length, if each cell is then at least half as wide as predicted."""
        trial = self._moved(length)
        least = ((1 + float(length) * (self._growth - 1)) / 2) ** trial.cells.frame.dim
        kept = (trial.sizes >= floor).all() and ((trial.sizes / self._iterate.sizes).astype(float) >= least).all()
        return trial if kept else None

    def _moved(self, length: Any) -> Iterate:
        cells, grid = self._iterate.cells, power_of_two_above(length * self._resolution / 2)
        with gmpy2.context(precision=self._precision):
            moves = exact(map(int, self._direction * (length / grid)))
        values, inside = cells.values.copy(), cells.frame.interior
        values[inside] = (values[inside] // grid + moves) * grid
        moved = exact_cells(cells.frame, values, self._progress, hint=cells.tiling, edges=True)
        return Iterate(moved, self._iterate.masses)
