"""What the author of a first attempt reads, and finds on disk."""

import json
import shlex
from xml.etree import ElementTree

import pytest
from running import check_named, faulty, opverify, with_zoo


@pytest.fixture(scope="module")
def first_attempt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("screen")
    result = opverify("certify", "--impl", "zoo.slips:first_attempt", "--max-nodes", 16, cwd=folder, env=with_zoo())
    return folder, result.stdout.splitlines(), json.loads((folder / "opverify-out" / "report.json").read_text())


def test_a_failure_fits_one_screen_that_starts_with_the_verdict(first_attempt):
    _, lines, report = first_attempt
    assert lines[0] == "FAIL zoo.slips:first_attempt, at tolerance 1e-10: measures in 2D, on up to 16 nodes"
    assert len(lines) <= 40
    assert (report["first"]["check"], report["first"]["tier"], report["first"]["nodes"]) == ("measures", "ordinary", 10)
    assert f"  why: {report['first']['diagnosis']}" in lines


def test_its_file_picture_and_replay_are_there_and_work(first_attempt):
    folder, lines, _ = first_attempt
    said = dict(line.strip().split(": ", 1) for line in lines if ": " in line)
    assert said["expected"].partition(" ")[0] != said["got"]
    assert len(ElementTree.parse(folder / said["picture"]).findall(".//{*}circle")) > 10
    again = opverify(*shlex.split(said["replay"])[1:], cwd=folder, env=with_zoo())
    assert (again.returncode, said["file"] in said["replay"], said["why"] in again.stdout) == (1, True, True)


def test_failures_with_one_cause_count_once_and_no_state_is_blamed(first_attempt):
    folder, _, report = first_attempt
    missed, *others = report["causes"]
    assert (missed["cause"], len(missed["failures"]) > 10) == ("measures: a missed neighbour", True)
    assert all("state" not in other["cause"] for other in others)
    assert len(list(folder.glob("opverify-out/measures*.json"))) == len(report["causes"])
    assert check_named(report, "succession/measures")["status"] != "fail"
    assert all((folder / check["counterexample"]).exists() for check in report["checks"] if check["status"] == "fail")


def test_the_page_has_the_order_of_the_screen(first_attempt):
    page = (first_attempt[0] / "opverify-out" / "report.html").read_text()
    marks = ['id="verdict"', 'id="tiers"', "a missed neighbour", "<svg", 'id="grades"', 'id="checks"']
    assert sorted(marks, key=page.index) == marks


def test_a_pass_is_a_few_lines_and_verbose_adds_the_tables():
    brief, verbose = (
        opverify("certify", "--only", "measures", *more, *faulty("honest")).stdout for more in ([], ["--verbose"])
    )
    assert brief.startswith("PASS faulty, at tolerance 1e-10: measures in 2D, on up to 12 nodes\n")
    assert (len(brief.splitlines()) <= 24, "square-lattice" in brief, "square-lattice" in verbose) == (
        True,
        False,
        True,
    )
