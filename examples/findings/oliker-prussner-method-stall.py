"""oliker-prussner-method 1.0.1: a node's step is NaN, and its start is returned with no error."""

import numpy as np
from oliker_prussner_method import core, initialisation


def last_value(points, values, masses):
    """The boundary nodes come first: one for each value."""
    points, boundary = np.array(points, float), np.arange(len(points)) < len(values)
    values, masses = np.append(values, np.zeros(len(masses))), np.append(np.zeros(len(values)), masses)
    triangles, start = initialisation.create_init_triangulation(points, boundary, values)
    return core.oliker_prussner_sceme(points, boundary, triangles, start, masses, "", 50)[0][-1]


first = last_value([[-11, 1], [11, -13], [13, 0], [0, 16], [-11, 14], [8, 4], [0, 0]], [0] * 5, [1, 0])
# It needs no mass of 0.
second = last_value([[1, 1], [-1, -0.5], [-1, -1], [0, -1], [0, 0]], [0, -1, 0, 0], [1])
print("\nexpected -1.374, got", first)
print("expected -0.8, got", second)
