"""Whole cells, by identities that any tiling by polytopes has, and the cells at scale against the reference's."""

import json
import math
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from running import CASES, SOLVED_CASES
from site_cases import each_target, make_sites
from small import grid, load, paraboloid, tied_functions
from typer.testing import CliRunner

import opverify
from opverify import reference as ref
from opverify.cli.main import app
from opverify.proofs.cells import whole
from opverify.reference import NodalFunction, Rational, Sites
from opverify.reference.linear import add, dot, scale, sub


def assert_closed(cell):
    """The divergence theorem: ∮n = 0, ∮v·n = d |cell|, and the cones from 0 to the facets have the cell's moment."""
    flux = [scale(facet.area_over_normal, facet.normal) for facet in cell.facets]
    assert not any(map(sum, zip(*flux, strict=True)))
    heights = [dot(area, cell.vertices[facet.corners[0]]) for area, facet in zip(flux, cell.facets, strict=True)]
    assert sum(heights) == len(cell.centroid) * cell.volume
    for facet in cell.facets:
        levels = [dot(facet.normal, vertex) for vertex in cell.vertices]
        assert {k for k, level in enumerate(levels) if level == max(levels)} == set(facet.corners)
        assert facet.area > 0


def assert_both_sides_agree(cells):
    seen = Counter()
    for i, cell in enumerate(cells):
        for facet in cell.facets if cell else ():
            if facet.neighbour is not None and cells[facet.neighbour] is not None:
                shift = facet.shift or ()
                seen[i, facet.neighbour, shift] += facet.area_over_normal
                seen[facet.neighbour, i, tuple(-n for n in shift)] -= facet.area_over_normal
    assert not any(seen.values())


def checked_site_cells(sites, monkeypatch):
    monkeypatch.setattr(whole, "FEW_SITES", 0)
    monkeypatch.setattr(whole, "FEW_PERIODIC_SITES", 0)
    cells = opverify.measure(sites, cells=True).cells
    assert cells == [ref.site_cell(sites, i) for i in range(len(sites))]
    assert sum(cell.volume for cell in cells) == sites.target.volume
    assert_both_sides_agree(cells)
    for cell in cells:
        if cell.volume:
            assert_closed(cell)
    return cells


@each_target
@pytest.mark.parametrize("arrangement", ["scattered", "lattice", "collinear"])
def test_the_cells_of_sites_close_up_and_share_their_facets(name, arrangement, monkeypatch):
    checked_site_cells(make_sites(name, arrangement, 6), monkeypatch)


@pytest.mark.parametrize("path", sorted(CASES.glob("targets/*.json")), ids=lambda path: path.stem)
def test_so_do_those_of_the_hard_cases(path, monkeypatch):
    checked_site_cells(opverify.files.read_sites(path).sites(), monkeypatch)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_centroids_weighted_by_volume_give_the_target_s(dim, monkeypatch):
    corners = [(0,) * dim, *(tuple(3 * (j == k) + j * k for j in range(dim)) for k in range(dim))]
    points = [[(7 * i * i + 3 * i * k + k) % 11 / 4 for k in range(dim)] for i in range(5)]
    sites = Sites(points, [0, 1, 0, "1/3", 0], {"vertices": corners})
    moments = [scale(cell.volume, cell.centroid) for cell in checked_site_cells(sites, monkeypatch) if cell.volume]
    middle = [Rational(sum(axis), dim + 1) for axis in zip(*corners, strict=True)]
    assert [sum(axis) / sites.target.volume for axis in zip(*moments, strict=True)] == middle


def test_a_facet_that_several_planes_make_is_listed_once_with_the_cell_that_lies_across(monkeypatch):
    """Site 1's cell is the line x = 2, and site 3's begins at the wall x = 4."""
    sites = Sites([(1, 1), (2, 1), (3, 1), (5, 1)], [0, -1, 0, 0], {"box": [(0, 0), (4, 2)]})
    neighbours = [[facet.neighbour for facet in cell.facets] for cell in checked_site_cells(sites, monkeypatch)]
    assert neighbours == [[2, None, None, None], [], [0, None, None, None], []]


@pytest.mark.parametrize("target", [{"basis": [(2, 0), (7, 1)]}, {"box": [(0, 0), (2, 3)], "periodic": [False, True]}])
def test_a_shift_counts_the_periods_as_they_were_given(target, monkeypatch):
    sites = Sites([("1/3", 10), (1, "-7/2")], [0, "1/8"], target)
    periods = target.get("basis", [(0, 0), (0, 3)])
    for x, cell in zip(sites.points, checked_site_cells(sites, monkeypatch), strict=True):
        for facet in (facet for facet in cell.facets if facet.neighbour is not None):
            moved = tuple(dot(facet.shift, axis) for axis in zip(*periods, strict=True))
            assert facet.normal == sub(add(sites.points[facet.neighbour], moved), x)


def test_a_cubic_lattice_has_six_facets_to_a_cell(monkeypatch):
    sites = Sites(product(range(2), repeat=3), None, {"box": [(0, 0, 0), (2, 2, 2)], "periodic": [True] * 3})
    for x, cell in zip(sites.points, checked_site_cells(sites, monkeypatch), strict=True):
        assert (cell.centroid, [facet.area for facet in cell.facets], len(cell.vertices)) == (x, [1] * 6, 8)


def check_node_cells(u):
    cells = opverify.measure(u, cells=True).cells
    assert cells == [None if flag else ref.node_cell(u, i) for i, flag in enumerate(u.nodes.boundary)]
    assert_both_sides_agree(cells)
    for i in u.nodes.interior:
        assert cells[i].volume == ref.measure(u, i)
        if cells[i].volume:
            assert_closed(cells[i])


@pytest.mark.parametrize("dim", [2, 3])
def test_the_cells_of_nodes_close_up_whatever_the_ties(dim):
    settings(max_examples=40, derandomize=True, deadline=None)(given(tied_functions(dim))(check_node_cells))()


@pytest.mark.parametrize("path", [path for path in SOLVED_CASES if "example" in path.stem], ids=lambda path: path.stem)
def test_so_do_those_of_the_paper_s_examples(path):
    check_node_cells(load(path)[0])


def test_a_cone_s_tip_faces_the_far_ends_of_its_rays():
    u = NodalFunction.sample(grid(5, 5), lambda x: abs(x[0] - 2) + abs(x[1] - 2))
    check_node_cells(u)
    assert [facet.neighbour for facet in ref.node_cell(u, 12).facets] == [2, 10, 14, 22]


def test_a_facet_s_rational_is_the_derivative_of_the_measure():
    u = paraboloid(grid(3, 3)) + (lambda x: x[0] * x[1] / 3)
    step = Rational(1, 100)
    for facet in ref.node_cell(u, 4).facets:
        above, below = (ref.measure(u.with_value(facet.neighbour, u[facet.neighbour] + t), 4) for t in (step, -step))
        assert (above - below) / (2 * step) == facet.area_over_normal


def test_the_command_gives_them_as_json_and_as_a_table(tmp_path):
    (path := tmp_path / "nodes.csv").write_text("x,y,u\n0,0,-1\n1,0,0\n0,1,0\n-1,-1,0\n")
    cell, *others = json.loads(CliRunner().invoke(app, ["measure", str(path), "--cells", "--json"]).stdout)["cells"]
    assert (cell["volume"], cell["centroid"], others) == ("9/2", ["0", "0"], [None] * 3)
    assert cell["vertices"] == [["-2", "1"], ["1", "-2"], ["1", "1"]]
    assert [(facet["neighbour"], facet["area"]) for facet in cell["facets"]] == [(1, 3), (2, 3), (3, math.sqrt(18))]
    assert "1 2 3" in CliRunner().invoke(app, ["measure", str(path), "--cells"]).stdout
