"""Certifying a code from Python, in one call."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from opverify.certify.reports import writers
from opverify.certify.reports.folder import ReportFolder
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import summarise
from opverify.certify.results import PASS, Report
from opverify.certify.results.settings import Settings
from opverify.certify.running.session import Session
from opverify.certify.subjects.code import target_of
from opverify.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Judgement:
    """What `judge` found. It prints as the screen of `opverify certify`, and is true if the code passed.

    >>> import opverify
    >>> found = opverify.judge("exact", only="cone/measures")
    >>> bool(found), found.verdict
    (True, 'pass')
    """

    _report: Report
    report: dict[str, Any]
    """All that `opverify certify --json` gives."""

    def __bool__(self) -> bool:
        return self.verdict == PASS

    def __repr__(self) -> str:
        return "\n".join(screen(self.report))

    def _repr_html_(self) -> str:
        return writers.in_a_notebook(self._report, repr(self))

    @property
    def verdict(self) -> str:
        """One of "pass", "fail", and "incomplete" if nothing failed but less than the core ran."""
        return str(self.report["verdict"])

    @property
    def complete(self) -> bool:
        """Whether the whole plan ran. A pass that is not complete covers the core and part of the rest."""
        return bool(self.report["complete"])

    @property
    def warnings(self) -> list[str]:
        """A sentence for each key of the greeting that was not understood."""
        return list(self.report["warnings"])

    @property
    def tiers(self) -> dict[str, str]:
        """The verdict on ordinary inputs and on adversarial ones: "pass", "fail", "incomplete" or "skipped"."""
        return dict(self.report["tiers"])

    @property
    def diagnosis(self) -> str | None:
        """Why the first failure happens, if a cause was confirmed on fresh cases."""
        return self._report.findings[0].diagnosis if self._report.findings else None

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """The request on which it failed first, as arrays by name: call your function on them to see it again."""
        asked = self._report.findings[0].asked if self._report.findings else ()
        request = asked[-1].request if asked else {}
        arguments = {key: entry for key, entry in request.items() if key not in ("op", "shape")}
        return {key: np.array(entry) if isinstance(entry, list) else entry for key, entry in arguments.items()} or None


def judge(
    code: Any = None,
    *,
    op: str | None = None,
    greeting: Mapping[str, Any] | None = None,
    tolerance: Any = None,
    solve_tolerance: Any = None,
    tier: str = "all",
    minutes: float | None = None,
    profile: str = "quick",
    seed: int = 0,
    only: str | Sequence[str] = (),
    skip: str | Sequence[str] = (),
    max_nodes: int | None = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Judgement:
    """Certify a code, as `opverify certify` does. It runs in a process of its own, so it may crash or hang.

    Args:
        code: A function, an object or module with the ops as functions, a name as for `--impl`, or a command as a
            list of words. The built-in code if absent.
        op: What a function computes, if its name does not say.
        greeting: What the code takes, as in `{"dims": [2], "needs": ["grid"]}`.
        tolerance: The backward error that passes. The code's own claim if absent, or else 1e-10.
        solve_tolerance: A solver's error that passes, as a part of the solution's range. Its claim, or else 1e-8.
        tier: "ordinary", "adversarial" or "all".
        minutes: The budget of the whole run. Under 2 for the quick profile if absent, and else no limit.
        profile: "quick", "standard" or "thorough".
        seed: The same seed and version give the same cases.
        only: The checks or families to run.
        skip: Those to leave out.
        max_nodes: No case has more nodes.
        timeout: The seconds for one request.
        out: A folder for reports and counterexamples. None is written without it.
        progress: Called with what is being done, the cases done, and their total.

    Returns:
        The verdict with its evidence. It is true if the code passed; `complete` says whether all of the plan ran.

    Raises:
        InvalidInput: If an option is not valid, or the code cannot start or greet.

    >>> def envelope(points, boundary, values):
    ...     return values
    >>> found = judge(envelope, greeting={"dims": [2], "max_nodes": 9}, only="envelope", tier="ordinary")
    >>> found.verdict, found.diagnosis
    ('fail', 'It returns the values that it was given, unchanged.')
    >>> sorted(found.counterexample)
    ['boundary', 'points', 'values']
    """
    settings = Settings(
        profile,
        seed,
        timeout=timeout,
        only=_names(only),
        skip=_names(skip),
        tier=tier,
        minutes=minutes,
        max_nodes=max_nodes,
    ).with_tolerances(tolerance, solve_tolerance)
    reports = None if out is None else ReportFolder(Path(out), always=True)
    with target_of(code, op, greeting) as target, Session(target, settings) as session:
        report = session.run(reports.path if reports else None, progress=progress)
    if reports:
        *moved, _ = reports.write(report, {})
        report.notes += [f"In its folder: {note}." for note in moved]
    return Judgement(report, summarise(report))


def _names(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given
