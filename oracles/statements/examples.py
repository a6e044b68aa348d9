"""The paper's three examples, and Lemma 3.1. Each case is made whole by its family, and is not shrunk."""

from dataclasses import replace
from itertools import pairwise, product
from math import sqrt

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require, show
from opverify.proofs import exact_geometry
from opverify.reference import NodalFunction, Nodes, Rational, facet_neighbours, subdifferential
from opverify.reference.hull import Hull
from opverify.reference.linear import ONE, ZERO, Vector, add, dot, scale, vector

PI_BELOW, PI_ABOVE = Rational(333, 106), Rational(355, 113)
BALL_OVER_PI = {2: ONE, 3: Rational(4, 3)}


def anisotropic(source: Source, dim: int, size: int) -> Case:
    """(x + my)² + ε|x|² on three rows of integer points, for ε = 0 or small."""
    m, epsilon = (size // 3 - 1) // 2, source.choice([ZERO, Rational(1, 2 ** source.integer(3, 12))])
    assume(m >= 1 and epsilon * (m - 1) < 1)  # beyond this, the star is another
    nodes = Nodes(product(range(-m, m + 1), (-1, 0, 1)))
    u = NodalFunction.sample(nodes, lambda x: (x[0] + m * x[1]) ** 2 + epsilon * dot(x, x))
    return Case(u, parameters={"m": vector([m]), "epsilon": (epsilon,)})


@theorem(
    "anisotropic-star",
    "Example 2.1",
    "The cell of (x·e)² at 0, for e = (1, m), is the segment [−e, e]. Adding ε|x|² gives the star in the paper's "
    "figure, and the measure 4ε(ε + 1 + m²).",
    inputs=[Family("anisotropic", anisotropic, {2: (9, 15, 15, 21, 21, 33)})],
    on=["exact", "measures"],
    about="the worked examples",
    shrinks=False,
)
def star_is_long(case: Case, subject: Subject) -> None:
    (m,), (epsilon,) = case.parameters["m"], case.parameters["epsilon"]
    origin = case.nodes.points.index((ZERO, ZERO))
    expected, got = 4 * epsilon * (epsilon + 1 + m**2), subject.measures(case.u)[origin]
    require(expected in got, "the measure is not 4ε(ε + 1 + m²)", node=origin, expected=expected, got=got)
    if subject.exact and epsilon:
        star = {case.nodes[j] for j in facet_neighbours(case.u, origin)}
        drawn = {vector((sign * a, sign * b)) for sign in (1, -1) for a, b in ((1, 0), (-m, 1), (1 - m, 1))}
        require(star == drawn, "the star is not the one in the figure", node=origin)
    elif subject.exact:
        ends = set(subdifferential(case.u, origin).vertices)
        require(ends == {(ONE, m), (-ONE, -m)}, "the cell is not the segment [−e, e]", node=origin)


def cone(source: Source, dim: int, size: int) -> Case:
    """|x| − 1 at 0, at the integer points of a sphere, and halfway to one of those. All norms are rational."""
    radius = {2: 25 if size >= 22 else 5, 3: 3 if size >= 32 else 1}[dim]
    rim = [vector(k) for k in product(range(-radius, radius + 1), repeat=dim) if shapes.inner(k, k) == radius**2]
    nodes = Nodes([(0,) * dim, scale(ONE / 2, source.choice(rim)), *rim])
    return Case(NodalFunction(nodes, [-1, Rational(radius, 2) - 1, *[radius - 1] * len(rim)]))


@theorem(
    "cone",
    "Example 3.1",
    "The measure of |x| − 1 sits at 0 alone. It is that of the unit ball, π or 4π/3, but for the gaps between rays.",
    inputs=[Family("cone", cone, {2: (14, 22), 3: (8, 32)})],
    on=["exact", "measures"],
    about="the worked examples",
    shrinks=False,
)
def cone_is_a_point_mass(case: Case, subject: Subject) -> None:
    nodes, measures = case.nodes, subject.measures(case.u)
    directions = [scale(1 / (value + 1), x) for x, value in case.u.items() if any(x)]
    # The cell is the polar of the directions' hull: it holds the unit ball, and lies in that of radius 1/inradius.
    reach_squared = max(dot(f.normal, f.normal) / f.offset**2 for f in Hull(directions).facets)
    ball = BALL_OVER_PI[nodes.dim]
    for i, m in measures.items():
        if any(nodes[i]):
            require(ZERO in m, "the cone has measure away from its tip", node=i, expected=0, got=m)
        else:
            small_enough = max(m.low, ZERO) ** 2 <= (ball * PI_ABOVE) ** 2 * reach_squared**nodes.dim
            require(m.high >= ball * PI_BELOW and small_enough, "the tip's measure is not the ball's", node=i, got=m)


PATCH_SPACING = Rational(1, 2**10)
# Outside the unit ball the third derivatives of |x| are below 2, and the patch reaches less than 2h from its centre.
# A fifth h covers the rounding of the values.
HESSIAN_DRIFT = 5 * PATCH_SPACING


def beside_the_jump(source: Source, dim: int, size: int) -> Case:
    """Example 3.2 on a small box of a fine lattice, whose centre is at a rational distance r from 0."""
    direction = vector({2: (3, 4), 3: (2, 3, 6)}[dim])
    length = {2: 5, 3: 7}[dim]
    step = Rational(round(64 * source.uniform(*source.choice([(0.4, 0.9), (1.1, 1.9), (1.1, 1.3)])) / length), 64)
    offsets = (scale(PATCH_SPACING, vector(k)) for k in product((-1, 0, 1), repeat=dim))
    nodes = Nodes(add(scale(step, direction), offset) for offset in offsets)
    u = NodalFunction.sample(nodes, lambda x: (float(dot(x, x)) + max(sqrt(dot(x, x)) - 1, 0) ** 2) / 2)
    return Case(u, parameters={"r": (step * length,)})


def density(r: Rational, d: int) -> Rational:
    """det D²u in Example 3.2: the printed 4 − 2/r outside the unit disk, and its counterpart in 3D."""
    return ONE if r < 1 else 2 * (2 - 1 / r) ** (d - 1)


@theorem(
    "hessian-jump",
    "Example 3.2",
    "The measure of |x|²/2 + (|x| − 1)₊²/2 has the density 1 inside the unit ball and 2(2 − 1/r)^(d−1) outside.",
    inputs=[Family("beside-the-jump", beside_the_jump, {2: (9, 9, 9, 9), 3: (27, 27)})],
    on=["exact", "measures"],
    about="the worked examples",
    shrinks=False,
)
def density_is_as_printed(case: Case, subject: Subject) -> None:
    d, ((i, m),) = case.nodes.dim, subject.measures(case.u).items()
    # No eigenvalue of the Hessian is above 2, so by Proposition 5.4 the determinant moves by no more than this.
    f, allowed = density(case.parameters["r"][0], d), (2 + HESSIAN_DRIFT) ** d - 2**d
    low, high = m.low / PATCH_SPACING**d, m.high / PATCH_SPACING**d
    require(low - allowed <= f <= high + allowed, "the density is wrong", node=i, expected=f, got=(low + high) / 2)


SIDES = {2: (5, 9, 17), 3: (5, 9)}
QUARTIC_DIRECTIONS = {2: ((1, 1), (1, -1), (1, 0)), 3: ((1, 1, 0), (1, -1, 1), (0, 1, 1))}
# The integrals over [-1, 1] of (1 − t²), and of t² times it.
BUMP_MASS, BUMP_MOMENT = Rational(4, 3), Rational(4, 15)


def _quartic(n: Vector, side: int) -> NodalFunction:
    """|x|²/2 + (n·x)⁴/16 on a lattice in [-1, 1]^d. Its Hessian's determinant is 1 + 3|n|²(n·x)²/4."""
    nodes = Nodes(product([Rational(2 * k, side - 1) - 1 for k in range(side)], repeat=len(n)))
    return NodalFunction.sample(nodes, lambda x: dot(x, x) / 2 + dot(n, x) ** 4 / 16)


def quartic(source: Source, dim: int, size: int) -> Case:
    n = vector(source.choice(QUARTIC_DIRECTIONS[dim]))
    assume(size >= SIDES[dim][-1] ** dim)
    return replace(Case(_quartic(n, SIDES[dim][-1])), parameters={"n": n})


def _tested(u: NodalFunction, subject: Subject) -> Rational:
    """Σ φ(x_i) m_i, for φ = Π (1 − x_k²)."""
    total = ZERO
    for i, m in (exact_geometry(u).measures if subject.exact else subject.ask_measures(u)).items():
        for t in u.nodes[i]:
            m *= 1 - t * t
        total += m
    return total


# At tolerance T a measure may be off by T times the data's size over h², relatively; here that factor is below this.
AMPLIFICATION = 2**14


@theorem(
    "weak-convergence",
    "Lemma 3.1",
    "For a continuous φ that vanishes on the boundary, Σ φ(x_i) |∂u(x_i)| tends to ∫ φ det D²u as h falls.",
    inputs=[Family("quartic", quartic, {2: (17**2,), 3: (9**3,)}, once=True)],
    on=["exact", "measures"],
    about="weak convergence",
    shrinks=False,
)
def sums_converge(case: Case, subject: Subject) -> None:
    n, d = case.parameters["n"], case.nodes.dim
    limit = BUMP_MASS**d + 3 * dot(n, n) ** 2 * BUMP_MOMENT * BUMP_MASS ** (d - 1) / 4
    errors = [abs(_tested(_quartic(n, side), subject) / limit - 1) for side in SIDES[d]]
    allowed = 0 if subject.exact else AMPLIFICATION * subject.tolerance
    # The errors fall as h². Asking for half at each level leaves room for the coarsest.
    falls = all(fine <= coarse / 2 + allowed for coarse, fine in pairwise(errors))
    require(falls, "the relative errors do not halve with h", got=", ".join(show(e) for e in errors))
