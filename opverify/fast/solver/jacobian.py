"""The derivative of the measures with respect to the values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from opverify.fast.geometry.operations import surface
from opverify.fast.numerics.jit import Floats


def linearise(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> tuple[Floats, Any]:
    """The measures, and the sparse matrix L for which adding a small z to the values takes L z from them.

    L is the Laplacian of the graph whose weights are facet area over distance, without the edges between two boundary
    nodes. A node that is not a corner of the mesh has an empty row.
    """
    function = surface(points, boundary, values)
    nodes, found = function.hull.nodes, function.cells()
    i, j = nodes.order[found.ends[found.weights > 0]].T
    weights = np.ldexp(
        found.weights[found.weights > 0], (nodes.dim - 1) * function.units.exponent - nodes.volume_exponent
    )
    links = sparse.csr_array((np.tile(weights, 2), (np.append(i, j), np.append(j, i))), shape=(len(nodes.order),) * 2)
    return function.measures(found), (sparse.diags_array(links.sum(axis=1)) - links).tocsr()
