"""One run: the ordinary tier and then the adversarial, smallest cases first, for as long as there is time."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from opverify.certify.results import CheckResult, Finding, Outcome, Report, Tally
from opverify.certify.running import schedule
from opverify.certify.running.findings import Findings
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.pace import Pace
from opverify.certify.running.plans import STATEMENT_CASES, Draw, Job, given_cases
from opverify.certify.running.pools import Pool, result_of
from opverify.certify.running.trial import Trial
from opverify.certify.running.workers import attempt_all, collecting_seldom
from opverify.certify.subjects.program import SECONDS, Program, time_limit
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.implementation import Implementation
from opverify.progress import Progress, silent

# Once an op's hangs in one dimension have cost this long, no more is asked of it there.
HANG_SECONDS = 10
# A check stops in a tier after this many families have each cost the process its life.
MOST_RESTARTS = 6
STOPPED = "the run stopped before it ended"

Op = tuple[frozenset[str], int]


@dataclass
class Runner:
    """Fills in the report as it goes, so that an interrupted run keeps what it has found.

    Findings are saved in `folder`. They are shrunk only if `shrinks`, and the implementation can be asked again.
    With a `pool`, its workers judge the cases, each on its own copy of the implementation.
    """

    report: Report
    implementation: Implementation
    folder: Path | None = None
    known: KnownFailures = NONE_KNOWN
    shrinks: bool = True
    progress: Progress = silent
    pool: Pool | None = None
    _waiting: dict[Draw, str | None] = field(default_factory=dict)
    """The cases that are still to be judged, each with its tier once that is known."""
    _hanging: dict[Op, float] = field(default_factory=dict)
    _given_up: dict[Draw, None] = field(default_factory=dict)
    _restarts: Counter[tuple[str, str]] = field(default_factory=Counter)
    _plainly_wrong: set[Op] = field(default_factory=set)
    _pace: Pace = field(default_factory=Pace)

    def run(self, jobs: Sequence[Job]) -> Report:
        report, program = self.report, self._program
        self._clock = schedule.Clock(
            60 * (report.settings.minutes or math.inf), program.seconds_to_start if program else 0
        )
        self._findings = Findings(report, self.implementation, self.folder, self.known, self.progress)
        self._results = {job.check.name: CheckResult(job.check, skipped=job.skipped) for job in jobs}
        self._waiting = {draw: None for job in jobs for draw in job.draws}
        self._total, self._done = len(self._wanted(self._waiting)), 0
        for draw in self._waiting:
            self._tally(draw)
        report.results += self._results.values()
        try:
            with collecting_seldom():
                self._run_tiers()
                self._findings.explain(self._clock.end, shrinks=self.shrinks)
        except BaseException:
            self._mark_stopped()
            raise
        finally:
            report.seconds += time.monotonic() - self._clock.began
            report.log = program.log if program else ""
        stale = self.known.stale(report.results)
        report.objections += [f"the known failure {entry} now passes; remove it from the list" for entry in stale]
        return report

    def replay(self, finding: Finding) -> Report:
        """Run a saved finding's case, after the requests that it needs."""
        cases = {finding.family: {finding.check: finding.case}}
        jobs = given_cases(self.report.settings, self.report.declared, cases)
        if self._program and not jobs[0].skipped:
            self._program.start_over(filter(self._program.takes, finding.earlier))
        try:
            self.run(jobs)
        except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InvalidInput(f"{finding.path}: its case does not suit the check {finding.check}: {error!r}") from None
        for again in self.report.findings:
            again.path, again.shrunk_from = finding.path, finding.shrunk_from
            if finding.earlier:
                again.cause, again.diagnosis = finding.cause or again.cause, finding.diagnosis
        return self.report

    @property
    def _program(self) -> Program | None:
        return self.implementation if isinstance(self.implementation, Program) else None

    def _run_tiers(self) -> None:
        tiers = [t for t in self.report.settings.tiers if t == ORDINARY or "ordinary" not in self.report.declared.needs]
        for tier in tiers:
            self._climb(tier, schedule.ORDINARY_SHARE if tier != tiers[-1] else 1)
        if len(tiers) > 1:
            self._work(self._rest(ORDINARY), ORDINARY, 1, 1)
        left = self._wanted({d: None for tier in tiers for d in self._left(tier) if not self._is_needless(d, tier)})
        if self._must_stop:
            self._mark_stopped()
            return
        for draw in left:
            self._tally(draw).unreached += 1
        if slow := [f"{draw.check} on about {draw.size} nodes" for draw in self._given_up if draw in left]:
            self.report.notes.append(f"It was still at work on {slow[0]} when the time for that ran out.")

    def _wanted(self, draws: Iterable[Draw]) -> dict[Draw, None]:
        """All but the spare ones beyond those that a statement still lacks."""
        counts, wanted = Counter({name: result.cases for name, result in self._results.items()}), dict[Draw, None]()
        for draw in draws:
            if not draw.spare or counts[draw.check] < STATEMENT_CASES:
                wanted[draw] = None
                counts[draw.check] += 1
        return wanted

    def _climb(self, tier: str, share: float) -> None:
        """Each rung of sizes gets its part of the time, and then what they left out gets the rest."""
        rungs = schedule.rungs(self._left(tier))
        for k, rung in enumerate(rungs):
            too_slow = {_op(draw) for draw in self._given_up if self._is_beyond_reach(draw)}
            self._work([draw for draw in rung if _op(draw) not in too_slow], tier, share, 1 / (len(rungs) - k))
        self._work(self._rest(tier), tier, share, 1)

    def _is_beyond_reach(self, draw: Draw) -> bool:
        """Is it on a higher rung than any case of its op that has passed?"""
        alike = (t.largest for check, t in self.report.tallies if (check.needs, t.dim) == _op(draw))
        return schedule.rung_of(draw.size) > schedule.rung_of(max(alike))

    def _rest(self, tier: str) -> list[Draw]:
        """What is left, with those last that have already taken too long once."""
        return sorted(
            (draw for rung in schedule.rungs(self._left(tier)) for draw in rung), key=self._given_up.__contains__
        )

    def _left(self, tier: str) -> dict[Draw, None]:
        return {draw: None for draw, own in self._waiting.items() if own in (None, tier)}

    def _work(self, draws: Sequence[Draw], tier: str, share: float, part: float) -> None:
        """Judge these for this part of what is left of the tier's share of time. The last may take as long again."""
        began = time.monotonic()

        def until(parts: float) -> float:
            return began + (self._clock.end_of_cases(share) - began) * min(1, parts * part)

        def wanted() -> Iterator[Draw]:
            for draw in draws:
                if self._must_stop or time.monotonic() >= until(1):
                    return
                if not self._is_needless(draw, tier) and self._can_finish(draw, self._clock.end_of_cases(share)):
                    yield draw

        attempts = self._in_workers if self.pool else self._here
        for draw, outcome in attempts(wanted(), tier, lambda: until(2)):
            if not (self._must_stop or self._is_needless(draw, tier)):
                self._enter(draw, outcome)

    def _can_finish(self, draw: Draw, deadline: float) -> bool:
        if schedule.rung_of(draw.size) < schedule.LARGE:
            return True
        return self._pace.allows(draw, deadline - time.monotonic(), time_limit(self.report.settings.timeout, draw.size))

    def _here(self, draws: Iterator[Draw], tier: str, deadline: Callable[[], float]) -> Iterator[tuple[Draw, Outcome]]:
        for draw in draws:
            self._show(draw, tier)
            trial = Trial(catalogue()[draw.check], self.implementation, self.report.settings)
            limit: AbstractContextManager[None] = self._program.until(deadline()) if self._program else nullcontext()
            with limit:
                outcome = trial.attempt(draw.family, draw.make, tier, sure=self._waiting[draw] == tier)
            yield draw, outcome

    def _in_workers(
        self, draws: Iterator[Draw], tier: str, deadline: Callable[[], float]
    ) -> Iterator[tuple[Draw, Outcome]]:
        """The outcomes come in order, so that the report does not depend on the number of workers."""
        assert self.pool is not None
        assert self.report.target is not None
        sent: deque[tuple[list[Draw], Future[list[Outcome]]]] = deque()
        tasks = schedule.tasks(draws)
        while True:
            while len(sent) < 3 * self.pool.capacity() and (task := next(tasks, None)):
                marked = [(draw, self._waiting[draw] == tier) for draw in task]
                arguments = (self.report.target, self.report.settings, tier, deadline(), marked)
                sent.append((task, self.pool.executor.submit(attempt_all, *arguments)))
            if not sent or self._must_stop:
                return
            task, future = sent.popleft()
            self._show(task[0], tier)
            yield from zip(task, result_of(future), strict=True)

    def _show(self, draw: Draw, tier: str) -> None:
        self.progress(f"{tier}: {draw.check}, {draw.dim}D {draw.family}", min(self._done, self._total), self._total)

    def _tally(self, draw: Draw) -> Tally:
        return self._results[draw.check].tally(draw.family, draw.dim)

    def _enter(self, draw: Draw, outcome: Outcome) -> None:
        tally = self._tally(draw)
        tally.add(outcome)
        self._results[draw.check].seconds += outcome.seconds
        if outcome.given_up:
            self._given_up[draw] = None
        if outcome.postponed:
            self._waiting[draw] = outcome.tier
            return
        del self._waiting[draw]
        self._done += not outcome.vacuous
        self._pace.note(draw, outcome)
        if finding := outcome.finding:
            self._findings.record(finding)
            self._clock.has_failure |= not finding.known
            if finding.tier == ORDINARY and finding.margin is None and not finding.known:
                self._plainly_wrong.add(_op(draw))
            if finding.violation.kind == "hang" and not finding.known:
                self._hanging[_op(draw)] = self._hanging.get(_op(draw), 0) + (self.report.settings.timeout or SECONDS)
            elif finding.violation.kind in ("crash", "flood", "garbage") and not finding.known and self.shrinks:
                self._restarts[draw.check, finding.tier] += 1

    @property
    def _must_stop(self) -> bool:
        return self.report.settings.fail_fast and self._clock.has_failure

    def _is_needless(self, draw: Draw, tier: str) -> bool:
        """Has the code already failed so that this case could tell nothing more?"""
        is_further = draw.spare or (draw.key and schedule.rung_of(draw.size) >= schedule.LARGE)
        if (is_further and _op(draw) in self._plainly_wrong) or self._has_enough(draw):
            return True
        tally = self._tally(draw)
        if self._hanging.get(_op(draw), 0) >= HANG_SECONDS:
            tally.undecided[tier] = f"the op keeps hanging in {draw.dim}D"
        elif self._restarts[draw.check, tier] >= MOST_RESTARTS:
            tally.undecided[tier] = f"stopped after {MOST_RESTARTS} broken replies"
        else:
            return tally.is_settled(tier)
        return True

    def _has_enough(self, draw: Draw) -> bool:
        return draw.spare and self._results[draw.check].cases >= STATEMENT_CASES

    def _mark_stopped(self) -> None:
        for draw in self._wanted(self._waiting):
            self._results[draw.check].skipped = STOPPED


def _op(draw: Draw) -> Op:
    return catalogue()[draw.check].needs, draw.dim
