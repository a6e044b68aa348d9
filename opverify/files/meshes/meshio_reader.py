"""The child process that reads a mesh through meshio."""

import builtins
import io
import sys
from pathlib import Path
from typing import IO, Any

import meshio

from opverify.files.foreign import serve

PATIENCE = 1000


class _EndingFile(io.FileIO):
    """Several of meshio's readers look for a keyword for ever in a file that is cut short. This stops them."""

    reads_at_end = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self.reads_at_end += count == 0
        if self.reads_at_end > PATIENCE:
            sys.exit("it is cut short")
        return count


def arrays(path: Path) -> dict[str, Any]:
    """The points, and each block of cells under its kind and position."""
    usual_open = builtins.open

    def ending_open(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> IO[Any]:
        if mode not in ("r", "rb") or str(file) != str(path):
            return usual_open(file, mode, *arguments, **options)
        binary = io.BufferedReader(_EndingFile(file))
        return binary if mode == "rb" else io.TextIOWrapper(binary, encoding="utf-8-sig", errors="replace")

    setattr(builtins, "open", ending_open)  # noqa: B010
    try:
        mesh = meshio.read(path)
    except SystemExit as stop:
        sys.exit(stop.code if isinstance(stop.code, str) else f"it is not in the format that {path.suffix} stands for")
    except ImportError as error:
        sys.exit(f"this format needs the package {error.name}; install it, or save the mesh as .vtu or .msh")
    except meshio.ReadError:
        sys.exit("its suffix names no format that meshio knows, such as .msh, .mesh, .vtk, .vtu or .off")
    if any(block.type.startswith("polyhedron") for block in mesh.cells):
        sys.exit("it has general polyhedra; use tetrahedra, hexahedra, wedges or pyramids")
    cells = {f"{block.type} {i}": block.data.astype("int64") for i, block in enumerate(mesh.cells)}
    return {"points": mesh.points.astype(float), **cells}


if __name__ == "__main__":
    serve(lambda: arrays(Path(sys.argv[1])))
