"""A user's own statements: under `refute`, `replay`, `certify`, `fuzz` and pytest."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from running import CASES, check_named, faulty, opverify, opverify_json

from opverify import InvalidInput, fast
from opverify import reference as ref
from opverify.certify.campaigns.refutation import Refutation
from opverify.certify.campaigns.search import Arm, climb
from opverify.certify.reports.statements import summarise_statement
from opverify.certify.reports.summary import headline
from opverify.certify.results import Report, Tally
from opverify.certify.results.settings import Settings
from opverify.certify.running.budget import Budget
from opverify.certify.running.trial import Trial
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import PythonObject
from opverify.testing import require, statement, target

LEMMAS = """
from opverify import reference as ref
from opverify.testing import assume, require, statement

@statement("Measures are superadditive.", needs=["convex"], dims=[2])
def superadditive(u, v):
    print("a word on standard output")
    for i in u.nodes.interior:
        require(ref.measure(u + v, i) >= ref.measure(u, i) + ref.measure(v, i), node=i)

@statement("Measures are <b>subadditive</b>, 100% & more.", needs=["convex"])
def subadditive(u, v):
    for i in u.nodes.interior:
        require(ref.measure(u + v, i) <= ref.measure(u, i) + ref.measure(v, i), node=i)

@statement("Nothing meets this.", dims=[2])
def never(sites):
    assume(False)
"""


def searched(decorated, **settings):
    """What becomes of a statement on its seeded cases."""
    check, code = decorated.__statement__, PythonObject(fast)
    catalogue().add_own(check)
    report = Report(None, code.declaration, Settings(**settings), "")
    Refutation(report, code, None).run([check], Budget.of(), searches=False)
    return summarise_statement(report.results[0], report)


@pytest.fixture(scope="module")
def refuted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lemmas")
    (folder / "lemmas.py").write_text(LEMMAS)
    report = opverify_json("refute", "lemmas.py", "--minutes", 0.03, cwd=folder, status=1)
    return folder, {found["name"]: found for found in report["statements"]}


def test_each_statement_gets_its_status(refuted):
    statuses = {name: (found["status"], found["cases"] > 0) for name, found in refuted[1].items()}
    assert statuses == {"superadditive": ("held", True), "subadditive": ("refuted", True), "never": ("untested", False)}
    assert refuted[1]["superadditive"]["vacuous"] == 0


def test_a_counterexample_is_a_few_small_integers_with_its_pictures(refuted):
    path = refuted[0] / refuted[1]["subadditive"]["counterexample"]
    saved = json.loads(path.read_text())
    numbers = [*np.ravel(saved["points"]), *saved["values"], *saved["counterexample"]["columns"]["v"]]
    assert len(saved["points"]) == 4
    assert max(abs(int(number)) for number in numbers) <= 9
    assert {".svg", ".tex"} <= {other.suffix for other in path.parent.glob(f"{path.stem}*")}


def test_it_fails_again_in_replay_until_the_statement_is_mended(refuted, tmp_path):
    folder, found = refuted
    words = found["subadditive"]["failure"]["replay"].split()[1:]
    assert opverify(*words, cwd=folder).returncode == 1
    assert "--statements" in opverify("replay", "opverify-out", cwd=folder).stderr
    (tmp_path / "mended.py").write_text(LEMMAS.replace("<= ref", ">= ref"))
    opverify_json("replay", "opverify-out", "--statements", tmp_path / "mended.py", cwd=folder)


@pytest.mark.parametrize("command", [("certify", "--workers", 2, "--max-nodes", 5), ("fuzz", "--minutes", 5)])
def test_statements_run_in_the_workers_of_certify_and_fuzz(command, refuted, tmp_path):
    options = ("--statements", refuted[0] / "lemmas.py", "--only", "subadditive/2d/small-integers", "--out", tmp_path)
    report = opverify_json(*command, *options, *faulty("honest"), status=1)
    assert check_named(report, "subadditive")["counterexample"]
    assert ("fail" in report["tiers"].values(), "no fault of the code" in headline(report)) == (False, True)


def test_an_untested_statement_is_no_pass_in_certify(refuted, tmp_path):
    options = ("--statements", refuted[0] / "lemmas.py", "--only", "never,measures/2d/cone", "--max-nodes", 7)
    assert "never" in opverify_json("certify", *options, *faulty("honest"), cwd=tmp_path, status=3)["reasons"][0]


def test_statements_are_plain_pytest_tests(refuted, tmp_path):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "opverify.pytest_plugin",
        "-k",
        "not super",
        refuted[0] / "lemmas.py",
    ]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    output = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment).stdout
    assert all(words in output for words in ("2 failed", "REFUTED subadditive", "UNTESTED never"))
    assert list(Path(tmp_path, "opverify-out").glob("subadditive*.json"))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("@statement('x')\ndef f(u):\n    return 1 / 0\n", "line 4: return 1 / 0\nthe statement f raised ZeroDivision"),
        ("@statement('x')\ndef f(u):\n    return u[0] > 0\n", "returns a value"),
        ("@statement('x')\ndef f(q):\n    pass\n", "has a parameter q"),
        ("def f(:\n", "line 2"),
        ("x = 1\n", "has no statement"),
    ],
)
def test_the_users_error_is_shown_at_their_line(source, words, tmp_path):
    (tmp_path / "mine.py").write_text(f"from opverify.testing import statement\n{source}")
    result = opverify("refute", "mine.py", "--minutes", 0.01, cwd=tmp_path)
    assert (result.returncode, "mine.py" in result.stderr, words in result.stderr) == (2, True, True)


@pytest.mark.parametrize(
    ("options", "function"),
    [
        ({"needs": ["round"]}, lambda u: None),
        ({"dims": [4]}, lambda u: None),
        ({}, lambda u, sites: None),
        ({}, lambda code: None),
    ],
)
def test_a_statement_that_cannot_be_run_is_refused(options, function):
    with pytest.raises(InvalidInput):
        statement("", **options)(function)


@pytest.mark.parametrize("needs", [["convex"], ["positive"], ["grid", "convex"], ["hull-boundary", "ordinary"]])
def test_every_input_is_made_to_meet_the_needs(needs):
    @statement("", needs=needs, dims=[2])
    def made(u, v, w, problem):
        require(u.nodes is v.nodes is w.nodes is problem.nodes)
        for function in (u, v, w):
            require("convex" not in needs or ref.Envelope(function).values == function.values)
            require("positive" not in needs or all(ref.measures(function).values()))
        require("positive" not in needs or all(problem.masses[i] for i in u.nodes.interior))

    found = searched(made, max_nodes=9)
    assert (found["status"], found["vacuous"], found["families"] > 8) == ("held", 0, True)


def test_code_is_the_implementation_on_arrays_and_on_exact_objects():
    @statement("", needs=["ordinary"], dims=[2])
    def agrees(u, problem, code):
        arrays = np.array(u.nodes.points, float), np.array(u.nodes.boundary), np.array(u.values, float)
        require(all(code.measures(*arrays)[i] == measure for i, measure in code.measures(u).items()))
        require(np.array_equal(code.envelope(*arrays), fast.envelope(*arrays)))
        require(code.solve(problem).nodes is u.nodes)

    assert agrees.__statement__.needs == {"measures", "envelope", "solve"}
    assert searched(agrees, max_nodes=6)["status"] == "held"


def test_target_steers_the_search_to_what_no_family_makes():
    @statement("The first value is not near 0.7.", dims=[2])
    def narrow(u):
        target(-abs(u[0] - ref.Rational(7, 10)))

    catalogue().add_own(narrow.__statement__)
    trial = Trial(narrow.__statement__, PythonObject(fast), Settings(max_nodes=4))
    arm, worst = Arm("narrow", 2, "small-integers"), None
    for seed in range(4):
        worst = climb(trial, arm, seed, worst, Budget.of(), Tally(arm.family, arm.dim))
    assert worst.strain > -0.3  # the nearest that an integer comes


ERRATA = {
    name: entry for name, entry in runpy.run_path(str(CASES / "errata.py")).items() if hasattr(entry, "__statement__")
}


@pytest.mark.parametrize("name", ERRATA)
def test_each_printed_statement_of_the_errata_is_refuted_from_its_wording(name):
    assert searched(ERRATA[name])["status"] == "refuted"
