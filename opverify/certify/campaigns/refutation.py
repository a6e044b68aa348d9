"""The search for a counterexample to each of a user's statements."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path

from opverify.certify.campaigns.coordinator import arms_of
from opverify.certify.campaigns.search import Arm, Strained, climb
from opverify.certify.reports import writers
from opverify.certify.results import CheckResult, Finding, Report
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.running.budget import Budget
from opverify.certify.running.inquiry import investigate
from opverify.certify.running.session import Session
from opverify.certify.running.trial import Trial
from opverify.certify.storage import counterexamples
from opverify.certify.subjects.adapters import exact
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Implementation, PythonObject
from opverify.progress import Progress, silent

# A round of the search on one family takes about this long. A counterexample is shrunk for at most SHRINK_SECONDS.
ROUND_SECONDS, SHRINK_SECONDS = 0.3, 10


@contextmanager
def subject_for(
    checks: Sequence[Check], chosen: Callable[[], Launcher], settings: Settings
) -> Iterator[tuple[Launcher, Implementation]]:
    """The chosen implementation if some statement takes `code`. Otherwise nothing is started or compiled."""
    if any(check.needs for check in checks):
        with Session(chosen(), replace(settings, statements=())) as session:
            yield session.target, session.program
    else:
        yield Launcher(), PythonObject(exact)


@dataclass
class Refutation:
    """The statements take turns. Each meets the seeded cases of its families, smallest first, and then the search.

    Each statement's result is added to the report. A counterexample is shrunk, and saved in `folder` with its pictures.
    """

    report: Report
    implementation: Implementation
    folder: Path | None
    progress: Progress = silent
    _results: dict[str, CheckResult] = field(default_factory=dict)

    def run(self, checks: Sequence[Check], budget: Budget, *, searches: bool = True) -> None:
        """Go on until the budget is over or all are refuted. Unless it `searches`, the seeded cases are all."""
        began, seconds = budget.clock(), budget.left
        jobs = plans.jobs_for(checks, self.report.settings, self.report.declared)
        self._results = {job.check.name: CheckResult(job.check, skipped=job.skipped) for job in jobs}
        self.report.results += self._results.values()
        steps = {job.check.name: self._steps(job, budget, searches=searches) for job in jobs if job.draws}
        spent = dict.fromkeys(steps, 0.0)
        try:
            # Every statement gets a first case, however little time there is.
            while spent and not (budget.is_over and all(spent.values())):
                name, before = min(spent, key=spent.__getitem__), budget.clock()
                result = self._results[name]
                self.progress(
                    f"{name}: {result.cases} cases; seconds", int(before - began), int(seconds) if searches else None
                )
                has_more = next(steps[name], False)
                spent[name] += max(budget.clock() - before, 1e-9)
                if result.findings:
                    self._keep(result.findings[0], budget)
                if result.findings or not has_more:
                    del spent[name]
        finally:
            self.report.seconds = budget.clock() - began

    def _steps(self, job: plans.Job, budget: Budget, *, searches: bool) -> Iterator[bool]:
        """Each step is one seeded case, or one round of the search."""
        result = self._results[job.check.name]
        trial = Trial(job.check, self.implementation, self.report.settings)
        for draw in sorted(job.draws, key=partial(_simplest_first, job.check)):
            result.tally(draw.family, draw.dim).add(trial.attempt(draw.family, draw.make))
            yield True
        arms = arms_of([job], self.report) if searches else []
        worst: dict[Arm, Strained | None] = dict.fromkeys(arms)
        for number in count() if arms else ():
            arm = _next_arm(worst, number)
            seed = self.report.settings.seed * 2**32 + number
            tally = result.tally(arm.family, arm.dim)
            worst[arm] = climb(trial, arm, seed, worst[arm], budget.at_most(ROUND_SECONDS), tally)
            yield True

    def _keep(self, finding: Finding, budget: Budget) -> None:
        report = self.report
        self.progress(f"shrinking a counterexample to {finding.check}", 0, None)
        for_shrinking = Budget.of(SHRINK_SECONDS, budget.clock)
        (small,) = investigate([finding], self.implementation, report.settings, for_shrinking)
        if self.folder:
            path = self.folder / counterexamples.file_name(small, report.declared)
            small = counterexamples.save(small, path, report.settings, report.declared)
        report.revise(finding, small)
        if self.folder:
            writers.write_pictures(report, self.folder, [small])


def _simplest_first(check: Check, draw: plans.Draw) -> tuple[bool, bool, int, int]:
    """The first family is that of small integers, whose counterexamples are the easiest to read."""
    return draw.spare, draw.family != check.families[0].name, draw.size, draw.dim


def _next_arm(worst: dict[Arm, Strained | None], number: int) -> Arm:
    """The arms in turn, and between them the one that has come nearest to failing, if `target` tells them apart."""
    arms = list(worst)
    strains = {arm: found.strain for arm, found in worst.items() if found}
    if number % 2 and len(set(strains.values())) > 1:
        return max(strains, key=strains.__getitem__)
    return arms[number // 2 % len(arms)]
