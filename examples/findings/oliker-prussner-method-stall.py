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

# The smallest input on which it is wrong.
x, flags = np.array([[1, 1], [-1, -0.5], [-1, -1], [0, -1], [0, 0]]), np.arange(5) < 4
mesh, first = initialisation.create_init_triangulation(x, flags, np.array([0.0, -1, 0, 0, 0]))
small = core.oliker_prussner_sceme(x, flags, mesh, first, np.array([0.0, 0, 0, 0, 1]), "", 50)[0]
print("expected -0.8, got", small[-1])
