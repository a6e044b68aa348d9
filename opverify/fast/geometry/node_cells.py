"""The whole cells of nodes. A vertex is the slope on a simplex, and a facet has the slopes around an edge."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidNodes
from opverify.fast.geometry.cells import Cells
from opverify.fast.geometry.edges import edge_slots
from opverify.fast.geometry.hull import GROUP
from opverify.fast.geometry.operations import Surface, surface
from opverify.fast.geometry.simplices import (
    GHOST,
    ROW,
    ROW_BITS,
    HullMesh,
    around_edge,
    first_slot,
    height_sign,
    is_solid,
)
from opverify.fast.geometry.slopes import slopes
from opverify.fast.geometry.whole import WholeCells, runs, starts_of
from opverify.fast.numerics.formulas import lowest_bit
from opverify.fast.numerics.jit import Floats, Integers, inlined, kernel

# For each edge of EDGES[3]: is its row an odd permutation? The walk around the edge then runs the other way.
IS_ODD = np.array([False, True, False, False, True, False])


@inlined
def _root(groups: Integers, t: int | np.int64) -> Any:
    while groups[t] != t:
        groups[t] = groups[groups[t]]
        t = groups[t]
    return t


@inlined
def _list_ring(mesh: HullMesh, groups: Integers, slot: int, third: int, is_odd: bool, ring: Integers) -> Any:
    """In 3D, list the groups around an edge, without repeats. Returns how many there are."""
    simplex, size, ring[0] = first_slot(slot), 1, groups[slot >> ROW_BITS]
    while True:
        slot, third = around_edge(mesh, slot, third)
        if first_slot(slot) == simplex:
            break
        group = groups[slot >> ROW_BITS]
        if group != ring[size - 1] and group != ring[0]:
            ring[size] = group
            size += 1
    for k in range(size // 2 if is_odd else 0):
        ring[k], ring[size - 1 - k] = ring[size - 1 - k], ring[k]
    return size


def _kernels(d: int) -> tuple[Any, Any]:
    def group_simplices(mesh: HullMesh, groups: Integers) -> None:
        """Give one number to simplices that meet in a face and lie exactly in one plane."""
        for t in range(len(groups)):
            simplex = ROW * t
            for k in range(d + 1 if is_solid(mesh, d, simplex) else 0):
                entry = mesh.across[simplex + k]
                is_new = entry > simplex and mesh.corners[entry] != GHOST
                if is_new and height_sign(mesh, d, simplex, mesh.corners[entry]) == 0:
                    groups[_root(groups, np.int64(entry >> ROW_BITS))] = _root(groups, t)
        for t in range(len(groups)):
            groups[t] = _root(groups, t)

    def list_rings(
        mesh: HullMesh, owned: Integers, groups: Integers, words: Integers, sizes: Integers, rings: Integers
    ) -> None:
        """For each edge of `Cells.ends`, the corners of its facet, anticlockwise for the cell of its first end."""
        row = used = 0
        for word in words:
            bits = owned[word]
            while bits:
                bit = lowest_bit(bits)
                bits &= bits - 1
                _, _, slot, other = edge_slots(d, word, bit)
                if d == 2:
                    rings[used], rings[used + 1] = groups[mesh.across[slot] >> ROW_BITS], groups[slot >> ROW_BITS]
                    sizes[row] = 1 + (rings[used] != rings[used + 1])
                else:
                    sizes[row] = _list_ring(mesh, groups, slot, mesh.corners[other], IS_ODD[bit & 7], rings[used:])
                used += sizes[row]
                row += 1

    return kernel(group_simplices, d), kernel(list_rings, d)


KERNELS = {d: _kernels(d) for d in (2, 3)}


def node_cells(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> WholeCells:
    """The cell of each interior node, with its vertices, facets and centroid.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        The cells, as arrays. Which facets and vertices there are is decided exactly, for the given doubles.

    Raises:
        InvalidNodes: If the nodes are not valid, as for `measures`, or a slope is too large for a double.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> cells = node_cells(diamond, [False, True, True, True, True], [-1, 0, 0, 0, 0])
    >>> sorted(cells.neighbours.tolist()), cells.areas.tolist()
    ([1, 2, 3, 4], [2.0, 2.0, 2.0, 2.0])
    """
    function = surface(points, boundary, values)
    nodes, found = function.hull.nodes, function.cells()
    volumes = function.measures(found)
    groups, sizes, rings = _rings(function, found)
    # Each edge gives a facet to each end that has a solid cell, and the second end reads the ring backwards.
    edges, sides = np.nonzero((volumes > 0)[nodes.order[found.ends]] & (sizes >= nodes.dim)[:, None])
    by_owner = np.argsort(nodes.order[found.ends[edges, sides]], kind="stable")
    edges, sides = edges[by_owner], sides[by_owner]
    owners, neighbours = nodes.order[found.ends[edges, sides]], nodes.order[found.ends[edges, 1 - sides]]
    firsts = starts_of(sizes)[edges] + sides * (sizes[edges] - 1)
    listed = rings[runs(firsts, sizes[edges], 1 - 2 * sides)]
    is_vertex = np.bincount(listed, minlength=len(groups)) > 0
    vertices, corners = _slopes(function)[is_vertex], (np.cumsum(is_vertex) - 1)[listed]
    with np.errstate(all="ignore"):
        lengths = np.hypot.reduce(function.points[neighbours] - function.points[owners], axis=1)
        areas = function.edge_weights(found)[edges] * lengths
    if not (np.isfinite(vertices).all() and np.isfinite(areas).all()):
        raise InvalidNodes("the cells leave the range of doubles; rescale the data, or measure them exactly")
    facet_starts, corner_starts = starts_of(np.bincount(owners, minlength=len(nodes.order))), starts_of(sizes[edges])
    centroids = _centroids(vertices, corners, corner_starts, facet_starts)
    shifts = np.zeros((len(owners), nodes.dim), np.int64)
    return WholeCells(volumes, centroids, vertices, facet_starts, neighbours, areas, shifts, corner_starts, corners)


def _rings(function: Surface, found: Cells) -> tuple[Integers, Integers, Integers]:
    """Each simplex's group; for each edge, how many groups lie around it; and those groups, end to end."""
    hull = function.hull
    groups, sizes = np.arange(len(found.inverses)), np.empty(len(found.ends), np.int64)
    group_simplices, list_rings = KERNELS[hull.nodes.dim]
    group_simplices(hull.mesh, groups)
    words = np.concatenate([np.arange(start // GROUP, stop // GROUP) for start, stop, _, _ in hull.subdomains])
    rings = np.empty(6 * len(groups), np.int64)  # a simplex has at most six edges
    list_rings(hull.mesh, found.owned, groups, words, sizes, rings)
    return groups, sizes, rings


def _slopes(function: Surface) -> Floats:
    """The gradient on each simplex, in the caller's units. The rows of those that are not solid mean nothing."""
    exponents = [function.hull.nodes.value_exponent - axis.exponent for axis in function.hull.nodes.axes]
    with np.errstate(all="ignore"):
        return np.asarray(np.ldexp(slopes(function.hull), exponents))


def _centroids(vertices: Floats, corners: Integers, corner_starts: Integers, facet_starts: Integers) -> Floats:
    """From the simplices between a cell's first vertex and a fan of each facet."""
    n, d = len(facet_starts) - 1, vertices.shape[1]
    counts = np.diff(corner_starts) - (d - 1)
    owners = np.repeat(np.repeat(np.arange(n), np.diff(facet_starts)), counts)
    apexes = corners[corner_starts[facet_starts[owners]]]
    second = runs(corner_starts[:-1] + 1, counts)
    places = [np.repeat(corner_starts[:-1], counts), *(second + k for k in range(d - 1))]
    steps = np.stack([vertices[corners[place]] - vertices[apexes] for place in places], axis=1)
    sizes = abs(np.linalg.det(steps / abs(steps).max(axis=(0, 1), initial=np.finfo(float).tiny)))
    moments = [np.bincount(owners, sizes * column, n) for column in steps.sum(axis=1).T]
    origins = np.full((n, d), np.nan)
    origins[owners] = vertices[apexes]
    totals = np.bincount(owners, sizes, n)
    return np.asarray(origins + np.transpose(moments) / ((d + 1) * np.where(totals, totals, 1))[:, None])
