"""The steps by which a mesh is verified, each against the stand-alone checker or the plain reference."""

import random
from itertools import combinations, product

import numpy as np
import pytest
from small import grid, paraboloid

from opverify import NotConverged
from opverify.progress import silent
from opverify.proofs import checker, exact_geometry, exact_volumes
from opverify.proofs.cells import induced
from opverify.proofs.cells.diagram import DiagramFinder
from opverify.proofs.cells.frame import Frame, Scaled, exact, power_of_two_above
from opverify.proofs.cells.images import FAR, Images
from opverify.proofs.cells.location import Walker
from opverify.proofs.cells.stars import Patch
from opverify.proofs.cells.tiling import tile
from opverify.reference import NodalFunction, Nodes, Rational, Sites, facet_neighbours, power_cell, volumes

RARE = [Rational(1, prime**200) for prime in (3, 5, 7)]


@pytest.mark.parametrize(
    "numbers",
    [[6 * k + 5 for k in range(200)] + RARE, [Rational(k, 10) for k in range(9)], [4] * 3, [4] * 200 + RARE],
    ids=["mostly integers", "tenths", "equal", "mostly equal"],
)
def test_scaled_numbers_come_back_exactly(numbers):
    scaled = Scaled.of(exact(map(Rational, numbers)))
    assert scaled.restore(scaled.entries).tolist() == numbers
    assert scaled.scale > 0


def test_the_power_of_two_above_a_number():
    assert [power_of_two_above(x) for x in (3, 4, Rational(1, 3))] == [4, 8, Rational(1, 2)]


def checker_accepts(points, simplices):
    solid = [s for s in simplices if checker.volume(points[s[0]], [points[j] for j in s[1:]])]
    used = sorted({j for simplex in solid for j in simplex})
    mesh = [[used.index(j) for j in simplex] for simplex in solid], [None] * len(used)
    try:
        return bool(solid) and bool(checker.Tiling([points[j] for j in used], [True] * len(used), mesh))
    except checker.Refuted:
        return False


POINTS = {
    "a node on an edge": [(0, 0), (2, 0), (1, 0), (1, 2), (1, 1)],
    "a dent of one unit": [(0, 0), (1, 1), (2, 1), (3, 2), (0, 3), (-9, 9)],
    "in space": [(0, 0, 0), (2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 1), (1, 1, 0)],
    "two bodies that share an edge": [(0, 0, 0), (0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 1)],
}


@pytest.mark.parametrize("name", POINTS)
def test_some_simplices_are_a_tiling_exactly_if_the_checker_says_so(name):
    nodes = Nodes(POINTS[name])
    frame, every = Frame.of(nodes), list(combinations(range(len(nodes)), nodes.dim + 1))
    triples = list(combinations(every, 3))
    outcomes = set()
    for simplices in [*combinations(every, 1), *combinations(every, 2), *random.Random(0).sample(triples, 100)]:
        tiling = tile(frame, simplices)
        outcomes.add(tiling is None)
        assert (tiling is not None) == checker_accepts(nodes.points, simplices), simplices
        assert tiling is None or len(tiling.simplices) == len(tiling.determinants) == (tiling.determinants > 0).sum()
    assert outcomes == {False, True}


@pytest.mark.parametrize("first", range(5))
def test_a_fan_that_winds_twice_is_no_tiling_even_if_the_tested_ray_meets_a_corner(first):
    frame = Frame.of(Nodes([(10, 0), (3, 10), (-8, 6), (-8, -6), (3, -10), (0, 0)]))
    assert tile(frame, [((first + k) % 5, (first + k + 2) % 5, 5) for k in range(5)]) is None


@pytest.mark.parametrize("hint", [[[0, 1, 3]], [[-1, 0, 1]], [[0.0, 1.0, 2.0]], [[0, 1, 2], [0, 1, 2]]])
def test_a_simplex_names_nodes_that_exist_and_comes_once(hint):
    frame = Frame.of(Nodes([(0, 0), (1, 0), (0, 1)]))
    assert tile(frame, [[0, 1, 2]])
    assert tile(frame, hint) is None


@pytest.mark.parametrize("counts", [(4, 4), (3, 3, 2)])
def test_each_concave_face_is_found_once(counts):
    nodes, draw = grid(*counts), random.Random(0).randrange
    mesh, values = exact_geometry(paraboloid(nodes)).mesh, exact(draw(4) for _ in nodes.points)
    inner = checker.Tiling(nodes.points, nodes.boundary, (mesh.tolist(), [None] * len(nodes))).inner
    expected = [face for face, near, far, weights, sizes in inner if near.height(values, far, weights) * sizes < 0]
    frame = Frame.of(nodes)
    patches = (Patch(frame, tile(frame, mesh), values, np.array([i])) for i in range(len(nodes)))
    assert sorted(tuple(sorted(face)) for patch in patches for face in patch.concave_faces()) == sorted(expected) != []


@pytest.mark.parametrize("counts", [(5, 4), (4, 4, 3)])
def test_each_facet_is_listed_once_with_its_area_over_its_edge(counts, monkeypatch):
    monkeypatch.setattr(induced, "PATCH_NODES", 3)
    u = paraboloid(grid(*counts))
    u = NodalFunction(u.nodes, (2 * value for value in u.values))
    edges = induced.exact_cells(Frame.of(u.nodes), exact(u.values), silent, edges=True).edges
    pairs = {tuple(sorted((i, j))) for i in u.nodes.interior for j in facet_neighbours(u, i)}
    assert sorted(map(tuple, np.sort(edges.ends).tolist())) == sorted(pairs)
    assert set(edges.weights) == {2 ** (len(counts) - 1)}


def test_a_node_outside_the_mesh_has_no_place_and_the_mesh_is_not_taken():
    u = NodalFunction(Nodes([(0, 0), (3, 0), (0, 3), (1, 1), (4, 4)]), [0, 0, 0, -1, 0])
    frame, part = Frame.of(u.nodes), [[0, 1, 3], [1, 2, 3], [2, 0, 3]]
    assert list(Walker(frame, tile(frame, part)).locate_all(frame, [4], silent)) == [(4, None)]
    assert exact_geometry(u, hint=part).measures == exact_geometry(u).measures


def test_if_no_mesh_is_verified_there_is_no_answer(monkeypatch):
    monkeypatch.setattr(induced.hints, "mesh", lambda *_: None)
    monkeypatch.setattr(induced, "lower_hull", lambda *_: [[0, 1, 3]])
    with pytest.raises(NotConverged):
        exact_geometry(paraboloid(grid(3, 3)))


def test_a_mesh_has_sorted_rows_and_a_node_is_not_its_own_neighbour():
    geometry = exact_geometry(paraboloid(grid(9, 3)))
    assert (np.diff(geometry.mesh) > 0).all()
    assert {13, 15, 17, 19} <= set(geometry.neighbours(16)) <= {12, 13, 14, 15, 17, 18, 19, 20}
    assert list(geometry.neighbours(16)) == sorted(geometry.neighbours(16))


def polygon(size, length):
    """Twelve walls, not centred in their box, whose normals have about this length."""
    normals = [(a, b) for a, b in product(range(-2, 3), repeat=2) if (a, b) != (0, 0) and abs(a) + abs(b) != 4]
    walls = [(a, b, 3 * abs(a) + 3 * abs(b) - 2 * (a * b > 0) - a) for a, b in normals if abs(a) + abs(b) != 2 or a * b]
    return {"halfspaces": [(a * length, b * length, c * length * size) for a, b, c in walls]}


@pytest.mark.parametrize(
    ("size", "length"), [(1, 1), (1000, Rational(1, 9)), (Rational(1, 99), 9), (Rational(1, 99), 99**2)]
)
def test_many_walls_cut_every_cell_that_reaches_them_at_any_scale(size, length):
    points = [
        (size * Rational(x, 1), size * Rational(y, 1) + Rational(x * size, 7))
        for x, y in product(range(-4, 4), repeat=2)
    ]
    sites = Sites(points, None, polygon(size, length))
    assert exact_volumes(sites) == volumes(sites)


def test_a_target_that_misses_the_middle_of_its_box_has_no_ball_to_skip():
    walls = [(-1, 0, 0, 0), (0, -1, 0, 0), (0, 0, -1, 0), *((k, k, k, 6 * k) for k in range(1, 11))]
    sites = Sites(product(range(2, 5), repeat=3), None, {"halfspaces": walls})
    assert exact_volumes(sites) == volumes(sites)


TARGETS = {
    "far and thin": {"box": [(100, -50), (101, 90)]},
    "strip": {"box": [(3, -1), (4, 8)], "periodic": [True, False]},
    "sheared": {"basis": [(40, 1), (3, 2)]},
}


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("seed", range(3))
def test_the_far_nodes_have_no_part_of_the_box_which_holds_every_cell(name, seed):
    draw = random.Random(seed).randrange
    points = [(Rational(draw(-99, 99), 7), Rational(draw(-99, 99), 7)) for _ in range(1 + 2 * seed)]
    sites = Sites(points, [draw(10**4) for _ in points], TARGETS[name])
    images = Images.of(sites, 1)
    values, far = images.values(exact(sites.weights)), images.owners == FAR
    for corner in images.box.vertices:
        heights = images.points @ (exact(corner) - images.centre) - values
        assert heights[far].max() < heights[~far].max()
    wrapped = Sites(map(sites.target.wrap, sites.points), sites.weights, sites.target)
    for vertex in (v for i in range(len(sites)) for v in power_cell(wrapped, i).vertices):
        assert all(low <= t <= high for low, t, high in zip(images.low, vertex, images.high, strict=True))


@pytest.mark.parametrize("periodic", [False, True])
def test_a_diagram_lists_the_facets_of_the_cells_that_have_volume(periodic):
    points = [(x + Rational(y * y, 37), y + Rational(x, 11)) for x, y in product(range(5), range(-3, 4))]
    sites = Sites(points, None, {"box": [(-1, 0), (5, 3)], "periodic": [periodic, False]})
    found = DiagramFinder(sites, silent, facets=True).diagram(exact(sites.weights))
    for i, around in enumerate(found.neighbours()):
        cell = power_cell(sites, i)
        expected = [label % len(sites) for label in cell.facets if label >= 0 and cell.measure]
        assert sorted(found.images.owners[around]) == sorted(expected)
    assert (np.diff(found.edges().ends) != 0).all()


def test_volumes_that_do_not_fill_the_target_are_an_error():
    sites = Sites(product(range(5), repeat=2), None, {"box": [(0, 0), (4, 4)]})
    sites.target.volume += 1
    with pytest.raises(NotConverged):
        exact_volumes(sites)


@pytest.mark.parametrize("counts", [(3, 2), (3, 3), (2, 2, 2), (3, 2, 2)])
def test_part_of_a_mesh_is_a_tiling_exactly_if_the_checker_says_so(counts):
    """Its steps are 1, so that the dents are as shallow as integers allow."""
    nodes, draw = grid(*counts), random.Random(0)
    frame, mesh = Frame.of(nodes), exact_geometry(paraboloid(nodes)).mesh.tolist()
    for _ in range(80):
        part = draw.sample(mesh, draw.randint(2, len(mesh)))
        assert (tile(frame, part) is not None) == checker_accepts(nodes.points, part), part


def test_the_frame_of_some_nodes_has_their_points_and_flags():
    frame, some = Frame.of(grid(4, 3)), np.array([0, 4, 5, 11])
    part = frame.subset(some)
    assert (part.points.tolist(), part.boundary.tolist()) == (
        frame.points[some].tolist(),
        frame.boundary[some].tolist(),
    )
