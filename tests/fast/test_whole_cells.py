"""Whole cells in floats, against the reference's and against identities that owe nothing to our code."""

import os
import signal
import threading
from collections import Counter
from itertools import product

import numpy as np
import pytest
from float_cases import drawn, exactly
from float_sites import SITES, TARGETS, draw
from workloads import smooth

from opverify import InvalidInput, fast, reference
from opverify.fast.targets import cells as kernels

DIMS = pytest.mark.parametrize("dim", [2, 3])


def facets_of(cells, i):
    return range(*cells.facet_starts[i : i + 2])


def area_vector(cells, k):
    """Outwards, from the facet's corners."""
    corners = cells.vertices[cells.corners[slice(*cells.corner_starts[k : k + 2])]]
    steps = corners[1:] - corners[0]
    return steps[0] @ [[0, -1], [1, 0]] if corners.shape[1] == 2 else np.cross(steps[:-1], steps[1:]).sum(axis=0) / 2


def assert_same(cells, i, exact):
    size = float(exact.volume) ** (1 / cells.vertices.shape[1])
    assert cells.volumes[i] == pytest.approx(float(exact.volume), rel=1e-11)
    assert np.count_nonzero(cells.areas[facets_of(cells, i)] > 1e-14) == len(exact.facets)
    if not exact.volume:
        assert np.isnan(cells.centroids[i]).all()
        return
    assert cells.centroids[i] == pytest.approx(np.array(exact.centroid, float), abs=1e-11 * size)
    gaps = abs(cells.vertices_of(i)[:, None] - np.array(exact.vertices, float)).max(axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) <= 1e-11 * size
    for facet in exact.facets:
        normal = np.array(facet.normal, float)
        wanted = facet.area * normal / np.linalg.norm(normal)
        k = min(facets_of(cells, i), key=lambda k: abs(area_vector(cells, k) - wanted).max())
        assert area_vector(cells, k) == pytest.approx(wanted, abs=1e-9 * facet.area)
        assert cells.areas[k] == pytest.approx(facet.area, rel=1e-9)
        assert cells.neighbours[k] == (-1 if facet.neighbour is None else facet.neighbour)
        assert tuple(cells.shifts[k]) == (facet.shift or (0,) * len(normal))


def targets(dim):
    box = {"box": [[-1] * dim, [3, 2, 2][:dim]]}
    mirrored = (np.eye(dim) * 3 + np.eye(dim, k=-1) * 7)[::-1]
    return {
        "box": box,
        "strip": box | {"periodic": [False, True, True][:dim]},
        "torus": box | {"periodic": [True] * dim},
        "simplex": {"vertices": [[-1] * dim, *(5 * np.eye(dim) - 0.5).tolist()]},
        "sheared": {"basis": mirrored.tolist()},
        "slanted and thin": {"vertices": [[0] * dim, [3] * dim, *(1 + np.eye(dim)[1:] / 64).tolist()]},
    }


@DIMS
@pytest.mark.parametrize("name", targets(2))
@pytest.mark.parametrize("layout", ["random", "lattice", "one"])
def test_the_cells_of_sites_are_the_references(layout, name, dim):
    random, target = np.random.default_rng(dim), targets(dim)[name]
    points = {
        "random": random.uniform(-2, 5, (14 - 2 * dim, dim)),
        "lattice": np.array([*product([0.25, 0.75, 1.25][: 5 - dim], repeat=dim)]),
        "one": np.full((1, dim), 7.5),
    }[layout]
    weights = random.random(len(points)) * (layout == "random")
    cells, sites = fast.site_cells(points, weights, target), reference.Sites(points, weights, target)
    for i in range(len(points)):
        assert_same(cells, i, reference.site_cell(sites, i))
    assert np.array_equal(fast.centroids(points, weights, target), cells.centroids, equal_nan=True)
    rows = np.column_stack([cells.owners, cells.neighbours, cells.areas])
    assert sorted(fast.facets(points, weights, target).tolist()) == sorted(rows.tolist())


@DIMS
@pytest.mark.parametrize("family", ["scattered", "sheared-lattice", "non-convex", "flat"])
def test_the_cells_of_nodes_are_the_references(family, dim):
    for points, boundary, values in drawn(family, dim, seeds=1, most=27):
        cells, u = fast.node_cells(points, boundary, values), exactly(points, boundary, values)
        assert not np.diff(cells.facet_starts)[boundary].any()
        rows = {(i, j): entry for i, j, entry in fast.jacobian(points, boundary, values).tolist()}
        for i in u.nodes.interior:
            exact = reference.node_cell(u, i)
            assert len(facets_of(cells, i)) == len(exact.facets)
            if exact.volume > 1e-6 and min(facet.area for facet in exact.facets) > 1e-6:
                assert_same(cells, i, exact)
                for facet in exact.facets:
                    assert rows[i, facet.neighbour] == pytest.approx(float(facet.area_over_normal), rel=1e-12)


@DIMS
@pytest.mark.parametrize(("seed", "name"), list(enumerate([*SITES, *TARGETS])))
def test_every_cell_is_a_closed_surface_on_hard_input(seed, name, dim):
    case = draw(seed, dim, 40, **{"sites" if seed < len(SITES) else "target": name})
    cells = fast.site_cells(case.points, case.weights, case.target)
    assert np.array_equal(cells.volumes, fast.volumes(case.points, case.weights, case.target))
    for i in range(len(case.points)):
        rings = [cells.corners[slice(*cells.corner_starts[k : k + 2])].tolist() for k in facets_of(cells, i)]
        if dim == 2:
            assert sorted(a for a, _ in rings) == sorted(b for _, b in rings) == sorted({a for a, _ in rings})
        else:
            edges = Counter((ring[k - 1], ring[k]) for ring in rings for k in range(len(ring)))
            assert all(edges[b, a] == count for (a, b), count in edges.items())


@DIMS
def test_many_cells_have_the_targets_centroid_and_each_facet_has_one_area(dim):
    points = np.random.default_rng(0).random((9000, dim))
    cells = fast.site_cells(points, np.zeros(9000), {"box": [[0] * dim, [1] * dim]})
    assert cells.volumes @ cells.centroids == pytest.approx([0.5] * dim, abs=1e-13)
    assert cells.areas[cells.neighbours < 0].sum() == pytest.approx(2 * dim, rel=1e-12)
    inner = cells.neighbours >= 0
    i, j, areas = cells.owners[inner], cells.neighbours[inner], cells.areas[inner]
    assert areas[np.lexsort((i, j))] == pytest.approx(areas[np.lexsort((j, i))], abs=1e-14)
    for k in range(0, len(cells.areas), 997):
        assert np.linalg.norm(area_vector(cells, k)) == pytest.approx(cells.areas[k], abs=1e-14)


def test_a_cell_with_far_more_facets_than_usual_is_whole():
    ring = np.exp(2j * np.pi * np.arange(700) / 700)
    points = np.vstack([[0, 0], np.column_stack([ring.real, ring.imag])])
    cells = fast.site_cells(points, [0] * 701, {"box": [[-2, -2], [2, 2]]})
    assert sorted(cells.neighbours[cells.owners == 0]) == list(range(1, 701))
    assert [len(polygon) for polygon in cells.polygons()[:2]] == [700, 4]
    assert (fast.site_cells([[0, 0]], [0], {"vertices": points[1:]}).areas > 1e-12).sum() == 700
    with pytest.raises(InvalidInput):
        fast.site_cells([[0, 0, 0]], [0], {"basis": np.eye(3)}).polygons()


@DIMS
def test_the_cell_of_a_lattice_site_is_a_box_with_no_further_vertex_or_facet(dim):
    points = (np.indices([5] * dim).reshape(dim, -1).T + 0.5) / 5
    cells = fast.site_cells(points, np.zeros(len(points)), {"box": [[0] * dim, [1] * dim]})
    assert (len(cells.areas), len(cells.vertices)) == (2 * dim * len(points), 2**dim * len(points))


def counted(solve, *arguments, **options):
    steps = []
    return solve(*arguments, progress=lambda *step: steps.append(step), **options), len(steps)


@DIMS
@pytest.mark.parametrize("name", ["box", "strip", "simplex"])
def test_a_transport_from_nearby_weights_takes_few_steps_and_any_start_is_safe(name, dim):
    random, target = np.random.default_rng(0), targets(dim)[name]
    points, masses = 20 + 9 * random.random((150, dim)), random.uniform(1, 9, 150)
    weights, cold = counted(fast.transport, points, masses, target)
    assert counted(fast.transport, points, masses, target, start=weights + 7)[1] <= 2
    assert counted(fast.transport, points, masses * random.uniform(1, 1.001, 150), target, start=weights)[1] <= 4 < cold
    for start in (np.zeros(150), -weights, 1e300 * random.normal(size=150)):
        assert np.ptp(fast.transport(points, masses, target, start=start) - weights) <= 1e-8


@DIMS
def test_so_does_a_solve_for_nodes(dim):
    points, boundary, values, masses = smooth(dim, 15 - 3 * dim).problem
    random = np.random.default_rng(0)
    problem = 3 * points, boundary, 50 * values + 1e3 + 400 * points[:, 0], masses * (random.random(len(masses)) < 0.8)
    cold = fast.newton(*problem)
    assert fast.newton(*problem, start=cold.values).steps <= 2 < cold.steps
    for start in (0 * masses, -cold.values, cold.values + random.normal(size=len(masses)), 1e300 + masses):
        assert abs(fast.newton(*problem, start=start).values - cold.values).max() <= 2e-10 * np.ptp(cold.values)
    with pytest.raises(InvalidInput, match="starting values"):
        fast.newton(*problem, start=[0])


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_the_kernels_for_sites(monkeypatch):
    """The kernel is held back until the caller has told it to give up, which it can only do if it saw the signal."""
    kernel, outcomes, ended = kernels.KERNELS[2], [], threading.Event()

    def held_back(diagram, *task):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        for _ in range(6000):
            if not diagram.give_up[0]:
                ended.wait(0.01)
        outcomes.append(kernel(diagram, *task))
        ended.set()
        return outcomes[-1]

    monkeypatch.setitem(kernels.KERNELS, 2, held_back)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fast.volumes(np.random.default_rng(0).random((2000, 2)), np.zeros(2000), {"box": [[0, 0], [1, 1]]})
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert ended.wait(300)
    assert outcomes == [kernels.GIVEN_UP]
