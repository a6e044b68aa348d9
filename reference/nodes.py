"""Node sets, nodal functions and problems (section 2.1), and the hypotheses that they must meet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from typing import Any, NoReturn

from opverify.errors import InvalidInput, InvalidNodes, name_nodes
from opverify.reference.hull import Hull
from opverify.reference.linear import ZERO, Rational, Vector, abridged, add, affine_basis, rational, scale, sub, vector


class Nodes:
    """Distinct points in 2D or 3D, each boundary or interior. An interior node lies strictly inside the hull.

    Without `boundary`, the nodes on the hull's surface are the boundary.

    >>> Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]).interior
    (0,)
    """

    def __init__(self, points: Iterable[Iterable[Any]], boundary: Iterable[Any] | None = None) -> None:
        self.points = tuple(_point(x, i) for i, x in enumerate(points))
        _require_distinct_and_spanning(self.points)
        self.dim = len(self.points[0])
        self.hull = Hull(self.points)
        self._mark((i in self.hull.surface for i in range(len(self))) if boundary is None else boundary)

    def with_boundary(self, flags: Iterable[Any]) -> "Nodes":
        """The same points, with other nodes as the boundary."""
        nodes = copy(self)
        nodes._mark(flags)
        return nodes

    def _mark(self, flags: Iterable[Any]) -> None:
        self.boundary = tuple(map(bool, _one_each(flags, self, "boundary flags")))
        self.interior = tuple(i for i, flag in enumerate(self.boundary) if not flag)
        exposed = [i for i in self.interior if i in self.hull.surface]
        if exposed:
            raise InvalidNodes(
                f"{name_nodes(exposed)}: marked interior but not strictly inside the hull of the boundary nodes, "
                "so the cell is unbounded; mark as boundary or remove"
            )

    def __repr__(self) -> str:
        return f"<Nodes: {self.summary()}>"

    def summary(self) -> str:
        """How many nodes there are, in a few words."""
        return f"{len(self):,} nodes in {self.dim}D, {len(self.interior):,} interior"

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, i: int) -> Vector:
        return self.points[i]

    def depth(self, i: int) -> Rational:
        """How far node i can move along any axis, either way, before it leaves the hull."""
        return min(-facet.height(self[i]) / max(map(abs, facet.normal)) for facet in self.hull.facets)


class NodalFunction:
    """A rational value at each node. It never changes: its methods and its arithmetic return new functions.

    It can be scaled by a number, and added to another on the same nodes, to a list of values, to a number, or to a
    function of the point.

    >>> u = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> 2 * u - u / 2 + (lambda x: x[0] + 1)
    <NodalFunction: 4 nodes in 2D, 1 interior; values -1/2, 2, 1, 0>
    """

    __array_ufunc__ = None  # so that numpy's numbers leave the arithmetic to this class

    def __init__(self, nodes: Nodes, values: Iterable[Any]) -> None:
        self.nodes = nodes
        self.values = _column(values, nodes, "value", [True] * len(nodes))

    @classmethod
    def sample(cls, nodes: Nodes, u: Callable[[Vector], Any]) -> "NodalFunction":
        """The paper's N_h u: the values of u, a function of the point, at the nodes."""
        return cls(nodes, map(u, nodes.points))

    def __repr__(self) -> str:
        return f"<NodalFunction: {self.nodes.summary()}; values {abridged(self.values)}>"

    def __getitem__(self, i: int) -> Rational:
        return self.values[i]

    def items(self) -> Iterator[tuple[Vector, Rational]]:
        """Each node's point, with the value there."""
        return zip(self.nodes.points, self.values, strict=True)

    def with_value(self, i: int, value: Any) -> "NodalFunction":
        """The same function, with the value at node i changed."""
        u = copy(self)
        u.values = (*self.values[:i], rational(value), *self.values[i + 1 :])
        return u

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NodalFunction) or self.values != other.values:
            return False
        return self.nodes.points == other.nodes.points and self.nodes.boundary == other.nodes.boundary

    def __hash__(self) -> int:
        return hash((self.values[0], self.values[-1]))

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError("nodal functions are compared node by node, as in u[i] <= v[i]; for max, use maximum(u, v)")

    __le__ = __gt__ = __ge__ = __lt__

    def __add__(self, other: Any) -> "NodalFunction":
        return NodalFunction(self.nodes, add(self.values, _values_on(self.nodes, other)))

    __radd__ = __add__

    def __sub__(self, other: Any) -> "NodalFunction":
        return NodalFunction(self.nodes, sub(self.values, _values_on(self.nodes, other)))

    def __rsub__(self, other: Any) -> "NodalFunction":
        return NodalFunction(self.nodes, sub(_values_on(self.nodes, other), self.values))

    def __neg__(self) -> "NodalFunction":
        return self * -1

    def __mul__(self, factor: Any) -> "NodalFunction":
        return NodalFunction(self.nodes, scale(rational(factor), self.values))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "NodalFunction":
        return self * (1 / rational(divisor))


def maximum(u: NodalFunction, v: Any) -> NodalFunction:
    """The larger of u and v at each node.

    Args:
        u: A nodal function.
        v: Another on the same nodes, a number, or a function of the point.

    Returns:
        A function on the nodes of u.

    Raises:
        InvalidInput: If v is on other nodes.

    >>> u = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 2, 0, 0])
    >>> maximum(u, -u)
    <NodalFunction: 4 nodes in 2D, 1 interior; values 1, 2, 0, 0>
    """
    if not isinstance(u, NodalFunction):
        raise InvalidInput(f"the first argument of maximum is a NodalFunction, not a {type(u).__name__}")
    return NodalFunction(u.nodes, map(max, u.values, _values_on(u.nodes, v)))


def _values_on(nodes: Nodes, term: Any) -> Vector:
    """The values at these nodes of a nodal function, a list or array, a function of the point, or a constant."""
    if isinstance(term, NodalFunction):
        _require_same_points(nodes, term.nodes)
        return term.values
    if isinstance(term, list | tuple) or getattr(term, "shape", None):
        return NodalFunction(nodes, term).values
    if callable(term):
        return NodalFunction.sample(nodes, term).values
    return (rational(term),) * len(nodes)


def _require_same_points(first: Nodes, second: Nodes) -> None:
    if first.points == second.points:
        return
    if len(first) != len(second):
        difference = f"one has {len(first)} and the other {len(second)}"
    else:
        i = next(i for i in range(len(first)) if first[i] != second[i])
        difference = f"node {i} is at ({abridged(first[i])}) in one and at ({abridged(second[i])}) in the other"
    raise InvalidInput(f"the two functions are on different nodes: {difference}")


class Problem:
    """Find the convex nodal function with these values at the boundary and these measures inside.

    Values at interior nodes and masses at boundary nodes are ignored, and kept as 0.
    """

    def __init__(self, nodes: Nodes, values: Iterable[Any], masses: Iterable[Any]) -> None:
        self.nodes = nodes
        self.values = _column(values, nodes, "value", nodes.boundary)
        self.masses = _column(masses, nodes, "mass", [not flag for flag in nodes.boundary])
        negative = [i for i in nodes.interior if self.masses[i] < 0]
        if negative:
            raise InvalidNodes(f"{name_nodes(negative)}: the mass is negative, but a mass is a volume")

    def __repr__(self) -> str:
        return f"<Problem: {self.nodes.summary()}; masses {abridged([self.masses[i] for i in self.nodes.interior])}>"


def _point(x: Any, i: int) -> Vector:
    try:
        return vector(x)
    except InvalidInput as error:
        raise InvalidNodes(f"node {i}: the coordinate {error}") from None
    except TypeError:
        raise InvalidNodes(f"node {i}: {x!r} is not a list of coordinates") from None


def _require_distinct_and_spanning(points: Sequence[Vector]) -> None:
    if not points:
        raise InvalidNodes("there are no nodes")
    dim = len(points[0])
    if dim not in (2, 3):
        raise InvalidNodes(f"node 0 has {dim} coordinates; nodes are in 2D or 3D")
    ragged = [i for i, x in enumerate(points) if len(x) != dim]
    if ragged:
        raise InvalidNodes(f"{name_nodes(ragged)}: the number of coordinates is not {dim}, as it is for node 0")
    first: dict[Vector, int] = {}
    for i, x in enumerate(points):
        if first.setdefault(x, i) != i:
            raise InvalidNodes(f"nodes {first[x]} and {i} are both at ({', '.join(map(str, x))}); remove one")
    span = len(affine_basis(points)) - 1
    if span < dim:
        shape = ("one point", "one line", "one plane")[span]
        raise InvalidNodes(f"{name_nodes(range(len(points)))}: all in {shape}, so they span no {dim}D domain")


def _one_each(entries: Iterable[Any], nodes: Nodes, what: str) -> list[Any]:
    listed = list(entries)
    if len(listed) != len(nodes):
        raise InvalidNodes(f"there are {len(nodes)} nodes but {len(listed)} {what}")
    return listed


def _column(entries: Iterable[Any], nodes: Nodes, what: str, needed: Sequence[bool]) -> Vector:
    column = _one_each(entries, nodes, f"{what} entries")
    if all(needed) and set(map(type, column)) == {Rational}:
        return tuple(column)
    for i, entry in enumerate(column):
        try:
            column[i] = rational(entry) if needed[i] else ZERO
        except InvalidInput as error:
            raise InvalidNodes(f"node {i}: the {what} {'is missing' if entry is None else error}") from None
    return tuple(column)
