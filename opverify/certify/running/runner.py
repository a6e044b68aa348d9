"""One run: the core, then the ordinary tier, then the adversarial, smallest cases first, while the budget lasts."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from opverify.certify.results import Finding, Outcome, Report
from opverify.certify.running import schedule
from opverify.certify.running.budget import Budget, Clock
from opverify.certify.running.filing import Filing
from opverify.certify.running.inquiry import investigate
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.ledger import Ledger
from opverify.certify.running.pace import Pace
from opverify.certify.running.plans import Draw, Job, OpInDim
from opverify.certify.running.pools import Pool, result_of
from opverify.certify.running.transcripts import Transcripts, attempt
from opverify.certify.running.trial import Trial
from opverify.certify.running.workers import attempt_all, collecting_seldom
from opverify.certify.subjects.program import SECONDS, Program, time_limit
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.implementation import Implementation
from opverify.progress import Progress, silent

# The ordinary tier's part of what the core leaves, if the other tier is to come.
ORDINARY_SHARE = 3 / 4
# The parts of the whole time that are kept for explaining a failure: in case one comes, and once one has.
RESERVE, RESERVE_AFTER_FAILURE, MOST_RESERVE = 0.1, 0.3, 0.5
# To explain a failure, the implementation is started about this often.
STARTS_TO_EXPLAIN = 3
TASKS_FOR_A_WORKER = 3
# No more is asked of an op in a dimension once its hangs there have cost this long, or under a budget in cases, once
# there have been so many.
HANG_SECONDS, MOST_HANGS = 10, 4


@dataclass(frozen=True)
class _Stage:
    """A part of a run.

    Attributes:
        budget: No case is begun after it.
        for_requests: A request is given up after it.
        for_large: A large case is begun only if it can be finished within it.
        tried: The cases that have had their turn.
        spent: How much of the budget each op has taken.
    """

    tier: str
    budget: Budget
    for_requests: Budget
    for_large: Budget
    tried: set[Draw] = field(default_factory=set)
    spent: dict[OpInDim, float] = field(default_factory=lambda: defaultdict(float))


@dataclass
class Runner:
    """Judges a plan's cases and fills in the report.

    Attributes:
        folder: Where findings are saved.
        shrinks: Whether findings are shrunk, if the implementation can be asked again.
        pool: If given, its workers judge the cases, each on its own copy of the implementation.
        transcripts: If given, a case is not judged again if its replies are those of an earlier pass.
        clock: What the time is read from.
    """

    report: Report
    implementation: Implementation
    folder: Path | None = None
    known: KnownFailures = NONE_KNOWN
    shrinks: bool = True
    progress: Progress = silent
    pool: Pool | None = None
    transcripts: Transcripts | None = None
    clock: Clock = time.monotonic

    def run(self, jobs: Sequence[Job]) -> Report:
        report, began = self.report, self.clock()
        program = self.implementation if isinstance(self.implementation, Program) else None
        self._begin(jobs, program)
        try:
            with collecting_seldom():
                try:
                    self._judge_all()
                finally:
                    self._note_unreached(self._ledger.close())
                self._explain()
        finally:
            report.seconds += self.clock() - began
            report.log = program.log if program else ""
        stale = self.known.stale(report.results)
        report.objections += [f"the known failure {entry} now passes; remove it from the list" for entry in stale]
        return report

    def _begin(self, jobs: Sequence[Job], program: Program | None) -> None:
        settings = self.report.settings
        is_ordinary_only = "ordinary" in self.report.declared.needs
        self._tiers = [tier for tier in settings.tiers if tier == ORDINARY or not is_ordinary_only]
        most_hangs = MOST_HANGS if settings.cases else math.ceil(HANG_SECONDS / (settings.timeout or SECONDS))
        self._ledger = Ledger(jobs, self._tiers or settings.tiers, most_hangs, has_process=program is not None)
        self.report.results += self._ledger.results.values()
        self._filing, self._pace = Filing(self.report, self.folder), Pace()

        self._seconds_to_start = program.seconds_to_start if program else 0.0
        allowed = 60 * settings.minutes if settings.minutes else math.inf
        self._seconds = max(allowed - self._seconds_to_start, allowed * (1 - MOST_RESERVE))
        self._time = Budget.of(self._seconds, self.clock)
        self._asked = 0
        self._count = Budget.of(settings.cases, lambda: self._asked) if settings.cases else None

    def _for_cases(self, reserve: float = RESERVE) -> Budget:
        """The budget, less what is kept for explaining a failure."""
        if self._count or self._seconds == math.inf:
            return self._count or self._time
        if self._ledger.has_failure:
            for_starts = STARTS_TO_EXPLAIN * self._seconds_to_start / self._seconds
            reserve = min(max(RESERVE_AFTER_FAILURE, for_starts), MOST_RESERVE)
        return self._time.plus(-reserve * self._seconds)

    def _judge_all(self) -> None:
        if not self._tiers:
            return
        self._share(self._next_of_core, self._tiers[0], self._for_cases(reserve=0))
        for tier in self._tiers:
            self._climb(tier, self._for_cases().part(1 if tier == self._tiers[-1] else ORDINARY_SHARE))
        self._share(partial(self._rest, self._tiers[0]), self._tiers[0], self._for_cases())

    def _next_of_core(self) -> list[Draw]:
        return schedule.in_turns(self._ledger.next_of_core())

    def _climb(self, tier: str, budget: Budget) -> None:
        """Each rung of sizes gets its part of the budget, and then what they left out gets the rest."""
        rungs = schedule.rungs(self._ledger.wanted(tier))
        for k, rung in enumerate(rungs):
            within_reach = [draw for draw in rung if not self._ledger.is_beyond_reach(draw)]
            self._share(within_reach.copy, tier, budget.part(1 / (len(rungs) - k)), budget)
        self._share(partial(self._rest, tier), tier, budget)

    def _rest(self, tier: str) -> list[Draw]:
        """What is left, with those last that have already taken too long once."""
        in_order = [draw for rung in schedule.rungs(self._ledger.wanted(tier)) for draw in rung]
        return sorted(in_order, key=self._ledger.given_up.__contains__)

    def _share(self, draws: Callable[[], list[Draw]], tier: str, budget: Budget, outer: Budget | None = None) -> None:
        """Judge the cases that `draws` gives, in passes, until it gives no new ones or the budget is over.

        A request that is under way at the end may take as long again as the budget was, within the `outer` one.
        """
        for_large = outer or budget
        for_requests = self._time if self._count else for_large.at_most(2 * budget.left)
        stage = _Stage(tier, budget, for_requests, for_large)
        while not self._must_stop(budget):
            wanted = [draw for draw in draws() if draw not in stage.tried and self._ledger.is_wanted(draw, tier)]
            if not wanted:
                return
            self._pass_over(wanted, stage)

    def _pass_over(self, draws: Sequence[Draw], stage: _Stage) -> None:
        """The ops and dimensions get equal allowances, and one that has used its own waits for the next pass.

        So a slow op starves no other, and with time to spare the order does not depend on the clock.
        """
        spent, ops = stage.spent, {draw.op for draw in draws}
        allowance = min(spent[op] for op in ops) + stage.budget.left / len(ops)

        def chosen() -> Iterator[Draw]:
            for draw in draws:
                if self._must_stop(stage.budget):
                    return
                if spent[draw.op] <= allowance:
                    stage.tried.add(draw)
                    if self._ledger.is_wanted(draw, stage.tier) and self._can_finish(draw, stage.for_large):
                        yield draw

        attempts = self._in_workers if self.pool else self._here
        before = stage.budget.clock()
        for draw, outcome in attempts(chosen(), stage):
            # A worker may have gone on with a case that an earlier outcome has made needless.
            if self._ledger.is_wanted(draw, stage.tier) and not self._has_failed_fast:
                self._enter(draw, outcome)
            now = stage.budget.clock()
            spent[draw.op] += now - before
            before = now

    @property
    def _has_failed_fast(self) -> bool:
        return self.report.settings.fail_fast and self._ledger.has_failure

    def _must_stop(self, budget: Budget) -> bool:
        return self._has_failed_fast or budget.is_over or self._for_cases(reserve=0).is_over

    def _can_finish(self, draw: Draw, budget: Budget) -> bool:
        """The built-in code is known to finish every case, so with no budget its timings must not leave one out."""
        target = self.report.target
        is_sure_to = target is not None and target.is_built_in and budget.left == math.inf
        if self._count or is_sure_to or not schedule.is_large(draw):
            return True
        return self._pace.allows(draw, budget.left, time_limit(self.report.settings.timeout, draw.size))

    def _here(self, draws: Iterator[Draw], stage: _Stage) -> Iterator[tuple[Draw, Outcome]]:
        for draw in draws:
            self._show(draw, stage.tier)
            trial = Trial(catalogue()[draw.check], self.implementation, self.report.settings)
            sure = self._ledger.is_known_to_be(draw, stage.tier)
            with stage.for_requests.limiting(self.implementation):
                outcome = attempt(trial, draw, stage.tier, sure=sure, transcripts=self.transcripts)
            yield draw, outcome

    def _in_workers(self, draws: Iterator[Draw], stage: _Stage) -> Iterator[tuple[Draw, Outcome]]:
        """The outcomes come in order, so that the report does not depend on the number of workers."""
        assert self.pool is not None
        assert self.report.target is not None
        sent: deque[tuple[list[Draw], Future[list[Outcome]]]] = deque()
        tasks = schedule.tasks(draws)
        attempt_task = partial(attempt_all, self.report.target, self.report.settings, self.transcripts)
        while not self._has_failed_fast:
            for task in islice(tasks, TASKS_FOR_A_WORKER * self.pool.capacity() - len(sent)):
                marked = [(draw, self._ledger.is_known_to_be(draw, stage.tier)) for draw in task]
                future = self.pool.executor.submit(attempt_task, stage.tier, stage.for_requests.deadline, marked)
                sent.append((task, future))
            if not sent:
                return
            task, future = sent.popleft()
            self._show(task[0], stage.tier)
            yield from zip(task, result_of(future), strict=True)

    def _show(self, draw: Draw, tier: str) -> None:
        self.progress(f"{tier}: {draw.check}, {draw.dim}D {draw.family}", self._ledger.done, self._ledger.total)

    def _enter(self, draw: Draw, outcome: Outcome) -> None:
        finding = self._marked(outcome.finding) if outcome.finding else None
        try:
            finding = self._filing.keep_for_now(finding) if finding else None
        finally:  # A failure that cannot be saved is still reported.
            self._ledger.enter(draw, replace(outcome, finding=finding))
        if not outcome.postponed:
            self._pace.note(draw, outcome)
            self._asked += not (outcome.vacuous or outcome.out_of_scope)

    def _marked(self, finding: Finding) -> Finding:
        return replace(finding, known=finding in self.known)

    def _note_unreached(self, left: Sequence[Draw]) -> None:
        if not left or self._has_failed_fast:
            return
        slow = [draw for draw in self._ledger.given_up if draw in left]
        if slow:
            draw = slow[0]
            self.report.notes.append(
                f"It was still at work on {draw.check}, on about {draw.size} nodes, when the time for that ran out."
            )
        elif not self._count and all(map(schedule.is_large, left)):
            self.report.notes.append(
                f"At its pace it would not have finished the cases of {min(draw.size for draw in left)} nodes or more "
                "in time; --max-nodes leaves them out of the plan."
            )

    def _explain(self) -> None:
        findings, settings = self.report.findings, self.report.settings
        explained = investigate(
            findings, self.implementation, settings, self._time, self.progress, shrinks=self.shrinks
        )
        for finding, better in zip(findings, explained, strict=True):
            self.report.revise(finding, self._marked(better))
        self._filing.finish()
