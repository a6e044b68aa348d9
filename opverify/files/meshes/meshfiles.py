"""Meshes in, each through the reader for its format, and solutions out to ParaView."""

import contextlib
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files import atomic, libraries
from opverify.files.decoding import read_bytes
from opverify.files.foreign import convert
from opverify.files.meshes import abaqus, freefem, matlab, medit, off, triangle, vtk_legacy, vtk_xml
from opverify.files.meshes.cells import MeshFile
from opverify.limits import check_node_count

VTK_SUFFIXES = (".vtk", ".vtu")
READERS = {".mat": matlab.read, ".mesh": medit.read, ".off": off.read, ".vtk": vtk_legacy.read, ".vtu": vtk_xml.read}
READERS_OF_SEVERAL_FILES = {".node": triangle.read, ".ele": triangle.read, ".inp": abaqus.read}


def read_mesh_file(path: str | os.PathLike[str]) -> MeshFile:
    """The points and every cell of a file, or an error that says why they cannot all be read."""
    data = read_bytes(path)
    try:
        if not data or data.isspace():
            raise InvalidInput("the file is empty")
        mesh = _read(Path(path), data)
        if mesh.points.ndim != 2 or mesh.points.shape[1] not in (2, 3):
            raise InvalidInput("it has no points in 2D or 3D")
    except InvalidInput as error:
        raise InvalidInput(f"{path}: not a readable mesh: {error}") from None
    check_node_count(len(mesh.points), str(path))
    return mesh


def _read(path: Path, data: bytes) -> MeshFile:
    suffix = path.suffix.lower()
    if suffix in READERS:
        return READERS[suffix](data)
    if suffix in READERS_OF_SEVERAL_FILES:
        return READERS_OF_SEVERAL_FILES[suffix](path, data)
    if suffix == ".msh" and freefem.START.match(data):
        return freefem.read(data)
    arrays = convert("opverify.files.meshes.meshio_reader", len(data), arguments=(os.fspath(path),))
    return MeshFile(arrays.pop("points"), [(key.split()[0], cells) for key, cells in arrays.items()])


def write_vtk(
    path: str | os.PathLike[str],
    points: NDArray[np.float64],
    simplices: NDArray[np.int64],
    fields: Mapping[str, NDArray[Any]],
) -> None:
    """Write fields on the nodes of a mesh, as `.vtk` or `.vtu`."""
    meshio = libraries.meshio()
    dim = points.shape[1]
    mesh = meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - dim))),
        [("triangle" if dim == 2 else "tetra", simplices)],
        point_data={name: field.astype(np.float64) for name, field in fields.items()},
    )
    with atomic.replacing(path) as scratch, contextlib.redirect_stderr(io.StringIO()):
        # Version 4.2 of the legacy format, which every ParaView reads.
        meshio.write(scratch, mesh, file_format="vtu" if Path(path).suffix.lower() == ".vtu" else "vtk42")
