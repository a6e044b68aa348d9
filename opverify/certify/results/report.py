"""All that one run found."""

import math
from dataclasses import dataclass, field

from opverify.certify.results.finding import Finding, by_cause
from opverify.certify.results.settings import Settings
from opverify.certify.results.tallies import FAIL, PASS, SKIPPED, CheckResult, Tally
from opverify.certify.results.verdict import INCOMPLETE, Verdict, decide
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Declaration


@dataclass
class Report:
    """It is filled in as the run goes, so that an interrupted run keeps what it has found.

    Attributes:
        inputs: Where the cases came from, in words.
        objections: Grounds for "fail" other than a failed check, such as a known failure that now passes.
        gaps: Grounds for "incomplete" other than an unfinished core, such as a user's file that was not judged.
        notes: Sentences that qualify the verdict.
        is_campaign: The cases came from a search, so what was not reached is counted in families and not in cases.
    """

    target: Launcher | None
    declared: Declaration
    settings: Settings
    inputs: str
    results: list[CheckResult] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_on_files: bool = False
    is_campaign: bool = False
    was_interrupted: bool = False
    log: str = ""
    seconds: float = 0.0

    @property
    def decision(self) -> Verdict:
        gaps = ["the run was interrupted", *self.gaps] if self.was_interrupted else self.gaps
        return decide(self.results, self.objections, gaps)

    @property
    def verdict(self) -> str:
        return self.decision.word

    @property
    def findings(self) -> list[Finding]:
        """The one to look at comes first."""
        return sorted((finding for result in self.results for finding in result.findings), key=lambda f: f.rank)

    @property
    def causes(self) -> dict[str, list[Finding]]:
        """The findings that are not known failures, in groups and in the same order."""
        return by_cause(finding for finding in self.findings if not finding.known)

    @property
    def is_whole_suite(self) -> bool:
        """Was every op meant to be judged, in each dimension?"""
        return not (self.settings.only or self.settings.fail_fast or self.is_on_files)

    @property
    def tallies(self) -> list[tuple[Check, Tally]]:
        """Those of the implementation, and not of the reference."""
        return [(result.check, tally) for result in self.results if result.check.needs for tally in result.tallies]

    @property
    def _lacks_core(self) -> bool:
        return self.was_interrupted or bool(self.gaps) or any(result.lacks_core for result in self.results)

    def revise(self, finding: Finding, better: Finding) -> None:
        """Put a finding in the place of another: one that is smaller, explained or saved.

        If it belongs to another check, the first check is left undecided. That is a succession whose last answer is
        wrong by itself, which says nothing about the code's state.
        """
        results = {result.check.name: result for result in self.results if not result.skipped}
        tally = next(t for result in self.results for t in result.tallies if t.findings.get(finding.tier) is finding)
        if better.check == finding.check or better.check not in results:
            tally.findings[finding.tier] = better
            return
        del tally.findings[finding.tier]
        tally.undecided[finding.tier] = "its answers are wrong with no earlier request too"
        results[better.check].tally(better.family, better.case.dim).keep(better)

    def faults(self, tier: str) -> list[Finding]:
        """The new failures of the implementation in a tier. A statement that asks no code blames none."""
        new = [finding for finding in self.findings if finding.tier == tier and not finding.known]
        return [finding for finding in new if catalogue()[finding.check].needs]

    def tier_status(self, tier: str) -> str:
        if self.faults(tier):
            return FAIL
        if not any(tally.passes[tier] or tier in tally.findings for _, tally in self.tallies):
            return SKIPPED
        if self._lacks_core:
            return INCOMPLETE
        is_doubted = any(tier in tally.undecided for check, tally in self.tallies if check.is_comparison)
        return SKIPPED if is_doubted else PASS

    def would_pass(self, tier: str) -> dict[str, float] | None:
        """If the tier fails only by a margin, the tolerances at which all its cases that ran would pass."""
        if self.settings.fail_fast or self._lacks_core:
            return None
        needed: dict[str, float] = {}
        for check, tally in self.tallies:
            if tier in tally.findings and not tally.findings[tier].known:
                name = "solve_tolerance" if check.solves else "tolerance"
                needed[name] = max(needed.get(name, 0), tally.margins[tier])
        return needed if needed and math.inf not in needed.values() else None
