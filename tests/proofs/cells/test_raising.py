"""The cells after each of many raisings are those that are found from nothing."""

import random
from dataclasses import replace

import pytest

from opverify import reference
from opverify.errors import NotConverged
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.source import Source
from opverify.proofs.cells.raising import RaisedCells
from opverify.reference import Rational, Sites

CASES = [(2, kind, 6) for kind in TARGETS] + [(3, "box", 5), (3, "polytope", 4), (3, "skew", 2)]


@pytest.mark.parametrize(("dim", "kind", "size"), CASES)
@pytest.mark.parametrize("name", ["random-sites", "lattice-sites"])
def test_every_step_of_a_walk_gives_the_exact_cells(name, dim, kind, size):
    sites = SITE_FAMILIES[name].draw(Source.seeded(kind).within(Needs(targets=(kind,))), dim, size).sites
    cells, choose = RaisedCells.of(sites), random.Random(name)
    for step in range(8):
        i = choose.randrange(len(sites))
        sites = sites.with_weight(i, sites.weights[i] + Rational(choose.choice([1, 4, 16, 64]), 64))
        before, volumes = cells, cells.volumes
        cells = cells.raised(i, sites.weights[i])
        assert cells.volumes == reference.volumes(sites)
        assert tuple(cell.measure for cell in before.cells) == volumes
        if step % 4:
            assert cells.whole_cells == [reference.site_cell(sites, j) for j in range(len(sites))]


def test_a_cell_that_the_raised_site_does_not_touch_is_not_found_again():
    cells = RaisedCells.of(Sites([(k, 0) for k in range(4)], None, {"box": [(0, 0), (3, 1)]}))
    outlines, after = cells.whole_cells, cells.raised(0, Rational(1, 4))
    assert [a is b for a, b in zip(outlines, after.whole_cells, strict=True)] == [False, False, True, True]


def test_cells_that_do_not_tile_the_target_give_no_volumes():
    cells = RaisedCells.of(Sites([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}))
    with pytest.raises(NotConverged):
        _ = replace(cells, cells=[cells.cells[0]] * 2).volumes
