"""What a diagnosis works from, and what it is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from opverify.errors import NotConverged
from opverify.oracles.judging.implementation import SOLVING_OPS
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.outcomes import Violation
from opverify.proofs import exact_geometry, prove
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
    """A nodal function, its true measures, and those that the code takes it to have."""

    u: NodalFunction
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
        entries = answer if isinstance(answer, list) and len(answer) == len(self.asked.u.nodes) else ()
        return {i: Rational(entry) for i, entry in enumerate(entries) if is_number(entry)}

    @cached_property
    def exact(self) -> Numbers:
        """The true answer, wherever one number is asked for. A solution is far nearer to the truth than the code is."""
        u, masses = self.asked.u, self.asked.masses
        if len(u.nodes) > MOST_NODES or not self.has_truth or self.op in ("subdifferential", "mesh"):
            return {}
        if masses is None:
            return exact_geometry(u).measures if self.op == "measures" else dict(enumerate(exact_geometry(u).envelope))
        problem, guess = Problem(u.nodes, u.values, masses), [self.got.get(i, u[i]) for i in range(len(u.nodes))]
        try:
            for _ in range(3):
                guess = list(prove(problem, guess).enclosure.midpoint.values)
        except NotConverged:
            return {}
        return dict(enumerate(guess))

    @cached_property
    def errors(self) -> Numbers:
        """The answer less the truth, if both are whole."""
        return {i: self.got[i] - x for i, x in self.exact.items()} if self.exact.keys() <= self.got.keys() else {}

    @cached_property
    def cells(self) -> Cells | None:
        """A solver, by giving back values, claims that their measures are the masses."""
        u, masses = self.asked.u, self.asked.masses
        if self.errors and self.op == "measures":
            return Cells(u, self.exact, {i: self.got[i] for i in self.exact})
        if not (self.errors and self.op in SOLVING_OPS and masses and self.keeps_boundary):
            return None
        answer = NodalFunction(u.nodes, self.got.values())
        return Cells(answer, exact_geometry(answer).measures, {i: masses[i] for i in u.nodes.interior})

    @property
    def keeps_boundary(self) -> bool:
        u, largest = self.asked.u, max(map(abs, self.errors.values()))
        return all(abs(self.errors[i]) <= UNEXPLAINED * largest for i, flag in enumerate(u.nodes.boundary) if flag)

    @property
    def is_round(self) -> bool:
        """Is some measure a simple multiple of the true one? On a lattice, many different faults give that."""
        pairs = ((self.cells.claimed[i], x) for i, x in self.cells.exact.items()) if self.cells else ()
        ratios = [Fraction(f"{float(a / b):.15g}") for a, b in pairs if b and 1 < abs(a / b - 1) * 10**9 < 10**18]
        return any(abs(ratio - ratio.limit_denominator(SIMPLE)) < 1e-12 * abs(ratio) for ratio in ratios)

    @property
    def variety(self) -> int:
        """How many different numbers the true answer has inside. A pattern in fewer may be chance."""
        inside = [self.exact[i] for i in self.asked.u.nodes.interior if i in self.exact]
        least = UNEXPLAINED * max(map(abs, inside), default=0)
        return len({f"{float(x):.4g}" for x in inside if abs(x) > least})


@dataclass(frozen=True)
class Explanation:
    """`tell` gives a sentence if this is what the evidence shows.

    Among few or round numbers that may be chance. Then a fault that shows `everywhere` must show in a richer answer
    too, and one that shows `sometimes` must not be belied by it.
    """

    label: str
    tell: Callable[[Evidence], str | None]
    shows: Literal["plainly", "everywhere", "sometimes"] = "plainly"


def is_number(entry: Any) -> bool:
    return isinstance(entry, int | float) and not isinstance(entry, bool) and math.isfinite(entry)


def reproduces(model: Sequence[Rational], got: Sequence[Rational], exact: Sequence[Rational]) -> bool:
    """Is the answer wrong, and does the model give all but a trace of what is wrong with it?"""
    error, rest = (max((abs(a - b) for a, b in zip(got, other, strict=True)), default=0) for other in (exact, model))
    return bool(error > ROUNDING * max(map(abs, exact), default=0) and rest <= UNEXPLAINED * error)
