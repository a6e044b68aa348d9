"""Where hidden nodes and other points lie in the mesh, and the envelope there."""

from functools import cached_property
from typing import Any

import numpy as np

from opverify.fast.geometry.hull import NO_SLOTS, Hull, sample_hull
from opverify.fast.geometry.nodes import refuse
from opverify.fast.geometry.simplices import GHOST, NO_INDEX, HullMesh, has_corner, height_sign, volume_with
from opverify.fast.geometry.walking import FIND_SIMPLICES
from opverify.fast.numerics.exact import SMALLEST
from opverify.fast.numerics.jit import Flags, Floats, FloatTable, IndexTable, Indices, Integers, kernel
from opverify.fast.numerics.rational import exact_weights
from opverify.fast.numerics.threads import in_shares

# Volumes that add up to less than this may have lost digits to underflow.
SAFE_VOLUME = SMALLEST * 2.0**64
# Walks through long simplices are slow, so this many nodes are first sifted by the hull of a sample of this size.
FEWEST_TO_SIFT, SIFTING_SAMPLE = 4096, 1024


def _weigher(d: int) -> Any:
    def weigh_corners(
        mesh: HullMesh,
        nodes: Integers,
        simplices: Indices,
        corners: IndexTable,
        weights: FloatTable,
        touching: Flags,
        start: int,
        stop: int,
    ) -> bool:
        """Fill in these rows of `Places`. Were doubles enough? Where they were not, the weights are left negative."""
        is_enough = True
        for q in range(start, stop):
            node, simplex, total = nodes[q], simplices[q], 0.0
            is_outside = has_corner(mesh, d, simplex, GHOST)
            for k in range(d + 1):
                corners[q, k] = node if is_outside else mesh.corners[simplex + k]
                weights[q, k] = np.nan if is_outside else volume_with(mesh, d, simplex + k, node)
                total += weights[q, k]
            is_safe = is_outside or SAFE_VOLUME <= total < np.inf
            is_enough &= is_safe
            for k in range(d + 1):
                weights[q, k] = weights[q, k] / total if is_safe else -1.0
            touching[q] = not is_outside and height_sign(mesh, d, simplex, node) == 0
        return is_enough

    return kernel(weigh_corners, d)


_WEIGH_CORNERS = {d: _weigher(d) for d in (2, 3)}


class Places:
    """Where each of some nodes that are not corners of the mesh lies: a simplex, and on demand coordinates in it."""

    def __init__(self, mesh: HullMesh, nodes: Integers, simplices: Indices, on_rim: Flags) -> None:
        self.mesh, self.nodes, self.simplices, self.on_rim = mesh, nodes, simplices, on_rim

    @cached_property
    def _coordinates(self) -> tuple[IndexTable, FloatTable, Flags]:
        lifted, count = self.mesh.lifted, len(self.nodes)
        corners, weights = np.empty((count, lifted.shape[1]), np.uint32), np.empty((count, lifted.shape[1]))
        found = corners, weights, np.empty(count, np.bool_)
        weigh_corners = _WEIGH_CORNERS[lifted.shape[1] - 1]
        if count and not all(in_shares(weigh_corners, count, self.mesh, self.nodes, self.simplices, *found)):
            for q in np.flatnonzero(weights[:, 0] < 0):
                weights[q] = exact_weights(lifted[corners[q], :-1], lifted[self.nodes[q], :-1])
        return found

    @property
    def corners(self) -> IndexTable:
        return self._coordinates[0]

    @property
    def weights(self) -> FloatTable:
        """Barycentric coordinates. They are NaN outside the domain."""
        return self._coordinates[1]

    @property
    def touching(self) -> Flags:
        """Whether each node's value is exactly the envelope's. Ask before the values change."""
        return self._coordinates[2]

    def interpolate(self, values: Floats) -> Floats:
        """The piecewise affine interpolant of the values at each of the nodes."""
        around = values[self.corners]
        least = around.min(axis=1, where=self.weights > 0, initial=np.inf)
        # In halves, so that values of opposite signs cannot overflow.
        rise = np.einsum("ij,ij->i", self.weights, around / 2 - least[:, None] / 2)
        between: Floats = least + rise + rise
        return between


def locate(hull: Hull, wanted: Flags) -> Places:
    """Find the simplex that holds each wanted node."""
    (nodes,) = wanted.nonzero()
    simplices, on_rim = np.empty(len(nodes), np.uint32), np.empty(len(nodes), np.bool_)
    if len(nodes):
        find_simplices, near = FIND_SIMPLICES[hull.nodes.dim], hull.incident.item(hull.incident.argmin())

        def find(start: int, stop: int) -> None:
            find_simplices(
                hull.mesh, near, NO_SLOTS, nodes[start:stop], 0, NO_INDEX, simplices[start:stop], on_rim[start:stop]
            )

        in_shares(find, len(nodes))
    return Places(hull.mesh, nodes, simplices, on_rim)


def _near_rim(hull: Hull, wanted: Flags) -> Flags:
    """Those of the wanted nodes that may be on the rim. If they are many, most lie inside a small sample's hull."""
    sample = np.count_nonzero(wanted) >= FEWEST_TO_SIFT and sample_hull(hull.nodes, SIFTING_SAMPLE)
    if not sample:
        return wanted
    places, near = locate(sample, wanted), sample.on_rim.copy()
    near[places.nodes] |= places.on_rim
    return near & wanted


def refuse_interior_on_hull(hull: Hull, places: Places | None = None) -> None:
    """Raise unless every interior node lies strictly inside the domain. Any places must include the hidden ones."""
    interior = hull.nodes.interior
    if places is None and hull.hides_any:
        places = locate(hull, _near_rim(hull, hull.hidden & interior))
    exposed = hull.on_rim & interior
    if places is not None and len(places.nodes):
        exposed[places.nodes] = places.on_rim & interior[places.nodes]
    if np.count_nonzero(exposed):
        refuse(
            hull.nodes.restore(exposed),
            "interior {} must lie strictly inside the hull of the boundary nodes, not on it or outside;"
            " mark as boundary, move or remove",
        )
