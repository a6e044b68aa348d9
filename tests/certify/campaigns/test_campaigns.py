import json
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from running import CASES, faulty, opverify, opverify_json, processes_with, started, wait_until, with_zoo

STORED = Path(__file__).parents[1] / "stored" / "campaign"


def state(folder):
    path = folder / "campaign.json"
    return json.loads(path.read_text()) if path.exists() else {"arms": {}, "under_way": {}, "rounds": 0}


def rounds_done(folder):
    return sum(arm["rounds"] for arm in state(folder)["arms"].values())


def test_a_killed_campaign_resumes_with_every_round_and_no_process_left(tmp_path):
    mark = uuid.uuid4().hex
    arguments = ("--only", "measures", "--out", tmp_path, *faulty("honest", mark))
    with started("fuzz", "--minutes", 1, *arguments) as run:
        wait_until(lambda: rounds_done(tmp_path) >= 3)
        assert "another campaign" in opverify("fuzz", *arguments).stderr
        run.kill()
    wait_until(lambda: not processes_with(mark))
    before, corpus = state(tmp_path), set((tmp_path / "corpus").glob("[!.]*"))
    report = opverify_json("fuzz", "--minutes", 0.03, *arguments)
    assert report["cases"] > sum(arm["cases"] for arm in before["arms"].values())
    assert rounds_done(tmp_path) == state(tmp_path)["rounds"] >= before["rounds"]
    assert corpus <= set((tmp_path / "corpus").iterdir())
    opverify_json("replay", min(corpus), *faulty("honest"))


def test_findings_are_shrunk_grouped_by_cause_and_retired_once_fixed(tmp_path):
    options = ("--only", "quadratics/measures", "--out", tmp_path)
    report = opverify_json("fuzz", "--minutes", 1, *options, *faulty("refusal"), status=1)
    paths = [path for group in report["causes"] for path in group["counterexamples"]]
    assert len(paths) == 2
    assert ["from 7 nodes" in group["diagnosis"] for group in report["causes"]] == [True]
    assert {failure["nodes"] for failure in report["checks"][0]["failures"]} == {7}
    opverify_json("replay", paths[0], *faulty("refusal"), status=1)
    opverify_json("fuzz", "--minutes", 0.1, *options, *faulty("honest"))
    assert len(list((tmp_path / "fixed").glob("*.json"))) == 2


def test_a_campaign_of_format_1_goes_on_but_only_for_its_own_implementation(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    options = ("--minutes", 0.01, "--only", "measures", "--out", tmp_path)
    assert "holds a campaign on" in opverify("fuzz", *options, *faulty("honest")).stderr
    report = opverify_json("fuzz", *options, "--impl", "clipping:FixedBox", status=1, env=with_zoo())
    assert report["rounds"] >= state(STORED)["rounds"]
    assert "near-hull" in str(report["causes"])


def test_a_campaign_on_a_scheduler_outlives_one_of_its_two_workers(tmp_path):
    pytest.importorskip("distributed")
    address_file, folder = tmp_path / "scheduler.json", tmp_path / "campaign"
    with ExitStack() as stack:

        def dask(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", address_file, *arguments]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_until(lambda: address_file.exists() and address_file.read_text().strip().endswith("}"))
        options = ("--minutes", 0.15, "--scheduler", json.loads(address_file.read_text())["address"], "--out", folder)
        with started("fuzz", "--json", "--only", "measures", *options, *faulty("honest")) as run:
            wait_until(lambda: (rounds_done(folder) and len(state(folder)["under_way"]) == 2) or run.poll() is not None)
            at_the_kill = rounds_done(folder)
            workers[0].kill()
            output, errors = run.communicate()
        # Its workers are sent the text of a file of statements, whose path means nothing to them.
        (tmp_path / "mine").mkdir()
        shutil.copy(CASES / "errata.py", tmp_path / "mine")
        options = (
            "--minutes",
            1,
            *options[2:4],
            "--statements",
            "errata.py",
            "--only",
            "geometric_*/2d/small-integers",
        )
        refuted = opverify_json("fuzz", *options, *faulty("honest"), cwd=tmp_path / "mine", status=1)
    assert refuted["first"]["check"] == "geometric_stability_as_printed"
    assert json.loads(output)["verdict"] == "pass", errors
    assert rounds_done(folder) == state(folder)["rounds"] > at_the_kill


def campaign_with_a_finding(folder, **changes):
    """A campaign of the honest code, which holds a finding that the code does not have."""
    document = json.loads(next((STORED / "findings").glob("*.json")).read_text())
    document["counterexample"] |= changes
    (folder / "findings").mkdir()
    (folder / "findings" / "once.json").write_text(json.dumps(document))
    return ("fuzz", "--minutes", 0.01, "--only", "measures", "--workers", 1, "--out", folder, *faulty("honest"))


def test_a_hang_that_came_once_is_cleared_by_the_next_run(tmp_path):
    report = opverify_json(*campaign_with_a_finding(tmp_path, kind="hang", repeatable=False))
    assert (report["verdict"], report["complete"]) == ("pass", False)
    assert str(tmp_path / "fixed" / "once.json") in " ".join(report["caveats"])


def test_a_wrong_answer_that_came_once_stays_and_says_how_to_clear_it(tmp_path):
    result = opverify(*campaign_with_a_finding(tmp_path, repeatable=False))
    assert (result.returncode, f"delete {tmp_path / 'findings' / 'once.json'}" in result.stdout) == (1, True)


def test_an_empty_finding_gets_its_remedy(tmp_path):
    words = campaign_with_a_finding(tmp_path)
    (tmp_path / "findings" / "once.json").write_text("")
    result = opverify(*words)
    assert (result.returncode, "once.json" in result.stderr, "Remove" in result.stderr) == (2, True, True)
