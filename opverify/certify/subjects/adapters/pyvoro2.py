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


def _diagram(points: Floats, weights: Floats, target: dict[str, Any], **options: bool) -> Any:
    bounds = tuple(zip(*target["box"], strict=True))
    package, cell = (planar, planar.RectangularCell) if len(bounds) == 2 else (pyvoro2, pyvoro2.OrthorhombicCell)
    domain = cell(bounds, tuple(target["periodic"])) if "periodic" in target else package.Box(bounds)
    return package.compute(points, domain=domain, mode="power", weights=weights, **options)


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return np.asarray(_diagram(points, weights, target).cell_measures)


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> Rows:
    if points.shape[1] == 2:
        # Without the shifts, an edge that a cell shares with its own copy is marked as a wall. Their validation
        # refuses lattices, where an edge without length may be listed from one side only.
        is_periodic = any(target.get("periodic", ()))
        diagram = _diagram(points, weights, target, return_edge_shifts=is_periodic, validate_edge_shifts=False)
        annotate, key, size = planar.annotate_edge_properties, "edges", "length"
    else:
        diagram = _diagram(points, weights, target)
        annotate, key, size = pyvoro2.annotate_face_properties, "faces", "area"
    annotate(diagram.cells, diagram.domain)
    return [(cell["id"], max(face["adjacent_cell"], -1), face[size]) for cell in diagram.cells for face in cell[key]]
