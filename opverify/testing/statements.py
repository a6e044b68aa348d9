"""`@statement`: a user's own conjecture, for `opverify refute` and for pytest."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from opverify.certify.campaigns.refutation import Refutation, subject_for
from opverify.certify.reports.statements import HELD, statement_lines, summarise_statement
from opverify.certify.results import Report
from opverify.certify.results.settings import Settings, StatementFile
from opverify.certify.running.budget import Budget
from opverify.certify.running.session import DEFAULT_FOLDER
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.statement import check_of

Function = Callable[..., None]


def statement(text: str, *, needs: Iterable[str] = (), dims: Iterable[int] = (2, 3)) -> Callable[[Function], Function]:
    """Make a function a statement, which `opverify refute` tries to refute and pytest runs as a test.

    Its parameters are filled by name. `u`, `v` and `w` are exact nodal functions on the same nodes, `problem` is a
    `reference.Problem`, `sites` is a `reference.Sites`, and `code` is the implementation under test. It states its
    hypotheses with `assume` and its conclusions with `require`.

    Args:
        text: The statement in words.
        needs: What every input must be, in the words of a greeting, such as "convex". Inputs are made to be so.
        dims: The dimensions in which it is claimed.

    Returns:
        The decorator. Called with inputs, the function that it gives is still yours. Called with none, it runs the
        seeded cases of every family, and raises AssertionError unless the statement held.

    Raises:
        InvalidInput: If a parameter, a need or a dimension is not known.

    >>> from opverify import reference as ref
    >>> from opverify.testing import require
    >>> @statement("Measures are homogeneous of degree d.", dims=[2])
    ... def homogeneous(u):
    ...     for i in u.nodes.interior:
    ...         require(ref.measure(2 * u, i) == 4 * ref.measure(u, i), node=i)
    >>> homogeneous()
    """
    if not isinstance(text, str):
        raise InvalidInput('@statement takes the statement in words, as in @statement("Measures are positive.")')

    def decorate(function: Function) -> Function:
        check = check_of(function, text, needs, dims)

        @functools.wraps(function)
        def test(*inputs: Any, pytestconfig: Any = None, **named: Any) -> None:
            __tracebackhide__ = True
            if inputs or named:
                return function(*inputs, **named)
            return _run_as_test(check, function.__code__.co_filename, pytestconfig)

        # pytest collects a function that has `__test__`, and hands it the fixtures that its signature names.
        signature = inspect.Signature([inspect.Parameter("pytestconfig", inspect.Parameter.KEYWORD_ONLY)])
        vars(test).update(__statement__=check, __test__=True, __signature__=signature)
        return test

    return decorate


def _run_as_test(check: Check, file: str, config: Any) -> None:
    __tracebackhide__ = True

    def option(name: str) -> Any:
        return config and config.getoption(f"opverify_{name}", None)

    minutes = option("minutes")
    profile, seed = option("profile") or "quick", option("seed") or 0
    settings = Settings(profile, seed, minutes=minutes, statements=(StatementFile(file, ""),))
    folder = Path(option("out") or DEFAULT_FOLDER) if config else None
    catalogue().add_own(check)
    with subject_for([check], lambda: Launcher.choose(option("impl"), None), settings) as (target, code):
        report = Report(target, code.declaration, settings, file)
        budget = Budget.of(60 * minutes) if minutes else Budget.of()
        Refutation(report, code, folder).run([check], budget, searches=bool(minutes))
    found = summarise_statement(report.results[0], report)
    if found["status"] != HELD:
        raise AssertionError("\n".join(statement_lines(found)))
