"""The whole cells of sites, their facets and their centroids: from the kernels' outlines to a caller's arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opverify.fast.geometry.nodes import refuse, scaled
from opverify.fast.geometry.whole import WholeCells, runs, starts_of
from opverify.fast.numerics.jit import Floats, Integers, kernel
from opverify.fast.targets.cutting import SITE_MASK
from opverify.fast.targets.diagram import Prepared, prepared
from opverify.fast.targets.outlines import FACETS, VERTICES, Outlines
from opverify.fast.targets.passes import cell_outlines
from opverify.fast.targets.reading import AnyTarget

# Doubles count periods exactly up to here, with room for their rounding.
MOST_PERIODS = 2.0**48
IDENTITY_ROWS = {d: np.eye(d).tolist() for d in (2, 3)}


@dataclass(frozen=True)
class _Found:
    """The kernels' results, in the tree's order and the frame's coordinates."""

    sites: Prepared
    volumes: Floats
    outlines: Outlines

    @classmethod
    def of(cls, points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> "_Found":
        sites = prepared(points, weights, target)
        with np.errstate(all="ignore"):
            return cls(sites, *cell_outlines(sites.frame, sites.tree, sites.weights))

    def owners(self) -> Integers:
        """The site of each facet."""
        return np.repeat(np.arange(len(self.volumes)), self.outlines.counts[:, FACETS])

    def neighbours(self) -> Integers:
        """The caller's number for the site across each facet, or -1."""
        labels, order = self.outlines.labels, self.sites.tree.order
        neighbours = order.take(labels & SITE_MASK, mode="clip")
        neighbours[labels < 0] = -1
        return neighbours

    def areas(self) -> Floats:
        return scaled(self.outlines.areas, (len(self.sites.frame.axes) - 1) * self.sites.frame.exponent)

    def centroids(self) -> Floats:
        result = np.empty(self.sites.points.shape)
        result[self.sites.tree.order] = self.restored(self.outlines.moments[:, :-1], 1)
        return result

    def restored(self, places: Floats, counts: Integers | int) -> Floats:
        """So many points of each cell, in the caller's coordinates. With periods, about each site as it was given."""
        frame, tree = self.sites.frame, self.sites.tree
        origin = np.array(frame.origin, float)
        if frame.periods:
            places = places - np.repeat(tree.sites[0], counts, axis=0)
            origin = np.repeat(self.sites.points[tree.order], counts, axis=0)
        return np.asarray(origin + scaled(_times(places, frame.turn[0]), frame.exponent))

    def shifts(self) -> Integers:
        """For each facet, by how many of each stated period its neighbour is moved."""
        frame, tree, labels = self.sites.frame, self.sites.tree, self.outlines.labels
        if not frame.periods:
            return np.zeros((len(labels), len(frame.axes)), np.int64)
        given = scaled(self.sites.points[tree.order] - np.array(frame.origin, float), -frame.exponent)
        wraps = frame.in_periods(_times(given, frame.turn[0].T) - tree.sites[0])
        is_far = np.asarray(~(abs(wraps) < MOST_PERIODS).all(axis=1))
        refuse(is_far[np.argsort(tree.order)], "too many periods lie between the target and {}; wrap it", "site")
        shift, neighbour = np.divmod(np.maximum(labels, 0), SITE_MASK + 1)
        counts = frame.in_periods(frame.region.shifts[0])[shift] + wraps[self.owners()] - wraps[neighbour]
        counts[labels < 0] = 0
        return counts.astype(np.int64) @ frame.to_stated()


def _times(rows: Floats, matrix: Floats) -> Floats:
    """Without BLAS, whose result may depend on its threads."""
    return rows if matrix.tolist() == IDENTITY_ROWS[len(matrix)] else np.asarray(np.einsum("ij,jk->ik", rows, matrix))


@kernel
def _copy_runs(entries: Integers, firsts: Integers, starts: Integers, is_reversed: bool, result: Integers) -> None:
    """Run k begins at `firsts[k]` among the entries, and at `starts[k]` in the result."""
    for k in range(len(firsts)):
        size = starts[k + 1] - starts[k]
        for m in range(size):
            result[starts[k] + m] = entries[firsts[k] + (size - 1 - m if is_reversed else m)]


def site_cells(points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> WholeCells:
    """The cell of each site, with its vertices, facets and centroid.

    Args:
        points: The sites, of shape (n, 2) or (n, 3).
        weights: The weight of each.
        target: As for `volumes`.

    Returns:
        The cells, as arrays. Under periods, each lies about its site as that was given.

    Raises:
        InvalidInput: If the sites or the target are not valid, as for `volumes`.

    >>> cells = site_cells([[1, 1], [3, 1]], [4, 0], {"box": [[0, 0], [4, 2]]})
    >>> cells.volumes.tolist(), sorted(cells.vertices_of(1).tolist())
    ([6.0, 2.0], [[3.0, 0.0], [3.0, 2.0], [4.0, 0.0], [4.0, 2.0]])
    """
    found = _Found.of(points, weights, target)
    outlines, rank = found.outlines, np.empty_like(found.sites.tree.order)
    rank[found.sites.tree.order] = np.arange(len(rank))
    counts = outlines.counts[rank, FACETS]
    chosen = runs(starts_of(outlines.counts[:, FACETS])[rank], counts)
    firsts, sizes = starts_of(outlines.sizes)[chosen], outlines.sizes[chosen]
    corner_starts, is_mirrored = starts_of(sizes), bool(np.linalg.det(found.sites.frame.turn[0]) < 0)
    corners = np.empty(len(outlines.corners), np.int64)
    _copy_runs(outlines.corners, firsts, corner_starts, is_mirrored, corners)
    return WholeCells(
        volumes=found.sites.restored_volumes(found.volumes),
        centroids=found.centroids(),
        vertices=found.restored(outlines.vertices, outlines.counts[:, VERTICES]),
        facet_starts=starts_of(counts),
        neighbours=found.neighbours()[chosen],
        areas=found.areas()[chosen],
        shifts=found.shifts()[chosen] if found.sites.frame.periods else found.shifts(),
        corner_starts=corner_starts,
        corners=corners,
    )


def facets(points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> Floats:
    """The area of each facet of each site's cell, or in 2D its length.

    Args:
        points: The sites, of shape (n, 2) or (n, 3).
        weights: The weight of each.
        target: As for `volumes`.

    Returns:
        A row [i, j, area] for each facet of cell i, where j is the site across it or -1 for a wall, as an array of
        floats in no particular order. A pair has several rows if it has several facets: at walls, or under periods.

    Raises:
        InvalidInput: If the sites or the target are not valid, as for `volumes`.

    >>> rows = facets([[1, 1], [3, 1]], [0, 0], {"box": [[0, 0], [4, 2]]})
    >>> sorted(rows[rows[:, 1] >= 0].tolist())
    [[0.0, 1.0, 2.0], [1.0, 0.0, 2.0]]
    """
    found = _Found.of(points, weights, target)
    return np.column_stack([found.sites.tree.order[found.owners()], found.neighbours(), found.areas()])


def centroids(points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> Floats:
    """The centroid of each site's cell.

    Args:
        points: The sites, of shape (n, 2) or (n, 3).
        weights: The weight of each.
        target: As for `volumes`.

    Returns:
        An array of shape (n, d), with NaN for a cell without volume. Under periods, a cell lies about its site.

    Raises:
        InvalidInput: If the sites or the target are not valid, as for `volumes`.

    >>> centroids([[1, 1], [3, 1]], [4, 0], {"box": [[0, 0], [4, 2]]}).tolist()
    [[1.5, 1.0], [3.5, 1.0]]
    """
    return _Found.of(points, weights, target).centroids()
