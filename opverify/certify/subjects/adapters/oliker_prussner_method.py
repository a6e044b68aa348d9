"""The package of this name on PyPI, called as its own example calls it.

Its docs ask for 2D, for boundary nodes that come first, and for the boundary values of a function on a convex domain.
It stops when every measure is within 1e-6 of its mass.
"""

import contextlib
import io
from importlib import metadata

import numpy as np

from opverify.certify.subjects.adapters import Flags, Floats, installed

# It asks for Python 3.12, and runs on 3.11.
with installed("pip install --ignore-requires-python oliker-prussner-method"):
    from oliker_prussner_method import core, initialisation

name = "oliker-prussner-method"
version = metadata.version(name)
greeting = {"dims": [2], "needs": ["hull-boundary", "convex"], "solve_tolerance": 1e-4}
SWEEPS = 5000  # as in its example


def solve(points: Floats, boundary: Flags, values: Floats, masses: Floats) -> Floats:
    order = np.argsort(~boundary, kind="stable")
    x, flags = points[order], boundary[order]
    with contextlib.redirect_stdout(io.StringIO()):
        triangles, start = initialisation.create_init_triangulation(x, flags, values[order])
        found, _, _ = core.oliker_prussner_sceme(x, flags, triangles, start, masses[order], "", SWEEPS)
    return np.asarray(found[np.argsort(order)])


# It compiles on its first call. That belongs to the greeting, where no request's clock is running.
solve(np.array([[1.0, 0], [0, 1], [-1, -1], [0, 0]]), np.arange(4) < 3, np.zeros(4), np.array([0, 0, 0, 1.0]))
