"""pyvoro2's power mode, in a box with or without periods.

Its docs rule out sites within 1e-5 of each other, and disclaim very large weights: of the needs, only `ordinary` leaves
those out. Its skew cells are for 3D alone.
"""

from importlib import metadata
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, Rows, installed

with installed("pip install pyvoro2"):
    import pyvoro2
    from pyvoro2 import planar

name = "pyvoro2"
version = metadata.version(name)
greeting = {"targets": ["box", "periodic"], "needs": ["ordinary"]}


def _diagram(points: Floats, weights: Floats, target: dict[str, Any]) -> Any:
    bounds = tuple(zip(*target["box"], strict=True))
    package, cell = (planar, planar.RectangularCell) if len(bounds) == 2 else (pyvoro2, pyvoro2.OrthorhombicCell)
    domain = cell(bounds, tuple(target["periodic"])) if "periodic" in target else package.Box(bounds)
    return package.compute(points, domain=domain, mode="power", weights=weights)


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return np.asarray(_diagram(points, weights, target).cell_measures)


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> Rows:
    """The walls along axis k are numbered −2k − 1 and −2k − 2. In 2D, so is a cell's own copy under a period."""
    diagram, periodic = _diagram(points, weights, target), target.get("periodic", [False] * 3)
    if points.shape[1] == 2:
        annotate, key, size = planar.annotate_edge_properties, "edges", "length"
    else:
        annotate, key, size = pyvoro2.annotate_face_properties, "faces", "area"
    annotate(diagram.cells, diagram.domain)
    rows = [(cell["id"], face["adjacent_cell"], face[size]) for cell in diagram.cells for face in cell[key]]
    return [(i, j if j >= 0 else i if periodic[(-1 - j) // 2] else -1, area) for i, j, area in rows]
