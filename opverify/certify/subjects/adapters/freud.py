"""freud's Voronoi cells, with a period along every axis.

It keeps boxes and points in single precision, which we read as a tolerance of 1e-6: some 16 of its roundoffs.
Its box is triangular and centred on the origin, so the sites are turned and wrapped into that, in doubles.
"""

from importlib import metadata
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, Rows, installed, regions

with installed("pip install freud-analysis"):
    import freud

name = "freud"
version = metadata.version("freud-analysis")
greeting = {"targets": ["skew"], "needs": ["unweighted"], "tolerance": 1e-6}


def _diagram(points: Floats, target: dict[str, Any]) -> Any:
    x, basis, _ = regions.triangular(points, np.array(target["basis"]))
    x -= np.floor(np.linalg.solve(basis.T, x.T).T + 1 / 2) @ basis
    more = 3 - len(basis)
    box = freud.box.Box.from_matrix(np.pad(basis.T, (0, more)), dimensions=len(basis))
    voronoi = freud.locality.Voronoi()
    voronoi.compute((box, np.pad(x, ((0, 0), (0, more)))))
    return voronoi


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return np.asarray(_diagram(points, target).volumes, float)


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> Rows:
    """Its neighbour list has each facet's area as the bond's weight."""
    bonds = _diagram(points, target).nlist
    return list(zip(bonds.query_point_indices, bonds.point_indices, bonds.weights.tolist(), strict=True))
