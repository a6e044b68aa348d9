"""What can be learnt of failures by asking the code again: their causes, and small cases that show them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace

from opverify.certify.diagnosis.explainer import Diagnosis, Explainer
from opverify.certify.results import Finding, by_cause
from opverify.certify.results.settings import Settings
from opverify.certify.running import history
from opverify.certify.running.budget import Budget
from opverify.certify.running.shrink import shrink
from opverify.certify.running.trial import Trial
from opverify.certify.subjects.program import PATIENCE, OutOfTime, Program
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Kind
from opverify.oracles.judging.implementation import Implementation, PythonObject
from opverify.progress import Progress, silent

# Causes are sought for this long. The first failure may have longer, and so may each that leads a group.
NAMING_SECONDS, FIRST_NAMING_SECONDS = 10, 30
# After so many failures of one op and dimension for which no cause is found, no more of them are tried.
MOST_MISSES = 4
# A leading failure is shrunk for this long, or for the time of so many requests if that is longer.
SHRINK_SECONDS, SHRINK_REQUESTS = 10, 30
# After this long in all, each gets the least. The first failures of the other checks share the last.
TOTAL_SECONDS, LEAST_SECONDS, OTHERS_SECONDS = 30, 1, 6
# What is under way when the run's time ends gets this long.
GRACE_SECONDS = 8
# A fresh case is small. Its answer counts as missing after PATIENCE times the slowest so far, or these seconds.
LEAST_PATIENCE = 3


def investigate(
    findings: Sequence[Finding],
    implementation: Implementation,
    settings: Settings,
    budget: Budget,
    progress: Progress = silent,
    *,
    shrinks: bool = True,
) -> list[Finding]:
    """For each finding in turn, one that stands for it: with a cause if one is confirmed, and shrunk if it leads.

    Known failures are left as they are. So are all, if the answers are on file and the code cannot be asked.
    """
    if not isinstance(implementation, Program | PythonObject):
        return list(findings)
    inquiry = _Inquiry(list(findings), implementation, settings, budget, progress)
    with inquiry.with_grace.limiting(implementation):
        inquiry.name_causes()
        inquiry.refile_successions()
        inquiry.narrow_leaders(shrinks=shrinks)
        inquiry.recognise_causes()
        if shrinks:
            inquiry.narrow_others()
    return inquiry.findings


@dataclass
class _Inquiry:
    """Its methods put better findings in the places of those that it has."""

    findings: list[Finding]
    implementation: Implementation
    settings: Settings
    budget: Budget
    progress: Progress
    _diagnoses: dict[int, Diagnosis] = field(default_factory=dict)
    _narrowed: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.with_grace = self._naming = self.budget.plus(GRACE_SECONDS)
        self._explainer = Explainer(self.implementation, self.settings, lambda: self._naming.is_over)

    @property
    def _ranked(self) -> list[int]:
        """The places of the new findings, from the one to look at first."""
        return sorted((k for k, f in enumerate(self.findings) if not f.known), key=lambda k: self.findings[k].rank)

    def name_causes(self) -> None:
        misses, ranked = Counter[tuple[str, int]](), self._ranked
        for_others = self.with_grace.at_most(NAMING_SECONDS).part(1 if self.budget.left > 2 * NAMING_SECONDS else 1 / 2)
        for done, k in enumerate(ranked):
            self.progress("looking for causes", done, len(ranked))
            finding, budget = self.findings[k], for_others if done else self.with_grace.at_most(FIRST_NAMING_SECONDS)
            alike = (finding.title, finding.case.dim)
            if not (budget.is_over or self._recognise(k)) and misses[alike] < MOST_MISSES:
                misses[alike] += not self._attach(k, self._explain(finding, budget))

    def recognise_causes(self) -> None:
        """A cause that one failure has taught may explain others that were looked at before."""
        budget = self.with_grace.at_most(OTHERS_SECONDS)
        for k in self._ranked:
            if not (self.findings[k].cause or k in self._narrowed or budget.is_over):
                self._recognise(k)

    def refile_successions(self) -> None:
        """A code that is plainly wrong is wrong in a succession too, which says nothing about its state."""
        for k in self._ranked:
            finding = self.findings[k]
            if catalogue()[finding.check].kind is Kind.SUCCESSION:
                with suppress(OutOfTime):
                    plain = history.as_plain_failure(finding, self._trial(finding))
                    if plain:
                        self.findings[k] = replace(plain, cause="", diagnosis=None, missed=())
                        self._recognise(k)

    def narrow_leaders(self, *, shrinks: bool) -> None:
        """Narrowing may move a leader to another group. Then the next of its old group has its turn."""
        slowest = self.implementation.slowest if isinstance(self.implementation, Program) else 0
        plenty = self.budget.at_most(TOTAL_SECONDS)
        while not self.budget.is_over:
            groups = by_cause(self.findings[k] for k in self._ranked).values()
            leaders = (self.findings.index(group[0]) for group in groups)
            k = next((k for k in leaders if k not in self._narrowed), None)
            if k is None or (plenty.is_over and len(self._narrowed) > len(groups)):
                return
            seconds = max(LEAST_SECONDS, min(max(SHRINK_SECONDS, SHRINK_REQUESTS * slowest), plenty.left))
            self._narrow(k, seconds if shrinks else 0, is_leader=True)

    def narrow_others(self) -> None:
        """Each check has a file for each of its causes, so the first of each is made small too."""
        budget, seen = self.budget.at_most(OTHERS_SECONDS), set()
        for k in self._ranked:
            finding = self.findings[k]
            is_first = (finding.check, finding.title) not in seen
            seen.add((finding.check, finding.title))
            if is_first and k not in self._narrowed and finding.violation.kind != "hang" and not budget.is_over:
                self._narrow(k, min(LEAST_SECONDS, budget.left), is_leader=False)

    def _narrow(self, k: int, seconds: float, *, is_leader: bool) -> None:
        """Keep only the earlier requests that it needs, and shrink its case for so many seconds."""
        finding, trial = self.findings[k], self._trial(self.findings[k])
        self._narrowed.add(k)
        self.progress(f"shrinking {finding.name}", 0, None)
        with suppress(OutOfTime):
            if seconds or not finding.cause:
                isolated = history.isolate(finding, trial, self.budget.at_most(seconds or SHRINK_SECONDS))
                self.findings[k] = finding = history.with_state_tested(isolated, trial)
            if seconds:
                self._shrink(k, trial, self.budget.at_most(seconds), is_leader=is_leader)

    def _shrink(self, k: int, trial: Trial, budget: Budget, *, is_leader: bool) -> None:
        """A small case must have the cause of the large one. It may also show one that the large one did not."""
        finding = self.findings[k]
        diagnosis = self._diagnoses.get(k) if finding.cause else None

        def is_alike(found: Finding) -> bool:
            return not diagnosis or any(map(diagnosis.cause.may_explain, self._explainer.answers(found)))

        small = shrink(finding, trial, budget, is_alike)
        if small.case is finding.case:
            self.findings[k] = small
            return
        small = replace(small, margin=finding.margin and trial.margin(small))
        found = self._explainer.recognise(small) if diagnosis or not finding.cause else None
        if not found and (diagnosis or (is_leader and not finding.cause)):
            found = self._explain(small, self.with_grace.at_most(NAMING_SECONDS))
        if diagnosis and not found:
            self.findings[k] = replace(finding, shrunk_from=finding.shown.size)
        else:
            self.findings[k] = small
            self._attach(k, found)

    def _recognise(self, k: int) -> bool:
        return self._attach(k, self._explainer.recognise(self.findings[k]))

    def _explain(self, finding: Finding, budget: Budget) -> Diagnosis | None:
        """To ask about a hang would take too long, and a failure that does not repeat allows no prediction."""
        self._naming = budget
        if finding.violation.kind == "hang" or finding.repeatable is False:
            return None
        with suppress(OutOfTime), self._impatient():
            return self._explainer.explain(finding)
        return None

    def _attach(self, k: int, diagnosis: Diagnosis | None) -> bool:
        if diagnosis:
            self._diagnoses[k], self.findings[k] = diagnosis, diagnosis.attached_to(self.findings[k])
        return diagnosis is not None

    def _impatient(self) -> AbstractContextManager[None]:
        if not isinstance(self.implementation, Program):
            return nullcontext()
        return self.implementation.impatient(max(LEAST_PATIENCE, PATIENCE * self.implementation.slowest))

    def _trial(self, finding: Finding) -> Trial:
        return Trial(catalogue()[finding.check], self.implementation, self.settings)
