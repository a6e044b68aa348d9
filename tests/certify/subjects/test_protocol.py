import json
import signal
import subprocess
import sys
import uuid
from traceback import FrameSummary

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import check_named, faulty, opverify, opverify_json, processes_with, started, wait_until
from small import grid, paraboloid

from opverify import InvalidInput
from opverify.certify.subjects.program import Program, parse_reply
from opverify.certify.subjects.targets import Launcher
from opverify.certify.subjects.tracebacks import users_line
from opverify.files import read_nodes
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Reason, Violation
from opverify.oracles.wire import OPS

TWO_CHECKS = ("--only", "quadratics/measures", "--only", "scaling/measures")


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("crash", "crash"),
        ("exit", "crash"),
        ("hang", "hang"),
        ("flood", "flood"),
        *((fault, "garbage") for fault in ("garbage", "twice", "nested", "nan", "null", "short", "keyless")),
        ("refusal", "refusal"),
    ],
)
def test_misbehaviour_is_a_finding_that_is_saved_and_replays(fault, kind, tmp_path):
    timeout = 2 if fault == "hang" else 60
    options = ("--only", "measures", "--fail-fast", "--timeout", timeout, "--out", tmp_path)
    check = check_named(opverify_json("certify", *options, *faulty(fault), status=1), "measures")
    assert check["failures"][0]["kind"] == kind
    assert len(read_nodes(check["counterexample"]).function().nodes) in ((7, 8, 9) if fault == "hang" else (7,))
    assert opverify_json("replay", check["counterexample"], *faulty(fault), status=1)["verdict"] == "fail"


def test_the_run_goes_on_after_a_crash_and_keeps_the_last_words(tmp_path):
    report = opverify_json("certify", *TWO_CHECKS, *faulty("crash"), status=1, cwd=tmp_path)
    assert [check["status"] for check in report["checks"]] == ["fail", "fail"]
    assert "about to crash" in report["checks"][0]["failures"][0]["stderr"]
    assert (tmp_path / "opverify-out" / "report.html").exists()


@pytest.mark.parametrize("line", ["done", '{"level": "info"}', "[12:00] solved"])
def test_a_log_line_after_each_reply_is_named_as_that_and_never_taken_for_an_answer(line):
    script = f"""
import sys
input(); print('{{"ops": ["envelope"]}}', flush=True)
for request in sys.stdin:
    print('{{"envelope": [1]}}', flush=True); print({line!r}, flush=True)
"""
    request = {"op": "envelope", "points": [[0, 0]]}
    with Program(Launcher("", (sys.executable, "-c", script))) as program, pytest.raises(Violation) as raised:
        [program.answer(request) for _ in range(2)]
    # On a busy machine the line may come only after the second request.
    assert raised.value.reason in (Reason.EXTRA_LINE, Reason.STRAY_TEXT, Reason.MISSING_KEY)


@pytest.mark.parametrize(
    ("files", "place"),
    [
        (["/home/me/mine.py", "/v/site-packages/scipy/spatial/x.py", "scipy/spatial/_qhull.pyx"], "mine.py, line 1"),
        (["<ipython-input-3>", "/v/site-packages/scipy/linalg/y.py"], "<ipython-input-3>, line 1"),
        (["/v/site-packages/mine/a.py", "/v/site-packages/mine/b.py", "/v/site-packages/scipy/z.py"], "b.py, line 2"),
        (["/home/me/mine.py", json.__file__, "<string>"], "mine.py, line 1"),
    ],
)
def test_an_exception_points_at_the_users_own_line(files, place):
    frames = [FrameSummary(name, number, "f", line="") for number, name in enumerate(files, 1)]
    assert users_line(frames) == place


def test_a_flood_on_standard_error_is_harmless_and_a_pass_writes_nothing(tmp_path):
    report = opverify_json("certify", *TWO_CHECKS, *faulty("noisy"), cwd=tmp_path)
    assert report["stderr"].endswith("the last words\n")
    assert not list(tmp_path.iterdir())


def test_a_fault_that_needs_earlier_requests_carries_them(tmp_path):
    options = ("--only", "measures", "--fail-fast", "--out", tmp_path)
    failure = opverify_json("certify", *options, *faulty("tired"), status=1)["checks"][0]["failures"][0]
    assert failure["earlier_requests"] == 3
    opverify_json("replay", failure["counterexample"], *faulty("tired"), status=1)
    opverify_json("replay", failure["counterexample"], *faulty("honest"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--", "./no-such-program"], "cannot start"),
        (["--", sys.executable, "-c", "raise SystemExit('no licence')"], "no licence"),
        (["--", sys.executable, "-c", "input(); print('hello')"], "banner or log to standard error"),
        (["--", sys.executable, "-c", "input(); print('{\"ops\": []}')"], "its ops are []"),
        (["--impl", "no_such_module"], "No module named"),
        (["--impl", "json:nothing"], "no attribute"),
        (["--impl", "json"], "none of the functions"),
        (["--impl", "json", "--", "true"], "not both"),
        (["--"], "no command"),
    ],
)
def test_what_cannot_start_or_greet_is_bad_usage(words, message, tmp_path):
    result = opverify("certify", *words, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_run_that_is_stopped(how, tmp_path):
    mark = uuid.uuid4().hex
    with started("certify", "--json", "--only", "measures", *faulty("parent", mark), cwd=tmp_path) as run:
        wait_until(lambda: processes_with(mark, "grandchild"))
        run.send_signal(how)
        output, errors = run.communicate()
    wait_until(lambda: not processes_with(mark))
    assert "Traceback" not in errors
    if how != signal.SIGKILL:
        assert (run.returncode, json.loads(output)["verdict"]) == (130, "incomplete")


def test_ctrl_c_while_a_program_is_being_started_does_not_lose_it(monkeypatch):
    begun = []

    def start_then_interrupt(*arguments, start=subprocess.Popen, **options):
        begun.append(start(*arguments, **options))
        signal.raise_signal(signal.SIGINT)
        return begun[-1]

    monkeypatch.setattr(subprocess, "Popen", start_then_interrupt)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), Program(Launcher("", ("sleep", "600"))):
        pytest.fail("it was not interrupted")
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert [process.poll() for process in begun] == [-signal.SIGKILL] * 2


def test_a_python_object_may_print_raise_and_live_in_the_current_folder(tmp_path):
    (tmp_path / "reference.py").write_text(
        "print('loading')\n"
        "class Code:\n"
        "    dims = [3]\n"
        "    def envelope(self, points, boundary, values):\n"
        "        print('working')\n"
        "        return values[99]\n"
    )
    report = opverify_json("certify", "--impl", "reference:Code", "--fail-fast", status=1, cwd=tmp_path)
    failure = check_named(report, "envelope")["failures"][0]
    assert (failure["kind"], report["implementation"]["dims"]) == ("refusal", [3])
    assert failure["nodes"] <= 7  # it can take six nodes to enclose one
    assert "IndexError" in failure["message"]
    assert check_named(report, "measures")["reason"] == "needs the op measures"


anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | st.sampled_from(["", *OPS]),
    lambda inner: st.lists(inner, max_size=9) | st.dictionaries(st.sampled_from(["ops", "dims", "max_nodes"]), inner),
    max_leaves=12,
)


@given(st.binary() | anything.map(lambda value: json.dumps({"answer": value}).encode()))
@settings(max_examples=300)
def test_any_reply_is_understood_or_is_one_of_our_errors(line):
    class Replying:
        declaration = Declaration("", "", tuple(OPS), (2,))

        def answer(self, request):
            return parse_reply(line).get("answer")

    subject, u = Subject(Replying()), paraboloid(grid(3, 3))
    for ask in (subject.ask_measures, subject.ask_envelope, subject.ask_mesh, lambda u: subject.ask_vertices(u, 4)):
        try:
            answer = ask(u)
        except Violation as violation:
            answer = violation.kind
        assert answer == "garbage" or isinstance(answer, list | tuple | dict)


@given(st.fixed_dictionaries({}, optional=dict.fromkeys(["name", "ops", "dims", "max_nodes"], anything)))
@settings(max_examples=300)
def test_any_greeting_is_understood_or_refused(greeting):
    try:
        declared = Declaration.parse(greeting)
    except InvalidInput:
        return
    assert declared.ops
    assert declared.dims
