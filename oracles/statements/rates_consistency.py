"""Proposition 5.4 as a rate: for u = x·Hx/2 + |n·x|^(2+α) the consistency error falls as h^α, and no faster.

The error is that of the node at 0, on the ridge. Its mass has a closed form, so everything here is rational, with
roots rounded at 2^-BITS, which is far below every error compared.
"""

import math
from functools import partial
from itertools import pairwise, product

from gmpy2 import iroot

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.backward_error import Interval
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require, show
from opverify.reference import NodalFunction, Nodes, Rational
from opverify.reference.linear import ZERO, Vector, dot, vector

BITS = 256
QUARTERS = {"1/4": 1, "1/2": 2, "3/4": 3, "1": 4}  # α
# From one level to the next h^α falls eightfold.
LEVELS = (1, 2, 3)
FALL = 8
# The error is C h^α (1 + O(h^α)). This bounds the last factor's change, and tells α from α ± 1/10 or better.
SLACK = Rational(5, 4)
NORMALS = {2: vector(["3/5", "4/5"]), 3: vector(["2/7", "3/7", "6/7"])}
# Each H is the identity but for its first two rows and columns (a, b; b, c). The second needs the neighbour (2, -1).
HESSIANS = {"round": (1, 0, 1), "sheared": (2, 3, 6)}
# The hat function of the paper's mesh is the box spline with these directions.
DIRECTIONS = {2: ((1, 0), (0, 1), (1, 1)), 3: ((1, 0, 0), (0, 0, 1), (-1, 1, 0), (0, -1, 1))}


def _power(s: Rational, quarters: int) -> Rational:
    """|s|^(quarters/4)."""
    return Rational(iroot(math.floor(abs(s) ** quarters * 2 ** (4 * BITS)), 4)[0], 2**BITS)


def mean_curvature(quarters: int, steps: list[Rational]) -> Rational:
    """The mean of w'' for w(s) = |s|^(2+α), against a box spline whose directions have these components along n.

    It is the central difference, along each direction in turn, of an antiderivative of that order.
    """
    extra = len(steps) - 2
    total = ZERO
    for signs in product((1, -1), repeat=len(steps)):
        s = sum((sign * step for sign, step in zip(signs, steps, strict=True)), ZERO) / 2
        total += math.prod(signs) * s**extra * _power(s, 8 + quarters)
    factors = [Rational(8 + quarters, 4) + k for k in range(1, extra + 1)]
    return total / math.prod([*steps, *factors], start=Rational(1))


def _patch(alpha: str, hessian: str, dim: int, level: int) -> tuple[NodalFunction, Rational]:
    """N_h u on a few nodes, of which 0 is the middle one; and the mass ∫ f φ there."""
    quarters, (a, b, c), n = QUARTERS[alpha], HESSIANS[hessian], NORMALS[dim]
    h = Rational(1, 2 ** (12 * level // quarters))
    nodes = Nodes(tuple(h * k for k in steps) for steps in product(range(-2, 3), *[range(-1, 2)] * (dim - 1)))

    def u(point: Vector) -> Rational:
        x, y, *z = point
        quadratic = (a * x * x + 2 * b * x * y + c * y * y + dot(tuple(z), tuple(z))) / 2
        return quadratic + _power(dot(n, point), 8 + quarters)

    # det(H + t n nᵀ) = det H + t n·adj(H) n.
    determinant = a * c - b * b
    stiffness = c * n[0] ** 2 - 2 * b * n[0] * n[1] + a * n[1] ** 2 + determinant * dot(n[2:], n[2:])
    curvature = mean_curvature(quarters, [h * dot(n, vector(direction)) for direction in DIRECTIONS[dim]])
    return NodalFunction.sample(nodes, u), h**dim * (determinant + stiffness * curvature)


def _ridge(alpha: str, hessian: str, source: Source, dim: int, size: int) -> Case:
    return Case(_patch(alpha, hessian, dim, LEVELS[-1])[0], labels={"alpha": alpha, "hessian": hessian})


def _family(alpha: str, hessian: str) -> Family:
    # For the round H in 3D, C is so small that the term in h^(2α) outweighs it at these h.
    sizes = {2: (15,)} if hessian == "round" else {2: (15,), 3: (45,)}
    return Family(f"{hessian}-ridge-{alpha.replace('/', '_')}", partial(_ridge, alpha, hessian), sizes, once=True)


def _error(alpha: str, hessian: str, dim: int, level: int, subject: Subject) -> Interval:
    """|m_0(N_h u) − f_0| / ∫φ_0."""
    u, mass = _patch(alpha, hessian, dim, level)
    measure, volume = subject.measures(u)[len(u.nodes) // 2], u.nodes[-1][-1] ** dim
    low, high = (measure.low - mass) / volume, (measure.high - mass) / volume
    return Interval(max(low, -high, ZERO), max(high, -low))


@theorem(
    "rate-consistency",
    "Proposition 5.4",
    "For u in C^{2,α} the consistency error |m_i(N_h u) − f_i| / ∫φ_i falls as h^α, and on a ridge no faster.",
    inputs=[_family(alpha, hessian) for hessian, alpha in product(HESSIANS, QUARTERS)],
    on=["exact", "measures"],
    about="consistency",
    shrinks=False,
)
def falls_as_h_to_the_alpha(case: Case, subject: Subject) -> None:
    alpha, hessian = case.labels.get("alpha", ""), case.labels.get("hessian", "")
    assume(alpha in QUARTERS and hessian in HESSIANS)
    errors = [_error(alpha, hessian, case.nodes.dim, level, subject) for level in LEVELS]
    for coarse, fine in pairwise(errors):
        expected = Interval(coarse.low / FALL / SLACK, coarse.high / FALL * SLACK)
        require(
            fine.high > 0 and fine.meets(expected),
            f"the consistency error is {show(coarse.high)}, and does not fall {FALL}-fold with h^({alpha})",
            node=len(case.nodes) // 2,
            expected=expected,
            got=fine,
        )
