"""scipy 1.17.1: 1e7 from the origin, a site with neighbours on all four sides gets an unbounded region."""

import numpy as np
from scipy.spatial import Voronoi

site, low = np.array([-9416965.75, 9416966]), np.array([-9416965.928238569, 9416965.928238569])
mirrored = [np.where(axis, 2 * wall - site, site) for axis in np.eye(2) for wall in (low, low + 0.5)]
diagram = Voronoi([site, *mirrored])
print("vertices at infinity: expected 0, got", diagram.regions[diagram.point_region[0]].count(-1))
