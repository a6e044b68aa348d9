"""The cells of sites in a target, exactly, in time close to linear in their number.

The sites are nodes, whose verified mesh gives every cell that no wall cuts. The others are clipped by their neighbours
in that mesh. Leaving images out can only enlarge a cell, and the true cells tile the target: so when the volumes add up
to the target's, each is the true one. Until they do, more images are taken.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import NotConverged
from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import Exact, Indices, exact
from opverify.proofs.cells.images import FAR, Images
from opverify.proofs.cells.induced import Cells, exact_cells
from opverify.proofs.cells.stars import Edges, gradients
from opverify.proofs.cells.tiling import Tiling
from opverify.proofs.cells.workers import parallel_map
from opverify.reference import Polytope, Rational, Sites, volumes
from opverify.reference.linear import ZERO, Vector, det, square, sub, total
from opverify.reference.sites import nearer

FEW_SITES, FEW_PERIODIC_SITES = 20, 4  # up to here, cutting each cell by every site is quicker than a mesh
CLIPPED_AT_A_TIME = 256


@dataclass(frozen=True)
class Diagram:
    """Each row of `facets.ends` is a site and a node of `images` across a facet; the weight is area over distance."""

    images: Images
    weights: Exact
    volumes: Exact
    facets: Edges

    def neighbours(self) -> list[list[int]]:
        """For each site, the nodes of `images` across its facets."""
        around: list[list[int]] = [[] for _ in self.weights]
        for i, k in self.facets.ends.tolist():
            around[i].append(k)
        return around

    def edges(self) -> Edges:
        """Each facet between two different sites, once. Its weight is -2 ∂volume_i/∂w_j."""
        ends = self.images.owners[self.facets.ends]
        once = ends[:, 0] < ends[:, 1]
        return Edges(ends[once], self.facets.weights[once])


class DiagramFinder:
    """Computes power diagrams of fixed sites for changing weights. Each mesh is the hint for the next."""

    def __init__(self, sites: Sites, progress: Progress, *, facets: bool) -> None:
        self.sites, self.progress, self._keeps_facets = sites, progress, facets
        self._widening = 1
        self._tiling: Tiling | None = None
        self.images = Images.of(sites, self._widening)

    def diagram(self, weights: Exact) -> Diagram:
        """The exact diagram. Images are added until the volumes add up to the target's."""
        while True:
            found = self._cells_among_images(weights)
            order = self.images.frame.order
            if total(found.volumes[order[order < len(weights)]].tolist()) == self.sites.target.volume:
                return found
            if self.images.is_complete:
                raise NotConverged("the exact cells do not tile the target; this is a fault in opverify")
            self._widening = max(2, self._widening**2)
            self.images, self._tiling = Images.of(self.sites, self._widening), None

    def _cells_among_images(self, weights: Exact) -> Diagram:
        """The cells among the images taken so far. Each contains the true cell."""
        images, n = self.images, len(weights)
        cells = exact_cells(
            images.frame, images.values(weights), self.progress, hint=self._tiling, edges=self._keeps_facets
        )
        self._tiling = cells.tiling
        crossing, outside = self._against_walls(cells)
        sizes = np.where(outside[:n], exact([ZERO]), cells.measures[:n])
        ends = np.concatenate([cells.edges.ends, cells.edges.ends[:, ::-1]])
        whole = (ends[:, 0] < n) & ~(crossing | outside)[ends[:, 0]]
        facets = [Edges(ends[whole], np.tile(cells.edges.weights, 2)[whole])]
        cut = np.flatnonzero((crossing & ~outside)[:n])
        if len(cut):
            around = _neighbours(cells.tiling.simplices, cut, images)
            pieces = np.array_split(cut, -(-len(cut) // CLIPPED_AT_A_TIME))
            clipped = parallel_map(
                lambda some: self._clipped(some, around, weights), pieces, "clipping cells", self.progress
            )
            sizes[cut] = np.concatenate([part for part, _ in clipped])
            facets += [part for _, part in clipped]
        return Diagram(images, weights, sizes, Edges.joined(facets))

    def _against_walls(self, cells: Cells) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which nodes have a vertex of their cell beyond a wall, and which have all beyond the same wall."""
        simplices, count = cells.tiling.simplices, len(cells.frame)
        vertices = np.bincount(simplices.ravel(), minlength=count)
        crossing, outside = np.zeros(count, dtype=bool), vertices == 0
        if not self.sites.target.halfspaces:
            return crossing, outside
        walls = np.array(self.sites.target.halfspaces, dtype=object)
        normals, levels = walls[:, :-1], walls[:, -1] - walls[:, :-1] @ self.images.centre
        slopes = gradients(cells.frame, cells.tiling, cells.scaled.entries, np.arange(len(simplices))).T
        units = exact(axis.scale / cells.scaled.scale for axis in cells.frame.axes)
        if len(walls) > 4 * cells.frame.dim and levels.min() > 0:  # no wall enters the largest ball about the centre
            may_cross = ((slopes * units) ** 2).sum(axis=1) > (levels**2 / (normals**2).sum(axis=1)).min()
            simplices, slopes = simplices[may_cross], slopes[may_cross]
        for done, (normal, level) in enumerate(zip(normals * units, levels, strict=True)):
            self.progress("finding the cells at each wall", done, len(walls))
            axes = np.flatnonzero(normal)
            beyond = np.bincount(simplices[slopes[:, axes] @ normal[axes] > level].ravel(), minlength=count)
            crossing |= beyond > 0
            outside |= beyond == vertices
        return crossing, outside

    def _clipped(self, some: Indices, around: dict[int, set[int]], weights: Exact) -> tuple[Exact, Edges]:
        """The volumes and facets of some cells that cross a wall."""
        sizes, ends, ratios = [], [], []
        for i in some.tolist():
            cell = self.clip(i, around[i], weights)
            sizes.append(cell.measure)
            if not (self._keeps_facets and cell.measure):
                continue
            for k in sorted(around[i] & cell.facets.keys()):
                ends.append((i, k))
                ratios.append(_area_over_length(cell, k, sub(self.images.points[k], self.images.points[i])))
        return exact(sizes), Edges(np.array(ends, dtype=np.intp).reshape(-1, 2), exact(ratios))

    def clip(self, i: int, others: Iterable[int], weights: Exact) -> Polytope:
        """The cell of site i, cut by the walls and by these nodes of `images` alone."""
        images, target = self.images, self.sites.target
        cell, x = images.box, tuple(images.points[i])
        for k in sorted(others, key=lambda k: (square(sub(tuple(images.points[k]), x)), k)):  # near first is quick
            cell = nearer(cell, k, x, tuple(images.points[k]), weights[i] - weights[images.owners[k]])
        for k, wall in enumerate(target.halfspaces if target.kind == "polytope" else (), 1 + 2 * target.dim):
            cell = cell.cut(-k, wall[:-1], wall[-1])
        return cell


def _neighbours(simplices: Indices, nodes: Indices, images: Images) -> dict[int, set[int]]:
    """For each of some nodes, the images that share a simplex with it."""
    around: Any = defaultdict(set)
    for corners in simplices[np.isin(simplices, nodes).any(axis=1)].tolist():
        for i in corners:
            around[i].update(corners)
    far = set(np.flatnonzero(images.owners == FAR).tolist())
    return {i: around[i] - far - {i} for i in nodes.tolist()}


def _area_over_length(cell: Polytope, label: int, normal: Vector) -> Rational:
    """The area of a cell's facet, over the length of its normal."""
    prisms = (det([normal, *(sub(v, first) for v in rest)]) for first, *rest in cell.simplices(cell.facets[label]))
    return sum(map(abs, prisms), ZERO) / square(normal) / factorial(len(normal) - 1)


def exact_volumes(sites: Sites, *, progress: Progress = silent) -> tuple[Rational, ...]:
    """The volume of each site's cell, exactly: what `reference.volumes` gives, in nearly linear time.

    Args:
        sites: The sites, with their weights and their target.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        A rational for each site. They add up to the target's volume.

    >>> grid = Sites([(x, y) for x in range(5) for y in range(5)], None, {"box": [(0, 0), (4, 4)]})
    >>> print(*exact_volumes(grid)[:7])
    1/4 1/2 1/2 1/2 1/4 1/2 1
    """
    if len(sites) <= (FEW_PERIODIC_SITES if sites.target.periods else FEW_SITES):
        return volumes(sites)
    return tuple(DiagramFinder(sites, progress, facets=False).diagram(exact(sites.weights)).volumes.tolist())
