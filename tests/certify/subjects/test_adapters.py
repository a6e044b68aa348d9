"""Each adapter hands its peer the right problem, and each finding occurs with the peer alone."""

import importlib
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from running import ROOT
from scipy.spatial import QhullError

from opverify import reference
from opverify.certify.subjects.adapters import programs
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import ADAPTERS, Target
from opverify.errors import InvalidInput
from opverify.oracles.inputs.regions import described
from opverify.oracles.judging.implementation import PythonObject
from opverify.proofs import exact_volumes

FINDINGS = ROOT / "examples" / "findings"
IN_PYTHON = ["voro++", "pyvoro2", "geogram", "pysdot", "scipy-voronoi", "shapely", "freud"]


@contextmanager
def skipping_if_missing():
    try:
        yield
    except (InvalidInput, ModuleNotFoundError) as error:
        if isinstance(error, InvalidInput) and "is not installed" not in str(error):
            raise
        pytest.skip(str(error))


def target_of(kind, dim):
    box = {"box": [[0.25] * dim, [2, 3, 4][:dim]]}
    return {
        "box": box,
        "periodic": box | {"periodic": [True, False, True][:dim]},
        "polytope": {"vertices": [[0] * dim, *(7 * np.eye(dim)).tolist()]},
        "skew": {"basis": (3 * np.eye(dim) + np.eye(dim)[::-1] / 4).tolist()},
    }[kind]


def assert_right_in_every_target(code):
    declared, random = code.declaration, np.random.default_rng(0)
    for dim in declared.dims:
        for kind in declared.needs.targets:
            points = random.uniform(0.5, 1.9, (6, dim))
            weights = random.uniform(-0.2, 0.2, 6) * ("unweighted" not in declared.needs)
            sites = reference.Sites(points, weights, target_of(kind, dim))
            request = {"points": points.tolist(), "weights": weights.tolist(), "target": described(sites.target)}
            expected = pytest.approx(np.array(exact_volumes(sites), float), abs=1e-5 if declared.tolerance else 1e-12)
            assert code.answer({"op": "volumes", **request}) == expected, (dim, kind)


@pytest.mark.parametrize("name", [*IN_PYTHON, "d3-delaunay", "d3-weighted-voronoi"])
def test_an_adapter_gives_the_volumes_of_random_sites(name):
    with skipping_if_missing():
        # geogram takes over the signal handlers of its process.
        if name in IN_PYTHON and name != "geogram":
            assert_right_in_every_target(PythonObject(importlib.import_module(ADAPTERS[name])))
        else:
            with Program(Target(name)) as program:
                assert_right_in_every_target(program)


def test_pysdot_is_started_with_no_cell_empty():
    with skipping_if_missing():
        adapter = importlib.import_module(ADAPTERS["pysdot"])
    points, masses, box = np.array([[5.0, 1], [9, 2], [7, -4]]), np.array([0.5, 0.3, 0.2]), {"box": [[0, 0], [1, 1]]}
    assert adapter.volumes(points, adapter.transport(points, masses, box), box) == pytest.approx(masses)


def assert_all_wrong(output):
    pairs = np.array(re.findall(r"expected (\S+), got (\S+)", output), float)
    assert len(pairs)
    assert not np.isclose(*pairs.T, rtol=0.01).any()


@pytest.mark.filterwarnings("ignore:Matrix is exactly singular")
@pytest.mark.parametrize("name", ["pysdot-one-site", "pysdot-lattice", "scipy-voronoi-far", "shapely-invalid"])
def test_a_python_peer_alone_is_wrong(name, capsys):
    with skipping_if_missing():
        runpy.run_path(FINDINGS / f"{name}.py")
    assert_all_wrong(capsys.readouterr().out)


def test_qhull_alone_refuses_a_thin_tetrahedron():
    with pytest.raises(QhullError, match="flat"):
        runpy.run_path(FINDINGS / "qhull-tiny.py")


def run(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=300)


def test_freud_alone_ends_the_interpreter():
    if not importlib.util.find_spec("freud"):
        pytest.skip("freud is not installed")
    ended = run(sys.executable, FINDINGS / "freud-near.py")
    assert (ended.returncode, "Duplicate" in ended.stdout + ended.stderr) == (1, True)


def test_geogram_alone_loses_area_and_crashes():
    if not importlib.util.find_spec("geogram"):
        pytest.skip("geogram is not installed")
    assert_all_wrong(run(sys.executable, FINDINGS / "geogram-lattice.py").stdout)
    crashed = run(sys.executable, FINDINGS / "geogram-one-site.py")
    assert "Abnormal program termination" in crashed.stdout + crashed.stderr


@pytest.mark.parametrize("script", sorted(FINDINGS.glob("*.mjs")), ids=lambda path: path.stem)
def test_a_node_peer_alone_is_wrong(script, tmp_path):
    with skipping_if_missing():
        node, _, manifest = programs.command(script.stem.rpartition("-")[0])
    (tmp_path / "node_modules").symlink_to(Path(manifest).parents[1])
    assert_all_wrong(run(node, shutil.copy(script, tmp_path)).stdout)


@pytest.mark.parametrize(("name", "libraries"), [("voropp-sheared", ["-lvoro++"]), ("cgal-inexact-sliver", [])])
@pytest.mark.slow
def test_a_compiled_peer_alone_is_wrong(name, libraries, tmp_path):
    source = FINDINGS / f"{name}.cpp"
    if not shutil.which("g++") or run("g++", "-M", source).returncode:
        pytest.skip(f"needs g++ and the headers of {source.name}")
    subprocess.run(["g++", "-std=c++17", source, *libraries, "-o", tmp_path / name], check=True)
    assert_all_wrong(run(tmp_path / name).stdout)
