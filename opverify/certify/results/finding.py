"""One failure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.check import Kind
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.outcomes import Violation
from opverify.oracles.wire import OPS

SYMPTOMS = {
    "wrong": "a wrong answer",
    "crash": "a crash",
    "hang": "a hang",
    "flood": "a flood of output",
    "garbage": "an unusable reply",
    "refusal": "a refusal",
}


@dataclass(frozen=True, eq=False)
class Finding:
    """A case on which a check fails.

    Attributes:
        earlier: The requests that the process had had. Once it is `repeatable`, only those that the failure needs.
        log: The code's standard error during the case.
        repeatable: Whether it fails again in a new process, or None if that has not been tried.
        known: It is on the user's list of known failures.
        margin: The tolerance at which it passes, if a code may claim one so loose.
        asked: The requests that were made for the case, with their answers.
        cause: The op and the name of a cause that was confirmed and that explains this failure; else nothing.
        diagnosis: A sentence on that cause.
        missed: The neighbours of the point at fault that the cause leaves out.
    """

    check: str
    family: str
    case: AnyCase
    violation: Violation
    earlier: Sequence[str] = ()
    log: str = ""
    shrunk_from: int | None = None
    repeatable: bool | None = None
    known: bool = False
    path: Path | None = None
    tier: str = ORDINARY
    margin: float | None = None
    asked: Sequence[Exchange] = ()
    cause: str = ""
    diagnosis: str | None = None
    missed: Sequence[int] = ()
    picture: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.check}/{self.case.dim}d/{self.family}"

    @cached_property
    def shown(self) -> AnyCase:
        """The input that the violation is about.

        That is the last request if it broke the code, or ended a succession. It may be far from the case in size.
        """
        check = catalogue()[self.check]
        is_of_last_request = self.violation.kind != "wrong" or check.kind is Kind.SUCCESSION
        if not (self.asked and is_of_last_request):
            return check.as_posed(self.case)
        last = self.asked[-1]
        has_no_masses = OPS[last.request["op"]].takes_formulas and check.scheme is None
        return last.case.bare() if has_no_masses else last.case

    @property
    def title(self) -> str:
        """What it is listed under: its cause, or else its ops and its symptom. A statement with no op stands alone."""
        ops = " and ".join(sorted(catalogue()[self.check].needs))
        if self.cause or not ops:
            return self.cause or f"{self.check}: the statement does not hold"
        symptom = SYMPTOMS.get(self.violation.kind, self.violation.kind)
        return f"{ops}: {symptom}, with no confirmed cause"

    @property
    def rank(self) -> tuple[object, ...]:
        """The lowest is the one to look at."""
        check = catalogue()[self.check]
        families = [family.name for family in check.families]
        return (
            self.known,
            self.tier != ORDINARY,
            not check.is_comparison,
            self.margin is not None,
            self.repeatable is False,
            self.case.dim,
            not self.cause,
            self.shrunk_from is None,
            families.index(self.family) if self.family in families else 0,
            self.case.size,
        )


def by_cause(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """The findings in groups under their titles, in the same order."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.title, []).append(finding)
    return groups
