"""Section 5, but for Lemma 5.3. A bound on the Hessian enters as what it implies for the nodal values."""

from dataclasses import replace
from itertools import combinations

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import gridded, half_square, induced_mesh
from opverify.oracles.statements.quadratics import facet_vectors
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, measure, supports, touching_nodes
from opverify.reference.hull import Simplex
from opverify.reference.linear import ONE, ZERO, Vector, add, cross, det, dot, scale, square, sub, vector

AXES = "xyz"


def curved(source: Source, dim: int, size: int) -> Case:
    """|x|²/2 + a (n·x)²/2 + b (n·x)⁴/4, with the gradient in the columns u_x, u_y and u_z."""
    nodes = gridded(source, dim, size).nodes
    n = vector(source.integer(-2, 2) / 2 for _ in range(dim))
    a, b = source.choice([ZERO, ONE / 8, ONE]), source.choice([ZERO, ONE / 16])
    u = NodalFunction.sample(nodes, lambda x: dot(x, x) / 2 + a * dot(n, x) ** 2 / 2 + b * dot(n, x) ** 4 / 4)
    gradients = [add(x, scale(a * dot(n, x) + b * dot(n, x) ** 3, n)) for x in nodes.points]
    return Case(u, columns={f"u_{AXES[k]}": column for k, column in enumerate(zip(*gradients, strict=True))})


CURVED = Family("curved", curved, {2: (9, 16, 25), 3: (10, 12)})


def curvatures(case: Case, i: int) -> tuple[Rational, Rational]:
    """The best λ > 0 and Λ with λ|z|²/2 <= u(x_i + z) − u(x_i) − ∇u(x_i)·z <= Λ|z|²/2 at the nodes."""
    u, gradient = case.u, [case.columns[f"u_{axis}"][i] for axis in AXES[: case.nodes.dim]]
    steps = ((sub(x, u.nodes[i]), value - u[i]) for j, (x, value) in enumerate(u.items()) if j != i)
    ratios = [2 * (rise - dot(gradient, z)) / dot(z, z) for z, rise in steps]
    assume(min(ratios) > 0)
    return min(ratios), max(ratios)


def _reach_squared(nodes: Nodes, simplex: Simplex, i: int) -> Rational:
    """(h_T² over the simplex's height at node i)², which is less than (σ_T h_T)²."""
    origin, *others = (nodes[j] for j in simplex if j != i)
    normal = cross([sub(x, origin) for x in others])
    diameter_squared = max(dot(z, z) for z in (sub(nodes[j], nodes[k]) for j, k in combinations(simplex, 2)))
    return diameter_squared**2 * dot(normal, normal) / dot(normal, sub(nodes[i], origin)) ** 2


@theorem(
    "adjacent-sets",
    "Lemma 5.1",
    "If λI <= D²u <= ΛI, every node adjacent to x_i lies within (Λ/λ)σh of it: the paper's σ² can be σ.",
    inputs=[CURVED.sized([25, 49], [12])],
    on=["exact", "mesh"],
    about="consistency",
)
def adjacent_nodes_are_near(case: Case, subject: Subject) -> None:
    nodes, mesh, induced = case.nodes, Envelope(half_square(case.nodes)).mesh, induced_mesh(subject, case.u)
    for i in nodes.interior:
        least, most = curvatures(case, i)
        reach = (most / least) ** 2 * max(_reach_squared(nodes, simplex, i) for simplex in mesh if i in simplex)
        adjacent = touching_nodes(case.u, i) if subject.exact else {j for s in induced if i in s for j in s}
        far = [j for j in adjacent if square(sub(nodes[j], nodes[i])) > reach]
        require(not far, f"the adjacent nodes {far} are farther than (Λ/λ)σh", node=i)


@theorem(
    "boundary-consistency",
    "Lemma 5.5",
    "If λI <= D²u <= ΛI, the measure lies between λ^d and Λ^d times the Voronoi cell's volume, at every node.",
    inputs=[CURVED],
    on=["exact", "measures"],
    about="consistency",
)
def measure_is_near_voronoi(case: Case, subject: Subject) -> None:
    q = half_square(case.nodes)
    for i, m in subject.measures(case.u).items():
        voronoi = measure(q, i)
        low, high = (bound**case.nodes.dim * voronoi for bound in curvatures(case, i))
        require(low <= m.high, "the measure is below λ^d·Vor", node=i, expected=low, got=m)
        require(m.low <= high, "the measure is above Λ^d·Vor", node=i, expected=high, got=m)


def _hessian(case: Case, shift: Rational = ZERO) -> list[Vector]:
    d, entries = case.nodes.dim, case.parameters["hessian"]
    return [tuple(entries[j * d + k] + shift * (j == k) for k in range(d)) for j in range(d)]


def _form(hessian: list[Vector], x: Vector) -> Rational:
    return dot(x, [dot(row, x) for row in hessian]) / 2


def _is_positive(hessian: list[Vector]) -> bool:
    return all(det([row[:k] for row in hessian[:k]]) > 0 for k in range(1, len(hessian) + 1))


def _surrounded(nodes: Nodes, hessian: list[Vector]) -> list[int]:
    """The interior nodes that have all their neighbours in Z^d, for this Hessian."""
    assume(all(t.denominator == 1 for x in nodes.points for t in x) and _is_positive(hessian))
    present, steps = set(nodes.points), facet_vectors(hessian)
    return [i for i in nodes.interior if all(add(nodes[i], step) in present for step in steps)]


def lattice_quadratic(source: Source, dim: int, size: int) -> Case:
    """x·Hx/2 on a box of Z^d around 0, for H = I + nnᵀ."""
    n = [source.integer(-1, 1) * (2 if k == 0 and size >= 5**dim else 1) for k in range(dim)]
    hessian = [vector((j == k) + n[j] * n[k] for k in range(dim)) for j in range(dim)]
    case = shapes.lattice(source, dim, size).sampled(lambda x: float(_form(hessian, vector(x)))).finish(source)
    return replace(case, parameters={"hessian": tuple(t for row in hessian for t in row)})


@theorem(
    "lattice-cells",
    "Lemma 5.2",
    "A convex quadratic has a subgradient at every node. On a lattice its cells are translates of one another, "
    "and halving h divides their measure by 2^d.",
    inputs=[Family("lattice-quadratic", lattice_quadratic, {2: (16, 36), 3: (36,)})],
    on=["exact", "measures"],
    about="consistency",
)
def cells_are_alike(case: Case, subject: Subject) -> None:
    u, nodes, hessian = case.u, case.nodes, _hessian(case)
    alike = _surrounded(nodes, hessian)
    assume(len(alike) > 1 and all(value == _form(hessian, x) for x, value in u.items()))
    halved = Nodes((scale(ONE / 2, x) for x in nodes.points), nodes.boundary)
    coarse, fine = subject.measures(u), subject.measures(NodalFunction.sample(halved, lambda x: _form(hessian, x)))
    first, factor = coarse[alike[0]], 2**nodes.dim
    for i in alike:
        require(coarse[i].meets(first), "two like nodes differ in measure", node=i, expected=first, got=coarse[i])
        scaled = replace(fine[i], low=factor * fine[i].low, high=factor * fine[i].high)
        require(scaled.meets(coarse[i]), "the measure does not scale by 2^d", node=i, expected=coarse[i], got=scaled)
    if subject.exact:
        for i in range(len(nodes)):
            tangent = tuple(dot(row, nodes[i]) for row in hessian)
            require(supports(tangent, u, i), "the tangent plane is not a supporting plane", node=i)


def nearly_quadratic(source: Source, dim: int, size: int) -> Case:
    """The same, plus a small multiple of |n·x|³, whose Hessian is 0 at the origin."""
    case, weight = lattice_quadratic(source, dim, size), Rational(source.sign(), 2 ** source.integer(9, 20))
    n = vector(source.integer(1, 2) for _ in range(dim))
    return replace(case, u=case.u + NodalFunction.sample(case.nodes, lambda x: weight * abs(dot(n, x)) ** 3))


@theorem(
    "interior-consistency",
    "Proposition 5.4",
    "If ‖D²u − H‖ <= ε < λ_min(H) around a lattice node, its measure lies between V·det(H − εI) and V·det(H + εI).",
    inputs=[Family("nearly-quadratic", nearly_quadratic, {2: (9, 16, 25), 3: (27, 27)})],
    on=["exact", "measures"],
    about="consistency",
)
def measure_is_near_determinant(case: Case, subject: Subject) -> None:
    u, nodes, hessian = case.u, case.nodes, _hessian(case)
    assume((ZERO,) * nodes.dim in nodes.points)
    i = nodes.points.index((ZERO,) * nodes.dim)
    epsilon = max(2 * abs(value - u[i] - _form(hessian, x)) / dot(x, x) for x, value in u.items() if any(x))
    below, above = _hessian(case, -epsilon), _hessian(case, epsilon)
    assume(_is_positive(below) and i in _surrounded(nodes, above))
    m = subject.measures(u)[i]
    require(det(below) <= m.high, "the measure is below V·det(H − εI)", node=i, expected=det(below), got=m)
    require(m.low <= det(above), "the measure is above V·det(H + εI)", node=i, expected=det(above), got=m)
