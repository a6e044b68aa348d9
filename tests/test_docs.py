"""Every example in the manual runs, and prints what is shown.

A `console` block shows commands after `$`, each with some of the lines that it prints; `...` stands for any text.
A `python` block with a title is a copy of that file, or else is written to it. A `diff` block is applied to the file of
its title.
Blocks marked `sh`, which install or take minutes, are not run.
"""

import doctest
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import yaml
from running import ROOT

from opverify.oracles import wire
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import families, needs
from opverify.oracles.judging import check

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r'^```(python|pycon|console|diff)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def shell(line, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"} | variables  # idle threads spin
    result = subprocess.run(["bash", "-c", line], capture_output=True, text=True, env=environment)
    status, printed = re.search(r"# exit (\d)$", line), result.stderr + result.stdout
    assert result.returncode == (int(status[1]) if status else 0), f"{line}\n{printed}"
    return printed


def shows(shown, printed):
    lines = map(str.rstrip, printed.splitlines())
    wanted = [line.rstrip() for line in shown.splitlines() if line.strip() not in ("", "...")]
    return all(any(re.fullmatch(".*".join(map(re.escape, w.split("..."))), line) for line in lines) for w in wanted)


@pytest.mark.parametrize(
    ("shown", "is_shown"),
    [("", True), ("b 12\nc", True), ("a\n...\nc", True), ("b ...", True), ("b 1", False), ("c\na", False)],
)
def test_shown_output_must_be_whole_lines_in_order(shown, is_shown):
    assert shows(shown, "a\nb 12  \nc\n") == is_shown


def run_console(block):
    for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, _, shown = example.partition("\n")
        printed = shell(line)
        assert shows(shown, printed), f"{line}\n{printed}"


def apply_diff(block, path):
    old, new = ("".join(line[1:] for line in block.splitlines(True) if line[0] != other) for other in "+-")
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    catalogue()
    monkeypatch.setattr(check, "REGISTRY", {})  # an example may register a theorem
    names = {"__name__": "example"}
    for kind, title, block in BLOCK.findall(page.read_text()):
        if kind == "console":
            run_console(block)
        elif kind == "diff":
            apply_diff(block, Path(title))
        elif title and Path(title).exists():
            assert block == Path(title).read_text()
        elif title:
            Path(title).write_text(block)
        elif kind == "python":
            exec(compile(block, f"<{page.name}>", "exec"), names)
            for name in [name for name in names if name.startswith("test_") and hasattr(names[name], "hypothesis")]:
                names.pop(name)()
        else:
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed
            names = test.globs
    sys.modules.pop("mycode", None)
    if page.name == "README.md":
        assert (DOCS / "images" / "counterexample.svg").read_text() in map(Path.read_text, Path().glob("*/*.svg"))


def recipe(language):
    return re.search(rf"^```{language}\n(.*?)^```", (DOCS / "ci.md").read_text(), re.MULTILINE | re.DOTALL)[1]


@pytest.fixture
def repository(tmp_path, monkeypatch):
    """The address of a Git repository that holds the source."""
    origin = tmp_path / "origin"
    for name in ("opverify", "oracles", "reference"):
        shutil.copytree(ROOT / name, origin / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, origin)
    monkeypatch.chdir(origin)
    for name in [name for name in os.environ if name.startswith("GIT_")]:  # a git hook sets these to its repository
        monkeypatch.delenv(name)
    commit = "git -c user.name=test -c user.email=test@example.org commit -qm all"
    shell(f"git init -qb pinned && git add . && {commit}", GIT_CONFIG_GLOBAL=os.devnull)
    return f"{origin.as_uri()}@pinned"


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_recipes_for_tox_and_ci_install_opverify_and_certify_a_code(repository, tmp_path, monkeypatch):
    """Nothing is downloaded: tox's environment is made first, and takes the dependencies from this one."""
    project = tmp_path / "project"
    project.mkdir()
    shutil.copy(ROOT / "examples" / "clipping.py", project / "mycode.py")
    (project / "tox.ini").write_text(recipe("ini"))
    monkeypatch.chdir(project)
    for name in [name for name in os.environ if name.startswith("TOX_") or name == "PYTHONPATH"]:
        monkeypatch.delenv(name)

    job = yaml.safe_load(recipe("yaml"))["jobs"]["certify"]
    (variable,) = job["env"]
    *steps, upload = job["steps"]
    # tox does more where CI is set. pip reads a 0 for PIP_NO_BUILD_ISOLATION as "no isolation".
    variables = {variable: repository, "CI": "true", "VIRTUALENV_SETUPTOOLS": "none"}
    variables |= {"PIP_NO_DEPS": "1", "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    shell("tox --notest --override testenv:certify.deps=", **variables)
    (packages,) = project.glob(".tox/certify/lib/python*/site-packages")
    (tmp_path / "borrowed").mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "opverify" not in entry.name:
            (tmp_path / "borrowed" / entry.name).symlink_to(entry)
    (packages / "borrowed.pth").write_text(str(tmp_path / "borrowed"))
    lines = " && ".join(step["run"] for step in steps if "run" in step)
    shell(f"{lines} -- --only quadratics --max-nodes 16", **variables)

    assert (packages / "opverify" / "reference" / "cells.py").exists()
    report = json.loads((project / upload["with"]["path"] / "report.json").read_text())
    assert (report["verdict"], report["complete"]) == ("pass", True)


def test_the_picture_of_the_words_can_be_drawn_again(tmp_path):
    runpy.run_path(shutil.copy(DOCS / "images" / "words.py", tmp_path), run_name="__main__")
    assert (tmp_path / "words.png").exists()


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("protocol.md", needs.WORDS),
        ("protocol.md", wire.OPS),
        ("verdicts.md", [*families.FAMILIES, *(family.name for family in families.ON_GRIDS)]),
    ],
)
def test_a_page_names_all_that_it_lists(page, words):
    assert [word for word in words if f"`{word}`" not in (DOCS / page).read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if "." in target and not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_row_of_a_table_loses_text_to_a_bare_bar(page):
    for table in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.MULTILINE):
        assert len({row.replace("\\|", "").count("|") for row in table.splitlines()}) == 1, table


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == ["index.md"]
