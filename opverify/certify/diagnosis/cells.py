"""One cell, as it is when only some of the other points may cut it, or when a box does."""

import math
from collections.abc import Sequence

from opverify.oracles.inputs.case import AnyCase, SiteCase
from opverify.reference import Polytope, Rational, power_cell
from opverify.reference.linear import ONE, Vector, scale, square

# The cells of every family keep clear of a box so large.
VAST = Rational(2) ** 300
BISECTIONS, MOST_VERTICES = 44, 64


def squared_distance(case: AnyCase, i: int, j: int) -> Rational:
    """With periods, to the nearest image of j."""
    return square(case.half_space(i, j)[0])


def by_distance(case: AnyCase, i: int) -> list[int]:
    """The other points, nearest first."""
    return sorted((j for j in range(case.size) if j != i), key=lambda j: squared_distance(case, i, j))


def uncut(case: AnyCase, i: int) -> Polytope:
    """The cell of point i if it were alone. All its planes have negative labels."""
    if case.target is None:
        return Polytope.box(case.dim, VAST)
    return case.target.room(case.points[i], range(-100, -50))


def cut_by(case: AnyCase, i: int, others: Sequence[int], start: Polytope | None = None) -> Polytope:
    """By the plane of each of the others, which has its index for a label. With periods, that of its nearest image."""
    cell = start or uncut(case, i)
    for j in others:
        cell = cell.cut(j, *case.half_space(i, j))
    return cell


def cell_among(case: AnyCase, i: int, others: Sequence[int]) -> Polytope:
    """The same, but by every image of each. As in the reference, the further images of site j are j + n, j + 2n, ..."""
    if not (isinstance(case, SiteCase) and case.target.periods):
        return cut_by(case, i, others)
    kept = [i, *others]

    def relabelled(label: int) -> int:
        image, k = divmod(label, len(kept))
        return label if label < 0 else kept[k] + image * case.size

    cell = power_cell(case.only(kept).sites, 0)
    return Polytope(cell.vertices, tuple(frozenset(map(relabelled, planes)) for planes in cell.planes))


def true_cell(case: AnyCase, i: int) -> Polytope:
    return cell_among(case, i, by_distance(case, i))


def is_bounded(cell: Polytope) -> bool:
    return all(abs(t) < VAST for vertex in cell.vertices for t in vertex)


def neighbours(case: AnyCase, i: int, cell: Polytope | None = None) -> set[int]:
    """The other points that give this cell of point i a facet. Without one, those of its true cell."""
    cell = cell or true_cell(case, i)
    return {label % case.size for label in cell.facets if label >= 0} - {i} if cell.measure else set()


def in_box(cell: Polytope, low: Vector, high: Vector) -> Polytope:
    for axis, (a, b) in enumerate(zip(low, high, strict=True)):
        normal = tuple(Rational(k == axis) for k in range(len(low)))
        cell = cell.cut(-10 - 2 * axis, scale(-ONE, normal), -a).cut(-11 - 2 * axis, normal, b)
    return cell


def box_radii(cell: Polytope, measure: Rational, *, only_round: bool = False) -> list[Rational]:
    """The R at which the part of the cell in [-R, R]^d has this measure: with few digits, and then with many."""
    if len(cell.vertices) > MOST_VERTICES:
        return []
    dim, low, high = len(cell.vertices[0]), -100.0, 100.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        radius = Rational(2**middle)
        if in_box(cell, (-radius,) * dim, (radius,) * dim).measure < measure:
            low = middle
        else:
            high = middle
    chosen = [Rational(f"{2**low:.2e}"), Rational(2) ** round(low)]
    if not only_round:
        chosen.append(Rational(2**low))
    return [radius for radius in dict.fromkeys(chosen) if math.isclose(radius, 2**low, rel_tol=1e-6)]
