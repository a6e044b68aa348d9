"""The truth for many nodes, from an exact mesh: each cell is then a local matter, and so is its accepted range."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from opverify.oracles.inputs.recent import Recent, geometry_of
from opverify.oracles.judging.backward_error import Truth
from opverify.proofs.cells.lowering import LowerHull
from opverify.proofs.cells.whole import node_cells
from opverify.reference import NodalFunction, Polytope, Rational, WholeCell
from opverify.reference.hull import Simplex
from opverify.reference.linear import Vector, sub
from opverify.reference.whole_cells import EMPTY

# The plain reference cuts each cell by every node. It is the quicker up to about so many cuts, in 2D and in 3D.
PLAIN_CUTS = {2: 80, 3: 24}


def _truth(u: NodalFunction) -> Truth:
    is_small = len(u.nodes) * len(u.nodes.interior) <= PLAIN_CUTS[u.nodes.dim]
    return Truth(u) if is_small and u not in geometry_of else MeshTruth(u)


truth_of = Recent(_truth)


class MeshTruth(Truth):
    def __init__(self, u: NodalFunction) -> None:
        super().__init__(u)
        self._geometry = geometry_of(u)
        self._facets: dict[int, list[tuple[int, Vector, Rational]]] = {}

    @cached_property
    def mesh(self) -> tuple[Simplex, ...]:
        return tuple(map(tuple, self._geometry.mesh.tolist()))

    @cached_property
    def whole_cells(self) -> Sequence[WholeCell]:
        return [cell or EMPTY for cell in node_cells(self.u, self._geometry)]

    def facets(self, i: int) -> list[tuple[int, Vector, Rational]]:
        if i not in self._facets:
            nodes = self.u.nodes
            self._facets[i] = [(j, sub(nodes[j], nodes[i]), size) for j, size in sorted(self._hull.facets(i).items())]
        return self._facets[i]

    @cached_property
    def _hull(self) -> LowerHull:
        return LowerHull.of(self.u, self._geometry)

    def envelope_at(self, i: int) -> Rational:
        return self._geometry.envelope[i]

    def measure(self, i: int) -> Rational:
        return self._geometry.measures[i]

    def vertices(self, i: int) -> Sequence[Vector]:
        return self._geometry.slopes(i) if self.u[i] == self.envelope_at(i) else ()

    def slopes(self, i: int) -> Iterable[Vector]:
        return self._geometry.slopes(i)

    def moved_cell(self, i: int, rise: Rational) -> Polytope:
        """If node i rises, only nodes in its star can cut its cell. If it sinks, farther ones may.

        They are found by spreading out from each node that touches the cell. Once a plane that touches a corner of
        the mesh is below that corner's neighbours, it is below the whole envelope.
        """
        u, value = self.u, self.u[i] + rise
        cell = Polytope.box(u.nodes.dim, abs(self._top - value) / u.nodes.depth(i) + 1)
        seen, fresh = {i}, set(self._geometry.neighbours(i))
        if rise > 0:
            fresh.update(self._non_corners.get(i, ()))
        fresh.discard(i)
        while fresh:
            for j in sorted(fresh):
                cell = cell.cut(j, sub(u.nodes[j], u.nodes[i]), u[j] - value)
            seen |= fresh
            touching = {j for j in frozenset().union(*cell.planes) if j in fresh and rise < 0}
            fresh = {k for j in touching for k in self._geometry.neighbours(j)} - seen
        # The true cell keeps clear of the box.
        return super().moved_cell(i, rise) if any(min(planes) < 0 for planes in cell.planes) else cell

    @cached_property
    def _non_corners(self) -> dict[int, list[int]]:
        """For each corner of the mesh, the nodes in its star that are not corners."""
        found: dict[int, list[int]] = {}
        for j in set(range(len(self.u.nodes))) - set(self._geometry.mesh.ravel().tolist()):
            for i in self._geometry.neighbours(j):
                found.setdefault(i, []).append(j)
        return found
