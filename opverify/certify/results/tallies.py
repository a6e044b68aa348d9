"""How each case ended, added up by family and by check."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from opverify.certify.results.finding import Finding
from opverify.oracles.inputs.pairs import Pair, pairs_in
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.check import Check
from opverify.oracles.outcomes import Grade

PASS, FAIL, SKIPPED = "pass", "fail", "skipped"


@dataclass(frozen=True)
class Outcome:
    """How one case ended: with a finding, as one of the next four, or else in a pass."""

    tier: str = ORDINARY
    nodes: int = 0
    grade: Grade | None = None
    seconds: float = 0.0
    waited: float = 0.0
    """The part of the seconds that was the implementation's."""
    judging: float = 0.0
    """What making and judging the case takes, even if an earlier run has spared this one that."""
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
        """Of a tier's findings, the one that needs the loosest tolerance stays."""
        margin = finding.margin or math.inf
        if margin > self.margins.get(finding.tier, 0):
            self.findings[finding.tier], self.margins[finding.tier] = finding, margin

    def is_settled(self, tier: str) -> bool:
        """After a failure by a margin, more cases may still show a wider one, or a plain fault."""
        return self.margins.get(tier) == math.inf

    @property
    def status(self) -> str:
        if self.findings:
            return FAIL
        return PASS if self.cases and not self.undecided else SKIPPED


@dataclass
class CheckResult:
    """All that one check found.

    Attributes:
        skipped: Why the plan has no case for it, if it has none.
        applies: False if the implementation lacks its op or its scheme, so that nobody would miss it.
        lacks_core: Some case of it belongs to the core of the run, and was not judged.
    """

    check: Check
    tallies: list[Tally] = field(default_factory=list)
    skipped: str = ""
    seconds: float = 0.0
    applies: bool = True
    lacks_core: bool = False

    @property
    def cases(self) -> int:
        return sum(tally.cases for tally in self.tallies)

    @property
    def vacuous(self) -> int:
        return sum(tally.vacuous for tally in self.tallies)

    @property
    def unreached(self) -> int:
        return sum(tally.unreached for tally in self.tallies)

    @property
    def grade(self) -> float | None:
        return max((tally.grade for tally in self.tallies if tally.grade is not None), default=None)

    @property
    def findings(self) -> list[Finding]:
        """The one to look at comes first."""
        return sorted((f for tally in self.tallies for f in tally.findings.values()), key=lambda f: f.rank)

    def tally(self, family: str, dim: int) -> Tally:
        """The one for this family and dimension, which is begun if need be."""
        for tally in self.tallies:
            if (tally.family, tally.dim) == (family, dim):
                return tally
        self.tallies.append(Tally(family, dim))
        return self.tallies[-1]

    @property
    def reason(self) -> str:
        """Why it is not a pass, if nothing failed."""
        undecided = [why for tally in self.tallies for why in tally.undecided.values()]
        out_of_scope = [tally.out_of_scope for tally in self.tallies if tally.out_of_scope]
        if self.skipped:
            return self.skipped
        if undecided:
            return f"undecided: {undecided[0]}"
        if self.lacks_core and self.cases:
            return "the run ended before it had met each of its families"
        if self.cases:
            return ""
        if self.unreached:
            return "the run ended before it was reached"
        if out_of_scope:
            return out_of_scope[0]
        return "no case met its hypothesis" if self.vacuous else "it has no case in this tier"

    @property
    def status(self) -> str:
        if self.findings:
            return FAIL
        return SKIPPED if self.reason else PASS
