"""Trying each cause on a run's findings, and keeping those that the code confirms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from json import loads
from typing import NamedTuple

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import Cause, is_confirmed
from opverify.certify.diagnosis.causes import CAUSES
from opverify.certify.diagnosis.experiments import Experiments, at_fault
from opverify.certify.results import Finding
from opverify.certify.results.settings import Settings
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase, case_of
from opverify.oracles.judging.check import Kind
from opverify.oracles.judging.implementation import Implementation
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.wire import OPS

# A theorem fails on several answers together. So many of its last are looked at.
ANSWERS_OF_A_THEOREM = 3


class _Setting(NamedTuple):
    """What the fresh cases for a failure have in common with it."""

    op: str
    dim: int
    target_kind: str


def _setting(op: str, case: AnyCase) -> _Setting:
    return _Setting(op, case.dim, case.target.kind if case.target else "")


@dataclass(frozen=True)
class Diagnosis:
    """A confirmed cause, and the answer in a finding that it explains."""

    cause: Cause
    answer: Answer

    def attached_to(self, finding: Finding) -> Finding:
        """A sentence may name nodes, so it is said only beside the answer's own."""
        is_own = self.answer.case.points == finding.shown.points
        is_compared = catalogue()[finding.check].kind is not Kind.STATEMENT or finding.violation.kind != "wrong"
        return replace(
            finding,
            cause=f"{self.answer.question.op.name}: {self.cause.label}",
            diagnosis=self.cause.sentence(self.answer) if is_own or not self.cause.names_points else None,
            missed=self.cause.missed(self.answer) if is_own and is_compared else (),
        )


@dataclass
class Explainer:
    """It asks the code, and raises OutOfTime if it would do so once `is_late`."""

    implementation: Implementation
    settings: Settings
    is_late: Callable[[], bool] = bool
    _experiments: dict[_Setting, Experiments] = field(default_factory=dict)
    _verdicts: dict[tuple[_Setting, Cause], bool] = field(default_factory=dict)

    def recognise(self, finding: Finding) -> Diagnosis | None:
        """A cause that is already confirmed for the op, and gives this finding's answer. The code is not asked."""
        for answer in self.answers(finding) if any(self._verdicts.values()) else ():
            here = _setting(answer.question.op.name, answer.case)
            confirmed = [
                cause
                for (setting, cause), holds in self._verdicts.items()
                if holds and (setting == here or (cause.is_unmistakable and setting.op == here.op))
            ]
            for cause in sorted(confirmed, key=lambda cause: CAUSES.index(type(cause))):
                if cause.explains(answer):
                    return Diagnosis(cause, answer)
        return None

    def explain(self, finding: Finding) -> Diagnosis | None:
        """The first cause that fits the finding's answer, and whose predictions come true."""
        for answer in self.answers(finding):
            setting = _setting(answer.question.op.name, answer.case)
            for kind in (kind for kind in CAUSES if setting.op in kind.ops):
                for cause in kind.fit(answer, self._experiments_in(setting)):
                    if cause.explains(answer) and self._holds(cause, setting):
                        return Diagnosis(cause, answer)
        return None

    def _holds(self, cause: Cause, setting: _Setting) -> bool:
        if (setting, cause) not in self._verdicts:
            self._verdicts[setting, cause] = is_confirmed(cause, self._experiments_in(setting))
        return self._verdicts[setting, cause]

    def answers(self, finding: Finding) -> Iterator[Answer]:
        """The answer at fault. For a theorem that wrong numbers break, each answer that is wrong by itself."""
        if not finding.asked:
            return
        violation, kind = finding.violation, catalogue()[finding.check].kind
        if kind is not Kind.STATEMENT or violation.kind != "wrong":
            exchange = at_fault(finding.asked, violation)
            question = self._question(finding, exchange)
            has_truth = not (question.op.takes_formulas and kind is Kind.STUDY)
            question = replace(question, has_truth=question.has_truth and has_truth)
            yield Answer(question, exchange.answer, violation, finding.log)
            return
        for exchange in finding.asked[::-1][:ANSWERS_OF_A_THEOREM]:
            question = self._question(finding, exchange)
            answer = self._experiments_in(_setting(question.op.name, exchange.case)).judged(question, exchange.answer)
            if answer.violation:
                yield answer

    def _question(self, finding: Finding, exchange: Exchange) -> Question:
        """With the request that came just before it, if that was for the same op."""
        experiments = self._experiments_in(_setting(exchange.request["op"], exchange.case))
        question = experiments.question_in(exchange, finding.case)
        place = next(k for k, each in enumerate(finding.asked) if each is exchange)
        before = [each.request for each in finding.asked[:place]] or [*map(loads, finding.earlier[-1:])]
        if not before or before[-1]["op"] != question.op.name or len(before[-1]["points"]) != question.case.size:
            return question
        return replace(question, after=(Question(question.op, case_of(before[-1]), before[-1], question.tolerance),))

    def _experiments_in(self, setting: _Setting) -> Experiments:
        if setting not in self._experiments:
            op, dim, target_kind = setting
            settings = self.settings.for_ops(self.implementation.declaration, [op])
            self._experiments[setting] = Experiments(
                self.implementation, settings, OPS[op], dim, target_kind, self.is_late
            )
        return self._experiments[setting]
