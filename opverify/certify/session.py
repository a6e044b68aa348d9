"""Certifying one implementation, from its greeting to a filled report. Every way in goes through here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from opverify.certify.results import Report
from opverify.certify.running import plans, pools
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.runner import Runner
from opverify.certify.settings import QUICK_MINUTES, Settings
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Target
from opverify.cores import usable_cores
from opverify.oracles.inputs.case import AnyCase
from opverify.progress import Progress, silent

DEFAULT_FOLDER = Path("opverify-out")
MOST_WORKERS = 8


@dataclass
class Session:
    """Use it in a `with` block. The tolerances are the code's own claims, unless `insisting` changes them.

    `files` has a user's own cases for each check, under each file's name. They take the place of the profile.
    """

    target: Target
    settings: Settings
    insisting: Callable[[Settings], Settings]
    files: Mapping[str, Mapping[str, AnyCase]] = field(default_factory=dict)

    def __enter__(self) -> Self:
        self._program = Program(self.target, self.settings.timeout).__enter__()
        settings = self.insisting(self.settings.claimed_by(self._program.declaration))
        if settings.profile == "quick" and not (settings.minutes or self.files or self.target.is_built_in):
            settings = replace(settings, minutes=QUICK_MINUTES)
        inputs = ", ".join(self.files) or f"the {settings.profile} profile with seed {settings.seed}"
        self.report = Report(self.target, self._program.declaration, settings, inputs, is_on_files=bool(self.files))
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._program.__exit__(kind)

    def run(
        self,
        folder: Path | None,
        known: KnownFailures = NONE_KNOWN,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> Report:
        report, is_built_in = self.report, self.target.is_built_in
        if self.files:
            jobs, workers = plans.given_cases(report.settings, report.declared, self.files), 1
        else:
            jobs = plans.suite(report.settings, report.declared, with_reference=is_built_in)
        workers = workers or (min(usable_cores(), MOST_WORKERS) if is_built_in else 1)
        with pools.local(workers) as pool:
            Runner(report, self._program, folder, known, progress=progress, pool=pool if workers > 1 else None).run(
                jobs
            )
        report.require_judged(list(self.files))
        return report
