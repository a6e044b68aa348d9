"""Families for a code that takes only grids. What others do by placing nodes, these do with the values."""

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.placements import length
from opverify.oracles.inputs.families.shapes import Point
from opverify.oracles.inputs.source import Source


def _distance(x: Point, y: Point) -> float:
    return length(shapes.step(x, y))


def grid_generic(source: Source, dim: int, size: int) -> Case:
    """Convex values with no ties and no symmetry, whose neighbours differ from node to node."""
    draft, bulk, u = shapes.unit_lattice(source, dim, size), source.bulk(size), shapes.quadratic(source, dim)
    h = _distance(*draft.points[:2])
    return draft.sampled(lambda x: u(x) + h * h * bulk.uniform(0, 1 / 8)).finish(source)


def grid_kinks(source: Source, dim: int, size: int) -> Case:
    """The largest of some paraboloids, with creases that run obliquely between the nodes."""
    slopes, weight = [shapes.direction(source, dim) for _ in range(3)], source.in_turn([1, 1 / 4, 1 / 32])
    draft = shapes.unit_lattice(source, dim, size)
    draft = draft.sampled(lambda x: weight * shapes.paraboloid(x) + max(shapes.inner(v, x) for v in slopes))
    return draft.finish(source)


def grid_cone(source: Source, dim: int, size: int) -> Case:
    """A round cone, bare or on a shallow bowl. Its tip has a neighbour in every direction of the grid."""
    draft, weight = shapes.unit_lattice(source, dim, size), source.in_turn([0, 1 / 16])
    tip = source.choice([x for i, x in enumerate(draft.points) if i not in draft.fixed])
    return draft.sampled(lambda x: _distance(x, tip) + weight * shapes.paraboloid(x)).finish(source)


def grid_pit(source: Source, dim: int, size: int) -> Case:
    """A bowl with one node far below it, inside or at a corner, which cuts the cells of distant nodes."""
    draft, depth = shapes.smooth(source, dim, size), source.in_turn([1 / 4, 1, 8])
    inside = [x for i, x in enumerate(draft.points) if i not in draft.fixed]
    pit = source.choice([inside[0], inside[-1], draft.points[0], draft.points[-1]])
    return draft.revalued(lambda x, u: u - depth if x == pit else u).finish(source)


def grid_strip(source: Source, dim: int, size: int) -> Case:
    """As long and narrow as the code takes, under a valley that runs almost along one axis."""
    axis = source.integer(0, dim - 1)
    width = source.in_turn([3, 4]) if size >= 5 * 4 ** (dim - 1) else 3
    counts = [max(3, size // width ** (dim - 1)) if k == axis else width for k in range(dim)]
    draft = shapes.lattice(source, dim, size) if source.needs.box else shapes.block(tuple(counts))
    longest = max(draft.shape)
    normal = [1 if k == axis else source.sign() * source.integer(2, longest) for k in range(dim)]
    draft = draft.mapped(lambda x: tuple(t / longest for t in x))
    return draft.sampled(lambda x: shapes.inner(normal, x) ** 2 + shapes.paraboloid(x) / 8).finish(source)


def grid_steep(source: Source, dim: int, size: int) -> Case:
    """A high power of the distance from a corner, so that the measures span many orders."""
    draft, squarings = shapes.unit_lattice(source, dim, size), source.in_turn([1, 2, 3, 4])
    corner = draft.points[0]

    def u(x: Point) -> float:
        value = _distance(x, corner) / _distance(draft.points[-1], corner)
        for _ in range(squarings + 1):
            value *= value
        return value

    return draft.sampled(u).finish(source)
