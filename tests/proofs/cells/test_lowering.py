"""The geometry after each of many lowerings is the one that is found from nothing."""

import random

import pytest

from opverify import reference
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.source import Source
from opverify.proofs import exact_geometry
from opverify.proofs.cells.frame import Frame
from opverify.proofs.cells.lowering import LowerHull
from opverify.proofs.cells.tiling import tile
from opverify.proofs.cells.whole import node_cells
from opverify.reference import NodalFunction, Nodes, Rational

NAMES = ("square-lattice", "scattered", "flat", "non-convex", "inner-boundary", "cospherical", "cone", "near-hull")


def lower_value(u, geometry, i, choose):
    """Exactly onto a plane of the envelope, which makes a tie; or a little or a long way down."""
    ties = [level for level in geometry.levels_around(choose.randrange(len(u.nodes)), i) if level < u[i]]
    return max(ties) if ties and choose.random() < 0.6 else u[i] - Rational(choose.choice([1, 1, 30]), 29)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_every_step_of_a_walk_gives_the_exact_geometry(name, dim):
    u, choose = FAMILIES[name].draw(Source.seeded(name), dim, {2: 16, 3: 36}[dim]).u, random.Random(name)
    geometry = LowerHull(u, exact_geometry(u))
    for step in range(16):
        i = choose.choice(u.nodes.interior if step % 2 else range(len(u.nodes)))
        u = u.with_value(i, lower_value(u, geometry, i, choose))
        geometry, afresh = geometry.lowered(i, u[i]), exact_geometry(u)
        assert geometry.envelope == afresh.envelope
        assert set(geometry.levels_around(i, i)) == {afresh.envelope[i]}
        assert all(geometry.slopes(j) == afresh.slopes(j) for j in range(len(u.nodes)))
        assert all(geometry.cell(j) == afresh.cell(j) for j in u.nodes.interior)
        assert len(tile(Frame.of(u.nodes), geometry.mesh).simplices) == len(geometry.mesh)
        if step % 3:  # so that some steps begin with measures that were never asked for
            assert geometry.measures == afresh.measures
        if step % 5 == 0:
            for j in u.nodes.interior:
                cell = reference.node_cell(u, j)
                assert geometry.facets(j) == {facet.neighbour: facet.area_over_normal for facet in cell.facets}
    assert geometry.measures == reference.measures(u)
    assert node_cells(u, geometry) == node_cells(u, afresh)


def test_lowering_leaves_the_earlier_geometry_as_it_was():
    u = NodalFunction.sample(Nodes((x, y) for x in range(4) for y in range(4)), lambda x: x[0] ** 2 + x[1] ** 2 / 3)
    before = LowerHull(u, exact_geometry(u))
    for i in range(16):
        assert before.lowered(i, u[i] - 3).measures == reference.measures(u.with_value(i, u[i] - 3))
        assert before.envelope == u.values
        if i > 3:
            assert before.measures == reference.measures(u)
