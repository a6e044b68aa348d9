"""The thing under test as a check sees it: exact numbers in and out, whether it is the reference or float code."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from opverify import reference
from opverify.numerals import UNIT_ROUNDOFF, is_double
from opverify.oracles.inputs import elementwise, regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.fitting import unmet
from opverify.oracles.inputs.recent import Recent
from opverify.oracles.inputs.tiers import ADVERSARIAL, ORDINARY, why_adversarial
from opverify.oracles.judging import replies
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import (
    LARGEST_DOUBLE,
    SOLVE_TOLERANCE,
    TOLERANCE,
    CellTruth,
    Interval,
    Truth,
)
from opverify.oracles.judging.implementation import Declaration, Implementation
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.outcomes import Adversarial, OutOfScope, Undecided, assume, require
from opverify.oracles.wire import OPS, Request
from opverify.reference import NodalFunction, Nodes, Problem, Rational, Sites, Target
from opverify.reference.hull import Simplex
from opverify.reference.linear import ONE, Vector, vector


@dataclass
class Exchange:
    """One request and its answer. `case` has the very doubles that were sent, as exact numbers."""

    case: AnyCase
    request: Request
    why_adversarial: str
    answer: Any = None

    @property
    def masses(self) -> Vector | None:
        return self.case.masses

    @property
    def tier(self) -> str:
        return ADVERSARIAL if self.why_adversarial else ORDINARY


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
        return {i: _holding_measure(truth, i, got, tolerance) for i, got in answers.items()}

    def envelope(self, u: NodalFunction) -> list[Interval]:
        if self.exact:
            return [Interval(value, value) for value in reference.Envelope(u).values]
        truth, tolerance = truth_of(u), self._tolerance_for(u)
        return [_holding_envelope(truth, i, got, tolerance) for i, got in enumerate(self.ask_envelope(u))]

    def solve(self, problem: Problem) -> NodalFunction:
        answer = self.ask("solve", posed(problem))
        return _function(answer, problem.nodes)

    def solve_pde(self, nodes: Nodes, f: str, g: str, volume: Rational = ONE) -> NodalFunction:
        """The answer for two formulas. If each node stands for the same volume, f times that is its mass."""
        points = np.array(nodes.points, float)
        at_nodes = elementwise.function(f)(points)
        values = np.where(nodes.boundary, elementwise.function(g)(points), 0)
        if not (np.isfinite(at_nodes).all() and np.isfinite(values).all()):
            raise OutOfScope("f or g is not finite at every node, so the op pde cannot be given them")
        problem = Problem(nodes, values.tolist(), (volume * Rational(t) for t in at_nodes.tolist()))
        more = {"f": at_nodes.tolist(), "formulas": {"f": f, "g": g}}
        return _function(self.ask("pde", posed(problem), **more), nodes)

    def solution_ranges(self, u: NodalFunction) -> list[Interval]:
        """Where a solver may put each node if u is the solution. Around an answer, they hold the solution."""
        truth = truth_of(u)
        return [truth.solution_range(i, self.tolerance, self.solve_tolerance) for i in range(len(u.nodes))]

    def volumes(self, sites: Sites) -> list[Interval]:
        if self.exact:
            return [Interval(volume, volume) for volume in reference.volumes(sites)]
        truth, tolerance = site_truth_of(sites), self.tolerance + UNIT_ROUNDOFF
        return [_holding_measure(truth, i, got, tolerance) for i, got in self.ask_volumes(sites).items()]

    def transport(self, sites: Sites, masses: Vector) -> Sites:
        """The sites with the weights that it finds. The masses are scaled to fill the target."""
        problem = SiteCase(sites.with_weights([0] * len(sites)), {"masses": sites.shares(masses)})
        return sites.with_weights(self.ask_numbers("transport", problem).values())

    def weight_slack(self, sites: Sites) -> Rational:
        """How far these weights may be from a solution, after the best common shift, if they pass."""
        return SiteTruth(sites).weight_slack(self.tolerance, self.solve_tolerance)

    def ask_volumes(self, sites: Sites) -> dict[int, Rational]:
        return self.ask_numbers("volumes", SiteCase(sites))

    def ask_measures(self, u: NodalFunction) -> dict[int, Rational]:
        return self.ask_numbers("measures", Case(u), u.nodes.interior)

    def ask_envelope(self, u: NodalFunction) -> Vector:
        return tuple(self.ask_numbers("envelope", Case(u)).values())

    def ask_vertices(self, u: NodalFunction, i: int) -> list[Vector]:
        rows = replies.rows(self.ask("subdifferential", Case(u), node=i), u.nodes.dim)
        return [tuple(replies.number(entry, i) for entry in row) for row in rows]

    def ask_mesh(self, u: NodalFunction) -> list[Simplex]:
        return replies.simplices(self.ask("mesh", Case(u)), u.nodes.dim, len(u.nodes))

    def ask_numbers(self, op: str, case: AnyCase, wanted: Sequence[int] | None = None) -> dict[int, Rational]:
        """The answer of any op that gives a number for each point: at the points that are wanted, or at all."""
        return replies.numbers(self.ask(op, case), case.size, wanted)

    def _tolerance_for(self, u: NodalFunction) -> Rational:
        return self.tolerance if all(map(is_double, u.values)) else self.tolerance + UNIT_ROUNDOFF

    def ask(self, op: str, case: AnyCase, /, **more: object) -> Any:
        """The answer of any op, as it came. `more` are the arguments that the case does not hold."""
        if self.implementation is None:
            raise Undecided(f"the reference has no float {op}")
        exchange = admitted(self.implementation.declaration, op, case, more)
        if exchange.why_adversarial and self.only_ordinary:
            raise Adversarial(f"it has {exchange.why_adversarial}")
        self.asked.append(exchange)
        exchange.answer = self.implementation.answer(exchange.request)
        return exchange.answer


def posed(problem: Problem) -> Case:
    """A problem as an instance."""
    return Case(NodalFunction(problem.nodes, problem.values), {"masses": problem.masses})


def admitted(declared: Declaration, op: str, case: AnyCase, more: Mapping[str, object] | None = None) -> Exchange:
    """The request, not yet sent. Raises OutOfScope if it is not within what is declared."""
    exchange = _admitted((declared.for_ops([op]), op, case))
    filled = {key: (more or {}).get(key, entry) for key, entry in exchange.request.items()}
    request = {key: entry for key, entry in filled.items() if entry is not None}
    return Exchange(exchange.case, request, exchange.why_adversarial)


@Recent
def _admitted(wanted: tuple[Declaration, str, AnyCase]) -> Exchange:
    """The same, with None for each argument that the case does not hold."""
    declared, op, case = wanted
    if op not in declared.ops or case.dim not in declared.dims:
        raise OutOfScope(f"it does not offer {op} in {case.dim}D")
    if case.size > (declared.max_nodes or math.inf):
        raise OutOfScope(f"needs {case.size} nodes, and max_nodes is {declared.max_nodes}")
    if case.size < (declared.min_nodes or 0):
        raise OutOfScope(f"has {case.size} nodes, and min_nodes is {declared.min_nodes}")
    if case.target is not None and case.target.kind not in declared.needs.targets:
        raise OutOfScope(f"it takes no {case.target.kind} target")
    points, sent = _points_as_doubles(case.points), _in_doubles(case)
    word = unmet(declared.needs, sent)
    if word:
        raise OutOfScope(f'its need "{word}" leaves out {declared.needs.left_out(word)}')
    given = sent.fields()
    request: dict[str, Any] = {"op": op, "points": points}
    for key in OPS[op].arguments:
        request[key] = None if given.get(key) is None else _as_sent(given[key])
    if "grid" in declared.needs:
        request["shape"] = [len(set(axis)) for axis in zip(*points, strict=True)]
    return Exchange(sent, request, why_adversarial(sent))


def _in_doubles(case: AnyCase) -> AnyCase:
    """The instance with its values and columns rounded. Its points and its target must be doubles already."""
    assume(case.target is None or _is_in_doubles(case.target))
    if not all(tuple(as_doubles(column)) == column for column in (case.values, *case.columns.values())):
        case = case.with_numbers(lambda column: vector(as_doubles(column)))
    return case.bare().with_columns(**case.columns) if case.parameters or case.labels else case


@Recent
def _is_in_doubles(target: Target) -> bool:
    return regions.in_doubles(target) is target


def _as_sent(entry: Target | Sequence[Any]) -> Any:
    """A target, flags or numbers, as a request's JSON has them."""
    if isinstance(entry, Target):
        return regions.described(entry)
    return list(map(float, entry)) if isinstance(entry[0], Rational) else list(entry)


@Recent
def _points_as_doubles(points: tuple[Vector, ...]) -> list[list[float]]:
    numbers = tuple(chain.from_iterable(points))
    doubles = as_doubles(numbers)
    assume(tuple(doubles) == numbers)
    return list(np.reshape(doubles, (len(points), -1)).tolist())


def as_doubles(numbers: Vector) -> list[float]:
    if numbers and not -LARGEST_DOUBLE <= min(numbers) <= max(numbers) <= LARGEST_DOUBLE:
        raise Undecided("a number in it is too large for a double")
    return list(map(float, numbers))


def _holding_measure(truth: CellTruth, i: int, got: Rational, tolerance: Rational) -> Interval:
    """An interval about the answer. If that passes, it need only reach the true value, which spares its range."""
    if truth.accepts_measure(i, got, tolerance):
        return Interval(*sorted((got, truth.measure(i))))
    return _around(got, truth.measure(i), truth.measure_range(i, tolerance))


def _holding_envelope(truth: Truth, i: int, got: Rational, tolerance: Rational) -> Interval:
    if truth.accepts_envelope(i, got, tolerance):
        return Interval(*sorted((got, truth.envelope_at(i))))
    return _around(got, truth.envelope_at(i), truth.envelope_range(i, tolerance))


def _around(got: Rational, exact: Rational, accepted: Interval) -> Interval:
    return Interval(got - (accepted.high - exact), got + (exact - accepted.low))


def _function(answer: Any, nodes: Nodes) -> NodalFunction:
    return NodalFunction(nodes, replies.numbers(answer, len(nodes)).values())
