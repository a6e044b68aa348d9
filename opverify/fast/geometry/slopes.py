"""The gradient of the envelope on each simplex. These are the vertices of the cells."""

from typing import Any

import numpy as np

from opverify.fast.geometry.heights import store_slopes
from opverify.fast.geometry.hull import GROUP, Hull
from opverify.fast.geometry.simplices import ROW, HullMesh
from opverify.fast.numerics.jit import FloatTable, kernel
from opverify.fast.numerics.threads import in_shares


def _slope_finder(d: int) -> Any:
    def find_slopes(mesh: HullMesh, found: FloatTable, start: int, stop: int) -> None:
        for group in range(start, stop):
            store_slopes(mesh, d, group, found)

    return kernel(find_slopes, d)


_FIND_SLOPES = {d: _slope_finder(d) for d in (2, 3)}


def slopes(hull: Hull) -> FloatTable:
    """A row for each simplex, in the hull's units. It is not finite if it is not solid, or where doubles fall short."""
    found = np.empty((len(hull.mesh.corners) // ROW, hull.nodes.dim))
    in_shares(_FIND_SLOPES[hull.nodes.dim], len(found) // GROUP, hull.mesh, found)
    return found
