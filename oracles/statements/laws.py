"""The laws that the scheme implies. Each is a change of the input whose effect on every answer is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family, Maker
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import Interval
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import gridded
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.linear import ONE, det, dot, vector

Answers = dict[int, Interval]
Numbers = dict[str, list[float]]
SIZES = {2: (9, 16), 3: (9,)}


@dataclass(frozen=True)
class Change:
    """Node k of the new function is node `order[k]` moved to Ax + b, with the value t·u + p·x + c."""

    case: Case

    def _given(self, name: str, default: list[int]) -> tuple[Rational, ...]:
        return self.case.parameters.get(name, vector(default))

    @cached_property
    def order(self) -> list[int]:
        ranks = self.case.columns.get("rank", vector(range(len(self.case.nodes))))
        return sorted(range(len(ranks)), key=ranks.__getitem__)

    @cached_property
    def matrix(self) -> list[tuple[Rational, ...]]:
        d = self.case.nodes.dim
        entries = self._given("A", [j == k for j in range(d) for k in range(d)])
        return [entries[j * d :][:d] for j in range(d)]

    def function(self) -> NodalFunction:
        u, shift = self.case.u, self._given("b", [0] * self.case.nodes.dim)
        points = ([dot(row, u.nodes[i]) + t for row, t in zip(self.matrix, shift, strict=True)] for i in self.order)
        nodes = Nodes(points, (u.nodes.boundary[i] for i in self.order))
        return NodalFunction(nodes, (self.value(i, u[i]) for i in self.order))

    def value(self, i: int, old: Rational) -> Rational:
        *slope, intercept = self._given("p,c", [0] * (self.case.nodes.dim + 1))
        return self._given("t", [1])[0] * old + dot(slope, self.case.nodes[i]) + intercept

    def measure(self, i: int, old: Rational) -> Rational:
        return old * self._given("t", [1])[0] ** self.case.nodes.dim / abs(det(self.matrix))


def _agree(change: Change, image: Callable[[int, Rational], Rational], old: Answers, new: Answers, what: str) -> None:
    for k, got in new.items():
        i = change.order[k]
        expected = Interval(image(i, old[i].low), image(i, old[i].high))
        require(got.meets(expected), f"the {what} does not follow the change", node=i, expected=expected, got=got)


def measures_follow(case: Case, subject: Subject) -> None:
    change = Change(case)
    _agree(change, change.measure, subject.measures(case.u), subject.measures(change.function()), "measure")


def envelope_follows(case: Case, subject: Subject) -> None:
    change = Change(case)
    old, new = (dict(enumerate(subject.envelope(u))) for u in (case.u, change.function()))
    _agree(change, change.value, old, new, "envelope")


def both_follow(case: Case, subject: Subject) -> None:
    measures_follow(case, subject)
    envelope_follows(case, subject)


def solution_follows(case: Case, subject: Subject) -> None:
    change, problem = Change(case), manufactured(truth_of(case.u))
    image = change.function()
    moved = Problem(image.nodes, image.values, (change.measure(i, problem.masses[i]) for i in change.order))
    old, new = (dict(enumerate(subject.solution_ranges(subject.solve(p)))) for p in (problem, moved))
    _agree(change, change.value, old, new, "solution")


def _affine(source: Source, dim: int) -> Numbers:
    rows = [[source.integer(-4, 4) / 2 for _ in range(dim)] for _ in range(dim)]
    assume(abs(det([vector(row) for row in rows])) >= ONE / 2)
    return {"A": [t for row in rows for t in row], "b": [source.integer(-8, 8) for _ in range(dim)]}


def _unimodular(source: Source, dim: int) -> Numbers:
    return {"A": [t for row in source.shuffled(shapes.shear(source, dim, 3)) for t in row]}


def _scaling(source: Source, dim: int) -> Numbers:
    length, height = (source.choice([3, 5, 7]) * 2.0 ** source.integer(-12, 12) for _ in range(2))
    return {"A": [length * (j == k) for j in range(dim) for k in range(dim)], "t": [height]}


def _tilt(source: Source, dim: int) -> Numbers:
    return {"p,c": [source.sign() * source.integer(1, 64) for _ in range(dim + 1)]}


def _changed(numbers: Callable[[Source, int], Numbers], source: Source, dim: int, size: int) -> Case:
    return replace(gridded(source, dim, size), parameters={k: vector(v) for k, v in numbers(source, dim).items()})


def _reordered(source: Source, dim: int, size: int) -> Case:
    case = gridded(source, dim, size)
    return replace(case, columns={"rank": vector(source.bulk(size).shuffled(range(len(case.nodes))))})


LAWS: dict[str, tuple[str, Maker]] = {
    "affine-invariance": (
        "Moving the nodes to Ax + b divides measures by |det A|, and changes no value of the envelope or the solution.",
        partial(_changed, _affine),
    ),
    "unimodular-invariance": (
        "An integer map of determinant ±1 changes no measure, and no value of the envelope or the solution.",
        partial(_changed, _unimodular),
    ),
    "scaling": (
        "Multiplying the nodes by s and the values by t multiplies measures by (t/s)^d, and the other answers by t.",
        partial(_changed, _scaling),
    ),
    "adding-affine": (
        "Adding an affine function changes no measure, and adds it to the envelope and the solution.",
        partial(_changed, _tilt),
    ),
    "reordering": ("Reordering the nodes only reorders the answers.", _reordered),
}
FORMS = {"exact": both_follow, "measures": measures_follow, "envelope": envelope_follows, "solve": solution_follows}

for name, (statement, make) in LAWS.items():
    for form, judge in FORMS.items():
        theorem(name, "Definitions", statement, inputs=[Family("changed", make, SIZES)], on=[form], about="invariance")(
            judge
        )
