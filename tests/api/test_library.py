"""What `import opverify` offers."""

import json
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from running import ROOT
from typer.testing import CliRunner

import opverify
from opverify import InvalidInput, InvalidNodes
from opverify.cli.main import app
from opverify.files import NodeTable, read_nodes
from opverify.proofs import check_certificate, exact_geometry

DIAMOND = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]], [False, True, True, True, True], [0] * 5, [1, 0, 0, 0, 0]


@pytest.fixture(scope="module")
def problem():
    """Its solution is u itself, whose values at these nodes are not doubles."""
    return opverify.build(u="r^2/3", h=1 / 3)


def test_importing_loads_nothing_heavy_and_lists_every_name():
    code = "import sys, opverify; print(*sys.modules, *dir(opverify)); opverify.problems.build"
    words = set(subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split())
    assert not {"numpy", "numba", "sympy", "scipy", "matplotlib", "gmpy2"} & words
    assert set(opverify.__all__) <= words
    assert not hasattr(opverify, "slove")


@pytest.mark.parametrize("name", opverify._HOMES)
def test_each_name_has_an_example(name):
    assert ">>> " in getattr(opverify, name).__doc__


def test_the_library_and_the_command_give_the_same_solution(tmp_path):
    solution = opverify.solve(opverify.build(u="exp(r^2/2)", h=0.125, quadrature="centroid"))
    words = ["solve", "--u", "exp(r^2/2)", "--h", "1/8", "--quadrature", "centroid", "--json", "--out"]
    document = json.loads(CliRunner().invoke(app, [*words, str(tmp_path / "command.csv")]).stdout)
    assert f"{solution.error:.2e}" == "3.55e-03"
    for name in ("values", "points", "boundary", "masses", "error"):
        assert np.array_equal(getattr(solution, name), document[name])
    assert np.array_equal(solution, solution.values)
    solution.save(tmp_path / "library.csv")
    assert read_nodes(tmp_path / "library.csv") == read_nodes(tmp_path / "command.csv")


def test_a_problem_is_arrays_or_a_table_or_a_file():
    with_gaps = np.array(DIAMOND[0]), None, np.array([np.nan, 0, 0, 0, 0]), np.array([[1.0], *[[np.nan]] * 4])
    for given in (DIAMOND, with_gaps, NodeTable(*DIAMOND), NodeTable(*DIAMOND).problem()):
        assert opverify.solve(given).values == pytest.approx([-0.5, 0, 0, 0, 0])
    assert opverify.solve(ROOT / "examples" / "data" / "grid.csv").values[7] == pytest.approx(-math.sqrt(5 / 3))


def test_an_exact_solve_has_bounds_in_rationals_and_in_doubles(problem):
    bounds = opverify.solve(problem, width=1e-40).enclosure
    lower, upper = bounds.arrays()
    assert bounds.width <= 1e-40
    for low, high, (x, y) in zip(lower, upper, problem.mesh.exact_points(), strict=True):
        assert Fraction(low) <= (x * x + y * y) / 3 <= Fraction(high) <= low + 2e-16


def test_a_solution_is_proved_to_be_close(problem):
    assert opverify.prove(opverify.solve(problem)).error_bound < 1e-10


def test_an_array_s_error_is_bracketed_and_its_certificate_checks_though_the_data_were_rounded(problem, tmp_path):
    mine = problem.sample().reshape(7, 7)
    mine[2, 3] -= 0.01
    proof = opverify.prove(problem, mine, certificate=tmp_path / "proof.json")
    assert 0.0098 <= proof.error_at_least <= Fraction(1, 27) - Fraction(mine[2, 3]) <= proof.error_bound <= 0.0102
    assert proof.worst_node == 17
    assert check_certificate(tmp_path / "proof.json").error_bound == proof.error_bound


def test_wrong_boundary_values_count_as_error_and_get_no_certificate(problem, tmp_path):
    assert float(opverify.prove(problem, problem.sample() + problem.boundary).error_at_least) == pytest.approx(1)
    with pytest.raises(InvalidInput, match="not the boundary data"):
        opverify.prove(problem, problem.sample() + problem.boundary, certificate=tmp_path / "proof.json")


def test_a_figure_shows_in_a_notebook_without_pyplot_and_can_be_saved(problem, tmp_path):
    assert opverify.plot(opverify.solve(problem))._repr_png_().startswith(b"\x89PNG")
    opverify.plot(DIAMOND, [-1, 0, 0, 0, 0], save=tmp_path / "mine.svg")
    assert "Masses" in (tmp_path / "mine.svg").read_text()


def test_a_plot_shows_a_spike_that_the_induced_mesh_leaves_out(problem):
    error = opverify.plot(problem, problem.sample() + 5 * (np.arange(49) == 24)).axes[3].collections[0]
    assert error.levels[-1] == pytest.approx(5)


def test_notes_are_logged_and_shown(caplog):
    doubtful = opverify.build(u="r^2", f=1, h=1)
    opverify.solve(doubtful, width=1)
    assert "f is not det D²u" in caplog.text
    assert "f is not det D²u" in repr(doubtful)


def test_every_result_prints_in_one_line(problem, tmp_path):
    solution = opverify.solve(problem, width=1e-9)
    proof = opverify.prove(solution, certificate=tmp_path / "proof.json")
    results = [problem, problem.mesh, solution, solution.enclosure, opverify.fast.newton(*problem.arrays)]
    for result in [*results, exact_geometry(proof.values)]:
        assert "49 nodes" in repr(result)
        assert len(repr(result)) < 160
    assert repr(check_certificate(tmp_path / "proof.json")).startswith("<Verdict: valid: ")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: opverify.solve(3), InvalidInput, "is not a problem"),
        (lambda p: opverify.solve(([0, 1], None, [0, 0], [0, 0])), InvalidNodes, "a row of 2 or 3"),
        (lambda p: opverify.solve(p, width="wide"), InvalidInput, "wide"),
        (lambda p: opverify.prove(p), InvalidInput, r"prove\(solve\(problem\)\)"),
        (lambda p: opverify.plot(p), InvalidInput, r"plot\(solve\(problem\)\)"),
        (lambda p: opverify.prove(p, np.zeros(25)), InvalidNodes, r"49 nodes, but .* \(25,\)"),
        (lambda p: opverify.prove(p, [0] * 48 + [math.inf]), InvalidNodes, "node 48"),
        (lambda p: opverify.plot(p, p.sample(), save="u.doc"), InvalidInput, r"\.png"),
        (lambda p: opverify.solve(p).save("u.xlsx"), InvalidInput, r"\.json"),
    ],
)
def test_a_wrong_call_gets_a_message(problem, call, error, message):
    with pytest.raises(error, match=message):
        call(problem)
