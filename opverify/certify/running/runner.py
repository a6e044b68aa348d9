"""One run: every job in turn, each failure saved at once and then shrunk."""

import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from pathlib import Path

from opverify.certify import counterexamples
from opverify.certify.results import CheckResult, Finding, Report, Tally
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.plans import Batch, Job, given_cases
from opverify.certify.running.pools import result_of
from opverify.certify.running.shrink import isolate, shrink
from opverify.certify.running.trial import Trial
from opverify.certify.running.workers import judge_batch
from opverify.certify.subjects.program import SECONDS, Program
from opverify.errors import InvalidInput
from opverify.oracles.judging.implementation import Implementation
from opverify.progress import Progress, silent

# Shrinking gets this long for a check, until it has had the total in all. Then it gets the least.
SHRINK_SECONDS, TOTAL_SHRINK_SECONDS, LEAST_SHRINK_SECONDS = 10, 30, 1
# Once an op's hangs in one dimension have cost this long, no more is asked of it there.
HANG_SECONDS = 10
# A check stops after this many families have each cost the process its life.
MOST_RESTARTS = 6
# Failures of these kinds leave the process alive, so trying them again costs little.
CHEAP = ("wrong", "refusal")


@dataclass
class Runner:
    """Fills in the report as it goes, so that an interrupted run keeps what it has found.

    Findings are saved in `folder`. They are shrunk only if `shrinks`, and the implementation can be asked again.
    """

    report: Report
    implementation: Implementation
    folder: Path | None = None
    known: KnownFailures = NONE_KNOWN
    shrinks: bool = True
    progress: Progress = silent
    _done: int = 0
    _total: int = 0
    _shrinking: float = 0.0
    _hanging: defaultdict[tuple[frozenset[str], int], float] = field(default_factory=lambda: defaultdict(float))
    _shared: dict[tuple[str, int], Future[Tally]] = field(default_factory=dict)

    def share(self, jobs: Sequence[Job], executor: Executor) -> None:
        """Have workers judge the suite's batches, each on its own copy of the implementation. `run` collects them."""
        report = self.report
        assert report.target is not None
        for job in jobs:
            for index in range(len(job.batches)):
                task = (report.target, report.settings, report.declared, job.check.name, index)
                self._shared[job.check.name, index] = executor.submit(judge_batch, *task)

    def run(self, jobs: Sequence[Job]) -> Report:
        began, report = time.monotonic(), self.report
        self._total = sum(len(batch.cases) for job in jobs for batch in job.batches)
        results = [CheckResult(job.check, skipped=job.skipped or "the run stopped before it ended") for job in jobs]
        report.results += results
        try:
            for job, result in zip(jobs, results, strict=True):
                if report.settings.fail_fast and any(not finding.known for finding in report.findings):
                    break
                if not job.skipped:
                    self._run_check(job, result)
                for index in range(len(job.batches) if self._shared else 0):
                    self._shared[job.check.name, index].cancel()
            if self.shrinks:
                self._shrink_the_rest(results)
        finally:
            report.seconds += time.monotonic() - began
            if isinstance(self.implementation, Program):
                report.log = self.implementation.log
        stale = self.known.stale(results)
        report.objections += [f"the known failure {entry} now passes; remove it from the list" for entry in stale]
        return report

    def replay(self, finding: Finding) -> Report:
        """Run a saved finding's case, after the requests that it needs."""
        cases = {finding.family: {finding.check: finding.case}}
        jobs = given_cases(self.report.settings, self.report.declared, cases)
        if isinstance(self.implementation, Program) and not jobs[0].skipped:
            self.implementation.start_over(finding.earlier)
        try:
            self.run(jobs)
        except (LookupError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InvalidInput(f"{finding.path}: its case does not suit the check {finding.check}: {error!r}") from None
        for again in self.report.findings:
            again.path, again.shrunk_from = finding.path, finding.shrunk_from
        return self.report

    def _run_check(self, job: Job, result: CheckResult) -> None:
        began, trial, stopped = time.monotonic(), Trial.of(job.check, self.implementation, self.report.settings), ""
        for index, batch in enumerate(job.batches):
            result.tallies.append(tally := self._run_batch(trial, batch, self._shared.get((job.check.name, index))))
            if tally.finding:
                self._record(tally.finding, job.check.needs)
            if stopped := self._reason_to_stop(result):
                break
        new = [tally for tally in result.tallies if tally.finding and not tally.finding.known]
        if new and self.shrinks:
            seconds = max(LEAST_SHRINK_SECONDS, min(SHRINK_SECONDS, TOTAL_SHRINK_SECONDS - self._shrinking))
            self._shrink(trial, min(new, key=lambda tally: _promise(tally.finding)), seconds)
        result.skipped, result.seconds = stopped, time.monotonic() - began

    def _run_batch(self, trial: Trial, batch: Batch, shared: Future[Tally] | None) -> Tally:
        def show(k: int) -> None:
            self.progress(f"{trial.check.name}, {batch.dim}D {batch.family}", self._done + k, self._total)

        show(0)
        if self._hanging[trial.check.needs, batch.dim] >= HANG_SECONDS:
            tally = Tally(batch.family, batch.dim, undecided=f"the op keeps hanging in {batch.dim}D")
            if shared:
                shared.cancel()
        else:
            tally = result_of(shared) if shared else trial.judge_all(batch, show)
        self._done += len(batch.cases)
        return tally

    def _record(self, finding: Finding, needs: frozenset[str]) -> None:
        finding.known = finding.name in self.known
        self._save(finding)
        if finding.violation.kind == "hang" and not finding.known:
            self._hanging[needs, finding.case.nodes.dim] += self.report.settings.timeout or SECONDS

    def _reason_to_stop(self, result: CheckResult) -> str:
        kinds = [finding.violation.kind for finding in result.findings if not finding.known]
        if kinds and self.report.settings.fail_fast:
            return "stopped at the first failure"
        restarts = sum(kind in ("crash", "flood", "garbage") for kind in kinds)
        return f"stopped after {restarts} broken replies" if restarts >= MOST_RESTARTS and self.shrinks else ""

    def _shrink_the_rest(self, results: Sequence[CheckResult]) -> None:
        """Each check has one shrunk failure. Its other cheap ones share what time is left."""
        deadline = time.monotonic() + min(SHRINK_SECONDS, TOTAL_SHRINK_SECONDS - self._shrinking)
        for result in results:
            trial = Trial.of(result.check, self.implementation, self.report.settings)
            for tally in result.tallies:
                finding, left = tally.finding, deadline - time.monotonic()
                waiting = finding and not (finding.known or finding.shrunk_from) and finding.violation.kind in CHEAP
                if waiting and left > LEAST_SHRINK_SECONDS:
                    self._shrink(trial, tally, left / 2)

    def _shrink(self, trial: Trial, tally: Tally, seconds: float) -> None:
        assert tally.finding is not None
        self.progress(f"shrinking {tally.finding.name}", self._done, self._total)
        began = time.monotonic()
        tally.finding = shrink(isolate(tally.finding, trial, seconds), trial, seconds)
        self._save(tally.finding)
        self._shrinking += time.monotonic() - began

    def _save(self, finding: Finding) -> None:
        if self.folder:
            path = finding.path or self.folder / counterexamples.file_name(finding)
            counterexamples.save(finding, path, self.report.settings, self.report.declared)


def _promise(finding: Finding | None) -> tuple[int, int]:
    """A failure in the plane, on few nodes, makes the clearest picture."""
    assert finding is not None
    return finding.case.nodes.dim, len(finding.case.nodes)
