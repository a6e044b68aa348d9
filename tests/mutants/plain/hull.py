"""The lower hull of lifted points, by Qhull."""

import numpy as np
from scipy.spatial import ConvexHull

VERTICAL = 1e-12


def lower_hull(points, values):
    """Its simplices, and the slope of each."""
    centre, width = points.mean(axis=0), np.ptp(points, axis=0)
    x = (points - centre) / width
    tilt = np.linalg.lstsq(x, values - values.mean())[0]
    z = values - values.mean() - x @ tilt
    height = max(np.ptp(z), 1e-6 * np.abs(values).max()) or 1.0
    # A point above all the others keeps the hull solid when the values are affine.
    lid = np.append(x.mean(axis=0), 2.0)
    hull = ConvexHull(np.vstack([np.column_stack([x, z / height]), lid]), qhull_options="Qt Q12")
    lower = hull.equations[:, -2] < -VERTICAL
    normals = hull.equations[lower]
    slopes = -normals[:, :-2] / normals[:, [-2]]
    return hull.simplices[lower], (height * slopes + tilt) / width
