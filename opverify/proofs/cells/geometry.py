"""The exact geometry of a nodal function, in time close to linear in the number of nodes."""

from functools import cached_property
from typing import Any

import numpy as np

from opverify.errors import InvalidNodes
from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import Exact, Frame, Indices, exact
from opverify.proofs.cells.induced import Cells, exact_cells
from opverify.proofs.cells.stars import gradients
from opverify.reference import NodalFunction, Rational
from opverify.reference.linear import Vector


class Geometry:
    """What `exact_geometry` finds. The first four attributes do not depend on how ties in the mesh were broken.

    `measures` has the volume of each interior node's cell, by index. `envelope` is the convex envelope at every
    node, `contact` lists the interior nodes that touch it, and `convex` says whether all do.
    """

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        interior = cells.frame.interior.tolist()
        envelope = cells.values.tolist()
        for i, place in cells.places.items():
            envelope[i] = cells.scaled.restore(place.interpolate(cells.scaled.entries))
        self.measures: dict[int, Rational] = dict(zip(interior, cells.measures[interior].tolist(), strict=True))
        self.envelope: Vector = tuple(envelope)
        self.contact: tuple[int, ...] = tuple(i for i in interior if envelope[i] == cells.values[i])
        self.convex: bool = len(self.contact) == len(interior)

    def __repr__(self) -> str:
        touching = f"{len(self.contact):,} of {len(self.measures):,} interior nodes touch the envelope"
        return f"<Geometry: {len(self.envelope):,} nodes, {'convex' if self.convex else f'not convex: {touching}'}>"

    @property
    def mesh(self) -> Indices:
        """An induced mesh, one simplex in each row. Where the data has ties, others are as right."""
        return np.sort(self._cells.tiling.simplices)

    def cell(self, i: int) -> tuple[Vector, ...]:
        """Points whose hull is the cell of interior node i: none if it is empty, and else its vertices."""
        if not 0 <= i < len(self.envelope) or i not in self.measures:
            raise InvalidNodes(f"node {i} is not an interior node, and only those have a bounded cell")
        return self.slopes(i) if self.envelope[i] == self._cells.values[i] else ()

    def slopes(self, i: int) -> tuple[Vector, ...]:
        """The gradients of the envelope on the simplices that hold node i, without repeats."""
        return tuple(sorted(set(map(tuple, self._gradients[self._star(i)].tolist()))))

    def neighbours(self, i: int) -> tuple[int, ...]:
        """The other corners of the simplices that hold node i. Their half-spaces alone cut out its cell."""
        return tuple(sorted(set(self._cells.tiling.simplices[self._star(i)].ravel().tolist()) - {i}))

    def _star(self, i: int) -> Indices:
        simplices, starts = self._incidence
        first, *others = self._cells.places[i].carrier if i in self._cells.places else [i]
        star = simplices[starts[first] : starts[first + 1]]
        for j in others:
            star = np.intersect1d(star, simplices[starts[j] : starts[j + 1]], assume_unique=True)
        return star

    @cached_property
    def _incidence(self) -> tuple[Indices, Indices]:
        corners = self._cells.tiling.simplices.ravel()
        order = np.argsort(corners, kind="stable")
        return order // (self._cells.frame.dim + 1), np.searchsorted(corners[order], np.arange(len(self.envelope) + 1))

    @cached_property
    def _gradients(self) -> Exact:
        cells = self._cells
        scaled = gradients(cells.frame, cells.tiling, cells.scaled.entries, np.arange(len(cells.tiling.simplices)))
        return np.asarray(scaled.T * exact(axis.scale / cells.scaled.scale for axis in cells.frame.axes))


def exact_geometry(u: NodalFunction, *, hint: Any = None, progress: Progress = silent) -> Geometry:
    """The measures, envelope and contact set of a nodal function, exactly, in nearly linear time.

    Args:
        u: The function, which need not be convex.
        hint: A guess at the induced mesh, as rows of node indices. A wrong one costs time and changes no answer.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        Those three, with the induced mesh and each node's cell.

    >>> from opverify.reference import Nodes
    >>> geometry = exact_geometry(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0]))
    >>> print(geometry.measures[0], geometry.convex, geometry.neighbours(0))
    9/2 True (1, 2, 3)
    """
    return Geometry(exact_cells(Frame.of(u.nodes), exact(u.values), progress, hint=hint))
