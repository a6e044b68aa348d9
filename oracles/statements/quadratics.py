"""Lemma 5.3: on a lattice the scheme is exact for quadratics, wherever a node has all its neighbours."""

from dataclasses import replace
from itertools import product
from math import isqrt

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.reference import NodalFunction, Problem, Rational
from opverify.reference.linear import Vector, add, affine_basis, det, dot, solve, sub, vector
from opverify.reference.mesh import interpolant


def _quadratic_on_lattice(source: Source, dim: int, size: int, gram: list[list[int]]) -> Case:
    """k.Gk/2 at the points Bk. The parameters are G and B, row by row."""
    h, plane = source.choice([1, 1 / 2, 1 / 8]), shapes.affine(source, dim)
    skew = source.choice([0, 1 / 2, 1 / 4])
    basis = [tuple(h * (1 if j == k else skew * (j < k)) for k in range(dim)) for j in range(dim)]
    rows = [tuple(map(float, row)) for row in gram]
    draft = shapes.lattice(source, dim, size).sampled(lambda k: shapes.inner(k, shapes.apply(rows, k)) / 2 + plane(k))
    case = draft.mapped(lambda k: shapes.apply(basis, k)).finish(source)
    flat = {name: vector(t for row in matrix for t in row) for name, matrix in (("gram", rows), ("basis", basis))}
    return replace(case, parameters=flat)


def any_quadratic(source: Source, dim: int, size: int) -> Case:
    rows = [[source.integer(-2, 2) for _ in range(dim)] for _ in range(dim)]
    gram = [[(j == k) + sum(row[j] * row[k] for row in rows) for k in range(dim)] for j in range(dim)]
    return _quadratic_on_lattice(source, dim, size, gram)


def dominant_quadratic(source: Source, dim: int, size: int) -> Case:
    off = {(j, k): source.integer(-2, 2) for j in range(dim) for k in range(j)}
    gram = [[off.get((j, k), off.get((k, j), 0)) for k in range(dim)] for j in range(dim)]
    for j, row in enumerate(gram):
        row[j] = sum(map(abs, row)) + source.integer(1, 3)
    return _quadratic_on_lattice(source, dim, size, gram)


ANY = Family("quadratic", any_quadratic, {2: (16, 25, 36), 3: (27, 48)})
DOMINANT = Family("dominant-quadratic", dominant_quadratic, {2: (9, 25, 49), 3: (27, 64)})


def facet_vectors(gram: list[Vector]) -> list[Vector]:
    """Voronoi's criterion: k gives a facet exactly when ±k are the only shortest vectors of the class k + 2Z^d."""
    dim = len(gram)

    def norm(k: Vector) -> Rational:
        return dot(k, [dot(row, k) for row in gram])

    # Each class has a vector of zeros and ones, and k_j² <= norm(k) times the jth diagonal entry of the inverse.
    longest = max(norm(vector(k)) for k in product((0, 1), repeat=dim))
    reach = [isqrt(int(longest * solve(gram, vector(k == j for k in range(dim)))[j])) for j in range(dim)]
    classes: dict[tuple[int, ...], list[tuple[Rational, Vector]]] = {}
    for k in product(*(range(-r, r + 1) for r in reach)):
        classes.setdefault(tuple(t % 2 for t in k), []).append((norm(vector(k)), vector(k)))
    del classes[(0,) * dim]
    ranked = [sorted(members) for members in classes.values()]
    return [k for members in ranked if len(members) == 2 or members[2][0] > members[0][0] for _, k in members[:2]]


def _prediction(case: Case) -> tuple[Rational, set[int]]:
    """V·det H, and the interior nodes that have all their neighbours. The case must be a quadratic on its lattice."""
    dim = case.nodes.dim
    gram, basis = ([case.parameters[name][j * dim :][:dim] for j in range(dim)] for name in ("gram", "basis"))
    indices = [solve(basis, sub(x, case.nodes[0])) for x in case.nodes.points]
    assume(all(t.denominator == 1 for k in indices for t in k))
    rest = [value - dot(k, [dot(row, k) for row in gram]) / 2 for k, value in zip(indices, case.u.values, strict=True)]
    plane = interpolant(NodalFunction(case.nodes, rest), tuple(affine_basis(case.nodes.points)))
    assume(list(map(plane, case.nodes.points)) == rest)
    present, steps = set(indices), facet_vectors(gram)
    complete = {i for i in case.nodes.interior if all(add(indices[i], step) in present for step in steps)}
    return det(gram) / abs(det(basis)), complete


@theorem(
    "quadratics",
    "Lemma 5.3",
    "On a lattice, a convex quadratic has the measure V·det H at each node that has all its neighbours, "
    "and a larger one elsewhere.",
    inputs=[ANY, DOMINANT],
    on=["exact", "measures"],
    about="exactness for quadratics",
)
def operator_is_exact(case: Case, subject: Subject) -> None:
    exact, complete = _prediction(case)
    for i, m in subject.measures(case.u).items():
        if i in complete:
            require(exact in m, "the measure is not V·det H", node=i, expected=exact, got=m)
        else:
            require(m.high > exact, "a neighbour is missing, but the measure is not above V·det H", node=i, got=m)


@theorem(
    "quadratics",
    "Lemma 5.3",
    "If the Hessian is diagonally dominant in the lattice's basis, the solution on a box is the quadratic itself.",
    inputs=[DOMINANT],
    on=["solve"],
    about="exactness for quadratics",
)
def solution_is_exact(case: Case, subject: Subject) -> None:
    exact, complete = _prediction(case)
    assume(len(complete) == len(case.nodes.interior))
    solution = subject.solve(Problem(case.nodes, case.u.values, [exact] * len(case.nodes)))
    for i, accepted in enumerate(subject.solution_ranges(case.u)):
        require(solution[i] in accepted, "it is not the quadratic", node=i, expected=case.u[i], got=solution[i])
