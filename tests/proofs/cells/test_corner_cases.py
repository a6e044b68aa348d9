"""Inputs on which one step of the exact cells is all that stands between a right answer and a wrong one."""

from itertools import product

import numpy as np
import pytest
from small import grid, paraboloid

from opverify.progress import silent
from opverify.proofs import exact_geometry
from opverify.proofs.cells import diagram, images
from opverify.proofs.cells.diagram import DiagramFinder
from opverify.proofs.cells.frame import Frame, Scaled, exact
from opverify.proofs.cells.images import FAR, Images
from opverify.proofs.cells.induced import exact_cells
from opverify.proofs.cells.tiling import tile
from opverify.reference import Nodes, Rational, Sites, power_cell, volumes

SQUARE = {"box": [(0, 0), (4, 4)]}
TORUS = SQUARE | {"periodic": [True, True]}


@pytest.mark.parametrize(
    "numbers",
    [[Rational(1, 2**300 + k) for k in range(40)], [*range(600), Rational(1, 2)]],
    ids=["no common denominator", "one half"],
)
def test_a_fraction_that_is_left_out_of_the_common_denominator_is_not_rounded(numbers):
    scaled = Scaled.of(exact(map(Rational, numbers)))
    assert scaled.restore(scaled.entries).tolist() == numbers


def frame_of(points, unit=1, shift=0):
    """A frame whose entries are the points, scaled and shifted, and not the short integers that it would choose."""
    axes = (exact(Rational(unit) * t + shift for t in axis) for axis in zip(*points, strict=True))
    return Frame(tuple(Scaled(axis, Rational(0), Rational(1)) for axis in axes), np.ones(len(points), dtype=bool))


@pytest.mark.parametrize(("unit", "shift"), [(1, 0), ("1/1000", 0), (1, 1000)])
def test_a_tiling_is_one_at_any_size_and_place_and_loses_its_flat_simplices(unit, shift):
    frame = frame_of([(0, 0), (2, 0), (2, 2), (0, 2), (1, 1)], unit, shift)
    tiling = tile(frame, [[0, 1, 4], [1, 2, 4], [0, 2, 4], [2, 3, 4], [0, 3, 4]])
    assert tiling.determinants.tolist() == [2 * Rational(unit) ** 2] * 4


def test_a_simplex_that_comes_twice_within_another_is_no_part_of_a_tiling():
    frame = frame_of([(0, 0), (9, 0), (0, 9), (1, 1), (2, 1), (1, 2)])
    assert tile(frame, [[0, 1, 2], [3, 4, 5], [3, 4, 5]]) is None


@pytest.mark.parametrize("unit", [1, "1/1000"])
@pytest.mark.parametrize("other", [[3, 4, 5], [0, 6, 7]], ids=["apart", "nested, with a common corner"])
def test_two_triangles_with_no_common_side_are_no_tiling(other, unit):
    frame = frame_of([(0, 0), (6, 0), (0, 6), (10, -8), (12, -8), (11, -10), (9, -1), (-1, 9)], unit)
    assert tile(frame, [[0, 1, 2], other]) is None


def test_only_nodes_that_are_no_corners_are_located_and_no_edges_are_kept_unasked():
    nodes = Nodes([(0, 0), (3, 0), (0, 3), (1, 1)])
    cells = exact_cells(Frame.of(nodes), exact(map(Rational, (0, 0, 0, 1))), silent)
    assert (list(cells.places), len(cells.edges.ends), len(cells.edges.weights)) == ([3], 0, 0)


def test_neighbours_come_in_increasing_order():
    u = paraboloid(grid(7, 7))
    geometry = exact_geometry(u)
    assert all((np.diff(geometry.neighbours(i)) > 0).all() for i in u.nodes.interior)


def test_along_a_period_the_box_touches_no_cell():
    sites = Sites([(1, 1)], None, TORUS)
    found = Images.of(sites, 1)
    for vertex in power_cell(sites, 0).vertices:
        assert all(low < t < high for low, t, high in zip(found.low, vertex, found.high, strict=True))


@pytest.mark.parametrize(
    ("points", "target"),
    [
        ([(1500, 1500)], {"box": [(1100, 1100), (2000, 2000)]}),  # a far node is at 0
        ([(-500, -500), (500, 500), (0, 3)], SQUARE),
        ([(-500, -500), (0, 3)], SQUARE),
        *(([(1, 1, 1)], {"box": [(0, 0, 0), (side,) * 3]}) for side in (4, 5, 6, 7)),
    ],
)
def test_the_far_nodes_surround_the_sites_and_have_no_part_of_the_box(points, target):
    sites = Sites(points, None, target)
    found = Images.of(sites, 1)
    values, far = found.values(exact(sites.weights)), found.owners == FAR
    assert list(Nodes(found.points.tolist()).boundary) == far.tolist() == found.frame.boundary.tolist()
    for corner in found.box.vertices:
        heights = found.points @ (exact(corner) - found.centre) - values
        assert heights[far].max() < heights[~far].max()


def diagram_of(sites):
    return DiagramFinder(sites, silent, facets=True).diagram(exact(sites.weights))


def test_a_far_node_cuts_no_cell_though_it_is_nearer_to_the_target_than_the_sites():
    sites = Sites([(100, 101), (101, 100)], None, SQUARE)
    found = diagram_of(sites)
    assert found.volumes.tolist() == [8, 8]
    assert diagram._neighbours(np.array([[0, 1, 2]]), np.array([0]), found.images) == {0: {1}}


def test_a_cell_that_lies_flat_on_a_wall_has_no_facets():
    assert diagram_of(Sites(product((-1, 1), (1, 3)), None, SQUARE)).neighbours()[0] == []


def test_on_a_torus_facets_are_listed_for_sites_alone_and_edges_join_different_ones():
    found = diagram_of(Sites([(1, 1), (3, 1)], None, TORUS))
    assert sorted(found.facets.ends[:, 0].tolist()) == [0] * 4 + [1] * 4
    assert (found.edges().ends.tolist(), found.edges().weights.tolist()) == ([[0, 1]] * 2, [2, 2])


def test_images_are_added_until_they_are_enough(monkeypatch):
    monkeypatch.setattr(images, "_first_margins", lambda sites: np.full(2, 2.0**-9))
    sites = Sites(product((1, 2), repeat=2), None, TORUS)
    assert tuple(diagram_of(sites).volumes) == volumes(sites)
