"""The studies behind Theorems 6.1 to 6.3: a solver on a named problem, level by level.

The theorems hide a constant, so a few coarse levels cannot refute them. A solver is accused only if it is proved to be
far from the discrete solution, and its error or that distance falls too slowly. Errors and orders are in floats.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families.large import ROUND_RUNGS
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, OutOfScope, Undecided, Violation, assume
from opverify.problems.posing.equations import DiscreteProblem
from opverify.problems.posing.posed import Posed, Specification
from opverify.problems.studies.accuracy import errors_against, fitted_order
from opverify.proofs import Proof, exact_geometry, prove
from opverify.reference import NodalFunction, Nodes, Problem, Rational

FEWEST_LEVELS = 3
# The solver's own error explains a slow rate only if it is at least this share of the error at the nodes.
BLAME = 0.1
# On such coarse levels, masses that are off by h^p give a distance whose order is up to this share below p.
UNSETTLED = 0.05


@dataclass(frozen=True)
class Level:
    h: Rational
    built: DiscreteProblem
    problem: Problem
    """The very doubles that a solver is sent."""


@dataclass(frozen=True)
class Result:
    level: Level
    answer: NodalFunction
    envelope_error: float
    nodal_error: float
    misfit: Rational
    """The largest relative difference between a measure and its mass, or 1 if a boundary value is wrong."""

    @cached_property
    def proof(self) -> Proof:
        """Of its distance from the discrete solution."""
        return prove(self.level.problem, self.answer)


@cache
def _posed(name: str, dim: int) -> Posed:
    """With nodal masses, the discrete solution of a resonant problem has the rate α and no more."""
    return Posed(
        Specification(problem=name, dim=dim, quadrature="nodal" if name.startswith("resonant") else "accurate")
    )


@cache
def level_of(name: str, dim: int, steps: int) -> Level:
    posed = _posed(name, dim)
    h = Rational(float(posed.domain.bounds().max())) / steps
    built = posed.on(posed.mesh(h))
    points, boundary, values, masses = (array.tolist() for array in built.arrays)
    return Level(h, built, Problem(Nodes(points, boundary), values, masses))


def _steps(dim: int, size: int) -> list[int]:
    return [steps for steps, nodes in ROUND_RUNGS[dim].items() if nodes <= size]


def study(name: str, effort: int, source: Source, dim: int, size: int) -> Case:
    """The case is the finest level that fits; the coarser ones follow from its label."""
    steps, fewest = _steps(dim, size), FEWEST_LEVELS + effort
    if len(steps) < fewest:
        needed = list(ROUND_RUNGS[dim].values())[fewest - 1]
        raise OutOfScope(f"too few levels to decide a rate: {fewest} levels in {dim}D need {needed} nodes")
    finest = level_of(name, dim, steps[-1])
    u = NodalFunction(finest.problem.nodes, np.asarray(finest.built.sample()).tolist())
    return Case(u, columns={"masses": finest.problem.masses}, labels={"problem": name})


def _solved(level: Level, subject: Subject) -> Result:
    answer, u = subject.solve(level.problem), level.built.equation.u
    assert u is not None
    geometry, problem = exact_geometry(answer), level.problem
    with np.errstate(all="ignore"):
        errors = errors_against(u, level.built.mesh, np.array(answer.values, float), geometry.mesh)
    misfit = max(abs(measure / problem.masses[i] - 1) for i, measure in geometry.measures.items())
    moved = any(answer[i] != g for i, g in enumerate(problem.values) if problem.nodes.boundary[i])
    return Result(level, answer, errors.envelope, errors.nodal, Rational(1) if moved else misfit)


def _order(results: Sequence[Result], errors: Sequence[float]) -> float:
    finite = np.nan_to_num(errors, nan=np.inf).clip(1e-300, 1e300)
    return fitted_order([float(result.level.h) for result in results], finite.tolist())


def _is_to_blame(result: Result, subject: Subject) -> bool:
    """Is the answer proved to be beyond tolerance from the discrete solution, by a distance that matters?"""
    # Stretching an answer by its misfit encloses the solution, so most answers need no proof.
    spread = max(result.answer.values) - min(result.answer.values)
    if result.misfit < BLAME and 2 * result.misfit * spread < BLAME * result.nodal_error:
        return False
    proof = result.proof
    if proof.error_at_least < BLAME * result.nodal_error:
        return False
    allowed = subject.solution_ranges(proof.enclosure.midpoint)[proof.worst_node]
    return bool(2 * proof.error_at_least > allowed.high - allowed.low)


def _slowest_distance(results: Sequence[Result]) -> tuple[list[float], float]:
    """The distances from the discrete solution, and their order.

    The discrete solution meets the theorem, so an answer does exactly if its distance has the rate too. On coarse
    levels that shows long before the error does. A stall shows first over the last halving of h.
    """
    distances = [float(result.proof.error_bound) for result in results]
    last = max(k for k, result in enumerate(results) if result.level.h >= 2 * results[-1].level.h)
    return distances, min(_order(results[k:], distances[k:]) for k in (0, last))


def _listed(results: Sequence[Result], errors: Sequence[float]) -> str:
    return ", ".join(f"{error:.2e} at h = {result.level.h}" for result, error in zip(results, errors, strict=True))


def converges(case: Case, subject: Subject) -> Grade:
    name, dim = case.labels.get("problem", ""), case.nodes.dim
    guarantee = _posed(name, dim).guarantee
    assume(guarantee)
    assert guarantee is not None
    results = [_solved(level_of(name, dim, steps), subject) for steps in _steps(dim, len(case.nodes))]
    if len(results) < FEWEST_LEVELS:
        raise Undecided(f"too few levels to decide a rate: {len(results)}, where it takes {FEWEST_LEVELS}")
    errors, rate = [result.envelope_error for result in results], float(guarantee.rate)
    order, story = _order(results, errors), f"on {name} in {dim}D the error is {_listed(results, errors)}"
    if _is_to_blame(results[-1], subject):
        distances, own_order = _slowest_distance(results)
        if order < rate or own_order < rate * (1 - UNSETTLED):
            raise Violation(
                f"{story}; the answers are about {_listed(results, distances)} from the discrete solution",
                node=results[-1].proof.worst_node,
                expected=f"order {guarantee.rate} or more",
                got=f"order {min(order, own_order):.2f}",
            )
    if order < rate:
        raise Undecided(f"the levels are too few to decide a rate: {story}, which the solver is not shown to cause")
    return Grade(None, 0.0, {"rate": order, "guaranteed_rate": rate})
