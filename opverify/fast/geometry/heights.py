"""Volumes, heights and slopes with a small relative error, for a GROUP of simplices at once.

Each comes from a determinant of exact differences, in twice the precision of doubles, or else from an exact one. The
error is thus relative to the simplex, however small it is beside the domain.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from opverify.fast.geometry.hull import GROUP
from opverify.fast.geometry.simplices import GHOST, ROW, ROW_BITS, corners_of, exact, is_solid
from opverify.fast.numerics.exact import SMALLEST
from opverify.fast.numerics.formulas import (
    bits,
    formula,
    gather,
    leading_power,
    mended,
    nearest_whole,
    packed,
    unless,
    where,
)
from opverify.fast.numerics.predicates import Compensated, compensated_estimate

# A determinant is taken from floats if it is this many times the bound on its error.
MARGIN = 2.0**50

Nodes = Sequence[Any]


def _edges(mesh: Any, d: int, nodes: Sequence[Nodes], absent: int | None = None) -> list[list[Compensated]]:
    """The rows (x, u) of some nodes less that of the first, exactly but for any low parts. Each node has its lanes."""
    first, *others = (gather(mesh.lifted, d + 1, lanes, absent) for lanes in nodes)
    return [list(map(Compensated.difference, row, first)) for row in others]


def _with_low_parts(mesh: Any, rise: Compensated, start: Nodes, end: Nodes) -> Compensated:
    """A difference of values with that of any low parts added. Where there are such, each is exact in a double."""

    def added(part: int) -> Any:
        low_fall = packed([mesh.low[a] - mesh.low[b] for a, b in zip(start, end, strict=True)])
        return Compensated.difference(rise.high, low_fall)[part]

    return Compensated(*(unless(mesh.low.shape[0] == 1, rise[part], partial(added, part)) for part in range(2)))


def _settled(rows: Sequence[Sequence[Compensated]], grain: Any) -> tuple[Any, Any]:
    """A determinant, and where floats have it right to a few roundings.

    That is where it is large beside its error, or where the error leaves only one whole multiple of the grain.
    """
    value, error = compensated_estimate(rows)
    is_large = abs(value) > MARGIN * error
    return where(is_large, value, nearest_whole(value * (1 / grain)) * grain), is_large | (4 * error < grain)


def _group_corners(mesh: Any, d: int, group: Any) -> list[Nodes]:
    return [[mesh.corners[ROW * (GROUP * group + lane) + k] for lane in range(GROUP)] for k in range(d + 1)]


def _inverse_volumes(mesh: Any, d: int, group: Any) -> Any:
    edges = _edges(mesh, d, _group_corners(mesh, d, group), GHOST)
    volumes, is_settled = _settled([edge[:d] for edge in edges], mesh.volume_grain)

    def exactly(lane: int) -> Any:
        simplex = ROW * (GROUP * group + lane)
        return unless(~is_solid(mesh, d, simplex), 0.0, lambda: exact(mesh, corners_of(mesh, d, simplex)))

    volumes = mended(volumes, bits(is_settled), exactly)
    return where((volumes > SMALLEST) & (volumes < math.inf), 1 / volumes, math.nan)


@formula
def store_inverse_volumes(mesh: Any, d: int, group: Any, inverses: Any) -> None:
    """One over d! times the volume of each simplex of a group: NaN if it is not solid, or doubles fall short."""
    found = _inverse_volumes(mesh, d, group)
    inverses.set_row(group, [found[lane] for lane in range(GROUP)])


@formula
def store_slopes(mesh: Any, d: int, group: Any, slopes: Any) -> None:
    """The gradient on each simplex of a group, by Cramer's rule, for values without low parts."""
    inverses = _inverse_volumes(mesh, d, group)
    edges = _edges(mesh, d, _group_corners(mesh, d, group), GHOST)
    scales = leading_power(inverses)  # which keep the determinants from underflow
    for k in range(d):
        rows = [[*edge[:k], Compensated(*(part * scales for part in edge[d])), *edge[k + 1 : d]] for edge in edges]
        found = compensated_estimate(rows).value * (inverses / scales)
        for lane in range(GROUP):
            slopes[d * (GROUP * group + lane) + k] = found[lane]


def inverse_volumes(inverses: Any, slots: Nodes) -> Any:
    return packed([inverses[slot >> ROW_BITS] for slot in slots])


def times_heights(
    mesh: Any, d: int, factors: Any, shared: Sequence[Nodes], *heights: tuple[Sequence[Nodes], Any]
) -> Any:
    """Some factors, each times heights of nodes above planes of the hull, or NaN if one leaves the range of doubles.

    A height is given by the d + 2 nodes involved, in any order, and by the inverse volume of its plane's simplex. The
    nodes that all heights share are given once, and so is the work on them. No exact work is spent on a product of 0.
    """
    nodes = [*shared, *(lanes for own, _ in heights for lanes in own)]
    rows = _edges(mesh, d, nodes)
    for row, end in zip(rows, nodes[1:], strict=True):
        row[d] = _with_low_parts(mesh, row[d], nodes[0], end)
    common, step = len(shared) - 1, d + 2 - len(shared)
    matrices = [rows[:common] + rows[k : k + step] for k in range(common, len(rows), step)]
    estimates = [_settled(matrix, mesh.height_grain) for matrix in matrices]

    def exactly(involved: Sequence[Nodes], lane: int) -> Any:
        value = exact(mesh, [lanes[lane] for lanes in involved])
        return where(abs(value) == SMALLEST, math.nan, value)

    for (found, is_settled), (own, inverses) in zip(estimates, heights, strict=True):
        found = mended(found, bits(is_settled | (factors == 0)), partial(exactly, [*shared, *own]))
        factors = where(factors == 0, 0.0, factors * (abs(found) * inverses))
    return factors
