"""The printed statements that docs/errata.md refutes, each in its plain wording."""

from math import factorial

from opverify import reference as ref
from opverify.reference.linear import det, square, sub
from opverify.testing import assume, require, statement


@statement("Corollary 4.4: if w <= v on the boundary and |dw| >= |dv| inside, then w <= v.")
def maximum_principle_as_printed(v, w):
    nodes = v.nodes
    assume(all(w[i] <= v[i] for i, flag in enumerate(nodes.boundary) if flag))
    assume(all(ref.measure(w, i) >= ref.measure(v, i) for i in nodes.interior))
    for i in nodes.interior:
        require(w[i] <= v[i], node=i)


@statement("Proposition 4.3: if v >= w on the boundary, then sup (v - w)^- is bounded by the differences of measures.")
def continuous_dependence_as_printed(v, w):
    """Whatever its constant, the bound is 0 if no measure of v exceeds that of w."""
    nodes = v.nodes
    assume(all(v[i] >= w[i] for i, flag in enumerate(nodes.boundary) if flag))
    if all(ref.measure(v, i) <= ref.measure(w, i) for i in nodes.interior):
        require(min((v - w).values) >= 0)


@statement("Lemma 2.5: if every jump is positive, a small change of the values leaves the induced mesh as it is.")
def geometric_stability_as_printed(u):
    envelope = ref.Envelope(u)
    assume(all(jump.scaled > 0 for jump in ref.jumps(u, envelope.mesh).values()))
    for i in u.nodes.interior:
        lowered = u.with_value(i, u[i] - ref.Rational(1, 10**400))
        require(sorted(ref.Envelope(lowered).mesh) == sorted(envelope.mesh), node=i)


@statement("Lemma 5.5: the measures of |x|^2/2 are at most C(d) times the integrals of the hats; here C = 1000.")
def boundary_consistency_as_printed(u):
    nodes = u.nodes
    q = ref.NodalFunction(nodes, [square(x) / 2 for x in nodes.points])
    mesh = ref.Envelope(q).mesh
    for i in nodes.interior:
        star = [abs(det([sub(nodes[j], nodes[s[0]]) for j in s[1:]])) for s in mesh if i in s]
        ratio = ref.measure(q, i) * factorial(nodes.dim + 1) / sum(star)
        require(ratio <= 1000, node=i)


@statement(
    "Lemma 5.3, read for solutions: a convex quadratic on a grid has the measures det H times a cell.", needs=["grid"]
)
def quadratics_solve_on_a_box(u):
    """The quadratic's Hessian is A^T A, with the first values of u as the entries of A."""
    nodes, dim = u.nodes, u.nodes.dim
    rows = [u.values[k * dim : (k + 1) * dim] for k in range(dim)]
    assume(det(rows))
    q = ref.NodalFunction(
        nodes, [square([sum(a * t for a, t in zip(row, x, strict=True)) for row in rows]) / 2 for x in nodes.points]
    )
    step = nodes[1][-1] - nodes[0][-1]
    for i in nodes.interior:
        require(ref.measure(q, i) == det(rows) ** 2 * step**dim, node=i)
