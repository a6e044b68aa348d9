"""Integrals of f times linear weights over simplices, for an f that may jump or blow up.

Simplices that a branch of the formula crosses are halved a few times and then cut along it. After that, those with
the largest estimated errors are halved, until the estimates are small or a budget of work is spent.
"""

from dataclasses import dataclass

import numpy as np

from opverify.problems.domains.meshes import volumes
from opverify.problems.formulas.evaluation import BLOCK, Evaluator
from opverify.problems.formulas.functions import Density, undefined
from opverify.problems.masses.simplices import cut, grundmann_moeller, halved
from opverify.problems.points import Array

# An estimate is the error of the rule two degrees lower, so the result is far better than this.
TOLERANCE = 1e-6
UNRESOLVED = 0.05  # beyond this relative estimate, a rule with negative weights is worse than a plain mean
DEEPEST = 30  # halvings: pieces stay a million times larger than the rounding of their corners
DEEPEST_ALONG_A_JUMP = 10  # a curved jump is then missed by 4^-10 of what one chord would miss
LEAST_BUDGET = {2: 2**14, 3: 2**12}  # pieces; a large mesh gets a share of its own size
BUDGET_SHARE = 4
SPARE_SAMPLES = 2**18
# Where f is infinite at a quadrature point, it is sampled a little towards this point, which no symmetry fixes.
ASIDE = np.array([0.11, 0.23, 0.37, 0.29])
STEP_ASIDE = 0.05


@dataclass(frozen=True)
class Pieces:
    """Simplices, each a part of one simplex of the mesh."""

    corners: Array
    """(piece, corner, entry): coordinates, then the weight function of each corner of the parent."""
    parents: Array

    def __len__(self) -> int:
        return len(self.parents)

    def __getitem__(self, which: Array | slice) -> "Pieces":
        return Pieces(self.corners[which], self.parents[which])

    def __add__(self, other: "Pieces") -> "Pieces":
        return Pieces(np.concatenate([self.corners, other.corners]), np.concatenate([self.parents, other.parents]))

    @property
    def dim(self) -> int:
        return int(self.corners.shape[1]) - 1

    @property
    def points(self) -> Array:
        return self.corners[..., : self.dim]

    def halved(self) -> "Pieces":
        return Pieces(halved(self.corners), np.repeat(self.parents, 2**self.dim))


@dataclass(frozen=True)
class Integrals:
    values: Array
    """(parent, weight function)"""
    errors: Array
    """An estimate for each value, on the large side."""


def integrate(f: Density, pieces: Pieces, count: int) -> Integrals:
    """The integrals over `count` parents. What is left of the budget at each depth goes to the worst pieces."""
    values, errors = np.zeros((2, count, pieces.dim + 1))
    budget = max(LEAST_BUDGET[pieces.dim], len(pieces) // BUDGET_SHARE)
    for switch in f.switches:
        pieces = _cut_along(switch, pieces, 4 * budget // len(f.switches))
    allowed = None  # the error that each parent may have
    for depth in range(DEEPEST + 1):
        shares, piece_errors = _estimate(f, pieces, 2 if depth else _first_rule(pieces))
        if allowed is None:
            allowed = TOLERANCE * np.bincount(pieces.parents, shares.sum(axis=1), count) + np.finfo(float).tiny
        # Along a surface, halving multiplies the pieces that need it; they share what is allowed.
        estimates = piece_errors.sum(axis=1)
        worst = np.flatnonzero(estimates * 2**depth > allowed[pieces.parents])
        if depth == DEEPEST:
            # If what is left at a pole is not negligible by now, it may be as much again at every depth.
            piece_errors[worst], worst = shares[worst] * DEEPEST, worst[:0]
        affordable = max(budget // 2, 0) // 2**pieces.dim + _around_a_point(pieces.dim)
        worst = worst[np.argsort(-estimates[worst])[:affordable]]
        for total, parts in ((values, shares), (errors, piece_errors)):
            parts[worst] = 0
            total += np.column_stack([np.bincount(pieces.parents, part, count) for part in parts.T])
        if not worst.size:
            break
        pieces = pieces[worst].halved()
        budget -= len(pieces)
    return Integrals(values, errors)


def _first_rule(pieces: Pieces) -> int:
    """A coarse mesh needs a rule of higher degree, 7 or 9, and can afford one."""
    return next((s for s in (4, 3) if len(pieces) * len(grundmann_moeller(pieces.dim, s).weights) <= SPARE_SAMPLES), 2)


def _around_a_point(dim: int) -> int:
    """However small the budget, a singular point is followed down: twice the simplices that meet at a lattice node."""
    return 12 if dim == 2 else 48


def _cut_along(switch: Evaluator, pieces: Pieces, budget: int) -> Pieces:
    done = pieces[:0]
    for depth in range(DEEPEST_ALONG_A_JUMP + 1):
        levels, bend = _levels(switch, pieces.points)
        # A curved surface can enter a simplex between its corners, by about as much as it bends.
        near = (levels.min(axis=1) < 2 * bend) & (levels.max(axis=1) > -2 * bend)
        done, pieces, levels = done + pieces[~near], pieces[near], levels[near]
        budget -= len(pieces) * 2**pieces.dim
        if budget < 0 or depth == DEEPEST_ALONG_A_JUMP or not bend[near].any():
            break
        pieces = pieces.halved()
    corners, origins = cut(pieces.corners, levels)
    return done + Pieces(corners, pieces.parents[origins])


def _levels(switch: Evaluator, corners: Array) -> tuple[Array, Array]:
    """The switch at the corners, and how far it is from linear, judged at the centroid."""
    levels = switch(corners)[0]
    with np.errstate(invalid="ignore"):
        bend = np.abs(switch(corners.mean(axis=1))[0] - levels.mean(axis=1))
        return levels, np.where(bend > TOLERANCE**2 * np.abs(levels).max(axis=1), bend, 0)


def _estimate(f: Density, pieces: Pieces, s: int) -> tuple[Array, Array]:
    """Each piece's integrals by the rule of degree 2s + 1, and estimates of their errors."""
    fine, coarse = grundmann_moeller(pieces.dim, s), grundmann_moeller(pieces.dim, s - 1)
    places = fine.points.astype(float)
    rules = [fine.weights, np.pad(coarse.weights, (0, len(places) - len(coarse.weights)))]
    mean = np.full(len(places), 1 / len(places))
    # From samples of f to its integrals against each barycentric coordinate, by each rule.
    moments = np.concatenate([weights.astype(float) * places.T for weights in (*rules, mean)])
    shares, estimates = np.empty((2, len(pieces), pieces.dim + 1))
    step = BLOCK // len(places)
    for start in range(0, len(pieces), step):
        block = pieces.corners[start : start + step]
        # Pieces run along the last axis from here on, which makes every operation a long one.
        entries = np.ascontiguousarray(block.T)
        integrals = (moments @ _samples(f, entries[: pieces.dim], places)).reshape(3, 1, pieces.dim + 1, -1)
        high, low, plain = (integrals * entries[pieces.dim :]).sum(axis=2) * volumes(entries.T)
        error = np.abs(high - low)
        trusted = (error.sum(axis=0) <= UNRESOLVED * plain.sum(axis=0)) & (high >= 0).all(axis=0)
        shares[start : start + step], estimates[start : start + step] = np.where(trusted, high, plain).T, error.T
    return shares, estimates


def _samples(f: Density, corners: Array, places: Array) -> Array:
    """f at each barycentric place in each simplex, whose corners are given as (axis, corner, simplex)."""
    points = np.moveaxis(places @ corners, 0, -1)
    values = f(points)
    bad = ~np.isfinite(values)
    if bad.any():
        shares = ASIDE[: corners.shape[1]] / ASIDE[: corners.shape[1]].sum()
        aside = np.broadcast_to((shares @ corners).T, points.shape)[bad]
        values[bad] = f(points[bad] + STEP_ASIDE * (aside - points[bad]))
        if not np.isfinite(values).all():
            raise undefined(f, points[~np.isfinite(values)][0])
    return values
