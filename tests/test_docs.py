"""Every example in the manual runs. Blocks marked `sh`, which install or take minutes, are the exception."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import ROOT

from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging import check

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_console(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for line in re.findall(r"^\$ (.*)", block.replace("\\\n", ""), re.MULTILINE):
        status = re.search(r"# exit (\d)$", line)
        result = subprocess.run(["bash", "-c", line], capture_output=True, text=True, env=os.environ | {"PATH": path})
        assert result.returncode == (int(status[1]) if status else 0), f"{line}\n{result.stdout}\n{result.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    catalogue()
    monkeypatch.setattr(check, "REGISTRY", {})  # an example may register a theorem
    names = {"__name__": "example"}
    for kind, block in BLOCK.findall(page.read_text()):
        if kind == "console":
            run_console(block)
        elif kind == "python":
            exec(compile(block, str(page), "exec"), names)
            for name in [name for name in names if name.startswith("test_") and hasattr(names[name], "hypothesis")]:
                names.pop(name)()
        else:
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if "." in target and not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
