"""How far somebody's transport weights are from the true ones, bounded from both sides."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import Exact, exact
from opverify.proofs.solutions.decimals import error_claim, width_claim
from opverify.proofs.solutions.enclosure import checked_width
from opverify.proofs.solutions.proof import NARROWER, Proof
from opverify.proofs.solutions.transport import Bracket, bracket_weights
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, Vector, sub, vector


@dataclass(frozen=True)
class WeightEnclosure:
    """One solution lies between `lower` and `upper` at every site."""

    lower: Vector
    upper: Vector

    @property
    def width(self) -> Rational:
        """The largest gap between the bounds."""
        return max(sub(self.upper, self.lower))

    def claim(self) -> str:
        """What is proved, in a few words."""
        return width_claim(self.width)


@dataclass(frozen=True, eq=False, init=False)
class WeightProof(Proof):
    """`error_at_least` <= half of max(w - w*) - min(w - w*) <= `error_bound`, for the weights w of `sites`.

    That is the largest error of a weight after the best common shift, which `distance_bound` names on a solution too.
    The `error_bound` of a solution is for the whole range, and so is twice as large.

    One solution w* lies between `lower` and `upper`, and `weights` is halfway. `masses` are as they were given.
    As for any `Proof`, `values` is the answer w, `enclosure` holds the bounds, and `worst_node` is a site: the one
    whose weight is proved to be highest above w*.

    >>> proof = prove_weights(Sites([(1, 1), (3, 1)], [3, 0], {"box": [(0, 0), (4, 2)]}), [5, 3])
    >>> print(isinstance(proof, Proof), proof.distance_bound, proof.worst_node)
    True 1/2 0
    """

    values: Any = field(init=False)
    enclosure: Any = field(init=False)
    worst_node: int = field(init=False)
    sites: Sites
    masses: Vector
    weights: Vector
    lower: Vector
    upper: Vector
    _bracket: Bracket

    def __init__(
        self,
        sites: Sites,
        masses: Vector,
        weights: Vector,
        lower: Vector,
        upper: Vector,
        error_at_least: Rational,
        error_bound: Rational,
        _bracket: Bracket,
    ) -> None:
        excess = sub(sites.weights, upper)
        vars(self).update(sites=sites, masses=masses, weights=weights, lower=lower, upper=upper, _bracket=_bracket)
        vars(self).update(error_at_least=error_at_least, error_bound=error_bound, worst_node=excess.index(max(excess)))
        vars(self).update(values=sites.weights, enclosure=WeightEnclosure(lower, upper))

    def __repr__(self) -> str:
        return f"<WeightProof: {self.claim()}>"

    def claim(self) -> str:
        """What is proved, in one line."""
        return error_claim(self.error_at_least, self.error_bound, of_weights=True)


def prove_weights(sites: Sites, masses: Iterable[Any], *, progress: Progress = silent) -> WeightProof:
    """Bound the error of the sites' weights, from both sides and to within 2%.

    Args:
        sites: The sites with their target and their weights, which need not be close and may leave cells empty.
        masses: A mass above 0 for each site. They are scaled to add up to the target's volume.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        The two bounds, and the bounds on the true weights that they follow from.

    Raises:
        InvalidNodes: If a mass is missing or not above 0.
        NotConverged: If Newton's method stalls, as it may on masses far below the rest.

    >>> proof = prove_weights(Sites([(1, 1), (3, 1)], [1, 0], {"box": [(0, 0), (4, 2)]}), [5, 3])
    >>> print(proof.error_at_least, proof.error_bound, proof.weights[0] - proof.weights[1])
    1/2 1/2 2
    """
    masses, answer = list(masses), exact(sites.weights)
    bracket = bracket_weights(sites, exact(sites.shares(masses)), lambda w: np.ptp(w - answer) / 4 / NARROWER, progress)
    return _compared(sites, masses, bracket)


def enclose_weights(sites: Sites, masses: Iterable[Any], width: Any, *, progress: Progress = silent) -> WeightProof:
    """Bounds on the true weights that are at most `width` apart, as a proof about their midpoint."""
    masses, allowed = list(masses), checked_width(width)
    bracket = bracket_weights(sites, exact(sites.shares(masses)), lambda _: allowed, progress)
    return _compared(sites.with_weights(_midpoint(bracket)), masses, bracket)


def _midpoint(bracket: Bracket) -> Exact:
    return np.asarray((bracket.lower.weights + bracket.upper.weights) / 2)


def _compared(sites: Sites, masses: Iterable[Any], bracket: Bracket) -> WeightProof:
    """What bounds on the true weights prove of the sites' own."""
    lower, upper = bracket.lower.weights, bracket.upper.weights
    least, most = exact(sites.weights) - upper, exact(sites.weights) - lower
    bounds = max(least.max() - most.min(), ZERO) / 2, (most.max() - least.min()) / 2
    return WeightProof(
        sites, vector(masses), vector(_midpoint(bracket)), vector(lower), vector(upper), *bounds, bracket
    )
