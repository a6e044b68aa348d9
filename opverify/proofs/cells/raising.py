"""The exact cells of few sites, as their weights are raised one at a time.

The cell of the raised site grows, and is found again. Every other cell only loses what that site now takes of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Self

from opverify.errors import NotConverged
from opverify.reference import Polytope, Rational, Sites, WholeCell, power_cell
from opverify.reference.linear import Vector, add, sub, total
from opverify.reference.sites import cut_by_images, nearer
from opverify.reference.whole_cells import outlined


@dataclass(frozen=True)
class RaisedCells:
    """`raised` returns new cells, and these stay.

    >>> cells = RaisedCells.of(Sites([(1, 1), (3, 1)], None, {"box": [(0, 0), (4, 2)]}))
    >>> print(*cells.raised(0, Rational(2)).volumes)
    5 3
    """

    sites: Sites
    cells: Sequence[Polytope]
    _outlined: dict[int, WholeCell] = field(default_factory=dict)

    @classmethod
    def of(cls, sites: Sites) -> Self:
        return cls(sites, [power_cell(sites, i) for i in range(len(sites))])

    def raised(self, i: int, weight: Rational) -> Self:
        """With a weight at site i that is above the one that it has."""
        sites = self.sites.with_weight(i, weight)
        cells = [power_cell(sites, i) if j == i else _cut(cell, sites, j, i) for j, cell in enumerate(self.cells)]
        return type(self)(sites, cells, {j: whole for j, whole in self._outlined.items() if cells[j] is self.cells[j]})

    @cached_property
    def volumes(self) -> Vector:
        volumes = tuple(cell.measure for cell in self.cells)
        if total(volumes) != self.sites.target.volume:
            raise NotConverged("the exact cells do not tile the target; this is a fault in opverify")
        return volumes

    @cached_property
    def whole_cells(self) -> list[WholeCell]:
        for i, cell in enumerate(self.cells):
            if i not in self._outlined:
                self._outlined[i] = outlined(cell, self.sites, i)
        return [self._outlined[i] for i in range(len(self.cells))]


def _cut(cell: Polytope, sites: Sites, i: int, j: int) -> Polytope:
    """The cell of site i, less what site j takes of it. It is the same object if that site does not touch it."""
    x, lattice = sites.points[i], sites.target.lattice
    labels = count(1 + max(map(max, cell.planes), default=0))
    nearest = add(x, lattice.shortest(sub(sites.points[j], x))) if lattice.basis else sites.points[j]
    cell = nearer(cell, next(labels), x, nearest, sites.weights[i] - sites.weights[j])
    return cut_by_images(cell, sites, i, j, nearest, labels) if lattice.basis else cell
