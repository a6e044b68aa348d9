"""Problems with a known rational solution: choose the values, and take their exact measures as masses."""

from opverify.oracles.judging.backward_error import UNDERFLOW, Truth
from opverify.oracles.outcomes import Undecided
from opverify.reference import NodalFunction, Problem
from opverify.reference.linear import ZERO


def convexified(truth: Truth) -> NodalFunction:
    """The function with its interior nodes lowered onto its envelope. No measure changes."""
    return truth.lowered.u


def manufactured(truth: Truth) -> Problem:
    """The problem whose solution is the convexified function."""
    nodes = truth.u.nodes
    masses = [ZERO if flag else truth.measure(i) for i, flag in enumerate(nodes.boundary)]
    if any(0 < mass < UNDERFLOW for mass in masses):
        raise Undecided("a mass is too small for a double")
    return Problem(nodes, truth.u.values, masses)
