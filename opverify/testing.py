"""For your own test suite: one test for each check, Hypothesis strategies, and assertions by backward error."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from opverify.certify.reports.summary import failure_lines, printable, summarise
from opverify.certify.results import SKIPPED, Report
from opverify.certify.running import plans
from opverify.certify.running.known import KnownFailures
from opverify.certify.running.runner import Runner
from opverify.certify.settings import Settings
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Target
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import families, strategies
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE
from opverify.oracles.judging.implementation import Declaration, Request, as_lists
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import Subject
from opverify.reference import NodalFunction, Nodes, Problem, rational

__all__ = [
    "FAMILIES",
    "Sample",
    "assert_envelope",
    "assert_measures",
    "assert_solution",
    "conformance_test",
    "nodal_functions",
    "problems",
]

FAMILIES = tuple(families.FAMILIES)
"""The names of the families of inputs."""

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Sample:
    """Valid input for an implementation. It unpacks into the arguments of an op: `measures(*sample)`."""

    points: Floats
    boundary: NDArray[np.bool_]
    values: Floats
    masses: Floats | None = None

    def __iter__(self) -> Any:
        return iter([self.points, self.boundary, self.values] + ([] if self.masses is None else [self.masses]))


def _cases(family: str | None, dim: int | None, max_nodes: int) -> st.SearchStrategy[Case]:
    if family is not None and family not in FAMILIES:
        raise InvalidInput(f"there is no family {family!r}; choose one of {', '.join(FAMILIES)}")
    if dim not in (None, 2, 3):
        raise InvalidInput(f"dim is {dim!r}; it must be 2, 3 or None for both")
    chosen = [
        (families.FAMILIES[name], d) for name in ([family] if family else FAMILIES) for d in ([dim] if dim else [2, 3])
    ]
    if not (fitting := [(f, d) for f, d in chosen if min(f.sizes[d]) <= max_nodes]):
        raise InvalidInput(f"max_nodes is {max_nodes}; it must be at least {min(min(f.sizes[d]) for f, d in chosen)}")
    return st.one_of([strategies.cases(f, d, max_nodes) for f, d in fitting])


def _sample(nodes: Nodes, *columns: Sequence[Any]) -> Sample:
    return Sample(np.array(nodes.points, float), np.array(nodes.boundary), *(np.array(c, float) for c in columns))


def nodal_functions(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40
) -> st.SearchStrategy[Sample]:
    """Points, boundary flags and values, from one family or from all."""
    return _cases(family, dim, max_nodes).map(lambda case: _sample(case.nodes, case.u.values))


def problems(*, family: str | None = None, dim: int | None = None, max_nodes: int = 40) -> st.SearchStrategy[Sample]:
    """Input for `solve`: the masses are the measures of a nodal function of the family."""
    posed = _cases(family, dim, max_nodes).map(lambda case: manufactured(truth_of(case.u)))
    return posed.map(lambda problem: _sample(problem.nodes, problem.values, problem.masses))


@dataclass(frozen=True)
class _Given:
    """An implementation whose answer is already known."""

    got: Any
    declaration = Declaration("", "", ("measures", "envelope", "solve"), (2, 3))

    def answer(self, request: Request) -> Any:
        return as_lists(self.got)


def _grade(check: str, case: Case, got: Any, tolerance: Any, solve_tolerance: Any = SOLVE_TOLERANCE) -> float:
    settings = Settings(tolerance=rational(tolerance), solve_tolerance=rational(solve_tolerance))
    grade = catalogue()[check].judge(case, Subject(_Given(got), settings.tolerance, settings.solve_tolerance))
    assert grade is not None
    return grade.tolerance


def _nodes(points: Iterable[Any], boundary: Iterable[Any]) -> Nodes:
    exact = Nodes(points, boundary)
    rounded = tuple(tuple(rational(float(t)) for t in x) for x in exact.points)
    return exact if rounded == exact.points else Nodes(rounded, exact.boundary)


def assert_measures(
    points: Iterable[Any], boundary: Iterable[Any], values: Iterable[Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """Raise AssertionError unless `got` is exact for data moved by a relative `tolerance`. Return its grade.

    Points are taken as the nearest doubles, as an implementation sees them.

    >>> points, boundary = [(0, 0), (1, 0), (0, 1), (-1, -1)], [False, True, True, True]
    >>> assert_measures(points, boundary, [-1, 0, 0, 0], [4.5, 0, 0, 0])
    1e-16
    """
    return _grade("measures", Case(NodalFunction(_nodes(points, boundary), values)), got, tolerance)


def assert_envelope(
    points: Iterable[Any], boundary: Iterable[Any], values: Iterable[Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """The same as `assert_measures`, for the convex envelope at every node."""
    return _grade("envelope", Case(NodalFunction(_nodes(points, boundary), values)), got, tolerance)


def assert_solution(
    points: Iterable[Any],
    boundary: Iterable[Any],
    values: Iterable[Any],
    masses: Iterable[Any],
    got: Any,
    *,
    tolerance: Any = TOLERANCE,
    solve_tolerance: Any = SOLVE_TOLERANCE,
) -> float:
    """Raise AssertionError unless `got` is proved near enough to the solution of the problem. Return its grade."""
    problem = Problem(_nodes(points, boundary), values, masses)
    case = Case(NodalFunction(problem.nodes, problem.values), {"masses": problem.masses})
    return _grade("solve-proved", case, got, tolerance, solve_tolerance)


def conformance_test(
    impl: str | None = None,
    *,
    command: Sequence[str] | None = None,
    known_failures: Sequence[str] = (),
    tolerance: Any = TOLERANCE,
    solve_tolerance: Any = SOLVE_TOLERANCE,
    timeout: float | None = None,
) -> Callable[..., None]:
    """A pytest test with one case for each check. Assign it to a name that starts with `test_`.

    `impl` is as for `--impl`; `command` is the words of a program that speaks the line protocol.
    """
    import pytest

    if isinstance(command, str) or not isinstance(impl, str | None):
        raise InvalidInput('name the implementation as "module:object", or give command as a list of words')
    target, known = Target.choose(impl, command), KnownFailures.parse(known_failures, "known_failures")
    base = Settings(tolerance=rational(tolerance), solve_tolerance=rational(solve_tolerance), timeout=timeout)

    @pytest.mark.parametrize("check", [name for name, check in catalogue().items() if check.needs])
    def test(check: str, pytestconfig: pytest.Config) -> None:
        profile, seed, out = (pytestconfig.getoption(f"opverify_{key}", None) for key in ("profile", "seed", "out"))
        settings = replace(base, profile=profile or base.profile, seed=seed or 0, only=[check])
        with Program(target, timeout) as program:
            report = Report(target, program.declaration, settings, "")
            runner = Runner(report, program, Path(out or "opverify-out"), known)
            (result,) = runner.run(plans.suite(settings, program.declaration, with_reference=False)).results
        if result.status == SKIPPED:
            pytest.skip(result.reason)
        if report.reasons:
            failures = [f for f in summarise(report)["checks"][0].get("failures", ()) if not f["known"]]
            lines = [result.check.statement, *report.objections, *(line for f in failures for line in failure_lines(f))]
            pytest.fail(printable("\n".join(lines)), pytrace=False)
        if result.findings:
            pytest.xfail("known failures: " + ", ".join(finding.name for finding in result.findings))

    return test
