"""What an earlier run has kept saves time, and never changes a verdict."""

import json
import os
import random
import sys
from dataclasses import replace

import pytest
from running import ROOT, opverify_json

from opverify.certify.reports.summary import summarise
from opverify.certify.results.settings import Settings, StatementFile
from opverify.certify.running import plans, transcripts
from opverify.certify.running.session import Session
from opverify.certify.running.transcripts import Transcripts
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.judging.implementation import Declaration

# It is wrong, or dies, on the requests that its file of orders names. It logs every request.
PROGRAM = f"""
import json, sys
from pathlib import Path
sys.path.insert(0, {str(ROOT / "examples")!r})
from clipping import measures

orders = json.loads(Path("orders.json").read_text())
for line in sys.stdin:
    request = json.loads(line)
    if request["op"] == "hello":
        print(json.dumps({{"name": "mine", "ops": ["measures"], "dims": [2], "max_nodes": 9}}), flush=True)
        continue
    with open("requests", "a") as log:
        log.write(line)
    count = len(Path("requests").read_text().splitlines())
    if count == orders.get("dies"):
        sys.exit(1)
    factor, extra = orders.get("factor", 1), count == orders.get("once")
    right = measures(request["points"], request["boundary"], request["values"])
    print(json.dumps({{"measures": [factor * m + extra for m in right]}}), flush=True)
"""
SETTINGS = Settings(
    only=["measures/2d/scattered", "repeats/measures", "quadratics/measures"], tier="ordinary", cases=40
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`run(orders, **settings)` gives the report without its times, the requests, and how many cases were made."""
    monkeypatch.setenv("OPVERIFY_CACHE", str(tmp_path / "kept"))
    monkeypatch.setattr("opverify.certify.running.runner.investigate", lambda findings, *_, **__: findings)
    (tmp_path / "mine.py").write_text(PROGRAM)
    made, make = [], plans._made
    monkeypatch.setattr(plans, "_made", lambda *arguments: made.append(1) or make(*arguments))

    def certified(orders=(), **settings):
        made.clear()
        (tmp_path / "orders.json").write_text(json.dumps(dict(orders)))
        (tmp_path / "requests").write_text("")
        target = Launcher("", (sys.executable, "mine.py"), str(tmp_path))
        with Session(target, replace(SETTINGS, **settings)) as session:
            report = summarise(session.run(None))
        return without_times(report), (tmp_path / "requests").read_text(), len(made)

    return certified


def without_times(entry):
    if isinstance(entry, dict):
        return {key: without_times(part) for key, part in entry.items() if "seconds" not in key}
    return list(map(without_times, entry)) if isinstance(entry, list) else entry


def kept_files(tmp_path):
    return sorted(path for path in (tmp_path / "kept").rglob("*") if path.is_file())


def test_a_second_run_sends_every_request_again_makes_no_case_and_has_the_same_report(run):
    report, requests, made = run()
    assert (report["verdict"], made >= report["cases"] > 10) == ("pass", True)
    assert run() == (report, requests, 0)


@pytest.mark.parametrize(
    "orders", [{"factor": 1 + 1e-6}, {"factor": 1 + 2**-51}, {"once": 3}, {"once": 40}, {"dies": 40}]
)
def test_a_code_that_has_changed_meets_what_it_would_with_nothing_kept(run, monkeypatch, orders):
    """A fault that shows once, in the middle of a case, is not lost by asking again."""
    run()
    report, requests, _ = run(orders)
    assert report["verdict"] == ("pass" if orders == {"factor": 1 + 2**-51} else "fail")
    monkeypatch.setenv("OPVERIFY_CACHE", "off")
    assert run(orders)[:2] == (report, requests)


def test_a_failure_is_never_kept(run):
    first = run({"factor": 2})
    assert run({"factor": 2})[:2] == first[:2]
    assert first[0]["first"]["rows"]
    assert run()[0]["verdict"] == "pass"


def test_a_pass_at_one_tolerance_is_none_at_another(run):
    loose = replace(SETTINGS).with_tolerances("1e-4", None)
    assert run({"factor": 1 + 1e-6}, tolerance=loose.tolerance)[0]["verdict"] == "pass"
    assert run({"factor": 1 + 1e-6})[0]["verdict"] == "fail"


def test_damaged_and_misplaced_files_are_judged_afresh_and_mended(run, tmp_path):
    report, requests, made = run()
    files, choose = kept_files(tmp_path), random.Random(0)
    contents = [path.read_bytes() for path in files]
    for k, (path, content) in enumerate(zip(files, contents, strict=True)):
        flipped = bytearray(content)
        flipped[choose.randrange(len(content))] ^= 1 << choose.randrange(8)
        path.write_bytes([flipped, content[: len(content) // 2], b"", contents[k - 1], content + b"\n"][k % 5])
    assert run() == (report, requests, made)
    assert run()[2] == 0


def test_what_another_version_kept_is_not_used_even_in_this_ones_folder(run, tmp_path, monkeypatch):
    _, _, made = run()
    old = kept_files(tmp_path)
    monkeypatch.setattr(transcripts, "_our_version", lambda: "another")
    assert run()[2] == made
    (folder,) = {path.parent for path in kept_files(tmp_path)} - {old[0].parent}
    for path in old:
        path.replace(folder / path.name)
    assert run()[2] == made


def test_any_change_of_our_source_is_another_version(tmp_path, monkeypatch):
    monkeypatch.setattr(transcripts.oracles, "__path__", [str(tmp_path)])
    versions = set()
    for text in ("LIMIT = 1", "LIMIT = 2"):
        (tmp_path / "judge.py").write_text(text)
        versions.add(transcripts._our_version.__wrapped__())
    assert len(versions) == 2


def test_nothing_is_kept_where_our_source_cannot_be_read(tmp_path, monkeypatch):
    monkeypatch.setenv("OPVERIFY_CACHE", str(tmp_path))
    monkeypatch.setattr(transcripts.opverify, "__path__", [str(tmp_path)])
    monkeypatch.setattr(transcripts, "_our_version", transcripts._our_version.__wrapped__)
    assert Transcripts.opened(Declaration("", "", ("measures",), (2,)), Settings()) is None


def test_a_study_keeps_its_orders(tmp_path):
    environment = os.environ | {"OPVERIFY_CACHE": str(tmp_path)}
    words = ("certify", "--impl", ROOT / "examples" / "finite_differences.py", "--only", "pde-convergence/2d/bell")
    first, second = (without_times(opverify_json(*words, env=environment)) for _ in range(2))
    assert first == second
    assert first["checks"][0]["families"][0]["order"] > 1


def test_a_users_statement_is_judged_every_time(run):
    source = "from opverify.testing import statement\n@statement('Any.', dims=[2])\ndef mine(u, code):\n"
    source += "    code.measures(u)\n    assert {}\n"
    verdicts = [
        run(only=["mine"], statements=(StatementFile("own.py", source.format(holds)),))[0]["verdict"]
        for holds in (True, False)
    ]
    assert verdicts == ["pass", "fail"]


def test_a_run_needs_no_place_to_keep_anything(run, tmp_path):
    (tmp_path / "kept").write_text("a file where the folder would be")
    assert run()[0]["verdict"] == "pass"


def test_only_the_folders_last_used_stay_and_nothing_else_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("OPVERIFY_CACHE", str(tmp_path))
    monkeypatch.setattr(transcripts, "MOST_FOLDERS", 2)
    (tmp_path / "transcripts" / "mine").mkdir(parents=True)
    folders = {}
    for age, seed in enumerate((0, 1, 0, 2)):
        folders[seed] = Transcripts.opened(Declaration("", "", ("measures",), (2,)), Settings(seed=seed)).folder
        os.utime(folders[seed], (age, age))
    assert set((tmp_path / "transcripts").iterdir()) == {folders[0], folders[2], tmp_path / "transcripts" / "mine"}


def test_workers_keep_and_use_them_in_the_users_cache_folder(tmp_path):
    environment = {key: text for key, text in os.environ.items() if key != "OPVERIFY_CACHE"}
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    words = ("certify", "--only", "quadratics", "--max-nodes", 16, "--workers", 2)
    first = opverify_json(*words, env=environment)
    written = {path: path.stat().st_ino for path in (tmp_path / "opverify").glob("*/*/*")}
    assert without_times(opverify_json(*words, env=environment)) == without_times(first)
    assert len(written) >= first["cases"]
    assert all(path.stat().st_ino == inode for path, inode in written.items())
