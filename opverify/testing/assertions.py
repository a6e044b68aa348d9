"""Assertions by backward error, on an answer that is already at hand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from opverify.certify.results.settings import Settings
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE
from opverify.oracles.judging.implementation import Declaration, as_lists
from opverify.oracles.judging.subject import Subject
from opverify.oracles.wire import OPS, Request
from opverify.reference import NodalFunction, Nodes, Problem, Sites, rational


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


def assert_jacobian(
    points: Iterable[Any], boundary: Iterable[Any], values: Iterable[Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """The same as `assert_measures`, for rows [i, j, ∂m_i/∂u_j] in any order.

    >>> points, boundary = [(0, 0), (1, 0), (0, 1), (-1, -1)], [False, True, True, True]
    >>> assert_jacobian(points, boundary, [-1, 0, 0, 0], [[0, 1, 3], [0, 2, 3], [0, 3, 3]])
    1e-16
    """
    return _grade("jacobian", Case(NodalFunction(_nodes(points, boundary), values)), got, tolerance)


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


def assert_facets(
    points: Any, weights: Any, target: Mapping[str, Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """The same as `assert_volumes`, for rows [i, j, area] in any order, with j = -1 for a wall.

    >>> rows = [[0, 1, 2], [1, 0, 2], [0, -1, 7], [1, -1, 5]]
    >>> assert_facets([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}, rows)
    1e-16
    """
    return _grade("facets", SiteCase(_sites(points, weights, target)), got, tolerance)


def assert_centroids(
    points: Any, weights: Any, target: Mapping[str, Any], got: Any, *, tolerance: Any = TOLERANCE
) -> float:
    """The same as `assert_volumes`, for each cell's centroid. That of an empty cell is None, or NaN.

    >>> assert_centroids([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}, [(1.25, 1), (3.25, 1)])
    1e-16
    """
    return _grade("centroids", SiteCase(_sites(points, weights, target)), got, tolerance)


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
