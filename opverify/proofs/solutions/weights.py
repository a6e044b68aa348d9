"""How far somebody's transport weights are from the true ones, bounded from both sides."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import Exact, exact
from opverify.proofs.solutions.decimals import error_claim
from opverify.proofs.solutions.enclosure import checked_width
from opverify.proofs.solutions.proof import NARROWER
from opverify.proofs.solutions.transport import Bracket, bracket_weights
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, Vector, vector


@dataclass(frozen=True, eq=False)
class WeightProof:
    """`error_at_least` <= half of max(w - w*) - min(w - w*) <= `error_bound`, for the weights w of `sites`.

    That is the largest error of a weight, after the best common shift. One solution w* lies between `lower` and
    `upper`, and `weights` is halfway. `masses` are as they were given.
    """

    sites: Sites
    masses: Vector
    weights: Vector
    lower: Vector
    upper: Vector
    error_at_least: Rational
    error_bound: Rational
    _bracket: Bracket = field(repr=False)

    def __repr__(self) -> str:
        return f"<WeightProof: {error_claim(self.error_at_least, self.error_bound, of_weights=True)}>"


def prove_weights(sites: Sites, masses: Iterable[Any], *, progress: Progress = silent) -> WeightProof:
    """Bound the error of the sites' weights to within 2%. They need not be close, and may leave cells empty.

    The masses are scaled to add up to the target's volume.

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
    lower, upper = bracket.lower.weights, bracket.upper.weights
    least, most = exact(sites.weights) - upper, exact(sites.weights) - lower
    bounds = max(least.max() - most.min(), ZERO) / 2, (most.max() - least.min()) / 2
    return WeightProof(
        sites, vector(masses), vector(_midpoint(bracket)), vector(lower), vector(upper), *bounds, bracket
    )
