"""oliker-prussner-method 1.0.1: its first triangles overlap, and it returns its start with no error."""

import numpy as np
from oliker_prussner_method import core, initialisation

points = np.array([[-2.0, 0.0], [-1.0, -2.0], [1.0, -2.0], [2.0, 0.0], [1.0, 2.0], [-1.0, 2.0], [-1.0, -1.0]])
boundary = np.array([True, True, True, True, True, True, False])
values = np.array([12.0, 7.0, 7.0, 12.0, 7.0, 7.0, 0.0])
masses = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0])
triangles, start = initialisation.create_init_triangulation(points, boundary, values)
found = core.oliker_prussner_sceme(points, boundary, triangles, start, masses, "", 50)[0]
print("expected 6.6005, got", found[-1])
