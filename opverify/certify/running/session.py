"""Certifying one implementation, from its greeting to a filled report. Every way in goes through here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from opverify.certify.results import SKIPPED, Report
from opverify.certify.results.settings import QUICK_MINUTES, Settings
from opverify.certify.running import plans, pools
from opverify.certify.running.given import given_cases
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.runner import Runner
from opverify.certify.running.selection import Selection
from opverify.certify.running.transcripts import Transcripts
from opverify.certify.running.workers import started
from opverify.certify.subjects.targets import Launcher
from opverify.cores import usable_cores
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.progress import Progress, silent

DEFAULT_FOLDER = Path("opverify-out")
MOST_WORKERS = 8


@dataclass
class Session:
    """Use it in a `with` block, which starts the implementation and makes an empty `report`.

    `files` has a user's own cases for each check, under each file's name. They take the place of the profile.
    """

    target: Launcher
    settings: Settings
    files: Mapping[str, Mapping[str, AnyCase]] = field(default_factory=dict)

    def __enter__(self) -> Self:
        Selection.of(self.settings)
        self.program = started(self.target, self.settings)
        settings = self.settings.claimed_by(self.program.declaration)
        has_budget = settings.minutes or settings.cases
        if settings.profile == "quick" and not (has_budget or self.files or self.target.is_built_in):
            settings = replace(settings, minutes=QUICK_MINUTES)
        inputs = ", ".join(self.files) or f"the {settings.profile} profile with seed {settings.seed}"
        self.report = Report(self.target, self.program.declaration, settings, inputs, is_on_files=bool(self.files))
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.program.__exit__(kind)

    def run(
        self,
        folder: Path | None,
        known: KnownFailures = NONE_KNOWN,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> Report:
        report, is_built_in = self.report, self.target.is_built_in
        if self.files:
            jobs, workers = given_cases(report.settings, report.declared, self.files), 1
        else:
            jobs = plans.suite(report.settings, report.declared, with_reference=is_built_in)
        workers = workers or (min(usable_cores(), MOST_WORKERS) if is_built_in else 1)
        transcripts = None if self.files else Transcripts.opened(report.declared, report.settings)
        runner = Runner(report, self.program, folder, known, progress=progress, transcripts=transcripts)
        with pools.local(workers) as pool:
            runner.pool = pool if workers > 1 else None
            runner.run(jobs)
        report.gaps += [f"nothing was decided on {name}" for name in self._undecided()]
        return report

    def _undecided(self) -> list[str]:
        """The user's files and statements, and the code's ops, that must not pass along with the others."""
        report = self.report
        if self.files:
            decided = {tally.family for _, tally in report.tallies if tally.status != SKIPPED}
            return [name for name in self.files if name not in decided]
        untested = [r.check.name for r in report.results if r.check.is_users and r.status == SKIPPED and not r.skipped]
        if not report.is_whole_suite or report.settings.skip or ORDINARY not in report.settings.tiers:
            return untested
        decided = {op for check, tally in report.tallies if tally.cases for op in check.needs}
        return untested + [op for op in report.declared.ops if op not in decided]
