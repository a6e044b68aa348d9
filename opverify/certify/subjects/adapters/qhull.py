"""scipy's Qhull on the lifted nodes, as users write it: default options, and no epsilon on its answers."""

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from opverify.certify.subjects.adapters import Flags, Floats

name = "Qhull through scipy"
version = scipy.__version__
FLAT = 1e-14


def _lower_facets(points: Floats, values: Floats) -> tuple[NDArray[np.intc], Floats, Floats]:
    """The corners, slope and intercept of each facet that faces down."""
    hull = ConvexHull(np.column_stack([points, values]))
    lower = hull.equations[:, -2] < 0
    planes = -hull.equations[lower] / hull.equations[lower, -2:-1]
    return hull.simplices[lower], planes[:, :-2], planes[:, -1]


def _volume(vertices: Floats) -> float:
    """Qhull refuses a flat set of points. The cell is centred and stretched to a box, so that only flat ones are."""
    if len(vertices) <= vertices.shape[1]:
        return 0.0
    extent = np.ptp(vertices, axis=0)
    if not extent.all():
        return 0.0
    try:
        return float(ConvexHull((vertices - vertices[0]) / extent).volume * extent.prod())
    except QhullError:
        return 0.0


def measures(points: Floats, boundary: Flags, values: Floats) -> Floats:
    corners, slopes, _ = _lower_facets(points, values)
    around: list[list[int]] = [[] for _ in points]
    for facet, simplex in enumerate(corners):
        for i in simplex:
            around[i].append(facet)
    return np.array([0.0 if flag else _volume(slopes[facets]) for flag, facets in zip(boundary, around, strict=True)])


def envelope(points: Floats, boundary: Flags, values: Floats) -> Floats:
    corners, slopes, intercepts = _lower_facets(points, values)
    result = values.copy()
    # A facet over a slanted side is vertical up to rounding. Its plane is noise, which is no fault of Qhull's.
    widths = np.linalg.svd(points[corners[:, 1:]] - points[corners[:, :1]], compute_uv=False)
    is_solid = widths[:, -1] > FLAT * abs(points).max()
    corners, slopes, intercepts = corners[is_solid], slopes[is_solid], intercepts[is_solid]
    for i in np.setdiff1d(np.arange(len(points)), corners):
        result[i] = (slopes @ points[i] + intercepts).max()
    return result
