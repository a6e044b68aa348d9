"""pysdot 0.2.16: on an exact lattice in 3D, an inner cell is half as large again as it should be."""

import numpy as np
from pysdot import PowerDiagram
from pysdot.domain_types import ConvexPolyhedraAssembly

box = ConvexPolyhedraAssembly()
box.add_box([-3] * 3, [3] * 3, cut_id=2**64 - 1)
sites = 0.1 * np.indices((4, 3, 3)).reshape(3, -1).T
volumes = PowerDiagram(sites, np.zeros(36), box).integrals().reshape(4, 3, 3)
print("expected 0.001, got", volumes[1:3, 1, 1].max())
