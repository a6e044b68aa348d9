"""Families of many nodes, where faults of scale live: narrow indices, blocks, capped searches, errors that pile up."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.families import mixed, shapes
from opverify.oracles.inputs.families.layouts import Layout
from opverify.oracles.inputs.families.shapes import Draft
from opverify.oracles.inputs.family import Family, Maker
from opverify.oracles.inputs.source import Source

# The rungs pass 2^10 and 2^12 nodes. The top passes 2^16 interior nodes in 2D, and 2^16 simplices in 3D.
RUNGS = {2: (1300, 5000, 70225), 3: (1331, 4913, 13824)}
TOP_IN_SPACE = 43**3  # 2^16 interior nodes
# Lattice steps to a radius, and the nodes that each gives in a disk or a ball.
ROUND_RUNGS = {
    2: {2: 25, 4: 73, 8: 241, 16: 885, 32: 3365},
    3: {1: 14, 2: 70, 3: 195, 4: 405, 6: 1192, 8: 2668},
}
# A code's max_nodes cuts the ladder short. Below this, the other families go as far.
LEAST_RUNG = 350


def _with_some_lifted(draft: Draft, source: Source) -> Case:
    """One node in fifty leaves the envelope, if the code takes that."""
    bulk = source.bulk(len(draft.points))
    height = 0 if "convex" in source.needs or "positive" in source.needs else 1
    return draft.revalued(lambda _, u: u + height if bulk.one_in(50) else u).finish(source)


def large_lattice(source: Source, dim: int, size: int) -> Case:
    """An exact lattice under a quadratic, with ties everywhere."""
    return _with_some_lifted(shapes.unit_lattice(source, dim, size).sampled(shapes.quadratic(source, dim)), source)


def large_scattered(source: Source, dim: int, size: int) -> Case:
    """Random points in a simplex of boundary nodes, under a strictly convex function."""
    bulk = source.bulk(size)
    points = [tuple(bulk.uniform(-1, 1) for _ in range(dim)) for _ in range(size - dim - 1)]
    return shapes.Draft(shapes.simplex(dim, 8.0) + points).sampled(shapes.convex(source, dim)).finish(source)


def large_irregular(source: Source, dim: int, size: int) -> Case:
    """Nodes and values with no pattern and no ties, so that a misplaced answer shows. Few bits keep it quick to judge.

    Each inner node of a lattice is moved to one of a few places in its cell.
    """
    draft, bulk = shapes.unit_lattice(source, dim, size), source.bulk(size)
    h = draft.points[1][-1] - draft.points[0][-1]
    if not source.wants_grid:
        shaken = (
            x if i in draft.fixed else tuple(t + h / 2 * bulk.integer(0, 1) for t in x)
            for i, x in enumerate(draft.points)
        )
        draft = replace(draft, points=list(shaken))
    draft = draft.sampled(lambda x: shapes.paraboloid(x) + h * h * bulk.integer(0, 2**16) / 2**21)
    return _with_some_lifted(draft, source)


def large_mixed(source: Source, dim: int, size: int) -> Case:
    """Choices at random, and not in turn. Its labels would claim pairs that only some seeds have."""
    return replace(mixed.mixed_nodes(source.seeded_anew().within(source.needs), dim, size), labels={})


def large_sites(source: Source, dim: int, size: int, *, irregular: bool) -> SiteCase:
    """The same two kinds for sites. The top rung is in the first kind of target that the code takes."""
    counts, bulk = shapes.filling(source, dim, size, 1), source.bulk(size)
    h, targets = 0.5 ** max(counts).bit_length(), source.needs.targets
    cells = list(product(*map(range, counts)))
    places = [tuple(h * (t + (1 + 2 * bulk.integer(0, 1)) / 4 if irregular else t + 1 / 2) for t in k) for k in cells]
    weights = [h * h * (bulk.integer(0, 2**16) / 2**19 if irregular else sum(k) % 2 / 4) for k in cells]
    kind = source.choice(targets) if size <= RUNGS[dim][0] else targets[0]
    layout = Layout(kind, places, weights, tuple(h * n for n in counts), (0.0,) * dim, is_to_scale=True)
    return layout.finish(source)


def ladder(name: str, make: Maker, sizes: Mapping[int, tuple[int, ...]], **more: Any) -> Family:
    return Family(f"ladder-{name}", make, sizes, once=True, least=LEAST_RUNG, **more)


def first_rungs(ladders: Iterable[Family]) -> list[Family]:
    """For checks of whole cells, which cost more: two rungs in 2D and one in 3D."""
    return [family.sized(RUNGS[2][:2], RUNGS[3][:1]) for family in ladders]


# For a code with many ops, the two kinds share the higher rungs: the lattice has the top in 2D, and the other in 3D.
_LATTICE: dict[str, Any] = {"sizes": {2: RUNGS[2], 3: (*RUNGS[3][:2], TOP_IN_SPACE)}, "lean": {3: 2}}
_IRREGULAR: dict[str, Any] = {"sizes": {2: RUNGS[2], 3: (*RUNGS[3][::2], RUNGS[3][1])}, "lean": {2: 2, 3: 2}}
LADDER = (
    ladder("irregular", large_irregular, **_IRREGULAR),
    ladder("lattice", large_lattice, **_LATTICE),
    ladder("mixed", large_mixed, {2: (500, 1100, 700, 2100), 3: (512, 1100)}),
)
SITE_LADDER = (
    ladder("irregular", partial(large_sites, irregular=True), of_sites=True, **_IRREGULAR),
    ladder("lattice", partial(large_sites, irregular=False), of_sites=True, **_LATTICE),
)
