"""Answers that are short of a solution: an iteration that stops early, and values that are not convex."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

from opverify.certify.diagnosis.answers import CLEAR, Answer, Question, side_of, with_doubles
from opverify.certify.diagnosis.cause import Cause, Prediction
from opverify.certify.diagnosis.causes.patterns import gives_values
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers, largest
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase, Case
from opverify.oracles.judging.truths import exact_measures
from opverify.oracles.wire import Op
from opverify.proofs import exact_geometry
from opverify.reference import Rational
from opverify.reference.linear import ZERO

# An iterate that is off by more than this part of its range has gone wrong, and not just stopped.
EARLY = Rational(1, 5)
# A residual or a gap below this part of the largest error is taken for none.
SLIGHT = Rational(1, 1000)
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

    @classmethod
    def serves(cls, op: Op) -> bool:
        return op.solves and not op.takes_formulas

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(count) for count in (MANY_UNKNOWNS, 4 * MANY_UNKNOWNS)]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        dim = experiments.dim
        sizes = [2] if experiments.op.of_sites else [dim + 2, 3**dim]
        least = (_in_line(case) for size in sizes for case in experiments.generic(size) if _unknowns(case) == 1)
        yield from islice(experiments.questions(least), self.right_cases)
        size = self.unknowns + 3 if experiments.op.of_sites else round((self.unknowns ** (1 / dim) + 2.5) ** dim)
        for k, case in enumerate(experiments.generic(size)):
            mean = sum(case.masses or (), ZERO) / len(case.interior)
            even = case.with_columns(masses=tuple(ZERO if flag else mean for flag in case.boundary))
            yield from experiments.questions([even if k % 2 else case])

    def predict(self, question: Question) -> Prediction | None:
        case = question.case
        if len(_loaded(case)) < len(case.interior):
            return None
        return (
            Prediction.RIGHT if _unknowns(case) == 1 else Prediction.WRONG if _unknowns(case) >= self.unknowns else None
        )

    def explains(self, answer: Answer) -> bool:
        cells, truth = answer.cells, answer.question.truth.numbers.values()
        if cells is None or not answer.violation or len(_loaded(answer.case)) < 2:
            return False
        residuals = cells.errors
        unmet = [i for i in _loaded(answer.case) if abs(residuals[i]) > SLIGHT * largest(residuals)]
        return 2 * len(unmet) >= len(_loaded(answer.case)) and largest(answer.errors) <= EARLY * (
            max(truth) - min(truth)
        )

    def sentence(self, answer: Answer) -> str:
        assert answer.cells is not None
        share = largest(answer.cells.errors) / largest(answer.cells.claimed)
        return (
            f"It stops early: it is right with one unknown, and with more its {answer.case.quantity}s still miss "
            f"the masses, here by up to {float(share):.2g} of the largest."
        )


def _unknowns(case: AnyCase) -> int:
    """Weights are known only up to a constant."""
    return case.size - 1 if case.of_sites else len(case.interior)


def _loaded(case: AnyCase) -> list[int]:
    return [i for i in case.interior if case.masses and case.masses[i]]


def _in_line(case: AnyCase) -> AnyCase | None:
    """Two sites side by side in a box have volumes that are linear in the weights."""
    try:
        return case.at((x[0], *case.points[0][1:]) for x in case.points) if case.of_sites else case
    except InvalidInput:
        return None


@dataclass(frozen=True)
class NotConvex(Cause):
    """Some value of the answer lies above the answer's own envelope: `always`, or only where a true cell is empty."""

    always: bool
    label = "an answer that is not convex"
    wrong_cases, right_cases = 5, 3
    names_points = True

    @property
    def spares_some(self) -> bool:
        return not self.always

    @classmethod
    def serves(cls, op: Op) -> bool:
        return gives_values(op)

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
        return Prediction.WRONG if self.always or has_empty_cells(case) else Prediction.RIGHT

    def explains(self, answer: Answer) -> bool:
        if not (answer.errors and (self.always or has_empty_cells(answer.case))):
            return False
        return largest(_gaps(answer)) > max(CLEAR * answer.question.truth.noise, SLIGHT * largest(answer.errors))

    def sentence(self, answer: Answer) -> str:
        gaps = _gaps(answer)
        i = max(gaps, key=gaps.__getitem__)
        said = f"Its answer is not convex: node {i} lies {float(gaps[i]):.3g} above the envelope of its own values."
        is_of_masses = answer.question.op.solves and not self.always
        return (
            f"{said} That happens only with a mass of 0, whose node belongs on the envelope." if is_of_masses else said
        )


def with_empty_cells(case: AnyCase) -> AnyCase:
    """Every other interior point has no mass, or a value that is too high or a weight too low for it to have a cell."""
    emptied = case.interior[1::2]
    if case.masses:
        return case.with_columns(masses=tuple(ZERO if i in emptied else mass for i, mass in enumerate(case.masses)))
    hopeless = min(case.values) - round(8 * side_of(case) ** 2) if case.of_sites else max(case.values)
    return case.with_values(hopeless if i in emptied else u for i, u in enumerate(case.values))


def has_empty_cells(case: AnyCase) -> bool:
    """Flat ones count too."""
    return len(_loaded(case)) < len(case.interior) if case.masses else not all(exact_measures(case).values())


def _gaps(answer: Answer) -> Numbers:
    """How far each interior value of the answer is above its envelope."""
    own = with_doubles(answer.case, answer.got)
    assert isinstance(own, Case)
    envelope = exact_geometry(own.u).envelope
    return {i: own.values[i] - envelope[i] for i in own.interior}
