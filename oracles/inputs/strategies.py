"""The families as Hypothesis strategies, and small changes to a case for a search to climb by."""

from dataclasses import replace

from hypothesis import reject
from hypothesis import strategies as st

from opverify.errors import InvalidInput
from opverify.numerals import nearest_double
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import Vacuous, assume
from opverify.proofs import exact_geometry
from opverify.reference import Nodes, Rational, rational
from opverify.reference.linear import ONE, Vector, add, scale, sub

# A change is at least 2^-FINEST of what it is measured against, which reaches below one ulp.
FINEST = 54
# Changes pile up over a campaign. Numbers are kept to this many binary places of the largest, short of underflow.
PLACES = 110


def _source(draw: st.DrawFn) -> Source:
    return Source(lambda low, high: draw(st.integers(low, high)))


@st.composite
def cases(draw: st.DrawFn, family: Family, dim: int, max_nodes: int) -> Case:
    """Cases of the family with at most so many nodes."""
    size = draw(st.integers(min(*family.sizes[dim], max_nodes), min(max(family.sizes[dim]), max_nodes)))
    try:
        case = family.make(_source(draw), dim, size)
        assume(len(case.nodes) <= max_nodes)
    except (InvalidInput, Vacuous):
        reject()
    return case


@st.composite
def near(draw: st.DrawFn, case: Case) -> Case:
    """The case with a few of its values or points moved, toward a tie or away from one, or nodes made boundary."""
    source = _source(draw)
    try:
        for _ in range(source.integer(1, 3)):
            change = source.choice([_nudge_value, _onto_envelope, _toward_another, _pin])
            step = source.sign() * Rational(source.integer(1, 7), 2 ** source.integer(3, FINEST))
            case = change(case, source.integer(0, len(case.nodes) - 1), step, source)
    except (InvalidInput, Vacuous):
        reject()
    return case


def _double(number: Rational, among: Vector) -> Rational:
    assume(not number or abs(number) * 2**PLACES >= max(map(abs, among)))
    return rational(nearest_double(number))


def _nudge_value(case: Case, i: int, step: Rational, source: Source) -> Case:
    u = case.u
    return replace(case, u=u.with_value(i, _double(u[i] + step * (max(u.values) - min(u.values) or ONE), u.values)))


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
