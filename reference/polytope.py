"""Bounded convex polytopes, flat and empty ones included, made by cutting a box with half-spaces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

from opverify.reference.linear import (
    ZERO,
    Rational,
    Vector,
    abridged,
    add,
    affine_basis,
    dot,
    scale,
    simplex_volume,
    sub,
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
        levels = [dot(normal, v) for v in self.vertices]
        if not levels or max(levels) < offset:
            return self
        inside = [a for a, level in enumerate(levels) if level < offset]
        outside = [b for b, level in enumerate(levels) if level > offset]
        kept = [(self.vertices[a], self.planes[a]) for a in inside]
        kept += [(self.vertices[a], self.planes[a] | {label}) for a, level in enumerate(levels) if level == offset]
        for a, b in product(inside, outside):
            if self.is_edge(a, b):
                t = (offset - levels[a]) / (levels[b] - levels[a])
                crossing = add(self.vertices[a], scale(t, sub(self.vertices[b], self.vertices[a])))
                kept.append((crossing, self.planes[a] & self.planes[b] | {label}))
        return Polytope(tuple(v for v, _ in kept), tuple(planes for _, planes in kept))

    def is_edge(self, a: int, b: int) -> bool:
        """Two vertices span an edge when no third lies on every plane that they share."""
        shared = self.planes[a] & self.planes[b]
        return len(shared) >= len(self.vertices[a]) - 1 and sum(shared <= planes for planes in self.planes) == 2

    def edges(self) -> list[tuple[int, int]]:
        """The pairs of vertices that span an edge, as indices."""
        return [(a, b) for a, b in combinations(range(len(self.vertices)), 2) if self.is_edge(a, b)]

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
        if not self.vertices or self.dimension < len(self.vertices[0]):
            return ZERO
        return sum(map(simplex_volume, self.simplices(frozenset(range(len(self.vertices))))), ZERO)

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
