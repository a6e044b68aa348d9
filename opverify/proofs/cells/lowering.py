"""The exact geometry of a nodal function, as its values are lowered one at a time.

Lowering a node inserts one point into the lower hull. The pieces whose planes pass above the point give way to a cone
from it, and every other piece stays. So only the cells of that cone's corners are computed again.
"""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from itertools import chain, combinations, compress
from operator import not_
from typing import Self

import numpy as np

from opverify.proofs.cells.frame import Indices
from opverify.proofs.cells.geometry import Geometry
from opverify.proofs.cells.pieces import LiftedNodes, Piece, edge_weight, excesses
from opverify.reference import NodalFunction, Rational
from opverify.reference.hull import faces
from opverify.reference.linear import ONE, ZERO, Vector, scale, sub


class LowerHull:
    """It begins as the `Geometry` of u, and has the same attributes. `lowered` returns a new one, and this one stays.

    >>> from opverify.proofs import exact_geometry
    >>> from opverify.reference import Nodes
    >>> flat = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0, 0, 0, 0])
    >>> cone = LowerHull(flat, exact_geometry(flat)).lowered(0, Rational(-1))
    >>> print(cone.measures[0], cone.neighbours(0))
    9/2 (1, 2, 3)
    """

    def __init__(self, u: NodalFunction, geometry: Geometry) -> None:
        self._nodes, self._values, self._lifted = u.nodes, u.values, LiftedNodes.of(u)
        self.envelope, self._measures = geometry.envelope, geometry.measures
        self._pieces = [Piece(corners, self._lifted) for corners in geometry.mesh.tolist()]
        self._stars: list[list[Piece]] = [[] for _ in u.values]
        self._enter(self._pieces)
        self._weights: dict[tuple[int, ...], Rational] = {}

    @classmethod
    def of(cls, u: NodalFunction, geometry: "Geometry | LowerHull") -> "LowerHull":
        return geometry if isinstance(geometry, LowerHull) else cls(u, geometry)

    def _enter(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            for j in piece.corners:
                self._stars[j].append(piece)

    @cached_property
    def _hosts(self) -> dict[int, Piece]:
        """For each node that is no corner, a piece whose plane is the envelope there."""
        return {j: self._touching(j)[0] for j, star in enumerate(self._stars) if not star}

    def lowered(self, i: int, value: Rational) -> Self:
        """With a value at node i that is not above the one that it has."""
        hosts, after = self._hosts, copy(self)
        after._values = (*self._values[:i], value, *self._values[i + 1 :])
        after._lifted = self._lifted.with_value(i, value)
        if value < self.envelope[i]:
            after._insert(i, hosts)
        return after

    def _insert(self, i: int, hosts: dict[int, Piece]) -> None:
        """This is a shallow copy, so it replaces each of its lists and dicts, and alters none."""
        heights = excesses(self._pieces, self._lifted.points[i], self._values[i])
        above = [piece for piece, height in zip(self._pieces, heights, strict=True) if height > 0]
        counts = Counter(chain.from_iterable([faces(piece.corners) for piece in above]))
        cone = [Piece((*face, i), self._lifted) for face, count in counts.items() if count == 1 and i not in face]
        cone = [piece for piece in cone if not piece.is_flat]  # a flat one lies in a side of the hull, as node i does

        gone, touched = set(above), {i, *chain.from_iterable([piece.corners for piece in above])}
        self._pieces = [piece for piece in self._pieces if piece not in gone] + cone
        self._stars = self._stars.copy()
        for j in touched:
            self._stars[j] = [piece for piece in self._stars[j] if piece not in gone]
        self._enter(cone)

        self._hosts = {j: host for j, host in hosts.items() if host not in gone}
        envelope = list(self.envelope)
        envelope[i] = self._values[i]
        for j in touched.union(hosts):
            if not self._stars[j] and j not in self._hosts:  # it lies under the cone, whose highest plane holds there
                levels = [piece.at(self._lifted.points[j]) for piece in cone]
                envelope[j] = max(levels)
                self._hosts[j] = cone[levels.index(envelope[j])]
        self.envelope = tuple(envelope)

        self._measures = {j: measure for j, measure in self._measures.items() if j not in touched}
        self._weights = self._weights.copy()
        for piece in above if self._weights else ():
            for edge in combinations(piece.corners, 2):
                self._weights.pop(edge, None)

    @property
    def measures(self) -> dict[int, Rational]:
        if len(self._measures) < len(self._nodes.interior):
            known = self._measures
            self._measures = {i: known[i] if i in known else self._measure(i) for i in self._nodes.interior}
        return self._measures

    def _measure(self, i: int) -> Rational:
        """Σ w_ij (u_j - u_i) / d, as in `stars`."""
        u = self._values
        return sum([weight * (u[j] - u[i]) for j, weight in self._edges(i)], ZERO) / self._nodes.dim

    def _edges(self, i: int) -> Iterator[tuple[int, Rational]]:
        """The other end of each edge at an interior node, and its weight w_ij."""
        for j in {j for piece in self._stars[i] for j in piece.corners if j != i}:
            edge = (i, j) if i < j else (j, i)
            if edge not in self._weights:
                around = [piece for piece in self._stars[i] if j in piece.corners]
                self._weights[edge] = edge_weight(around, i, j, sub(self._nodes[j], self._nodes[i]))
            yield j, self._weights[edge]

    def facets(self, i: int) -> dict[int, Rational]:
        """For the neighbour across each facet of an interior node's cell, the facet's area over their distance.

        Where nodes in a line make one facet, the farthest is the neighbour, as in the reference's `node_cell`.
        """
        found = {}
        for j, weight in self._edges(i) if self.measures[i] else ():
            if weight:
                farthest, times = self._end_of_line(i, j)
                found[farthest] = weight / times
        return found

    def _end_of_line(self, i: int, j: int) -> tuple[int, Rational]:
        """The last corner on the ray from lifted node i through j, and how many times as far it is as j."""
        if self.measures.get(j):
            return j, ONE
        way, times = self._step(i, j), ONE
        axis = next(k for k, t in enumerate(way) if t)
        while True:
            multiples = {k: self._step(i, k)[axis] / way[axis] for k in self.neighbours(j)}
            further = [k for k, t in multiples.items() if t > times and self._step(i, k) == scale(t, way)]
            if not further:
                return j, times
            j, times = further[0], multiples[further[0]]

    def _step(self, i: int, j: int) -> Vector:
        """From lifted node i to j."""
        return (*sub(self._nodes[j], self._nodes[i]), self._values[j] - self._values[i])

    @property
    def mesh(self) -> Indices:
        return np.array([piece.corners for piece in self._pieces])

    def cell(self, i: int) -> tuple[Vector, ...]:
        return self.slopes(i) if self.envelope[i] == self._values[i] else ()

    def slopes(self, i: int) -> tuple[Vector, ...]:
        return tuple(sorted({piece.slope for piece in self._touching(i)}))

    def neighbours(self, i: int) -> tuple[int, ...]:
        """For a node that is no corner, they take in all the pieces that lie in one plane with its own."""
        return tuple(sorted({j for piece in self._touching(i) for j in piece.corners if j != i}))

    def _touching(self, i: int) -> list[Piece]:
        if self._stars[i]:
            return self._stars[i]
        return list(compress(self._pieces, map(not_, excesses(self._pieces, self._lifted.points[i], self.envelope[i]))))

    def levels_around(self, j: int, i: int) -> list[Rational]:
        """The planes of the envelope around node j, at node i. Each is a value at which node i makes a tie."""
        return [piece.at(self._lifted.points[i]) for piece in self._touching(j)]
