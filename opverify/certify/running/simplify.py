"""The simpler cases that shrinking tries in place of a failing one. Any of them may be invalid, or pass."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product, takewhile
from typing import Any

import numpy as np

from opverify.numerals import nearest_double
from opverify.oracles.inputs import grids, regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.outcomes import assume
from opverify.reference import NodalFunction, Nodes, Rational, rational, touching_nodes
from opverify.reference.linear import ONE, ZERO, Vector, add, affine_basis, scale, square, sub, vector
from opverify.reference.mesh import interpolant

Edit = Callable[[Any], AnyCase]
Stage = Callable[[Any, int | None, Needs], Iterator[Edit]]
BITS = (0, 1, 2, 3, 4, 6, 8, 12, 20, 32)


def complexity(case: AnyCase) -> tuple[int, int]:
    """Shrinking must lower this: the number of nodes, then the length of the numbers."""
    target = [] if isinstance(case, Case) else [t for x in corners_of(case.sites.target) for t in x]
    numbers = [
        *(t for x in case.points for t in x),
        *case.values,
        *(t for c in case.columns.values() for t in c),
        *target,
    ]
    return case.size, sum(map(_length, numbers))


def stages(case: AnyCase) -> tuple[Stage, ...]:
    """The first takes nodes away, and starts again whenever it succeeds."""
    return (
        (fewer_nodes, shorter_overall, shorter_one_by_one) if isinstance(case, Case) else (fewer_sites, plainer_sites)
    )


def _length(number: Rational) -> int:
    """The significant bits count in full, and the power of two by its logarithm."""
    if not number:
        return 0
    numerator, denominator = abs(number.numerator), number.denominator
    twos = numerator.bit_scan1() + denominator.bit_scan1()
    significant = numerator.bit_length() + denominator.bit_length() - twos
    return int(2 * significant + 2 * int(twos).bit_length() + (denominator > 1))


def fewer_nodes(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Smaller grids; the node at fault and its neighbours; the case less ever fewer nodes, farthest first."""
    if shape := grids.shape_of(case.nodes.points, needs.box):
        yield from _windows(case, shape, node, needs.box)
    if "grid" in needs:
        return
    order = list(range(len(case.nodes)))
    if node is not None and node < len(order):
        order.sort(key=lambda j: -sum(map(abs, sub(case.nodes[j], case.nodes[node])), ZERO))
        if not case.nodes.boundary[node]:
            yield lambda case: _keep(sorted({node, *touching_nodes(case.u, node)}), case)
    yield from (partial(_keep, kept) for kept in _less_runs(order))
    # A node that is needed only to enclose others can go once they have.
    for j in sorted(case.nodes.hull.surface):
        yield partial(_drop_with_exposed, j)


def _less_runs(order: list[int]) -> Iterator[list[int]]:
    run = len(order) // 2
    while run:
        yield from (sorted(order[:start] + order[start + run :]) for start in range(0, len(order), run))
        run //= 2


def _windows(case: Case, shape: grids.Shape, node: int | None, box: grids.Box | None) -> Iterator[Edit]:
    """Parts of a grid, smallest first: about the node at fault, and at each corner. In a box they grow to fill it."""
    index = np.arange(len(case.nodes)).reshape(shape)
    centre = np.argwhere(index == (node if node is not None and node < index.size else case.nodes.interior[0]))[0]
    if box:
        smaller = list(takewhile(lambda counts: counts != shape, grids.shapes_in(box)))
    else:
        smaller = [tuple(min(n, most) for n in shape) for most in range(3, max(shape))]
        smaller += [(*shape[:k], n - 1, *shape[k + 1 :]) for k, n in enumerate(shape) if n > 3]
    for counts in smaller:
        room = np.subtract(shape, counts)
        starts = [np.clip(centre - np.array(counts) // 2, 0, room), *product(*((0, last) for last in room))]
        for start in dict.fromkeys(map(tuple, starts)):
            kept = index[tuple(slice(k, k + n) for k, n in zip(start, counts, strict=True))].ravel().tolist()
            points = list(map(vector, grids.grid_points(box, counts))) if box else [case.nodes[i] for i in kept]
            yield partial(_placed, points=points, kept=kept)


def _keep(kept: Sequence[int], case: Case) -> Case:
    return _placed(case, [case.nodes[i] for i in kept], kept)


def _drop_with_exposed(j: int, case: Case) -> Case:
    kept = [i for i in range(len(case.nodes)) if i != j]
    surface = Nodes(case.nodes[i] for i in kept).hull.surface
    return _keep([i for k, i in enumerate(kept) if case.nodes.boundary[i] or k not in surface], case)


def _placed(case: Case, points: Sequence[Vector], kept: Sequence[int] | None = None) -> Case:
    """The kept nodes at these points. One that is now on the hull's surface becomes boundary."""
    kept = range(len(points)) if kept is None else kept
    nodes = Nodes(tuple(map(_double, x)) for x in points)
    nodes = nodes.with_boundary(flag or case.nodes.boundary[i] for i, flag in zip(kept, nodes.boundary, strict=True))
    assume(nodes.interior)
    return case.on(nodes, kept)


def _double(number: Rational) -> Rational:
    return rational(nearest_double(number))


def _magnitude(numbers: Sequence[Rational]) -> Rational:
    """A power of two near the largest of them."""
    largest = max(map(abs, numbers)) or ONE
    return Rational(2) ** int(largest.numerator.bit_length() - largest.denominator.bit_length())


def _rounded(number: Rational, step: Rational) -> Rational:
    return Rational(round(number / step)) * step


def _with_points(change: Callable[[Vector], Sequence[Rational]], case: Case) -> Case:
    """Change all the coordinates at once."""
    flat, dim = change(tuple(t for x in case.nodes.points for t in x)), case.nodes.dim
    return _placed(case, [tuple(flat[k : k + dim]) for k in range(0, len(flat), dim)])


def _with_values(change: Callable[[Vector], Sequence[Rational]], case: Case) -> Case:
    return case.with_numbers(lambda column: [_double(t) for t in change(column)])


def shorter_overall(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Move to the origin, take away an affine function, rescale, and round everything to a coarse grid."""
    centre = node if node is not None and node < len(case.nodes) else case.nodes.interior[0]
    yield lambda case: _placed(case, [sub(x, case.nodes[centre]) for x in case.nodes.points])
    yield _untilted
    yield partial(_with_values, lambda column: [t - column[centre] for t in column])
    for axis in range(case.nodes.dim):
        yield partial(_stretched, axis)
    for edit in (_with_points, _with_values):
        for bits in BITS:
            yield partial(edit, partial(_on_grid, bits, True))
            yield partial(edit, partial(_on_grid, bits, False))
        for power in (64, 16, 4, 1, -1, -4, -16, -64):
            yield partial(edit, partial(_times, Rational(2) ** power))


def _untilted(case: Case) -> Case:
    simplex = tuple(affine_basis(case.nodes.points))

    def flatten(column: Vector) -> list[Rational]:
        plane = interpolant(NodalFunction(case.nodes, column), simplex)
        return [t - plane(x) for x, t in zip(case.nodes.points, column, strict=True)]

    return _with_values(flatten, case)


def _stretched(axis: int, case: Case) -> Case:
    unit = _magnitude([x[axis] for x in case.nodes.points])
    return _placed(case, [(*x[:axis], x[axis] / unit, *x[axis + 1 :]) for x in case.nodes.points])


def _on_grid(bits: int, rescale: bool, numbers: Vector) -> list[Rational]:
    step = _magnitude(numbers) / 2**bits
    return [_rounded(t, step) / (step if rescale else 1) for t in numbers]


def _times(factor: Rational, numbers: Vector) -> list[Rational]:
    return [factor * t for t in numbers]


def shorter_one_by_one(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Each coordinate and each value in turn, as 0 or with few significant bits."""
    for i in range(len(case.nodes)):
        for bits in (None, *BITS):
            yield partial(_short_value, i, bits)
        for axis in range(0 if "grid" in needs else case.nodes.dim):
            for bits in (None, *BITS):
                yield partial(_short_coordinate, i, axis, bits)


def _short(number: Rational, bits: int | None) -> Rational:
    short = ZERO if bits is None else _rounded(number, _magnitude([number]) / 2**bits)
    assume(_length(short) < _length(number))
    return short


def _short_value(i: int, bits: int | None, case: Case) -> Case:
    return replace(case, u=case.u.with_value(i, _short(case.u[i], bits)))


def _short_coordinate(i: int, axis: int, bits: int | None, case: Case) -> Case:
    x = case.nodes[i]
    moved = (*x[:axis], _short(x[axis], bits), *x[axis + 1 :])
    return _placed(case, [*case.nodes.points[:i], moved, *case.nodes.points[i + 1 :]])


def fewer_sites(case: SiteCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    centre = case.points[node if node is not None and node < case.size else 0]
    order = sorted(
        range(case.size), key=lambda j: -square(case.sites.target.lattice.shortest(sub(case.points[j], centre)))
    )
    return (partial(SiteCase.only, kept=kept) for kept in _less_runs(order))


def plainer_sites(case: SiteCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    """A target at the origin and of unit size; then no weights, equal masses, and short numbers, for all or for one."""
    yield from (partial(_rescaled, way) for way in ("moved", "scaled"))
    yield lambda case: case.at(tuple(map(_double, case.sites.target.wrap(x))) for x in case.points)
    yield lambda case: case.weighted(_double(w - case.values[0]) for w in case.values)
    yield lambda case: replace(case, columns=dict.fromkeys(case.columns, (ONE,) * case.size))
    for chosen in [range(case.size), *([i] for i in range(case.size))]:
        yield partial(_short_weights, chosen, None)
        for bits in BITS:
            yield partial(_short_weights, chosen, bits)
            yield partial(_short_sites, chosen, bits)


def _rescaled(way: str, case: SiteCase) -> SiteCase:
    corners, target = corners_of(case.sites.target), case.sites.target
    factor = 1 / _magnitude([max(axis) - min(axis) for axis in zip(*corners, strict=True)]) if way == "scaled" else ONE
    shift = scale(-ONE if way == "moved" and target.kind != "skew" else ZERO, min(corners))
    points = (tuple(map(_double, add(scale(factor, x), shift))) for x in case.points)
    return case.at(points, regions.moved(target, factor, shift)).weighted(_double(factor**2 * w) for w in case.values)


def _short_weights(chosen: Sequence[int], bits: int | None, case: SiteCase) -> SiteCase:
    short = [ZERO] * case.size if bits is None else _on_grid(bits, False, case.values)
    return case.weighted(short[i] if i in chosen else w for i, w in enumerate(case.values))


def _short_sites(chosen: Sequence[int], bits: int, case: SiteCase) -> SiteCase:
    step = _magnitude([max(axis) - min(axis) for axis in zip(*corners_of(case.sites.target), strict=True)]) / 2**bits
    return case.at(
        tuple(_double(_rounded(t, step)) for t in x) if i in chosen else x for i, x in enumerate(case.points)
    )
