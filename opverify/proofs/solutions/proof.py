"""How far somebody's answer is from the true discrete solution, bounded from both sides."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opverify.errors import InvalidInput
from opverify.files import NodeTable
from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import exact
from opverify.proofs.solutions.decimals import error_claim
from opverify.proofs.solutions.enclosure import AnyProblem, Enclosure, active_nodes, bracket, exact_problem
from opverify.reference import NodalFunction, Rational

# The enclosure is this many times narrower than the error, which keeps the two bounds within 2% of each other.
NARROWER = 64


@dataclass(frozen=True, eq=False)
class Proof:
    """`error_at_least` <= max |values - the solution| <= `error_bound`.

    The error at `worst_node` alone is at least `error_at_least`. Both bounds are exact rationals. A proof about
    the weights of sites is of the subclass `WeightProof`.

    >>> import opverify
    >>> proof = opverify.prove(opverify.build(f=1, g=0, h=1), np.zeros(9))
    >>> round(float(proof.error_at_least), 1), proof.worst_node
    (0.7, 4)
    """

    values: NodalFunction
    enclosure: Enclosure
    error_at_least: Rational
    error_bound: Rational
    worst_node: int

    def __repr__(self) -> str:
        where = f"; worst at node {self.worst_node}" if self.error_bound else ""
        return f"<Proof: {self.claim()}{where}>"

    @property
    def distance_bound(self) -> Rational:
        """The same as `error_bound`, under the name that has this meaning on every solution and proof."""
        return self.error_bound

    def claim(self) -> str:
        """What is proved, in one line."""
        return error_claim(self.error_at_least, self.error_bound)


def prove(
    problem: AnyProblem, values: NodalFunction | Iterable[Any] | None = None, *, progress: Progress = silent
) -> Proof:
    """Bound the distance of any values from the true discrete solution, from both sides and to within 2%.

    Args:
        problem: A `reference.Problem`, a `NodeTable`, or what `opverify.build` returns.
        values: A number for each node, a nodal function or a solution. They need not be close, or convex.
            The default is a `NodeTable`'s own.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        The two bounds, and the enclosure that they follow from.

    Raises:
        InvalidInput: If the problem is not valid, or a value is missing or not finite.
        NotConverged: If Newton's method stalls, as it may on masses far below the rest.

    >>> from opverify.reference import Nodes, Problem
    >>> problem = Problem(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0] * 4, [1, 0, 0, 0])
    >>> proof = prove(problem, [-0.47, 0, 0, 0])
    >>> f"{float(proof.error_at_least):.1e} {float(proof.error_bound):.1e}", proof.worst_node
    ('1.4e-03 1.4e-03', 0)
    """
    if values is None and isinstance(problem, NodeTable):
        values = problem.function()
    problem = exact_problem(problem, progress, quick=True)
    if values is None:
        raise InvalidInput("a problem holds no answer; write prove(problem, values), with a value for each node")
    # A nodal function, a solution and a pandas Series hold their column under this name.
    column: Any = values if callable(getattr(values, "values", None)) else getattr(values, "values", values)
    answer = NodalFunction(problem.nodes, column)
    guess = exact(answer.values)
    active = guess[active_nodes(problem)]
    return compare(answer, bracket(problem, guess, lambda u: np.abs(u - active).max() / NARROWER, progress))


def compare(answer: NodalFunction, enclosure: Enclosure) -> Proof:
    """What an enclosure proves of an answer."""
    values = exact(answer.values)
    over, under = values - exact(enclosure.upper.values), exact(enclosure.lower.values) - values
    outside = np.maximum(over, under)
    worst = int(outside.argmax())
    return Proof(answer, enclosure, max(outside[worst], Rational(0)), -np.minimum(over, under).min(), worst)
