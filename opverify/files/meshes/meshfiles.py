"""Meshes in, and solutions out to ParaView, through meshio."""

import contextlib
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files import atomic
from opverify.files.decoding import read_bytes
from opverify.files.foreign import convert
from opverify.limits import check_node_count

VTK_SUFFIXES = (".vtk", ".vtu")


@dataclass(frozen=True)
class MeshFile:
    points: NDArray[Any]
    cells: list[tuple[str, NDArray[np.int64]]]
    """Blocks of cells, each with meshio's name for their kind."""


def read_mesh_file(path: str | os.PathLike[str]) -> MeshFile:
    """The points and cells of a file in any format that meshio reads."""
    size = len(read_bytes(path))
    trouble = f"{path}: not a readable mesh"
    archive = convert("opverify.files.meshes.meshio_reader", size, trouble, arguments=(os.fspath(path),))
    try:
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            mesh = MeshFile(arrays["points"], [(key.split()[0], arrays[key]) for key in arrays if key != "points"])
    except ValueError:
        raise InvalidInput(f"{trouble}: its arrays are ragged") from None
    if mesh.points.ndim != 2 or mesh.points.shape[1] not in (2, 3):
        raise InvalidInput(f"{trouble}: it has no points in 2D or 3D")
    check_node_count(len(mesh.points), str(path))
    return mesh


def write_vtk(
    path: str | os.PathLike[str],
    points: NDArray[np.float64],
    simplices: NDArray[np.int64],
    fields: Mapping[str, NDArray[Any]],
) -> None:
    """Write fields on the nodes of a mesh, as `.vtk` or `.vtu`."""
    import meshio

    dim = points.shape[1]
    mesh = meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - dim))),
        [("triangle" if dim == 2 else "tetra", simplices)],
        point_data={name: field.astype(np.float64) for name, field in fields.items()},
    )
    with atomic.replacing(path) as scratch, contextlib.redirect_stderr(io.StringIO()):
        # Version 4.2 of the legacy format, which every ParaView reads.
        meshio.write(scratch, mesh, file_format="vtu" if Path(path).suffix.lower() == ".vtu" else "vtk42")
