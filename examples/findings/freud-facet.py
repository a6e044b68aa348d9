"""freud 3.4.0: two cells share a small facet, and the neighbour list has no bond between them."""

import freud
import numpy as np

periods = np.array([[1.0, 0.0, 0.0], [0.0, 1.4142135, 0.0], [0.0, -0.70710677, 0.70710677]])
points = [
    [-0.109375, 0.32040775, -0.011048543],
    [-0.125, 0.51928157, -0.011048543],
    [-0.0625, 0.6076699, 0.011048543],
    [0.140625, 0.23201941, 0.011048543],
    [-0.125, 0.53033006, -0.17677669],
    [-0.09375, 0.47508737, -0.077339806],
    [0.046875, 0.2541165, 0.20992233],
]
voronoi = freud.locality.Voronoi().compute((freud.box.Box.from_matrix(periods.T), points))
bonds = voronoi.nlist
is_between = (bonds.query_point_indices == 5) & (bonds.point_indices == 6)
print("the area between cells 5 and 6: expected 7.965e-06, got", bonds.weights[is_between].sum())
first, second = voronoi.polytopes[5:7]
print("corners that its own polytopes share:", (abs(first[:, None] - second).max(axis=2) < 1e-6).sum())
