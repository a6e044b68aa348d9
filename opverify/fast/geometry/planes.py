"""The plane of each simplex in twice the precision of doubles, and from it heights with a small relative error.

A plane is a row: the fields below, then its slope, then a correction to the slope. Planes are fitted four at a time.
"""

import math
from collections.abc import Sequence
from typing import Any

from opverify.fast.geometry.simplices import GHOST, ROW, ROW_BITS, corners_of, exact, first_slot, is_solid
from opverify.fast.numerics.exact import SMALLEST
from opverify.fast.numerics.formulas import (
    LANES,
    bits,
    formula,
    gather,
    least,
    mended,
    multiply_add,
    packed,
    unless,
    where,
)
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.predicates import Columns, Compensated, determinant, product, total

# A height is taken from the plane if it is larger than |TRUSTED_ABOVE|. If that field is negative, all others are 0.
INTERCEPT, INTERCEPT_LOW, TRUSTED_ABOVE, INVERSE_VOLUME, SLOPES = range(5)

# A compensated volume is off by under 64 squared roundings of its terms. So it is right to one rounding, and one more
# for its own, if they add up to no more than this many times its size.
CANCELLATION = 2.0**47
# A correction of the slope has 13 roundings, those of the volume among them. Using it adds 2d + 2, twice over.
INVERSE_ERROR = 32 * UNIT_ROUNDOFF
# Each of two levels has five low terms, each at most five roundings of their size, and rounds eight times in their sum.
LEVEL_ERROR = 400 * UNIT_ROUNDOFF**2
# A height is taken from the plane if it is this many times the bound on its error.
HEIGHT_MARGIN = 2.0**48
# Below this, underflow could spoil the bounds above.
SAFE = 2.0**-300

Vector = Sequence[Any]


def plane_width(d: int) -> int:
    return SLOPES + 2 * d


def _low_parts(mesh: Any, nodes: Vector) -> Any:
    last = mesh.low.shape[0] - 1
    return unless(last == 0, packed([mesh.low[0]] * LANES), lambda: packed([mesh.low[least(i, last)] for i in nodes]))


def _size(slope: Vector) -> Any:
    """A bound on u − slope·x and its partial sums."""
    return total(map(abs, slope)) + 1


def _level(slope: Vector, row: Vector, low_part: Any) -> tuple[Any, Any]:
    """u − slope·x at a node, plus a constant of the slope, as a high and a low part.

    The constant is so large that all partial sums lie within a factor of two. Their differences are then exact, and
    give back what each step rounded away.
    """
    base = 4 * _size(slope)
    high = base + row[-1]
    low = row[-1] - (high - base) + low_part
    for s, x in zip(slope, row, strict=False):
        before, high = high, multiply_add(-s, x, high)
        low = low + multiply_add(-s, x, before - high)
    return high, low


def _residual(slope: Vector, row: Vector, low_part: Any, high: Any, low: Any) -> Any:
    """A node's level less a given one: its height above the plane with this slope and that level."""
    level, level_low = _level(slope, row, low_part)
    return (level - high) + (level_low - low)


def _solve(edges: Columns, inverse_volume: Any, rises: Vector) -> list[Any]:
    """The slope with these rises along the edges, by Cramer's rule."""
    d, slope = len(edges), []
    for axis in range(d):
        others = [column for k, column in enumerate(edges) if k != axis]
        minors = [determinant([[x for j, x in enumerate(column) if j != k] for column in others]) for k in range(d)]
        terms = [minor * (rise * inverse_volume) for minor, rise in zip(minors, rises, strict=True)]
        slope.append(total(-term if (axis + k) % 2 else term for k, term in enumerate(terms)))
    return slope


def _volumes(mesh: Any, d: int, simplices: Vector, edges: Columns, terms: Any, reach: Any) -> Any:
    """d! times the volumes of some simplices, from their compensated edges, each to a few roundings."""
    volumes = total(determinant(edges))
    settled = bits((terms > SAFE) & (terms < CANCELLATION * volumes)) * (reach <= 1)

    def exactly(lane: int) -> Any:
        simplex = simplices[lane]
        return unless(~is_solid(mesh, d, simplex), 0.0, lambda: exact(mesh, corners_of(mesh, d, simplex)))

    return mended(volumes, settled, exactly)


@formula
def fit_planes(mesh: Any, d: int, planes: Any, first: Any, reach: Any) -> None:
    """Fit the planes of simplex number `first` and the next three: solve for the slope in floats, and correct it once.

    No entry of the lifted nodes is larger than `reach`. The rows of simplices that are not solid mean nothing.
    """
    simplices = [ROW * (first + lane) for lane in range(LANES)]
    corners = list(zip(*(corners_of(mesh, d, simplex) for simplex in simplices), strict=True))
    origin, *rows = (gather(mesh.lifted, d + 1, nodes, GHOST) for nodes in corners)
    origin_low, *low_parts = (_low_parts(mesh, nodes) for nodes in corners)
    exact_edges = [[Compensated.difference(row[k], origin[k]) for row in rows] for k in range(d)]
    edges = [[entry.high for entry in column] for column in exact_edges]
    sums = [total(map(abs, column)) for column in edges]
    volume = _volumes(mesh, d, simplices, exact_edges, product(sums), reach)
    inverse = where((volume > SMALLEST) & (volume < math.inf), 1 / volume, math.nan)

    slope = _solve(edges, inverse, [row[d] - origin[d] for row in rows])
    high, low = _level(slope, origin, origin_low)
    residuals = [_residual(slope, row, low_part, high, low) for row, low_part in zip(rows, low_parts, strict=True)]
    correction = _solve(edges, inverse, residuals)
    for c, x in zip(correction, origin, strict=False):
        low = multiply_add(-c, x, low)

    adjugate_size = total(product(sums[:k] + sums[k + 1 :]) for k in range(d))
    level_error = LEVEL_ERROR * _size(slope)
    slope_error = adjugate_size * inverse * (INVERSE_ERROR * total(map(abs, residuals)) + level_error)
    trusted = HEIGHT_MARGIN * (2 * slope_error + level_error)
    trusted = where(volume > where(reach <= 1, SAFE, math.inf), trusted, math.inf)
    # A height is a whole multiple of the grain over the volume.
    trusted = where(2 * trusted < mesh.height_grain * inverse, -trusted, trusted)
    for lane in range(LANES):
        for k, field in enumerate([high, low, trusted, inverse, *slope, *correction]):
            planes[plane_width(d) * (first + lane) + k] = field[lane]


def prefetch_plane(d: int, planes: Any, slot: Any) -> None:
    for end in (0, plane_width(d) - 1)[: d - 1]:  # In 2D it is one line of the cache.
        planes.prefetch(plane_width(d) * (slot >> ROW_BITS) + end)


def inverse_volumes(d: int, planes: Any, slots: Vector) -> Any:
    """One over d! times the volumes of four slots' simplices."""
    return packed([planes[plane_width(d) * (slot >> ROW_BITS) + INVERSE_VOLUME] for slot in slots])


def times_heights(mesh: Any, d: int, planes: Any, factors: Any, slots: Vector, nodes: Vector) -> Any:
    """Four factors, each times the height of a node above the plane of a slot's simplex.

    A product is NaN if the height leaves the range of doubles. No exact arithmetic is spent where the factor is 0.
    """
    plane, row = gather(planes, plane_width(d), [slot >> ROW_BITS for slot in slots]), gather(mesh.lifted, d + 1, nodes)
    low = plane[INTERCEPT_LOW]
    for c, x in zip(plane[SLOPES + d :], row, strict=False):
        low = multiply_add(c, x, low)
    heights = _residual(plane[SLOPES : SLOPES + d], row, _low_parts(mesh, nodes), plane[INTERCEPT], low)
    settled = bits((abs(heights) > plane[TRUSTED_ABOVE]) | (factors == 0))
    heights = where(abs(heights) > abs(plane[TRUSTED_ABOVE]), heights, 0.0)

    def exactly(lane: int) -> Any:
        found = exact(mesh, [*corners_of(mesh, d, first_slot(slots[lane])), nodes[lane]])
        return where(abs(found) == SMALLEST, math.nan, found * plane[INVERSE_VOLUME][lane])

    return factors * mended(heights, settled, exactly)
