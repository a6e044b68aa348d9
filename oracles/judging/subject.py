"""The thing under test as a check sees it: exact numbers in and out, whether it is the reference or float code."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from opverify import reference
from opverify.numerals import UNIT_ROUNDOFF, is_double
from opverify.oracles.inputs import elementwise, regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.fitting import unmet
from opverify.oracles.inputs.tiers import oddity
from opverify.oracles.judging.at_scale import KEPT, truth_of
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE, Interval, Truth
from opverify.oracles.judging.implementation import Declaration, Implementation, Request
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.outcomes import Adversarial, OutOfScope, Undecided, Violation, assume, require
from opverify.reference import NodalFunction, Nodes, Problem, Rational, Sites
from opverify.reference.hull import Simplex
from opverify.reference.linear import ONE, Vector, vector

LARGEST_DOUBLE = Rational(sys.float_info.max)


@dataclass
class Exchange:
    """One request: the very doubles that were sent, as exact numbers and as a line's object. Then its answer."""

    case: AnyCase
    request: Request
    oddity: str
    answer: Any = None

    @property
    def masses(self) -> Vector | None:
        return self.case.columns.get("masses")


@dataclass(frozen=True)
class Subject:
    """With no implementation, this is the reference.

    `measures` and `envelope` give intervals around the answers, which hold the true values exactly if the answers
    are within tolerance. So a statement fails only if it is false throughout them, and honest code is never accused.
    The `ask_` methods and `solve` give the bare answers. Points must be doubles; other numbers are rounded.

    Every request passes through here, so none is sent that is outside what the implementation declares, or
    adversarial if `only_ordinary`. `asked` keeps those that were.
    """

    implementation: Implementation | None = None
    tolerance: Rational = TOLERANCE
    solve_tolerance: Rational = SOLVE_TOLERANCE
    only_ordinary: bool = False
    asked: list[Exchange] = field(default_factory=list)

    @property
    def exact(self) -> bool:
        return self.implementation is None

    def measures(self, u: NodalFunction) -> dict[int, Interval]:
        if self.exact:
            return {i: Interval(m, m) for i, m in reference.measures(u).items()}
        truth, tolerance = truth_of(u), self._tolerance_for(u)
        answers = self.ask_measures(u)
        for i, got in answers.items():
            is_fit = got >= 0 or truth.accepts_measure(i, got, tolerance)
            require(is_fit, "the measure is negative", node=i, expected=truth.measure(i), got=got)
        return {i: _measured(truth, i, got, tolerance) for i, got in answers.items()}

    def envelope(self, u: NodalFunction) -> list[Interval]:
        if self.exact:
            return [Interval(value, value) for value in reference.Envelope(u).values]
        truth, tolerance = truth_of(u), self._tolerance_for(u)
        return [_enveloped(truth, i, got, tolerance) for i, got in enumerate(self.ask_envelope(u))]

    def solve(self, problem: Problem) -> NodalFunction:
        answer = self._ask("solve", posed(problem), masses=as_doubles(problem.masses))
        return _function(answer, problem.nodes)

    def solve_pde(self, nodes: Nodes, f: str, g: str, volume: Rational = ONE) -> NodalFunction:
        """The answer for two formulas. If each node stands for the same volume, f times that is its mass."""
        points = np.array(nodes.points, float)
        at_nodes, values = elementwise.function(f)(points), np.where(nodes.boundary, elementwise.function(g)(points), 0)
        if not (np.isfinite(at_nodes).all() and np.isfinite(values).all()):
            raise OutOfScope("f or g is not finite at every node, so the op pde cannot be given them")
        problem = Problem(nodes, values.tolist(), (volume * Rational(t) for t in at_nodes.tolist()))
        more = {"f": at_nodes.tolist(), "formulas": {"f": f, "g": g}}
        return _function(self._ask("pde", posed(problem), **more), nodes)

    def solution_ranges(self, u: NodalFunction) -> list[Interval]:
        """Where a solver may put each node if u is the solution. Around an answer, they hold the solution."""
        truth = truth_of(u)
        return [truth.solution_range(i, self.tolerance, self.solve_tolerance) for i in range(len(u.nodes))]

    def volumes(self, sites: Sites) -> list[Interval]:
        if self.exact:
            return [Interval(volume, volume) for volume in reference.volumes(sites)]
        truth, tolerance = site_truth_of(sites), self.tolerance + UNIT_ROUNDOFF
        return [_measured(truth, i, got, tolerance) for i, got in self.ask_volumes(sites).items()]

    def transport(self, sites: Sites, masses: Vector) -> Sites:
        """The sites with the weights that it finds. The masses are scaled to fill the target."""
        shares = sites.shares(masses)
        answer = self._ask(
            "transport", SiteCase(sites.with_weights([0] * len(sites)), {"masses": shares}), masses=as_doubles(shares)
        )
        return sites.with_weights(_numbers(answer, len(sites), range(len(sites))).values())

    def weight_slack(self, sites: Sites) -> Rational:
        """How far these weights may be from a solution, after the best common shift, if they pass."""
        return SiteTruth(sites).weight_slack(self.tolerance, self.solve_tolerance)

    def ask_volumes(self, sites: Sites) -> dict[int, Rational]:
        return _numbers(self._ask("volumes", SiteCase(sites)), len(sites), range(len(sites)))

    def ask_measures(self, u: NodalFunction) -> dict[int, Rational]:
        return _numbers(self._ask("measures", Case(u)), len(u.nodes), u.nodes.interior)

    def ask_envelope(self, u: NodalFunction) -> Vector:
        return tuple(_numbers(self._ask("envelope", Case(u)), len(u.nodes), range(len(u.nodes))).values())

    def ask_vertices(self, u: NodalFunction, i: int) -> list[Vector]:
        rows = _rows(self._ask("subdifferential", Case(u), node=i), u.nodes.dim)
        return [tuple(_number(entry, i) for entry in row) for row in rows]

    def ask_mesh(self, u: NodalFunction) -> list[Simplex]:
        rows = _rows(self._ask("mesh", Case(u)), u.nodes.dim + 1)
        for row in rows if not _are_indices(rows, len(u.nodes)) else ():
            if any(isinstance(j, bool) or j not in range(len(u.nodes)) for j in row):
                raise Violation(f"the simplex {row!r:.80} is not a list of node indices", kind="garbage")
        return [tuple(map(int, row)) for row in rows]

    def _tolerance_for(self, u: NodalFunction) -> Rational:
        return self.tolerance if all(map(is_double, u.values)) else self.tolerance + UNIT_ROUNDOFF

    def _ask(self, op: str, case: AnyCase, /, **more: object) -> Any:
        if self.implementation is None:
            raise Undecided(f"the reference has no float {op}")
        exchange = admitted(self.implementation.declaration, op, case, more)
        if exchange.oddity and self.only_ordinary:
            raise Adversarial(f"it has {exchange.oddity}")
        self.asked.append(exchange)
        exchange.answer = self.implementation.answer(exchange.request)
        return exchange.answer


def posed(problem: Problem) -> Case:
    return Case(NodalFunction(problem.nodes, problem.values), {"masses": problem.masses})


def admitted(declared: Declaration, op: str, case: AnyCase, more: Mapping[str, object] | None = None) -> Exchange:
    """The request, not yet sent. Raises OutOfScope if it is not within what is declared."""
    declared = declared.for_ops([op])
    if op not in declared.ops or case.dim not in declared.dims:
        raise OutOfScope(f"it does not offer {op} in {case.dim}D")
    if case.size > (declared.max_nodes or math.inf):
        raise OutOfScope(f"needs {case.size} nodes, and max_nodes is {declared.max_nodes}")
    if case.size < (declared.min_nodes or 0):
        raise OutOfScope(f"has {case.size} nodes, and min_nodes is {declared.min_nodes}")
    points, values = _points_as_doubles(case.points), as_doubles(case.values)
    columns = {name: tuple(map(Rational, as_doubles(column))) for name, column in case.columns.items()}
    sent: AnyCase
    given: dict[str, Any]
    if isinstance(case, Case):
        sent, given = (
            Case(NodalFunction(case.nodes, map(Rational, values)), columns),
            {"boundary": list(case.boundary), "values": values},
        )
    else:
        if (target := case.sites.target).kind not in declared.needs.targets:
            raise OutOfScope(f"it takes no {target.kind} target")
        assume(regions.in_doubles(target) is target)
        sent = SiteCase(case.sites.with_weights(values), columns)
        given = ({} if columns else {"weights": values}) | {"target": regions.described(target)}
    if word := unmet(declared.needs, sent):
        raise OutOfScope(f'its need "{word}" leaves out {declared.needs.left_out(word)}')
    shape = {"shape": [len(set(axis)) for axis in zip(*points, strict=True)]} if "grid" in declared.needs else {}
    return Exchange(sent, {"op": op, "points": points, **given, **(more or {}), **shape}, oddity(sent))


def case_of(request: Request) -> AnyCase:
    """What a request says, as exact numbers."""
    loads = request.get("masses", request.get("f"))
    columns = {} if loads is None else {"masses": vector(loads)}
    if "target" in request:
        return SiteCase(Sites(request["points"], request.get("weights"), request["target"]), columns)
    return Case(NodalFunction(Nodes(request["points"], request["boundary"]), request["values"]), columns)


@lru_cache(KEPT)
def _points_as_doubles(points: tuple[Vector, ...]) -> list[list[float]]:
    numbers = tuple(chain.from_iterable(points))
    doubles = as_doubles(numbers)
    assume(tuple(map(Rational, doubles)) == numbers)
    return list(np.reshape(doubles, (len(points), -1)).tolist())


def as_doubles(numbers: Vector) -> list[float]:
    if numbers and max(max(numbers), -min(numbers)) > LARGEST_DOUBLE:
        raise Undecided("a number in it is too large for a double")
    return list(map(float, numbers))


def _measured(truth: Truth | SiteTruth, i: int, got: Rational, tolerance: Rational) -> Interval:
    """An answer that passes need only reach the true value, which spares computing its range."""
    if truth.accepts_measure(i, got, tolerance):
        return Interval(*sorted((got, truth.measure(i))))
    return _around(got, truth.measure(i), truth.measure_range(i, tolerance))


def _enveloped(truth: Truth, i: int, got: Rational, tolerance: Rational) -> Interval:
    if truth.accepts_envelope(i, got, tolerance):
        return Interval(*sorted((got, truth.envelope_at(i))))
    return _around(got, truth.envelope_at(i), truth.envelope_range(i, tolerance))


def _around(got: Rational, exact: Rational, accepted: Interval) -> Interval:
    return Interval(got - (accepted.high - exact), got + (exact - accepted.low))


def _number(entry: Any, node: int) -> Rational:
    if not (math.isfinite(entry) if isinstance(entry, float) else type(entry) is int):
        raise Violation("the answer is not a finite number", kind="garbage", node=node, got=f"{entry!r:.80}")
    return Rational(entry)


def _numbers(answer: Any, count: int, wanted: Sequence[int]) -> dict[int, Rational]:
    if not isinstance(answer, list):
        raise Violation("the answer is not a list of numbers", kind="garbage", got=f"{answer!r:.80}")
    if len(answer) != count:
        raise Violation("the answer has the wrong length", kind="garbage", expected=count, got=len(answer))
    chosen = [answer[i] for i in wanted]
    if set(map(type, chosen)) == {float} and math.isfinite(sum(chosen)):
        return dict(zip(wanted, map(Rational, chosen), strict=True))
    return {i: _number(answer[i], i) for i in wanted}


def _function(answer: Any, nodes: Nodes) -> NodalFunction:
    return NodalFunction(nodes, _numbers(answer, len(nodes), range(len(nodes))).values())


def _are_indices(rows: list[list[Any]], count: int) -> bool:
    entries = list(chain.from_iterable(rows))
    return set(map(type, entries)) == {int} and 0 <= min(entries) <= max(entries) < count


def _rows(answer: Any, width: int) -> list[list[Any]]:
    if not isinstance(answer, list) or any(not isinstance(row, list) or len(row) != width for row in answer):
        raise Violation(f"the answer is not a list of rows of {width}", kind="garbage", got=f"{answer!r:.80}")
    return answer
