"""The scoreboard, on small codes of our own."""

import json
import os
from itertools import pairwise

import pytest
from running import opverify, opverify_json

from opverify.certify.results import Finding
from opverify.certify.scoreboard import rows
from opverify.certify.scoreboard.entrants import ENTRANTS
from opverify.certify.subjects.targets import PEERS
from opverify.cli.implementation import ADAPTERS as HELP
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.outcomes import Violation
from opverify.reference import Sites

CODES = """
from types import SimpleNamespace
from opverify.certify.subjects.adapters import exact

takes = {"dims": [2], "max_nodes": 4, "needs": ["ordinary"]}
right = SimpleNamespace(greeting=takes, volumes=exact.volumes)

def refuse(points, weights, target):
    raise ValueError(f"<script> in {__file__}")

wrong = SimpleNamespace(greeting=takes | {"name": "<b>", "version": "1|<i>"}, volumes=refuse)
"""


def test_a_pass_and_a_failure_are_shown_and_redoing_one_keeps_the_other(tmp_path):
    (tmp_path / "codes.py").write_text(CODES)
    opverify_json("scoreboard", "--only", "codes:right", cwd=tmp_path)
    right, wrong = opverify_json("scoreboard", "--only", "codes:wrong", cwd=tmp_path)["codes"]
    assert [tier["status"] for tier in right["tiers"].values()] == ["pass", "skipped"]
    assert (right["failure"], right["speed"]["points"]) == (None, 4)
    assert (wrong["tiers"]["ordinary"]["status"], wrong["speed"]) == ("fail", None)
    written = {path.name: path.read_text() for path in (tmp_path / "scoreboard").iterdir()}
    assert json.loads(written["scoreboard.json"])["codes"] == [right, wrong]
    assert r"| codes:wrong 1\|\<i\> |" in written["scoreboard.md"]
    assert "judged without them: codes:right, codes:wrong" in written["scoreboard.md"]
    assert "data:image/svg+xml" in written["scoreboard.html"]
    assert not [tag for tag in ("<script>", "<b>", "<i>") if tag in written["scoreboard.html"]]
    assert not [name for name, text in written.items() if str(tmp_path) in text]
    assert opverify("replay", "scoreboard/codes-wrong.json", "--impl", "codes:wrong", cwd=tmp_path).returncode == 1


def test_a_code_that_is_not_installed_is_no_pass_and_says_how_to_install_it(tmp_path):
    bare = {"cwd": tmp_path, "env": os.environ | {"PATH": str(tmp_path)}}
    result = opverify("scoreboard", "--only", "d3-delaunay", **bare)
    assert "| d3-delaunay | not installed | not installed | node is not installed; run" in result.stdout
    assert "| pass |" not in result.stdout
    result = opverify("certify", "--impl", "voro++", **bare)
    assert (result.returncode, "apt-get install g++ voro++-dev" in result.stderr) == (2, True)


def test_an_unknown_code_and_a_foreign_file_are_refused_and_nothing_is_written(tmp_path):
    result = opverify("scoreboard", "--only", "voro", "--out", tmp_path)
    assert (result.returncode, "voro++" in result.stderr, [*tmp_path.iterdir()]) == (2, True, [])
    (tmp_path / "scoreboard.json").write_text("[1]")
    assert opverify("scoreboard", "--out", tmp_path).returncode == 2
    assert (tmp_path / "scoreboard.json").read_text() == "[1]"


def test_every_bundled_peer_is_in_the_help_and_on_the_scoreboard():
    assert {*PEERS} == {*HELP.split(", ")} - {"fast", "exact"} == {*ENTRANTS}


def test_a_count_of_cases_decides_what_runs_and_what_is_left_is_shown(tmp_path):
    (tmp_path / "codes.py").write_text(CODES)
    (row,) = opverify_json("scoreboard", "--only", "codes:right", "--cases", "30", cwd=tmp_path)["codes"]
    assert (row["cases"], row["minutes"]) == (30, None)
    assert row["unreached"] >= sum(sum(part["unreached"].values()) for part in row["parts"]) > 0
    assert "| pass (partial) |" in (tmp_path / "scoreboard" / "scoreboard.md").read_text()


def finding(kind="wrong", got=None, **more):
    case = SiteCase(Sites([(0, 0)], None, {"box": [(0, 0), (1, 1)]}))
    violation = Violation("", kind=kind, expected=got and "0.5 [accepted: 0.4999999 to 0.5000001]", got=got)
    return Finding("volumes", "lattice-sites", case, violation, **more)


def test_a_row_leads_with_the_failure_that_matters_and_a_large_error_is_no_margin():
    in_order = [
        finding(got="0.14", margin=2e-4),
        finding("crash"),
        finding(got="0.500001", margin=1e-6),
        finding(got="7", tier="adversarial"),
    ]
    assert all(rows.importance(a) < rows.importance(b) for a, b in pairwise(in_order))


@pytest.mark.parametrize(("got", "shown"), [("0.14159", "0.142 in place of 0.5"), ("0.5000012345", "0.50000123 in")])
def test_its_headline_has_the_digits_that_differ(got, shown):
    assert shown in rows.headline(finding(got=got))
