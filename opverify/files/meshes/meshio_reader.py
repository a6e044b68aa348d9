"""The child process that reads a mesh through meshio."""

import builtins
import contextlib
import io
import re
import sys
from pathlib import Path
from typing import IO, Any

import meshio
import numpy as np
from meshio.gmsh import _gmsh40, _gmsh41, common

from opverify.errors import InvalidInput
from opverify.files.foreign import serve
from opverify.files.meshes.losses import check_nothing_is_lost

MOST_READS_AT_END = 1000
# Gmsh's cells of order 3 to 5 that lack inner nodes, and its pyramids of those orders.
MORE_GMSH_TYPES = {
    "triangle": {20: 9, 22: 12, 24: 15},
    "quad": {39: 12, 40: 16, 41: 20},
    "tetra": {137: 16, 32: 22, 33: 28},
    "hexahedron": {99: 32, 100: 44, 101: 56},
    "wedge": {111: 24, 112: 33, 113: 42},
    "pyramid": {118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}
# Gmsh calls version 4.0 just 4, which meshio takes for 4.1. Its section of nodes begins with two counts, not four.
GMSH_40 = re.compile(rb"\$Nodes\s++\d++ \d++ *+\r?\n")
SKIPPED_CELLS = re.compile(r"Gmf((?:Tri|Quad|Tetra|Pyramid|Prism|Hexa)[a-z]*[PQ]\d|\w*Poly(?:gon|hedr)\w*)\s")


class _EndingFile(io.FileIO):
    """Several of meshio's readers look for a keyword for ever in a file that is cut short. This stops them."""

    reads_at_end = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self.reads_at_end += count == 0
        if self.reads_at_end > MOST_READS_AT_END:
            sys.exit("it is cut short")
        return count


def _open_with_an_end(path: Path) -> None:
    usual_open = builtins.open

    def ending_open(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> IO[Any]:
        if mode not in ("r", "rb") or not isinstance(file, str | Path) or Path(file) != path:
            return usual_open(file, mode, *arguments, **options)
        binary = io.BufferedReader(_EndingFile(file))
        return binary if mode == "rb" else io.TextIOWrapper(binary, encoding="utf-8-sig", errors="replace")

    setattr(builtins, "open", ending_open)  # noqa: B010


def _read_geometry_alone() -> None:
    """meshio refuses sound cells for their tags and fields, and kinds that are missing from one of its own tables."""
    usual_mesh = meshio.Mesh.__init__
    meshio.Mesh.__init__ = lambda mesh, points, cells, *_, **__: usual_mesh(mesh, points, cells)

    def any_block(block: Any, kind: str, data: Any, tags: Any = None) -> None:
        block.type, block.data = kind, np.asarray(data)

    meshio.CellBlock.__init__ = any_block
    for kind, sizes in MORE_GMSH_TYPES.items():
        common._gmsh_to_meshio_type |= {number: f"{kind}{size}" for number, size in sizes.items()}
        meshio._common.num_nodes_per_cell |= {f"{kind}{size}": size for size in sizes.values()}
    # What is said of entities fails to cover a partitioned mesh, and nothing here needs it.
    _gmsh41._read_entities = lambda file, *_: (common._fast_forward_to_end_block(file, "Entities"), None)


def _format(path: Path, data: bytes) -> str:
    """meshio's name for the format. Fluent's `.msh` is told from Gmsh's by its brackets."""
    name = path.name.lower()
    if name.endswith(".msh"):
        if b"$MeshFormat" not in data and not data.lstrip().startswith(b"("):
            sys.exit("it is not in the format that .msh stands for: Gmsh's from version 2, FreeFem's or Fluent's")
        return "gmsh" if b"$MeshFormat" in data else "ansys"
    for suffix, formats in meshio.extension_to_filetypes.items():
        if name.endswith(suffix) and formats != ["svg"]:
            return str(formats[0])
    sys.exit("its suffix names no format of meshes, such as .msh, .mesh, .node, .mat, .inp, .vtk, .vtu or .off")


def _read(source: Path | io.StringIO, file_format: str) -> Any:
    """meshio prints its reasons and exits. It tells of cells that it skips only in a warning."""
    said, warned = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(warned):
            mesh = meshio.read(source, file_format)
    except ImportError as error:
        sys.exit(f"this format needs the package {error.name}; install it, or save the mesh as .vtu or .msh")
    except (SystemExit, Exception) as error:
        if isinstance(error, SystemExit) and isinstance(error.code, str):
            raise
        given = said.getvalue() if isinstance(error, SystemExit) else repr(error)
        reason = " ".join(given.split()) or "no reason given"
        sys.exit(f"it is damaged, or uses a part of the {file_format} format that meshio lacks ({reason})")
    skipped = SKIPPED_CELLS.search(warned.getvalue())
    if skipped:
        sys.exit(f"it has {skipped[1]}, which meshio does not read; save the mesh as text, in a .mesh file")
    return mesh


def arrays(path: Path, data: bytes) -> dict[str, Any]:
    """The points, and each block of cells under its kind and position."""
    file_format = _format(path, data)
    try:
        check_nothing_is_lost(data, file_format)
    except InvalidInput as error:
        sys.exit(str(error))
    if file_format == "gmsh" and b"$EndElements" not in data:
        sys.exit("it is cut short, or has no cells: there is no $EndElements")
    _open_with_an_end(path)
    _read_geometry_alone()
    if GMSH_40.search(data):
        meshio.gmsh.main._readers["4"] = _gmsh40
    lacks_heading = file_format == "nastran" and b"BEGIN BULK" not in data  # bulk data may stand alone
    mesh = _read(io.StringIO("BEGIN BULK\n" + data.decode("latin1"), None) if lacks_heading else path, file_format)
    cells = {f"{block.type} {i}": block.data.astype("int64") for i, block in enumerate(mesh.cells)}
    # An .obj may give each node a colour after its coordinates.
    return {"points": np.atleast_2d(mesh.points.astype(float))[:, :3], **cells}


if __name__ == "__main__":
    serve(lambda: arrays(Path(sys.argv[1]), Path(sys.argv[1]).read_bytes()))
