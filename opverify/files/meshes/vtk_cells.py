"""VTK's numbered types of cell, which its two formats share."""

from collections.abc import Iterator

import numpy as np

from opverify.errors import InvalidInput
from opverify.files.meshes.cells import Block, Indices

STRIP, POLYGON, PIXEL, VOXEL, QUADRATIC_POLYGON = 6, 7, 8, 11, 36
# Linear, quadratic, Lagrange and Bézier cells all list their corners first.
TYPES = {
    "line": (0, 1, 2, 3, 4, 21, 35, 68, 75),  # with points and empty cells, since none has an area
    "triangle": (5, STRIP, 22, 34, 69, 76),
    "quad": (PIXEL, 9, 23, 28, 30, 70, 77),
    "polygon": (POLYGON, QUADRATIC_POLYGON),
    "tetra": (10, 24, 71, 78),
    "hexahedron": (VOXEL, 12, 25, 29, 33, 72, 79),
    "wedge": (13, 26, 31, 32, 73, 80),
    "pyramid": (14, 27, 37, 74, 81),
}
KINDS = {number: kind for kind, numbers in TYPES.items() for number in numbers}
UNSUPPORTED = {15: "pentagonal prisms", 16: "hexagonal prisms", 41: "convex point sets", 42: "general polyhedra"}
AROUND = np.array([0, 1, 3, 2, 4, 5, 7, 6])  # a pixel and a voxel list their corners row by row


def blocks(types: Indices, starts: Indices, ends: Indices, nodes: Indices) -> Iterator[Block]:
    """The cells whose nodes are `nodes[start:end]`, gathered by type and size."""
    if not len(types) == len(starts) == len(ends):
        raise InvalidInput(f"it gives the types of {len(types):,} cells, but the nodes of {len(ends):,}")
    sizes = ends - starts
    if (sizes < 0).any() or (starts < 0).any() or (ends > len(nodes)).any():
        raise InvalidInput("the offsets of its cells do not fit their list of nodes")
    for number in np.unique(types).tolist():
        if number not in KINDS:
            what = UNSUPPORTED.get(number, f"cells of VTK's type {number}")
            raise InvalidInput(f"it has {what}; use tetrahedra, hexahedra, wedges or pyramids, or polygons in 2D")
        for size in np.unique(sizes[types == number]).tolist():
            cells = nodes[starts[(types == number) & (sizes == size), None] + np.arange(size)]
            yield KINDS[number], _corners_first(number, cells)


def _corners_first(number: int, cells: Indices) -> Indices:
    size = cells.shape[1]
    if number == STRIP and size >= 3:
        return np.lib.stride_tricks.sliding_window_view(cells, 3, axis=1).reshape(-1, 3)
    if (number, size) in ((PIXEL, 4), (VOXEL, 8)):
        return cells[:, AROUND[:size]]
    return cells[:, : size // 2] if number == QUADRATIC_POLYGON else cells
