"""Answers that are short of a solution: an iteration that stops early, and values that are not convex."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

from opverify.certify.diagnosis.answers import CLEAR, Answer, Question, with_doubles
from opverify.certify.diagnosis.cause import SOLVING, Cause, Prediction
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers, envelope_of, largest
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.truths import exact_measures
from opverify.reference import Rational
from opverify.reference.linear import ZERO

# An iterate that is off by more than this part of its range has gone wrong, and not just stopped.
EARLY = Rational(1, 5)
# A residual or a gap below this part of the largest error is taken for none.
SLIGHT = Rational(1, 1000)
# A gap below this part of the largest value may come from an answer with too few digits.
LOST_DIGITS = Rational(1, 10**5)
MANY_UNKNOWNS = 4


@dataclass(frozen=True)
class EarlyStop(Cause):
    """The iteration ends too soon on every problem with this many `unknowns` or more, even with equal masses.

    With one unknown, a sweep or a step is exact. A solver that converges to the solution of other equations is not
    right there and wrong at most nodes of every larger problem.
    """

    unknowns: int
    label = "an early stop"
    wrong_cases = 4
    ops = SOLVING

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(count) for count in (MANY_UNKNOWNS, 4 * MANY_UNKNOWNS)]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        dim = experiments.dim
        smallest = (case for size in (2, dim + 2, 3**dim) for case in experiments.generic(size) if case.unknowns == 1)
        yield from islice(experiments.questions(map(_in_line, smallest)), self.right_cases)
        sizes = (self.unknowns + 3, round((self.unknowns ** (1 / dim) + 2.5) ** dim))
        larger = (case for size in sizes for case in experiments.generic(size) if case.unknowns >= self.unknowns)
        for k, case in enumerate(larger):
            mean = sum(case.masses or (), ZERO) / len(case.interior)
            even = case.with_columns(masses=tuple(ZERO if flag else mean for flag in case.boundary))
            yield from experiments.questions([even if k % 2 else case])

    def predict(self, question: Question) -> Prediction | None:
        case = question.case
        if len(_loaded(case)) < len(case.interior):
            return None
        if case.unknowns == 1:
            return Prediction.RIGHT
        return Prediction.WRONG if case.unknowns >= self.unknowns else None

    def explains(self, answer: Answer) -> bool:
        cells, truth = answer.cells, answer.question.truth.numbers.values()
        if cells is None or not answer.violation or len(_loaded(answer.case)) < 2:
            return False
        residuals = cells.errors
        unmet = [i for i in _loaded(answer.case) if abs(residuals[i]) > SLIGHT * largest(residuals)]
        is_near = largest(answer.errors) <= EARLY * (max(truth) - min(truth))
        return is_near and 2 * len(unmet) >= len(_loaded(answer.case))

    def sentence(self, answer: Answer) -> str:
        assert answer.cells is not None
        share = largest(answer.cells.errors) / largest(answer.cells.claimed)
        return (
            f"It stops early: it is right with one unknown, and with more its {answer.case.quantity}s still miss "
            f"the masses, here by up to {float(share):.2g} of the largest."
        )


def _loaded(case: AnyCase) -> list[int]:
    return [i for i in case.interior if case.masses and case.masses[i]]


def _in_line(case: AnyCase) -> AnyCase | None:
    """Two sites side by side in a box have volumes that are linear in the weights."""
    try:
        return case.at((x[0], *case.points[0][1:]) for x in case.points) if case.size == 2 else case
    except InvalidInput:
        return None


@dataclass(frozen=True)
class NotConvex(Cause):
    """Some value of the answer lies above the answer's own envelope: `always`, or only if a node must be lowered."""

    always: bool
    label = "an answer that is not convex"
    wrong_cases, right_cases = 5, 3
    names_points = True
    ops = ("envelope", "solve", "pde")

    @property
    def spares_some(self) -> bool:
        return not self.always

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(False), cls(True)]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        for case in experiments.generic():
            yield from experiments.questions([case, with_empty_cells(case)])

    def predict(self, question: Question) -> Prediction | None:
        case = question.case
        if len(case.interior) < MANY_UNKNOWNS or not question.truth.numbers:
            return None
        return Prediction.WRONG if self.always or has_points_above(case) else Prediction.RIGHT

    def explains(self, answer: Answer) -> bool:
        if not (answer.errors and (self.always or has_points_above(answer.case))):
            return False
        truth = answer.question.truth
        rounding = max(CLEAR * truth.noise, LOST_DIGITS * largest(truth.numbers))
        return largest(_gaps(answer)) > max(rounding, SLIGHT * largest(answer.errors))

    def sentence(self, answer: Answer) -> str:
        gaps = _gaps(answer)
        i = max(gaps, key=gaps.__getitem__)
        said = f"Its answer is not convex: node {i} lies {float(gaps[i]):.3g} above the envelope of its own values."
        if answer.question.op.solves and not self.always:
            said += " That happens only with a mass of 0, whose node belongs on the envelope."
        return said


def with_empty_cells(case: AnyCase) -> AnyCase:
    """Every other interior point has no mass, or is lifted too high to have a cell."""
    emptied = case.interior[1::2]
    if case.masses:
        return case.with_columns(masses=tuple(ZERO if i in emptied else mass for i, mass in enumerate(case.masses)))
    lift = round(8 * case.value_scale) + 1
    return case.with_heights(u + lift if i in emptied else u for i, u in enumerate(case.heights))


def has_empty_cells(case: AnyCase) -> bool:
    """Flat ones count too."""
    return len(_loaded(case)) < len(case.interior) if case.masses else not all(exact_measures(case).values())


def has_points_above(case: AnyCase) -> bool:
    """Must some node be lowered onto an envelope: one that is above it, or one that has no mass?"""
    return has_empty_cells(case) if case.masses else tuple(envelope_of(case).values()) != case.heights


def _gaps(answer: Answer) -> Numbers:
    """How far each interior value of the answer is above its envelope."""
    own = with_doubles(answer.case, answer.got)
    envelope = envelope_of(own)
    return {i: own.values[i] - envelope[i] for i in own.interior}
