"""Inputs and small constructions that several statements share."""

from collections.abc import Sequence
from dataclasses import replace

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import FAMILIES, shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.subject import Subject
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, subdifferential
from opverify.reference.hull import Simplex
from opverify.reference.linear import ZERO, Vector, dot, simplex_volume

SMALL = {2: (9, 16), 3: (10,)}


def few(*names: str) -> list[Family]:
    """Families of the comparisons, at sizes that suit a check which asks several questions."""
    return [FAMILIES[name].sized([16], [27 if "lattice" in name else 10]) for name in names]


def gridded(source: Source, dim: int, size: int) -> Case:
    """Nodes and values with few bits, so that sums and integer multiples stay doubles. It need not be convex."""
    draft = shapes.some_nodes(source, dim, size).mapped(lambda x: tuple(round(16 * t) / 16 for t in x))
    bulk, noise = source.bulk(size), source.choice([0, 0, 1 / 64, 1 / 4])
    draft = draft.sampled(shapes.quadratic(source, dim))
    return draft.revalued(lambda _, u: u + noise * bulk.integer(-2, 2)).finish(source)


def two_functions(source: Source, dim: int, size: int) -> Case:
    """A function and, in the column w, a convex one: a multiple of it, a flat one, or unrelated."""
    case = gridded(source, dim, size)
    planes = [shapes.affine(source, dim) for _ in range(2)]
    other = source.choice([shapes.quadratic(source, dim), shapes.paraboloid, lambda x: max(p(x) for p in planes), None])
    if other is None:
        return replace(case, columns={"w": tuple(value / 2 for value in Envelope(case.u).values)})
    return replace(case, columns={"w": tuple(Rational(other(tuple(map(float, x)))) for x in case.nodes.points)})


def half_square(nodes: Nodes) -> NodalFunction:
    """|x|²/2, whose cells are the Voronoi cells and whose mesh is a Delaunay mesh."""
    return NodalFunction.sample(nodes, lambda x: dot(x, x) / 2)


def hat_integral(nodes: Nodes, mesh: Sequence[Simplex], i: int) -> Rational:
    """∫φ_i."""
    star = sum((simplex_volume([nodes[j] for j in simplex]) for simplex in mesh if i in simplex), ZERO)
    return star / (nodes.dim + 1)


def subgradients(subject: Subject, u: NodalFunction, i: int) -> tuple[Sequence[Vector], Rational]:
    """The vertices of a cell, and how far u_i must be lowered for all of them to be sure to support u."""
    if subject.exact:
        return subdifferential(u, i).vertices, ZERO
    # Sending the values as doubles is one more relative change, far below any tolerance.
    return subject.ask_vertices(u, i), 4 * subject.tolerance * truth_of(u).scale(i)


def induced_mesh(subject: Subject, u: NodalFunction) -> set[Simplex]:
    """The simplices of the induced mesh that have volume, each with its corners in order."""
    mesh = Envelope(u).mesh if subject.exact else subject.ask_mesh(u)
    return {tuple(sorted(simplex)) for simplex in mesh if simplex_volume([u.nodes[j] for j in simplex])}
