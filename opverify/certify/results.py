"""What a run found."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.pairs import Pair, pairs_in
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.outcomes import Grade, Violation

PASS, FAIL, SKIPPED = "pass", "fail", "skipped"
CUT_SHORT = "the run was cut short"
OUT_OF_TIME = "the time ran out before it"


@dataclass
class Finding:
    """A case on which a check fails. `earlier` holds the requests that must come first, if the fault needs any.

    `margin` is the tolerance at which it passes, if a code may claim one so loose. `asked` has its own requests.
    Findings with the same `cause` count as one.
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
    picture: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.check}/{self.case.dim}d/{self.family}"

    @property
    def rank(self) -> tuple[object, ...]:
        """The lowest is the one to look at: new, ordinary, of one answer, plainly wrong, in 2D, everyday, small."""
        check = catalogue()[self.check]
        families = [family.name for family in check.families]
        place = families.index(self.family) if self.family in families else 0
        kind = (self.known, self.tier != ORDINARY, not check.is_comparison, self.margin is not None)
        return (
            *kind,
            self.repeatable is False,
            self.case.dim,
            self.shrunk_from is None,
            place,
            self.case.size,
        )


@dataclass(frozen=True)
class Outcome:
    """How one case ended: with a finding, as one of the next four, or else in a pass."""

    tier: str = ORDINARY
    nodes: int = 0
    grade: Grade | None = None
    seconds: float = 0.0
    waited: float = 0.0
    """The part of the seconds that was the implementation's."""
    finding: Finding | None = None
    vacuous: bool = False
    out_of_scope: str = ""
    undecided: str = ""
    postponed: bool = False
    """It belongs to the other tier, or there was no time for it."""
    given_up: bool = False
    """It was postponed while the implementation was at work on it."""
    requests: int = 0
    choices: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Tally:
    """One check on one family in one dimension. `cases` counts those that were judged, and not vacuously.

    For each tier, `passes` counts the cases that passed, `findings` has the worst that did not, and `margins` has the
    tolerance at which all would: infinity if there is none.
    """

    family: str
    dim: int
    cases: int = 0
    vacuous: int = 0
    largest: int = 0
    grade: float | None = None
    out_of_scope: str = ""
    undecided: dict[str, str] = field(default_factory=dict)
    unreached: int = 0
    passes: Counter[str] = field(default_factory=Counter)
    findings: dict[str, Finding] = field(default_factory=dict)
    margins: dict[str, float] = field(default_factory=dict)
    facts: Mapping[str, float | None] = field(default_factory=dict)
    implementation_seconds: float = 0.0
    pairs: set[Pair] = field(default_factory=set)

    def add(self, outcome: Outcome) -> None:
        self.implementation_seconds += outcome.waited
        self.vacuous += outcome.vacuous
        self.out_of_scope = outcome.out_of_scope or self.out_of_scope
        if outcome.undecided:
            self.undecided[outcome.tier] = outcome.undecided
        if outcome.postponed or outcome.vacuous or outcome.out_of_scope or outcome.undecided:
            return
        self.cases += 1
        self.pairs |= pairs_in(outcome.choices)
        if outcome.grade and outcome.grade.tolerance is not None:
            self.grade = max(outcome.grade.tolerance, self.grade or 0)
        if outcome.finding:
            self.keep(outcome.finding)
            return
        self.passes[outcome.tier] += 1
        if outcome.nodes >= self.largest:
            self.largest, self.facts = outcome.nodes, outcome.grade.facts if outcome.grade else {}

    def keep(self, finding: Finding) -> None:
        if (margin := finding.margin or math.inf) > self.margins.get(finding.tier, 0):
            self.findings[finding.tier], self.margins[finding.tier] = finding, margin

    def is_settled(self, tier: str) -> bool:
        """After a failure by a margin, more cases may still show a wider one, or a plain fault."""
        return self.margins.get(tier) == math.inf

    @property
    def status(self) -> str:
        return FAIL if self.findings else PASS if self.cases and not self.undecided else SKIPPED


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
        """The one to look at comes first."""
        return sorted((f for tally in self.tallies for f in tally.findings.values()), key=lambda f: f.rank)

    def tally(self, family: str, dim: int) -> Tally:
        """The one for this family and dimension, which is begun if need be."""
        if not (found := next((t for t in self.tallies if (t.family, t.dim) == (family, dim)), None)):
            self.tallies.append(found := Tally(family, dim))
        return found

    @property
    def reason(self) -> str:
        """Why it is not a pass, if nothing failed."""
        undecided = (f"undecided: {why}" for tally in self.tallies for why in tally.undecided.values())
        if (reason := self.skipped or next(undecided, "")) or self.cases:
            return reason
        if any(tally.unreached for tally in self.tallies):
            return OUT_OF_TIME
        left_out = (tally.out_of_scope for tally in self.tallies if tally.out_of_scope)
        return next(left_out, "no case met its hypothesis" if self.vacuous else "it has no case in this tier")

    @property
    def status(self) -> str:
        return FAIL if self.findings else SKIPPED if self.reason else PASS


@dataclass
class Report:
    """`objections` are reasons, other than a failed check, why the verdict cannot be a pass. `notes` qualify it."""

    target: Target | None
    declared: Declaration
    settings: Settings
    inputs: str
    results: list[CheckResult] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_on_files: bool = False
    log: str = ""
    seconds: float = 0.0

    @property
    def findings(self) -> list[Finding]:
        """The one to look at comes first."""
        return sorted((finding for result in self.results for finding in result.findings), key=lambda f: f.rank)

    @property
    def causes(self) -> dict[str, list[Finding]]:
        """The new findings in groups, in the same order."""
        groups: dict[str, list[Finding]] = {}
        for finding in self.findings:
            if not finding.known:
                groups.setdefault(finding.cause or f"{finding.check}: {finding.violation.kind}", []).append(finding)
        return groups

    @property
    def is_whole_suite(self) -> bool:
        """Was every op meant to be judged, in each dimension?"""
        return not (self.settings.only or self.settings.fail_fast or self.is_on_files)

    @property
    def tallies(self) -> list[tuple[Check, Tally]]:
        """Those of the implementation, and not of the reference."""
        return [(result.check, tally) for result in self.results if result.check.needs for tally in result.tallies]

    def tier_status(self, tier: str) -> str:
        if any(finding.tier == tier and not finding.known for finding in self.findings):
            return FAIL
        decided = any(tally.passes[tier] or tier in tally.findings for _, tally in self.tallies)
        doubted = any(tier in tally.undecided for check, tally in self.tallies if check.is_comparison)
        return PASS if decided and not doubted and CUT_SHORT not in self.objections else SKIPPED

    def would_pass(self, tier: str) -> dict[str, float] | None:
        """If the tier fails only by a margin, the tolerances at which all its cases that ran would pass."""
        needed: dict[str, float] = {}
        for check, tally in self.tallies:
            if tier in tally.findings and not tally.findings[tier].known:
                name = "solve_tolerance" if check.solves else "tolerance"
                needed[name] = max(needed.get(name, 0), tally.margins[tier])
        is_whole = not (self.settings.fail_fast or CUT_SHORT in self.objections)
        return needed if is_whole and needed and math.inf not in needed.values() else None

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
