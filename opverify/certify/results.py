"""What a run found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Violation

PASS, FAIL, SKIPPED = "pass", "fail", "skipped"


@dataclass
class Finding:
    """A case on which a check fails. `earlier` holds the requests that must come first, if the fault needs any."""

    check: str
    family: str
    case: Case
    violation: Violation
    earlier: Sequence[str] = ()
    log: str = ""
    shrunk_from: int | None = None
    repeatable: bool | None = None
    known: bool = False
    path: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.check}/{self.case.nodes.dim}d/{self.family}"


@dataclass
class Tally:
    """One check on one family in one dimension. `cases` counts those that were judged, and not vacuously."""

    family: str
    dim: int
    cases: int = 0
    vacuous: int = 0
    largest: int = 0
    grade: float | None = None
    out_of_scope: str = ""
    undecided: str = ""
    finding: Finding | None = None
    implementation_seconds: float = 0.0

    def count(self, case: Case, grade: float | None) -> None:
        self.cases += 1
        self.largest = max(self.largest, len(case.nodes))
        if grade is not None:
            self.grade = max(grade, self.grade or 0)

    @property
    def status(self) -> str:
        return FAIL if self.finding else PASS if self.cases and not self.undecided else SKIPPED


@dataclass
class CheckResult:
    check: Check
    tallies: list[Tally] = field(default_factory=list)
    skipped: str = ""
    seconds: float = 0.0

    @property
    def cases(self) -> int:
        return sum(tally.cases for tally in self.tallies)

    @property
    def vacuous(self) -> int:
        return sum(tally.vacuous for tally in self.tallies)

    @property
    def grade(self) -> float | None:
        return max((tally.grade for tally in self.tallies if tally.grade is not None), default=None)

    @property
    def findings(self) -> list[Finding]:
        """The one to look at comes first: new before known, then confirmed, then small."""
        found = [tally.finding for tally in self.tallies if tally.finding]
        return sorted(found, key=lambda f: (f.known, not f.repeatable, len(f.case.nodes)))

    @property
    def reason(self) -> str:
        """Why it is not a pass, if nothing failed."""
        if reason := self.skipped or next((f"undecided: {t.undecided}" for t in self.tallies if t.undecided), ""):
            return reason
        if self.cases:
            return ""
        return next((t.out_of_scope for t in self.tallies if t.out_of_scope), "no case met its hypothesis")

    @property
    def status(self) -> str:
        return FAIL if self.findings else SKIPPED if self.reason else PASS


@dataclass
class Report:
    """`objections` are reasons, other than a failed check, why the verdict cannot be a pass."""

    target: Target | None
    declared: Declaration
    settings: Settings
    inputs: str
    results: list[CheckResult] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    log: str = ""
    seconds: float = 0.0

    @property
    def findings(self) -> list[Finding]:
        return [finding for result in self.results for finding in result.findings]

    def require_judged(self, families: Sequence[str]) -> None:
        """A user's file on which nothing was decided must not pass along with the others."""
        judged = {t.family for result in self.results for t in result.tallies if t.status != SKIPPED}
        if not (self.settings.fail_fast and self.findings):
            self.objections += [f"nothing was decided on {family}" for family in families if family not in judged]

    @property
    def reasons(self) -> list[str]:
        """Why the verdict is "fail". There are none if it is "pass"."""
        failed = [result.check.name for result in self.results if any(not f.known for f in result.findings)]
        reasons = [f"{len(failed)} of {len(self.results)} checks failed"] * bool(failed) + self.objections
        if not any(result.status != SKIPPED for result in self.results):
            reasons.append("no check ran to a decision")
        return reasons

    @property
    def verdict(self) -> str:
        return FAIL if self.reasons else PASS
