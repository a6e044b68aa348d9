"""The scoreboard in docs/scoreboard is up to date, and what it says of each code holds where that code is installed."""

import re
import shutil
import subprocess
import sys

import pytest
from peers import skipping_if_missing
from running import ROOT, opverify

from opverify.certify.running.workers import started
from opverify.certify.scoreboard import board, provenance
from opverify.certify.scoreboard.entrants import ENTRANTS
from opverify.certify.subjects.adapters.programs import module_folders
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.judging.implementation import Declaration

FOLDER, FINDINGS = ROOT / "docs" / "scoreboard", ROOT / "examples" / "findings"
ROWS = board.read(FOLDER)
FAILING = [name for name, row in ROWS.items() if row["failure"]]


@pytest.mark.parametrize("name", ENTRANTS)
def test_the_plan_has_not_changed_since_the_row_was_made(name):
    declared = Declaration.parse(ROWS[name]["greeting"])
    now = provenance.plan_digest(ENTRANTS[name].settings.claimed_by(declared), declared)
    assert now == ROWS[name]["plan"], f"run `opverify scoreboard --out docs/scoreboard --only {name}`"
    assert re.fullmatch("[0-9a-f]{10}", ROWS[name]["commit"])


def test_the_table_and_the_page_are_made_from_the_rows(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    board.write(ROWS, tmp_path)
    assert all((tmp_path / name).read_bytes() == (FOLDER / name).read_bytes() for name in (board.TABLE, board.PAGE))


def test_each_failing_row_has_its_script_and_no_script_is_left_over():
    assert {board.alone(ROWS[name]) for name in FAILING} == {path.name for path in FINDINGS.glob("*.*")}


def run_alone(script, name, folder):
    """In a folder of its own, and for Python with nothing of ours on its path."""
    command = [sys.executable, "-I", shutil.copy(script, folder)]
    if script.suffix == ".mjs":
        (folder / "node_modules").symlink_to(next(place for place in module_folders() if (place / name).exists()))
        command = ["node", script.name]
    elif script.suffix == ".cpp":
        subprocess.run(re.search(r"g\+\+ .*(?= && )", script.read_text())[0].split(), cwd=folder, check=True)
        command = [folder / "a.out"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("name", FAILING)
def test_a_leading_failure_replays_and_shows_on_the_code_alone(name, tmp_path, monkeypatch):
    """Another version may have mended it, so only the one on the scoreboard is held to it."""
    monkeypatch.setenv("CXXFLAGS", "-O0")
    row = ROWS[name]
    with skipping_if_missing():
        program = started(Launcher(name), ENTRANTS[name].settings)
    program.stop()
    if program.declaration.version != row["version"]:
        pytest.skip(f"the scoreboard has {name} {row['version']}")
    assert opverify("replay", FOLDER / row["failure"]["file"], "--impl", name, cwd=tmp_path).returncode == 1
    script = FINDINGS / board.alone(row)
    assert "opverify" not in script.read_text()
    said = run_alone(script, name, tmp_path).stdout
    expected, got = map(float, re.search(r"expected (\S+), got (\S+)", said).groups())
    assert got != pytest.approx(expected, rel=1e-6)
