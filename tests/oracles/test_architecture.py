"""docs/architecture.md is true: it shows every room, and a new op is one line and one file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from running import ROOT

import opverify
from opverify.oracles import wire

PAGE = (ROOT / "docs" / "architecture.md").read_text()


def block(kind):
    return re.search(rf"^```{kind}\b.*?\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]


def package_with_the_op(folder):
    """Only `oracles` is a copy. The rest is the package as it is."""
    package = folder / "opverify"
    shutil.copytree(Path(wire.__file__).parent, package / "oracles")
    for entry in Path(opverify.__file__).parent.iterdir():
        if entry.name != "oracles":
            (package / entry.name).symlink_to(entry)
    kept, added = (line[1:] for line in block("udiff").splitlines(keepends=True))
    table = package / "oracles" / "wire.py"
    table.write_text(table.read_text().replace(kept, kept + added))
    (package / "oracles" / "ops" / "gaps.py").write_text(block("py"))


def test_the_walk_through_adds_an_op(tmp_path):
    package_with_the_op(tmp_path / "lib")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "lib")}
    for step in re.split(r"^\$ ", block("shell-session"), flags=re.MULTILINE)[1:]:
        line, *shown = step.splitlines()
        command = re.sub("^opverify", f"{sys.executable} -m opverify", line)
        result = subprocess.run(command, shell=True, capture_output=True, text=True, cwd=tmp_path, env=environment)
        assert result.returncode == line.endswith("# exit 1"), result.stderr
        for expected in shown:
            assert re.search(".*".join(map(re.escape, expected.split("..."))), result.stdout), result.stdout
    assert list((tmp_path / "opverify-out").glob("gaps-*.svg"))


def test_a_child_loads_the_table_without_families_or_provers():
    code = "import sys, opverify.certify.subjects.serve; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "opverify.oracles.wire" in loaded
    assert [name for name in loaded if re.search(r"families|proofs|\.ops|scipy", name)] == []


def test_every_room_is_shown():
    rooms = {path.parent.name for top in ("opverify", "oracles") for path in (ROOT / top).glob("*/**/__init__.py")}
    assert [room for room in rooms if not re.search(rf"[`/]{room}/?`", PAGE)] == []
