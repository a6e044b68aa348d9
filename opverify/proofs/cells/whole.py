"""Whole cells at scale: what the reference's `node_cell` and `site_cell` give, in nearly linear time."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeVar

import numpy as np

from opverify.progress import Progress, silent
from opverify.proofs.cells.diagram import DiagramFinder
from opverify.proofs.cells.frame import exact
from opverify.proofs.cells.geometry import Geometry
from opverify.proofs.cells.lowering import LowerHull
from opverify.proofs.cells.workers import parallel_map
from opverify.reference import NodalFunction, Polytope, Sites, WholeCell, site_cell
from opverify.reference.linear import ZERO, Vector, add, dot, square, sub
from opverify.reference.whole_cells import EMPTY, Across, image_across, wall_at, whole

FEW_SITES, FEW_PERIODIC_SITES = 12, 4  # up to here, the reference is quicker than a mesh
AT_A_TIME = 256

T = TypeVar("T")


def node_cells(u: NodalFunction, geometry: Geometry | LowerHull, progress: Progress = silent) -> list[WholeCell | None]:
    """The whole cell of each node, and None at the boundary. `geometry` is u's."""

    def cell(i: int) -> WholeCell | None:
        return None if u.nodes.boundary[i] else _node_cell(u, geometry, i)

    return _for_each(cell, len(u.nodes), progress)


def _node_cell(u: NodalFunction, geometry: Geometry | LowerHull, i: int) -> WholeCell:
    vertices, x = geometry.cell(i), u.nodes[i]
    if not geometry.measures[i]:
        return WholeCell(ZERO, None, vertices, ())
    cell = Polytope.box(u.nodes.dim, 1 + max(abs(t) for vertex in vertices for t in vertex))
    for j in sorted(geometry.neighbours(i), key=lambda j: square(sub(u.nodes[j], x))):
        cell = cell.cut(j, sub(u.nodes[j], x), u[j] - u[i])

    def across(labels: frozenset[int], slope: Vector) -> Across:
        """The mesh may lead to a node whose cell is flat. The neighbour is the farthest node on the same plane."""
        j = next(iter(labels))
        while not geometry.measures.get(j):
            on_plane = [k for k in geometry.neighbours(j) if u[k] - u[i] == dot(slope, sub(u.nodes[k], x))]
            farthest = max([j, *on_plane], key=lambda k: square(sub(u.nodes[k], x)))
            if farthest == j:
                break
            j = farthest
        return Across(j, None, sub(u.nodes[j], x))

    return whole(cell, across)


def site_cells(sites: Sites, progress: Progress = silent) -> list[WholeCell]:
    """The whole cell of each site."""
    if len(sites) <= (FEW_PERIODIC_SITES if sites.target.periods else FEW_SITES):
        return [site_cell(sites, i) for i in range(len(sites))]
    finder = DiagramFinder(sites, progress, facets=True)
    found = finder.diagram(exact(sites.weights))
    if not found.volumes.all():
        # With a lower weight, a site that has no volume touches no cell, and the others are as they were.
        found = finder.diagram(np.where(found.volumes == 0, found.weights - 1, found.weights))
    around, images = found.neighbours(), found.images

    def cell(i: int) -> WholeCell:
        if not found.volumes[i]:
            return EMPTY
        clipped = finder.clip(i, around[i], found.weights)
        back = sub(sites.points[i], tuple(images.points[i]))  # the diagram has the sites moved into one period

        def across(labels: frozenset[int], point: Vector) -> Across:
            k = max(labels)
            wall = wall_at(sites, point) if k < 0 else None
            return wall or image_across(sites, i, int(images.owners[k]), add(tuple(images.points[k]), back))

        return whole(Polytope(tuple(add(v, back) for v in clipped.vertices), clipped.planes), across)

    return _for_each(cell, len(sites), progress)


def _for_each(cell: Callable[[int], T], count: int, progress: Progress) -> list[T]:
    def several(indices: Sequence[int]) -> list[T]:
        return list(map(cell, indices))

    batches = [range(start, min(start + AT_A_TIME, count)) for start in range(0, count, AT_A_TIME)]
    return list(chain.from_iterable(parallel_map(several, batches, "outlining cells", progress)))
