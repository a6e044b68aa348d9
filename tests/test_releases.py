"""What a release offered keeps working. Each file in `releases` is what `surface.py` printed for that commit."""

import importlib
import json
import shutil
from pathlib import Path

import pytest
import surface
from running import opverify, opverify_json, with_zoo

from opverify.certify.scoreboard import board
from opverify.files import read_nodes, read_sites, write_nodes, write_sites

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.jsonl"))


def breaks(then, now):
    """Is there a call that suited the old parameters, and does not suit the new ones?"""
    places, later = ([word.rstrip("=") for word in words if word[0] != "*"] for words in (then, now))
    optional = {word.strip("*="): word.endswith("=") for word in now}
    required = {word.strip("*") for word in then if not word.endswith("=")}
    is_lost = later[: len(places)] != places or any(word.strip("*=") not in optional for word in then)
    return is_lost or any(not has_default and name not in required for name, has_default in optional.items())


@pytest.mark.parametrize(
    ("now", "broken"),
    [("a b= *c=", False), ("a= b= d= *c= *e=", False), ("a b *c=", True), ("b= a *c=", True), ("a *b= *c=", True)],
)
def test_a_change_of_signature_is_told_from_an_extension(now, broken):
    assert breaks(["a", "b=", "*c="], now.split()) == broken


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_signature_and_option_is_kept(path):
    names, options, lost = surface.names(), surface.options(), []
    for key, then in map(json.loads, path.read_text().splitlines()):
        if ":" not in key:
            lost += [f"{key} {flag}" for flag in then if flag not in options.get(key, ())]
        elif key not in names or (then is not None and breaks(then, names[key] or [])):
            lost.append(key)
    assert lost == []


def test_a_former_name_gives_the_very_module_of_today():
    assert importlib.import_module("opverify.oracles.families").shapes is importlib.import_module(
        "opverify.oracles.inputs.families.shapes"
    )


# The files in this folder were written by that release, and are never made again.
STORED = Path(__file__).parent / "releases" / "d48a161"
HEAVY = ("--impl", STORED / "heavy.py")


def stored(name):
    return json.loads((STORED / name).read_text())


@pytest.mark.parametrize(
    ("name", "read", "write"), [("nodes.json", read_nodes, write_nodes), ("sites.json", read_sites, write_sites)]
)
def test_a_stored_table_opens_whole(name, read, write, tmp_path):
    write(tmp_path / name, read(STORED / name))
    assert json.loads((tmp_path / name).read_text()).items() >= stored(name).items()


@pytest.mark.parametrize("name", ["certificate.json", "site-certificate.json"])
def test_a_stored_certificate_is_still_valid(name):
    assert opverify_json("check", STORED / name)["valid"]


@pytest.mark.parametrize(
    ("name", "wrong"), [("counterexample.json", ("--impl", "clipping:FixedBox")), ("site-counterexample.json", HEAVY)]
)
def test_a_stored_counterexample_fails_again(name, wrong):
    first = opverify_json("replay", STORED / name, *wrong, status=1, env=with_zoo())["first"]
    assert (first["check"], first["node"]) == (
        stored(name)["counterexample"]["check"],
        stored(name)["counterexample"]["node"],
    )


def test_a_report_still_has_every_key_of_a_stored_one():
    then = stored("report.json")
    now = opverify_json("replay", STORED / "site-counterexample.json", *HEAVY, status=1)
    for part in (
        lambda r: r,
        lambda r: r["first"],
        lambda r: r["implementation"],
        lambda r: r["checks"][0],
        lambda r: r["causes"][0],
    ):
        assert part(then).keys() <= part(now).keys()


def test_stored_vectors_are_judged(tmp_path):
    cases = [json.loads(line) for line in (STORED / "vectors.jsonl").read_text().splitlines()[1:]]
    lines = [json.dumps({"name": case["name"], "measures": case["lower"]}) for case in cases]
    (tmp_path / "answers.txt").write_text("\n".join(lines))
    result = opverify("vectors", "judge", STORED / "vectors.jsonl", tmp_path / "answers.txt", "--json")
    assert (result.returncode, json.loads(result.stdout)["cases"]) == (0, len(cases))


def test_a_stored_campaign_goes_on_with_its_findings(tmp_path):
    shutil.copytree(STORED / "campaign", tmp_path, dirs_exist_ok=True)
    shutil.copy(STORED / "heavy.py", tmp_path)
    options = ("--minutes", 0.01, "--workers", 1, "--only", "volumes", "--impl", "heavy", "--out", ".")
    report = opverify_json("fuzz", *options, status=1, cwd=tmp_path)
    assert report["rounds"] >= stored("campaign/campaign.json")["rounds"]
    assert {"lattice-sites", "random-sites"} <= {failure["family"] for failure in report["checks"][0]["failures"]}


def test_a_stored_scoreboard_is_read():
    assert len(board.read(STORED)) == len(stored("scoreboard.json")["codes"])
