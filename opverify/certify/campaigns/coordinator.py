"""A campaign's course: which arm is searched next, and what becomes of each result."""

import math
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from typing import Any

from opverify.certify.campaigns import search
from opverify.certify.campaigns.search import Arm, Round
from opverify.certify.campaigns.store import Counts, Store
from opverify.certify.diagnosis.explainer import cause
from opverify.certify.results import CheckResult, Finding, Report, Tally
from opverify.certify.running import plans
from opverify.certify.running.findings import SHRINK_SECONDS
from opverify.certify.running.pools import LOST_WORKERS, Pool, result_of
from opverify.certify.settings import Settings
from opverify.certify.subjects.program import SECONDS
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.backward_error import GRADES
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.comparisons import COMPARISONS
from opverify.progress import Progress

# A round is this part of the run, within these bounds in seconds, so that a short run still meets many arms.
ROUND_SHARE, SHORTEST_ROUND, LONGEST_ROUND = 1 / 200, 0.1, 4.0
# A statement's arm gets this many times fewer rounds than a comparison's, which judges every number of an answer.
# Its first comes after the first of every comparison, and before their second.
STATEMENT_COST, STATEMENT_WAIT = 4, 1.5
# A solver stops short by design, so only an error above this part of its tolerance is a sign of trouble.
SOLVER_AIM = 1 / 100
# How long to wait for tasks that are still out when time is up, beyond the time for one request.
GRACE_SECONDS = 3 * SHRINK_SECONDS


def attention(check: Check, counts: Counts, settings: Settings) -> float:
    """The rounds that an arm has had, discounted by how near it has come to failing. The least goes next."""
    best = float(settings.solve_tolerance) * SOLVER_AIM if check.solves else GRADES[0]
    digits_lost = math.log10(max(1, (counts.grade or 0) / float(best)))
    rounds = counts.rounds + 1 if check in COMPARISONS else STATEMENT_WAIT + STATEMENT_COST * counts.rounds
    return rounds / (1 + digits_lost)


class Campaign:
    def __init__(self, report: Report, store: Store, pool: Pool, progress: Progress) -> None:
        assert report.target is not None
        self._report, self._store, self._pool, self._progress = report, store, pool, progress
        self._task = (report.target, report.settings)
        jobs = plans.suite(report.settings, report.declared, with_reference=False)
        self._jobs = [job for job in jobs if job.check.shrinks and not job.check.name.startswith("repeats/")]
        arms = [
            Arm(job.check.name, dim, family)
            for job in self._jobs
            for dim, family in dict.fromkeys((draw.dim, draw.family) for draw in job.draws)
            if plans.families(job.check.name, report.declared.needs)[family].least <= search.MOST_NODES
        ]
        # The checks and dimensions take turns, so that even a short run puts each op to work in both.
        turn = {arm: sum((a.check, a.dim) == (arm.check, arm.dim) for a in arms[:k]) for k, arm in enumerate(arms)}
        self._arms = {str(arm): arm for arm in sorted(arms, key=lambda arm: (turn[arm], arms.index(arm)))}
        self._findings = {finding.name: finding for finding in store.findings()}
        self._pending: dict[Future[Any], Callable[[Any], None]] = {}
        self._redo = [number for number, name in store.under_way.items() if name in self._arms]
        self._searched = 0

    def run(self, seconds: float) -> None:
        """Re-check what was found before, redo the rounds that were cut off, and go on until time is up."""
        began, before = time.monotonic(), self._store.seconds
        self._round_seconds = min(LONGEST_ROUND, max(SHORTEST_ROUND, seconds * ROUND_SHARE))
        for finding in list(self._findings.values()):
            if finding.name in self._arms and finding.repeatable is not False:
                self._submit(partial(self._rechecked, finding), search.recheck, finding)
        patience = GRACE_SECONDS + 2 * (self._report.settings.timeout or SECONDS)
        while (elapsed := time.monotonic() - began) < seconds + patience:
            while elapsed < seconds and len(self._pending) < max(1, self._pool.capacity()) and self._start_round():
                pass
            if not self._pending:
                break
            self._progress(
                f"{self._searched} cases, {len(self._findings)} findings; seconds", int(elapsed), int(seconds)
            )
            for future in wait(self._pending, timeout=1, return_when=FIRST_COMPLETED).done:
                self._store.seconds = before + time.monotonic() - began
                self._pending.pop(future)(result_of(future))
        if self._pending:
            self._report.objections.append(f"{len(self._pending)} tasks never came back from the workers")

    def conclude(self) -> dict[str, Any]:
        """Fill in the report with the whole campaign so far, and return what only a campaign reports."""
        report, store = self._report, self._store
        report.seconds, report.inputs = store.seconds, f"a campaign of {store.seconds / 60:.1f} minutes in all"
        for job in self._jobs:
            tallies = [self._tally(arm) for arm in self._arms.values() if arm.check == job.check.name]
            skipped = job.skipped or ("" if any(t.cases or t.vacuous for t in tallies) else "not reached yet")
            report.results.append(CheckResult(job.check, tallies, skipped))
        for finding in report.findings:
            finding.cause = finding.cause or cause(finding)
        undecided = sum(counts.undecided for counts in store.counts.values())
        return {"rounds": store.rounds, "rounds_with_undecided_cases": undecided}

    def _tally(self, arm: Arm) -> Tally:
        counts, finding = self._store.counts.get(str(arm), Counts()), self._findings.get(str(arm))
        grade = (finding.violation.grade or math.inf) if finding and catalogue()[arm.check].graded else counts.grade
        cases = max(counts.cases, finding is not None)
        tally = Tally(arm.family, arm.dim, cases, counts.vacuous, counts.largest, grade, passes=Counter(counts.passes))
        if finding:
            # The search stopped there, so no tolerance is known to be enough.
            tally.findings[finding.tier], tally.margins[finding.tier] = finding, math.inf
        return tally

    def _submit(self, then: Callable[[Any], None], task: Callable[..., Any], *arguments: object) -> None:
        try:
            self._pending[self._pool.executor.submit(task, *self._task, *arguments)] = then
        except BrokenExecutor:
            raise InvalidInput(LOST_WORKERS) from None

    def _start_round(self) -> bool:
        store = self._store
        if self._redo:
            number = self._redo.pop()
        else:
            busy = {*store.under_way.values(), *self._findings}
            if not (free := [name for name in self._arms if name not in busy]):
                return False
            number, store.rounds = store.rounds, store.rounds + 1
            store.under_way[number] = min(free, key=self._attention)
            store.save()
        arm = self._arms[store.under_way[number]]
        seed = self._report.settings.seed * 2**32 + number
        then = partial(self._explored, number, arm)
        self._submit(then, search.explore, arm, seed, store.worst(arm), self._round_seconds)
        return True

    def _attention(self, name: str) -> float:
        check, counts = catalogue()[self._arms[name].check], self._store.counts.get(name, Counts())
        return attention(check, counts, self._report.settings)

    def _explored(self, number: int, arm: Arm, outcome: Round) -> None:
        for finding in outcome.tally.findings.values():
            self._found(finding)
        if outcome.worst:
            self._store.keep_worst(arm, outcome.worst)
        self._store.counts.setdefault(str(arm), Counts()).add(outcome.tally)
        del self._store.under_way[number]
        self._store.save()
        self._searched += outcome.tally.cases

    def _found(self, finding: Finding) -> None:
        """It is on disk before it is shrunk."""
        if earlier := self._findings.get(finding.name):
            finding.path = earlier.path
        self._store.keep_finding(finding)
        self._findings[finding.name] = finding
        if finding.shrunk_from is None:
            self._submit(self._found, search.simplify, finding, SHRINK_SECONDS)

    def _rechecked(self, finding: Finding, again: Finding | None) -> None:
        if again:
            self._found(again)
        else:
            self._store.mark_fixed(self._findings.pop(finding.name))
