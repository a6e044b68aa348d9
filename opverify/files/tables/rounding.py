"""Boundary nodes that rounding has moved just inside the hull, where they would pass for interior ones."""

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from opverify.errors import InvalidNodes, name_nodes
from opverify.files import libraries
from opverify.files.tables.table import NodeTable
from opverify.numerals import decimal_places, nearest_double

DOUBLE_DIGITS = 14  # what is left of a double after the few operations that place a node
SINGLE_DIGITS = 7
# Coordinates with no more steps than this across the domain were chosen, not rounded.
CHOSEN_STEPS = 4000
# A node counts as meant for the surface only if it is this much nearer to it than to any other node.
NEARER = 30
BLOCK = 2**22


def check_boundary_is_clear(table: NodeTable) -> None:
    """Refuse a table without boundary marks in which a node lies inside the hull by a rounding error."""
    interior = np.flatnonzero(np.logical_not(table.flags()))
    if not interior.size:
        return
    coordinates = {x for point in table.points for x in point}
    largest = max(map(abs, coordinates))
    origin = table.points[0]
    extent = max(abs(x - x_0) for point in table.points for x, x_0 in zip(point, origin, strict=True))
    points = np.array([[float((x - x_0) / extent) for x, x_0 in zip(p, origin, strict=True)] for p in table.points])
    rounding = nearest_double(table.dim * _last_place(coordinates, largest, extent) / extent)
    spacing = np.ravel(libraries.scipy().spatial.KDTree(points).query(points[interior], k=[2])[0])
    unclear = interior[depth_in_hull(points[interior], points, rounding) <= np.minimum(rounding, spacing / NEARER)]
    if unclear.size:
        raise InvalidNodes(
            f"only a rounding error keeps {name_nodes(unclear.tolist())} inside the hull, so the boundary is "
            "unclear; add `boundary` to say which nodes are on it"
        )


def _last_place(coordinates: set[mpq], largest: mpq, extent: mpq) -> mpq:
    """The unit of the last digit to which the largest coordinates seem to have been rounded."""
    units = []
    places = [decimal_places(x) for x in coordinates if 10 * abs(x) >= largest]
    if None not in places:
        units.append(mpq(1, 10 ** max(filter(None, places), default=0)))
    if all(abs(x.numerator).bit_length() <= 24 and x.denominator.bit_count() == 1 for x in coordinates):
        units.append(largest / 10**SINGLE_DIGITS)
    return max([largest / 10**DOUBLE_DIGITS, *(unit for unit in units if unit * CHOSEN_STEPS < extent)])


def depth_in_hull(
    queries: NDArray[np.float64], points: NDArray[np.float64], enough: float = np.inf
) -> NDArray[np.float64]:
    """How far inside the hull of the points each query lies, in floats; NaN if the hull is too flat to tell.

    Beyond `enough`, a depth may be understated.
    """
    spatial = libraries.scipy().spatial
    try:
        planes = np.unique(spatial.ConvexHull(points).equations, axis=0)
    except spatial.QhullError:
        return np.full(len(queries), np.nan)
    centre = points.mean(axis=0)
    # Within the largest ball around the centre, the ball's own depth will do, and saves testing every facet.
    depths = -(planes[:, :-1] @ centre + planes[:, -1]).max() - np.linalg.norm(queries - centre, axis=1)
    unsure = np.flatnonzero(depths <= enough)
    for block in np.array_split(unsure, 1 + len(unsure) * len(planes) // BLOCK):
        depths[block] = -(queries[block] @ planes[:, :-1].T + planes[:, -1]).max(axis=1)
    return np.asarray(depths)
