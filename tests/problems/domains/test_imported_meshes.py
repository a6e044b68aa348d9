from itertools import product

import meshio
import numpy as np
import pytest
from running import ROOT

from opverify import InvalidInput, fast
from opverify.files.meshes.cells import MeshFile
from opverify.problems import build
from opverify.problems.domains.imported import mesh_of, read_mesh

PUBLIC = ROOT.parent / "shared" / "meshes"
GRID = np.array(list(product(range(5), repeat=2)), float)
QUADS = np.array([[5 * i + j, 5 * i + j + 5, 5 * i + j + 6, 5 * i + j + 1] for i, j in product(range(4), repeat=2)])
TRIANGLES = np.concatenate([QUADS[:, [0, 1, 2]], QUADS[:, [0, 2, 3]]])
RIM = (GRID % 4 == 0).any(axis=1)


@pytest.mark.parametrize(
    ("name", "nodes", "boundary"),
    [
        ("circle_sym.mesh", 413, 64),
        ("circles_in_square.vtk", 313, 36),
        ("square-mesh.off", 415, 60),
        ("cube_medium_tetra.mesh", 448, 266),
        ("box.msh", 358, 314),
        ("quadratic_sphere_tet.msh", 214, 163),
    ],
)
def test_public_meshes_solve(name, nodes, boundary):
    if not (PUBLIC / name).exists():
        pytest.skip("this mesh is another project's, and is not distributed with this one")
    built = build(u="exp(r^2/2)", mesh=PUBLIC / name)
    assert (len(built.mesh.points), built.mesh.boundary.sum()) == (nodes, boundary)
    assert np.abs(fast.solve(*built.arrays) - built.sample()).max() < 0.02


def test_unused_nodes_a_column_of_zeros_and_mixed_cells_are_tidied():
    points = np.pad(np.vstack([[np.nan, 9], GRID]), ((0, 0), (0, 1)))
    halves = np.concatenate([QUADS[8:, [0, 1, 2]], QUADS[8:, [0, 2, 3]], QUADS[8:9, [2, 1, 0]]])
    mesh = mesh_of(MeshFile(points, [("line", QUADS[:2, :2] + 1), ("quad", QUADS[:8] + 1), ("triangle", halves + 1)]))
    assert (mesh.points.tolist(), mesh.boundary.tolist(), mesh.volumes.sum()) == (GRID.tolist(), RIM.tolist(), 16)
    assert "1 of the file's 26 nodes" in mesh.notes[0]


def test_second_order_cells_keep_their_corners():
    middles = (GRID[TRIANGLES] + GRID[np.roll(TRIANGLES, -1, axis=1)]).reshape(-1, 2) / 2
    cells = np.hstack([TRIANGLES, 25 + np.arange(len(middles)).reshape(-1, 3)])
    assert mesh_of(MeshFile(np.vstack([GRID, middles]), [("triangle6", cells)])).points.tolist() == GRID.tolist()


def test_nodes_that_each_cell_repeats_are_merged():
    mesh = mesh_of(MeshFile(GRID[TRIANGLES].reshape(-1, 2), [("triangle", np.arange(96).reshape(-1, 3))]))
    assert (len(mesh.points), mesh.boundary.sum()) == (25, 16)


@pytest.mark.parametrize("seed", range(3))
def test_solids_that_each_number_their_own_nodes_meet_face_to_face(seed):
    points = np.array([(*x, z) for z in range(3) for x in GRID])
    boxes = np.concatenate([np.hstack([QUADS, QUADS + 25]) + 25 * z for z in range(2)])
    order = np.random.default_rng(seed).permutation(boxes.size)
    mesh = mesh_of(MeshFile(points[boxes.ravel()[order]], [("hexahedron", np.argsort(order).reshape(-1, 8))]))
    assert ((~mesh.boundary).sum(), mesh.volumes.sum()) == (9, pytest.approx(32))


@pytest.mark.parametrize("seed", range(3))
def test_hexahedra_wedges_and_pyramids_meet_face_to_face_in_any_numbering(seed):
    points = np.array([(*x, z) for z in range(3) for x in GRID] + [(0.5, 0.5, 0.5)])
    boxes = np.concatenate([np.hstack([QUADS, QUADS + 25]) + 25 * z for z in range(2)])
    sides = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    wedges = np.concatenate([boxes[[15, 31]][:, half] for half in ([0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7])])
    cells = {"pyramid": np.hstack([boxes[0][sides], np.full((6, 1), 75)]), "wedge": wedges}
    cells["hexahedron"] = np.delete(boxes, [0, 15, 31], axis=0)
    order = np.random.default_rng(seed).permutation(len(points))
    mesh = mesh_of(MeshFile(points[order], [(kind, np.argsort(order)[block]) for kind, block in cells.items()]))
    assert ((~mesh.boundary).sum(), mesh.volumes.sum()) == (10, pytest.approx(32))


@pytest.mark.parametrize("noise", [1e-15, 1e-7, 1e-3])
def test_boundary_nodes_that_rounding_left_off_the_hull_stay_boundary_nodes(noise):
    points = GRID + np.random.default_rng(0).normal(0, noise, GRID.shape)
    assert mesh_of(MeshFile(points, [("quad", QUADS)])).boundary.tolist() == RIM.tolist()


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (GRID, [("quad", np.delete(QUADS, [10, 11, 14, 15], axis=0))], r"not convex: its boundary at \(2, 2\)"),
        (GRID, [("quad", np.delete(QUADS, 5, axis=0))], "not convex"),
        (GRID, [("triangle", TRIANGLES[1:])], "not convex"),
        (GRID, [("triangle", np.vstack([TRIANGLES, [[0, 4, 24]]]))], "overlap"),
        (np.where(np.arange(25)[:, None] == 12, 3.6, GRID), [("triangle", TRIANGLES)], "overlap"),
        (GRID, [("quad", QUADS + 1)], "does not have"),
        (GRID, [("line", QUADS[:, :2])], "no cells"),
        (GRID, [("quad", QUADS[:2])], "no interior node"),
        (GRID, [("tetra", QUADS)], "points are in 2D"),
        (np.pad(GRID, ((0, 0), (0, 1))), [("tetra", QUADS[:1]), ("quad", QUADS)], "no face of its solid cells"),
        (GRID, [("quad", TRIANGLES)], "fewer than 4 nodes"),
        (GRID, [("hexagonal_prism", QUADS)], "not supported"),
        (GRID * 0, [("quad", QUADS)], "no volume"),
        (GRID * [1, np.nan], [("quad", QUADS)], "not a finite number"),
        (np.column_stack([GRID, GRID[:, 0] ** 2]), [("quad", QUADS)], "surface in 3D"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mesh_that_the_method_cannot_use_gets_a_message(points, cells, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_of(MeshFile(points, cells))


def test_a_finely_meshed_dent_is_not_convex():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 81)] * 2, indexing="ij")
    quads = np.array([[81 * i + j + k for k in (0, 81, 82, 1)] for i, j in product(range(80), repeat=2)])
    with pytest.raises(InvalidInput, match="not convex"):
        mesh_of(MeshFile(np.column_stack([x.ravel(), (y * (1 + x * x / 20)).ravel()]), [("quad", quads)]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("short.off", "OFF\n", "cut short"),
        ("words.msh", "not a mesh\n", "not in the format"),
        ("mesh.unknown", "1 2 3\n", "suffix"),
    ],
)
def test_an_unreadable_mesh_gets_a_message(tmp_path, capfd, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InvalidInput, match=f"{name}: not a readable mesh.*{message}"):
        read_mesh(tmp_path / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "form"), [("a.msh", "gmsh"), ("b.vtu", "vtu")])
def test_a_binary_mesh_file_is_read(tmp_path, name, form):
    meshio.write(tmp_path / name, meshio.Mesh(np.pad(GRID, ((0, 0), (0, 1))), [("triangle", TRIANGLES)]), form)
    assert read_mesh(tmp_path / name).points.tolist() == GRID.tolist()


def test_the_stored_solution_for_paraview_is_still_a_mesh():
    assert len(read_mesh(ROOT / "tests" / "files" / "samples" / "solution.vtk").points) == 25
