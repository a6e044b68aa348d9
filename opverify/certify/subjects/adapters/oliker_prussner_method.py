"""The package of this name on PyPI, called as its own example calls it.

It works in 2D, wants the boundary nodes first, and starts from the lower hull of the boundary values: so those must be
convex, and on the hull. It stops once every measure is within 1e-6 of its mass, which we read as a solve tolerance.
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
# Its example allows so many sweeps. They go in rounds, since after a round that changes nothing no later one can.
SWEEPS, ROUND = 5000, 10


def solve(points: Floats, boundary: Flags, values: Floats, masses: Floats) -> Floats:
    order = np.argsort(~boundary, kind="stable")
    x, flags = points[order], boundary[order]
    with contextlib.redirect_stdout(io.StringIO()):
        triangles, found = initialisation.create_init_triangulation(x, flags, values[order])
        for _ in range(SWEEPS // ROUND):
            start = found
            found, triangles, _ = core.oliker_prussner_sceme(x, flags, triangles, start, masses[order], "", ROUND)
            if np.array_equal(found, start):
                break
    return np.asarray(found[np.argsort(order)])


# It compiles on its first call. That belongs to the greeting, where no request's clock is running.
solve(np.array([[1.0, 0], [0, 1], [-1, -1], [0, 0]]), np.arange(4) < 3, np.zeros(4), np.array([0, 0, 0, 1.0]))
