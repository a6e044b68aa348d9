"""Geomview's `.off`, whose faces may have any number of corners, and colours. Nodes count from 0."""

import re
from collections import defaultdict

from opverify.errors import InvalidInput
from opverify.files.meshes.cells import MeshFile, as_integers
from opverify.files.meshes.listing import DataLine, check_ended, counts, lines_of, rows, take

KEYWORD = re.compile(r"(?:ST)?C?N?OFF\s*")


def read(data: bytes) -> MeshFile:
    lines = lines_of(data)
    first = next(lines, None)
    keyword = KEYWORD.match(first.text) if first else None
    if first and keyword:
        rest = first.text[keyword.end() :]
        first = DataLine(first.number, rest) if rest else next(lines, None)
    node_count, face_count, *_ = counts(first, "the numbers of nodes and faces", 2)
    points = rows(take(lines, node_count, "nodes"), 3)
    by_size = defaultdict(list)
    for line in take(lines, face_count, "faces"):
        size, *listed = line.text.split()
        [corners, *_] = counts(DataLine(line.number, size), "the number of a face's corners")
        if corners > len(listed):
            raise InvalidInput(f"line {line.number}: the face lists {len(listed)} of its {corners} corners")
        by_size[corners].append(line)
    check_ended(lines)
    blocks = [as_integers(rows(faces, 1 + corners)[:, 1:]) for corners, faces in by_size.items()]
    return MeshFile(points, [("polygon" if block.shape[1] > 2 else "line", block) for block in blocks])
