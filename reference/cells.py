"""The subdifferential of a nodal function at a node (section 2.3), its measure, and the adjacent sets."""

from opverify.errors import InvalidNodes
from opverify.reference.linear import Rational, Vector, dot, sub
from opverify.reference.nodes import NodalFunction
from opverify.reference.polytope import Polytope


def supports(v: Vector, u: NodalFunction, i: int) -> bool:
    """Is v a subgradient at node i: u_j >= u_i + v.(x_j - x_i) for every j?

    Args:
        v: A slope, in rationals.
        u: Any nodal function.
        i: The index of any node.

    Returns:
        Whether the plane of slope v through node i is at or below every value.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> supports((1, 1), cone, 0), supports((2, 0), cone, 0)
    (True, False)
    """
    return all(u_j >= u[i] + dot(v, sub(x_j, u.nodes[i])) for x_j, u_j in u.items())


def subdifferential(u: NodalFunction, i: int) -> Polytope:
    """The cell of interior node i: all its subgradients. The plane that node j contributes has the label j.

    Args:
        u: Any nodal function, convex or not.
        i: The index of an interior node.

    Returns:
        A polytope, which may be flat or empty.

    Raises:
        InvalidNodes: If i is not an interior node.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> cell = subdifferential(cone, 0)
    >>> print(cell.dimension, cell.measure, sorted(cell.facets))
    2 9/2 [1, 2, 3]
    """
    if not 0 <= i < len(u.nodes) or u.nodes.boundary[i]:
        raise InvalidNodes(f"node {i} is not an interior node, and only those have a bounded cell")
    # A subgradient's plane stays below max u over the hull, which bounds its slope along each axis.
    steepest = (max(u.values) - u[i]) / u.nodes.depth(i)
    cell = Polytope.box(u.nodes.dim, steepest + 1)
    steps = {j: sub(x_j, u.nodes[i]) for j, x_j in enumerate(u.nodes.points) if j != i}
    for j in sorted(steps, key=lambda j: dot(steps[j], steps[j])):  # any order is right; near first is quick
        cell = cell.cut(j, steps[j], u[j] - u[i])
    return cell


def measure(u: NodalFunction, i: int) -> Rational:
    """The volume of the cell of interior node i.

    Args:
        u: Any nodal function, convex or not.
        i: The index of an interior node.

    Returns:
        A rational, which is 0 if the cell is flat or empty.

    Raises:
        InvalidNodes: If i is not an interior node.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> print(measure(cone, 0))
    9/2
    """
    return subdifferential(u, i).measure


def measures(u: NodalFunction) -> dict[int, Rational]:
    """The measure of every interior node, by index.

    Args:
        u: Any nodal function, convex or not.

    Returns:
        A dict from indices to rationals.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> print(measures(2 * cone)[0])
    18
    """
    return {i: measure(u, i) for i in u.nodes.interior}


def facet_neighbours(u: NodalFunction, i: int) -> frozenset[int]:
    """The nodes whose planes meet the cell of node i in a face of dimension d - 1.

    Args:
        u: Any nodal function, convex or not.
        i: The index of an interior node.

    Returns:
        Their indices.

    Raises:
        InvalidNodes: If i is not an interior node.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> sorted(facet_neighbours(cone, 0))
    [1, 2, 3]
    """
    cell = subdifferential(u, i)
    if cell.dimension == u.nodes.dim:
        return frozenset(cell.facets)
    return frozenset.intersection(*cell.planes) if cell.dimension == u.nodes.dim - 1 else frozenset()


def touching_nodes(u: NodalFunction, i: int) -> frozenset[int]:
    """The nodes that some supporting plane at node i passes through: the adjacent set of Lemma 5.1.

    Args:
        u: Any nodal function, convex or not.
        i: The index of an interior node.

    Returns:
        Their indices, which include the facet neighbours.

    Raises:
        InvalidNodes: If i is not an interior node.

    >>> from opverify.reference import Nodes
    >>> grid = Nodes((x, y) for x in range(3) for y in range(3))
    >>> sorted(touching_nodes(NodalFunction.sample(grid, lambda x: dot(x, x)), 4))
    [0, 1, 2, 3, 5, 6, 7, 8]
    """
    return frozenset().union(*subdifferential(u, i).planes)
