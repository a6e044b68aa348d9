"""Lemma 6.1, with a constant κ that closes the gap in its proof: hats beside the boundary can exceed a lattice cell."""

from itertools import product

from gmpy2 import iroot

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import half_square, hat_integral
from opverify.proofs import enclose
from opverify.reference import Envelope, NodalFunction, Nodes, Problem, Rational, measures
from opverify.reference.linear import dot

RADIUS = {2: 5, 3: 3}
ROOT_BITS = 20
BARRIER = "barrier", "Lemma 6.1"


def ball(source: Source, dim: int, size: int) -> Case:
    """The integer points of a sphere, some of them if all are too many, and points of a coarser lattice inside."""
    r, spacing = RADIUS[dim], 3 if size < 24 and dim == 2 else 2
    grid = list(product(range(-r, r + 1), repeat=dim))
    inside = [k for k in grid if shapes.inner(k, k) <= (r - 1) ** 2 and not any(t % spacing for t in k)]
    rim = source.bulk(size).shuffled([k for k in grid if shapes.inner(k, k) == r**2])[: max(size - len(inside), 0)]
    nodes = Nodes([*inside, *rim], [False] * len(inside) + [True] * len(rim))
    return Case(half_square(nodes), parameters={"E": (Rational(source.integer(1, 16), 4),)})


BALL = Family("ball", ball, {2: (14, 17, 25), 3: (33,)})


def barrier(case: Case) -> tuple[NodalFunction, Problem]:
    """b = (κE)^(1/d) (|x|² − r²)/2, with the root rounded up, and the problem with masses E∫φ_j and data 0.

    The ball is the least about 0 that holds the nodes. Since r² − |x|² <= 2r(r − |x|), |b| is at most
    (κE)^(1/d)·r times the distance from its surface.
    """
    nodes, (load,), q = case.nodes, case.parameters["E"], half_square(case.nodes)
    mesh, voronoi = Envelope(q).mesh, measures(q)
    masses = [load * hat_integral(nodes, mesh, i) for i in range(len(nodes))]
    assume(nodes.interior and load > 0)
    needed = max(masses[i] / voronoi[i] for i in nodes.interior)
    a = Rational(iroot(int(needed * 2 ** (ROOT_BITS * nodes.dim)), nodes.dim)[0] + 1, 2**ROOT_BITS)
    top = max(q.values)
    return NodalFunction.sample(nodes, lambda x: a * (dot(x, x) / 2 - top)), Problem(nodes, [0] * len(nodes), masses)


@theorem(
    *BARRIER,
    "With κ = max ∫φ_j / Vor_j, the function b = (κE)^(1/d) (|x|² − r²)/2 has measures at least E∫φ_j, and so lies "
    "below the solution for f = E and g = 0.",
    inputs=[BALL],
    on=["exact", "measures"],
    about="the barrier",
)
def barrier_is_a_subsolution(case: Case, subject: Subject) -> None:
    b, problem = barrier(case)
    for i, m in subject.measures(b).items():
        require(m.high >= problem.masses[i], "the measure is below E∫φ", node=i, expected=problem.masses[i], got=m)
    if subject.exact:
        gaps = (enclose(problem, Rational(1, 2**ROOT_BITS)).upper - b).values
        require(min(gaps) >= 0, "the solution is below the barrier", node=gaps.index(min(gaps)))


@theorem(
    *BARRIER,
    "On a ball, the solution for f = E and g = 0 is no deeper than (κE)^(1/d)·r times the distance from the surface.",
    inputs=[BALL],
    on=["solve"],
    about="the barrier",
)
def solution_is_above_barrier(case: Case, subject: Subject) -> None:
    b, problem = barrier(case)
    for i, u in enumerate(subject.solution_ranges(subject.solve(problem))):
        require(u.high >= b[i], "the solution is below the barrier", node=i, expected=b[i], got=u)
