import json
import math
import os
import subprocess
import sys
from fractions import Fraction
from itertools import product

import meshio
import pytest
from running import REFUSED_CASES, ROOT, opverify, started
from typer.testing import CliRunner

from opverify import InvalidInput, InvalidNodes
from opverify.api import arithmetic
from opverify.cli.main import app
from opverify.cli.posing import DOMAINS, PROBLEMS
from opverify.files import NodeTable, read_nodes, write_nodes
from opverify.problems.domains.bodies import NAMED
from opverify.problems.posing.named import named_problems
from opverify.proofs import check_certificate

GRID = list(product(range(3), repeat=2))
TWO_SITES = {"points": [[1, 1], [3, 1]], "masses": [2, 1], "target": {"box": [[0, 0], [4, 2]]}}
DEPTH = math.sqrt(0.5)  # of the 3×3 grid with unit mass


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)], catch_exceptions=False)


def solved(*arguments):
    return json.loads(solve(*arguments, "--json").stdout)


@pytest.fixture
def as_if_large(monkeypatch):
    """A small problem is solved exactly. This sends it the way of a large one."""
    monkeypatch.setattr(arithmetic, "solves_exactly", lambda *_: False)


@pytest.fixture(params=["small", "large"])
def both_ways(request):
    if request.param == "large":
        request.getfixturevalue("as_if_large")


@pytest.fixture
def problem(tmp_path):
    def write(points=GRID, mass=1, level=0, boundary=None):
        boundary = boundary or [i != 4 for i in range(len(points))]
        table = NodeTable(
            points, boundary, [level if b else None for b in boundary], [None if b else mass for b in boundary]
        )
        write_nodes(tmp_path / "problem.json", table)
        return tmp_path / "problem.json"

    return write


@pytest.mark.parametrize(("points", "depth"), [(GRID, DEPTH), (list(product(range(3), repeat=3)), 0.75 ** (1 / 3))])
@pytest.mark.usefixtures("both_ways")
def test_a_file_s_solution_is_its_closed_form(problem, points, depth):
    boundary = [any(x != 1 for x in point) for point in points]
    assert solved(problem(points, boundary=boundary))["values"] == pytest.approx([-depth * (not b) for b in boundary])


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz"])
@pytest.mark.usefixtures("both_ways")
def test_the_saved_solution_holds_the_problem_exactly_and_the_printed_values(problem, tmp_path, suffix):
    level = Fraction(1, 3) if suffix != ".npz" else 0.25
    values = solved(problem(level=level), "--out", out := tmp_path / f"out{suffix}")["values"]
    assert read_nodes(out) == NodeTable(
        GRID, [i != 4 for i in range(9)], [*[level] * 4, values[4], *[level] * 4], read_nodes(problem()).masses
    )


@pytest.mark.parametrize(
    ("shift", "x_scale", "y_scale"),
    [
        (10**30, 1, 1),
        (Fraction(10**9, 3), Fraction(1, 10**9), 1),
        (0, 10**400, Fraction(1, 10**400)),
        (7, Fraction(1, 10**200), Fraction(1, 10**200)),
    ],
)
@pytest.mark.usefixtures("both_ways")
def test_nodes_that_doubles_cannot_hold_are_shifted_and_scaled_first(problem, shift, x_scale, y_scale):
    path = problem([(shift + x_scale * x, y_scale * y - shift) for x, y in GRID], mass=1 / Fraction(x_scale * y_scale))
    assert solved(path)["values"][4] == pytest.approx(-DEPTH, rel=1e-12)


@pytest.mark.usefixtures("as_if_large")
def test_a_domain_too_thin_for_doubles_is_solved_exactly(problem):
    thin = Fraction(1, 10**30)
    result = solve(problem([(x, x + thin * y) for x, y in GRID], mass=1 / thin), "--json")
    assert json.loads(result.stdout)["values"][4] == pytest.approx(-DEPTH, rel=1e-12)
    assert "exact arithmetic" in result.stderr


@pytest.mark.usefixtures("as_if_large")
def test_a_node_that_would_round_onto_the_hull_is_solved_exactly(problem):
    """A cone of depth t at (ε, 1) in the square of side 2 has a cell of area t²(1/ε + 1/(2 − ε))."""
    gap = Fraction(1, 10**20)
    points = [(1, 0), (3, 0), (1, 2), (3, 2), (1 + gap, 1)]
    assert solved(problem(points))["values"][4] == pytest.approx(-1e-10, rel=1e-12, abs=0)


@pytest.mark.usefixtures("as_if_large")
def test_nodes_that_would_round_to_one_share_a_cell(problem):
    path = problem([*GRID, (1 + Fraction(1, 10**20), 1)], Fraction(1, 2), boundary=[i not in (4, 9) for i in range(10)])
    values = solved(path)["values"]
    assert (values[4], values[9]) == pytest.approx((-DEPTH, -DEPTH), rel=1e-12)


@pytest.mark.usefixtures("both_ways")
def test_a_solution_that_doubles_blur_gets_a_note_and_keeps_its_digits_in_a_file(problem, tmp_path):
    assert "too coarse" in solve(problem(level=10**20), "--out", out := tmp_path / "out.json").stderr
    assert float(read_nodes(out).values[4] - 10**20) == pytest.approx(-DEPTH)


@pytest.mark.usefixtures("both_ways")
def test_a_solution_beyond_doubles_is_refused_and_can_be_enclosed(problem):
    with pytest.raises(InvalidNodes, match="--exact"):
        solve(problem(mass=10**800))
    assert 2 * Fraction(solved(problem(mass=10**800), "--exact", "--width", 1)["lower"][4]) ** 2 >= 10**800


def test_exact_bounds_enclose_the_closed_form_and_their_certificate_checks(problem, tmp_path):
    bounds = solved(problem(), "--exact", "--width", "1e-40", "--certificate", tmp_path / "proof.json")
    lower, upper = Fraction(bounds["lower"][4]), Fraction(bounds["upper"][4])
    assert 2 * lower**2 >= 1 >= 2 * upper**2
    assert 0 <= upper - lower <= Fraction(1, 10**40)
    assert check_certificate(tmp_path / "proof.json").valid
    low, high = solve(problem(), "--exact").stdout.split("node 4: ")[1].split(" <= u <= ")
    assert 2 * Fraction(low) ** 2 >= 1 >= 2 * Fraction(high) ** 2


def test_a_polynomial_problem_is_solved_exactly_on_its_exact_nodes():
    bounds = solved("--u", "r^2/3", "--h", "1/3", "--exact", "--width", "1e-30")
    assert Fraction(bounds["lower"][8]) <= Fraction(8, 27) <= Fraction(bounds["upper"][8])
    assert [Fraction(x) for x in bounds["points"][8]] == [Fraction(-2, 3)] * 2


@pytest.mark.parametrize("case", REFUSED_CASES, ids=lambda case: case.stem)
@pytest.mark.parametrize("options", [(), ("--exact",)])
@pytest.mark.parametrize("has_masses", [False, True])
@pytest.mark.usefixtures("both_ways")
def test_invalid_nodes_are_named_on_both_paths(case, options, has_masses, tmp_path):
    table = read_nodes(case)
    write_nodes(
        path := tmp_path / case.name,
        NodeTable(table.points, table.boundary, table.values, [1] * len(table.points) if has_masses else None),
    )
    with pytest.raises(InvalidNodes, match=r"^nodes? \d"):
        solve(path, *options)


def test_the_published_error_comes_out_of_the_command_as_one_json_document():
    result = opverify(
        "solve", "--u", "exp(r^2/2)", "--domain", "square", "--h", "1/8", "--quadrature", "centroid", "--json"
    )
    answer = json.loads(result.stdout)
    errors = [
        abs(u - math.exp((x * x + y * y) / 2)) for (x, y), u in zip(answer["points"], answer["values"], strict=True)
    ]
    assert f"{answer['error']:.2e}" == f"{max(errors):.2e}" == "3.55e-03"


def test_without_u_there_is_no_error():
    assert "error" not in solved("--f", 1, "--g", 0, "--h", 1)


@pytest.mark.parametrize(("domain", "name", "cell"), [("disk", "u.vtk", "triangle"), ("cube", "u.vtu", "tetra")])
def test_paraview_gets_the_solution_on_its_induced_mesh_and_a_plot_is_drawn(tmp_path, domain, name, cell):
    files = ("--out", tmp_path / name, "--plot", tmp_path / "u.svg")
    answer, mesh = solved("--problem", "exp", "--domain", domain, "--h", "1/2", *files), meshio.read(tmp_path / name)
    assert (mesh.point_data["u"].tolist(), mesh.cells[0].type) == (answer["values"], cell)
    assert abs(mesh.point_data["error"]).max() == answer["error"]
    assert all(title in (tmp_path / "u.svg").read_text() for title in ("Solution", "Induced mesh", "Cells", "Error"))


def test_a_flat_solution_can_be_plotted(problem, tmp_path):
    solve(problem(mass=0), "--plot", tmp_path / "flat.png")
    assert (tmp_path / "flat.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to solve"),
        ("a.json --h 1", "FILE or --h"),
        ("--u r^2", "--h 1/32"),
        ("--f 1 --h 1", "--g"),
        ("--g 1 --h 1", "--f"),
        ("--h 1", "no problem is stated"),
        ("--problem exp --u r^2 --h 1", "not both"),
        ("--problem exq --h 1", "did you mean exp"),
        ("--problem wang --dim 3 --h 1", "only in 2D"),
        ("--problem exp --domain disk --dim 3 --h 1", "leave out --dim"),
        ("--u r^2 --mesh a.msh --h 1", "not both"),
        ("--u r^2 --h 1 --quadrature gauss", "choose accurate, centroid"),
        ("--u r^2 --h 1 --width 1", "add --exact"),
        ("--u r^2 --h 1 --exact --width 0", "positive"),
        ("--u r^2 --h 1 --exact --width wide", "--width: 'wide'"),
        ("--u r^2 --h 1 --plot u.doc", r"\.png"),
        ("--u r^2 --h 1 --out u.xlsx", r"\.json"),
        ("--u r^2 --h 1 --doubles", "node file"),
    ],
)
def test_bad_usage_gets_a_message(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        solve(*arguments.split())


def test_a_mesh_given_as_the_file_is_pointed_to_its_option():
    with pytest.raises(InvalidInput, match="--mesh"):
        solve(ROOT / "tests" / "files" / "samples" / "solution.vtk")


def test_an_unwritable_output_is_refused_before_the_work(problem, tmp_path):
    result = opverify("solve", problem(), "--out", tmp_path / "absent" / "out.json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "absent/out.json" in result.stderr


def test_a_full_disk_keeps_the_printed_result_and_the_old_file(problem, tmp_path):
    resource = pytest.importorskip("resource")
    (out := tmp_path / "out.json").write_text("old")
    result = opverify(
        "solve",
        problem(),
        "--exact",
        "--out",
        out,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64)),
    )
    assert (result.returncode, out.read_text(), len(list(tmp_path.iterdir()))) == (2, "old", 2)
    assert "-0.7071" in result.stdout


@pytest.mark.parametrize("words", ["solve FILE", "measure SITES", "solve SITES --exact", "rates --problem exp --h 1"])
def test_a_closed_pipe_loses_no_file(problem, tmp_path, words):
    """Both streams are closed before the first note or line is printed, and neither is buffered."""
    (sites := tmp_path / "sites.json").write_text(json.dumps(TWO_SITES))
    arguments = [{"FILE": problem(), "SITES": sites}.get(word, word) for word in words.split()]
    option = "--csv" if "rates" in words else "--out"
    with started(*arguments, option, tmp_path / "out.csv", env=os.environ | {"PYTHONUNBUFFERED": "1"}) as run:
        run.stdout.close()
        run.stderr.close()
    assert (run.returncode, (tmp_path / "out.csv").exists()) == (141, True)


def test_solving_a_small_file_loads_nothing_heavy_so_no_cache_can_change_its_answer(problem):
    program = "import sys; from opverify.cli.solve import solve; solve(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", program, problem()], capture_output=True, text=True, check=True
    )
    assert not {"sympy", "numba", "matplotlib"} & set(loaded.stdout.split())


def test_the_help_lists_every_named_problem_and_domain():
    for name in named_problems(2):
        assert name in PROBLEMS or f"{name.rpartition('-')[0]}-A" in PROBLEMS
    assert all(name in DOMAINS for name in NAMED)
