"""How far an iterate u can be from the solution u*, as a part of its range. Newton's method stops on this alone.

Below: stretching u down from its top by 1 + t multiplies each measure by (1 + t)^d. Once none is short of its mass,
the comparison principle puts the stretched function below u*.

Above: the roots of the measures are concave, so L (u* − u) ≤ the excess of u over the masses. By the maximum
principle for L, any barrier b ≥ 0 whose L b is at least that excess has u* ≤ u + b.

To each is added what the boundary values of u are still off by. Both allow for the rounding of measures and weights.
"""

import numpy as np

from opverify.fast.numerics.jit import Floats, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.solver.steps import SLACK_IN_STEP, Linearisation

# The relative error of a term in a measure or a weight. It has up to three heights and an inverse volume, each right
# to 150 roundings (see `planes`); the rest is for the few operations here. Each term of a sum adds one more.
TERM_ERROR = 1024 * UNIT_ROUNDOFF
# What underflow may take from or add to a sum of such terms.
UNDERFLOW = 2.0**-1000
# The part of the range that a node's place on the envelope may be off by: its weights are right to 43 bits.
ROUNDING = 2.0**-41


def distance(linear: Linearisation, enough: float = np.inf) -> float:
    """The bound, which is infinite while a node with mass has no cell. So is one that is plainly above `enough`."""
    terms, m, d, goal = linear.terms, linear.m, linear.d, linear.data.goal
    error = TERM_ERROR + 4 * linear.most_links * UNIT_ROUNDOFF
    below = _below(linear, error)
    if below == np.inf or below > enough:
        return np.inf
    ratios = np.divide(terms.f, m, where=m > 0, out=np.ones(len(m)))
    excess = d * m * (1 - (np.sqrt(ratios) if d == 2 else np.cbrt(ratios))) + error * d * m + UNDERFLOW
    above = _above(linear, excess, error)
    if below <= goal < above and _above(linear, terms.excess - terms.total_padding, error) <= goal:
        # Only the thinnest cells exceed the goal, and more steps will not help. Solve for a barrier that covers them.
        covered = goal / 4 * (d * m + terms.paraboloid_response)
        rhs = 2 * np.maximum(excess - covered, 0)
        barrier = np.maximum(linear.solve(rhs, lambda: (rhs + covered) / 4, SLACK_IN_STEP), 0)
        taken, sizes = linear.apply(barrier)
        above = min(above, barrier.max() / linear.range + _above(linear, excess - taken + error * sizes, error))
    return float(np.maximum(below, above) * (1 + error))


@kernel
def _shortfall(masses: Floats, f: Floats, m: Floats, gaps: Floats, error: float) -> tuple[float, float]:
    """The greatest ratio of a mass to the least that its measure can be, and the lowest gap to a bound."""
    greatest, lowest = 1.0, 0.0
    for i in range(len(m)):
        lowest = min(lowest, gaps[i])
        if masses[i] > 0:
            least = m[i] * (1 - error) - UNDERFLOW
            ratio = f[i] / least if least > 0 else np.inf
            greatest = max(greatest, ratio if ratio < np.inf else np.inf)
    return greatest, lowest


def _below(linear: Linearisation, error: float) -> float:
    """How far the solution can lie below the iterate."""
    ratio, gap = _shortfall(linear.data.masses, linear.terms.f, linear.m, linear.terms.gap_to_bound, error)
    return float(ratio ** (1 / linear.d) - 1 - gap / linear.range)


def _above(linear: Linearisation, excess: Floats, error: float) -> float:
    """How far the solution can lie above the iterate.

    The barrier is a multiple of top − u, whose L is d m, plus the same multiple of the paraboloid of
    `Terms.paraboloid_response`. Each of the two is at most the range.
    """
    terms = linear.terms
    multiples = excess / (linear.d * linear.m + terms.paraboloid_response)
    multiple = multiples.max(where=terms.free, initial=0) * (1 + 2 * error)
    held = (linear.data.upper_bounds < np.inf) & ~terms.free
    return float(2 * multiple + terms.gap_to_bound.max(where=held, initial=0) / linear.range)
