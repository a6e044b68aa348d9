"""Jumps and measures of the interpolant on a tiling, for one patch of nodes at a time.

Each simplex's gradient is a vertex of the cells of all its corners, and is computed once. The facet between the
cells of nodes i and j is normal to x_j - x_i; call its area over that length w_ij. Cones from the origin to the
facets give the measure m_i = Σ w_ij (u_j - u_i) / d, and the w_ij are also the derivatives ∂m_i/∂u_j.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.proofs.cells.frame import Exact, Frame, Indices, divide
from opverify.proofs.cells.tiling import RIM, Tiling, normals, steps

# The corners of a simplex in orders that keep its orientation, so that each directed edge comes first once.
TRIANGLE_TURNS = np.array([(0, 1, 2), (1, 2, 0), (2, 0, 1)])
TETRAHEDRON_TURNS = np.array(
    [
        *((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 2, 0), (2, 3, 0, 1)),
        *((1, 0, 3, 2), (2, 0, 1, 3), (3, 0, 2, 1), (2, 1, 3, 0), (3, 1, 0, 2), (3, 2, 1, 0)),
    ]
)
TERMS_AT_A_TIME = 4


@dataclass(frozen=True)
class Edges:
    """Edges with at least one interior end, and their weights w_ij."""

    ends: Indices
    weights: Exact

    @classmethod
    def joined(cls, parts: Sequence["Edges"]) -> "Edges":
        return cls(np.concatenate([part.ends for part in parts]), np.concatenate([part.weights for part in parts]))


def gradients(frame: Frame, tiling: Tiling, values: Exact, chosen: Indices) -> Exact:
    """The gradient on each chosen simplex, as one row for each axis."""
    simplices, determinants = tiling.simplices[chosen], tiling.determinants[chosen]
    rises = [values[corner] - values[simplices[:, 0]] for corner in simplices.T[1:]]
    terms = [
        np.array(normal) * rise for normal, rise in zip(normals(steps(frame.points, simplices)), rises, strict=True)
    ]
    slopes: Exact = sum(terms[1:], terms[0])
    wide = determinants != 1
    slopes[:, wide] = divide(slopes[:, wide], determinants[wide])
    return slopes


def grouped_sums(groups: Indices, terms: Exact) -> Exact:
    """The sum of each run of equal groups. It is taken a few terms at a time, which keeps denominators short."""
    while True:
        repeats = np.diff(groups, prepend=-1) == 0
        if not repeats.any():
            return terms
        place = np.arange(len(groups))
        place -= np.maximum.accumulate(np.where(repeats, 0, place))
        starts = np.flatnonzero(place % TERMS_AT_A_TIME == 0)
        groups, terms = groups[starts], np.add.reduceat(terms, starts)


class Patch:
    """Some nodes, in increasing order, and the simplices around them."""

    def __init__(self, frame: Frame, tiling: Tiling, values: Exact, nodes: Indices) -> None:
        self._frame, self._values, self._nodes = frame, values, nodes
        self._owned = np.zeros(len(frame), dtype=bool)
        self._owned[nodes] = True
        self._wanted = self._owned & ~frame.boundary
        chosen = np.flatnonzero(self._owned[tiling.simplices].any(axis=1))
        self._simplices, self._tips = tiling.simplices[chosen], tiling.tips[chosen]
        # Only faces at an owned node are crossed, and the simplex beyond such a face is in the patch.
        self._across = np.where(tiling.across[chosen] == RIM, RIM, np.searchsorted(chosen, tiling.across[chosen]))
        self._slopes = gradients(frame, tiling, values, chosen)

    def concave_faces(self) -> Indices:
        """The faces with a negative jump. Each inner face is judged by the patch of its lowest corner."""
        found = []
        for k in range(self._frame.dim + 1):
            faces = np.delete(self._simplices, k, axis=1)
            lowest = faces.min(axis=1)
            mine = np.flatnonzero(self._owned[lowest] & (self._across[:, k] > np.arange(len(faces))))
            near, tip = lowest[mine], self._tips[mine, k]
            rise = (self._slopes[:, mine] * (self._frame.points[tip] - self._frame.points[near]).T).sum(axis=0)
            found.append(faces[mine[self._values[tip] - self._values[near] < rise]])
        return np.concatenate(found)

    def edges(self) -> Edges:
        """The edges at the owned interior nodes, with their weights times d - 1."""
        turns = TRIANGLE_TURNS if self._frame.dim == 2 else TETRAHEDRON_TURNS
        starts, ends = self._simplices[:, turns[:, 0]], self._simplices[:, turns[:, 1]]
        rows, turn = np.nonzero((starts < ends) & (self._wanted[starts] | self._wanted[ends]))
        keys = starts[rows, turn] * len(self._frame) + ends[rows, turn]
        order = np.argsort(keys, kind="stable")
        keys, edge = np.unique(keys[order], return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, len(self._frame)))
        offsets = self._frame.points[pairs[:, 1]] - self._frame.points[pairs[:, 0]]
        axis = (offsets != 0).argmax(axis=1)
        terms = self._projected_terms(rows[order], turns[turn[order]], axis[edge])
        return Edges(pairs, divide(grouped_sums(edge, terms), offsets[np.arange(len(pairs)), axis]))

    def _projected_terms(self, rows: Indices, turns: Indices, axis: NDArray[Any]) -> Exact:
        """One simplex's term in the signed size of a facet projected along an axis: in 3D, of the shoelace formula."""
        slopes, ahead = self._slopes, self._across[rows, turns[:, 2]]
        if self._frame.dim == 2:
            return np.asarray(
                slopes[1 - axis, np.where(axis, ahead, rows)] - slopes[1 - axis, np.where(axis, rows, ahead)]
            )
        behind = self._across[rows, turns[:, 3]]
        return np.asarray(slopes[axis - 2, rows] * (slopes[axis - 1, ahead] - slopes[axis - 1, behind]))

    def measures(self, edges: Edges) -> Exact:
        """The measure of each owned interior node times d (d - 1), in the patch's order, and 0 for the rest."""
        flux = edges.weights * (self._values[edges.ends[:, 1]] - self._values[edges.ends[:, 0]])
        at_start, at_end = self._wanted[edges.ends.T]
        nodes = np.concatenate([edges.ends[at_start, 0], edges.ends[at_end, 1]])
        order = np.argsort(nodes, kind="stable")
        sums = np.zeros(len(self._nodes), dtype=object)
        terms = np.concatenate([flux[at_start], -flux[at_end]])
        sums[np.searchsorted(self._nodes, np.unique(nodes))] = grouped_sums(nodes[order], terms[order])
        return sums

    def share(self, edges: Edges) -> Edges:
        """Those edges that no other patch reports: the first interior end is here, and the facet is not empty."""
        starts, ends = edges.ends.T
        mine = self._owned[np.where(self._frame.boundary[starts], ends, starts)] & (edges.weights != 0)
        return Edges(edges.ends[mine], edges.weights[mine])
