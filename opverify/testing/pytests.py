"""Ready-made pytest tests."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from opverify.certify.reports.screen import failure_lines
from opverify.certify.reports.summary import printable, summarise
from opverify.certify.results import SKIPPED
from opverify.certify.running.known import KnownFailures
from opverify.certify.session import DEFAULT_FOLDER, Session
from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue


def conformance_test(
    impl: str | None = None,
    *,
    command: Sequence[str] | None = None,
    known_failures: Sequence[str] = (),
    tolerance: Any = None,
    solve_tolerance: Any = None,
    timeout: float | None = None,
    tier: str = "all",
) -> Callable[..., None]:
    """A pytest test with one case for each check. Assign it to a name that starts with `test_`.

    `impl` is as for `--impl`; `command` is the words of a program that speaks the line protocol. The code's
    greeting gives its needs, and its tolerances unless they are given here.
    """
    import pytest

    if isinstance(command, str) or not isinstance(impl, str | None):
        raise InvalidInput('name the implementation as "module:object", or give command as a list of words')
    target, known = Target.choose(impl, command), KnownFailures.parse(known_failures, "known_failures")
    insisting = partial(Settings.with_tolerances, tolerance=tolerance, solve_tolerance=solve_tolerance)
    base = insisting(Settings(timeout=timeout, tier=tier))

    @pytest.mark.parametrize("check", [name for name, check in catalogue().items() if check.needs])
    def test(check: str, pytestconfig: pytest.Config) -> None:
        profile, seed, out = (pytestconfig.getoption(f"opverify_{key}", None) for key in ("profile", "seed", "out"))
        settings = replace(base, profile=profile or base.profile, seed=seed or 0, only=[check])
        with Session(target, settings, insisting) as session:
            report = session.run(Path(out or DEFAULT_FOLDER), known, workers=1)
        (result,) = report.results
        if result.status == SKIPPED:
            pytest.skip(result.reason)
        if report.reasons:
            failures = [f for f in summarise(report)["checks"][0].get("failures", ()) if not f["known"]]
            lines = [result.check.statement, *report.objections, *(line for f in failures for line in failure_lines(f))]
            pytest.fail(printable("\n".join(lines)), pytrace=False)
        if result.findings:
            pytest.xfail("known failures: " + ", ".join(finding.name for finding in result.findings))

    return test
