"""det D²u = f on a grid: each mass is f's integral over the box around its node, by Gauss's rule."""

from itertools import product

import numpy as np

from mutants.plain.solve import solve

NODES_IN_A_BLOCK = 100


def pde(points, boundary, f, g, shape):
    count, dim = points.shape
    h = (points[-1, 0] - points[0, 0]) / (shape[0] - 1)
    abscissas, weights = np.array([-1, 0, 1]) * np.sqrt(3 / 5), np.array([5, 8, 5]) / 18
    values, masses = np.zeros(count), np.zeros(count)
    values[boundary] = g(points[boundary])
    interior = np.flatnonzero(~boundary)
    for start in range(0, len(interior), NODES_IN_A_BLOCK):
        block = interior[start : start + NODES_IN_A_BLOCK]
        for choice in map(list, product(range(len(weights)), repeat=dim)):
            masses[block] += weights[choice].prod() * f(points[block] + h / 2 * abscissas[choice])
    return solve(points, boundary, values, h**dim * np.maximum(masses, 0))
