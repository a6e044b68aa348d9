"""The convex hull of rational points in any dimension, by Quickhull (Barber, Dobkin and Huhdanpaa, 1996)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from opverify.reference.linear import ONE, Rational, Vector, affine_basis, centroid, cross, dot, dots, scale, sub

Simplex = tuple[int, ...]


@dataclass(eq=False)
class Facet:
    """A simplex of the hull's surface. The hull lies where normal.x <= offset."""

    corners: Simplex
    normal: Vector
    offset: Rational
    waiting: list[int] = field(default_factory=list)  # points on or beyond its plane

    def height(self, x: Vector) -> Rational:
        return dot(self.normal, x) - self.offset


def faces(simplex: Simplex) -> Iterable[Simplex]:
    """The simplex less each of its corners in turn."""
    return combinations(simplex, len(simplex) - 1)


class Hull:
    """`facets` triangulate the surface of the hull, and `surface` holds every point that lies on it.

    The points must span their space.
    """

    def __init__(self, points: Sequence[Vector]) -> None:
        self._points = points
        self._ridges: dict[Simplex, list[Facet]] = {}
        self._facets: dict[Facet, None] = {}
        start = tuple(affine_basis(points))
        self._inside = centroid([points[i] for i in start])
        pending = self._add(faces(start), [i for i in range(len(points)) if i not in start])
        for facet in pending:
            if facet in self._facets and facet.waiting:
                levels = dots(facet.normal, [points[i] for i in facet.waiting])
                level, apex = max(zip(levels, facet.waiting, strict=True))
                if level > facet.offset:
                    pending += self._grow(facet, apex)
        self.facets = list(self._facets)
        self.surface = frozenset(i for facet in self.facets for i in (*facet.corners, *facet.waiting))

    def _add(self, simplices: Iterable[Simplex], unplaced: Sequence[int]) -> list[Facet]:
        """Make these facets. A point that is strictly behind them all is strictly inside, and is dropped."""
        facets = [self._facet(corners) for corners in simplices]
        points = [self._points[i] for i in unplaced]
        columns = [[level - facet.offset for level in dots(facet.normal, points)] for facet in facets]
        for i, heights in zip(unplaced, zip(*columns, strict=True), strict=True):
            # Beyond a plane comes before on one: a point that waits at height 0 is never looked at again.
            highest = max(heights)
            if highest >= 0:
                facets[heights.index(highest)].waiting.append(i)
        return facets

    def _facet(self, corners: Simplex) -> Facet:
        origin, *others = (self._points[i] for i in corners)
        normal = cross([sub(x, origin) for x in others])
        if dot(normal, sub(self._inside, origin)) > 0:
            normal = scale(-ONE, normal)
        facet = Facet(corners, normal, dot(normal, origin))
        self._facets[facet] = None
        for ridge in faces(corners):
            self._ridges.setdefault(ridge, []).append(facet)
        return facet

    def _grow(self, first: Facet, apex: int) -> list[Facet]:
        """Replace the facets that the apex sees by a cone from the apex to their horizon."""
        seen, horizon = [first], []
        del self._facets[first]
        for facet in seen:
            for ridge in faces(facet.corners):
                self._ridges[ridge].remove(facet)
                for other in self._ridges[ridge]:
                    if other in self._facets and other.height(self._points[apex]) > 0:
                        del self._facets[other]
                        seen.append(other)
                    elif other in self._facets:
                        horizon.append(ridge)
        unplaced = {i for facet in seen for i in (*facet.waiting, *facet.corners)}
        unplaced -= {apex, *(i for ridge in horizon for i in ridge)}
        return self._add((tuple(sorted((*ridge, apex))) for ridge in horizon), sorted(unplaced))
