"""scipy's Voronoi diagram, clipped as people do it: sites are mirrored in each wall, and copied along each period."""

from typing import Any

import numpy as np
import scipy
from scipy.spatial import ConvexHull, Voronoi

from opverify.certify.subjects.adapters import Floats

name = "scipy's Voronoi, mirrored"
version = scipy.__version__
greeting = {"targets": ["box", "periodic"], "needs": ["unweighted"]}


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    (low, high), axes = np.array(target["box"]), np.eye(points.shape[1])
    periodic, tiled = np.array(target.get("periodic", [False] * len(axes))), points
    for period in (axes * (high - low))[periodic]:
        tiled = np.vstack([tiled, tiled - period, tiled + period])
    mirrored = [np.where(axis, 2 * wall - tiled, tiled) for axis in axes[~periodic] for wall in (low, high)]
    diagram = Voronoi(np.vstack([tiled, *mirrored]))
    cells = [diagram.regions[k] for k in diagram.point_region[: len(points)]]
    return np.array([np.inf if -1 in cell else ConvexHull(diagram.vertices[cell]).volume for cell in cells])
