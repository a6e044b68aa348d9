"""A cause is said only if it is confirmed. That each usual fault is named is tested on the zoo."""

import importlib
import sys
from dataclasses import dataclass

import pytest
from judging import briefly
from running import CASES, faulty, opverify, opverify_json, with_zoo
from zoo import slips

from opverify import fast
from opverify.certify.diagnosis.cause import Prediction, is_confirmed
from opverify.certify.diagnosis.causes.clipping import BoundingBox
from opverify.certify.diagnosis.causes.convergence import EarlyStop
from opverify.certify.diagnosis.causes.neighbours import NearestOnly
from opverify.certify.diagnosis.causes.patterns import ScaledAnswer
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.results.settings import Settings
from opverify.certify.running.budget import Budget
from opverify.certify.running.inquiry import investigate
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.wire import OPS
from opverify.reference import Rational

COMPARISONS = ["measures", "envelope", "solve", "mesh", "volumes"]


def stopped_clock():
    return 0.0


def first_failure(code, **options):
    return briefly(code, only=COMPARISONS, fail_fast=True, clock=stopped_clock, **options).findings[0]


@pytest.fixture
def shared_code(monkeypatch):
    monkeypatch.syspath_prepend(CASES / "codes")
    return importlib.import_module


@pytest.mark.parametrize("name", slips.UNEXPLAINED)
def test_a_fault_that_only_looks_usual_gets_no_cause_on_its_shrunk_case(name):
    finding = first_failure(slips.UNEXPLAINED[name], shrinks=True)
    assert (finding.cause, finding.diagnosis) == ("", None)


@pytest.mark.parametrize(
    ("name", "cause", "words"),
    [
        ("capped", "measures: a cap on the measures", "at 100."),
        ("shaken", "volumes: perturbed input", "1e-07"),
        ("zero_masses", "solve: a floor on the masses", "a mass of 0 for 0.001 of the largest"),
    ],
)
def test_all_failures_of_a_code_have_its_true_cause_or_none(name, cause, words, shared_code):
    report = briefly(shared_code(name), only=COMPARISONS, tier="ordinary", max_nodes=12, clock=stopped_clock)
    assert (report.verdict, report.findings[0].cause) == ("fail", cause)
    assert {finding.cause for finding in report.findings} <= {cause, ""}
    assert words in first_failure(shared_code(name), shrinks=True).diagnosis


@pytest.mark.parametrize(
    ("name", "op", "cause"),
    [
        ("capped", "measures", BoundingBox(Rational(5))),
        ("shaken", "volumes", NearestOnly(4)),
        ("zero_masses", "solve", EarlyStop(4)),
    ],
)
def test_a_story_that_fits_one_case_is_refuted_by_fresh_ones(name, op, cause, shared_code):
    experiments = Experiments(PythonObject(shared_code(name)), Settings(), OPS[op], 2, "box" if op == "volumes" else "")
    assert not is_confirmed(cause, experiments)


def test_a_cause_is_refuted_by_a_wrong_answer_where_it_predicts_a_right_one():
    @dataclass(frozen=True)
    class OnlySometimes(ScaledAnswer):
        def predict(self, question):
            return Prediction.RIGHT if question.case.size < 14 else super().predict(question)

    experiments = Experiments(PythonObject(slips.EXPLAINED["twice"][0]), Settings(), OPS["measures"], 2)
    assert is_confirmed(ScaledAnswer(Rational(2)), experiments)
    assert not is_confirmed(OnlySometimes(Rational(2)), experiments)


def test_a_second_fault_is_not_counted_under_the_first():
    def measures(points, boundary, values):
        right = fast.measures(points, boundary, values)
        return right**2 if abs(points).max() > 100 else right.clip(max=100)

    report = briefly(
        slips.code(measures=measures), only=["measures"], tier="ordinary", max_nodes=12, clock=stopped_clock
    )
    is_far = {finding.cause: abs(max(map(max, finding.case.points))) > 100 for finding in report.findings}
    assert is_far == {"measures: a cap on the measures": False, "": True}


def test_recorded_answers_get_no_cause():
    class Recorded:
        declaration = PythonObject(slips.column).declaration

    finding = first_failure(slips.UNEXPLAINED["measures_squared"])
    assert investigate([finding], Recorded(), Settings(), Budget.of()) == [finding]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("cache_by_points_2d", "a mesh cached between calls"), ("stale_envelope_2d", "state kept between calls")],
)
def test_state_is_blamed_where_a_new_process_is_right(name, cause, tmp_path):
    options = ("--only", "succession", "--max-nodes", 9, "--fail-fast", "--workers", 1, "--out", tmp_path)
    first = opverify_json("certify", *options, "--impl", f"zoo:{name}", status=1, env=with_zoo())["first"]
    assert (first["cause"].partition(": ")[2], "keeps state" in first["diagnosis"]) == (cause, True)
    opverify_json("replay", first["counterexample"], "--impl", f"zoo:{name}", status=1, env=with_zoo())


def certified_script(tmp_path, after_each_request):
    """The report on a right program, with this statement put between its answer and its reply."""
    (tmp_path / "mine.py").write_text(
        "import json, random, sys\nfrom clipping import measures\n"
        'input()\nprint(\'{"ops": ["measures"], "dims": [2], "max_nodes": 9}\', flush=True)\n'
        "for count, line in enumerate(sys.stdin):\n"
        "    request = json.loads(line)\n"
        "    right = measures(request['points'], request['boundary'], request['values'])\n"
        f"    more = ''\n    {after_each_request}\n"
        "    print(json.dumps({'measures': right}) + more, flush=True)\n"
    )
    options = ("--only", "measures", "--fail-fast", "--workers", 1, "--", sys.executable, "mine.py")
    return opverify_json("certify", *options, status=1, cwd=tmp_path, env=with_zoo())["first"]


@pytest.mark.parametrize("since", [0, 3])
def test_a_log_line_after_a_reply_is_no_state(since, tmp_path):
    first = certified_script(tmp_path, f"more = '\\ndone' if count >= {since} else ''")
    assert first["kind"] == "garbage"
    assert "state" not in f"{first['cause']} {first['diagnosis']}"
    assert since or "standard output" in first["diagnosis"]


def test_earlier_requests_are_named_only_if_they_matter(tmp_path):
    assert certified_script(tmp_path, "right = [m * (1 + (len(right) == 9)) for m in right]")["earlier_requests"] == 0


def test_a_crash_is_shown_at_its_line_and_its_size(tmp_path):
    options = ("--impl", CASES / "codes" / "gives_up.py", "--fail-fast", "--workers", 1, "--out", tmp_path)
    first = opverify_json("certify", *options, status=1)["first"]
    assert (first["kind"], first["nodes"], first["earlier_requests"]) == ("refusal", 9, 0)
    assert "from 9 nodes on" in first["diagnosis"]
    assert "RuntimeError at gives_up.py, line 10: raise" in first["diagnosis"]


def test_an_exception_is_shown_with_the_users_own_line(tmp_path):
    options = ("--impl", "zoo.slips:raising", "--only", "measures", "--fail-fast", "--workers", 1, "--out", tmp_path)
    diagnosis = opverify_json("certify", *options, status=1, env=with_zoo())["first"]["diagnosis"]
    assert diagnosis.startswith("It raised LinAlgError at slips.py, line ")
    assert diagnosis.endswith("# the user's own line")


def test_so_is_one_that_ends_a_program_or_its_import(tmp_path):
    assert "ZeroDivisionError at mine.py, line 9: 1 / 0" in certified_script(tmp_path, "1 / 0")["diagnosis"]
    (tmp_path / "broken.py").write_text("import numpy\nnumpy.zeros(-1)\n")
    assert "broken.py, line 2: numpy.zeros(-1)" in opverify("certify", "--impl", "broken", cwd=tmp_path).stderr


def test_text_among_the_replies_is_named(tmp_path):
    report = opverify_json("certify", "--fail-fast", *faulty("garbage"), status=1, cwd=tmp_path)
    assert "standard output" in report["first"]["diagnosis"]
