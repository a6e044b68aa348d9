import csv
import json
import sys

import pytest
from running import ROOT
from typer.testing import CliRunner

from opverify import InvalidInput
from opverify.cli.main import app
from opverify.problems.posing.named import named_problems


@pytest.fixture(autouse=True)
def _beside_the_solvers(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "support")


def rates(*arguments):
    return CliRunner().invoke(app, ["rates", *map(str, arguments)], catch_exceptions=False)


def test_a_study_is_printed_and_saved_as_csv_latex_and_a_plot(tmp_path):
    files = {kind: tmp_path / f"rates.{suffix}" for kind, suffix in [("csv", "csv"), ("latex", "tex"), ("plot", "svg")]}
    options = ["--problem", "example-3.2", "--levels", 3]
    study = json.loads(rates(*options, "--json", *(f"--{kind}={path}" for kind, path in files.items())).stdout)
    assert [(row["h"], row["nodes"]) for row in study["rows"]] == [("1/2", 73), ("1/4", 241), ("1/8", 885)]
    assert (study["rate"], study["guaranteed_rate"]) == (pytest.approx(1.9, abs=0.2), 0.5)
    saved = list(csv.DictReader(files["csv"].read_text().splitlines()))
    assert [float(row["error"]) for row in saved] == [row["error"] for row in study["rows"]]
    assert f"1/8 & 885 & ${study['rows'][2]['error'] * 1000:.2f}\\cdot10^{{-3}}$" in files["latex"].read_text()
    assert "guaranteed slope" in files["plot"].read_text()
    assert "Theorem 6.3 guarantees 1/2" in rates(*options).stdout


def test_all_gives_a_line_for_each_named_problem():
    lines = rates("--problem", "all", "--h", "1/2").stdout.splitlines()
    assert [line.split()[0] for line in lines[2:]] == list(named_problems(2))


def test_a_fixed_stencil_is_shown_to_fall_short_beside_the_built_in_code():
    codes = ("--impl", "fast", "--impl", "slow_solvers:fixed_stencil")
    result = rates("--problem", "anisotropic", "--h", "1/2,1/4,1/8", "--norms", "h1", "--json", *codes)
    studies = json.loads(result.stdout)["studies"]
    assert ["falls short" in study["conclusion"] for study in studies] == [False, True]
    assert studies[0]["rows"][-1]["h1"] < studies[1]["rows"][-1]["h1"]


def test_a_command_is_sent_no_more_than_its_max_nodes():
    command = [sys.executable, "-P", "-m", "opverify.certify.subjects.serve", "slow_solvers:small"]
    study = json.loads(rates("--problem", "exp", "--json", "--", *command).stdout)
    assert ([row["nodes"] for row in study["rows"]], study["rate"]) == ([73], None)
    assert "too few levels" in study["conclusion"]


def test_a_solver_that_fails_keeps_the_levels_before_and_exits_with_1():
    result = rates("--problem", "exp", "--json", "--impl", "slow_solvers:crashing")
    assert (result.exit_code, len(json.loads(result.stdout)["rows"])) == (1, 1)
    assert "failed at h = 1/8" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "--problem"),
        ("--problem exp --h 1/2 --levels 2", "not both"),
        ("--problem exp --levels 20", "too many nodes"),
        ("--problem exp --h 1/2,0", "positive"),
        ("--problem exp --impl qhull", "does not offer solve"),
    ],
)
def test_bad_usage_gets_a_message(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        rates(*arguments.split())
