"""Whole cells in doubles: on a solution, from the command line, for ParaView, and in a loop."""

import base64
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

import opverify
from opverify.api.cells import as_arrays
from opverify.cli.main import app


def sites(count, dim, **target):
    random = np.random.default_rng(count)
    box = {"box": [[0] * dim, [1] * dim]}
    return {"points": random.random((count, dim)), "masses": np.full(count, 1 / count), "target": box | target}


def facet_areas(cells):
    keys = zip(cells.owners.tolist(), cells.neighbours.tolist(), map(tuple, cells.shifts.tolist()), strict=True)
    return {key: area for key, area in zip(keys, cells.areas, strict=True) if key[1] >= 0}


@pytest.mark.parametrize("given", [sites(6, 2, periodic=[True, False]), sites(45, 3)], ids=["few", "more"])
def test_a_solution_s_cells_have_its_masses_and_are_the_exact_ones_rounded(given):
    solution = opverify.solve(given)
    exact = as_arrays(opverify.measure(solution, cells=True).cells, solution.points.shape[1])
    for cells in (solution.cells, opverify.measure(solution, cells=True, fast=True).cells):
        assert cells.volumes == pytest.approx(solution.masses)
        assert cells.centroids == pytest.approx(exact.centroids)
        assert facet_areas(cells) == pytest.approx(facet_areas(exact))


def test_the_cells_of_a_quadratic_s_nodes_are_squares_about_them():
    solution = opverify.solve(opverify.build(u="r^2/2", h=1 / 2))
    assert solution.cells.centroids[~solution.boundary] == pytest.approx(solution.points[~solution.boundary])
    assert solution.cells.areas == pytest.approx([0.5] * 36)


def test_the_command_gives_the_same_cells_in_doubles_under_a_hidden_site(tmp_path):
    target = {"box": [[0, 0], [4, 2]], "periodic": [True, False]}
    document = {"points": [[1, 1], [1, 1], [3, 1]], "weights": [0, 1, 0], "target": target}
    (tmp_path / "s.json").write_text(json.dumps(document))
    words = ["measure", str(tmp_path / "s.json"), "--cells", "--json"]
    exact, fast = (json.loads(CliRunner().invoke(app, words + more).stdout)["cells"] for more in ([], ["--fast"]))
    for a, b in zip(exact, fast, strict=True):
        facets = [sorted((str(f["neighbour"]), f["shift"], round(f["area"], 9)) for f in c["facets"]) for c in (a, b)]
        assert facets[0] == facets[1]
    assert [cell["centroid"] for cell in fast] == [None, pytest.approx([1, 1]), pytest.approx([3, 1])]


def decoded(path):
    types = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}
    return {
        array.get("Name"): np.frombuffer(base64.b64decode(array.text)[8:], types[array.get("type")])
        for array in ElementTree.parse(path).iter("DataArray")
    }


def size_inside(points, faces):
    """By the divergence theorem, which gives a volume only if the faces close up and look outwards."""
    if len(faces) == 1:
        return np.cross(points[faces[0]], points[np.roll(faces[0], -1)])[:, 2].sum() / 2
    fans = [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
    return np.linalg.det(points[fans]).sum() / 6


def faces_of(stream):
    stream = list(stream[1:])
    while stream:
        yield stream[1 : 1 + stream[0]]
        stream = stream[1 + stream[0] :]


@pytest.fixture(params=[2, 3])
def saved(request, tmp_path):
    """Site 0 has no cell."""
    given = sites(9, request.param) | {"weights": [-9] + [0] * 8, "ids": range(10, 19)}
    opverify.measure(given, cells=True).save(tmp_path / "cells.vtu")
    return tmp_path / "cells.vtu"


def test_a_vtu_file_has_each_cell_with_its_id_and_volume(saved):
    arrays = decoded(saved)
    if "faces" in arrays:
        cells = [list(faces_of(part)) for part in np.split(arrays["faces"], arrays["faceoffsets"][:-1])]
    else:
        cells = [[polygon] for polygon in np.split(arrays["connectivity"], arrays["offsets"][:-1])]
    assert [size_inside(arrays["Points"].reshape(-1, 3), faces) for faces in cells] == pytest.approx(arrays["volume"])
    assert (arrays["id"].tolist(), arrays["volume"].sum()) == (list(range(11, 19)), pytest.approx(1))


def test_vtk_reads_the_same_cells(saved):
    reader = pytest.importorskip("vtk").vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(saved))
    reader.Update()
    grid, sizes = reader.GetOutput(), []
    points = np.array([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())])

    def corners(polygon):
        return [polygon.GetPointId(k) for k in range(polygon.GetNumberOfPoints())]

    for i in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(i)
        sizes.append(
            size_inside(points, [corners(cell.GetFace(k)) for k in range(cell.GetNumberOfFaces())] or [corners(cell)])
        )
    assert sizes == pytest.approx(decoded(saved)["volume"])


def test_solve_saves_the_cells_of_sites(tmp_path):
    (tmp_path / "s.csv").write_text("x,y,mass\n1,1,5\n3,1,3\n")
    CliRunner().invoke(app, ["solve", str(tmp_path / "s.csv"), "--target=box:0,0;4,2", f"--out={tmp_path}/c.vtu"])
    assert decoded(tmp_path / "c.vtu")["volume"] == pytest.approx([5, 3])


@pytest.mark.parametrize("kind", ["sites", "formulas", "arrays"])
def test_a_start_saves_steps_and_changes_no_answer(kind):
    built = opverify.build(u="exp(r^2/2)", h=1 / 8)
    problem = {"sites": sites(200, 2), "formulas": built, "arrays": tuple(built.arrays)}[kind]

    def solved(start):
        stages = []
        return opverify.solve(problem, start=start, progress=lambda stage, *_: stages.append(stage)), len(stages)

    cold, cold_steps = solved(None)
    warm, warm_steps = solved(cold)
    assert warm_steps < cold_steps
    for other in (warm, solved(np.random.default_rng(0).normal(size=len(cold.values)) * 1e9)[0]):
        assert np.ptp(other.values - cold.values) <= 2 * (other.distance_bound + cold.distance_bound)


def test_twin_sites_whose_weights_doubles_cannot_part_get_a_note():
    notes = []
    twins = {"points": [[1e-15, 0.5], [1 - 1e-15, 0.5], [0.4, 0.3]], "masses": [0.2, 0.1, 0.7]}
    solution = opverify.solve(twins | {"target": {"box": [[0, 0], [1, 1]], "periodic": [True] * 2}}, say=notes.append)
    assert opverify.measure(solution).measures != pytest.approx(twins["masses"], rel=1e-6)
    assert "too coarse for sites 0 and 1" in notes[0]


def test_a_solid_is_drawn_from_outside_with_the_facets_that_face_the_eye():
    figure = opverify.plot({"points": [[1, 1, 1]], "target": {"box": [[0, 0, 0], [2, 2, 2]]}})
    assert len(figure.axes[1].collections[0].get_paths()) == 3
