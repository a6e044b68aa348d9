"""Slips between a code and the protocol: exceptions, stray output, the wrong shape, and indices from 1."""

import re
from abc import abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from opverify.certify.diagnosis.answers import MOST_POINTS, Answer, Question
from opverify.certify.diagnosis.cause import Cause, Prediction
from opverify.certify.diagnosis.experiments import Experiments, enlarged
from opverify.certify.diagnosis.numbers import rows_of
from opverify.certify.subjects.tracebacks import printed_frames, users_line
from opverify.oracles.inputs.case import AnyCase, Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import TOLERANCE
from opverify.oracles.ops.mesh import judge_mesh
from opverify.oracles.outcomes import Reason, Violation
from opverify.oracles.wire import OPS
from opverify.reference import Rational
from opverify.reference.linear import scale


@dataclass(frozen=True)
class Slip(Cause):
    """A fault that one answer shows by itself, and `sign` names.

    It is predicted on everyday cases; or, failing that, on cases `near` the one where it was seen.
    """

    sign: str
    near: Question | None = None
    spares_some = False
    is_unmistakable = True
    ops: ClassVar[Collection[str]] = OPS

    @staticmethod
    @abstractmethod
    def sign_in(answer: Answer) -> str:
        """The fault that the answer shows, or nothing."""

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        if sign := cls.sign_in(failure):
            yield cls(sign)
            yield cls(sign, failure.question)

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        return experiments.questions(_rescaled(self.near.case) if self.near else experiments.generic())

    def predict(self, question: Question) -> Prediction:
        return Prediction.WRONG

    def explains(self, answer: Answer) -> bool:
        return self.sign_in(answer) == self.sign

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool:
        return self.explains(answer)


def _rescaled(case: AnyCase) -> Iterator[AnyCase]:
    """Powers of two keep its ties. Its order is changed too, for a code that takes only one scale."""
    for power in (1, -1, 2, -2):
        yield enlarged(case, Rational(2) ** power)
    for shift in range(1, min(4, case.size)):
        yield case.only([(i + shift) % case.size for i in range(case.size)])
    for power in (1, -1, 2):
        yield case.with_numbers(partial(scale, Rational(2) ** power))


class Raised(Slip):
    @staticmethod
    def sign_in(answer: Answer) -> str:
        return place_of(answer)

    @property
    def label(self) -> str:
        return exception_at(self.sign)

    def sentence(self, answer: Answer) -> str:
        return raised(answer)


def place_of(answer: Answer) -> str:
    return place_in(answer.violation, answer.log) if answer.violation else ""


def place_in(violation: Violation, log: str) -> str:
    """The line of the code's own source at which it gave up, or nothing."""
    return users_line(printed_frames(log)) if violation.kind == "crash" else violation.where


def exception_at(place: str) -> str:
    return f"an exception at {place.partition(':')[0]}"


def raised(answer: Answer) -> str:
    """Python's last words begin with the name of the exception."""
    said = answer.violation.said if answer.violation else ""
    name = re.match(r"[\w.]+(?=:|$)", said or answer.log.strip().rpartition("\n")[2])
    return f"It raised {name[0] if name else 'an error'} at {place_of(answer)}"


class StrayText(Slip):
    TEXT = "It prints text on standard output, which is for replies alone. Send the rest to standard error."
    JSON = "Its reply must be one line of JSON for each request, with null where it has NaN or no number."
    label = "text on standard output"

    @staticmethod
    def sign_in(answer: Answer) -> str:
        signs = {
            Reason.STRAY_TEXT: StrayText.TEXT,
            Reason.EXTRA_LINE: StrayText.TEXT,
            Reason.BROKEN_JSON: StrayText.JSON,
        }
        reason = answer.violation.reason if answer.violation else None
        return signs.get(reason, "") if reason else ""

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """A line that follows a reply is met only with the next request."""
        return (replace(question, after=(question,)) for question in super().questions(experiments))

    def sentence(self, answer: Answer) -> str:
        return self.sign


class WrongShape(Slip):
    label = "an answer of the wrong shape"

    @staticmethod
    def sign_in(answer: Answer) -> str:
        """It is a sentence, with places for the shape, the count of points and the width of a row."""
        case, array, op = answer.case, _array(answer.reply), answer.question.op
        if array is None or not answer.violation or answer.violation.kind != "garbage":
            return ""
        if op.gives_rows:
            is_turned = (
                array.ndim == 2 and array.shape[0] == answer.question.op.width(answer.case.dim) != array.shape[1]
            )
            return "It returns an array of shape {shape}: transpose it, to rows of {width}." if is_turned else ""
        if array.ndim > 1 and array.size == case.size:
            what = "a column" if array.shape[1:] == (1,) else "a row" if len(array) == 1 else "a grid"
            return f"It returns {what} of shape {{shape}}, where a flat vector of shape ({{count}},) is wanted."
        if array.size == len(case.interior) < case.size:
            return "It returns a number for each interior node, where one for each of all {count} nodes is wanted."
        solid = sum(map(bool, answer.question.truth.numbers.values())) if op.gives_volumes else None
        if array.size == solid != case.size:
            return f"It leaves out the empty cells, where a number for each of all {{count}} {case.noun}s is wanted."
        return ""

    def sentence(self, answer: Answer) -> str:
        return self.sign.format(
            shape=_array(answer.reply).shape, count=answer.case.size, width=answer.question.op.width(answer.case.dim)
        )


class IndicesFromOne(Slip):
    label = "indices from 1"

    @staticmethod
    def sign_in(answer: Answer) -> str:
        case, array, question = answer.case, _array(answer.reply), answer.question
        if array is None or case.size > MOST_POINTS or not answer.violation:
            return ""
        if not question.op.gives_rows:
            truth = question.truth.numbers if array.shape == (case.size + 1,) else {}
            is_padded = any(truth.values()) and _are_close(array[1:][list(truth)], [*truth.values()])
            return "without its first entry, the answer is right" if is_padded else ""
        if array.shape[1:] != (question.op.width(case.dim),):
            return ""
        if question.op.row == "pair":
            return "with 1 taken from each, the rows are right" if _are_rows_from_one(question, array) else ""
        if not isinstance(case, Case):
            return ""
        if "node" in question.request:
            is_shifted = _is_cell_of(case, question.request["node"] - 1, array)
            return "it gives the cell of the node before the one that is asked for" if is_shifted else ""
        return "with 1 taken from each, the mesh is right" if _is_mesh_of(case, array - 1) else ""

    def sentence(self, answer: Answer) -> str:
        return f"Its indices start from 1: {self.sign}. Indices start at 0."


def _array(reply: Any) -> Any:
    """The reply as an array, or None if it is ragged or no list."""
    try:
        return np.array(reply, float) if isinstance(reply, list) else None
    except (OverflowError, TypeError, ValueError):
        return None


def _are_close(got: Any, exact: list[Rational]) -> bool:
    numbers = np.array(exact, float)
    return bool(abs(got - numbers).max() <= 1e-6 * abs(numbers).max())


def _are_rows_from_one(question: Question, rows: Any) -> bool:
    """A wall may be marked by 0 or by -1."""
    lowered = np.column_stack([np.maximum(rows[:, :2] - 1, -1), rows[:, 2]]).tolist()
    truth = question.truth.numbers
    got = rows_of(question.op, question.case, lowered, truth)
    return bool(got) and _are_close(np.array([*got.values()], float), [*truth.values()])


def _is_cell_of(case: Case, node: int, vertices: Any) -> bool:
    cell = np.array(truth_of(case.u).vertices(node) if node in case.interior else [], float)
    if not (len(cell) and len(vertices)):
        return False
    gaps = abs(cell[:, None] - vertices).max(axis=2)
    return bool(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) <= 1e-9 * abs(cell).max())


def _is_mesh_of(case: Case, simplices: Any) -> bool:
    if not np.isin(simplices, range(case.size)).all():
        return False
    try:
        judge_mesh(truth_of(case.u), [tuple(map(int, row)) for row in simplices], TOLERANCE)
    except Violation:
        return False
    return True
