"""Where hidden nodes and other points lie in the mesh, and the envelope there."""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.hull import Hull
from opverify.fast.geometry.nodes import refuse
from opverify.fast.geometry.simplices import (
    GHOST,
    NO_INDEX,
    HullMesh,
    around_edge,
    corner,
    first_slot,
    height_sign,
    is_ghost,
    volume_with,
    walk,
)
from opverify.fast.numerics.exact import SMALLEST
from opverify.fast.numerics.jit import Flags, Floats, Indices, Integers, inlined, kernel, unsigned
from opverify.fast.numerics.predicates import SIZE
from opverify.fast.numerics.rational import exact_weights
from opverify.fast.numerics.threads import in_shares


class Places(NamedTuple):
    """Where each of some nodes that are not corners of the mesh lies: a simplex, and coordinates in it."""

    nodes: Integers
    corners: Indices
    weights: Floats
    """Barycentric coordinates. They are NaN outside the domain."""
    on_rim: Flags
    touching: Flags
    """Whether its value is exactly the envelope's."""

    def interpolate(self, values: Floats) -> Floats:
        """The piecewise affine interpolant of the values at each of the nodes."""
        around = values[self.corners]
        least = around.min(axis=1, where=self.weights > 0, initial=np.inf)
        # In halves, so that values of opposite signs cannot overflow.
        rise = np.einsum("ij,ij->i", self.weights, around / 2 - least[:, None] / 2)
        between: Floats = least + rise + rise
        return between


@inlined
def _is_on_rim(mesh: HullMesh, d: int, simplex: int, weights: Floats) -> Any:
    """Is the point with these weights on the rim? It is on a side for each weight that is zero."""
    slot = unsigned(NO_INDEX)
    for k in range(d + 1):
        if weights[k] != 0:
            continue
        if mesh.corners[mesh.across[simplex + k]] == GHOST:
            return True
        if slot != NO_INDEX and d == 3:
            third = corner(mesh, simplex, k)
            while True:
                slot, third = around_edge(mesh, slot, third)
                if third == GHOST or first_slot(slot) == simplex:
                    return third == GHOST
        slot = unsigned(simplex + k)
    return False


@kernel
def _locate(mesh: HullMesh, near: int, places: Places, start: int, stop: int) -> None:
    """Fill in the places from `start` up to `stop`. The weights are not yet divided by their sum."""
    d, simplex = mesh.lifted.shape[1] - 1, unsigned(near)
    for q in range(start, stop):
        node = unsigned(places.nodes[q])
        simplex, _ = walk(mesh, d, simplex, node, 0, NO_INDEX)
        outside = is_ghost(mesh, simplex)
        for k in range(d + 1):
            places.corners[q, k] = node if outside else corner(mesh, simplex, k)
            places.weights[q, k] = np.nan if outside else volume_with(mesh, d, unsigned(simplex + k), node, SIZE)
        places.on_rim[q] = outside or _is_on_rim(mesh, d, simplex, places.weights[q])
        places.touching[q] = not outside and height_sign(mesh, d, simplex, node) == 0


def locate(hull: Hull, wanted: Flags) -> Places:
    """Find the simplex that holds each wanted node."""
    nodes = np.flatnonzero(wanted)
    count, width = len(nodes), hull.nodes.dim + 1
    flags = np.empty((2, count), np.bool_)
    places = Places(nodes, np.empty((count, width), np.uint32), np.empty((count, width)), flags[0], flags[1])
    if count:
        in_shares(_locate, count, hull.mesh, int(hull.incident.min()), places)
        totals = np.einsum("ij->i", places.weights)
        with np.errstate(all="ignore"):
            np.divide(places.weights, totals[:, None], out=places.weights)
        for q in np.flatnonzero((totals < SMALLEST * 2.0**64) | (totals == np.inf)):
            places.weights[q] = exact_weights(hull.mesh.lifted[places.corners[q], :-1], hull.mesh.lifted[nodes[q], :-1])
    return places


def refuse_interior_on_hull(hull: Hull, places: Places) -> None:
    """Raise unless every interior node lies strictly inside the domain. The places must include the hidden ones."""
    exposed = hull.on_rim.copy()
    exposed[places.nodes] = places.on_rim
    exposed &= hull.nodes.interior
    if exposed.any():
        refuse(
            hull.nodes.restore(exposed),
            "interior {} must lie strictly inside the hull of the boundary nodes, not on it or outside;"
            " mark as boundary, move or remove",
        )
