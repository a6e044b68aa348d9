"""Sections 2.1 and 2.2, and Lemma 2.5: the lattice's mesh, face jumps, and the stability of the induced mesh."""

from dataclasses import replace
from itertools import product

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import SMALL, few, gridded, half_square, hat_integral, induced_mesh
from opverify.problems.domains import lattices
from opverify.proofs.cells.frame import Frame
from opverify.proofs.cells.tiling import tile
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, jumps
from opverify.reference.flips import circuits
from opverify.reference.linear import det, dot, solve, vector
from opverify.reference.mesh import interpolant
from opverify.reference.triangulation import Triangulation, bend

STAR_SIZES = {2: 6, 3: 24}


def skew_box(source: Source, dim: int, size: int) -> Case:
    """A box of a lattice with a corner at 0. The parameter is the basis, with h in it, as the rows of a matrix."""
    h, side = Rational(1, source.integer(1, 8)), 4 if size >= 4**dim else 3
    rows = [vector(h * Rational(source.integer(-2, 2) + 4 * (j == k), 4) for k in range(dim)) for j in range(dim)]
    nodes = Nodes(tuple(dot(row, vector(k)) for row in rows) for k in product(range(side), repeat=dim))
    return Case(half_square(nodes), parameters={"basis": tuple(t for row in rows for t in row)})


@theorem(
    "lattice-mesh",
    "Section 2.1",
    "Six tetrahedra in each box (two triangles in 2D) make a conforming mesh. A star has 24 (6), and ∫φ_i = V.",
    inputs=[Family("skew-box", skew_box, {2: (9, 16), 3: (27, 64)})],
    on=["exact"],
    about="the induced mesh",
    shrinks=False,
)
def lattice_mesh_conforms(case: Case, subject: Subject) -> None:
    nodes, d = case.nodes, case.nodes.dim
    basis = [case.parameters["basis"][j * d :][:d] for j in range(d)]
    index = {tuple(map(int, solve(basis, x))): i for i, x in enumerate(nodes.points)}
    boxes = [k for k in index if tuple(t + 1 for t in k) in index]
    mesh = [
        tuple(index[tuple(corner)] for corner in simplex + k) for k in boxes for simplex in lattices.CELL_SIMPLICES[d]
    ]
    tiling = tile(Frame.of(nodes), mesh)
    require(tiling is not None and len(tiling.simplices) == len(mesh), "the simplices are not a conforming mesh")
    for i in nodes.interior:
        star, integral = sum(i in simplex for simplex in mesh), hat_integral(nodes, mesh, i)
        require(star == STAR_SIZES[d], "the star has the wrong size", node=i, expected=STAR_SIZES[d], got=star)
        require(integral == abs(det(basis)), "∫φ is not the box's volume", node=i, expected=det(basis), got=integral)


def near_paraboloid(source: Source, dim: int, size: int) -> Case:
    """|x|²/2 with one value moved by a little, by a lot or not at all: jumps of every sign on a Delaunay mesh."""
    u = half_square(gridded(source, dim, size).nodes)
    i, change = source.choice(u.nodes.interior), source.choice(vector([0, 2**-30, -(2**-30), 1]))
    return Case(u.with_value(i, u[i] + change))


@theorem(
    "jumps",
    "Section 2.2",
    "An interpolant is convex exactly when no face jump is negative, and is then the envelope.",
    inputs=[Family("near-paraboloid", near_paraboloid, {2: (6, 9, 9, 16), 3: (8, 10, 27)}), *few("scattered")],
    on=["exact", "envelope"],
    about="the induced mesh",
)
def jumps_decide_convexity(u: NodalFunction, subject: Subject) -> None:
    mesh = Envelope(half_square(u.nodes)).mesh
    no_negative_jump = all(jump.scaled >= 0 for jump in jumps(u, mesh).values())
    if subject.exact:
        convex = all(plane(x) <= value for plane in (interpolant(u, s) for s in mesh) for x, value in u.items())
        require(convex == no_negative_jump, "the jumps misjudge convexity", expected=convex, got=no_negative_jump)
    else:
        assume(no_negative_jump)
    if no_negative_jump:
        for i, envelope in enumerate(subject.envelope(u)):
            require(u[i] in envelope, "the envelope is not the convex interpolant", node=i, expected=u[i], got=envelope)


def without_ties(source: Source, dim: int, size: int) -> Case:
    """Values in general position, some perhaps above the envelope, and the signs of a perturbation."""
    case, bulk = gridded(source, dim, size), source.bulk(size)
    case = case.with_numbers(lambda values: [value + Rational(bulk.integer(0, 2**12), 2**18) for value in values])
    return replace(case, columns={"signs": vector(bulk.sign() for _ in case.nodes.points)})


def least_margin(u: NodalFunction, mesh: Triangulation) -> Rational:
    """How far all values may move before a jump vanishes, or a node above the envelope reaches it."""
    found = circuits(u, mesh, set(mesh.simplices))
    assume(found)
    return min(bend(circuit, u.values) / sum(map(abs, circuit.values())) for circuit in found)


@theorem(
    "geometric-stability",
    "Lemma 2.5",
    "If every jump is positive, and every node is a corner of the induced mesh or strictly above the envelope, "
    "then small changes of the values leave that mesh as it is.",
    inputs=[Family("without-ties", without_ties, SMALL)],
    on=["exact", "mesh"],
    about="the induced mesh",
)
def mesh_is_stable(case: Case, subject: Subject) -> None:
    truth = truth_of(case.u)
    mesh = Triangulation(case.nodes.points, truth.envelope.mesh)
    margin, signs = least_margin(case.u, mesh), case.columns["signs"]
    # The change takes half of the margin, and leaves the rest to the implementation's own error.
    own_error = 0 if subject.exact else subject.tolerance * max(map(truth.scale, range(len(case.nodes))))
    assume(margin > 4 * own_error and max(map(abs, signs)) <= 1)
    moved = induced_mesh(subject, case.u + NodalFunction(case.nodes, (sign * margin / 2 for sign in signs)))
    for i in case.nodes.interior:
        star = {simplex for simplex in moved if i in simplex}
        require(star == mesh.around([i]), "the star changed", node=i, expected=mesh.around([i]), got=star)
    require(not subject.exact or moved == set(mesh.simplices), "the mesh changed along the boundary")
