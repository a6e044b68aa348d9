"""geogram 0.0.7: with five seeds on a half-integer lattice, part of a polytope is in no cell.

The simplices of a cell overlap, with both orientations, so its volume is their sum with signs.
"""

import geogram
import numpy as np
from scipy.spatial import Delaunay


def volumes(simplices):
    return np.linalg.det(simplices[:, 1:] - simplices[:, :1]) / 6


seeds = np.array([[0, 0, 0], [0, -1, 0.5], [0, 0, 1], [-0.5, 0, 1], [1, -0.5, 0]])
x = [-86 / 21, -3.5, -8 / 3, -62 / 29, -2, -2, -2 / 3, -2 / 3, 0, 2 / 3, 1, 2, 2, 8 / 3, 6]
y = [26 / 21, 1, 8 / 3, -106 / 29, -34 / 9, -2, -2 / 9, 2 / 3, 4, 10 / 3, 1, -10 / 3, -2, 4 / 3, -2]
z = [-46 / 21, -3.5, 2 / 3, 50 / 29, 14 / 9, -2, 14 / 3, 14 / 3, 2, 10 / 3, -8, 2 / 3, 2, -26 / 3, -2]
corners = np.column_stack([x, y, z])
mesh = Delaunay(corners).simplices.astype(np.uint32)
negative = volumes(corners[mesh]) < 0
mesh[negative, :2] = mesh[negative, 1::-1]
cells = geogram.Voronoi(seeds, None, corners, mesh)
found = np.bincount(cells.tseed, volumes(cells.q[cells.t]))
print("the second cell: expected 27.5639, got", found[1])
print(f"all cells: expected {volumes(corners[mesh]).sum():.4f}, got {found.sum():.4f}")
