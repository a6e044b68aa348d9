"""A cell between the least and the most that moving the data can make of it.

An area or a centroid is not monotone in one value, as a volume is. So each is bounded by two cells: the inner one,
with every half-space drawn in by its slack, and the outer one, with every half-space moved out. The cell of any data
within the tolerance lies between the two.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from math import prod

from gmpy2 import isqrt

from opverify.oracles.judging.backward_error import CellTruth, Constraint, Interval
from opverify.reference import Polytope, Rational
from opverify.reference.linear import ONE, ZERO, Vector, add, centroid, dot, scale, simplex_volume, square

ROOT_BITS = 128


def root(number: Rational) -> Interval:
    """Bounds on the square root, which are equal if it is rational.

    >>> str(root(Rational(9, 4))), float(root(Rational(2)).high)
    ('1.5', 1.4142135623730951)
    """
    scaled, unit = number.numerator * number.denominator << 2 * ROOT_BITS, number.denominator << ROOT_BITS
    whole = isqrt(scaled)
    return Interval(Rational(whole, unit), Rational(whole if whole * whole == scaled else whole + 1, unit))


@lru_cache(maxsize=16)
def moved_cell(truth: CellTruth, i: int, tolerance: Rational) -> "MovedCell":
    return MovedCell(truth, i, tolerance)


def may_vanish(truth: CellTruth, i: int, tolerance: Rational) -> bool:
    """Do its first few half-spaces, drawn in, leave nothing of the cell? False says nothing."""
    return not _drawn_in(truth.box_around(i, tolerance), truth.constraints(i, tolerance, None)).vertices


def _drawn_in(cell: Polytope, constraints: Iterable[Constraint]) -> Polytope:
    """The cell cut by each half-space, drawn in by its slack. A plane's label is its place among them."""
    for label, constraint in enumerate(constraints):
        cell = cell.cut(label, constraint.normal, constraint.offset - constraint.slack)
    return cell


class MovedCell:
    """`constraints` are those that can touch the cell of data within the tolerance. No other plays any part."""

    def __init__(self, truth: CellTruth, i: int, tolerance: Rational) -> None:
        self._box = outer = truth.box_around(i, tolerance)
        found: dict[Constraint, int] = {}
        fresh = list(truth.constraints(i, tolerance, None))
        while fresh:
            for constraint in sorted(set(fresh), key=lambda constraint: square(constraint.normal)):
                found[constraint] = len(found)
                outer = outer.cut(found[constraint], constraint.normal, constraint.offset + constraint.slack)
            fresh = [c for c in truth.constraints(i, tolerance, outer.vertices) if c not in found]
        self.outer = outer
        self.constraints = [c for c in found if any(dot(c.normal, v) >= c.offset - c.slack for v in outer.vertices)]

    @cached_property
    def inner(self) -> Polytope:
        if not self.outer.vertices:
            return self.outer
        return _drawn_in(self._box, self.constraints)

    def section(self, facet: Constraint, sign: int) -> Rational:
        """The least or the greatest area of a facet, as projected on its plane, over the length of its normal.

        That is the part of the facet's plane that is within the other half-spaces, each moved in or out.
        The plane itself may move too. Seen from the plane, that moves each of the others by a further amount. The
        section is measured by its shadow along the axis in which the normal is longest.
        """
        a, b = facet.normal, facet.offset
        axis = max(range(len(a)), key=lambda k: abs(a[k]))
        others = [k for k in range(len(a)) if k != axis]
        low, high = _bounds(self.outer.vertices)
        margin = facet.slack / abs(a[axis])
        shadow = Polytope.between([low[k] - margin for k in others], [high[k] + margin for k in others])
        for label, other in enumerate(self.constraints):
            if other != facet:
                slack = other.slack + facet.slack * abs(dot(other.normal, a)) / square(a)
                ratio = other.normal[axis] / a[axis]
                normal = tuple(other.normal[k] - ratio * a[k] for k in others)
                offset = other.offset + sign * slack - ratio * b
                if any(normal):
                    shadow = shadow.cut(label, normal, offset)
                elif offset < 0:
                    return ZERO
                if not shadow.vertices:
                    return ZERO
        return shadow.measure / abs(a[axis])

    @cached_property
    def least_surface(self) -> Rational:
        """A convex body has at least the surface of any within it."""
        inner, total = self.inner, ZERO
        if not inner.measure:
            return total
        for face, label in {face: label for label, face in inner.facets.items() if label >= 0}.items():
            a = self.constraints[label].normal
            axis = max(range(len(a)), key=lambda k: abs(a[k]))
            shadows = ([(*v[:axis], *v[axis + 1 :]) for v in simplex] for simplex in inner.simplices(face))
            total += sum(map(simplex_volume, shadows), ZERO) / abs(a[axis]) * root(square(a)).low
        return total

    @cached_property
    def longest_side(self) -> Rational:
        """About the most that a side of a facet can measure. In 2D a side is a point, which counts 1."""
        if not self.outer.vertices or len(self.outer.vertices[0]) == 2:
            return ONE
        return max(b - a for a, b in zip(*_bounds(self.outer.vertices), strict=True))

    @cached_property
    def greatest_surface(self) -> Rational:
        """A convex body has at most the surface of a box around it."""
        sides = [b - a for a, b in zip(*_bounds(self.outer.vertices), strict=True)]
        return 2 * sum((prod(face, start=ONE) for face in combinations(sides, len(sides) - 1)), ZERO)

    @cached_property
    def centroid(self) -> list[Interval] | None:
        """A range for each coordinate, or None if the cell is sure to be empty.

        What the cell has beyond the inner one pulls its centroid away from that one's, by at most its share of the
        volume times the distance to the outer cell's end.
        """
        if not self.outer.vertices:
            return None
        low, high = _bounds(self.outer.vertices)
        if not self.inner.measure:
            return list(map(Interval, low, high))
        share, middle = 1 - self.inner.measure / self.outer.measure, _centroid(self.inner)
        ends = zip(middle, low, high, strict=True)
        return [Interval(c - share * (c - a), c + share * (b - c)) for c, a, b in ends]


def _bounds(points: Iterable[Vector]) -> tuple[Sequence[Rational], Sequence[Rational]]:
    axes = list(zip(*points, strict=True))
    return list(map(min, axes)), list(map(max, axes))


def _centroid(cell: Polytope) -> Vector:
    moment = (ZERO,) * len(cell.vertices[0])
    for simplex in cell.simplices(frozenset(range(len(cell.vertices)))):
        moment = add(moment, scale(simplex_volume(simplex), centroid(simplex)))
    return scale(1 / cell.measure, moment)
