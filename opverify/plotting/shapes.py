"""Exact bodies as the doubles and the polygons that a picture draws."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from opverify.errors import InvalidInput
from opverify.numerals import nearest_double
from opverify.problems.points import Array

LARGEST_DRAWN = 1e150
OFF_CENTRE = 0.5037  # where a solid is sliced, as a part of its height: chosen to miss a lattice's nodes


def doubles(rows: object) -> Array:
    """Exact numbers, in any nesting, as an array of the nearest doubles."""
    nearest = np.vectorize(nearest_double, otypes=[float])(np.array(rows, dtype=object))
    if (np.abs(nearest) > LARGEST_DRAWN).any():
        raise InvalidInput("the numbers are too large to draw; rescale the data")
    return np.asarray(nearest)


def slice_height(points: Array) -> float:
    """The last coordinate at which a solid with these points is sliced."""
    return float(np.interp(OFF_CENTRE, (0, 1), (points[:, -1].min(), points[:, -1].max())))


def outline(corners: Array, height: float = 0) -> Array:
    """The hull of the corners as a polygon, in 3D in the slice at this height. It is empty if it has no area."""
    if corners.shape[1] == 3:
        below, above = corners[corners[:, 2] <= height, None], corners[None, corners[:, 2] > height]
        share = (height - below[..., 2:]) / (above[..., 2:] - below[..., 2:])
        corners = (below + share * (above - below)).reshape(-1, 3)[:, :2]
    try:
        return np.asarray(corners[ConvexHull(corners - corners[:1]).vertices])
    except (QhullError, ValueError):
        return corners[:0]
