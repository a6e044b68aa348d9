"""A code that takes f and g, and is not of the Oliker-Prussner method: centred differences on a grid in 2D.

For a convex u, det D²u = f says that Δu = sqrt(u_xx² + u_yy² + 2 u_xy² + 2f). This iterates on that equation.
"""

import numpy as np
from scipy.fft import dstn, idstn

greeting = {"name": "differences", "dims": [2], "needs": ["grid"], "scheme": "finite-difference", "max_nodes": 1100}


def pde(points, boundary, f, g, shape):
    h = points[1, 1] - points[0, 1]
    u = np.where(boundary, g(points), 0).reshape(shape)
    load = h**4 * f(points).reshape(shape)[1:-1, 1:-1]
    eigenvalues = np.add.outer(*(2 * np.cos(np.pi * np.arange(1, n - 1) / (n - 1)) - 2 for n in shape))
    for _ in range(50_000):
        xx, yy = np.diff(u, 2, axis=0)[:, 1:-1], np.diff(u, 2, axis=1)[1:-1]
        xy = (u[2:, 2:] - u[2:, :-2] - u[:-2, 2:] + u[:-2, :-2]) / 4
        residual = np.sqrt(xx**2 + yy**2 + 2 * xy**2 + 2 * load) - xx - yy
        change = idstn(dstn(residual, type=1) / eigenvalues, type=1)
        u[1:-1, 1:-1] += change
        if abs(change).max() < 1e-9:
            break
    return u.ravel()
