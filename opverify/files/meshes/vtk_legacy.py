"""VTK's `.vtk`, as text or big-endian binary: an unstructured grid, polygons and strips, or a structured grid."""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.meshes import vtk_cells
from opverify.files.meshes.cells import Block, Indices, MeshFile, as_integers
from opverify.limits import check_node_count

HEADER = re.compile(rb"# vtk DataFile[^\n]*+\n[^\n]*+\n\s*+(ASCII|BINARY)\s++DATASET\s++(\w++)", re.I)
# Each type's bytes. An index is written in four, however long it is in memory.
TYPES = {"float": "f4", "double": "f8", "char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
TYPES |= {f"unsigned_{name}": TYPES[name].replace("i", "u") for name in ("char", "short", "int", "long")}
TYPES |= {f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
FLAT_CELLS = {"POLYGONS": vtk_cells.POLYGON, "TRIANGLE_STRIPS": vtk_cells.STRIP}


def read(data: bytes) -> MeshFile:
    """Sections are looked up by keyword, so the fields on the points and cells may be of any kind."""
    header = HEADER.search(data, 0, 2**12)
    if not header:
        raise InvalidInput(
            "it is not in the format that .vtk stands for: it does not begin as a DataFile with a DATASET"
        )
    file = _Sections(data, header.end(), is_text=header[1].upper() == b"ASCII")
    dataset = header[2].decode().upper()
    try:
        if dataset == "UNSTRUCTURED_GRID":
            (count,), start = file.heading("CELL_TYPES", 1)
            types = as_integers(file.numbers(start, int(count), "int"))
            return MeshFile(file.points(), list(vtk_cells.blocks(types, *file.cells("CELLS"))))
        return MeshFile(file.points(), list(_flat_cells(file))) if dataset == "POLYDATA" else _grid(file, dataset)
    except InvalidInput:
        raise
    except ValueError as error:
        raise InvalidInput(f"it is damaged ({error})") from None


class _Sections:
    def __init__(self, data: bytes, start: int, *, is_text: bool) -> None:
        self.data, self.start, self.is_text = data, start, is_text

    def find(self, keyword: str, words: int, start: int = 0) -> re.Match[bytes] | None:
        """In a binary file, a keyword may follow the last number directly."""
        before = r"(?<=\s)" if self.is_text else r"(?<![A-Z]_)"
        pattern = rf"{before}(?:{keyword}|{keyword.lower()})((?:[ \t]++[-+.\w]++){{{words}}})[ \t\r]*+\n?"
        return re.compile(pattern.encode()).search(self.data, start or self.start)

    def heading(self, keyword: str, words: int, start: int = 0) -> tuple[list[str], int]:
        """The words after a keyword, and where its numbers begin."""
        match = self.find(keyword, words, start)
        if not match:
            raise InvalidInput(f"it has no {keyword}; is it cut short?")
        return match[1].decode().lower().split(), match.end()

    def numbers(self, start: int, count: int, kind: str) -> NDArray[Any]:
        if kind not in TYPES:
            raise InvalidInput(f"its points or cells are of the type {kind}, which is no number")
        if not 0 <= count <= len(self.data):
            found = np.empty(0)
        elif self.is_text:
            found = np.array(self.data[start:].split(maxsplit=count)[:count], dtype=float)
        else:
            dtype = np.dtype(">" + TYPES[kind])
            found = np.frombuffer(self.data, dtype, min(count, (len(self.data) - start) // dtype.itemsize), start)
        if len(found) != count:
            raise InvalidInput(f"it is cut short: a section needs {count:,} numbers")
        return found

    def points(self, keyword: str = "POINTS", width: int = 3) -> NDArray[Any]:
        (count, kind), start = self.heading(keyword, 2)
        check_node_count(int(count), keyword)
        return self.numbers(start, width * int(count), kind).reshape(-1, width).astype(float)

    def cells(self, keyword: str) -> tuple[Indices, Indices, Indices]:
        """Where each cell starts and ends in a list of nodes. Before version 5, its size stands before each cell."""
        words, start = self.heading(keyword, 2)
        count, size = map(int, words)
        if self.data.startswith(b"OFFSETS", start):
            offsets, nodes = self.named("OFFSETS", count, start), self.named("CONNECTIVITY", size, start)
            return offsets[:-1], offsets[1:], nodes
        nodes = as_integers(self.numbers(start, size, "int"))
        listed, bounds = nodes.tolist(), [0]
        while bounds[-1] < size:
            bounds.append(bounds[-1] + 1 + max(listed[bounds[-1]], 0))
        if len(bounds) != count + 1:
            raise InvalidInput(f"{keyword} counts {count:,} cells, but lists {len(bounds) - 1:,}")
        return np.array(bounds[:-1], np.int64) + 1, np.array(bounds[1:], np.int64), nodes

    def named(self, keyword: str, count: int, after: int) -> Indices:
        (kind,), start = self.heading(keyword, 1, after)
        return as_integers(self.numbers(start, count, kind))


def _flat_cells(file: _Sections) -> Iterator[Block]:
    for keyword, number in FLAT_CELLS.items():
        if file.find(keyword, 2):
            starts, ends, nodes = file.cells(keyword)
            yield from vtk_cells.blocks(np.full(len(starts), number), starts, ends, nodes)


def _grid(file: _Sections, dataset: str) -> MeshFile:
    """A structured grid, in which x runs fastest."""
    if dataset not in ("STRUCTURED_GRID", "STRUCTURED_POINTS", "RECTILINEAR_GRID"):
        raise InvalidInput(f"its DATASET is {dataset}, which is no mesh; save it as an unstructured grid")
    shape = [max(int(word), 1) for word in file.heading("DIMENSIONS", 3)[0]]
    check_node_count(math.prod(shape), "DIMENSIONS")
    if dataset == "STRUCTURED_GRID":
        points = file.points()
    else:
        grids = np.meshgrid(*_axes(file, dataset, shape), indexing="ij")
        points = np.column_stack([grid.ravel("F") for grid in grids])
    if len(points) != math.prod(shape):
        raise InvalidInput(f"it has {len(points):,} points, which its DIMENSIONS do not fit")
    index = np.arange(len(points)).reshape(shape[::-1]).squeeze()
    if index.ndim < 2:
        return MeshFile(points, [])
    corners = [index[corner].ravel() for corner in product([slice(-1), slice(1, None)], repeat=index.ndim)]
    cells = np.column_stack(corners)[:, vtk_cells.AROUND[: len(corners)]]
    return MeshFile(points, [("quad" if index.ndim == 2 else "hexahedron", cells)])


def _axes(file: _Sections, dataset: str, shape: list[int]) -> list[NDArray[Any]]:
    if dataset == "RECTILINEAR_GRID":
        axes = [file.points(f"{axis}_COORDINATES", 1).ravel() for axis in "XYZ"]
        if list(map(len, axes)) != shape:
            raise InvalidInput("its COORDINATES do not fit its DIMENSIONS")
        return axes
    origin = file.heading("ORIGIN", 3)[0]
    spacing = file.heading("ASPECT_RATIO" if file.find("ASPECT_RATIO", 3) else "SPACING", 3)[0]
    return [float(x) + float(h) * np.arange(n) for x, h, n in zip(origin, spacing, shape, strict=True)]
