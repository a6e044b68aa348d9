"""`MeshFile`, which every mesh reader returns, and helpers to build one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.limits import MAX_NODES, check_node_count

MOST_ENTRIES = 30 * MAX_NODES  # a node is a corner of about 24 tetrahedra

Indices = NDArray[np.int64]
Block = tuple[str, Indices]
"""Cells of one kind, under meshio's name for it. Each row lists a cell's nodes from 0, corners first."""


@dataclass(frozen=True)
class MeshFile:
    points: NDArray[Any]
    cells: list[Block]


def joined(pieces: Iterable[MeshFile]) -> MeshFile:
    """One mesh in 3D from pieces that each number their own nodes."""
    points, cells, count, entries = [np.empty((0, 3))], [], 0, 0
    for piece in pieces:
        for kind, block in piece.cells:
            if block.size and not 0 <= block.min() <= block.max() < len(piece.points):
                raise InvalidInput(f"a {kind} cell names a node that the file does not have")
            entries = entries + block.size
            if entries > MOST_ENTRIES:
                raise InvalidInput(f"its pieces together are too large; their cells may list {MOST_ENTRIES:,} nodes")
            cells.append((kind, block + count))
        points.append(np.pad(piece.points, ((0, 0), (0, 3 - piece.points.shape[1]))))
        count += len(piece.points)
        check_node_count(count, "its pieces together")
    return MeshFile(np.concatenate(points), cells)


def as_integers(numbers: NDArray[Any]) -> Indices:
    """Node numbers or counts that were read as floats, as integers. Anything else is refused."""
    sound = (np.abs(numbers) < np.int64(2**53)) & (numbers == np.round(numbers))
    if not sound.all():
        raise InvalidInput(f"{numbers[~sound][0]} stands where a node's number or a count should")
    return numbers.astype(np.int64)


def positions(labels: NDArray[Any], cells: NDArray[Any]) -> Indices:
    """Replace the node labels in each cell by the nodes' positions in the file."""
    known, places, counts = np.unique(as_integers(labels), return_index=True, return_counts=True)
    if (counts > 1).any():
        raise InvalidInput(f"two nodes have the number {known[counts.argmax()]}")
    cells = as_integers(cells)
    listed = np.isin(cells, known)
    if not listed.all():
        raise InvalidInput(f"a cell names node {cells[~listed][0]}, which the file does not have")
    return places[np.searchsorted(known, cells)].astype(np.int64)
