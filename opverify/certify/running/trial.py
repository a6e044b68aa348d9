"""One check, bound to the implementation that it judges."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from opverify.certify.results import Finding, Tally
from opverify.certify.running.plans import Batch
from opverify.certify.settings import Settings
from opverify.certify.subjects.program import Program
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Implementation
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, OutOfScope, Undecided, Vacuous, Violation

# While shrinking, an answer counts as missing after this many times the slowest so far, or these seconds if longer.
PATIENCE, LEAST_PATIENCE = 10, 0.25


@dataclass(frozen=True)
class Trial:
    """Without a program, it runs on the reference or on recorded answers."""

    check: Check
    subject: Subject
    program: Program | None

    @classmethod
    def of(cls, check: Check, implementation: Implementation, settings: Settings) -> "Trial":
        asked = implementation if check.needs else None
        subject = Subject(asked, settings.tolerance, settings.solve_tolerance)
        return cls(check, subject, asked if isinstance(asked, Program) else None)

    def run(self, case: Case, earlier: Sequence[str] | None = None) -> Violation | None:
        """Given `earlier`, the case goes to a new process that has seen just those requests."""
        if self.program and earlier is not None:
            self.program.start_over(earlier)
        elif self.program:
            self.program.begin_case()
        try:
            self.check.judge(case, self.subject)
        except Violation as violation:
            return violation
        except (InvalidInput, Undecided, Vacuous):
            pass
        return None

    def judge(self, tally: Tally, make: Callable[[], Case]) -> Grade | None:
        """Run the check on one case, and enter the outcome in the tally."""
        if self.program:
            self.program.begin_case()
        history = self.program.history if self.program else []
        before = len(history)
        began = self.program.seconds if self.program else 0
        try:
            case = make()
            grade = self.check.judge(case, self.subject)
        except Violation as violation:
            tally.count(case, violation.grade or (math.inf if self.check.graded else None))
            tally.finding = Finding(self.check.name, tally.family, case, violation, history[:before], self.log)
        except Vacuous:
            tally.vacuous += 1
        except OutOfScope as reason:
            tally.out_of_scope = str(reason)
        except Undecided as reason:
            tally.undecided = str(reason)
        else:
            tally.count(case, grade.tolerance if grade else None)
            return grade
        finally:
            tally.implementation_seconds += self.program.seconds - began if self.program else 0
        return None

    def judge_all(self, batch: Batch, each: Callable[[int], object] = int) -> Tally:
        """The batch's cases in turn, up to the first that fails. `each` hears of every one before it runs."""
        tally = Tally(batch.family, batch.dim)
        for k, make in enumerate(batch.cases):
            if not tally.finding:
                each(k)
                self.judge(tally, make)
        return tally

    def impatient(self) -> AbstractContextManager[None]:
        if self.program is None:
            return nullcontext()
        return self.program.impatient(max(LEAST_PATIENCE, PATIENCE * self.program.slowest))

    @property
    def log(self) -> str:
        return self.program.recent_log if self.program else ""
