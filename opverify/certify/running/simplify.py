"""The simpler cases that shrinking tries in place of a failing one. Any of them may be invalid, or pass.

Every edit is exact. For a code, `in_doubles` then rounds the result.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product, takewhile
from math import gcd, lcm
from typing import Any

import numpy as np

from opverify.numerals import is_double, nearest_double, power_of_two_near
from opverify.oracles.inputs import grids, regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.outcomes import assume
from opverify.reference import NodalFunction, Nodes, Rational, Target, touching_nodes
from opverify.reference.linear import ONE, ZERO, Vector, add, affine_basis, scale, square, sub, vector
from opverify.reference.mesh import interpolant

Edit = Callable[[Any], AnyCase]
# From a case, the point at fault and the code's needs, the edits to try.
Stage = Callable[[Any, int | None, Needs], Iterator[Edit]]
Change = Callable[[Vector], Sequence[Rational]]

BITS = (0, 1, 2, 3, 4, 6, 8, 12, 20, 32)
LARGEST_INTEGER = 2**16
POWERS = (64, 16, 4, 1, -1, -4, -16, -64)
# On up to so many nodes, small integers are tried at random: so many times for each of these bounds on their size.
GUESSED_NODES, GUESSES, GUESS_BOUNDS = 9, 40, (1, 2, 3, 5)


def stages(case: AnyCase, *, is_exact: bool) -> tuple[Stage, ...]:
    """The first takes points away. If the check `is_exact`, a last stage looks for small integers."""
    *usual, last = SITE_STAGES if case.of_sites else NODE_STAGES
    return (*usual, last) if is_exact else tuple(usual)


def complexity(case: AnyCase, *, is_exact: bool) -> tuple[int, int, int]:
    """Shrinking must lower this: the count of points, then of fractions if it `is_exact`, then the numbers' length."""
    description = case.target.description if case.target else {}
    walls = [row for key in ("box", "basis", "halfspaces") for row in description.get(key, ())]
    numbers = [t for row in (*case.points, case.values, *case.columns.values(), *walls) for t in row]
    fractions = sum(t.denominator > 1 for t in numbers) if is_exact else 0
    return case.size, fractions, sum(map(_length, numbers))


def _length(number: Rational) -> int:
    """The significant bits count in full, and the power of two by its logarithm. A fraction counts for more."""
    if not number:
        return 0
    numerator, denominator = abs(number.numerator), number.denominator
    twos = numerator.bit_scan1() + denominator.bit_scan1()
    significant = numerator.bit_length() + denominator.bit_length() - twos
    return int(2 * significant + 2 * int(twos).bit_length() + (1 if denominator > 1 else 0))


def in_doubles(case: AnyCase) -> AnyCase:
    """The case with the nearest doubles for its numbers."""
    if not all(is_double(t) for x in case.points for t in x):
        case = _placed(case, [_doubles(x) for x in case.points])
    return case.with_numbers(_doubles)


def _doubles(numbers: Vector) -> Vector:
    return vector(map(nearest_double, numbers))


def without_point(i: int, case: AnyCase) -> AnyCase:
    return _keep([j for j in range(case.size) if j != i], case)


def with_short_points(bits: int, case: AnyCase) -> AnyCase:
    return _with_coordinates(partial(_with_bits, bits), case)


def with_short_numbers(bits: int, case: AnyCase) -> AnyCase:
    return case.with_numbers(partial(_with_bits, bits))


# Changes to a list of numbers.


def _magnitude(numbers: Sequence[Rational]) -> Rational:
    """A power of two near the largest of them."""
    return power_of_two_near(max(map(abs, numbers)) or ONE)


def _rounded(number: Rational, step: Rational) -> Rational:
    return Rational(round(number / step)) * step


def _with_bits(bits: int, numbers: Vector) -> Vector:
    step = _magnitude(numbers) / 2**bits
    return tuple(_rounded(t, step) for t in numbers)


def _as_integers(numbers: Vector) -> Vector:
    """The least multiple of them that is all integers, if those are not too large to be worth it."""
    whole = scale(Rational(lcm(*(t.denominator for t in numbers))), numbers)
    least = scale(ONE / (gcd(*(t.numerator for t in whole)) or 1), whole)
    assume(max(map(abs, least)) <= LARGEST_INTEGER)
    return least


def _rounded_to_integers(bits: int, numbers: Vector) -> Vector:
    return _as_integers(_with_bits(bits, numbers))


def _shorter_lists() -> Iterator[Change]:
    yield _as_integers
    for bits in BITS:
        yield partial(_rounded_to_integers, bits)
        yield partial(_with_bits, bits)
    for power in POWERS:
        yield partial(scale, Rational(2) ** power)


def _shorter_numbers(number: Rational) -> list[Rational]:
    """0, small integers, and the number with few significant bits."""
    sign = ONE if number > 0 else -ONE
    near = [_rounded(number, ONE), _rounded(number / 2, ONE), number - sign, number + sign]
    candidates = [ZERO, sign, 2 * sign, *near, *(_with_bits(bits, (number,))[0] for bits in BITS)]
    return sorted((t for t in dict.fromkeys(candidates) if _length(t) < _length(number)), key=_length)


def _less_runs(order: list[int]) -> Iterator[list[int]]:
    """The list without each of its halves, then each of its quarters, and so on."""
    run = len(order) // 2
    while run:
        yield from (sorted(order[:start] + order[start + run :]) for start in range(0, len(order), run))
        run //= 2


# Stages for either kind of case.


def plainer_numbers(case: AnyCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    """The values and the columns together, then each list alone, and then each number alone."""
    names = [None, *case.columns]
    for change in _shorter_lists() if case.columns else ():
        yield partial(_with_all_numbers, change)
    for name in names:
        yield partial(_with_list, name, lambda numbers: [ZERO] * len(numbers))
        yield partial(_with_list, name, lambda numbers: [ONE if t else ZERO for t in numbers])
        yield from (partial(_with_list, name, change) for change in _shorter_lists())
    for name, i in product(names, range(case.size)):
        numbers = case.columns[name] if name else case.values
        yield from (partial(_with_list, name, partial(_with_entry, i, t)) for t in _shorter_numbers(numbers[i]))


def _with_all_numbers(change: Change, case: AnyCase) -> AnyCase:
    """As one list, so that they keep their proportions."""
    joined = change(tuple(t for numbers in (case.values, *case.columns.values()) for t in numbers))
    values, *columns = (tuple(joined[k : k + case.size]) for k in range(0, len(joined), case.size))
    return replace(case.with_values(values), columns=dict(zip(case.columns, columns, strict=True)))


def _with_list(name: str | None, change: Change, case: AnyCase) -> AnyCase:
    """One column is changed, or with no name the values."""
    if name is None:
        return case.with_values(change(case.values))
    return case.with_columns(**{name: tuple(change(case.columns[name]))})


def _with_entry(i: int, entry: Rational, numbers: Vector) -> Vector:
    return (*numbers[:i], entry, *numbers[i + 1 :])


# Stages for nodes.


def fewer_nodes(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Smaller grids; the node at fault and its neighbours; the case less ever fewer nodes, farthest first."""
    shape = grids.shape_of(case.points, needs.box)
    if shape:
        yield from _windows(case, shape, _centre(case, node), needs.box)
    if "grid" in needs:
        return
    order = list(range(case.size))
    if node is not None and node < case.size:
        order.sort(key=lambda j: -sum(map(abs, sub(case.points[j], case.points[node])), ZERO))
        if not case.boundary[node]:
            yield lambda case: _keep(sorted({node, *touching_nodes(case.u, node)}), case)
    yield from (partial(_keep, kept) for kept in _less_runs(order))
    # A node that is needed only to enclose others can go once they have.
    yield from (partial(_drop_with_exposed, j) for j in sorted(case.nodes.hull.surface))


def _centre(case: AnyCase, node: int | None) -> int:
    return node if node is not None and node < case.size else case.interior[0]


def _windows(case: Case, shape: grids.Shape, node: int, box: grids.Box | None) -> Iterator[Edit]:
    """Parts of a grid, smallest first: about the node, and at each corner. In a box they grow to fill it."""
    index = np.arange(case.size).reshape(shape)
    centre = np.argwhere(index == node)[0]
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
            points = list(map(vector, grids.grid_points(box, counts))) if box else [case.points[i] for i in kept]
            yield partial(_placed, points=points, kept=kept)


def _keep(kept: Sequence[int], case: AnyCase) -> AnyCase:
    return _placed(case, [case.points[i] for i in kept], kept)


def _drop_with_exposed(j: int, case: Case) -> AnyCase:
    kept = [i for i in range(case.size) if i != j]
    surface = Nodes(case.points[i] for i in kept).hull.surface
    return _keep([i for k, i in enumerate(kept) if case.boundary[i] or k not in surface], case)


def _placed(case: AnyCase, points: Sequence[Vector], kept: Sequence[int] | None = None) -> AnyCase:
    """The kept points in these places. A node that is now on the hull's surface becomes boundary."""
    kept = range(len(points)) if kept is None else kept
    if isinstance(case, SiteCase):
        return case.only(kept).at(points)
    nodes = Nodes(points)
    nodes = nodes.with_boundary(flag or case.boundary[i] for i, flag in zip(kept, nodes.boundary, strict=True))
    assume(nodes.interior)
    return case.on(nodes, kept)


def plainer_nodes(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Move to the origin, take away an affine function, rescale, and round all coordinates to a coarse grid."""
    centre = _centre(case, node)
    yield lambda case: _placed(case, [sub(x, case.points[centre]) for x in case.points])
    for shift in (_untilted, partial(_lowered, centre)):
        yield partial(_with_functions_shifted, shift, is_each=False)
        yield partial(_with_functions_shifted, shift, is_each=True)
    for axis in range(case.dim):
        yield partial(_with_axis, axis, lambda numbers: scale(1 / _magnitude(numbers), numbers))
        yield partial(_with_axis, axis, _as_integers)
    yield from (partial(_with_coordinates, change) for change in _shorter_lists())


def _untilted(u: NodalFunction) -> Vector:
    plane = interpolant(u, tuple(affine_basis(u.nodes.points)))
    return tuple(value - plane(x) for x, value in u.items())


def _lowered(centre: int, u: NodalFunction) -> Vector:
    return tuple(value - u[centre] for value in u.values)


def _with_functions_shifted(shifted: Callable[[NodalFunction], Vector], case: Case, *, is_each: bool) -> Case:
    """Further functions are shifted each by its own amount, or else as u is, which keeps their order. Masses stay."""
    values, columns = shifted(case.u), {}
    for name in case.columns.keys() - {"masses"}:
        columns[name] = shifted(case.function(name)) if is_each else add(case.columns[name], sub(values, case.values))
    return case.with_values(values).with_columns(**columns)


def _with_axis(axis: int, change: Change, case: AnyCase) -> AnyCase:
    column = change(tuple(x[axis] for x in case.points))
    return _placed(case, [_with_entry(axis, t, x) for x, t in zip(case.points, column, strict=True)])


def _with_coordinates(change: Change, case: AnyCase) -> AnyCase:
    flat = change(tuple(t for x in case.points for t in x))
    return _placed(case, [tuple(flat[k : k + case.dim]) for k in range(0, len(flat), case.dim)])


def plainer_coordinates(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    for i, axis in product(range(case.size), range(case.dim)) if "grid" not in needs else ():
        shorter = _shorter_numbers(case.points[i][axis])
        yield from (partial(_with_axis, axis, partial(_with_entry, i, t)) for t in shorter)


def guesses(case: Case, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Small integers at random: for the numbers, and for the points too, with a node fewer if there is one to spare."""
    chance = random.Random(0)
    for bound, _, spared in product(GUESS_BOUNDS, range(GUESSES), (None, 0, 1)) if case.size <= GUESSED_NODES else ():
        yield partial(_guessed, chance, bound, spared)


def _guessed(chance: random.Random, bound: int, spared: int | None, case: Case) -> Case:
    def integers(length: int) -> Vector:
        return vector(chance.randint(-bound, bound) for _ in range(length))

    if spared is not None:
        nodes = Nodes([(ZERO,) * case.dim, *(integers(case.dim) for _ in range(case.size - spared - 1))])
        assume(nodes.interior)
        case = case.on(nodes, range(len(nodes)))

    def function(_: Vector) -> Vector:
        """Convex values are rare among random ones, so half of the functions get a paraboloid."""
        bend = chance.choice([0, bound])
        return add(integers(case.size), tuple(bend * square(x) for x in case.points))

    guess = case.with_numbers(function)
    if guess.masses is None:
        return guess
    return guess.with_columns(
        masses=tuple(ZERO if flag else abs(t) for flag, t in zip(guess.boundary, guess.masses, strict=True))
    )


# Stages for sites.


def fewer_sites(case: SiteCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    centre, shortest = case.points[_centre(case, node)], case.target.lattice.shortest
    order = sorted(range(case.size), key=lambda j: -square(shortest(sub(case.points[j], centre))))
    return (partial(SiteCase.only, kept=kept) for kept in _less_runs(order))


def plainer_sites(case: SiteCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    """A target at the origin, of unit size and with few short numbers. Short coordinates, for all sites or one."""
    if case.target.kind != "skew":
        yield lambda case: _transformed(case, ONE, scale(-ONE, min(regions.corners_of(case.target))))
    yield lambda case: _transformed(case, 1 / _width(case), (ZERO,) * case.dim)
    yield from (partial(_without_wall, k) for k in reversed(range(len(case.target.description.get("halfspaces", ())))))
    yield from (partial(_with_short_target, bits) for bits in BITS)
    yield lambda case: case.at(map(case.target.wrap, case.points))
    yield lambda case: case.with_values(w - min(case.values) for w in case.values)
    for chosen, bits in product([range(case.size), *([i] for i in range(case.size))], BITS):
        yield partial(_with_short_sites, chosen, bits)


def larger_targets(case: SiteCase, node: int | None, needs: Needs) -> Iterator[Edit]:
    """Halves and quarters then become integers."""
    for factor in (2, 4, 8, 16) if _width(case) <= LARGEST_INTEGER / 16 else ():
        yield partial(_transformed, factor=Rational(factor), shift=(ZERO,) * case.dim)


def _width(case: SiteCase) -> Rational:
    return _magnitude([max(axis) - min(axis) for axis in zip(*regions.corners_of(case.target), strict=True)])


def _transformed(case: SiteCase, factor: Rational, shift: Vector) -> SiteCase:
    points = (add(scale(factor, x), shift) for x in case.points)
    return case.at(points, regions.moved(case.target, factor, shift)).with_values(scale(factor**2, case.values))


def _without_wall(k: int, case: SiteCase) -> SiteCase:
    walls = case.target.description["halfspaces"]
    return case.at(case.points, Target({"halfspaces": [*walls[:k], *walls[k + 1 :]]}))


def _with_short_target(bits: int, case: SiteCase) -> SiteCase:
    """A polytope is given by its walls, each in integers. The rows of another target are rounded together."""
    given, step = case.target.description, _width(case) / 2**bits
    if "halfspaces" in given:
        return case.at(
            case.points, Target({"halfspaces": [_rounded_to_integers(bits, row) for row in given["halfspaces"]]})
        )
    rounded = {key: [[_rounded(t, step) for t in row] for row in given[key]] for key in given.keys() - {"periodic"}}
    return case.at(case.points, Target(given | rounded))


def _with_short_sites(chosen: Sequence[int], bits: int, case: SiteCase) -> SiteCase:
    step = _width(case) / 2**bits
    return case.at(tuple(_rounded(t, step) for t in x) if i in chosen else x for i, x in enumerate(case.points))


NODE_STAGES: tuple[Stage, ...] = (fewer_nodes, plainer_nodes, plainer_numbers, plainer_coordinates, guesses)
SITE_STAGES: tuple[Stage, ...] = (fewer_sites, plainer_sites, plainer_numbers, larger_targets)
