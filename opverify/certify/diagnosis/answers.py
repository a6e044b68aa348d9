"""A request with its true answer, and the code's answer to it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from opverify.certify.diagnosis.numbers import (
    Numbers,
    comparable,
    entries_of,
    largest,
    largest_gap,
    rows_of,
    true_answer,
)
from opverify.numerals import nearest_double
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.truths import exact_measures
from opverify.oracles.outcomes import Violation
from opverify.oracles.wire import Op, Request
from opverify.reference import Rational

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
        """It has no numbers for a mesh or a cell, nor if they are out of reach."""
        is_known = self.has_truth and self.case.size <= MOST_POINTS
        numbers = true_answer(self.op, self.case) if is_known else {}
        return Exact(numbers, self.tolerance * self._size(numbers) + ROUNDING * largest(numbers))

    def _size(self, numbers: Numbers) -> Rational:
        if self.op.gives_volumes or self.op.row == "pair" or not numbers:
            return largest(numbers)
        return self.case.side if self.op.row else with_doubles(self.case, numbers).value_scale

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
    def got(self) -> Numbers:
        """The reply's numbers, in the form in which they are compared with the truth."""
        op = self.question.op
        if op.gives_rows:
            return rows_of(op, self.case, self.reply, self.question.truth.numbers)
        return comparable(op, entries_of(self.case, self.reply))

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
        answer = with_doubles(case, entries_of(case, self.reply)).bare()
        return Cells(answer, question.measures_of(answer), {i: case.masses[i] for i in case.interior})

    @property
    def _keeps_boundary(self) -> bool:
        on_boundary = {i: error for i, error in self.errors.items() if self.case.boundary[i]}
        return largest(on_boundary) <= UNEXPLAINED * largest(self.errors)


def with_doubles(case: AnyCase, values: Numbers) -> AnyCase:
    return case.with_values(nearest_double(values[i]) for i in range(case.size))
