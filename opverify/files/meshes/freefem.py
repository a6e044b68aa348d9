"""FreeFem's `.msh`: three counts, then nodes, cells and boundary faces, each with a label. Nodes count from 1."""

import re

from opverify.errors import InvalidInput
from opverify.files.meshes.cells import MeshFile, as_integers
from opverify.files.meshes.listing import check_ended, counts, lines_of, numbers, rows, take

START = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s|#[^\n]*+)*+\d++[ \t]++\d")
KINDS = {3: "triangle", 4: "tetra"}


def read(data: bytes) -> MeshFile:
    """The file does not state its dimension, so the length of its rows tells."""
    lines = lines_of(data)
    node_count, cell_count, *rest = counts(next(lines, None), "the numbers of nodes, cells and boundary faces", 2)
    nodes, cells = take(lines, node_count, "nodes"), take(lines, cell_count, "cells")
    if not (nodes and cells):
        raise InvalidInput("it has no cells; mesh the inside of the domain")
    dim, corners = len(numbers(nodes[0])) - 1, len(numbers(cells[0])) - 1
    if dim not in (2, 3):
        raise InvalidInput(f"line {nodes[0].number}: FreeFem gives a node 2 or 3 coordinates and a label")
    if corners not in KINDS:
        raise InvalidInput(f"line {cells[0].number}: FreeFem gives a cell 3 or 4 nodes and a label")
    for face in take(lines, sum(rest[:1]), "boundary faces")[:1]:
        if len(numbers(face)) > corners:
            raise InvalidInput(f"line {face.number}: there are more cells than its heading counts; correct the count")
    check_ended(lines)
    return MeshFile(rows(nodes, dim), [(KINDS[corners], as_integers(rows(cells, corners + 1)[:, :-1]) - 1)])
