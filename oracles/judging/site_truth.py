"""What counts as right in a target: the exact volumes, for weights, sites and walls moved by a relative T."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any

from opverify.errors import InvalidInput
from opverify.numerals import UNIT_ROUNDOFF
from opverify.oracles.inputs.recent import Recent, cells_of
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.judging.backward_error import UNDERFLOW, WALL, CellTruth, Constraint, roughly, turn_of
from opverify.reference import Polytope, Rational, Sites, Target, WholeCell, power_cell
from opverify.reference.linear import ZERO, Vector, add, dot, square, sub

# Among many sites, one cell with periods takes a tenth of a second.
FEW_SITES, GRADED_OF_MANY = 64, 8


def _size(x: Vector) -> Rational:
    """The 1-norm."""
    return sum(map(abs, x), ZERO)


class SiteTruth(CellTruth):
    """The exact volumes, and the ranges that pass."""

    def __init__(self, sites: Sites) -> None:
        self.sites, self._targets = sites, dict[Rational, Target | None]()
        self.graded = len(sites) if len(sites) <= FEW_SITES else GRADED_OF_MANY

    @cached_property
    def volumes(self) -> Vector:
        return cells_of(self.sites).volumes

    @cached_property
    def reach(self) -> Rational:
        return _reach((self.sites.points, self.sites.target))

    @cached_property
    def extents(self) -> tuple[Rational, Rational]:
        return _extents((self.sites.points, self.sites.target))

    def slack(self, tolerance: Rational) -> Rational:
        """δ: what moving the data by a relative T can do to |v - x|² - w."""
        return tolerance * (max(map(abs, self.sites.weights)) + 2 * self.reach * self.extents[1])

    def measure(self, i: int) -> Rational:
        return self.volumes[i]

    def _moved(self, i: int, tolerance: Rational, sign: int) -> Rational:
        """A volume rises with its own weight, and as the walls and its own images move away."""
        step = sign * tolerance * self.reach
        if step not in self._targets:
            self._targets[step] = _widened(self.sites.target, step)
        target = self._targets[step]
        if target is None:
            return ZERO
        moved = self.sites.with_weight(i, self.sites.weights[i] + 2 * sign * self.slack(tolerance))
        moved.target = target
        volume = power_cell(moved, i).measure * (1 + sign * tolerance)
        if not target.periods:
            return volume
        shortest = min(max(map(abs, period)) for period in target.periods)
        return volume * max(ZERO, 1 + 2 * step / shortest) ** len(target.periods)

    def least_measure(self, i: int, tolerance: Rational) -> Rational:
        """A cell with no volume may come out a rounding error below 0, as a sum with signs does."""
        return self._moved(i, tolerance, -1) or -UNIT_ROUNDOFF * self.sites.target.volume

    def greatest_measure(self, i: int, tolerance: Rational) -> Rational:
        return self._moved(i, tolerance, 1) + UNDERFLOW

    def sure_tolerance(self, i: int, got: Rational) -> float:
        exact, d = self.volumes[i], self.sites.dim
        return 2 * float(roughly((abs(got - exact) / self.reach) ** d / (exact or UNDERFLOW) ** (d - 1)) ** (1 / d))

    def surely_accepts(self, i: int, got: Rational, tolerance: Rational) -> bool:
        """Every facet may move by ε, so by Brunn and Minkowski the volume V may by ε·V^(1 - 1/d)."""
        exact, d = self.volumes[i], self.sites.dim
        return got >= 0 and abs(got - exact) ** d <= (tolerance * self.reach / 2) ** d * exact ** (d - 1)

    @cached_property
    def whole_cells(self) -> Sequence[WholeCell]:
        return cells_of(self.sites).whole_cells

    def constraints(self, i: int, tolerance: Rational, vertices: Sequence[Vector] | None) -> Iterator[Constraint]:
        """First the walls and each site's nearest image; then the images that are nearest to a vertex, or nearly."""
        sites, x, lattice = self.sites, self.sites.points[i], self.sites.target.lattice
        slack, move = self.slack(tolerance), tolerance * self.reach

        def between(j: int, y: Vector) -> Constraint:
            offset = (square(y) - square(x) + sites.weights[i] - sites.weights[j]) / 2
            return Constraint(j, sub(y, x), offset, slack, turn_of(sub(y, x), move))

        nearest = {j: add(x, lattice.shortest(sub(y, x))) for j, y in enumerate(sites.points) if j != i}
        if vertices is None:
            yield from (Constraint(WALL, w[:-1], w[-1], move * _size(w[:-1]), ZERO) for w in sites.target.halfspaces)
            yield from (between(i, add(x, step)) for step in self._own_steps)
            yield from (between(j, y) for j, y in nearest.items())
            return
        if not lattice.basis:
            return
        radius = max((square(sub(v, x)) for v in vertices), default=ZERO)
        for j, y in nearest.items():
            if not _is_out_of_reach(radius, square(sub(y, x)), sites.weights[i] - sites.weights[j] - 2 * slack):
                for image in {add(v, lattice.shortest(sub(y, v))) for v in vertices}:
                    plane = between(j, image)
                    if any(dot(plane.normal, v) >= plane.offset - slack for v in vertices):
                        yield plane
                        yield from (between(j, add(image, step)) for step in lattice.steps)

    @cached_property
    def _own_steps(self) -> list[Vector]:
        """To the images that can touch a site's own cell, if only in a point."""
        lattice = self.sites.target.lattice
        return [lattice.point(counts) for counts in product((-1, 0, 1), repeat=len(lattice.basis)) if any(counts)]

    def box_around(self, i: int, tolerance: Rational) -> Polytope:
        axes = list(zip(self.sites.points[i], *corners_of(self.sites.target), strict=True))
        margin = self.extents[0] + tolerance * self.reach
        return Polytope.between([min(axis) - margin for axis in axes], [max(axis) + margin for axis in axes])

    def least_move(self, i: int) -> Rational:
        return self.reach

    def weight_scale(self) -> Rational:
        """What a solver's error is a part of, if the weights are a solution: their range, and that of |v - x|²."""
        return max(self.sites.weights) - min(self.sites.weights) + self.extents[0] ** 2 / self.sites.dim**2

    def weight_slack(self, tolerance: Rational, solve_tolerance: Rational) -> Rational:
        """How far a solver may put a weight, after the best common shift."""
        middle = (max(self.sites.weights) + min(self.sites.weights)) / 2
        centred = SiteTruth(self.sites.with_weights(w - middle for w in self.sites.weights))
        return solve_tolerance * self.weight_scale() + centred.slack(tolerance + UNIT_ROUNDOFF)


site_truth_of = Recent(SiteTruth)


@Recent
def _reach(placed: tuple[Sequence[Vector], Target]) -> Rational:
    """How far a site, an image or a wall can move, for each unit of T.

    An image is a site plus multiples of the periods as they were given, which a sheared basis makes large.
    """
    points, target = placed
    places, lengths = [*points, *target.periods], list(map(_size, target.given.basis))
    periods = max(dot(lengths, [*map(abs, target.given.coordinates(x))]) for x in places) if lengths else ZERO
    return max(map(_size, [*places, *corners_of(target)])) + periods


@Recent
def _extents(placed: tuple[Sequence[Vector], Target]) -> tuple[Rational, Rational]:
    """Of the target alone, and with the sites. With periods, each is taken in the shortest cell."""
    points, target = placed
    corners = corners_of(Target({"basis": target.periods}) if target.kind == "skew" else target)
    return _extent(corners), _extent([*corners, *map(target.wrap, points)])


def _is_out_of_reach(rr: Rational, dd: Rational, lead: Rational) -> bool:
    """Is a cell within r of its site safe from every site at least d away, whose weight is less by `lead`?"""
    return dd >= rr and dd + lead > 0 and (dd + lead) ** 2 > 4 * rr * dd


def _widened(target: Target, step: Rational) -> Target | None:
    """The target with its walls moved out by the step. None if nothing is left of it."""
    if not target.halfspaces:
        return target
    changed: dict[str, Any]
    if target.kind == "polytope":
        changed = {"halfspaces": [(*a, b + step * _size(tuple(a))) for *a, b in target.halfspaces]}
    else:
        low, high = map(tuple, target.description["box"])
        steps = tuple(ZERO if flag else step for flag in target.description.get("periodic", [False] * target.dim))
        changed = {**target.description, "box": [sub(low, steps), add(high, steps)]}
    try:
        return Target(changed)
    except InvalidInput:
        return None


def _extent(points: list[Vector]) -> Rational:
    return sum((max(axis) - min(axis) for axis in zip(*points, strict=True)), ZERO)
