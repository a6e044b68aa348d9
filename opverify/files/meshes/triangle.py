"""The pair of files that Triangle and TetGen write: `.node` lists the nodes, and `.ele` the cells."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.decoding import read_bytes
from opverify.files.meshes.cells import MeshFile, positions
from opverify.files.meshes.listing import DataLine, check_ended, counts, lines_of, rows, take

KINDS = {3: "triangle", 6: "triangle6", 4: "tetra", 10: "tetra10"}


def read(path: Path, data: bytes) -> MeshFile:
    """Either file may be the one named. Nodes are known by their own numbers, so those may start at 0 or 1."""

    def part(suffix: str, parse: Callable[[Iterator[DataLine]], NDArray[Any]]) -> NDArray[Any]:
        named = path.suffix.lower() == suffix
        file = path if named else path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
        if not file.exists():
            raise InvalidInput(f"there is no {file.name} beside it; a mesh needs both its .node and its .ele file")
        lines = lines_of(data if named else read_bytes(file))
        try:
            table = parse(lines)
            check_ended(lines)
        except InvalidInput as error:
            raise InvalidInput(f"in {file.name}, {error}") from None
        return table

    nodes, cells = part(".node", _nodes), part(".ele", _cells)
    return MeshFile(nodes[:, 1:], [(KINDS[cells.shape[1]], positions(nodes[:, 0], cells))])


def _nodes(lines: Iterator[DataLine]) -> NDArray[Any]:
    count, dim, *_ = counts(next(lines, None), "the number of nodes and their dimension", 2)
    if dim not in (2, 3):
        raise InvalidInput(f"the dimension is {dim}, not 2 or 3")
    return rows(take(lines, count, "nodes"), 1 + dim)


def _cells(lines: Iterator[DataLine]) -> NDArray[Any]:
    count, size, *_ = counts(next(lines, None), "the number of cells and of the nodes in each", 2)
    if size not in KINDS:
        raise InvalidInput(f"a cell has {size} nodes, but a triangle has 3 or 6, and a tetrahedron 4 or 10")
    return rows(take(lines, count, "cells"), 1 + size)[:, 1:]
