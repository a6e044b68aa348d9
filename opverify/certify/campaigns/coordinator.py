"""A campaign's course: which arm is searched next, and what becomes of each result."""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from opverify.certify.campaigns import search
from opverify.certify.campaigns.search import Arm, Round
from opverify.certify.campaigns.store import Counts, Store
from opverify.certify.reports.words import listed
from opverify.certify.results import CheckResult, Finding, Report, Tally
from opverify.certify.running import plans
from opverify.certify.running.budget import Budget
from opverify.certify.running.pools import LOST_WORKERS, Pool, result_of
from opverify.certify.subjects.program import SECONDS
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Check, Kind
from opverify.progress import Progress

# A round is this part of the run, within these bounds in seconds, so that a short run still meets many arms.
ROUND_SHARE, SHORTEST_ROUND, LONGEST_ROUND = 1 / 200, 0.1, 1.0
# A round on a user's own statement takes at least this long, since it is what they came for.
OWN_ROUND = 0.5
# A statement's arm gets this many times fewer rounds than a comparison's, which judges every number of an answer.
# Its first comes after the first of every comparison, and before their second.
STATEMENT_COST, STATEMENT_WAIT = 4, 1.5
# When time is up, tasks that are still out are waited for this long, and for the user's timeout. However short a
# campaign is, its core may take this long.
GRACE_SECONDS = 15


def attention(check: Check, counts: Counts, usual: float) -> float:
    """The rounds that an arm has had, discounted by how far its grade is above the usual one. The least goes next.

    Most faults show at once on the right family, so every comparison's arm has a first round before any has a second.
    A solver stops short by design, and some grades are only upper bounds, so each check has its own usual grade.
    """
    digits_lost = math.log10(max(1, (counts.grade or 0) / usual))
    if check.kind in (Kind.STATEMENT, Kind.STUDY):
        return (STATEMENT_WAIT + STATEMENT_COST * counts.rounds) / (1 + digits_lost)
    return counts.rounds and (counts.rounds + 1) / (1 + digits_lost)


def arms_of(jobs: list[plans.Job], report: Report) -> list[Arm]:
    """Each check and dimension comes once, and then all go through their families at a pace that ends them together."""
    found = defaultdict[tuple[str, int], list[Arm]](list)
    for job in jobs:
        families = plans.families(job.check.name, plans.declared_for(job.check, report.declared).needs)
        for dim, family in dict.fromkeys((draw.dim, draw.family) for draw in job.draws):
            if families[family].least <= search.MOST_NODES:
                found[job.check.name, dim].append(Arm(job.check.name, dim, family))
    places = {arm: k / len(arms) for arms in found.values() for k, arm in enumerate(arms)}
    return sorted(places, key=places.__getitem__)


class _Task(NamedTuple):
    """Work that is with a worker: the arm's name, what to do with its result, and when it was sent."""

    name: str
    then: Callable[[Any], object]
    sent: float


class Campaign:
    """Its core is a search of each comparison, and of each statement of the user's, in each dimension.

    It is complete once every arm has had a round.
    """

    def __init__(self, report: Report, store: Store, pool: Pool, progress: Progress) -> None:
        self._report, self._store, self._pool, self._progress = report, store, pool, progress
        jobs = plans.suite(report.settings, report.declared, with_reference=False)
        self._jobs = [job for job in jobs if job.check.shrinks and job.check.is_searched]
        self._arms = {str(arm): arm for arm in arms_of(self._jobs, report)}
        self._findings = {finding.name: finding for finding in store.findings()}
        self._pending: dict[Future[Any], _Task] = {}
        self._redo = [number for number, name in store.under_way.items() if name in self._arms]
        self._searched = 0

    def run(self, budget: Budget) -> None:
        """Re-check what was found before, redo the rounds that were cut off, and go on until the budget is over."""
        began, before, seconds = budget.clock(), self._store.seconds, budget.left
        self._budget = budget
        self._for_core = Budget.of(max(seconds, GRACE_SECONDS), budget.clock)
        self._round_seconds = min(LONGEST_ROUND, max(SHORTEST_ROUND, seconds * ROUND_SHARE))
        for finding in list(self._findings.values()):
            if finding.name in self._arms:
                self._submit(finding.name, partial(self._rechecked, finding), search.recheck, finding)
        with_grace = self._for_core.plus(GRACE_SECONDS + (self._report.settings.timeout or 0))
        while not with_grace.is_over:
            self._fill_the_pool()
            if not self._pending:
                break
            found = f"{self._searched} cases, {len(self._findings)} findings; seconds"
            self._progress(found, int(seconds - budget.left), int(seconds))
            for future in wait(self._pending, timeout=1, return_when=FIRST_COMPLETED).done:
                self._store.seconds = before + budget.clock() - began
                self._pending.pop(future).then(result_of(future))
        self._note_unfinished()

    def _note_unfinished(self) -> None:
        """A round that has not come back may be a hang that the timeout has not yet shown, so it stops a pass."""
        waiting = [task for task in self._pending.values() if task.name not in self._findings]
        if waiting:
            seconds = self._budget.clock() - min(task.sent for task in waiting)
            timeout = self._report.settings.timeout or SECONDS
            self._report.gaps.append(
                f"the search of {listed([task.name for task in waiting])} had not come back after {seconds:.0f} s; "
                f"a hang shows only after the --timeout of {timeout:g} s, and the next run starts there"
            )

    def conclude(self) -> dict[str, Any]:
        """Fill in the report with the whole campaign so far, and return what only a campaign reports."""
        report, store = self._report, self._store
        report.seconds, report.inputs = store.seconds, f"a campaign of {store.seconds / 60:.1f} minutes in all"
        lacking = {self._arms[name].check for name in self._core_arms()}
        for job in self._jobs:
            tallies = [self._tally(arm) for arm in self._arms.values() if arm.check == job.check.name]
            result = CheckResult(job.check, tallies, job.skipped, applies=job.applies)
            result.lacks_core = job.check.name in lacking
            report.results.append(result)
            if job.check.is_users and job.draws and not result.cases:
                report.gaps.append(f"nothing was decided on {job.check.name}")
        for finding in report.findings:
            if finding.repeatable is False:
                report.notes.append(_how_to_clear(finding))
        undecided = sum(counts.undecided for counts in store.counts.values())
        return {"rounds": store.rounds, "rounds_with_undecided_cases": undecided}

    def _counts(self, name: str) -> Counts:
        return self._store.counts.get(name) or Counts()

    def _tally(self, arm: Arm) -> Tally:
        counts, finding = self._counts(str(arm)), self._findings.get(str(arm))
        tally = Tally(arm.family, arm.dim, counts.cases, counts.vacuous, counts.largest, counts.grade)
        tally.passes.update(counts.passes)
        tally.unreached = int(not (counts.rounds or finding))
        if finding:
            tally.cases = max(tally.cases, 1)
            if catalogue()[arm.check].graded:
                tally.grade = finding.violation.grade or math.inf
            # The search stopped there, so no tolerance is known to be enough.
            tally.findings[finding.tier], tally.margins[finding.tier] = finding, math.inf
        return tally

    def _core_arms(self) -> list[str]:
        """Those that could still meet the core: a comparison needs a case, and a user's statement a round."""
        required, met = {}, set()
        for name, arm in self._arms.items():
            counts, is_own = self._counts(name), self._is_own(name)
            if counts.cases or name in self._findings or (is_own and counts.rounds):
                met.add((arm.check, arm.dim))
            elif not counts.rounds and (is_own or catalogue()[arm.check].is_comparison):
                required[name] = (arm.check, arm.dim)
        return [name for name, place in required.items() if place not in met]

    def _submit(self, name: str, then: Callable[[Any], object], task: Callable[..., Any], *arguments: object) -> None:
        report = self._report
        seconds_left = (self._for_core if self._core_arms() else self._budget).left
        try:
            future = self._pool.executor.submit(task, report.target, report.settings, seconds_left, *arguments)
        except BrokenExecutor:
            raise InvalidInput(LOST_WORKERS) from None
        self._pending[future] = _Task(name, then, self._budget.clock())

    def _fill_the_pool(self) -> None:
        store = self._store
        while len(self._pending) < max(1, self._pool.capacity()):
            if self._redo and not self._budget.is_over:
                self._start_round(self._redo.pop())
                continue
            name = self._next_arm()
            if name is None:
                return
            number, store.rounds = store.rounds, store.rounds + 1
            store.under_way[number] = name
            store.save()
            self._start_round(number)

    def _next_arm(self) -> str | None:
        busy = {*self._store.under_way.values(), *self._findings}
        core = [name for name in self._core_arms() if name not in busy]
        if core and not self._for_core.is_over:
            return core[0]
        free = [name for name in self._arms if name not in busy]
        if not free or self._budget.is_over:
            return None
        # The user's own statements get every other round.
        own = [name for name in free if self._is_own(name)] if self._store.rounds % 2 else []
        return self._least_attended(own or free)

    def _is_own(self, name: str) -> bool:
        return catalogue()[self._arms[name].check].is_users

    def _start_round(self, number: int) -> None:
        arm = self._arms[self._store.under_way[number]]
        seed = self._report.settings.seed * 2**32 + number
        seconds = max(self._round_seconds, OWN_ROUND) if self._is_own(str(arm)) else self._round_seconds
        arguments = (arm, seed, self._store.worst(arm), seconds)
        self._submit(str(arm), partial(self._explored, number, arm), search.explore, *arguments)

    def _least_attended(self, names: list[str]) -> str:
        grades = defaultdict[str, list[float]](list)
        for name, arm in self._arms.items():
            grades[arm.check] += filter(None, [self._counts(name).grade])
        usual = {check: median(found or [1]) for check, found in grades.items()}

        def had(name: str) -> float:
            check = self._arms[name].check
            return attention(catalogue()[check], self._counts(name), usual[check])

        return min(names, key=had)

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
        kept = self._keep(finding)
        if kept.shrunk_from is None:
            self._submit(kept.name, self._keep, search.simplify, kept)

    def _keep(self, finding: Finding) -> Finding:
        earlier = self._findings.get(finding.name)
        self._findings[finding.name] = self._store.keep_finding(
            replace(finding, path=earlier.path if earlier else None)
        )
        return self._findings[finding.name]

    def _rechecked(self, finding: Finding, again: Finding | None) -> None:
        """A wrong answer that came only once stays a finding. A hang that came only once may have been the machine."""
        is_hang = finding.violation.kind == "hang"
        if again:
            self._found(again)
        elif finding.repeatable is not False or is_hang:
            path = self._store.set_aside(self._findings.pop(finding.name))
            what = "hung in an earlier run, and answers now" if is_hang else "failed in an earlier run, and passes now"
            self._report.notes.append(f"{finding.name} {what}; its file is now {path}.")


def _how_to_clear(finding: Finding) -> str:
    if finding.violation.kind == "hang":
        return f"{finding.name} hung once, and not again. The next run tries it once more, and clears it if it answers."
    return (
        f"{finding.name} failed once, and not again, so `replay` may pass. A fault that comes and goes is still a "
        f"fault: it fails this campaign until you delete {finding.path}."
    )
