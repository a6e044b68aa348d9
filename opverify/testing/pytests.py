"""Ready-made pytest tests. pytest is imported only when one is made, since opverify does not depend on it."""

import importlib
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from opverify.certify.reports import writers
from opverify.certify.reports.screen import check_lines
from opverify.certify.reports.summary import summarise
from opverify.certify.reports.words import counted, printable
from opverify.certify.results import SKIPPED, CheckResult, Report
from opverify.certify.results.settings import QUICK_MINUTES, Settings
from opverify.certify.running.known import KnownFailures
from opverify.certify.running.replay import files_in, replayed
from opverify.certify.running.session import DEFAULT_FOLDER, Session
from opverify.certify.running.statements import read
from opverify.certify.storage import counterexamples
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue


class PartialPass(UserWarning):
    """A test's time ran out before all its cases had run. Make this warning an error to insist on the whole plan."""


def _pytest() -> Any:
    return importlib.import_module("pytest")


def _target(impl: str | None, command: Sequence[str] | None) -> Launcher:
    if isinstance(command, str) or not isinstance(impl, str | None):
        raise InvalidInput('name the implementation as "module:object", or give command as a list of words')
    return Launcher.choose(impl, command)


def conformance_test(
    impl: str | None = None,
    *,
    command: Sequence[str] | None = None,
    known_failures: Sequence[str] = (),
    tolerance: Any = None,
    solve_tolerance: Any = None,
    timeout: float | None = None,
    tier: str = "all",
    minutes: float | None = None,
    max_nodes: int | None = None,
) -> Callable[..., None]:
    """A pytest test with one case for each check. Assign it to a name that starts with `test_`.

    A check fails if the time ran out before its part of the core. If it ran out later, `PartialPass` warns.

    Args:
        impl: As for `--impl`. The built-in code if this and `command` are absent.
        command: The words of a program that speaks the line protocol.
        known_failures: Checks or families that may fail, and must.
        tolerance: The backward error that passes. The code's own claim if absent.
        solve_tolerance: The same for a solver's error.
        timeout: The seconds for one request.
        tier: "ordinary", "adversarial" or "all".
        minutes: The time for all the checks together. `--opverify-minutes` overrides it. If absent, the quick
            profile gets 100 s for each check.
        max_nodes: No case has more nodes.

    Returns:
        The test.

    Raises:
        InvalidInput: If an option is not valid.

    >>> test_mine = conformance_test("mycode", tier="ordinary", minutes=2)
    """
    settings = Settings(timeout=timeout, tier=tier, minutes=minutes, max_nodes=max_nodes)
    runs = _Runs(
        _target(impl, command),
        settings.with_tolerances(tolerance, solve_tolerance),
        KnownFailures.parse(known_failures, "known_failures"),
    )

    def test(check: str, request: Any) -> None:
        report = runs.report_with(check, request)
        _show(report, next(result for result in report.results if result.check.name == check), runs.known)

    checks = [name for name, check in catalogue().items() if check.needs]
    made: Callable[..., None] = _pytest().mark.parametrize("check", checks)(test)
    return made


@dataclass
class _Runs:
    """The runs behind one conformance test. The checks that pytest has selected make one run, and share its budget."""

    target: Launcher
    settings: Settings
    known: KnownFailures
    _reports: dict[str, Report] = field(default_factory=dict)

    def report_with(self, check: str, request: Any) -> Report:
        if check not in self._reports:
            siblings = [item for item in request.session.items if getattr(item, "function", None) is request.function]
            selected = list(dict.fromkeys(item.callspec.params["check"] for item in siblings))
            # Under pytest-xdist a worker does not know which tests it will get, so each check is a run of its own.
            workers = getattr(request.config, "workerinput", {}).get("workercount")
            checks = [check] if workers else selected
            share = min(1, workers / len(selected)) if workers else 1
            self._reports |= dict.fromkeys(checks, self._run(checks, share, request.config))
        return self._reports.pop(check)

    def _run(self, checks: Sequence[str], share: float, config: Any) -> Report:
        profile, seed, minutes, out = (
            config.getoption(f"opverify_{key}", None) for key in ("profile", "seed", "minutes", "out")
        )
        settings = replace(self.settings, profile=profile or self.settings.profile, seed=seed or 0, only=checks)
        minutes = settings.minutes if minutes is None else minutes
        if minutes is not None:
            settings = replace(settings, minutes=minutes * share)
        elif settings.profile == "quick" and not self.target.is_built_in:
            settings = replace(settings, minutes=QUICK_MINUTES * len(checks))
        folder = Path(out or DEFAULT_FOLDER)
        with Session(self.target, settings) as session:
            report = session.run(folder, self.known, workers=1)
        writers.write_pictures(report, folder, [finding for finding in report.findings if not finding.known])
        for warning in report.declared.warnings:
            warnings.warn(printable(warning), stacklevel=1)
        return report


def _show(report: Report, result: CheckResult, known: KnownFailures) -> None:
    """End the test as the check ended."""
    pytest, name = _pytest(), result.check.name
    if any(not finding.known for finding in result.findings):
        check = next(check for check in summarise(report)["checks"] if check["name"] == name)
        pytest.fail(printable("\n".join(check_lines(check))), pytrace=False)
    stale = [entry for entry in known.stale(report.results) if known.entries[entry].touches(name)]
    if stale and result.cases:
        pytest.fail(f"the known failure {stale[0]} now passes; remove it from the list", pytrace=False)
    extent = f"{result.cases} of its {counted(result.cases + result.unreached)} ran"
    if result.lacks_core:
        why = f"{extent}, which is less than its core; give it more minutes" if result.unreached else result.reason
        pytest.fail(printable(f"incomplete: {name}: {why}"), pytrace=False)
    if result.unreached:
        warnings.warn(PartialPass(f"partial: {name} was cut short, and {extent}"), stacklevel=1)
    if result.status == SKIPPED:
        pytest.skip(result.reason)
    if result.findings:
        pytest.xfail("known failures: " + ", ".join(finding.name for finding in result.findings))


def replay_test(
    folder: str | os.PathLike[str],
    impl: str | None = None,
    *,
    command: Sequence[str] | None = None,
    tolerance: Any = None,
    solve_tolerance: Any = None,
    statements: str | os.PathLike[str] | None = None,
) -> Callable[..., None]:
    """A pytest test with one case for each saved counterexample. Assign it to a name that starts with `test_`.

    The code is sent the very request on which it failed, so a solver never sees the solution that the file holds.

    Args:
        folder: Where the counterexamples are, or one of them.
        impl: As for `--impl`. The built-in code if this and `command` are absent.
        command: The words of a program that speaks the line protocol.
        tolerance: The backward error that passes. If absent, the one under which each file was found.
        solve_tolerance: The same for a solver's error.
        statements: The file of your own statements, if some counterexamples are to those.

    Returns:
        The test. A case fails if the code is still wrong, or if its file could not be judged.

    Raises:
        InvalidInput: If the folder is missing, or holds no counterexample.

    >>> replay_test("no/such/folder", "mycode")
    Traceback (most recent call last):
    opverify.errors.InvalidInput: no/such/folder: there is no such folder
    """
    root, target = Path(folder).absolute(), _target(impl, command)
    if not root.exists():
        raise InvalidInput(f"{os.fspath(folder)}: there is no such folder")
    paths = files_in([root])
    sources = read([Path(statements)] if statements else [])

    def test(counterexample: Path) -> None:
        saved = counterexamples.load(counterexample)
        settings = replace(saved.settings, statements=sources).with_tolerances(tolerance, solve_tolerance)
        saved = replace(saved, settings=settings)
        with Program(target, saved.settings.timeout) as program:
            report = replayed(saved, program)
        (result,) = report.results
        if result.status == SKIPPED:
            _pytest().fail(printable(f"nothing was decided on {counterexample}: {result.reason}"), pytrace=False)
        _show(report, result, KnownFailures({}))

    made: Callable[..., None] = _pytest().mark.parametrize("counterexample", paths, ids=[p.stem for p in paths])(test)
    return made
