"""Bounds on the weights that give sites their masses, by damped Newton steps on exact volumes.

The damping is that of Kitagawa, Mérigot and Thibert (arXiv:1603.05579). One site's weight is pinned, and then plays the
part of the boundary: weights whose other cells are all too large lie above the solution, and the reverse below it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from opverify.errors import NotConverged
from opverify.progress import Progress
from opverify.proofs.cells import hints
from opverify.proofs.cells.diagram import Diagram, DiagramFinder
from opverify.proofs.cells.frame import Exact, exact, power_of_two_above
from opverify.proofs.solutions import newton
from opverify.proofs.solutions.laplacian import Laplacian, Wide, widen
from opverify.reference import Rational, Sites
from opverify.reference.linear import ONE, centroid

CLOSE = Rational(1, 2**10)  # from this misfit on, bounds are worth trying
SHARP = 2.0**-32  # a rougher linear solve in doubles would seem to have failed, and elimination would follow


@dataclass(frozen=True)
class Bracket:
    """`lower` <= the solution <= `upper`, where all three have the same weight at the pinned site."""

    pinned: int
    lower: Diagram
    upper: Diagram


@dataclass(frozen=True)
class _Iterate:
    diagram: Diagram
    masses: Exact
    pinned: int

    @cached_property
    def deficit(self) -> Wide:
        return widen(self.masses - self.diagram.volumes)

    @cached_property
    def residual(self) -> Rational:
        return Rational(np.abs(self.deficit).sum())

    @cached_property
    def misfit(self) -> Rational:
        """About the largest relative error of a volume, and 0 only at the solution."""
        return Rational(np.abs(self.deficit / widen(self.masses)).max())

    @cached_property
    def is_solid(self) -> bool:
        return bool((self.diagram.volumes > 0).all())

    def response(self, growth: Wide, slack: Wide, progress: Progress) -> tuple[Exact, Rational]:
        """The move of the weights that adds `growth` to the volumes, to first order; and a unit fine enough for it."""
        edges, free = self.diagram.edges(), np.arange(len(self.masses)) != self.pinned
        unit = power_of_two_above((slack[free] / Laplacian(~free, edges).diagonal()).min() / 16)
        longest = np.abs(growth).sum() * len(free) / widen(edges.weights).min()
        move = np.zeros(len(free), dtype=object)
        with gmpy2.context(precision=newton.GUARD_BITS + max(gmpy2.get_exp(longest / unit), 0)):
            half = Laplacian(~free, edges).solve(
                growth[free], np.minimum(slack, SHARP * np.abs(growth).max())[free], progress
            )
            move[free] = exact(map(int, 2 * half / unit))
        return move * unit, unit


def bracket_weights(sites: Sites, masses: Exact, allowed: Callable[[Exact], Rational], progress: Progress) -> Bracket:
    """Verified bounds, at most `allowed(w)` apart for some w between them. The sites' own weights are a first guess."""
    with gmpy2.context(precision=newton.GUARD_BITS), np.errstate(over="ignore", under="ignore"):
        solver = _WeightSolver(sites, masses, progress)
        iterate, length = solver.start(), ONE
        floor = np.minimum(iterate.diagram.volumes, masses) / 2
        for steps in range(newton.MAX_STEPS):
            progress("Newton steps on exact volumes", steps, None)
            found = solver.bounds(iterate, allowed(iterate.diagram.weights))
            if found:
                return found
            iterate, length = solver.step(iterate, floor, min(ONE, 2 * length))
    raise NotConverged(f"Newton's method took {newton.MAX_STEPS} steps, so there are no bounds")


class _WeightSolver:
    def __init__(self, sites: Sites, masses: Exact, progress: Progress) -> None:
        self.sites, self.masses, self.progress = sites, masses, progress
        self.finder, self.pinned = DiagramFinder(sites, progress, facets=True), int(masses.argmax())
        self._growth_direction: Exact | None = None

    def at(self, weights: Exact) -> _Iterate:
        return _Iterate(self.finder.diagram(weights), self.masses, self.pinned)

    def start(self) -> _Iterate:
        """The first guess that is near, or else the best that has no empty cell."""
        solid = []
        for guess in self._guesses():
            if guess.is_solid and guess.misfit <= newton.NEAR:
                return guess
            if guess.is_solid:
                solid.append(guess)
        ample = [guess for guess in solid if (guess.diagram.volumes * newton.SMALL_CELL_RATIO >= self.masses).all()]
        return min(ample, key=lambda guess: guess.residual) if ample else solid[-1]

    def _guesses(self) -> Iterator[_Iterate]:
        yield self.at(exact(self.sites.weights))
        safe = _nonempty_start(self.sites)
        hinted = hints.weights(self.sites, self.masses, self.progress)
        if hinted is not None:
            guess = self.at(hinted)
            yield guess
            for share in newton.BLENDS:
                if not guess.is_solid:
                    guess = self.at(hinted + share * (safe - hinted))
                    yield guess
        yield self.at(safe)

    def step(self, iterate: _Iterate, floor: Exact, length: Rational) -> tuple[_Iterate, Rational]:
        """The longest step that keeps the cells above the floor and gains half of what it should, and its length."""
        tolerance = min(CLOSE, iterate.misfit**2) / len(floor)
        slack = np.minimum(widen(self.masses) * tolerance, mpfr(iterate.residual / (16 * len(floor))))
        with gmpy2.context(precision=newton.GUARD_BITS - gmpy2.get_exp(slack.min() / self.sites.target.volume)):
            deficit = widen(self.masses - iterate.diagram.volumes)
        move, unit = iterate.response(deficit, slack, self.progress)
        while length > newton.SHORTEST_STEP:
            grid = length * unit
            trial = self.at(iterate.diagram.weights // grid * grid + length * move)
            gain = widen(np.abs(self.masses - iterate.diagram.volumes) - np.abs(self.masses - trial.diagram.volumes))
            if (trial.diagram.volumes >= floor).all() and gain.sum() >= length * iterate.residual / 2:
                return trial, length
            length = length / 2 if length > newton.SHORT_STEP else length**2
        raise NotConverged("Newton's method stalled, so there are no bounds; remove sites of mass far below the rest")

    def bounds(self, iterate: _Iterate, allowed: Rational) -> Bracket | None:
        """Grow, and shrink, each cell but the pinned one by more than its misfit. None if that gives no bounds yet."""
        if not iterate.misfit:
            return Bracket(self.pinned, iterate.diagram, iterate.diagram)
        if iterate.misfit * len(self.masses) > newton.NEAR**4 or iterate.misfit > CLOSE or not allowed:
            return None
        if self._growth_direction is None:
            self._growth_direction, _ = iterate.response(widen(self.masses), widen(self.masses) / 8, self.progress)
        move = self._growth_direction * power_of_two_above(2 * iterate.misfit)
        if 2 * move.max() > allowed:
            return None
        lower, upper = (self.finder.diagram(iterate.diagram.weights + side * move) for side in (-1, 1))
        holds = (lower.volumes <= self.masses) & (self.masses <= upper.volumes)
        holds[self.pinned] = upper.volumes[self.pinned] > 0
        self._growth_direction = None
        return Bracket(self.pinned, lower, upper) if holds.all() else None


def _nonempty_start(sites: Sites) -> Exact:
    """Weights that leave no cell empty: each holds its site's place y in a copy of the sites that fits the target.

    With y = s x + c along an axis, the convex function y² / 2s has the slope y at x. Along a period y is x.
    """
    target, x = sites.target, np.array(sites.points, dtype=object)
    walled = np.flatnonzero([not any(period[k] for period in target.periods) for k in range(sites.dim)])
    if not len(walled):
        return exact([Rational(0)] * len(sites))
    corners = target.description.get("box") or target.description["vertices"]
    inner, x = exact(centroid(corners)), x[:, walled]
    offsets = x - (x.min(axis=0) + x.max(axis=0)) / 2
    widths, reach = np.ptp(np.array(corners, dtype=object), axis=0)[walled], np.abs(offsets).max(axis=0)
    scaling = widths / np.where(reach > 0, reach, widths)
    walls = np.array(target.halfspaces, dtype=object)
    gaps, normals = walls[:, -1] - walls[:, :-1] @ inner, walls[:, walled]
    fullest = max((offsets @ (scaling * normal)).max() / gap for normal, gap in zip(normals, gaps, strict=True))
    scaling = exact(_shortened(s / (fullest or 1) * Rational(15, 16), 8) for s in scaling)
    # Any short point will do for the middle, if it is so near that the copy stays inside.
    grid = power_of_two_above((gaps / np.abs(normals).sum(axis=1)).min() / 64)
    middle = inner[walled] // grid * grid
    return np.asarray((x**2 - scaling * offsets**2 - 2 * middle * offsets).sum(axis=1))


def _shortened(number: Rational, bits: int) -> Rational:
    unit = power_of_two_above(number) / 2**bits
    return Rational(number // unit * unit)
