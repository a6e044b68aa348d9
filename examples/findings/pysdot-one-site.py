"""pysdot 0.2.16: transport to one site, for which any weight is right, gives NaN."""

import numpy as np
from pysdot import OptimalTransport
from pysdot.domain_types import ConvexPolyhedraAssembly

box = ConvexPolyhedraAssembly()
box.add_box([0, 0], [1, 1], cut_id=2**64 - 1)
solver = OptimalTransport(np.array([[0.3, 0.4]]), np.zeros(1), box, np.ones(1), linear_solver="Scipy")
solver.adjust_weights()
print("expected 0, got", solver.get_weights()[0])
