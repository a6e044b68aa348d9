"""Whole cells as arrays, for nodes and sites alike."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from opverify.errors import InvalidInput
from opverify.fast.numerics.jit import Floats, Integers


@dataclass(frozen=True, eq=False)
class WholeCells:
    """The cells of n nodes or sites in d dimensions, with F facets in all. A cell without volume has no facets.

    A facet between two cells is listed once for each. Where the data has ties, vertices that coincide are one, and
    facets without area are left out; for sites, rounding can still leave one with an area that small.

    Attributes:
        volumes: Of shape (n,). It is 0 at a boundary node.
        centroids: Of shape (n, d), with NaN for a cell without volume.
        vertices: A row of d coordinates for each vertex. Cells may share one.
        facet_starts: Cell i has the facets from `facet_starts[i]` up to `facet_starts[i + 1]`.
        neighbours: For each facet the node or site across it, or -1 for a wall.
        areas: For each facet its area, or in 2D its length.
        shifts: Of shape (F, d). Across the facet is the neighbour's image by so many of each period: the rows of
            `basis`, or the sides of the box. It is 0 without periods.
        corner_starts: Facet k has the corners from `corner_starts[k]` up to `corner_starts[k + 1]`.
        corners: Rows of `vertices`. They run anticlockwise: in 3D seen from outside, and in 2D around the cell.

    >>> from opverify import fast
    >>> cells = fast.site_cells([[1, 1], [3, 1]], [0, 0], {"box": [[0, 0], [4, 2]]})
    >>> cells.centroids[1].tolist(), sorted(cells.neighbours[cells.owners == 1].tolist())
    ([3.0, 1.0], [-1, -1, -1, 0])
    """

    volumes: Floats
    centroids: Floats
    vertices: Floats
    facet_starts: Integers
    neighbours: Integers
    areas: Floats
    shifts: Integers
    corner_starts: Integers
    corners: Integers

    def __repr__(self) -> str:
        solid = np.count_nonzero(np.diff(self.facet_starts))
        return f"<WholeCells: {solid:,} cells in {self.vertices.shape[1]}D, with {len(self.areas):,} facets>"

    @property
    def owners(self) -> Integers:
        """For each facet, the cell that it belongs to."""
        return np.repeat(np.arange(len(self.volumes)), np.diff(self.facet_starts))

    def vertices_of(self, i: int) -> Floats:
        """The vertices of one cell. In 2D they run anticlockwise."""
        corners = self._corners_of(range(len(self.volumes))[i])
        return self.vertices[_cycle(corners) if self.vertices.shape[1] == 2 else np.unique(corners)]

    def polygons(self) -> list[list[int]]:
        """In 2D, each cell's rows of `vertices`, anticlockwise."""
        if self.vertices.shape[1] != 2:
            raise InvalidInput("cells in 3D are no polygons; their facets are, in `corners`")
        corners = self.corners.tolist()
        return [_cycle(corners[a:b]) for a, b in pairwise(self.corner_starts[self.facet_starts].tolist())]

    def _corners_of(self, i: int) -> list[int]:
        start, stop = self.corner_starts[self.facet_starts[i : i + 2]]
        return list(self.corners[start:stop].tolist())


def _cycle(ends: list[int]) -> list[int]:
    """The vertices of a polygon in order, from the two ends of each edge."""
    following = dict(zip(ends[::2], ends[1::2], strict=True))
    cycle = ends[:1]
    while len(cycle) < len(following):
        cycle.append(following[cycle[-1]])
    return cycle


def starts_of(sizes: Integers) -> Integers:
    """Where each of some runs starts if they are laid end to end, and last where all end."""
    return np.append(0, np.cumsum(sizes))


def runs(firsts: Integers, sizes: Integers, steps: Integers | None = None) -> Integers:
    """The indices of runs with these first entries and sizes, end to end. Each goes by its step, or else by 1."""
    starts = starts_of(sizes)
    places = np.arange(starts[-1])
    if steps is None:
        places += np.repeat(firsts - starts[:-1], sizes)
    else:
        places *= np.repeat(steps, sizes)
        places += np.repeat(firsts - steps * starts[:-1], sizes)
    return places
