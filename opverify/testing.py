"""For your own test suite: one test for each check, Hypothesis strategies, and assertions by backward error."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from opverify.certify.reports.screen import failure_lines
from opverify.certify.reports.summary import printable, summarise
from opverify.certify.results import SKIPPED
from opverify.certify.running.known import KnownFailures
from opverify.certify.session import DEFAULT_FOLDER, Session
from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import families, regions, strategies
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.families import sites as site_families
from opverify.oracles.inputs.fitting import fitted, unmet
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE
from opverify.oracles.judging.implementation import OPS, SITE_OPS, Declaration, Request, as_lists
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import Subject, posed
from opverify.reference import NodalFunction, Nodes, Problem, Sites, rational

__all__ = [
    "FAMILIES",
    "SITE_FAMILIES",
    "Sample",
    "SiteSample",
    "assert_envelope",
    "assert_measures",
    "assert_solution",
    "assert_transport",
    "assert_volumes",
    "conformance_test",
    "nodal_functions",
    "problems",
    "transport_problems",
    "weighted_sites",
]

FAMILIES = (*families.FAMILIES, "mixed")
"""The names of the families of inputs."""
SITE_FAMILIES = (*site_families.SITE_FAMILIES, "mixed")
"""The same for sites in a target."""

Floats = NDArray[np.float64]
Greeting = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Sample:
    """Valid input for an implementation. It unpacks into the arguments of an op: `measures(*sample)`."""

    points: Floats
    boundary: NDArray[np.bool_]
    values: Floats
    masses: Floats | None = None

    def __iter__(self) -> Any:
        return iter([self.points, self.boundary, self.values] + ([] if self.masses is None else [self.masses]))


@dataclass(frozen=True, eq=False)
class SiteSample:
    """The same for `volumes` and `transport`. `numbers` are the weights, or the masses."""

    points: Floats
    numbers: Floats
    target: dict[str, Any]

    def __iter__(self) -> Any:
        return iter([self.points, self.numbers, self.target])


def _cases(op: str, family: str | None, dim: int | None, max_nodes: int, greeting: Greeting) -> st.SearchStrategy[Any]:
    """The cases of an op's comparison, but for the large ones."""
    needs, names = Needs.parse(greeting or {"targets": TARGETS}), SITE_FAMILIES if op in SITE_OPS else FAMILIES
    if family is not None and family not in names:
        raise InvalidInput(f"there is no family {family!r}; choose one of {', '.join(names)}")
    if dim not in (None, 2, 3):
        raise InvalidInput(f"dim is {dim!r}; it must be 2, 3 or None for both")
    listed = catalogue()["measures" if op == "solve" else op].families
    made = filter(None, (fitted(f, needs, alterable=True, solving=op == "solve") for f in listed if not f.least))
    if not (
        chosen := [
            (f, d) for f in made for d in f.sizes if f.sizes[d] and dim in (None, d) and family in (None, f.name)
        ]
    ):
        raise InvalidInput(f"no family has such inputs for the needs {', '.join(needs.words)}")
    if not (fitting := [(f, d) for f, d in chosen if min(f.sizes[d]) <= max_nodes]):
        raise InvalidInput(f"max_nodes is {max_nodes}; it must be at least {min(min(f.sizes[d]) for f, d in chosen)}")
    return st.one_of([strategies.cases(f, d, max_nodes) for f, d in fitting]).filter(
        partial(_is_taken, needs, op == "solve")
    )


def _is_taken(needs: Needs, solving: bool, case: Any) -> bool:
    return not (needs.words and unmet(needs, posed(manufactured(truth_of(case.u))) if solving else case))


def _sample(nodes: Nodes, *columns: Sequence[Any]) -> Sample:
    return Sample(np.array(nodes.points, float), np.array(nodes.boundary), *(np.array(c, float) for c in columns))


def nodal_functions(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[Sample]:
    """Points, boundary flags and values, from one family or from all. They meet the `needs` and `box` of a greeting."""
    return _cases("measures", family, dim, max_nodes, greeting).map(lambda case: _sample(case.nodes, case.u.values))


def problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[Sample]:
    """Input for `solve`: the masses are the measures of a nodal function of the family."""
    made = _cases("solve", family, dim, max_nodes, greeting).map(lambda case: manufactured(truth_of(case.u)))
    return made.map(lambda problem: _sample(problem.nodes, problem.values, problem.masses))


def _site_sample(case: SiteCase) -> SiteSample:
    numbers = case.sites.shares(case.columns["masses"]) if case.columns else case.values
    return SiteSample(np.array(case.points, float), np.array(numbers, float), regions.described(case.sites.target))


def weighted_sites(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[SiteSample]:
    """Input for `volumes`, in every kind of target unless a greeting says which, and within its `needs`."""
    return _cases("volumes", family, dim, max_nodes, greeting).map(_site_sample)


def transport_problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 16, greeting: Greeting = None
) -> st.SearchStrategy[SiteSample]:
    """Input for `transport`: positive masses that add up to the target's volume."""
    return _cases("transport", family, dim, max_nodes, greeting).map(_site_sample)


@dataclass(frozen=True)
class _Given:
    """An implementation whose answer is already known."""

    got: Any
    declaration = Declaration("", "", tuple(OPS), (2, 3), needs=Needs(targets=TARGETS))

    def answer(self, request: Request) -> Any:
        return as_lists(self.got)


def _grade(check: str, case: AnyCase, got: Any, tolerance: Any, solve_tolerance: Any = SOLVE_TOLERANCE) -> float:
    settings = Settings(tolerance=rational(tolerance), solve_tolerance=rational(solve_tolerance))
    grade = catalogue()[check].judge(case, Subject(_Given(got), settings.tolerance, settings.solve_tolerance))
    assert grade is not None
    assert grade.tolerance is not None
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


def _sites(points: Any, weights: Any, target: Mapping[str, Any]) -> Sites:
    return Sites(np.array(points, float).tolist(), weights, regions.in_doubles(Sites(points, None, target).target))


def assert_volumes(
    points: Any, weights: Any, target: Mapping[str, Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """The same as `assert_measures`, for the cells of weighted sites in a target.

    >>> assert_volumes([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}, [5, 3])
    1e-16
    """
    return _grade("volumes", SiteCase(_sites(points, weights, target)), got, tolerance)


def assert_transport(
    points: Any,
    masses: Any,
    target: Mapping[str, Any],
    got: Any,
    *,
    tolerance: Any = TOLERANCE,
    solve_tolerance: Any = SOLVE_TOLERANCE,
) -> float:
    """The same as `assert_solution`, for the weights that give these masses, up to one constant."""
    sites = _sites(points, None, target)
    return _grade("transport", SiteCase(sites, {"masses": sites.shares(masses)}), got, tolerance, solve_tolerance)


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
