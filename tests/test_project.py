"""The package as a whole: its wheel, its help, and how its commands end."""

import importlib
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
import typer
from running import CASES, ROOT, faulty, opverify, started
from typer.testing import CliRunner

from opverify.cli.commands import SUBCOMMANDS
from opverify.cli.main import app

COMMANDS = [
    "init",
    "certify",
    "replay",
    "fuzz",
    "refute",
    "scoreboard",
    "checks",
    "measure",
    "solve",
    "prove",
    "check",
    "rates",
    "vectors",
    "vectors export",
    "vectors judge",
]
SOURCES = {"opverify": "opverify", "oracles": "opverify/oracles", "reference": "opverify/reference"}


def test_the_wheel_holds_the_whole_tree_and_nothing_else_even_without_symlinks(tmp_path):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "opverify-*")
    shutil.copytree(ROOT, tmp_path / "tree", symlinks=True, ignore=litter)
    links = [path for top in SOURCES for path in (tmp_path / "tree" / top).rglob("*") if path.is_symlink()]
    assert {link.name for link in links} <= {"oracles", "reference"}
    for link in links:  # as Git checks them out with core.symlinks=false
        text = str(link.readlink())
        link.unlink()
        link.write_text(text)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, tmp_path / "tree"]
    subprocess.run(command, check=True, capture_output=True)
    packed = {name for name in zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist() if ".dist-info/" not in name}
    files = [(top, path) for top in SOURCES for path in (tmp_path / "tree" / top).rglob("*") if path.is_file()]
    files = [(top, path) for top, path in files if path not in links]
    assert packed == {f"{SOURCES[top]}/{path.relative_to(tmp_path / 'tree' / top)}" for top, path in files}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(command):
    result = CliRunner().invoke(app, [*command.split(), "--help"])
    assert result.exit_code == 0
    assert f"  opverify {command}" in result.stdout


@pytest.mark.parametrize("group", [[], ["vectors"]])
def test_no_commands_summary_is_cut_off(group):
    summaries = opverify(*group, "--help").stdout.partition("Commands:")[2]
    assert summaries.endswith(".\n")
    assert "..." not in summaries


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_the_table_of_commands_has_each_ones_own_summary(name):
    assert typer.main.get_command(app).commands[name].help.splitlines()[0] == SUBCOMMANDS[name].summary


def test_the_pytest_plugin_needs_nothing_of_pytest():
    """pytest loads it in every project of an environment, whatever its own version."""
    code = "import sys; sys.modules['pytest'] = sys.modules['numpy'] = None; import opverify.pytest_plugin"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


def test_help_and_import_load_nothing_heavy():
    code = "import sys, opverify.cli.main; print(*{m.partition('.')[0] for m in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numba", "sympy", "scipy", "matplotlib", "hypothesis"} & set(loaded)


def test_the_version_is_printed():
    assert opverify("--version").stdout == f"opverify {importlib.import_module('opverify').__version__}\n"


@pytest.mark.parametrize("name", ["", ".fast", ".files", ".problems", ".proofs", ".reference", ".testing"])
def test_every_public_name_exists_and_is_documented(name):
    module = importlib.import_module(f"opverify{name}")
    assert all(getattr(module, public).__doc__ for public in module.__all__)


def test_a_closed_pipe_ends_quietly():
    with started("checks") as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == ("", 141)


def test_a_terminal_without_greek_letters_gets_escapes():
    assert "\\u03b1" in opverify("checks", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
@pytest.mark.parametrize("words", [["measure", CASES / "hard" / "affine.json"], ["checks", "--json"]])
def test_a_full_disk_under_standard_output_is_named(words):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        result = subprocess.run(
            [sys.executable, "-P", "-m", "opverify", *words], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (result.returncode, result.stderr) == (2, "error: the output: No space left on device\n")


def test_a_run_that_cannot_write_its_findings_still_prints_them(tmp_path):
    (tmp_path / "opverify-out").write_text("in the way")
    result = opverify("certify", "--only", "measures", *faulty("refusal"), cwd=tmp_path)
    assert result.returncode == 2
    assert "it refused: too hard" in result.stdout
    assert "opverify-out" in result.stderr
