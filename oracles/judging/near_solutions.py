"""Solutions that are far nearer to the truth than a double can be, for pictures and diagnoses. They decide nothing."""

from gmpy2 import mpfr, root

from opverify.proofs import enclose
from opverify.proofs.solutions.weights import enclose_weights
from opverify.reference import NodalFunction, Problem, Rational, Sites
from opverify.reference.linear import ONE, ZERO, Vector

# The width of the proved bounds, as a part of an estimate of the solution's range.
WIDTH = Rational(1, 10**18)


def nearly_solved(problem: Problem) -> NodalFunction:
    """The middle of a narrow enclosure. Raises NotConverged if none is found."""
    nodes = problem.nodes
    extent = min(max(axis) - min(axis) for axis in zip(*nodes.points, strict=True))
    depth = extent * Rational(root(mpfr(sum(problem.masses, ZERO)), nodes.dim))
    return enclose(problem, WIDTH * (depth or ONE)).midpoint


def nearly_transported(sites: Sites, masses: Vector) -> Sites:
    """The same for weights. The least of them is 0."""
    squared_side = Rational(root(mpfr(sites.target.volume**2), sites.dim))
    weights = enclose_weights(sites, masses, WIDTH * squared_side).weights
    least = min(weights)
    return sites.with_weights(weight - least for weight in weights)
