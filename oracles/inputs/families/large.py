"""Families of many nodes, where faults of scale live: narrow indices, capped searches, errors that pile up."""

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.source import Source


def large_lattice(source: Source, dim: int, size: int) -> Case:
    """An exact lattice under a quadratic, with ties everywhere, and one node in fifty lifted off the envelope."""
    draft, bulk = shapes.unit_lattice(source, dim, size).sampled(shapes.quadratic(source, dim)), source.bulk(size)
    return draft.revalued(lambda _, u: u + bulk.one_in(50)).finish(source)


def large_scattered(source: Source, dim: int, size: int) -> Case:
    """Random points in a simplex of boundary nodes, under a strictly convex function."""
    bulk = source.bulk(size)
    points = [tuple(bulk.uniform(-1, 1) for _ in range(dim)) for _ in range(size - dim - 1)]
    return shapes.Draft(shapes.simplex(dim, 8.0) + points).sampled(shapes.convex(source, dim)).finish(source)
