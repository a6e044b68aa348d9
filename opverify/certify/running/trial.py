"""One check, bound to the implementation that it judges."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from opverify.certify.results import Finding, Outcome
from opverify.certify.results.settings import Settings
from opverify.certify.subjects.program import PATIENCE, OutOfTime, Program
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.tiers import ADVERSARIAL, ORDINARY, tier_of
from opverify.oracles.judging.backward_error import GRADES
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import LOOSEST_CLAIM, Declaration, Implementation
from opverify.oracles.judging.subject import Exchange, Subject
from opverify.oracles.outcomes import Adversarial, Grade, OutOfScope, Reason, Undecided, Vacuous, Violation
from opverify.oracles.wire import Request
from opverify.reference import Rational

# While shrinking, an answer counts as missing after PATIENCE times the slowest so far, or these seconds if longer.
LEAST_PATIENCE = 0.25
# On more nodes than this, to run out of memory is a limit of the machine, and no fault of the code's.
FITS_IN_MEMORY = 4000


class _Unanswered(Exception):
    """A request came that has no recorded answer."""


@dataclass(frozen=True)
class _Recorded:
    """The answers that were given. Other requests go to `otherwise`, if there is one."""

    declaration: Declaration
    asked: list[Exchange]
    otherwise: Implementation | None = None

    def answer(self, request: Request) -> Any:
        for exchange in self.asked:
            if exchange.request == request:
                return exchange.answer
        if self.otherwise is None:
            raise _Unanswered
        return self.otherwise.answer(request)


@dataclass(frozen=True)
class Trial:
    """A check that needs no op runs on the reference. `settings` take on the tolerances that its ops claim."""

    check: Check
    implementation: Implementation
    settings: Settings

    def __post_init__(self) -> None:
        own = self.settings.for_ops(self.implementation.declaration, self.check.needs)
        object.__setattr__(self, "settings", own)

    @property
    def program(self) -> Program | None:
        return self.implementation if self.check.needs and isinstance(self.implementation, Program) else None

    @property
    def tolerance(self) -> Rational:
        """The one that matters to this check."""
        return self.settings.solve_tolerance if self.check.solves else self.settings.tolerance

    def attempt(
        self, family: str, make: Callable[[], AnyCase], tier: str | None = None, *, sure: bool = False
    ) -> Outcome:
        """Judge one case. Given a tier, a case of the other one is postponed, unless it is `sure` to be of this."""
        began, waited = time.monotonic(), self.seconds_waited
        try:
            case = make()
            if tier and not sure:
                own = self.tier_of(case, peek=tier == ADVERSARIAL)
                if own != tier:
                    return Outcome(own, postponed=True)
            outcome = self._judge(family, case, tier)
            if outcome.finding and outcome.finding.violation.kind == "wrong":
                outcome = replace(outcome, finding=replace(outcome.finding, margin=self.margin(outcome.finding)))
        except Adversarial:
            outcome = Outcome(ADVERSARIAL, postponed=True)
        except OutOfTime as stop:
            outcome = Outcome(tier or ORDINARY, postponed=True, given_up=stop.given_up)
        except Vacuous:
            outcome = Outcome(vacuous=True)
        except OutOfScope as reason:
            outcome = Outcome(out_of_scope=str(reason))
        except Undecided as reason:
            outcome = Outcome(tier or ORDINARY, undecided=str(reason))
        seconds, waited = time.monotonic() - began, self.seconds_waited - waited
        return replace(outcome, seconds=seconds, waited=waited, judging=seconds - waited)

    @property
    def seconds_waited(self) -> float:
        return self.program.seconds if self.program else 0

    def again(self, finding: Finding, case: AnyCase, earlier: Sequence[str] | None = None) -> Finding | None:
        """The finding on this case, if it fails too. An ordinary one is not traded for an adversarial one.

        Given `earlier`, the case goes to a new process that has seen just those requests.
        """
        if self.program and earlier is not None:
            self.program.start_over(earlier)
        try:
            found = self._judge(finding.family, case, ORDINARY if finding.tier == ORDINARY else None).finding
        except (InvalidInput, Undecided, Vacuous):
            return None
        if found is None:
            return None
        return replace(finding, case=case, violation=found.violation, log=found.log, asked=found.asked)

    def impatient(self) -> AbstractContextManager[None]:
        """Within this block, an answer that is much slower than any so far counts as a hang."""
        if self.program is None:
            return nullcontext()
        return self.program.impatient(max(LEAST_PATIENCE, PATIENCE * self.program.slowest))

    def _subject(self, implementation: Implementation, tier: str | None) -> Subject:
        settings, asked = self.settings, implementation if self.check.needs else None
        return Subject(asked, settings.tolerance, settings.solve_tolerance, only_ordinary=tier == ORDINARY)

    def tier_of(self, case: AnyCase, *, peek: bool) -> str:
        """A case is ordinary until one of its requests is not. To `peek` is to make the first, and not send it."""
        if tier_of(case) == ADVERSARIAL:
            return ADVERSARIAL
        try:
            if peek and self.check.needs:
                self.check.judge(case, self._subject(_Recorded(self.implementation.declaration, []), ORDINARY))
        except Adversarial:
            return ADVERSARIAL
        except (_Unanswered, InvalidInput, Undecided, Vacuous):
            pass
        return ORDINARY

    def _judge(self, family: str, case: AnyCase, tier: str | None) -> Outcome:
        if self.program:
            self.program.begin_case()
        subject, violation = self._subject(self.implementation, tier), None
        try:
            grade = self.check.judge(case, subject)
        except Violation as raised:
            violation = raised
            grade = Grade(raised.grade or math.inf, 0) if self.check.graded else None
        if tier is None:
            tiers = [exchange.tier for exchange in subject.asked] or [tier_of(case)]
            tier = ADVERSARIAL if ADVERSARIAL in tiers else ORDINARY
        if violation is None:
            # A study may send more nodes than its case has, or fewer.
            nodes = max((exchange.case.size for exchange in subject.asked), default=case.size)
            return Outcome(tier, nodes, grade, requests=len(subject.asked), choices=case.labels)
        log, earlier = (self.program.recent_log, self.program.earlier) if self.program else ("", [])
        if case.size > FITS_IN_MEMORY and violation.reason == Reason.OUT_OF_MEMORY:
            raise OutOfScope(f"it ran out of memory on {case.size} nodes")
        finding = Finding(self.check.name, family, case, violation, earlier, log, tier=tier, asked=subject.asked)
        return Outcome(tier, case.size, grade, finding=finding, choices=case.labels)

    def margin(self, finding: Finding) -> float | None:
        """The least tolerance at which the same answers pass, found by judging them again."""
        answers = _Recorded(self.implementation.declaration, list(finding.asked), self.implementation)
        name = "solve_tolerance" if self.check.solves else "tolerance"
        least = finding.violation.grade or 0
        ladder = [t for t in GRADES if self.tolerance < t <= LOOSEST_CLAIM and float(t) >= least]

        def passes(tolerance: Rational) -> bool:
            looser: dict[str, Any] = {name: tolerance}
            subject = replace(self._subject(answers, None), **looser)
            try:
                self.check.judge(finding.case, subject)
            except (OutOfTime, Undecided, Violation):
                return False
            except Vacuous:
                pass
            finally:
                answers.asked.extend(exchange for exchange in subject.asked if exchange.answer is not None)
            return True

        if not (ladder and self.check.needs):
            return None
        if least and passes(ladder[0]):
            return float(ladder[0])
        if not passes(ladder[-1]):
            return None
        return float(ladder[bisect_left(ladder, True, hi=len(ladder) - 1, key=passes)])
