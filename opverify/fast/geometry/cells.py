"""The cells' measures and the weights of their facets, as sums of terms that are never negative.

The slopes on the two sides of a face differ by its normal times a jump: the height of one simplex's far corner above
the other's plane, over its volume. An edge's weight, its facet's area over its length, is that jump in 2D. In 3D the
facet is a fan of triangles, each half of a jump times a height. A cell is a fan of pyramids, each a weight times a
height over d. Nothing cancels, so small relative errors in the heights give a small relative error in the measure.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opverify.fast.geometry.hull import Hull
from opverify.fast.geometry.planes import INVERSE_VOLUME, SLOPES, fit_plane, height
from opverify.fast.geometry.simplices import HullMesh, around_edge, corner, first_slot, is_solid
from opverify.fast.numerics.jit import Flags, Floats, Indices, inlined, kernel, unsigned
from opverify.fast.numerics.threads import each

# EDGES[d][e]: the corners at the ends of a simplex's edge e, and then its other corners.
EDGES = np.zeros((4, 6, 4), np.uint8)
EDGES[2, :3] = [[1, 2, 0, 0], [2, 0, 1, 1], [0, 1, 2, 2]]
EDGES[3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]]
LOWEST_BIT = np.array([max((bits & -bits).bit_length() - 1, 0) for bits in range(64)], np.uint8)
BIT_COUNT = np.array([bits.bit_count() for bits in range(64)], np.uint8)


class SimplexData(NamedTuple):
    """The arrays that the kernels of this module read, besides the mesh."""

    interior: Flags
    incident: Indices
    planes: Floats
    owned: NDArray[np.uint8]
    """For each simplex, a bit for each edge that has an interior end and lies on no earlier simplex."""


class Sums(NamedTuple):
    """One subdomain's output. A pyramid at another subdomain's node is listed in `deferred` and `pyramids`."""

    measures: Floats
    ends: Indices
    weights: Floats
    deferred: Indices
    pyramids: Floats


@dataclass(frozen=True)
class Cells:
    measures: Floats
    """Zero at boundary nodes, and not finite where a term left the range of doubles."""
    ends: Indices
    """The two nodes of each edge that has an interior end."""
    weights: Floats
    data: SimplexData
    """Its planes last until the cells of the same nodes are found again."""


@inlined
def _is_first_around(mesh: HullMesh, simplex: int, edge: int) -> Any:
    """In 3D, has this simplex the lowest number of those around one of its edges?"""
    slot, third = unsigned(simplex + EDGES[3, edge, 2]), corner(mesh, simplex, EDGES[3, edge, 3])
    slot, third = around_edge(mesh, slot, third)
    while True:
        slot, third = around_edge(mesh, slot, third)
        if first_slot(slot) <= simplex:
            return first_slot(slot) == simplex


@inlined
def _owned_edges(mesh: HullMesh, d: int, interior: Flags, simplex: int) -> Any:
    """The bits of `SimplexData.owned` for one simplex."""
    owned = 0
    for edge in range(3 * d - 3):
        inner = interior[corner(mesh, simplex, EDGES[d, edge, 0])] | interior[corner(mesh, simplex, EDGES[d, edge, 1])]
        left, right = unsigned(simplex + EDGES[d, edge, 2]), unsigned(simplex + EDGES[d, edge, 3])
        owned |= (inner & (mesh.across[left] > simplex) & (mesh.across[right] > simplex)) << edge
    unchecked = owned if d == 3 else 0
    while unchecked:
        edge = LOWEST_BIT[unchecked]
        unchecked &= unchecked - 1
        owned ^= (not _is_first_around(mesh, simplex, edge)) << edge
    return owned


@inlined
def _jump(mesh: HullMesh, d: int, planes: Floats, slot: int) -> Any:
    """The jump of the slope across a slot's side, as a multiple of that side's normal."""
    entry = mesh.across[slot]
    return height(mesh, d, planes, first_slot(slot), mesh.corners[entry]) * planes[entry >> 2, INVERSE_VOLUME]


@inlined
def _weight(mesh: HullMesh, d: int, planes: Floats, simplex: int, edge: int) -> Any:
    """The area of an edge's facet over the edge's length."""
    slot = unsigned(simplex + EDGES[d, edge, 2])
    if d == 2:
        return _jump(mesh, d, planes, slot)
    last, total = mesh.corners[slot], 0.0
    slot, third = around_edge(mesh, slot, corner(mesh, simplex, EDGES[d, edge, 3]))
    while third != last:
        jump = _jump(mesh, d, planes, slot)
        if jump != 0:
            total += jump * height(mesh, d, planes, simplex, third)
        slot, third = around_edge(mesh, slot, third)
    return total / 2


def _kernels(d: int) -> tuple[Any, Any]:
    def fit_planes(mesh: HullMesh, data: SimplexData, reach: float, start: int, stop: int) -> int:
        """Fit each simplex's plane, and assign each edge to one simplex. Returns how many edges these own."""
        count = 0
        for t in range(start, stop):
            simplex, owned = unsigned(4 * t), 0
            if is_solid(mesh, simplex):
                fit_plane(mesh, d, simplex, reach, data.planes[t])
                owned = _owned_edges(mesh, d, data.interior, simplex)
            data.owned[t] = owned
            count += BIT_COUNT[owned]
        return count

    def weigh_edges(mesh: HullMesh, data: SimplexData, sums: Sums, start: int, stop: int, low: int, high: int) -> int:
        """List a subdomain's edges and weights, and add up its measures. Returns how many terms are deferred."""
        row = count = 0
        for t in range(start, stop):
            simplex, owned = unsigned(4 * t), np.int64(data.owned[t])
            while owned:
                edge = LOWEST_BIT[owned]
                owned &= owned - 1
                weight = _weight(mesh, d, data.planes, simplex, edge)
                sums.weights[unsigned(row)] = weight
                for k in range(2):
                    node, other = corner(mesh, simplex, EDGES[d, edge, k]), corner(mesh, simplex, EDGES[d, edge, 1 - k])
                    sums.ends[unsigned(row), k] = node
                    if weight != 0 and data.interior[node]:
                        pyramid = weight * height(mesh, d, data.planes, data.incident[node], other) * (1 / d)
                        if low <= node < high:
                            sums.measures[node] += pyramid
                        else:
                            sums.deferred[count], sums.pyramids[count] = node, pyramid
                            count += 1
                row += 1
        return count

    return kernel(fit_planes, d), kernel(weigh_edges, d)


KERNELS = {d: _kernels(d) for d in (2, 3)}


def cells(hull: Hull, reach: float) -> Cells:
    """The measures and edge weights of a hull. No interior node may be on its rim, and no entry beyond `reach`."""
    mesh, d, subdomains = hull.mesh, hull.nodes.dim, hull.subdomains
    count = len(mesh.corners) // 4
    fit_planes, weigh_edges = KERNELS[d]
    data = SimplexData(
        hull.nodes.interior, hull.incident, hull.nodes.scratch(count, SLOPES + 2 * d), np.empty(count, np.uint8)
    )
    sizes = each(lambda subdomain: fit_planes(mesh, data, reach, subdomain.start, subdomain.stop), subdomains)
    rows = list(accumulate(sizes, initial=0))
    found = Cells(np.zeros(len(hull.incident)), np.empty((rows[-1], 2), np.uint32), np.empty(rows[-1]), data)

    def weigh(k: int) -> tuple[Indices, Floats]:
        own = slice(rows[k], rows[k + 1])
        deferred, pyramids = np.empty(2 * sizes[k], np.uint32), np.empty(2 * sizes[k])
        sums = Sums(found.measures, found.ends[own], found.weights[own], deferred, pyramids)
        deferred_count = weigh_edges(mesh, data, sums, *subdomains[k])
        return deferred[:deferred_count].copy(), pyramids[:deferred_count].copy()

    for deferred, pyramids in each(weigh, range(len(subdomains))):
        with np.errstate(all="ignore"):
            np.add.at(found.measures, deferred, pyramids)
    return found
