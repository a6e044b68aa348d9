"""The induced mesh: a lower hull. Qhull's joggle breaks the ties, and the flat simplices that it leaves are dropped."""

import numpy as np
from scipy.spatial import ConvexHull

FLAT = 1e-13


def mesh(points, boundary, values):
    count, dim = points.shape
    x = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    z = (values - values.min()) / (np.ptp(values) or 1.0)
    # A point above all the others keeps the hull solid when the values are affine.
    lid = np.append(np.zeros(dim), 2.0)
    hull = ConvexHull(np.vstack([np.column_stack([x, z]), lid]), qhull_options="QJ")
    simplices = hull.simplices[(hull.equations[:, dim] < 0) & (hull.simplices < count).all(axis=1)]
    sizes = np.abs(np.linalg.det(x[simplices[:, 1:]] - x[simplices[:, :1]]))
    return simplices[sizes > FLAT * sizes.sum()]
