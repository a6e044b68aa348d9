"""The geometry of a nodal function: cells, envelope, mesh and convexity."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput, InvalidNodes
from opverify.fast.geometry.cells import Cells, cells
from opverify.fast.geometry.few_nodes import measures_of_few
from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.location import Places, locate, refuse_interior_on_hull
from opverify.fast.geometry.nodes import (
    NodeSet,
    arrange,
    as_boundary,
    as_column,
    as_floats,
    as_points,
    restore_scaled,
    scaled,
)
from opverify.fast.geometry.regrouping import regrouped
from opverify.fast.geometry.simplices import NO_INDEX
from opverify.fast.numerics.jit import Flags, Floats, Integers
from opverify.fast.numerics.rational import exact_measure, exact_slopes
from opverify.numerals import nearest_double


class Surface(NamedTuple):
    """A checked nodal function and its lower hull."""

    points: Floats
    values: Floats
    hull: Hull

    def cells(self) -> Cells:
        return cells(self.hull)

    def simplices(self) -> Integers:
        return self.hull.nodes.order[self.hull.simplices()]

    def edge_weights(self, found: Cells) -> Floats:
        """Each edge's facet area over its length, in the caller's units. It is not finite where doubles fall short."""
        nodes = self.hull.nodes
        with np.errstate(over="ignore"):
            return scaled(found.weights, (nodes.dim - 1) * nodes.value_exponent - nodes.volume_exponent)

    def measures(self, found: Cells) -> Floats:
        """The cells' measures in the caller's order and units."""
        nodes = self.hull.nodes
        result = np.empty(len(nodes.order))
        if not restore_scaled(found.measures, nodes.order, nodes.measure_exponent, result):
            # A term left the range of doubles, so those cells are measured in fractions.
            finite = np.isfinite(result)
            simplices, lifted = self.simplices(), np.column_stack([self.points, self.values])
            simplices = simplices[~finite[simplices].all(axis=1)]
            for node in np.flatnonzero(~finite).tolist():
                star = simplices[(simplices == node).any(axis=1)].tolist()
                result[node] = nearest_double(exact_measure(lifted, star, node))
                if np.isinf(result[node]):
                    raise InvalidNodes(f"the measure of node {node} is too large for a double; scale the values down")
        return result


def _arranged(
    points: ArrayLike, boundary: ArrayLike, values: ArrayLike, queries: Floats | None = None
) -> tuple[Floats, Floats, NodeSet]:
    x = as_points(points)
    flags, u = as_boundary(boundary, len(x)), as_column(values, "values", len(x))
    if queries is not None:
        x, u = np.vstack([x, queries]), np.append(u, np.full(len(queries), u[0]))
    return x, u, arrange(x, flags, u)


def _surface_of(x: Floats, u: Floats, nodes: NodeSet) -> Surface:
    hull = lower_hull(regrouped(nodes))
    refuse_interior_on_hull(hull)
    return Surface(x, u, hull)


def surface(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> Surface:
    """Check a nodal function and build its hull."""
    return _surface_of(*_arranged(points, boundary, values))


def _located(
    points: ArrayLike, boundary: ArrayLike, values: ArrayLike, queries: Floats | None = None
) -> tuple[Surface, Places]:
    """The same, and where the hidden nodes lie. Queries count as hidden nodes, and are numbered after all."""
    x, u, nodes = _arranged(points, boundary, values, queries)
    function = Surface(x, u, lower_hull(regrouped(nodes)))
    hidden = locate(function.hull, function.hull.hidden)
    refuse_interior_on_hull(function.hull, hidden)
    return function, hidden


def measures(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> Floats:
    """The volume of each interior node's cell.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        For each node the exact measure for the given doubles, but for a small relative error; 0 at boundary nodes.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> measures(diamond, [False, True, True, True, True], [-0.5, 0, 0, 0, 0])
    array([1., 0., 0., 0., 0.])
    """
    x, u, nodes = _arranged(points, boundary, values)
    result = measures_of_few(nodes)
    if result is None:
        function = _surface_of(x, u, nodes)
        result = function.measures(cells(function.hull, keeps_edges=False))
    return result


def envelope(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> Floats:
    """The convex envelope at every node.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        An array of shape (n,). Where a node touches the envelope, this is the node's value to the last bit.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.

    >>> envelope([[0, 0], [4, 0], [0, 4], [1, 1]], [True, True, True, False], [0, 4, 8, 5])
    array([0., 4., 8., 3.])
    """
    function, hidden = _located(points, boundary, values)
    result, order = function.values.copy(), function.hull.nodes.order
    if len(hidden.nodes):
        ordered = result[order]
        own = ordered[hidden.nodes]
        result[order[hidden.nodes]] = np.where(hidden.touching, own, np.minimum(hidden.interpolate(ordered), own))
    return result


def envelope_at(points: ArrayLike, boundary: ArrayLike, values: ArrayLike, queries: ArrayLike) -> Floats:
    """The convex envelope at any points of the nodes' hull.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.
        queries: The points, of shape (k, d).

    Returns:
        An array of shape (k,).

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.
        InvalidInput: If a query lies outside the hull.

    >>> envelope_at([[0, 0], [4, 0], [0, 4]], [True, True, True], [0, 4, 8], [[1, 1], [2, 0]])
    array([3., 2.])
    """
    x, asked = as_points(points), as_floats(queries, "queries")
    if asked.ndim != 2 or asked.shape[1] != x.shape[1]:
        raise InvalidInput(f"the queries must have the shape (k, {x.shape[1]}), not {asked.shape}")
    inside = ((x.min(axis=0) <= asked) & (asked <= x.max(axis=0))).all(axis=1)
    if inside.all():
        function, hidden = _located(x, boundary, values, asked)
        order = function.hull.nodes.order
        result = np.zeros(len(order))
        with np.errstate(invalid="ignore"):
            result[order[hidden.nodes]] = hidden.interpolate(function.values[order])
        inside = ~np.isnan(result[len(x) :])
    if not inside.all():
        k = int(np.argmin(inside))
        raise InvalidInput(f"query {k}, {tuple(asked[k].tolist())}, is not a point of the nodes' hull")
    return result[len(x) :]


def mesh(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> Integers:
    """The induced mesh: simplices that tile the nodes' hull exactly, on each of which the envelope is affine.

    Where the envelope is flat any valid tiling may be returned, and a node that touches the envelope without being one
    of its extreme points may be left out.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        A row of d + 1 nodes for each simplex, in positive order.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.

    >>> mesh([[0, 0], [4, 0], [0, 4], [1, 1]], [True, True, True, False], [0, 0, 0, -1]).shape
    (3, 3)
    """
    return surface(points, boundary, values).simplices()


def is_convex(points: ArrayLike, boundary: ArrayLike, values: ArrayLike) -> bool:
    """Whether every interior node has a supporting plane.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.

    Returns:
        The answer for the given doubles, which is decided exactly.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.

    >>> is_convex([[0, 0], [4, 0], [0, 4], [1, 1]], [True, True, True, False], [0, 4, 8, 3])
    True
    """
    function, hidden = _located(points, boundary, values)
    return not len(hidden.nodes) or bool(hidden.touching[function.hull.nodes.interior[hidden.nodes]].all())


def subdifferential(points: ArrayLike, boundary: ArrayLike, values: ArrayLike, node: int) -> Floats:
    """The cell of one interior node.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each node.
        node: Its index.

    Returns:
        The vertices, each correctly rounded, of shape (k, d). An empty cell has none. In 2D they run anticlockwise.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.
        InvalidInput: If `node` is not an interior node.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> subdifferential(diamond, [False, True, True, True, True], [-1, 0, 0, 0, 0], 0).tolist()
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
    """
    function = surface(points, boundary, values)
    nodes = function.hull.nodes
    if not (isinstance(node, Integral) and 0 <= node < len(nodes.order)):
        raise InvalidInput(f"there is no node {node!r}: they are numbered from 0 to {len(nodes.order) - 1}")
    own = nodes.order == node
    if not nodes.interior[own.argmax()]:
        raise InvalidInput(f"node {node} is a boundary node; only interior nodes have cells")
    star = function.hull.simplices()
    for corner in _carrier(function.hull, own):
        star = star[(star == corner).nonzero()[0]]
    lifted = np.column_stack([function.points, function.values])
    slopes = sorted(set(exact_slopes(lifted, nodes.order[star].tolist())))
    if nodes.dim == 2 and len(slopes) > 2:
        (x0, y0), *rest = slopes
        slopes[1:] = sorted(rest, key=lambda v: (v[0] == x0, (v[1] - y0) / (v[0] - x0) if v[0] != x0 else 0))
    vertices = np.array([[nearest_double(x) for x in slope] for slope in slopes]).reshape(-1, nodes.dim)
    if not np.isfinite(vertices).all():
        raise InvalidNodes(f"the slopes at node {node} are too large for doubles; scale the values down")
    return vertices


def _carrier(hull: Hull, own: Flags) -> list[int]:
    """The corners of the smallest face of the mesh that holds one node. A node above the envelope is its own."""
    node = int(own.argmax())
    if hull.incident[node] == NO_INDEX and (place := locate(hull, own)).touching[0]:
        return list(place.corners[0, place.weights[0] != 0].tolist())
    return [node]
