"""The Dirichlet problem: Newton's method at the nodes with mass, and the envelope at those without."""

import numpy as np

from mutants.plain.envelope import highest_plane
from mutants.plain.faces import cells_and_faces
from mutants.plain.newton import laplacian, newton


def solve(points, boundary, values, masses):
    u, heavy = values.copy(), ~boundary & (masses > 0)
    if heavy.any():
        u[heavy] = with_mass(points[heavy], masses[heavy], points[boundary], values[boundary])
    known = boundary | heavy
    if not known.all():
        u[~known] = highest_plane(points[known], u[known], points[~known])
    return u


def with_mass(inner, masses, outer, g):
    count, dim = inner.shape
    points = np.vstack([inner, outer])

    def evaluate(u):
        sizes, i, j, rates = cells_and_faces(points, np.concatenate([u, g]), count)
        return sizes, laplacian(i, j, rates, count)

    # The envelope of the boundary values, less a dome, leaves no cell empty.
    squares = ((points - points.mean(axis=0)) ** 2).sum(axis=1)
    depth = (masses.sum() * np.ptp(points, axis=0).prod()) ** (1 / dim) / 4
    start = highest_plane(outer, g, inner) - depth * (1 - squares[:count] / squares.max())
    return newton(start, masses, evaluate, depth)
