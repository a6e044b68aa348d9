"""The lists of the mutation run are current. The run itself takes too long for CI."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent))

from naming import changes, listed, meant_by
from trusted import ROOT, TRUSTED_CORE

CORE = {path.relative_to(ROOT).as_posix() for part in TRUSTED_CORE.values() for path in part.paths()}
SOURCE = "def area(side, count):\n    return side * side + count\n"


def test_the_trusted_core_names_files_that_exist_and_every_op():
    for part in TRUSTED_CORE.values():
        assert all(list(ROOT.glob(pattern)) for pattern in part.files)
        assert all((ROOT / "tests" / path).exists() for path in part.tests)
    assert {f"oracles/ops/{path.name}" for path in ROOT.glob("oracles/ops/[a-z]*.py")} <= CORE


@pytest.mark.parametrize("name", listed(None))
def test_each_excused_mutant_still_exists(name):
    assert name in CORE
    found = list(changes((ROOT / name).read_text(encoding="utf-8")))
    stale = [entry for entry in listed(name) if not meant_by(entry, found)]
    assert not stale, f"run `python tests/mutation/run.py {Path(name).name}`, and mend equivalent.toml"


def test_an_entry_outlasts_renaming_and_rewording_but_not_a_change_of_logic():
    entry = next(str(change) for change in changes(SOURCE) if "<+|->" in change.text)
    reworded = 'def size(a, n):\n    """Of a square."""\n    return a * a + n\n'
    assert [change.text for change in meant_by(entry, list(changes(reworded)))] == ["return a * a <+|-> n"]
    assert not meant_by(entry, list(changes(SOURCE.replace("side * side", "side * count"))))
