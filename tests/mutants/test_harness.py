"""The measure of detection tells right from wrong, and can report a survivor."""

import json
import sys
from dataclasses import replace

import pytest

from mutants import isolation
from mutants.__main__ import evidence
from mutants.audit import is_false
from mutants.codes import CODES
from mutants.detection import on_quick, on_sample
from mutants.sample import Sample, draw

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and limits on memory"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
CODE = CODES["pde"]
# The suite is kept to grids that fit in one block, so that it cannot see a fault at a block's end.
BLINKERED = replace(CODE, greeting=CODE.greeting | {"dims": [2], "max_nodes": 16})


@pytest.fixture(scope="module")
def sample():
    return Sample.of(CODE, draw(CODE)[:-1])


def change(text):
    return next(change for name, change in CODE.mutants().items() if text in name)


def test_a_fault_that_the_suite_cannot_reach_survives_with_its_input(sample, tmp_path):
    short_block = change("`start + NODES_IN_A_BLOCK` to `start + NODES_IN_A_BLOCK - 1`")
    verdict = on_sample(CODE, short_block, sample)
    assert (verdict["kind"], on_quick(BLINKERED, short_block, only=["pde"])["kind"]) == ("wrong", "passed")
    saved = evidence(CODE, verdict, tmp_path).rpartition(", ")[2]
    assert json.loads((tmp_path / saved).read_text())["boundary"].count(False) >= 100


@pytest.mark.parametrize(
    ("text", "by_sample", "by_suite"),
    [
        ("`100` to `101`", "right", "passed"),
        ("`18` to `19`", "wrong", "failed"),
        ("`h ** dim * np.maximum(masses, 0)` to `h ** dim`", "crash", "failed"),
    ],
)
def test_each_kind_of_mutant_gets_its_two_verdicts(sample, text, by_sample, by_suite):
    assert on_sample(CODE, change(text), sample)["kind"] == by_sample
    assert on_quick(BLINKERED, change(text), only=["pde"])["kind"] == by_suite


@pytest.mark.parametrize(
    ("name", "label", "contradicted", "expected"),
    [
        ("volumes.py:37:11: a change", "a missed neighbour", 0, False),
        ("clipping.py:60:1: a change", "a missed neighbour", 0, True),
        ("clipping.py:60:1: a change", "a constant factor", 4, True),
    ],
)
def test_a_diagnosis_is_false_if_its_line_or_the_sample_says_so(name, label, contradicted, expected):
    assert is_false(name, {"label": label, "tried": 12, "contradicted": contradicted}) == expected


def test_an_endless_loop_is_a_hang(sample, monkeypatch):
    monkeypatch.setattr(isolation, "SECONDS", 0.05)
    monkeypatch.setattr(isolation, "SECONDS_PER_NODE", 0)
    assert on_sample(CODE, ("pde", "def pde(*_):\n    while True: pass"), sample)["kind"] == "hang"


def test_a_fault_of_the_judge_is_not_counted_as_a_catch():
    with pytest.raises(RuntimeError, match="there is no profile"):
        on_quick(BLINKERED, None, profile="none")
