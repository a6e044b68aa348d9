"""Medit's `.mesh` as text, which FreeFem, Mmg, TetGen and Gmsh write: keywords, each with a count and rows."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.meshes.cells import MeshFile, as_integers
from opverify.files.meshes.listing import DataLine, all_numbers, counts, lines_of
from opverify.limits import check_node_count

KEYWORD = re.compile(r"([A-Za-z]\w*+)\s*+(.*)")
CELLS = {
    "triangles": ("triangle", 3),
    "trianglesp2": ("triangle", 6),
    "quadrilaterals": ("quad", 4),
    "quadrilateralsq2": ("quad", 9),
    "tetrahedra": ("tetra", 4),
    "tetrahedrap2": ("tetra", 10),
    "pyramids": ("pyramid", 5),
    "prisms": ("wedge", 6),
    "pentahedra": ("wedge", 6),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
    "hexahedraq2": ("hexahedron", 27),
}
# Cells that are not read, or a list that changes which nodes are their corners.
OTHER_CELLS = re.compile(r"(?:tri|quad|tetra|pyramid|prism|hexa)[a-z]*?[pq]\d(?:ordering)?|\w*poly(?:gon|hedr)\w*")


def read(data: bytes) -> MeshFile:
    """Keywords that give neither nodes nor cells are passed over."""
    dim, nodes, cells = 0, None, []
    for keyword, heading, body in _sections(data):
        if keyword == "dimension":
            [dim, *_] = counts(next(iter(body), None), "the dimension")
        elif keyword == "vertices":
            if dim not in (2, 3) or nodes is not None:
                raise InvalidInput(f"line {heading.number}: Vertices should come once, after a Dimension of 2 or 3")
            nodes = _labelled_rows(heading, body, dim)
        elif keyword in CELLS:
            kind, size = CELLS[keyword]
            cells.append((kind, as_integers(_labelled_rows(heading, body, size)) - 1))
        elif OTHER_CELLS.fullmatch(keyword):
            raise InvalidInput(f"line {heading.number}: {heading.text} are not read; save the mesh in first order")
    if nodes is None:
        raise InvalidInput("it is not in the format that .mesh stands for: it has no keyword Vertices")
    return MeshFile(nodes, cells)


def _sections(data: bytes) -> list[tuple[str, DataLine, list[DataLine]]]:
    sections: list[tuple[str, DataLine, list[DataLine]]] = []
    for line in lines_of(data):
        match = KEYWORD.match(line.text)
        if match:
            body = [DataLine(line.number, match[2])] if match[2] else []
            sections.append((match[1].lower(), DataLine(line.number, match[1]), body))
        elif sections:
            sections[-1][2].append(line)
    return sections


def _labelled_rows(heading: DataLine, body: list[DataLine], width: int) -> NDArray[Any]:
    first = DataLine(body[0].number, body[0].text.split()[0]) if body else None
    [count, *_] = counts(first, f"the number of {heading.text}")
    if heading.text.lower() == "vertices":
        check_node_count(count, f"line {heading.number}")
    found = all_numbers(body)[1:]
    if heading.text.lower() in CELLS and len(body) == 1 + count > 1:
        width = max(width, len(found) // count - 1)  # Gmsh may list a quadratic cell under the linear keyword
    if len(found) != count * (width + 1):
        raise InvalidInput(
            f"line {heading.number}: {count:,} {heading.text} need {count * (width + 1):,} numbers, "
            f"but {len(found):,} follow; is it cut short?"
        )
    return np.reshape(found, (count, width + 1))[:, :-1]
