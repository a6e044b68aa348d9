"""Exact sites for the float code: moved and scaled so that the target is near the origin and about 1 across."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.numerals import nearest_double
from opverify.problems.points import Array
from opverify.progress import Progress
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, dot, sub


class UnitSites:
    """The unit is a power of two and the origin a multiple of it, so most inputs keep every bit."""

    def __init__(self, sites: Sites) -> None:
        self._sites, target = sites, sites.target
        rows = target.description.get("box") or target.description.get("vertices")
        axes = list(zip(*(rows or [(ZERO,) * sites.dim, *target.periods]), strict=True))
        width = max(max(axis) - min(axis) for axis in axes)
        self._unit = _power_of_two_near(width)
        self._origin = tuple(int(min(axis, key=abs) / (4 * self._unit)) * 4 * self._unit for axis in axes)
        offsets = (sub(x, self._origin) for x in sites.points)
        near = (target.lattice.shortest(x) if max(map(abs, x)) > 8 * self._unit else x for x in offsets)
        self._points = self._doubles([[t / self._unit for t in x] for x in near], "point")
        self._target = self._described()

    def _described(self) -> dict[str, Any]:
        target = self._sites.target
        if target.kind == "skew":
            return {"basis": [[float(t / self._unit) for t in period] for period in target.periods]}
        if target.kind == "polytope":
            rows = ((*a, (b - dot(a, self._origin)) / self._unit) for *a, b in target.halfspaces)
            return {"halfspaces": [_wall_in_doubles(row) for row in rows]}
        box = [[float(t / self._unit) for t in sub(corner, self._origin)] for corner in target.description["box"]]
        return target.description | {"box": box}

    def volumes(self) -> list[Rational]:
        """What the float code finds, in the caller's units."""
        from opverify import fast

        weights = self._sites.weights
        common = max(weights) if max(weights) - min(weights) < abs(max(weights)) else ZERO
        scaled = self._doubles([[(w - common) / self._unit**2] for w in weights], "weight").ravel()
        found = fast.volumes(self._points, scaled, self._target)
        return [Rational(volume) * self._unit**self._sites.dim for volume in found.tolist()]

    def transport(self, shares: Sequence[Rational], progress: Progress) -> list[Rational]:
        """The float code's weights for these volumes, in the caller's units."""
        from opverify import fast

        progress("Newton steps in doubles", 0, None)
        masses = np.array([float(share / self._unit**self._sites.dim) for share in shares])
        found = fast.transport(self._points, masses, self._target)
        return [Rational(weight) * self._unit**2 for weight in found.tolist()]

    @staticmethod
    def _doubles(rows: Sequence[Sequence[Rational]], what: str) -> Array:
        doubles = np.array([list(map(nearest_double, row)) for row in rows])
        if huge := np.flatnonzero(np.isinf(doubles).any(axis=1)).tolist():
            raise InvalidNodes(f"the {what} of {name_nodes(huge, 'site')} is too large for doubles, beside the target")
        return doubles


def _power_of_two_near(size: Rational) -> Rational:
    return Rational(Rational(2) ** (size.numerator.bit_length() - size.denominator.bit_length()))


def _wall_in_doubles(row: Sequence[Rational]) -> list[float]:
    unit = _power_of_two_near(max(map(abs, row)))
    return [float(t / unit) for t in row]
