"""scipy 1.17.1: in a box two million times as tall as wide, a site's region reaches past its own mirror images."""

import numpy as np
from scipy.spatial import ConvexHull, Voronoi

sites = np.array(
    [
        [5.564652383327484e-08, 0.22314627398736775],
        [4.3283216655254364e-07, 0.8943332077469677],
        [9.080395102500916e-09, 0.19531434075906873],
        [2.7939677238464355e-08, 0.6199335956480354],
        [3.150198608636856e-07, 0.19672140129841864],
    ]
)
walls = np.array([[0, 0], [2**-21, 1]])
mirrored = [np.where(axis, 2 * wall - sites, sites) for axis in np.eye(2) for wall in walls]
diagram = Voronoi(np.vstack([sites, *mirrored]))
region = diagram.regions[diagram.point_region[2]]
assert -1 not in region
print("expected 9.347e-08, got", ConvexHull(diagram.vertices[region]).volume)
