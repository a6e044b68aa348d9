"""geogram 0.0.7: on a 2 by 2 lattice, parts of the square are in no cell."""

import geogram
import numpy as np

seeds = np.array([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
cells = geogram.Voronoi(seeds, None, *geogram.shape.quad())
triangles = cells.q[cells.t]
print("expected 1, got", abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1])).sum() / 2)
