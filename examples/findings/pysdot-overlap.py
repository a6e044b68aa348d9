"""pysdot 0.2.16: with a site in the middle of a cube and four on its diagonals, the cells overlap."""

import numpy as np
from pysdot import PowerDiagram
from pysdot.domain_types import ConvexPolyhedraAssembly

box = ConvexPolyhedraAssembly()
box.add_box([-2] * 3, [2] * 3, cut_id=2**64 - 1)
sites = np.array([[-1.0, -1, -1], [1, 1, 1], [-1, 1, -1], [1, -1, 1], [0, 0, 0]])
volumes = PowerDiagram(sites, np.zeros(5), box).integrals()
print("the second cell: expected 12.0625, got", volumes[1])
print("all cells: expected 64, got", volumes.sum())
