"""Running saved counterexamples again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from opverify.certify.results import CheckResult, Report
from opverify.certify.running.given import given_cases
from opverify.certify.running.runner import Runner
from opverify.certify.storage.counterexamples import Saved, is_counterexample
from opverify.certify.subjects.program import Program
from opverify.errors import InvalidInput
from opverify.progress import Progress, silent


def files_in(paths: Iterable[Path]) -> list[Path]:
    """These files, and the counterexamples that lie in these folders or below them."""
    files = []
    for path in paths:
        found = sorted(filter(is_counterexample, path.rglob("[!.]*.json"))) if path.is_dir() else [path]
        if not found:
            raise InvalidInput(f"{path}: there is no counterexample in this folder")
        files += found
    return list(dict.fromkeys(files))


def replayed(saved: Saved, program: Program) -> Report:
    """The report on one counterexample, sent to a new process after the requests that it needs."""
    finding = saved.finding
    report = Report(program.target, program.declaration, saved.settings, str(finding.path), is_on_files=True)
    jobs = given_cases(saved.settings, program.declaration, {finding.family: {finding.check: finding.case}})
    program.timeout = saved.settings.timeout
    if not jobs[0].skipped:
        program.start_over(filter(program.takes, finding.earlier))
    try:
        Runner(report, program, shrinks=False).run(jobs)
    except InvalidInput:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError) as error:
        raise InvalidInput(f"{finding.path}: its case does not suit the check {finding.check}: {error!r}") from None
    for again in report.findings:
        report.revise(again, replace(again, path=finding.path, shrunk_from=finding.shrunk_from))
    return report


def replay_all(report: Report, saved: Sequence[Saved], program: Program, progress: Progress = silent) -> dict[str, str]:
    """Fill in one report for several counterexamples, and return each file's own verdict."""
    verdicts = {}
    results: dict[str, CheckResult] = {}
    for k, one in enumerate(saved):
        progress(f"replaying {one.finding.path}", k, len(saved))
        own = replayed(one, program)
        verdicts[own.inputs] = own.verdict
        report.seconds += own.seconds
        report.log = own.log
        if not any(result.cases for result in own.results):
            report.gaps.append(f"nothing was decided on {own.inputs}: {own.results[0].reason}")
        for result in own.results:
            merged = results.setdefault(result.check.name, result)
            if merged is not result:
                merged.tallies += result.tallies
        report.results = list(results.values())
    return verdicts
