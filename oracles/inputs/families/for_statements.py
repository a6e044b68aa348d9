"""The families for a statement that names its own inputs: one nodal function or several, a problem, or sites.

They are the families of the comparisons at their small sizes, after one of few nodes and small integers. A further
function on the same nodes is often related to the first, since hypotheses such as v ≤ w seldom hold by chance.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product

from opverify.numerals import nearest_double, power_of_two_near
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.families import FAMILIES, ON_GRIDS
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.fitting import fitted, unmet
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.outcomes import Vacuous, assume
from opverify.proofs import exact_geometry
from opverify.reference import NodalFunction, Nodes, Rational, Sites
from opverify.reference.linear import ONE, ZERO, Vector, dot, square, sub, vector

FUNCTIONS = ("u", "v", "w")
# A statement calls the reference, whose time grows quickly with the nodes.
MOST_NODES = {2: 25, 3: 27}
MOST_SITES = {2: 12, 3: 8}
# The small integers lie between 0 and this, or between its negative and it.
SMALL = 3
SMALL_CASES = 12


def _small_nodes(source: Source, dim: int, size: int) -> Nodes:
    """The least grid, or else a simplex or a box of side 4 with a few integer points in it or on it."""
    if source.wants_grid or (size >= 3**dim and source.one_in(2)):
        return Nodes(product(range(3), repeat=dim))
    side = SMALL + 1
    corners = list(product((0, side), repeat=dim))
    if size <= len(corners) or source.one_in(2):
        corners = [corner for corner in corners if sum(corner) <= side]
    points = dict.fromkeys([*corners, (1,) * dim])
    for _ in range(size - len(points)):
        points[tuple(source.integer(0, side) for _ in range(dim))] = None
    return Nodes(points)


def _small_integer(source: Source) -> int:
    return source.sign() * source.integer(0, SMALL)


def _integer_values(source: Source, points: Sequence[Vector], *, convex: bool) -> list[Rational]:
    """Values that are integers at integer points: a sum of squares, a maximum of planes, or any at all."""
    kind = source.choice(["squares", "planes"] if convex else ["any", "squares", "planes", "any"])
    if kind == "any":
        return [Rational(_small_integer(source)) for _ in points]
    planes = [
        (vector(source.integer(-1, 1) for _ in points[0]), _small_integer(source)) for _ in range(source.integer(1, 4))
    ]
    heights = [[dot(slope, x) + level for slope, level in planes] for x in points]
    return [max(row) if kind == "planes" else square(tuple(row)) for row in heights]


def _small_integers(source: Source, dim: int, size: int) -> Case:
    nodes = _small_nodes(source, dim, size)
    values = _integer_values(source, nodes.points, convex="convex" in source.needs or "positive" in source.needs)
    if "positive" in source.needs:
        values = [value + square(x) for value, x in zip(values, nodes.points, strict=True)]
    return Case(NodalFunction(nodes, values))


def _small_integer_sites(source: Source, dim: int, size: int) -> SiteCase:
    assume("box" in source.needs.targets)
    margin = int("inside" in source.needs)
    points = dict.fromkeys(tuple(source.integer(margin, SMALL + 1 - margin) for _ in range(dim)) for _ in range(size))
    weights = [0 if "unweighted" in source.needs else source.integer(0, 2 * SMALL) for _ in points]
    return SiteCase(Sites(points, weights, {"box": [[0] * dim, [SMALL + 1] * dim]}))


SMALL_INTEGERS = Family(
    "small-integers", _small_integers, {2: (4, 5, 6, 9) * SMALL_CASES, 3: (5, 6, 9) * (SMALL_CASES // 2) + (27,) * 3}
)
SMALL_INTEGER_SITES = Family(
    "small-integers", _small_integer_sites, {2: (2, 3, 5) * SMALL_CASES, 3: (2, 4) * (SMALL_CASES // 2)}, of_sites=True
)


def _power_of_two_below(number: Rational) -> Rational:
    """The greatest one that is at most the number, or 1 for 0."""
    if not number:
        return ONE
    power = power_of_two_near(number)
    return power if power <= number else power / 2


def _unit_of(numbers: Sequence[Rational]) -> Rational:
    """A power of two that is a step for these numbers. It is 1 for small integers."""
    spread = max(numbers) - min(numbers)
    if spread <= 64 and all(number.denominator == 1 for number in numbers):
        return ONE
    return _power_of_two_below(spread) / 4


def _unrelated(source: Source, u: NodalFunction, *, convex: bool) -> list[Rational]:
    """Values of about the size of u's."""
    axes = list(zip(*u.nodes.points, strict=True))
    origin, units = tuple(map(min, axes)), [_unit_of(axis) for axis in axes]
    points = [tuple(t / unit for t, unit in zip(sub(x, origin), units, strict=True)) for x in u.nodes.points]
    step = _unit_of(u.values)
    return [step * value for value in _integer_values(source, points, convex=convex)]


def _another(source: Source, u: NodalFunction) -> NodalFunction:
    """A second function on u's nodes."""
    step, flags = _unit_of(u.values), u.nodes.boundary
    kind = source.choice(["unrelated", "one node", "one side", "same boundary", "plus convex", "scaled", "unrelated"])
    if kind == "unrelated":
        values = _unrelated(source, u, convex=False)
    elif kind == "one node":
        i = source.choice(u.nodes.interior or range(len(flags)))
        values = list(u.with_value(i, u[i] + step * source.sign() * source.integer(1, SMALL)).values)
    elif kind == "one side":
        signed = step * source.sign()
        values = [value + signed * source.integer(0, SMALL) for value in u.values]
    elif kind == "same boundary":
        values = [
            value if flag else value + step * _small_integer(source)
            for value, flag in zip(u.values, flags, strict=True)
        ]
    elif kind == "plus convex":
        added = _unrelated(source, u, convex=True)
        top = max(added)
        values = [value + more - top for value, more in zip(u.values, added, strict=True)]
    else:
        factor, top = source.integer(0, SMALL), max(u.values)
        values = [factor * (value - top) + top for value in u.values]
    return NodalFunction(u.nodes, map(nearest_double, values))


def _meeting(needs: Needs, v: NodalFunction, source: Source) -> NodalFunction:
    """v itself if it meets the needs; or else its envelope, which has ties, or a strictly convex function near that."""
    if not unmet(needs, Case(v)):
        return v
    envelope = NodalFunction(v.nodes, map(nearest_double, exact_geometry(v).envelope))
    if not unmet(needs, Case(envelope)):
        return envelope
    family = fitted(Family("", lambda *_: Case(v), {}), needs, alterable=True, solving=False)
    assert family is not None
    return NodalFunction(v.nodes, family.make(source, v.nodes.dim, len(v.nodes)).values)


def _masses(source: Source, u: NodalFunction, needs: Needs) -> Vector:
    """The measures of u, or small multiples of one number of their size."""
    measures = exact_geometry(u).measures
    least = int("positive" in needs)
    if source.one_in(3) and (all(measures.values()) or not least):
        return vector(nearest_double(measures.get(i, ZERO)) for i in range(len(u.nodes)))
    unit = _unit_of(u.values) ** u.nodes.dim
    for axis in zip(*u.nodes.points, strict=True):
        unit /= _unit_of(axis)
    return vector(0 if flag else nearest_double(unit * source.integer(least, SMALL)) for flag in u.nodes.boundary)


def roles(parameters: Collection[str]) -> list[str]:
    """The nodal functions that a statement takes. A case holds the first as its values, and the others as columns."""
    return [name for name in FUNCTIONS if name in parameters]


@dataclass(frozen=True)
class _Maker:
    """Cases of a family for one statement. If it `asks_code`, they meet the code's needs as well as its own."""

    family: Family
    parameters: frozenset[str]
    needs: Needs
    asks_code: bool

    def __call__(self, source: Source, dim: int, size: int) -> AnyCase:
        needs = self.needs.joined(source.needs) if self.asks_code else self.needs
        family = fitted(self.family, needs, alterable=True, solving=False)
        if family is None:
            raise Vacuous
        source = source.within(needs)
        case = family.make(source, dim, size)
        assume(not ("ordinary" in needs and why_adversarial(case)))
        if isinstance(case, Case):
            case = self._completed(case.u, needs, source)
        assume(meets(needs, case, self.parameters))
        return case

    def _completed(self, u: NodalFunction, needs: Needs, source: Source) -> Case:
        names, functions = roles(self.parameters), [u]
        while len(functions) < len(names):
            functions.append(_meeting(needs, _another(source, source.choice(functions)), source))
        first, *others = source.shuffled(functions)
        columns = {name: other.values for name, other in zip(names[1:], others, strict=True)}
        if "problem" in self.parameters:
            columns["masses"] = _masses(source, first, needs)
        return Case(first, columns, labels={"values": names[0]} if names else {})


def meets(needs: Needs, case: AnyCase, parameters: Collection[str]) -> bool:
    """Does each input that the statement takes meet its needs?"""
    if not needs.words:
        return True
    bare = case.bare()
    inputs = [bare.with_values(case.columns[name]) for name in roles(parameters)[1:]]
    if case.of_sites or roles(parameters):
        inputs.append(bare)
    if case.masses is not None:
        inputs.append(bare.with_columns(masses=case.masses))
    return not any(unmet(needs, one) for one in inputs)


def families_for(parameters: Collection[str], needs: Needs, dims: Sequence[int], *, asks_code: bool) -> list[Family]:
    """The families whose cases fill these parameters and meet these needs."""
    if "sites" in parameters:
        listed, most = [SMALL_INTEGER_SITES, *SITE_FAMILIES.values()], MOST_SITES
    else:
        listed, most = [SMALL_INTEGERS, *FAMILIES.values(), *ON_GRIDS], MOST_NODES
    families = []
    for family in listed:
        as_fitted = fitted(family, needs, alterable=True, solving=False)
        if as_fitted:
            sizes = {dim: _small_sizes(as_fitted.sizes[dim], most[dim]) for dim in dims if as_fitted.sizes.get(dim)}
            make: Callable[..., AnyCase] = _Maker(family, frozenset(parameters), needs, asks_code)
            on_grids = family.on_grids if "grid" not in needs else "too"
            families.append(replace(family, make=make, sizes=sizes, on_grids=on_grids, lean={}))
    return families


def _small_sizes(sizes: Sequence[int], most: int) -> tuple[int, ...]:
    return tuple(size for size in sizes if size <= most) or (min(sizes),)
