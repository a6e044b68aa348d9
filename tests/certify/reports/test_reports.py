import json
import os
import shutil
import subprocess
import uuid
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from judging import briefly
from running import faulty, opverify, processes_with, started, wait_until

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A run on a program whose name, errors and log are markup and terminal codes."""
    folder = tmp_path_factory.mktemp("reports")
    result = opverify("certify", "--only", "measures,envelope", "--fail-fast", "--out", folder, *faulty("hostile"))
    assert result.returncode == 1
    return folder, result


def test_the_terminal_gets_plain_text_with_the_verdict_and_the_replay(hostile):
    _, result = hostile
    assert "\x1b" not in result.stdout + result.stderr
    assert "\\x1b[31m\\x00[bold]" in result.stdout
    assert "replay: opverify replay" in result.stdout
    assert result.stdout.startswith("FAIL ")


def test_junit_has_a_test_for_each_check(hostile):
    suite = ElementTree.parse(hostile[0] / "report.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["2", "1", "1"]
    assert "<script>" in suite.find("testcase/failure").get("message")


def test_junit_fails_when_no_check_ran(tmp_path):
    opverify("certify", "--only", "envelope", "--out", tmp_path, *faulty("honest"))
    assert ElementTree.parse(tmp_path / "report.xml").find("*/testcase[@name='verdict']/error") is not None


def test_a_run_that_is_stopped_before_any_fault_neither_passes_nor_accuses(tmp_path):
    mark = uuid.uuid4().hex
    with started("certify", "--only", "measures", "--out", tmp_path, *faulty("parent", mark)) as run:
        wait_until(lambda: processes_with(mark, "grandchild"))
        run.terminate()
        output, _ = run.communicate()
    assert output.startswith("INCOMPLETE ")
    assert ">INCOMPLETE<" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "report.json").read_text())["verdict"] == "incomplete"


def test_a_fault_found_before_the_stop_is_still_a_failure():
    report = briefly(SimpleNamespace(measures=lambda points, *_: [-1] * len(points)), only=["measures/2d/cone"])
    report.was_interrupted = True
    assert (report.verdict, report.decision.complete) == ("fail", False)


def test_json_names_both_sides_and_the_seed(hostile):
    report = json.loads((hostile[0] / "report.json").read_text())
    assert (report["format"], report["seed"], report["verdict"]) == ("opverify-report/1", 0, "fail")
    assert report["opverify"]
    assert "<script>" in report["implementation"]["name"]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the PATH")
def test_the_page_shows_the_failure_and_runs_none_of_the_implementations_text(hostile, tmp_path):
    flags = ["--headless", "--no-first-run", f"--user-data-dir={tmp_path}", *(f"--disable-{what}" for what in QUIET)]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    page = (hostile[0] / "report.html").as_uri()
    dom = subprocess.run([BROWSER, *flags, "--dump-dom", page], capture_output=True, text=True, timeout=120).stdout
    assert '<span id="verdict" class="fail">FAIL</span>' in dom
    assert "<title>opverify: fail: &lt;/pre&gt;&lt;script&gt;" in dom
    assert (dom.count("<svg"), dom.count("<circle")) == (1, 7)
    dom = dom.replace('xmlns="http://www.w3.org/2000/svg"', "")  # a name, which nothing fetches
    assert not any(tag in dom for tag in ("<script", "<img", "<link", "http://", "https://"))
