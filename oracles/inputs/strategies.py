"""The families as Hypothesis strategies, and small changes to a case for a search to climb by."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from hypothesis import reject
from hypothesis import strategies as st

from opverify.errors import InvalidInput
from opverify.numerals import nearest_double
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.inputs.source import STEERABLE_NODES, Source
from opverify.oracles.outcomes import Vacuous, assume
from opverify.proofs import exact_geometry
from opverify.reference import Nodes, Rational, rational
from opverify.reference.linear import ONE, Vector, add, scale, square, sub

# A change is at least 2^-FINEST of what it is measured against, which reaches below one ulp. Half of the changes are at
# least 2^-COARSE of it, so that a search climbs quickly.
FINEST, COARSE = 54, 8
# Changes pile up over a campaign. Numbers are kept to this many binary places of the largest, short of underflow.
PLACES = 110
FEW_VALUES = 8
# A number is drawn with this many bits to spare, so that its values are equally likely to one part in 2^SPARE_BITS.
SPARE_BITS = 6


def source_of(draw: st.DrawFn, *, shrinks: bool = True) -> Source:
    """Even choices that shrink toward the low end. If nothing `shrinks` them, one seed stands for those at each node.

    `st.integers` crowds toward 0, which would put every random point in one corner. It is even only over a few
    values. Bytes are even, and shrink in the order of the number that they spell.
    """

    def integer(low: int, high: int) -> int:
        count = high - low + 1
        if count <= FEW_VALUES:
            return low + draw(_few(count))
        word = draw(_words((count.bit_length() + SPARE_BITS + 7) // 8))
        return low + (int.from_bytes(word) * count >> 8 * len(word))

    return Source(integer, steerable=STEERABLE_NODES if shrinks else 0)


@cache
def _few(count: int) -> st.SearchStrategy[int]:
    return st.integers(0, count - 1)


@cache
def _words(length: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=length, max_size=length)


@st.composite
def cases(draw: st.DrawFn, family: Family, dim: int, max_nodes: int, *, shrinks: bool = True) -> AnyCase:
    """Cases of the family with at most so many nodes."""
    source = source_of(draw, shrinks=shrinks)
    size = source.integer(min(*family.sizes[dim], max_nodes), min(max(family.sizes[dim]), max_nodes))
    try:
        case = family.make(source, dim, size)
        assume(case.size <= max_nodes)
    except (InvalidInput, Vacuous):
        reject()
    return case


@st.composite
def near(draw: st.DrawFn, case: AnyCase) -> AnyCase:
    """`nudged`, as a strategy."""
    try:
        return nudged(case, source_of(draw))
    except (InvalidInput, Vacuous):
        reject()


def nudged(case: AnyCase, source: Source) -> AnyCase:
    """The case with a few of its values or points moved, toward a tie or away from one, or with nodes made boundary.

    Raises InvalidInput or Vacuous if the result is no valid case.
    """
    changes: list[Callable[[Any, int, Rational, Source], AnyCase]]
    if case.of_sites:
        changes = [_nudge_weight, _toward_site_or_corner]
    else:
        changes = [_nudge_value, _onto_envelope, _toward_another, _pin]
    if case.columns.keys() - {"masses"}:
        changes.append(_nudge_column)
    for _ in range(source.integer(1, 3)):
        i = source.integer(0, case.size - 1)
        power = source.integer(3, source.choice([COARSE, FINEST]))
        step = source.sign() * Rational(source.integer(1, 7), 2**power)
        case = source.choice(changes)(case, i, step, source)
    return case


def _double(number: Rational, among: Vector) -> Rational:
    assume(not number or abs(number) * 2**PLACES >= max(map(abs, among)))
    return rational(nearest_double(number))


def _nudge_value(case: Case, i: int, step: Rational, source: Source) -> Case:
    u = case.u
    return replace(case, u=u.with_value(i, _double(u[i] + step * (max(u.values) - min(u.values) or ONE), u.values)))


def _nudge_column(case: AnyCase, i: int, step: Rational, source: Source) -> AnyCase:
    """Move a value of a further function, such as the w of a pair."""
    name = source.choice(sorted(case.columns.keys() - {"masses"}))
    column = list(case.columns[name])
    column[i] = _double(column[i] + step * (max(column) - min(column) or ONE), case.columns[name])
    return case.with_columns(**{name: tuple(column)})


def _pin(case: Case, i: int, step: Rational, source: Source) -> Case:
    """Make a node boundary, wherever it is."""
    nodes = case.nodes.with_boundary(flag or j == i for j, flag in enumerate(case.nodes.boundary))
    assume(nodes.interior)
    return case.on(nodes, range(len(nodes)))


def _onto_envelope(case: Case, i: int, step: Rational, source: Source) -> Case:
    """Put a node next to where its cell vanishes."""
    u = case.u
    level = exact_geometry(u.with_value(i, max(u.values))).envelope[i]
    return replace(case, u=u.with_value(i, _double(level + step * step * (u[i] - level), u.values)))


def _toward_another(case: Case, i: int, step: Rational, source: Source) -> Case:
    """Move a node and its value along the line to another: a little way, or nearly all of it."""
    j, u = source.integer(0, len(case.nodes) - 1), case.u
    assume(i != j)
    t, points = source.choice([step, 1 - abs(step)]), list(case.nodes.points)
    coordinates = tuple(c for x in points for c in x)
    points[i] = tuple(_double(c, coordinates) for c in add(points[i], scale(t, sub(points[j], points[i]))))
    moved = case.on(Nodes(points, case.nodes.boundary), range(len(points)))
    return replace(moved, u=moved.u.with_value(i, _double(u[i] + t * (u[j] - u[i]), u.values)))


def _nudge_weight(case: SiteCase, i: int, step: Rational, source: Source) -> SiteCase:
    """For a solver, which is given no weights, it is the mass that changes."""
    masses = case.masses
    if masses:
        mass = _double(masses[i] * source.choice([1 + step, abs(step)]), masses)
        return replace(case, columns={**case.columns, "masses": (*masses[:i], mass, *masses[i + 1 :])})
    size = square(sub(*corners_of(case.sites.target)[:2]))
    return replace(case, sites=case.sites.with_weight(i, _double(case.values[i] + step * size, (size,))))


def _toward_site_or_corner(case: SiteCase, i: int, step: Rational, source: Source) -> SiteCase:
    corners, points = corners_of(case.sites.target), list(case.points)
    way = sub(source.choice([*points, *corners]), points[i])
    moved = add(points[i], scale(source.choice([step, 1 - abs(step)]), way))
    points[i] = tuple(_double(t, tuple(t for x in corners for t in x)) for t in moved)
    return case.at(points)
