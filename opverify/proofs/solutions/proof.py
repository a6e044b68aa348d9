"""How far somebody's answer is from the true discrete solution, bounded from both sides."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import exact
from opverify.proofs.solutions.decimals import error_claim
from opverify.proofs.solutions.enclosure import Enclosure, active_nodes, bracket
from opverify.reference import NodalFunction, Problem, Rational

# The enclosure is this many times narrower than the error, which keeps the two bounds within 2% of each other.
NARROWER = 64


@dataclass(frozen=True, eq=False)
class Proof:
    """`error_at_least` <= max |values - the solution| <= `error_bound`.

    The error at `worst_node` alone is at least `error_at_least`. Both bounds are exact rationals.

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
        return f"<Proof: {error_claim(self.error_at_least, self.error_bound)}{where}>"


def prove(problem: Problem, values: NodalFunction | Iterable[Any], *, progress: Progress = silent) -> Proof:
    """Bound the error of any values, one for each node, to within 2%. They need not be close, or convex.

    >>> from opverify.reference import Nodes
    >>> problem = Problem(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0] * 4, [1, 0, 0, 0])
    >>> proof = prove(problem, [-0.47, 0, 0, 0])
    >>> f"{float(proof.error_at_least):.1e} {float(proof.error_bound):.1e}", proof.worst_node
    ('1.4e-03 1.4e-03', 0)
    """
    answer = NodalFunction(problem.nodes, values.values if isinstance(values, NodalFunction) else values)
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
