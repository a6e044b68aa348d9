"""Each usual fault is named, once; and no other fault is taken for one of them."""

import sys

import pytest
from judging import briefly
from running import faulty, opverify, opverify_json, with_zoo
from zoo import slips

COMPARISONS = ["measures", "envelope", "solve", "mesh"]


@pytest.mark.parametrize("name", slips.EXPLAINED)
def test_a_usual_fault_is_named_on_its_shrunk_case(name):
    code, words = slips.EXPLAINED[name]
    takes_several = name in ("box_of_a_million", "early")
    report = briefly(code, only=COMPARISONS, fail_fast=not takes_several, shrinks=True)
    assert words in next(iter(report.causes.values()))[0].diagnosis


@pytest.mark.parametrize("name", slips.UNEXPLAINED)
def test_another_fault_gets_no_diagnosis_on_any_case(name):
    report = briefly(slips.UNEXPLAINED[name], only=COMPARISONS, tier="ordinary")
    assert (len(report.causes), {finding.diagnosis for finding in report.findings}) == (1, {None})


def test_state_is_blamed_only_where_a_new_process_is_right(tmp_path):
    options = ("--only", "measures,succession", "--tier", "ordinary", "--minutes", 0.25, "--out", tmp_path)
    report = opverify_json("certify", *options, "--impl", "zoo:cache_by_points_2d", status=1, env=with_zoo())
    assert [cause["cause"] for cause in report["causes"]] == ["measures: state kept between calls"]
    opverify_json(
        "replay", report["first"]["counterexample"], "--impl", "zoo:cache_by_points_2d", status=1, env=with_zoo()
    )


def test_an_exception_is_shown_with_the_users_own_line(tmp_path):
    options = ("--impl", "zoo.slips:raising", "--only", "measures", "--out", tmp_path)
    diagnosis = opverify_json("certify", *options, status=1, env=with_zoo())["first"]["diagnosis"]
    assert diagnosis.startswith("It raised LinAlgError at slips.py, line ")
    assert diagnosis.endswith("# the user's own line")


def test_so_is_one_that_ends_a_program_or_its_import(tmp_path):
    (tmp_path / "mine.py").write_text('input()\nprint(\'{"ops": ["measures"]}\', flush=True)\ninput()\nratio = 1 / 0\n')
    report = opverify_json("certify", "--fail-fast", "--", sys.executable, "mine.py", status=1, cwd=tmp_path)
    assert report["first"]["diagnosis"] == "It raised ZeroDivisionError at mine.py, line 4: ratio = 1 / 0"
    (tmp_path / "broken.py").write_text("import numpy\nnumpy.zeros(-1)\n")
    assert "broken.py, line 2: numpy.zeros(-1)" in opverify("certify", "--impl", "broken", cwd=tmp_path).stderr


def test_text_among_the_replies_is_named(tmp_path):
    report = opverify_json("certify", "--fail-fast", *faulty("garbage"), status=1, cwd=tmp_path)
    assert "standard output" in report["first"]["diagnosis"]
