"""What lies in a folder that several runs use."""

import json
from types import SimpleNamespace

from judging import certified

from opverify import fast
from opverify.certify.reports.folder import ReportFolder
from opverify.certify.storage import counterexamples


def run(name, factor, folder):
    code = SimpleNamespace(name=name, dims=[2], measures=lambda *request: factor * fast.measures(*request))
    return certified(
        code, only=["measures/2d/cone", "measures/2d/scattered", "quadratics"], folder=folder, max_nodes=16
    )


def verdict_in(folder):
    report = json.loads((folder / "report.json").read_text())
    return report["implementation"]["name"], report["verdict"]


def test_a_pass_writes_nothing_but_replaces_an_earlier_failure(tmp_path):
    folder = tmp_path / "out"
    assert (ReportFolder(folder, always=False).write(run("mine", 1, folder), {}), folder.exists()) == ([], False)
    failed = run("mine", 2, folder)
    ReportFolder(folder, always=False).write(failed, {})
    notes = ReportFolder(folder, always=False).write(run("mine", 1, folder), {})
    assert (verdict_in(folder), "FAIL" in (folder / "report.html").read_text()) == (("mine", "pass"), False)
    assert (failed.findings[0].path.exists(), len(notes)) == (True, 3)


def test_another_codes_reports_and_counterexamples_are_kept(tmp_path):
    first, second = run("first", 2, tmp_path), run("second", 3, tmp_path)
    ReportFolder(tmp_path, always=True).write(first, {})
    notes = ReportFolder(tmp_path, always=True).write(second, {})
    assert (verdict_in(tmp_path), verdict_in(tmp_path / "earlier" / "first")) == (("second", "fail"), ("first", "fail"))
    assert str(tmp_path / "earlier" / "first") in notes[0]
    assert first.findings[0].path != second.findings[0].path


def test_runs_at_the_same_time_do_not_overwrite_each_other(tmp_path):
    early, late = ReportFolder(tmp_path, always=True), ReportFolder(tmp_path, always=True)
    early.write(run("mine", 2, tmp_path), {})
    notes = late.write(run("mine", 1, tmp_path), {})
    assert (verdict_in(tmp_path), verdict_in(tmp_path / "run-2")) == (("mine", "fail"), ("mine", "pass"))
    assert "run-2" in notes[-1]


def test_a_failures_file_holds_that_very_failure(tmp_path):
    findings = run("mine", 2, tmp_path).findings
    saved = [finding for finding in findings if finding.path]
    assert 1 < len(saved) < len(findings)
    for finding in saved:
        again = counterexamples.load(finding.path).finding
        assert (again.name, again.case.points) == (finding.name, finding.case.points)
    assert {finding.path for finding in saved} == set(tmp_path.rglob("*.json"))
