"""pyvoro2's power mode, in a box with or without periods.

Its docs ask for sites inside and for data rescaled to usual units. They rule out sites within 1e-5 of each other, and
disclaim very large weights: of the needs, only `ordinary` leaves those out. Its skew cells are for 3D alone.
"""

from importlib import metadata
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, installed, regions

with installed("pip install pyvoro2"):
    import pyvoro2
    from pyvoro2 import planar

name = "pyvoro2"
version = metadata.version(name)
greeting = {"targets": ["box", "periodic"], "needs": ["ordinary", "inside"]}


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    x, w, target, unit = regions.at_unit_size(points, weights, target)
    dim, bounds = x.shape[1], tuple(map(tuple, target["box"].T.tolist()))
    room, cell = (planar, planar.RectangularCell) if dim == 2 else (pyvoro2, pyvoro2.OrthorhombicCell)
    domain = cell(bounds, tuple(target["periodic"])) if "periodic" in target else room.Box(bounds)
    return np.asarray(room.compute(x, domain=domain, mode="power", weights=w).cell_measures * unit**dim)
