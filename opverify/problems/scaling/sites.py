"""Exact sites for the float code: moved and scaled so that the target is near the origin and about 1 across."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import opverify
from opverify.errors import InvalidNodes, name_nodes
from opverify.numerals import UNIT_ROUNDOFF, is_double, nearest_double, power_of_two_near
from opverify.problems.points import Array
from opverify.progress import Progress
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, dot, sub

# In units, no point of the target is further than this from the origin.
TARGET_REACH = 11
# What rounding can do to a difference of two products, for their size.
ROUNDING = 8 * float(UNIT_ROUNDOFF)

Rows = Sequence[Sequence[Rational]]


class UnitSites:
    """Sites in doubles. The unit is a power of two and the origin a multiple of it, so most inputs keep every bit."""

    def __init__(self, sites: Sites) -> None:
        self._sites, target = sites, sites.target
        rows = target.description.get("box") or target.description.get("vertices")
        axes = list(zip(*(rows or [(ZERO,) * sites.dim, *target.periods]), strict=True))
        width = max(max(axis) - min(axis) for axis in axes)
        self.unit = power_of_two_near(width)
        self._origin = tuple(int(min(axis, key=abs) / (4 * self.unit)) * 4 * self.unit for axis in axes)
        offsets = (sub(x, self._origin) for x in sites.points)
        near = (target.lattice.shortest(x) if max(map(abs, x)) > 8 * self.unit else x for x in offsets)
        self._exact_points = [[t / self.unit for t in x] for x in near]
        self._points = self._doubles(self._exact_points, "point")
        key, self._exact_target = self._described()
        periodic = {name: flags for name, flags in target.description.items() if name == "periodic"}
        self._target = periodic | {key: [list(map(float, row)) for row in self._exact_target]}

    def _described(self) -> tuple[str, Rows]:
        target = self._sites.target
        if target.kind == "skew":
            return "basis", [[t / self.unit for t in period] for period in target.periods]
        if target.kind == "polytope":
            rows = ((*a, (b - dot(a, self._origin)) / self.unit) for *a, b in target.halfspaces)
            return "halfspaces", list(map(_near_one, rows))
        return "box", [[t / self.unit for t in sub(corner, self._origin)] for corner in target.description["box"]]

    def volumes(self) -> list[Rational]:
        """What the float code finds, in the caller's units."""
        found = opverify.fast.volumes(self._points, self._weights(self._sites.weights), self._target)
        return [Rational(volume) * self.unit**self._sites.dim for volume in found.tolist()]

    def transport(
        self, shares: Sequence[Rational], progress: Progress, start: Sequence[Rational] | None = None
    ) -> tuple[list[Rational], Callable[[], float]]:
        """The float code's weights for these volumes, in the caller's units, and a way to bound their error."""
        guess = None if start is None else self._weights(start)
        found = opverify.fast.transport(
            self._points, self._masses(shares), self._target, start=guess, progress=progress
        )
        return [Rational(weight) * self.unit**2 for weight in found.tolist()], partial(self._error, found)

    def misfits(self, weights: Sequence[Rational], shares: Sequence[Rational]) -> Array:
        """For each site, how far the volume that these weights give is from its share, as a part of that."""
        volumes = opverify.fast.volumes(self._points, self._weights(weights), self._target)
        return np.asarray(np.abs(volumes / self._masses(shares) - 1))

    def _weights(self, weights: Sequence[Rational]) -> Array:
        return self._doubles([[w / self.unit**2] for w in near_zero(weights)], "weight").ravel()

    def _masses(self, shares: Sequence[Rational]) -> Array:
        volume = self.unit**self._sites.dim
        return np.array([float(share / volume) for share in shares])

    def _error(self, found: Any) -> float:
        """A bound for the exact sites and target, in units of the square of `unit`.

        Rounding the sites changes the difference of two powers by a few ulps. The comparison principle lets the errors
        of the weights have no wider gap, so that counts once for each site. Walls count against the least width.
        """
        thinness = nearest_double(self.unit**self._sites.dim / self._sites.target.volume)
        wall_error = ROUNDING * TARGET_REACH * thinness if _are_rounded(self._exact_target) else 0.0
        shift = ROUNDING if _are_rounded(self._exact_points) else 0.0
        if self._sites.target.periods:  # rounded periods move the images
            shift += wall_error
        farthest = np.linalg.norm(self._points, axis=1).max()
        return float(found._bound(wall_error) + shift * (farthest + 1) * (farthest + TARGET_REACH) * len(self._points))

    @staticmethod
    def _doubles(rows: Rows, what: str) -> Array:
        doubles = np.array([list(map(nearest_double, row)) for row in rows])
        huge = np.flatnonzero(np.isinf(doubles).any(axis=1)).tolist()
        if huge:
            raise InvalidNodes(f"the {what} of {name_nodes(huge, 'site')} is too large for doubles, beside the target")
        return doubles


def near_zero(weights: Sequence[Rational]) -> list[Rational]:
    """The weights less a common part, if that is larger than their spread and would cost them digits."""
    heaviest = max(weights)
    common = heaviest if heaviest - min(weights) < abs(heaviest) else ZERO
    return [weight - common for weight in weights]


def _near_one(row: Sequence[Rational]) -> list[Rational]:
    unit = power_of_two_near(max(map(abs, row)))
    return [t / unit for t in row]


def _are_rounded(rows: Rows) -> bool:
    return not all(is_double(t) for row in rows for t in row)
