"""Building blocks of the families: point sets and functions, in doubles.

Only +, -, *, / and sqrt are used. IEEE 754 fixes their results, so a seed gives the same case on every machine.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import fsum, isqrt, prod, sqrt

from opverify.oracles.inputs import grids
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.grids import Point as Point
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import assume
from opverify.reference import NodalFunction, Nodes

Matrix = Sequence[Point]
Function = Callable[[Point], float]


@dataclass(frozen=True)
class Draft:
    """A case in the making. Nodes in `fixed` are boundary, and so is any that ends on the hull's surface.

    One that began as a lattice has a `shape`. For a code that needs a grid it ends as one, wherever it was moved.
    """

    points: Sequence[Point]
    values: Sequence[float] = ()
    fixed: frozenset[int] = frozenset()
    shape: grids.Shape = ()

    def sampled(self, u: Function) -> "Draft":
        return replace(self, values=[u(x) for x in self.points])

    def mapped(self, move: Callable[[Point], Point]) -> "Draft":
        """The same values at moved points."""
        return replace(self, points=[move(x) for x in self.points])

    def revalued(self, change: Callable[[Point, float], float]) -> "Draft":
        return replace(self, values=[change(x, u) for x, u in zip(self.points, self.values, strict=True)])

    def plus(self, x: Point, value: float) -> "Draft":
        return replace(self, points=[*self.points, x], values=[*self.values, value])

    def finish(self, source: Source, order: Sequence[int] = ()) -> Case:
        """The case. Unless an order is given, it loses repeated points and more often than not is shuffled."""
        if source.wants_grid and self.shape and len(self.points) == prod(self.shape):
            return Case(NodalFunction(Nodes(self._as_grid(source.needs.box)), self.values))
        if not order:
            order = list({x: i for i, x in enumerate(self.points)}.values())
            order = order if source.one_in(3) else source.bulk(len(order)).shuffled(order)
        nodes = Nodes(self.points[i] for i in order)
        nodes = nodes.with_boundary(flag or i in self.fixed for i, flag in zip(order, nodes.boundary, strict=True))
        assume(nodes.interior)
        return Case(NodalFunction(nodes, (self.values[i] for i in order)))

    def _as_grid(self, box: grids.Box | None) -> Sequence[Point]:
        if grids.shape_of(self.points, box) == self.shape:
            return self.points
        spacing = max(abs(a - b) for a, b in zip(*self.points[:2], strict=True))
        return grids.grid_points(box or grids.exact_box(self.points[0], spacing, self.shape), self.shape)


def inner(a: Iterable[float], b: Iterable[float]) -> float:
    return fsum(map(operator.mul, a, b))


def step(x: Point, y: Point) -> Point:
    return tuple(map(operator.sub, y, x))


def apply(matrix: Matrix, x: Point) -> Point:
    return tuple(inner(row, x) for row in matrix)


def lattice(source: Source, dim: int, size: int) -> Draft:
    """A box of integer points around the origin, with as many as fit. Its sides are boundary."""
    if source.needs.box:
        return block(grids.largest_shape(source.needs.box, size))
    return block(filling(source, dim, size, 3))


def filling(source: Source, dim: int, size: int, least: int) -> grids.Shape:
    """The counts of a nearly cubic grid with as many points as fit."""
    counts = [least] * dim
    for axis in source.shuffled(range(dim)) * (isqrt(size) + 1):
        if prod(counts) // counts[axis] * (counts[axis] + 1) <= size:
            counts[axis] += 1
    return tuple(counts)


def block(counts: grids.Shape) -> Draft:
    """Integer points around the origin, so many along each axis."""
    ends = product(*([t in (0, n - 1) for t in range(n)] for n in counts))
    sides = frozenset(i for i, flags in enumerate(ends) if any(flags))
    points = list(product(*([float(t - n // 2) for t in range(n)] for n in counts)))
    return Draft(points, fixed=sides, shape=counts)


def scatter(source: Source, dim: int, size: int) -> Draft:
    """Random points in [-1, 1]^dim, on a coarse grid or using all bits. A simplex around them may be the boundary."""
    if source.wants_grid:
        return unit_lattice(source, dim, size)
    bulk, coarse = source.bulk(size), source.one_in(3)
    frame = simplex(dim, 3.0) if size < 3 * dim or source.one_in(3) else []

    def coordinate() -> float:
        return bulk.integer(-32, 32) / 32 if coarse else bulk.uniform(-1, 1)

    return Draft(frame + [tuple(coordinate() for _ in range(dim)) for _ in range(size - len(frame))])


def simplex(dim: int, radius: float) -> list[Point]:
    return [*(tuple(radius * (k == axis) for k in range(dim)) for axis in range(dim)), (-radius,) * dim]


def some_nodes(source: Source, dim: int, size: int) -> Draft:
    """A lattice, if one fits, or scattered points, of extent about 1."""
    return scatter(source, dim, size) if size < 3**dim or source.one_in(2) else unit_lattice(source, dim, size)


def unit_lattice(source: Source, dim: int, size: int) -> Draft:
    """A lattice in [-1, 1]^dim whose spacing is a power of two."""
    draft = lattice(source, dim, size)
    h = 0.5 ** int(max(map(abs, draft.points[0]))).bit_length()
    return draft.mapped(lambda x: tuple(h * t for t in x))


def direction(source: Source, dim: int) -> Point:
    """A unit vector, up to rounding."""
    x = tuple(source.uniform(-1, 1) for _ in range(dim))
    length = sqrt(inner(x, x))
    assume(length)
    return tuple(t / length for t in x)


def reflection(source: Source, dim: int) -> Matrix:
    """An orthogonal matrix, up to rounding, that leaves no axis in place."""
    n = direction(source, dim)
    return [tuple((j == k) - 2 * n[j] * n[k] for k in range(dim)) for j in range(dim)]


def shear(source: Source, dim: int, most: int) -> Matrix:
    """An integer matrix of determinant 1 that is not the identity."""
    rows = [[float(j == k) for k in range(dim)] for j in range(dim)]
    axes = source.shuffled(range(dim))
    for j, k in pairwise(axes):
        factor = source.sign() * source.integer(1, most)
        rows[j] = [a + factor * b for a, b in zip(rows[j], rows[k], strict=True)]
    return [tuple(row) for row in rows]


def paraboloid(x: Point) -> float:
    return inner(x, x) / 2


def quadratic(source: Source, dim: int) -> Function:
    """A strictly convex quadratic with small integer coefficients, which is exact on dyadic lattices."""
    rows = [tuple(float(source.integer(-2, 2)) for _ in range(dim)) for _ in range(source.integer(0, dim))]
    return lambda x: paraboloid(x) + paraboloid(apply(rows, x))


def convex(source: Source, dim: int) -> Function:
    """A strictly convex function: a quadratic, a quartic or a hyperboloid."""
    q, centre = quadratic(source, dim), tuple(source.integer(-2, 2) / 4 for _ in range(dim))

    def bowl(x: Point) -> float:
        return q(step(centre, x))

    return source.choice([paraboloid, q, bowl, lambda x: bowl(x) * bowl(x) + q(x), lambda x: sqrt(1 + bowl(x))])


def affine(source: Source, dim: int) -> Function:
    slope, intercept = [source.integer(-3, 3) for _ in range(dim)], source.integer(-2, 2)
    return lambda x: inner(slope, x) + intercept


def smooth(source: Source, dim: int, size: int) -> Draft:
    """Ordinary nodes with strictly convex values: what the harder families start from."""
    return some_nodes(source, dim, size).sampled(convex(source, dim))
