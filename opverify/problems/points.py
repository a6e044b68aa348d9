"""Arrays of points, and how a message shows them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def show_point(point: Array) -> str:
    """A point for a message."""
    return f"({', '.join(f'{float(x) + 0.0:.6g}' for x in point)})"


def show_nodes(boundary: Array | Sequence[bool], dim: int) -> str:
    """A set of nodes in a few words."""
    return f"{len(boundary):,} nodes in {dim}D, {len(boundary) - np.count_nonzero(boundary):,} interior"
