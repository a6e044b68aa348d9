import json
from pathlib import Path

import pytest
from running import CASES, REFUSED_CASES, SOLVED_CASES, check_named, faulty, opverify, opverify_json, with_zoo

from opverify.certify.reports.screen import screen
from opverify.certify.reports.theorems import LEADING
from opverify.files import read_nodes

STORED = Path(__file__).parent / "stored"


def test_the_built_in_code_passes_every_check_at_a_grade_of_1e_13(tmp_path):
    report = opverify_json("certify", "--tolerance", "1e-13", "--complete", cwd=tmp_path)
    grades = {check["name"]: check["grade"] for check in report["checks"] if check["grade"]}
    assert max(grades.pop("solve"), grades.pop("solve-proved")) <= 1e-10  # where Newton's method stops
    assert max(grades.values()) <= 1e-13
    assert report["tiers"] == {"ordinary": "pass", "adversarial": "pass"}
    lines = screen(report)
    assert len(lines) <= 24
    assert all(any(name in line for line in lines) for name in LEADING)
    assert "observed order" in "".join(lines)
    assert {check["status"] for check in report["checks"] if "pde" not in check["name"]} == {"pass"}
    # Each case of the first three is a fixed refinement study, and a succession is no theorem.
    others = ("rate-", "weak-convergence", "degenerate-problems", "succession")
    statements = [check for check in report["checks"] if "/" in check["name"] and "pde" not in check["name"]]
    assert min(check["cases"] for check in statements if not check["name"].startswith(others)) >= 30
    in_the_plane = {row["op"]: (row["pairs_met"] / row["pairs"], row["largest"]) for row in report["reach"][::2]}
    whole_cells = [in_the_plane.pop(op) for op in ("jacobian", "facets", "centroids")]
    assert (set(in_the_plane.values()), [largest for _, largest in whole_cells]) == ({(1, 70225)}, [4970, 1296, 1296])


def test_a_seed_gives_the_same_report_with_any_number_of_workers(tmp_path):
    def run(seed, workers):
        report = opverify_json(
            "certify", "--only", "jumps/envelope", "--seed", seed, "--workers", workers, cwd=tmp_path
        )
        assert report["cases"] >= 30
        return [check | {"seconds": 0} for check in report["checks"]]

    assert run(5, 1) == run(5, 2)


def test_the_built_in_code_passes_on_every_stored_case():
    report = opverify_json("certify", *SOLVED_CASES)
    assert [check["cases"] for check in report["checks"]] == [len(SOLVED_CASES)] * 6


def test_a_problem_file_is_judged_by_proof(tmp_path):
    path = tmp_path / "problem.csv"
    path.write_text("x,y,boundary,u,mass\n0,0,0,,1\n1,0,1,0,\n0,1,1,0,\n-1,-1,1,0,\n")
    assert [check["name"] for check in opverify_json("certify", path)["checks"]] == ["solve-proved"]
    opverify_json("certify", path, "--impl", "zoo:loose_residual", status=1, env=with_zoo(), cwd=tmp_path)


@pytest.mark.parametrize("path", REFUSED_CASES, ids=lambda path: path.stem)
def test_an_invalid_file_is_refused_with_its_name_and_nodes(path):
    result = opverify("certify", path)
    assert result.returncode == 2
    assert path.name in result.stderr
    assert "node" in result.stderr


def test_a_file_that_nothing_could_judge_is_not_a_pass(tmp_path):
    small, solid = CASES / "hard" / "affine.json", CASES / "paper" / "smallest-3d.json"
    opverify_json("certify", small, *faulty("honest"))
    report = opverify_json("certify", small, solid, *faulty("honest"), status=3)
    assert report["reasons"] == [f"nothing was decided on {solid}"]


@pytest.mark.parametrize("options", [("--only", "envelope"), ("--skip", "*"), ("--only", "quadratics/exact")])
def test_a_run_in_which_no_check_ran_is_not_a_pass(options):
    report = opverify_json("certify", *options, *faulty("honest"), status=3)
    assert (report["verdict"], report["complete"]) == ("incomplete", False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--only", "nonsense"), "no check or family is named"),
        (("--profile", "slow"), "no profile"),
        (("--tolerance", "tight"), "--tolerance"),
        (("--tolerance", "2"), "below 1"),
        (("--timeout", "nan"), "positive number"),
        (("--known-failures", "missing.txt"), "missing.txt"),
        (("--out", "/dev/null/reports"), "/dev/null/reports"),
    ],
)
def test_a_bad_option_is_named(options, message):
    result = opverify("certify", *options, *faulty("honest"))
    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("box_1e6_2d", 5),
        ("clips_never_empty_3d", 7),
        ("relative_contact_2d", 5),
        ("zero_masses_stay_low_3d", 7),
    ],
)
def test_a_counterexample_is_small_valid_and_fails_again(name, most, tmp_path):
    impl = ("--impl", f"zoo:{name}")
    report = opverify_json("certify", *impl, "--fail-fast", "--out", tmp_path, status=1, env=with_zoo())
    (path,) = (check["counterexample"] for check in report["checks"] if check["status"] == "fail")
    assert len(read_nodes(path).function().nodes) <= most
    opverify_json("replay", path, *impl, status=1, env=with_zoo())
    opverify_json("replay", path)


def test_known_failures_are_excused_until_they_pass(tmp_path):
    known = tmp_path / "known.txt"
    options = ("--only", "quadratics/measures", "--known-failures", known, "--out", tmp_path)
    known.write_text("# gives up early\nquadratics/measures/2d\nmeasures/3d/thin\n")
    assert opverify_json("certify", *options, *faulty("refusal"))["known_failures"]
    assert "now passes" in opverify_json("certify", *options, *faulty("honest"), status=1)["reasons"][0]
    known.write_text("quadratics/measures/2d/quadratic\n")
    opverify_json("certify", *options, *faulty("refusal"), status=1)
    known.write_text("\nquadrics\n")
    assert "line 2" in opverify("certify", *options, *faulty("refusal")).stderr


def test_a_counterexample_of_format_1_replays():
    opverify_json("replay", STORED / "counterexample.json", "--impl", "clipping:FixedBox", status=1, env=with_zoo())
    opverify_json("replay", STORED / "counterexample.json", "--impl", "clipping", env=with_zoo())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "opverify-counterexample/2"}, "newer version"),
        ({"check": "from-the-future"}, "no check"),
        ({"check": "quadratics/measures"}, "does not suit"),
        ({"earlier": ["{}"]}, "damaged"),
        ({"tolerance": None}, "not a finite number"),
        ({"columns": {"w": [1]}}, "4 nodes but 1"),
    ],
)
def test_a_damaged_counterexample_is_refused(change, message, tmp_path):
    document = json.loads((STORED / "counterexample.json").read_text())
    document["counterexample"] |= change
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    result = opverify("replay", tmp_path / "damaged.json", *faulty("honest"))
    assert result.returncode == 2
    assert message in result.stderr


def test_checks_are_listed_with_their_statements():
    assert "Corollary 4.4" in opverify("checks").stdout
    assert check_named(opverify_json("checks"), "cells")["needs"] == ["subdifferential"]
