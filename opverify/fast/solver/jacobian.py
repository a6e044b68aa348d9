"""The derivative of the measures with respect to the values."""

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidNodes
from opverify.fast.geometry.operations import surface
from opverify.fast.numerics.jit import Floats


def jacobian(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> Floats:
    """The derivative of each interior node's measure with respect to the other nodes' values.

    It is the area of the facet between two cells over the distance between their nodes. The derivative with respect
    to a node's own value is minus the sum of its rows. At a tie it is one of the one-sided derivatives.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        A row [i, j, ∂m_i/∂u_j] for each entry that is not 0, as an array of floats in no particular order.

    Raises:
        InvalidNodes: If the nodes are not valid, as for `measures`, or an entry leaves the range of doubles.

    >>> rows = jacobian([[0, 0], [1, 0], [0, 1], [-1, -1]], [False, True, True, True], [-1, 0, 0, 0])
    >>> sorted(rows.round(12).tolist())
    [[0.0, 1.0, 3.0], [0.0, 2.0, 3.0], [0.0, 3.0, 3.0]]
    """
    function = surface(points, boundary, values)
    nodes, found = function.hull.nodes, function.cells()
    weights = function.edge_weights(found)
    if not np.isfinite(weights).all():
        raise InvalidNodes("a derivative leaves the range of doubles; rescale the data")
    edges, sides = np.nonzero(nodes.interior[found.ends] & (weights > 0)[:, None])
    ends = nodes.order[found.ends]
    return np.column_stack([ends[edges, sides], ends[edges, 1 - sides], weights[edges]])
