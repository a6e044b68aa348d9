"""pyvoro2's power mode, in a box with or without periods.

Its docs rule out sites within 1e-5 of each other, and disclaim very large weights: of the needs, only `ordinary` leaves
those out. Its skew cells are for 3D alone.
"""

from importlib import metadata
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, installed

with installed("pip install pyvoro2"):
    import pyvoro2
    from pyvoro2 import planar

name = "pyvoro2"
version = metadata.version(name)
greeting = {"targets": ["box", "periodic"], "needs": ["ordinary"]}


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    bounds = tuple(zip(*target["box"], strict=True))
    package, cell = (planar, planar.RectangularCell) if len(bounds) == 2 else (pyvoro2, pyvoro2.OrthorhombicCell)
    domain = cell(bounds, tuple(target["periodic"])) if "periodic" in target else package.Box(bounds)
    return np.asarray(package.compute(points, domain=domain, mode="power", weights=weights).cell_measures)
