"""Exact sites for the float code: moved and scaled so that the target is near the origin and about 1 across."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

import opverify
from opverify.errors import InvalidNodes, name_nodes
from opverify.files import SiteTable
from opverify.files.tables.columns import Numbers, Points
from opverify.files.tables.table import points_of
from opverify.numerals import UNIT_ROUNDOFF, is_double, nearest_double, power_of_two_near
from opverify.problems.points import Array
from opverify.progress import Progress
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, dot, sub

# In units, no point of the target is further than this from the origin.
TARGET_REACH = 11
# In units, a site further than this from the origin is brought nearer, if there are periods.
FAR = 8
# What rounding can do to a difference of two products, for their size.
ROUNDING = 8 * float(UNIT_ROUNDOFF)
# A greater doubt in a volume, as a part of it, is worth measuring its cell for.
SLIGHT_DOUBT = 1e-6

Rows = Sequence[Sequence[Rational]]


class UnitSites:
    """Sites in doubles. The unit is a power of two and the origin a multiple of it, so most inputs keep every bit."""

    def __init__(self, sites: Sites | SiteTable) -> None:
        self._sites, target = sites, sites.target
        rows = target.description.get("box") or target.description.get("vertices")
        axes = list(zip(*(rows or [(ZERO,) * sites.dim, *target.periods]), strict=True))
        width = max(max(axis) - min(axis) for axis in axes)
        self.unit = power_of_two_near(width)
        self._origin = tuple(int(min(axis, key=abs) / (4 * self.unit)) * 4 * self.unit for axis in axes)
        self._points, self._are_points_exact = self._rounded_points()
        key, self._exact_target = self._described()
        periodic = {name: flags for name, flags in target.description.items() if name == "periodic"}
        self._target = periodic | {key: [list(map(float, row)) for row in self._exact_target]}

    def _rounded_points(self) -> tuple[Array, bool]:
        """The sites in units, and whether doubles hold them exactly. Far ones are brought near by whole periods."""
        sites = self._sites
        points = points_of(sites) if isinstance(sites, SiteTable) else Points.of_rows(sites.points)
        rounded = [axis.rounded(origin, self.unit) for axis, origin in zip(points.axes, self._origin, strict=True)]
        if sites.target.periods and max(abs(doubles).max() for doubles, _ in rounded) >= FAR:
            offsets = (sub(x, self._origin) for x in points)
            near = [sites.target.lattice.shortest(x) if max(map(abs, x)) > FAR * self.unit else x for x in offsets]
            rounded = [axis.rounded(ZERO, self.unit) for axis in Points.of_rows(near).axes]
        doubles = np.column_stack([doubles for doubles, _ in rounded])
        _refuse_huge(np.isinf(doubles).any(axis=1), "point")
        return doubles, all(is_exact.all() for _, is_exact in rounded)

    def _described(self) -> tuple[str, Rows]:
        target = self._sites.target
        if target.kind == "skew":
            return "basis", [[t / self.unit for t in period] for period in target.periods]
        if target.kind == "polytope":
            rows = ((*a, (b - dot(a, self._origin)) / self.unit) for *a, b in target.halfspaces)
            return "halfspaces", list(map(_near_one, rows))
        return "box", [[t / self.unit for t in sub(corner, self._origin)] for corner in target.description["box"]]

    def volumes(self, weights: Numbers) -> Numbers:
        """What the float code finds for these weights, in the caller's units."""
        found = opverify.fast.volumes(self._points, self._weights(weights), self._target)
        return Numbers.of_doubles(found, ZERO, self.unit**self._sites.dim)

    def transport(
        self, masses: Iterable[Rational], progress: Progress, start: Iterable[Rational] | None = None
    ) -> tuple[Numbers, Callable[[], float]]:
        """The float code's weights for volumes in proportion to some masses, and a way to bound their error."""
        guess = None if start is None else self._weights(Numbers.of(start))
        self._found = found = opverify.fast.transport(
            self._points, _proportions(masses), self._target, start=guess, progress=progress, say=lambda note: None
        )
        return Numbers.of_doubles(np.asarray(found), ZERO, self.unit**2), partial(self._error, found)

    def misfits(self) -> tuple[Array, Array]:
        """After a `transport`, how far each volume is from its mass, as a part of that; and the doubt in each figure.

        They are found for the sites and periods in doubles. Rounding a site changes its power at a point of its cell
        by twice their distance times the move, which turns the facet between two sites that nearly coincide.
        """
        found, distances = self._found, np.linalg.norm(self._points, axis=1)
        roundings = (not self._are_points_exact) + bool(self._sites.target.periods and _are_rounded(self._exact_target))
        if not roundings:
            return found._misfits, np.zeros(len(found))
        rates = found._rates * (2 * roundings * float(UNIT_ROUNDOFF) * max(distances.max(), 1))
        doubts = rates * (distances + TARGET_REACH)
        (suspects,) = (doubts > SLIGHT_DOUBT).nonzero()
        if len(suspects) and np.isfinite(found._misfits).all():
            cells = opverify.fast.site_cells(self._points, found, self._target)
            for i in suspects[np.diff(cells.facet_starts)[suspects] > 0].tolist():
                doubts[i] = rates[i] * np.linalg.norm(cells.vertices_of(i) - self._points[i], axis=1).max()
        return found._misfits, doubts

    def _weights(self, weights: Numbers) -> Array:
        doubles, _ = weights.rounded(_common_part(*weights.extremes()), self.unit**2)
        _refuse_huge(np.isinf(doubles), "weight")
        return doubles

    def _error(self, found: Any) -> float:
        """A bound for the exact sites and target, in units of the square of `unit`.

        Rounding the sites changes the difference of two powers by a few ulps. The comparison principle lets the errors
        of the weights have no wider gap, so that counts once for each site. Walls count against the least width.
        """
        thinness = nearest_double(self.unit**self._sites.dim / self._sites.target.volume)
        wall_error = ROUNDING * TARGET_REACH * thinness if _are_rounded(self._exact_target) else 0.0
        shift = 0.0 if self._are_points_exact else ROUNDING
        if self._sites.target.periods:  # rounded periods move the images
            shift += wall_error
        farthest = np.linalg.norm(self._points, axis=1).max()
        return float(found._bound(wall_error) + shift * (farthest + 1) * (farthest + TARGET_REACH) * len(self._points))


def _refuse_huge(is_huge: Array | np.bool_, what: str) -> None:
    huge = np.flatnonzero(is_huge).tolist()
    if huge:
        raise InvalidNodes(f"the {what} of {name_nodes(huge, 'site')} is too large for doubles, beside the target")


def _proportions(masses: Iterable[Rational]) -> Array:
    """Doubles in proportion to some positive masses, the largest near 1."""
    numbers = Numbers.of(masses)
    return numbers.rounded(ZERO, power_of_two_near(numbers.extremes()[1]))[0]


def near_zero(weights: Sequence[Rational]) -> list[Rational]:
    """The weights less a common part, if that is larger than their spread and would cost them digits."""
    common = _common_part(min(weights), max(weights))
    return [weight - common for weight in weights]


def _common_part(lightest: Rational, heaviest: Rational) -> Rational:
    return heaviest if heaviest - lightest < abs(heaviest) else ZERO


def _near_one(row: Sequence[Rational]) -> list[Rational]:
    unit = power_of_two_near(max(map(abs, row)))
    return [t / unit for t in row]


def _are_rounded(rows: Rows) -> bool:
    return not all(is_double(t) for row in rows for t in row)
