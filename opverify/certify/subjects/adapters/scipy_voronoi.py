"""scipy's Voronoi diagram, clipped as people do it: sites are mirrored in each wall, and copied along each period."""

from typing import Any

import numpy as np
import scipy
from scipy.spatial import ConvexHull, Voronoi

from opverify.certify.subjects.adapters import Floats, Rows

name = "scipy's Voronoi, mirrored"
version = scipy.__version__
greeting = {"targets": ["box", "periodic"], "needs": ["unweighted"]}


def _diagram(points: Floats, target: dict[str, Any]) -> tuple[Any, list[int]]:
    """The diagram of the sites and their copies, and for each of those its site, or -1 for a mirror image."""
    (low, high), axes = np.array(target["box"]), np.eye(points.shape[1])
    periodic, tiled = np.array(target.get("periodic", [False] * len(axes))), points
    for period in (axes * (high - low))[periodic]:
        tiled = np.vstack([tiled, tiled - period, tiled + period])
    mirrored = [np.where(axis, 2 * wall - tiled, tiled) for axis in axes[~periodic] for wall in (low, high)]
    owners = [k % len(points) for k in range(len(tiled))] + [-1] * (len(mirrored) * len(tiled))
    return Voronoi(np.vstack([tiled, *mirrored])), owners


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    diagram, _ = _diagram(points, target)
    cells = [diagram.regions[k] for k in diagram.point_region[: len(points)]]
    return np.array([np.inf if -1 in cell else ConvexHull(diagram.vertices[cell]).volume for cell in cells])


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> Rows:
    """Its ridges. It gives their vertices, and the areas are computed here."""
    diagram, owners = _diagram(points, target)
    rows = Rows()
    for ends, ridge in zip(diagram.ridge_points.tolist(), diagram.ridge_vertices, strict=True):
        if min(ends) < len(points):
            area = np.inf if -1 in ridge else _area(diagram.vertices[ridge], np.subtract(*diagram.points[ends]))
            rows += [(i, owners[j], area) for i, j in (ends, ends[::-1]) if i < len(points)]
    return rows


def _area(corners: Floats, normal: Floats) -> float:
    """Of an edge, or of a convex polygon whose corners come in any order."""
    steps = corners - corners.mean(axis=0)
    if len(normal) == 2:
        return float(2 * np.linalg.norm(steps[0]))
    x, y = np.linalg.svd(normal[None])[2][1:] @ steps.T
    order = np.argsort(np.arctan2(y, x))
    return float(abs(x[order] @ np.roll(y[order], -1) - y[order] @ np.roll(x[order], -1)) / 2)
