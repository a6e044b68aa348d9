"""Bounded convex polytopes, flat and empty ones included, made by cutting a box with half-spaces."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

from opverify.reference.linear import (
    ZERO,
    Rational,
    Vector,
    abridged,
    affine_basis,
    dots,
    simplex_volume,
)

Face = frozenset[int]


@dataclass(frozen=True)
class Polytope:
    """Vertices, and for each the labels of all the planes that it lies on. Ties then need no special case."""

    vertices: tuple[Vector, ...]
    planes: tuple[frozenset[int], ...]

    def __repr__(self) -> str:
        return (
            f"<Polytope: dimension {self.dimension}, {len(self.vertices)} vertices, measure {abridged([self.measure])}>"
        )

    @classmethod
    def box(cls, dim: int, radius: Rational) -> "Polytope":
        """The cube [-radius, radius]^dim. Its planes have negative labels."""
        return cls.between([-radius] * dim, [radius] * dim)

    @classmethod
    def between(cls, low: Sequence[Rational], high: Sequence[Rational]) -> "Polytope":
        """The box with these two corners. Its planes have negative labels."""
        corners = list(product((0, 1), repeat=len(low)))
        return cls(
            tuple(tuple((low, high)[side][axis] for axis, side in enumerate(corner)) for corner in corners),
            tuple(frozenset(-1 - 2 * axis - side for axis, side in enumerate(corner)) for corner in corners),
        )

    def cut(self, label: int, normal: Vector, offset: Rational) -> "Polytope":
        """The part where normal.v <= offset."""
        levels = dots(normal, self.vertices)
        if not levels or max(levels) < offset:
            return self
        inside = [a for a, level in enumerate(levels) if level < offset]
        outside = [b for b, level in enumerate(levels) if level > offset]
        vertices, planes = [self.vertices[a] for a in inside], [self.planes[a] for a in inside]
        for a, level in enumerate(levels):
            if level == offset:
                vertices.append(self.vertices[a])
                planes.append(self.planes[a] | {label})
        for a, b in self._edges_among(product(inside, outside)):
            t = (offset - levels[a]) / (levels[b] - levels[a])
            vertices.append(tuple([p + t * (q - p) for p, q in zip(self.vertices[a], self.vertices[b], strict=True)]))
            planes.append(self.planes[a] & self.planes[b] | {label})
        return Polytope(tuple(vertices), tuple(planes))

    def is_edge(self, a: int, b: int) -> bool:
        """Two vertices span an edge when no third lies on every plane that they share."""
        shared = self.planes[a] & self.planes[b]
        return len([planes for planes in self.planes if shared <= planes]) == 2

    def _edges_among(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """The ends of an edge share d - 1 planes or more, which rules out most pairs quickly."""
        planes, dim = self.planes, len(self.vertices[0]) if self.vertices else 0
        return [(a, b) for a, b in pairs if len(planes[a] & planes[b]) >= dim - 1 and self.is_edge(a, b)]

    def edges(self) -> list[tuple[int, int]]:
        """The pairs of vertices that span an edge, as indices."""
        return self._edges_among(combinations(range(len(self.vertices)), 2))

    @cached_property
    def dimension(self) -> int:
        """-1 if empty, 0 for a point, 1 for a segment, and so on."""
        return len(affine_basis(self.vertices)) - 1

    @cached_property
    def facets(self) -> dict[int, Face]:
        """The faces of one dimension less, as indices of vertices, under the label of each plane that makes one."""
        return self._facets_of(frozenset(range(len(self.vertices))))

    @cached_property
    def measure(self) -> Rational:
        """The volume, which is 0 if the polytope is flat or empty."""
        simplices = self.simplices(frozenset(range(len(self.vertices)))) if self.vertices else ()
        return sum([simplex_volume(corners) for corners in simplices if len(corners) > len(corners[0])], ZERO)

    def _facets_of(self, face: Face) -> dict[int, Face]:
        on_plane: dict[int, set[int]] = {}
        for a in face:
            for label in self.planes[a]:
                on_plane.setdefault(label, set()).add(a)
        proper = {label: frozenset(part) for label, part in on_plane.items() if len(part) < len(face)}
        parts = set(proper.values())
        largest = {part for part in parts if not any(part < other for other in parts)}
        return {label: part for label, part in proper.items() if part in largest}

    def simplices(self, face: Face) -> Iterator[list[Vector]]:
        """Triangulate a face, by cones from one of its vertices to the facets that miss it."""
        apex = min(face)
        if len(face) <= 3:
            yield [self.vertices[a] for a in face]
            return
        for facet in set(self._facets_of(face).values()):
            if apex not in facet:
                yield from ([self.vertices[apex], *simplex] for simplex in self.simplices(facet))
