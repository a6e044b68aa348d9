"""What a diagnosis works from, and what it is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from opverify.errors import NotConverged
from opverify.oracles.inputs.case import AnyCase, Case
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.outcomes import Violation
from opverify.proofs import exact_geometry, exact_volumes, prove, prove_weights
from opverify.reference import NodalFunction, Problem, Rational

# An explanation gives the code's answer if it leaves no more than this part of the error unexplained.
UNEXPLAINED = Rational(1, 10**4)
# Differences below this part of the largest number are rounding, and need no explanation.
ROUNDING = Rational(1, 10**13)
# Beyond this, exact work on a failure waits until it has been shrunk.
MOST_NODES = 400
SIMPLE = 1000  # the largest denominator of a round number

Numbers = dict[int, Rational]


@dataclass(frozen=True)
class Cells:
    """A nodal function or weighted sites, their true measures, and those that the code takes them to have."""

    case: AnyCase
    exact: Numbers
    claimed: Numbers


@dataclass
class Evidence:
    """One request with its answer, and what was said against it. Not every request `has_truth` that is exact."""

    asked: Exchange
    violation: Violation | None = None
    log: str = ""
    has_truth: bool = True

    @property
    def op(self) -> str:
        return str(self.asked.request["op"])

    @cached_property
    def got(self) -> Numbers:
        """The finite numbers of the answer, if it is a list with an entry for each node."""
        answer = self.asked.answer
        entries = answer if isinstance(answer, list) and len(answer) == self.asked.case.size else ()
        found = {i: Rational(entry) for i, entry in enumerate(entries) if is_number(entry)}
        return _centred(found) if self.op == "transport" else found

    @cached_property
    def exact(self) -> Numbers:
        """The true answer, wherever one number is asked for. A solution is far nearer to the truth than the code is."""
        case, masses = self.asked.case, self.asked.masses
        if case.size > MOST_NODES or not self.has_truth or self.op in ("subdifferential", "mesh"):
            return {}
        if masses is None:
            return (
                dict(enumerate(exact_geometry(case.u).envelope))
                if self.op == "envelope" and isinstance(case, Case)
                else _measures(case)
            )
        guess = tuple(self.got.get(i, value) for i, value in enumerate(case.values))
        try:
            for _ in range(3):
                if isinstance(case, Case):
                    guess = prove(Problem(case.nodes, case.values, masses), guess).enclosure.midpoint.values
                else:
                    guess = prove_weights(case.sites.with_weights(guess), masses).weights
        except NotConverged:
            return {}
        return dict(enumerate(guess)) if isinstance(case, Case) else _centred(dict(enumerate(guess)))

    @cached_property
    def errors(self) -> Numbers:
        """The answer less the truth, if both are whole."""
        return {i: self.got[i] - x for i, x in self.exact.items()} if self.exact.keys() <= self.got.keys() else {}

    @cached_property
    def cells(self) -> Cells | None:
        """A solver, by giving back values, claims that their measures are the masses."""
        case, masses = self.asked.case, self.asked.masses
        if self.errors and self.op in ("measures", "volumes"):
            return Cells(case, self.exact, {i: self.got[i] for i in self.exact})
        if not (self.errors and masses and self.keeps_boundary):
            return None
        answer = (
            Case(NodalFunction(case.nodes, self.got.values()))
            if isinstance(case, Case)
            else case.weighted(self.got.values())
        )
        return Cells(answer, _measures(answer), {i: masses[i] for i in case.interior})

    @property
    def keeps_boundary(self) -> bool:
        case, largest = self.asked.case, max(map(abs, self.errors.values()))
        return all(abs(self.errors[i]) <= UNEXPLAINED * largest for i, flag in enumerate(case.boundary) if flag)

    @property
    def is_round(self) -> bool:
        """Is some measure a simple multiple of the true one? On a lattice, many different faults give that."""
        pairs = ((self.cells.claimed[i], x) for i, x in self.cells.exact.items()) if self.cells else ()
        ratios = [Fraction(f"{float(a / b):.15g}") for a, b in pairs if b and 1 < abs(a / b - 1) * 10**9 < 10**18]
        return any(abs(ratio - ratio.limit_denominator(SIMPLE)) < 1e-12 * abs(ratio) for ratio in ratios)

    @property
    def variety(self) -> int:
        """How many different numbers the true answer has inside, but no more than masses. Few may fit by chance."""
        inside = [self.exact[i] for i in self.asked.case.interior if i in self.exact]
        least = UNEXPLAINED * max(map(abs, inside), default=0)
        count = len({f"{float(x):.4g}" for x in inside if abs(x) > least})
        return min(count, sum(map(bool, self.asked.masses))) if self.asked.masses else count


@dataclass(frozen=True)
class Explanation:
    """`tell` gives a sentence if this is what the evidence shows.

    Among few or round numbers that may be chance. Then a fault that shows `everywhere` must show in a richer answer
    too, and one that shows `sometimes` must not be belied by it.
    """

    label: str
    tell: Callable[[Evidence], str | None]
    shows: Literal["plainly", "everywhere", "sometimes"] = "plainly"


def _measures(case: AnyCase) -> Numbers:
    return exact_geometry(case.u).measures if isinstance(case, Case) else dict(enumerate(exact_volumes(case.sites)))


def _centred(weights: Numbers) -> Numbers:
    """Weights are known only up to a constant."""
    mean = sum(weights.values(), Rational(0)) / max(1, len(weights))
    return {i: w - mean for i, w in weights.items()}


def is_number(entry: Any) -> bool:
    return isinstance(entry, int | float) and not isinstance(entry, bool) and math.isfinite(entry)


def reproduces(model: Sequence[Rational], got: Sequence[Rational], exact: Sequence[Rational]) -> bool:
    """Is the answer wrong, and does the model give all but a trace of what is wrong with it?"""
    error, rest = (max((abs(a - b) for a, b in zip(got, other, strict=True)), default=0) for other in (exact, model))
    return bool(error > ROUNDING * max(map(abs, exact), default=0) and rest <= UNEXPLAINED * error)
