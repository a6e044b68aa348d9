"""A code is asked only what it takes, and is tested as hard as any other within that."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import zoo
from hypothesis import given
from judging import briefly
from running import opverify, opverify_json, with_zoo
from zoo import picky

from opverify import InvalidInput, fast, testing
from opverify.files import read_nodes
from opverify.oracles.judging.implementation import Declaration

SQUARE = [[0, 0], [1, 1]]
HONEST = [
    ("measures", ["ordinary"], None, [2, 3]),
    ("solve", ["ordinary"], None, [2]),
    ("measures", ["grid"], None, [2, 3]),
    ("solve", ["grid", "convex"], SQUARE, [2]),
    ("envelope", ["grid", "positive"], [[0.3, 0, 0], [1.3, 1, 1]], [3]),
    ("solve", ["hull-boundary", "positive"], None, [2]),
    ("measures", ["positive"], None, [2]),
    ("envelope", ["convex", "hull-boundary"], None, [2]),
]
# For each need, mistakes of the zoo that show within it.
FAULTY = {
    "ordinary": ["nearest_few", "only_hull_boundary", "flat_cells_are_nan", "zero_masses_stay_low", "eight_digits"],
    "grid": ["nearest_few", "tied_facets_twice", "box_1e6", "clips_never_empty", "cache_by_points", "assumes_convex"],
    "hull-boundary": ["delaunay_two_rings", "boundary_is_kept", "convexifies_boundary"],
    "positive": ["nearest_few", "small_cells_vanish", "absolute_clip_tolerance", "loose_residual"],
    "convex": ["nearest_few", "flat_cells_are_nan", "zero_masses_stay_low"],
}


def narrowed(name, needs, box=None):
    code = getattr(zoo, name)
    (op,) = (op for op in ("measures", "envelope", "solve") if hasattr(code, op))
    return picky.picky(op, getattr(code, op), needs, box, dims=[2])


@pytest.mark.parametrize(("op", "needs", "box", "dims"), HONEST, ids=str)
def test_an_honest_code_that_breaks_outside_its_needs_passes_on_many_cases(op, needs, box, dims):
    report = briefly(picky.picky(op, getattr(fast, op), needs, box, dims=dims))
    assert [f"{finding.name}: {finding.violation}" for finding in report.findings] == []
    assert report.results[["measures", "envelope", "solve"].index(op)].cases >= 70 * len(dims)


@pytest.mark.parametrize("need", FAULTY)
def test_the_same_code_fails_if_it_does_not_declare_the_need(need):
    code = picky.picky("measures", fast.measures, [need], dims=[2])
    code.greeting["needs"] = []
    with pytest.raises((AssertionError, TypeError)):
        briefly(code)


@pytest.mark.parametrize(("need", "name"), [(need, name) for need, names in FAULTY.items() for name in names])
def test_a_fault_within_the_declared_range_is_still_caught(need, name):
    assert briefly(narrowed(name, [need]), fail_fast=True).findings


@pytest.mark.parametrize("name", ["nearest_few", "neighbour_buffer_32", "float32_input", "few_newton_steps"])
def test_so_it_is_on_one_box_with_every_need_at_once(name):
    code = narrowed(name, ["grid", "convex", "positive", "ordinary"], SQUARE)
    code.greeting["max_nodes"] = 400
    assert briefly(code, fail_fast=True).findings


def test_shrinking_keeps_to_the_needs_and_the_replay_fails_again(tmp_path):
    impl = ("--impl", "zoo.picky:stencil_on_the_unit_square")
    options = ("--only", "measures", "--max-nodes", 36, "--fail-fast", "--out", tmp_path)
    report = opverify_json("certify", *impl, *options, status=1, env=with_zoo())
    assert {failure["kind"] for failure in report["checks"][0]["failures"]} == {"wrong"}
    points, boundary, values, _ = read_nodes(report["first"]["counterexample"]).arrays()
    assert picky.is_grid(points, boundary, (4, 4), SQUARE)
    assert fast.is_convex(points, boundary, values)
    opverify_json("replay", report["first"]["counterexample"], *impl, status=1, env=with_zoo())


def test_a_campaign_keeps_to_the_needs_and_names_them(tmp_path):
    options = ("--impl", "zoo.picky:on_the_unit_square", "--only", "measures", "--workers", 1, "--out", tmp_path)
    report = json.loads(opverify("fuzz", "--minutes", 0.05, "--json", *options, env=with_zoo()).stdout)
    assert (report["first"], report["cases"] > 0) == (None, True)
    assert "uniform grid on [0, 1] × [0, 1]" in " ".join(report["coverage"])


@pytest.mark.parametrize(
    "options",
    [
        ("--impl", "zoo.picky:on_the_unit_square"),
        ("--needs", "grid,convex", "--box", "0,0;1,1", "--op", "measures"),
    ],
)
def test_vectors_fit_a_greeting_or_the_same_options(options, tmp_path):
    opverify("vectors", "export", tmp_path / "v.jsonl", "--max-nodes", 9, *options, env=with_zoo())
    header, *cases = map(json.loads, (tmp_path / "v.jsonl").read_text().splitlines())
    assert (header["needs"], len(cases) > 40) == (["grid", "convex"], True)
    for case in cases:
        arrays = [np.array(case[key]) for key in ("points", "boundary", "values")]
        case["measures"] = picky.on_the_unit_square.measures(*arrays, shape=case["shape"]).tolist()
    (tmp_path / "answers").write_text("\n".join(map(json.dumps, cases)))
    assert opverify("vectors", "judge", "v.jsonl", "answers", cwd=tmp_path).returncode == 0


def test_rates_takes_the_codes_box_and_refuses_what_is_outside_it():
    options = ("--problem", "exp", "--impl", "zoo.picky:solver_in_a_box")
    study = opverify_json("rates", *options, env=with_zoo())
    assert ([row["nodes"] for row in study["rows"]], study["domain"]) == ([153, 561, 2145], "box:0.3,-1;2.3,0")
    assert study["rate"] > 1.5
    refused = opverify("rates", *options, "--domain", "disk", env=with_zoo())
    assert (refused.returncode, 'its need "grid"' in refused.stderr) == (2, True)


def test_a_claimed_tolerance_holds_unless_an_option_overrides_it(tmp_path):
    options = ("certify", "--impl", "zoo.picky:seven_digits", "--only", "quadratics", "--out", tmp_path)
    assert opverify(*options, env=with_zoo()).stdout.startswith("PASS zoo.picky:seven_digits, at tolerance 1e-06")
    assert "at tolerance 1e-12" in opverify(*options, "--tolerance", "1e-12", env=with_zoo()).stdout.splitlines()[0]


def test_the_pytest_plugin_keeps_to_needs_and_claims(tmp_path):
    lines = [f"test_{name} = conformance_test('zoo.picky:{name}')" for name in ("on_the_unit_square", "seven_digits")]
    (tmp_path / "test_mine.py").write_text("\n".join(["from opverify.testing import conformance_test", *lines]))
    command = [sys.executable, "-m", "pytest", "-p", "opverify.pytest_plugin", "-k", "succession/measures"]
    environment = os.environ | with_zoo() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    assert "2 passed" in subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment).stdout


@given(testing.problems(greeting={"needs": ["grid", "positive"], "box": SQUARE}))
def test_a_strategy_keeps_to_a_greeting(sample):
    assert picky.is_grid(sample.points, sample.boundary, (round(len(sample.points) ** 0.5),) * 2, SQUARE)
    assert picky.is_positive(*sample)


@pytest.mark.parametrize(
    ("greeting", "message"),
    [
        ({"needs": ["gird"]}, "have 'gird', which is not one of"),
        ({"needs": 3}, "must be a list"),
        ({"box": SQUARE}, 'add "grid"'),
        ({"needs": ["grid"], "box": [[0, 1], [0, 1]]}, "lowest corner"),
        ({"needs": ["grid"], "box": [[0, 0], [1, 2**0.5]]}, "no small grid"),
        ({"needs": ["grid"], "box": SQUARE, "dims": [3]}, "box is in 2D"),
        ({"tolerance": 0.01}, "from 0 to 1e-3"),
        ({"solve_tolerance": True}, "from 0 to 1e-3"),
        ({"scheme": 1}, "must be a word"),
    ],
)
def test_a_bad_greeting_is_refused_with_its_cause(greeting, message):
    with pytest.raises(InvalidInput, match=message):
        Declaration.parse({"ops": ["measures"], **greeting})


def test_an_unknown_need_is_bad_usage_and_a_modules_own_names_are_its_own(tmp_path):
    code = "from opverify.fast import measures\ntolerance, box, needs = 0.5, 'cardboard', None\n"
    (tmp_path / "own.py").write_text(code)
    assert opverify_json("certify", "--impl", "own", "--only", "cone", cwd=tmp_path)["tolerance"] == f"1/{10**10}"
    (tmp_path / "odd.py").write_text(code + "greeting = {'needs': ['luck']}")
    assert opverify("certify", "--impl", "odd", cwd=tmp_path).returncode == 2
