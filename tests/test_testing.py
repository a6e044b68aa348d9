import os
import subprocess
import sys

import pytest
from hypothesis import given
from running import with_zoo

from opverify import InvalidInput, fast, testing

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
    assert "1 failed, 1 passed, 6 skipped" in result.stdout
    assert "1 xfailed" in result.stdout
    assert f"opverify replay opverify-out{os.sep}" in result.stdout
