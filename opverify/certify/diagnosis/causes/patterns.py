"""Faults that show in a whole answer: the input given back, its order, lost digits, a factor, another equation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, Self

import numpy as np

from opverify.certify.diagnosis.answers import UNEXPLAINED, Answer, Question
from opverify.certify.diagnosis.cause import MEASURING, SOLVING, AnswerModel, Cause, Prediction
from opverify.certify.diagnosis.causes.glue import Slip
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers, largest, true_answer
from opverify.numerals import to_digits
from opverify.oracles.inputs import elementwise, grids
from opverify.oracles.inputs.case import AnyCase
from opverify.reference import Rational
from opverify.reference.linear import ZERO, scale

# A pattern in this many different numbers is no chance.
VARIETY = 3
LARGEST_ROUNDED = 10**30
# Each way of rounding, and its format.
ROUNDINGS = {"single precision": ""} | {
    f"{count} {words}": f".{count}{code}"
    for count in range(14, 2, -1)
    for words, code in (("significant digits", "g"), ("decimal places", "f"))
}


@dataclass(frozen=True)
class InputReturned(AnswerModel):
    label = "the input given back"
    spares_some = False
    ops = ("envelope", "solve", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls()]

    def answer_to(self, question: Question) -> Numbers:
        return dict(enumerate(question.case.values))

    def sentence(self, answer: Answer) -> str:
        return "It returns the values that it was given, unchanged."


class BoundaryDataReturned(Slip):
    label = "the input given back"
    ops = ("pde",)

    @staticmethod
    def sign_in(answer: Answer) -> str:
        if len(answer.got) < answer.case.size:
            return ""
        g = elementwise.function(answer.question.request["formulas"]["g"])(np.array(answer.case.points, float))
        is_g = np.allclose(_floats(answer), g, rtol=0, atol=1e-12 * abs(g).max())
        return "It returns g at every node, and inside the domain g is not the solution." if is_g else ""

    def sentence(self, answer: Answer) -> str:
        return self.sign


class Poisson(Slip):
    label = "Poisson's equation"
    ops = ("pde",)

    @staticmethod
    def sign_in(answer: Answer) -> str:
        """On a grid, are the answer's second differences f, or the root of it that has their units?"""
        case, inside = answer.case, list(answer.case.interior)
        shape = grids.shape_of(case.points) if len(answer.got) == case.size else None
        if not shape:
            return ""
        u, spacing = _floats(answer).reshape(shape), float(case.points[1][-1] - case.points[0][-1])
        sums = sum(np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis) for axis in range(case.dim))
        laplacian, f = np.ravel(sums)[inside] / spacing**2, np.array(answer.question.request["f"])[inside]
        loads = {"f": f, f"{case.dim}·f^(1/{case.dim})": case.dim * f ** (1 / case.dim)}
        fitting = (words for words, load in loads.items() if np.allclose(laplacian, load, float(UNEXPLAINED), 0))
        return next(fitting, "") if f.any() else ""

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        """On a quadratic, other schemes may fit too. So it must show on everyday cases."""
        return (cause for cause in super().fit(failure, experiments) if cause.near is None)

    def sentence(self, answer: Answer) -> str:
        return f"It solves Poisson's equation: the second differences of its answer add up to {self.sign}."


def _floats(answer: Answer) -> Any:
    return np.array(list(answer.got.values()), float)


@dataclass(frozen=True)
class BoundaryZero(Cause):
    label = "boundary values returned as 0"
    ops = ("envelope", "solve", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls()]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        for case in experiments.varied():
            yield from experiments.questions([case, case.with_values([ZERO] * case.size)])

    def predict(self, question: Question) -> Prediction | None:
        if any(question.case.values[i] for i in _boundary(question.case)):
            return Prediction.WRONG
        return Prediction.RIGHT if question.has_truth else None

    def explains(self, answer: Answer) -> bool:
        is_zero = all(answer.got.get(i) == ZERO for i in _boundary(answer.case))
        return is_zero and self.predict(answer.question) is Prediction.WRONG

    def sentence(self, answer: Answer) -> str:
        return "It returns 0 at every boundary node, in place of the boundary values."


def _boundary(case: AnyCase) -> list[int]:
    return [i for i, flag in enumerate(case.boundary) if flag]


@dataclass(frozen=True)
class Reordered(Cause):
    """The `order` has one of the names of `_orders`, or else none."""

    order: str
    label = "reordered output"
    spares_some = False
    ops = (*MEASURING, *SOLVING, "envelope", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(words) for words in (*_orders(failure.case), "")]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Each case backwards, in case it came in the order suspected; and in that order, which may then be right."""
        for case in experiments.generic():
            backwards = case.only(range(case.size)[::-1])
            in_order = case.only(_orders(case)[self.order]) if self.order else None
            yield from experiments.questions([backwards, case, in_order])

    def predict(self, question: Question) -> Prediction | None:
        truth, order = question.truth.numbers, _orders(question.case).get(self.order)
        if len({f"{float(x):.3g}" for x in truth.values()}) < VARIETY:
            return None
        if order is None:
            return Prediction.WRONG
        if list(order) == list(range(question.case.size)):
            return Prediction.RIGHT
        moved = {k: truth[i] for k, i in enumerate(order) if i in truth}
        is_changed = moved.keys() != truth.keys() or question.truth.distance(moved) > UNEXPLAINED * largest(truth)
        return Prediction.WRONG if is_changed else None

    def explains(self, answer: Answer) -> bool:
        got = answer.got
        truth = answer.question.truth.numbers if got and answer.violation else {}
        size = largest(truth)
        error = max((abs(got[i] - x) if i in got else size for i, x in truth.items()), default=ZERO)
        if not (size and error):
            return False

        def holds(k: int, i: int) -> bool:
            return i not in truth or (k in got and abs(got[k] - truth[i]) <= UNEXPLAINED * min(error, size))

        if self.order:
            order = _orders(answer.case).get(self.order)
            return order is not None and all(holds(k, i) for k, i in enumerate(order))
        unused = sorted(got, key=got.__getitem__)
        for i in sorted(truth, key=truth.__getitem__):
            k = next((k for k in unused if holds(k, i)), None)
            if k is None:
                return False
            unused.remove(k)
        return True

    def sentence(self, answer: Answer) -> str:
        how = f"come {self.order}, not" if self.order else "do not come"
        return f"Its numbers are right but reordered: they {how} in the order of the {answer.case.noun}s."


def _orders(case: AnyCase) -> dict[str, Sequence[int]]:
    """Entry k of an answer in each order is that of point order[k]."""
    every = range(case.size)
    orders: dict[str, Sequence[int]] = {
        "in reverse": every[::-1],
        "one place late, as if indices started from 1": [every[-1], *every[:-1]],
        "one place early, as if indices started from 1": [*every[1:], 0],
        "with the boundary nodes first": [*_boundary(case), *case.interior],
        "with the interior nodes first": [*case.interior, *_boundary(case)],
    }
    for axes in permutations(range(case.dim)):
        keys = [[x[k] for k in axes] for x in case.points]
        orders[f"sorted by {', then '.join('xyz'[k] for k in axes)}"] = sorted(every, key=keys.__getitem__)
    return orders


@dataclass(frozen=True)
class Rounded(AnswerModel):
    """The `rounding` is one of ROUNDINGS. A solver may leave the boundary values as they came."""

    rounding: str
    keeps_boundary: bool
    label = "too few digits"
    spares_some = False
    ops = (*MEASURING, "envelope", "solve", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        return (cls(rounding, keeps_boundary) for rounding in ROUNDINGS for keeps_boundary in (False, True))

    def _rounded(self, number: Rational) -> Rational:
        spec = ROUNDINGS[self.rounding]
        return Rational(float(format(float(number), spec) if spec else np.float32(float(number))))

    def answer_to(self, question: Question) -> Numbers:
        truth, boundary = question.truth.numbers, question.case.boundary
        if largest(truth) > LARGEST_ROUNDED:
            return {}
        return {i: x if self.keeps_boundary and boundary[i] else self._rounded(x) for i, x in truth.items()}

    def predict(self, question: Question) -> Prediction | None:
        """The digits themselves are the sign, so an error need not be large to count."""
        truth = question.truth
        is_changed = truth.numbers and truth.distance(self.answer_to(question)) > truth.noise / 10
        return Prediction.WRONG if is_changed else super().predict(question)

    def explains(self, answer: Answer) -> bool:
        inside = (answer.got[i] for i in answer.case.interior)
        is_in_range = bool(answer.errors) and largest(answer.got) <= LARGEST_ROUNDED
        return is_in_range and all(x == self._rounded(x) for x in inside) and super().explains(answer)

    def sentence(self, answer: Answer) -> str:
        return f"Its answer is the true one rounded to {self.rounding}. Keep doubles, and print 17 digits."


@dataclass(frozen=True)
class ScaledAnswer(AnswerModel):
    factor: Rational
    label = "a constant factor"
    spares_some = False
    ops = (*MEASURING, *SOLVING, "envelope", "pde", "jacobian", "facets")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        if not failure.errors:
            return []
        truth = failure.question.truth.numbers
        return [*map(cls, _ratios(failure.got, truth))] if any(failure.got[i] for i in truth) else [cls(ZERO)]

    def answer_to(self, question: Question) -> Numbers:
        return {i: self.factor * x for i, x in question.truth.numbers.items()}

    def sentence(self, answer: Answer) -> str:
        if not self.factor:
            what = "equal weights" if answer.question.op.reply == "weights" else "only zeros"
            return f"It returns {what}, here and on the fresh cases that were tried."
        return f"Every number is the true one times the constant factor {float(self.factor):.10g}."


@dataclass(frozen=True)
class Shares(AnswerModel):
    label = "a constant factor"
    spares_some = False
    ops = MEASURING

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls()]

    def answer_to(self, question: Question) -> Numbers:
        total = sum(question.truth.numbers.values(), ZERO)
        return {i: x / total for i, x in question.truth.numbers.items()} if total else {}

    def sentence(self, answer: Answer) -> str:
        return "It returns shares that add up to 1: the true numbers times a constant factor, 1 over their sum."


@dataclass(frozen=True)
class ScaledMasses(AnswerModel):
    factor: Rational
    label = "a constant factor"
    spares_some = False
    ops = ("solve", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        cells = failure.cells
        return [cls(factor) for factor in _ratios(cells.exact.numbers, cells.claimed)] if cells else []

    def answer_to(self, question: Question) -> Numbers:
        return true_answer(
            question.op, question.case.with_columns(masses=scale(self.factor, question.case.masses or ()))
        )

    def sentence(self, answer: Answer) -> str:
        return f"It solves for the masses times the constant factor {float(self.factor):.10g}."


def _ratios(got: Numbers, exact: Numbers) -> list[Rational]:
    """The one factor between them, if they seem to have one: with few digits, and then with many."""
    top = max(exact, key=lambda i: abs(exact[i]), default=None)
    if top is None or not (exact[top] and got.get(top)):
        return []
    factor = got[top] / exact[top]
    allowed = abs(got[top] - exact[top]) / 10
    if not 1e-100 < abs(factor) < 1e100 or any(abs(got.get(i, 0) - factor * x) > allowed for i, x in exact.items()):
        return []
    return list(dict.fromkeys(to_digits(factor, digits) for digits in (3, 8, 13)))
