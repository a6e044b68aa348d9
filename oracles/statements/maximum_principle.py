"""Corollary 4.4, with the convexity of w that the printed statement lacks."""

from dataclasses import replace

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.reference import NodalFunction, Problem, Rational, convexity
from opverify.reference.linear import ZERO, dot, vector

SIZES = {2: (6, 9, 12, 16), 3: (7, 10, 27)}


def ordered_pair(source: Source, dim: int, size: int) -> Case:
    """A convex v, and w = v plus a paraboloid that is at most 0: the hypothesis holds."""
    case = shapes.smooth(source, dim, size).finish(source)
    squares, weight = [dot(x, x) for x in case.nodes.points], Rational(1, 2 ** source.integer(0, 12))
    w = tuple(v + weight * (square - max(squares)) for v, square in zip(case.u.values, squares, strict=True))
    return replace(case, columns={"w": w})


def crossing_pair(source: Source, dim: int, size: int) -> Case:
    """A convex w, and any v that dips below it inside: the conclusion fails, so the hypothesis must."""
    case = shapes.smooth(source, dim, size).finish(source)
    w, step, dip = case.u, Rational(1, 2 ** source.integer(0, 16)), source.choice(case.nodes.interior)
    rises = [-1 if i == dip else source.integer(0 if flag else -1, 1) for i, flag in enumerate(case.nodes.boundary)]
    v = case.with_numbers(lambda values: [a + step * rise for a, rise in zip(values, rises, strict=True)])
    return replace(v, columns={"w": w.values})


@theorem(
    "maximum-principle",
    "Corollary 4.4",
    "If w is convex, w <= v on the boundary and |∂w| >= |∂v| inside, then w <= v.",
    inputs=[Family("ordered-pair", ordered_pair, {2: (9,), 3: (10,)}), Family("crossing-pair", crossing_pair, SIZES)],
    on=["exact", "measures"],
    about="the maximum principle",
)
def maximum_principle(v: NodalFunction, w: NodalFunction, subject: Subject) -> None:
    assume(all(w[i] <= v[i] for i, flag in enumerate(v.nodes.boundary) if flag) and convexity(w))
    of_v, of_w = subject.measures(v), subject.measures(w)
    ordered = all(of_w[i].low >= of_v[i].high for i in v.nodes.interior)
    above = [i for i in v.nodes.interior if w[i] > v[i]]
    assume(ordered or above)
    require(not (ordered and above), "w is above v, yet no measure of w is smaller", node=min(above, default=None))


def ordered_problems(source: Source, dim: int, size: int) -> Case:
    """A problem, and how much to add to each mass and take from each boundary value."""
    case = shapes.smooth(source, dim, size).finish(source)
    step = Rational(1, 2 ** source.integer(0, 16))
    return replace(case, columns={"change": vector(step * source.integer(0, 2) for _ in case.nodes.points)})


@theorem(
    "maximum-principle",
    "Corollary 4.4",
    "Larger masses and lower boundary values give a lower solution.",
    inputs=[Family("ordered-problems", ordered_problems, SIZES)],
    on=["solve"],
    about="the maximum principle",
)
def solutions_are_ordered(case: Case, subject: Subject) -> None:
    change = case.function("change")
    assume(min(change.values) >= ZERO)
    upper = manufactured(truth_of(case.u))
    lower = Problem(
        case.nodes, (case.u - change).values, (f + c for f, c in zip(upper.masses, change.values, strict=True))
    )
    v, w = subject.solve(upper), subject.solve(lower)
    for i, (of_v, of_w) in enumerate(zip(subject.solution_ranges(v), subject.solution_ranges(w), strict=True)):
        require(of_w.low <= of_v.high, "the solution rose", node=i, expected=f"at most {float(v[i])}", got=w[i])
