"""What a cause is, and the one way in which it is confirmed."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from enum import Enum
from itertools import islice
from typing import ClassVar, Self

from opverify.certify.diagnosis.answers import CLEAR, Answer, Exact, Question
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers
from opverify.oracles.inputs.case import AnyCase

# A cause is given up after this many fresh cases.
MOST_CASES = 48
MEASURING, SOLVING = ("measures", "volumes"), ("solve", "transport")


class Prediction(Enum):
    WRONG = "wrong"
    RIGHT = "right"


class Cause(ABC):
    """One kind of mistake, with whatever numbers were fitted to a failure. Subclasses are frozen dataclasses.

    Attributes:
        ops: The ops whose failures it may explain.
        wrong_cases: On so many fresh cases, the code must be wrong in the way that is predicted.
        right_cases: On so many others, it must be right as predicted.
        is_unmistakable: One answer that it explains is evidence enough, once it is confirmed in another dimension or
            kind of target.
        names_points: Its sentence names points of the answer's own case.
    """

    ops: ClassVar[Collection[str]]
    wrong_cases: ClassVar[int] = 3
    right_cases: ClassVar[int] = 2
    is_unmistakable: ClassVar[bool] = False
    names_points: ClassVar[bool] = False

    @property
    def spares_some(self) -> bool:
        """Is such a code sure to be right on some input that it takes? If not, right cases are tried where found."""
        return True

    @property
    @abstractmethod
    def label(self) -> str:
        """A few words. Failures of one op with the same label are counted together."""

    @classmethod
    @abstractmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterable[Self]:
        """The causes of this kind that may explain the failure, likeliest first."""

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Fresh cases, among which it should predict both wrong answers and right ones."""
        return experiments.questions(experiments.varied())

    @abstractmethod
    def predict(self, question: Question) -> Prediction | None:
        """What a code with this mistake does, or None if that is not clear. It does not see the answer."""

    @abstractmethod
    def explains(self, answer: Answer) -> bool:
        """Is the answer wrong in just the way that this mistake makes it?"""

    @abstractmethod
    def sentence(self, answer: Answer) -> str:
        """What to say of an answer that it explains."""

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool | None:
        """Did the code do as predicted? None if its answer shows nothing, as a crash says nothing of wrong numbers."""
        if answer.reply is None:
            return None
        return self.explains(answer) if prediction is Prediction.WRONG else answer.violation is None

    def may_explain(self, answer: Answer) -> bool:
        """Is a smaller case with this answer worth keeping while shrinking?"""
        return self.explains(answer)

    def missed(self, answer: Answer) -> tuple[int, ...]:
        """The neighbours of the point at fault that the code leaves out, for a picture to mark."""
        return ()


def is_confirmed(cause: Cause, experiments: Experiments) -> bool:
    """Does the code do as the cause predicts, on enough fresh cases and with no exception?"""
    wanted = Counter({Prediction.WRONG: cause.wrong_cases, Prediction.RIGHT: cause.right_cases})
    for question in islice(cause.questions(experiments), MOST_CASES):
        prediction = cause.predict(question)
        if prediction is None or not wanted[prediction]:
            continue
        is_borne_out = cause.bears_out(experiments.ask(question), prediction)
        if is_borne_out is False:
            return False
        if is_borne_out:
            wanted[prediction] -= 1
        if not wanted.total():
            return True
    return not wanted[Prediction.WRONG] and not (cause.spares_some and experiments.has_truth)


class AnswerModel(Cause):
    """A mistake that can be made on purpose, which gives the very numbers that the code must answer."""

    is_unmistakable = True

    @abstractmethod
    def answer_to(self, question: Question) -> Numbers:
        """The answer of a code with this mistake, to a question whose true answer is known."""

    def predict(self, question: Question) -> Prediction | None:
        return predicted_by(self._model(question), question.truth)

    def explains(self, answer: Answer) -> bool:
        return bool(answer.errors) and answer.question.truth.is_reproduced(answer.got, self._model(answer.question))

    def _model(self, question: Question) -> Numbers:
        if self not in question.models:
            question.models[self] = self.answer_to(question) if question.truth.numbers else {}
        return question.models[self]


class CellModel(Cause):
    """A mistake in finding cells. It gives a code's measures, or those that a solver makes equal to the masses."""

    ops: ClassVar[Collection[str]] = (*MEASURING, *SOLVING, "pde")
    is_unmistakable = True

    @abstractmethod
    def measures(self, case: AnyCase) -> Numbers:
        """The measures that a code with this mistake finds, but for any that the mistake does not settle."""

    def predict(self, question: Question) -> Prediction | None:
        if not question.truth.numbers:
            return None
        return predicted_by(self.measures(question.solved), question.measures_of(question.solved))

    def explains(self, answer: Answer) -> bool:
        cells = answer.cells
        return cells is not None and cells.exact.is_reproduced(cells.claimed, self.measures(cells.case))


def predicted_by(model: Numbers, truth: Exact) -> Prediction | None:
    """Wrong if the model is far from the truth, right if it is whole and far nearer than the code need be."""
    distance = truth.distance(model)
    if distance > CLEAR * truth.noise:
        return Prediction.WRONG
    is_whole = bool(model) and model.keys() == truth.numbers.keys()
    return Prediction.RIGHT if is_whole and CLEAR * distance <= truth.noise else None
