"""Certifying a code from Python, in one call."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.certify.reports import writers
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import summarise
from opverify.certify.results import PASS, Report
from opverify.certify.session import Session
from opverify.certify.settings import Settings
from opverify.certify.subjects.parcel import packed
from opverify.certify.subjects.targets import Target
from opverify.errors import InvalidInput
from opverify.oracles.judging.implementation import OPS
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
        """Either "pass" or "fail"."""
        return str(self.report["verdict"])

    @property
    def tiers(self) -> dict[str, str]:
        """The verdict on ordinary inputs and on adversarial ones: "pass", "fail" or "skipped"."""
        return dict(self.report["tiers"])

    @property
    def diagnosis(self) -> str | None:
        """Why the first failure happens, if one of the usual explanations gives the code's answer."""
        return self._report.findings[0].diagnosis if self._report.findings else None

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """The request on which it failed first, as arrays by name: call your function on them to see it again."""
        asked = self._report.findings[0].asked if self._report.findings else ()
        request = asked[-1].request if asked else {}
        arrays: dict[str, NDArray[Any]] = {key: np.array(x) for key, x in request.items() if isinstance(x, list)}
        return {key: arrays.get(key, x) for key, x in request.items() if key not in ("op", "shape")} or None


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
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Judgement:
    """Certify a code, as `opverify certify` does. It runs in a process of its own, so it may crash or hang.

    `code` is a function, an object or module with the ops as functions, a name as for `--impl`, or a command as a
    list of words. A function is taken for the op of its name, or else for `op`. `greeting` says what it takes, as in
    `{"dims": [2], "needs": ["grid"]}`. Nothing is written unless `out` names a folder. The rest are the options of
    the command.

    >>> def envelope(points, boundary, values):
    ...     return values
    >>> found = judge(envelope, greeting={"dims": [2], "max_nodes": 9}, only="envelope", tier="ordinary")
    >>> found.verdict, found.diagnosis
    ('fail', 'It returns the values that it was given, unchanged.')
    >>> sorted(found.counterexample)
    ['boundary', 'points', 'values']
    """
    insisting = partial(Settings.with_tolerances, tolerance=tolerance, solve_tolerance=solve_tolerance)
    names = [only] if isinstance(only, str) else only
    settings = insisting(Settings(profile, seed, timeout=timeout, only=names, tier=tier, minutes=minutes))
    folder = None if out is None else Path(out)
    if folder:
        writers.prepare(folder)
    with ExitStack() as stack:
        if code is None or isinstance(code, str | list | tuple):
            if op or greeting:
                raise InvalidInput("a code that is named has its own greeting; leave out op and greeting")
            target = (
                Target.choose(code, None) if code is None or isinstance(code, str) else Target("", (*map(str, code),))
            )
        else:
            target = Target(stack.enter_context(packed(_as_object(code, op, greeting or {}))), is_packed=True)
        report = stack.enter_context(Session(target, settings, insisting)).run(folder, progress=progress)
    if folder:
        writers.write_reports(report, folder, {})
    return Judgement(report, summarise(report))


def _as_object(code: Any, op: str | None, greeting: Mapping[str, Any]) -> SimpleNamespace:
    """Its ops, and its greeting with the caller's additions."""
    code = code() if inspect.isclass(code) else code
    name = getattr(code, "__name__", type(code).__name__)
    ops: dict[str, Callable[..., Any]] = {key: getattr(code, key) for key in OPS if callable(getattr(code, key, None))}
    if not ops and callable(code) and not isinstance(code, ModuleType):
        named = [key for key in OPS if key in name.lower().split("_")]
        if op is None and len(named) != 1:
            raise InvalidInput(f"say what {name} computes, as in op='measures'; the ops are {', '.join(OPS)}")
        ops = {op or named[0]: code}
    if op not in (None, *(key for key in ops if key in OPS)):
        raise InvalidInput(f"{name} has no op {op!r}; the ops are {', '.join(OPS)}")
    told = {key: getattr(code, key) for key in ("name", "version", "dims", "max_nodes", "ops") if hasattr(code, key)}
    own = said if isinstance(said := getattr(code, "greeting", None), Mapping) else {}
    return SimpleNamespace(greeting={"name": name, **told, **own, **greeting, **({"ops": [op]} if op else {})}, **ops)
