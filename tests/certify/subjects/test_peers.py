"""Real third-party code, certified. The shrunk inputs are those of docs/peers.md."""

import importlib
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from running import CASES, ROOT, check_named, opverify_json, with_zoo
from scipy.spatial import ConvexHull, QhullError

from opverify.certify.subjects.adapters import qhull
from opverify.files import read_nodes
from opverify.reference import Envelope, measures

FINDINGS = ROOT / "examples" / "findings"
ORDINARY = [CASES / "paper" / f"{name}.json" for name in ("example-3-2", "flip-case-i", "node-near-boundary")]


@pytest.mark.parametrize("name", ["qhull", "pysdot"])
def test_an_adapter_is_right_on_ordinary_input(name):
    if name == "pysdot":
        pytest.importorskip("pysdot")
    assert opverify_json("certify", "--impl", name, *ORDINARY)["verdict"] == "pass"


def test_qhull_may_refuse_flat_input_as_it_documents_and_no_other():
    points, boundary, values, _ = read_nodes(CASES / "hard" / "affine.json").arrays()
    assert not qhull.measures(points, boundary, values).any()
    assert np.array_equal(qhull.envelope(points, boundary, values), values)
    with pytest.raises(QhullError):
        qhull.measures(points, boundary, (points**2).sum(axis=1) * 2.0**-99)


def test_qhull_itself_gives_one_plane_to_three_steep_facets():
    table = read_nodes(FINDINGS / "qhull-steep.json")
    points, _, values, _ = table.arrays()
    planes = ConvexHull(np.column_stack([points, values])).equations
    assert len({plane.slope for plane in Envelope(table.function()).pieces.values()}) == 6
    assert len(np.unique(planes[planes[:, -2] < 0], axis=0)) == 4


def test_pysdot_itself_finds_more_in_a_box_than_the_whole_cell_has():
    pysdot = pytest.importorskip("pysdot")
    table = read_nodes(FINDINGS / "pysdot-wrong.json")
    points, boundary, values, _ = table.arrays()
    box = importlib.import_module("pysdot.domain_types").ConvexPolyhedraAssembly()
    box.add_box([-1] * 3, [1] * 3, cut_id=2**64 - 1)
    (got,) = pysdot.PowerDiagram(points, (points**2).sum(axis=1) - 2 * values, box).integrals()[~boundary]
    assert got > 10 * max(measures(table.function()).values())


def test_the_python_example_passes():
    assert opverify_json("certify", "--impl", "clipping", "--only", "measures", env=with_zoo())["verdict"] == "pass"


@pytest.mark.slow
def test_the_cgal_example_passes(tmp_path):
    source = ROOT / "examples" / "cgal_measures.cpp"
    if not shutil.which("g++") or subprocess.run(["g++", "-M", source], capture_output=True).returncode:
        pytest.skip("needs g++, libcgal-dev and nlohmann-json3-dev")
    subprocess.run(["g++", "-std=c++17", source, "-o", tmp_path / "cgal", "-lgmp", "-lmpfr"], check=True)
    report = opverify_json("certify", "--only", "measures", "--", tmp_path / "cgal", cwd=tmp_path)
    assert report["verdict"] == "pass"


@pytest.mark.slow
def test_the_package_on_pypi_is_right_on_a_grid_and_itself_stalls_in_a_hexagon(tmp_path):
    pytest.importorskip("oliker_prussner_method")
    grid, hexagon = ROOT / "examples" / "data" / "grid.csv", FINDINGS / "oliker-prussner-method-stall.json"
    report = opverify_json("certify", "--impl", "oliker-prussner-method", grid, hexagon, status=1, cwd=tmp_path)
    assert [family["status"] for family in check_named(report, "solve-proved")["families"]] == ["pass", "fail"]
    alone = runpy.run_path(FINDINGS / "oliker-prussner-method-stall.py")
    corners = alone["points"][alone["triangles"]]
    assert abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2 > ConvexHull(alone["points"]).volume + 1
    assert alone["found"][-1] == pytest.approx(7)
    assert alone["small"][-1] == pytest.approx(-0.4)
