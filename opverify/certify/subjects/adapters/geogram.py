"""geogram's Python binding. It takes the target as simplices, and gives each cell as simplices.

In 3D those overlap, with both orientations: a cell's volume is their sum with signs.
"""

from importlib import metadata
from math import factorial
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from opverify.certify.subjects.adapters import Floats, installed, regions

with installed("pip install geogram"):
    import geogram

name = "geogram"
version = metadata.version(name)
greeting = {"targets": ["box", "polytope"]}


def _signed_volumes(simplices: Floats) -> Floats:
    return np.asarray(np.linalg.det(simplices[:, 1:] - simplices[:, :1]) / factorial(simplices.shape[2]))


def _mesh(corners: Floats) -> tuple[Floats, Any]:
    """A positively oriented simplex from an inner point to each piece of the surface.

    The point is generic: from the centre, the cuts would pass through the sites and vertices of every lattice.
    """
    shares = np.sqrt(np.arange(len(corners)) + np.pi) % 1 + 1 / 2
    facets = ConvexHull((corners - corners[0]) / np.ptp(corners, axis=0)).simplices
    vertices = np.vstack([corners, np.average(corners, axis=0, weights=shares)])
    simplices = np.column_stack([facets, np.full(len(facets), len(corners))])
    negative = _signed_volumes(vertices[simplices]) < 0
    simplices[negative, :2] = simplices[negative, 1::-1]
    return vertices, np.ascontiguousarray(simplices, np.uint32)


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    vertices, simplices = _mesh(regions.corners(target))
    cells = geogram.Voronoi(points, weights if weights.any() else None, vertices, simplices)
    return np.asarray(abs(np.bincount(cells.tseed, _signed_volumes(cells.q[cells.t]), len(points))), float)
