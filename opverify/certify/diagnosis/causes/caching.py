"""A mesh, or lists of neighbours, that a code keeps from one request to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import MEASURING, SOLVING, Cause, Prediction
from opverify.certify.diagnosis.cells import neighbours
from opverify.certify.diagnosis.experiments import Experiments, enlarged
from opverify.certify.diagnosis.numbers import largest
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.truths import exact_measures
from opverify.reference import Rational
from opverify.reference.linear import ZERO

GROSS = Rational(1, 10**4)


@dataclass(frozen=True)
class CachedMesh(Cause):
    """After a request on the same points, or `by_size` on as many, it is wrong just if the mesh has changed.

    A stale answer or a warm start is wrong if any number has, and a fault of another kind after any request.
    """

    by_size: bool
    label = "a mesh cached between calls"
    right_cases = 6
    ops = (*MEASURING, *SOLVING)

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(by_size=False), cls(by_size=True)]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        for case in experiments.generic():
            measures, spacer = exact_measures(case), experiments.spacer(case)
            uneven = [max(measures.values()) / 8 ** (i % 3) for i in range(case.size)]
            changed = case.only(range(case.size)[::-1]) if self.by_size else experiments.with_measures(case, uneven)
            posed = list(experiments.questions([case, changed]))
            if spacer and posed[1:]:
                first, unlike = posed
                yield replace(unlike, after=spacer)
                yield replace(unlike, after=(*spacer, first))
                alike = (
                    replace(each, after=(*spacer, first)) for each in experiments.questions(_alike(case, experiments))
                )
                yield from islice((each for each in alike if self.predict(each) is Prediction.RIGHT), 1)

    def _is_cached(self, question: Question) -> bool:
        if not question.after:
            return False
        now, before = question.case, question.after[-1].case
        return now.size == before.size if self.by_size else now.points == before.points

    def predict(self, question: Question) -> Prediction | None:
        if not self._is_cached(question):
            return Prediction.RIGHT
        if not (question.truth.numbers and question.after[-1].truth.numbers):
            return None
        now, before = _neighbours(question.solved), _neighbours(question.after[-1].solved)
        if now == before:
            return Prediction.RIGHT
        return Prediction.WRONG if any(around - before.get(i, set()) for i, around in now.items()) else None

    def explains(self, answer: Answer) -> bool:
        """A wrong mesh makes a gross error. Then a stale answer of the same effect would show after a slight change."""
        if answer.violation is None or self.predict(answer.question) is not Prediction.WRONG:
            return False
        return not answer.errors or largest(answer.errors) > GROSS * largest(answer.question.truth.numbers)

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool:
        return self.explains(answer) if prediction is Prediction.WRONG else answer.violation is None

    def sentence(self, answer: Answer) -> str:
        points = f"{'as many' if self.by_size else 'the same'} {answer.case.noun}s"
        return (
            "It keeps state between calls: it has cached the mesh of the request before. "
            f"On {points} it is right if the neighbours stay the same, and wrong if they change."
        )


def _alike(case: AnyCase, experiments: Experiments) -> Iterator[AnyCase | None]:
    """Other numbers on the same points, which may well have the same mesh: the most different first."""
    steeper = enlarged(case, Rational(2))
    if steeper.points == case.points:
        yield steeper
    measures = exact_measures(case)
    for part in (5, 20, 100):
        yield experiments.with_measures(
            case, [measures.get(i, ZERO) * (1 + Rational(i % 3, part)) for i in range(case.size)]
        )


def _neighbours(case: AnyCase) -> dict[int, set[int]]:
    return {i: neighbours(case, i) for i in case.interior}
