"""Whole cells as a `.vtu` file for ParaView: polygons in 2D, and polyhedra in 3D.

meshio regroups polyhedra by their number of vertices, which would lose the order of the cells.
"""

from __future__ import annotations

import base64
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from opverify.files import atomic

if TYPE_CHECKING:
    from opverify.fast import WholeCells

POLYGON, POLYHEDRON = 7, 42  # VTK's numbers
TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}


def write_cells(path: str | os.PathLike[str], cells: WholeCells, fields: Mapping[str, NDArray[Any]]) -> None:
    """Write the cells that have volume. Each field has an entry for every cell, with volume or not."""
    solid, dim = np.flatnonzero(np.diff(cells.facet_starts)), cells.vertices.shape[1]
    topology = _polygons(cells) if dim == 2 else _polyhedra(cells, solid)
    topology["types"] = np.full(len(solid), POLYGON if dim == 2 else POLYHEDRON, np.uint8)
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(cells.vertices)}" NumberOfCells="{len(solid)}">',
        f"<Points>{_array('Points', np.pad(cells.vertices, ((0, 0), (0, 3 - dim))))}</Points>",
        "<Cells>",
        *(_array(name, array) for name, array in topology.items()),
        '</Cells><CellData Scalars="volume">',
        *(_array(name, field[solid]) for name, field in fields.items()),
        "</CellData></Piece></UnstructuredGrid></VTKFile>",
    ]
    atomic.write_text(path, "\n".join(lines) + "\n")


def _polygons(cells: WholeCells) -> dict[str, NDArray[Any]]:
    polygons = [polygon for polygon in cells.polygons() if polygon]
    corners = np.array([corner for polygon in polygons for corner in polygon], dtype=np.int64)
    return {"connectivity": corners, "offsets": np.cumsum(list(map(len, polygons)), dtype=np.int64)}


def _polyhedra(cells: WholeCells, solid: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Each cell's vertices; and its faces, as their number and then each one's size and corners."""
    sizes, count = np.diff(cells.corner_starts), len(cells.vertices)
    owners, vertices = np.divmod(np.unique(np.repeat(cells.owners, sizes) * count + cells.corners), max(count, 1))
    with_sizes = np.insert(cells.corners, cells.corner_starts[:-1], sizes)
    starts = cells.corner_starts[cells.facet_starts] + cells.facet_starts  # of each cell, in `with_sizes`
    return {
        "connectivity": vertices,
        "offsets": np.searchsorted(owners, solid, side="right"),
        "faces": np.insert(with_sizes, starts[solid], np.diff(cells.facet_starts)[solid]),
        "faceoffsets": starts[solid + 1] + np.arange(1, len(solid) + 1),
    }


def _array(name: str, array: NDArray[Any]) -> str:
    if array.dtype.kind == "U":
        tag, kind, data = "Array", "String", b"".join(text.encode(errors="replace") + b"\0" for text in array.tolist())
    else:
        kind, layout = TYPES[array.dtype.kind]
        tag, data = "DataArray", array.astype(layout).tobytes()
    encoded = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    components = array.shape[1] if array.ndim == 2 else 1
    return f'<{tag} type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">{encoded}</{tag}>'
