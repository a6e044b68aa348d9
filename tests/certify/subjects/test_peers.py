"""Real third-party code, certified."""

import pytest
from peers import skipping_if_missing
from running import CASES, ROOT, opverify_json, with_zoo

from opverify.certify.subjects.adapters import programs

ORDINARY = [CASES / "paper" / f"{name}.json" for name in ("example-3-2", "flip-case-i", "node-near-boundary")]


@pytest.mark.parametrize("name", ["qhull", "pysdot"])
def test_an_adapter_is_right_on_ordinary_input(name):
    if name == "pysdot":
        pytest.importorskip("pysdot")
    assert opverify_json("certify", "--impl", name, *ORDINARY)["verdict"] == "pass"


def test_the_python_example_passes():
    options = "--only", "measures", "--max-nodes", "100"
    assert opverify_json("certify", "--impl", "clipping", *options, env=with_zoo())["verdict"] == "pass"


def test_cgal_passes_on_the_hard_cases_as_a_program_and_as_an_adapter(monkeypatch):
    monkeypatch.setenv("CXXFLAGS", "-O0")  # which compiles in a third of the time
    with skipping_if_missing():
        (program,) = programs.command("cgal")
    hard = sorted((CASES / "hard").glob("*.json"))
    assert opverify_json("certify", *hard, "--", program)["verdict"] == "pass"
    assert opverify_json("certify", "--impl", "cgal", *hard)["verdict"] == "pass"


def test_the_package_on_pypi_is_right_on_a_grid():
    pytest.importorskip("oliker_prussner_method")
    grid = ROOT / "examples" / "data" / "grid.csv"
    assert opverify_json("certify", "--impl", "oliker-prussner-method", grid)["verdict"] == "pass"


def test_no_installed_file_is_a_symlink():
    """Git for Windows checks one out as a line of text. The two folders are packaged from their real places."""
    links = [path for folder in ("opverify", "oracles", "reference") for path in (ROOT / folder).rglob("*")]
    assert {path.name for path in links if path.is_symlink()} <= {"oracles", "reference"}
