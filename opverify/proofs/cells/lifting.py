"""The induced mesh with no hint at all: the lower hull of the lifted nodes, by random insertion, in integers.

This is the method of Clarkson and Shor, with one conflict kept for each point. A corner at infinite height closes
the hull. What comes out is verified like any other hint.
"""

import random
from math import gcd, lcm
from typing import Any

from opverify.progress import Progress
from opverify.proofs.cells.frame import Exact, Frame
from opverify.reference.linear import affine_basis, cross, dot, vector

Homogeneous = tuple[int, ...]
"""(x, y, z, u, 1) times a positive number, with z = 0 in 2D; or the coefficients of a plane."""

HEIGHT = 3
UP_AT_INFINITY = (0, 0, 0, 1, 0)
REPORT_EVERY = 1024


class _Facet:
    """`across[k]` is the neighbour opposite `corners[k]`. `waiting` holds points that lie strictly beyond."""

    __slots__ = ("across", "corners", "height", "plane", "seen_by", "waiting")

    def __init__(self, corners: list[int], plane: Homogeneous) -> None:
        self.corners, self.plane = corners, plane
        self.across: list[Any] = [None] * len(corners)
        self.waiting: list[int] = []
        self.seen_by, self.height = -1, 0


def lower_hull(frame: Frame, values: Exact, progress: Progress) -> list[list[int]]:
    """The simplices of a mesh on which the interpolant of the values is their convex envelope."""
    padding = (0,) * (HEIGHT - frame.dim)
    points = [_homogeneous((*x, *padding, u, 1)) for x, u in zip(frame.rows, values.tolist(), strict=True)]
    order = random.Random(0).sample(range(len(points)), len(points))
    start = [order[k] for k in affine_basis([vector(frame.rows[i]) for i in order])]
    hull = _Hull([*points, UP_AT_INFINITY], [*start, len(points)], frame.dim)
    for done, i in enumerate(order):
        if done % REPORT_EVERY == 0:
            progress("building the mesh exactly", done, len(order))
        hull.insert(i)
    return [facet.corners for facet in hull.facets if facet.plane[HEIGHT] < 0]


def _homogeneous(numbers: tuple[Any, ...]) -> Homogeneous:
    common = lcm(*(int(t.denominator) for t in numbers))
    return tuple(int(t * common) for t in numbers)


class _Hull:
    def __init__(self, points: list[Homogeneous], start: list[int], dim: int) -> None:
        self._points = points
        self._conflict: list[_Facet | None] = [None] * len(points)
        first = {i: self._first_facet([j for j in start if j != i], i, dim) for i in start}
        for facet in first.values():
            facet.across = [first[j] for j in facet.corners]
        self.facets = dict.fromkeys(first.values())
        self._assign(list(range(len(points))), list(self.facets))

    def _first_facet(self, corners: list[int], opposite: int, dim: int) -> _Facet:
        *rows, behind = (vector(self._points[j][:dim] + self._points[j][HEIGHT:]) for j in (*corners, opposite))
        normal = cross(rows)
        plane = [int(-c if dot(normal, behind) > 0 else c) for c in normal]
        return _Facet(corners, (*plane[:dim], *(0,) * (HEIGHT - dim), *plane[dim:]))

    def insert(self, i: int) -> None:
        first = self._conflict[i]
        if first is None:
            return
        seen, horizon = self._visible_from(i, first)
        open_ridges: dict[Any, tuple[_Facet, int]] = {}
        new = [self._cone(i, facet, k, open_ridges) for facet, k in horizon]
        self.facets.update(dict.fromkeys(new))
        for facet in seen:
            del self.facets[facet]
            facet.across = []
            self._assign(facet.waiting, new)

    def _visible_from(self, i: int, first: _Facet) -> tuple[list[_Facet], list[tuple[_Facet, int]]]:
        """The facets that point i lies strictly beyond, and their ridges towards the rest."""
        x, y, z, u, w = self._points[i]
        a, b, c, d, e = first.plane
        first.seen_by, first.height = i, a * x + b * y + c * z + d * u + e * w
        seen, horizon = [first], []
        for facet in seen:
            for k, other in enumerate(facet.across):
                if other.seen_by != i:
                    a, b, c, d, e = other.plane
                    other.seen_by, other.height = i, a * x + b * y + c * z + d * u + e * w
                    if other.height > 0:
                        seen.append(other)
                if other.height <= 0:
                    horizon.append((facet, k))
        return seen, horizon

    def _cone(self, i: int, seen: _Facet, k: int, open_ridges: dict[Any, tuple[_Facet, int]]) -> _Facet:
        """The facet from point i to a ridge. Its plane is that combination of the ridge's two which holds i."""
        kept = seen.across[k]
        s, t = seen.height, kept.height
        plane = [s * p - t * q for p, q in zip(kept.plane, seen.plane, strict=False)]
        common = gcd(*plane)
        corners = seen.corners.copy()
        corners[k] = i
        facet = _Facet(corners, tuple([p // common for p in plane]))
        facet.across[k] = kept
        kept.across[kept.across.index(seen)] = facet
        everyone = frozenset(corners)
        for m, j in enumerate(corners):
            if m != k:
                other, place = open_ridges.setdefault(everyone - {j}, (facet, m))
                if other is not facet:
                    facet.across[m], other.across[place] = other, facet
        return facet

    def _assign(self, waiting: list[int], facets: list[_Facet]) -> None:
        """Give each point a facet that it lies beyond. If none of the new ones is, the point is inside the hull."""
        for j in waiting:
            x, y, z, u, w = self._points[j]
            self._conflict[j] = None
            for facet in facets:
                a, b, c, d, e = facet.plane
                if a * x + b * y + c * z + d * u + e * w > 0:
                    self._conflict[j] = facet
                    facet.waiting.append(j)
                    break
