"""A request with its true answer, and the code's answer to it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gmpy2 import mpfr, root

from opverify.errors import InvalidInput, NotConverged
from opverify.numerals import nearest_double
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.judging.near_solutions import nearly_solved, nearly_transported
from opverify.oracles.judging.truths import exact_measures
from opverify.oracles.outcomes import Violation
from opverify.oracles.wire import Op, Request
from opverify.proofs import exact_geometry
from opverify.reference import Problem, Rational
from opverify.reference.linear import ZERO

# A model gives the code's answer if it leaves no more than this part of the error unexplained.
UNEXPLAINED = Rational(1, 10**4)
# An error this many times the code's tolerance is plain to see.
CLEAR = 20
# Differences below this part of the largest number are rounding.
ROUNDING = Rational(1, 10**14)
# A solver's error may be this many times as large in the measures of its answer as in its values.
MEASURE_SENSITIVITY = 100
# Beyond this, exact work on a failure waits until it has been shrunk.
MOST_POINTS = 350

Numbers = dict[int, Rational]


@dataclass(frozen=True)
class Exact:
    """True numbers, by index, and the `noise` that the code's tolerance allows in each."""

    numbers: Numbers
    noise: Rational

    def distance(self, other: Numbers) -> Rational:
        return largest_gap(other, self.numbers)

    def is_reproduced(self, got: Numbers, model: Numbers) -> bool:
        """Are the numbers wrong where the model has any, and does it give all but a trace of their error?"""
        if not model or not model.keys() <= got.keys():
            return False
        error, rest = self.distance({i: got[i] for i in model}), largest_gap(got, model)
        return error > ROUNDING * largest(self.numbers) and rest <= min(UNEXPLAINED * error + self.noise, error / 10)


@dataclass(frozen=True, eq=False)
class Question:
    """One request. `case` has its very doubles, and `after` the questions that are asked just before it.

    A code for f and g with a scheme of its own `has_truth` only in the limit, and so not for one request.
    """

    op: Op
    case: AnyCase
    request: Request
    tolerance: Rational
    has_truth: bool = True
    after: tuple["Question", ...] = ()
    models: dict[object, Numbers] = field(default_factory=dict)
    """What each cause has computed for it, kept so that nothing is computed twice."""

    @cached_property
    def truth(self) -> Exact:
        """It has no numbers if the op does not answer with one for each point, or if they are out of reach."""
        is_known = self.has_truth and self.case.size <= MOST_POINTS
        numbers = true_answer(self.op, self.case) if is_known else {}
        return Exact(numbers, self.tolerance * self._size(numbers) + ROUNDING * largest(numbers))

    def _size(self, numbers: Numbers) -> Rational:
        if self.op.gives_volumes or not numbers:
            return largest(numbers)
        spread = max(numbers.values()) - min(numbers.values())
        return spread + side_of(self.case) ** 2 if self.op.of_sites else spread

    @cached_property
    def solved(self) -> AnyCase:
        """The case, or for a solver its true solution."""
        return with_doubles(self.case, self.truth.numbers) if self.op.solves else self.case

    def measures_of(self, case: AnyCase) -> Exact:
        """The true measures of a function on its points."""
        numbers = exact_measures(case)
        return Exact(numbers, self.tolerance * largest(numbers) * (MEASURE_SENSITIVITY if self.op.solves else 1))


@dataclass(frozen=True)
class Cells:
    """A nodal function or weighted sites, their true measures, and those that the code takes them to have."""

    case: AnyCase
    exact: Exact
    claimed: Numbers

    @property
    def errors(self) -> Numbers:
        return {i: self.claimed[i] - measure for i, measure in self.exact.numbers.items()}


@dataclass(frozen=True, eq=False)
class Answer:
    """The code's `reply`, which is None if it gave none, and what the judge has against it."""

    question: Question
    reply: Any
    violation: Violation | None
    log: str = ""

    @property
    def case(self) -> AnyCase:
        return self.question.case

    @cached_property
    def entries(self) -> Numbers:
        """The finite numbers of the reply, if it is a list with an entry for each point."""
        is_whole = isinstance(self.reply, list) and len(self.reply) == self.case.size
        return {i: Rational(entry) for i, entry in enumerate(self.reply) if _is_number(entry)} if is_whole else {}

    @cached_property
    def got(self) -> Numbers:
        """The same, in the form in which they are compared with the truth."""
        return comparable(self.question.op, self.entries)

    @cached_property
    def errors(self) -> Numbers:
        """The answer less the truth, if both are whole."""
        truth = self.question.truth.numbers if self.got else {}
        return {i: self.got[i] - x for i, x in truth.items()} if truth.keys() <= self.got.keys() else {}

    @cached_property
    def cells(self) -> Cells | None:
        """A solver, by giving back values, claims that their measures are the masses."""
        case, question = self.case, self.question
        if self.errors and question.op.gives_volumes:
            return Cells(case, question.truth, {i: self.got[i] for i in case.interior})
        if not (self.errors and case.masses and self._keeps_boundary):
            return None
        answer = with_doubles(case, self.entries).bare()
        return Cells(answer, question.measures_of(answer), {i: case.masses[i] for i in case.interior})

    @property
    def _keeps_boundary(self) -> bool:
        on_boundary = {i: error for i, error in self.errors.items() if self.case.boundary[i]}
        return largest(on_boundary) <= UNEXPLAINED * largest(self.errors)


def true_answer(op: Op, case: AnyCase) -> Numbers:
    """A solution is not exact, but is far nearer to the truth than a double can be."""
    if op.gives_volumes:
        return exact_measures(case)
    if op.solves:
        return comparable(op, solution_of(case))
    if op.reply == "envelope" and isinstance(case, Case):
        return dict(enumerate(exact_geometry(case.u).envelope))
    return {}


def solution_of(case: AnyCase) -> Numbers:
    """The values or weights that give the case its masses. There are none if it is no problem, or too hard."""
    try:
        if isinstance(case, SiteCase):
            return dict(enumerate(nearly_transported(case.sites, case.masses or ()).weights))
        return dict(enumerate(nearly_solved(Problem(case.nodes, case.values, case.masses or ())).values))
    except (InvalidInput, NotConverged):
        return {}


def comparable(op: Op, numbers: Numbers) -> Numbers:
    """Weights are known only up to a constant, so their mean is taken away."""
    if not (op.solves and op.of_sites and numbers):
        return numbers
    mean = sum(numbers.values(), ZERO) / len(numbers)
    return {i: weight - mean for i, weight in numbers.items()}


def with_doubles(case: AnyCase, values: Numbers) -> AnyCase:
    return case.with_values(nearest_double(values[i]) for i in range(case.size))


def side_of(case: AnyCase) -> Rational:
    """The side of a cube as large as the target, or the greatest extent of the nodes."""
    if case.target:
        return Rational(root(mpfr(case.target.volume), case.dim))
    return Rational(max(max(axis) - min(axis) for axis in zip(*case.points, strict=True)))


def largest(numbers: Numbers) -> Rational:
    return max(map(abs, numbers.values()), default=ZERO)


def largest_gap(first: Numbers, second: Numbers) -> Rational:
    """Over the indices that both have."""
    return max((abs(x - second[i]) for i, x in first.items() if i in second), default=ZERO)


def _is_number(entry: Any) -> bool:
    return isinstance(entry, int | float) and not isinstance(entry, bool) and math.isfinite(entry)
