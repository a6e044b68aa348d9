import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from judging import briefly
from running import opverify_json, with_zoo

from opverify import InvalidInput, fast, testing
from opverify.certify.running.known import NONE_KNOWN
from opverify.testing import pytests

KITE = [(0, 0), (1, 0), (0, 1), (-1, -1)], [False, True, True, True]


@given(testing.nodal_functions(max_nodes=16))
def test_the_strategies_and_assertions_accept_the_built_in_code(sample):
    assert testing.assert_measures(*sample, fast.measures(*sample)) <= 1e-13
    assert testing.assert_envelope(*sample, fast.envelope(*sample)) <= 1e-13


@given(testing.problems(family="non-convex", dim=2, max_nodes=12))
def test_solutions_are_accepted_too(sample):
    assert testing.assert_solution(*sample, fast.solve(*sample)) <= 1e-10  # where Newton's method stops


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: testing.assert_measures(*KITE, [-1, 0, 0, 0], [4.50000001, 0, 0, 0]),
        lambda: testing.assert_measures(*KITE, [-1, 0, 0, 0], [4.5]),
        lambda: testing.assert_envelope(*KITE, [1, 0, 0, 0], [1e-9, 0, 0, 0]),
        lambda: testing.assert_solution(*KITE, [0] * 4, [1, 0, 0, 0], [-(2**0.5) / 3 + 1e-8, 0, 0, 0]),
    ],
)
def test_a_wrong_answer_is_an_assertion_error(wrong):
    with pytest.raises(AssertionError):
        wrong()


@pytest.mark.parametrize("options", [{"family": "round"}, {"dim": 4}, {"family": "square-lattice", "max_nodes": 8}])
def test_a_strategy_that_cannot_be_met_is_refused(options):
    with pytest.raises(InvalidInput):
        testing.nodal_functions(**options)


def test_a_few_lines_give_one_test_for_each_check(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "from opverify.testing import conformance_test\n"
        "test_right = conformance_test('clipping')\n"
        "test_wrong = conformance_test('zoo:eight_digits_2d')\n"
        "test_known = conformance_test('zoo:eight_digits_2d', known_failures=['succession/measures'])\n"
    )
    chosen = "succession and not volumes and not transport"
    command = [sys.executable, "-m", "pytest", "-p", "opverify.pytest_plugin", "--opverify-seed=2", "-k", chosen]
    environment = with_zoo() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment)
    assert "1 failed, 1 passed" in result.stdout
    assert "1 xfailed" in result.stdout
    assert f"opverify replay opverify-out{os.sep}" in result.stdout


def run_pytest(folder, source, *options):
    (folder / "test_mine.py").write_text(f"from opverify.testing import conformance_test, replay_test\n{source}\n")
    command = [sys.executable, "-m", "pytest", "-p", "opverify.pytest_plugin", *options]
    environment = with_zoo() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment).stdout


def test_less_than_the_core_fails_under_pytest(tmp_path):
    output = run_pytest(tmp_path, "test_mine = conformance_test('clipping', minutes=1e-9)", "-k", "test_mine[measures]")
    assert ("1 failed" in output, "incomplete" in output) == (True, True)


def test_a_partial_pass_warns_under_pytest():
    report = briefly(SimpleNamespace(measures=fast.measures, dims=[2]), only=["measures"], cases=40)
    with pytest.warns(testing.PartialPass, match="40 of its"):
        pytests._show(report, report.results[0], NONE_KNOWN)


def test_a_folder_of_counterexamples_is_tests_that_a_solver_cannot_pass_by_returning_its_input(tmp_path):
    (tmp_path / "lazy.py").write_text("def solve(points, boundary, values, masses):\n    return values\n")
    output = run_pytest(tmp_path, "test_mine = conformance_test('lazy', max_nodes=6)", "-k", "test_mine[solve]")
    files = {line.split("file: ")[1] for line in output.splitlines() if line.startswith("file: ")}
    assert files
    assert all((tmp_path / file).with_suffix(".svg").exists() for file in files)
    source = "test_lazy = replay_test('opverify-out', 'lazy')\ntest_right = replay_test('opverify-out')"
    assert f"{len(files)} failed, {len(files)} passed" in run_pytest(tmp_path, source)
    report = opverify_json("replay", "opverify-out", *files, "--impl", "lazy", cwd=tmp_path, status=1)
    assert [one["verdict"] for one in report["files"]] == ["fail"] * len(files)
