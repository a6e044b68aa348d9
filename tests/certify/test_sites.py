"""`volumes` and `transport` get all that the other ops have."""

import json
import math
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from judging import briefly
from running import CASES, opverify, opverify_json, with_zoo
from zoo import sites

from opverify import fast, testing
from opverify.files import read_sites
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.judging.site_truth import SiteTruth
from opverify.proofs import exact_volumes
from opverify.reference import Rational, Sites, power_cell
from opverify.reference.linear import affine_basis

SQUARE = {"box": [[0, 0], [1, 1]]}
# What some case of each family shows, in each kind of target.
CLAIMS = {
    "random-sites": lambda case: len(set(exact_volumes(case.sites))) == case.size > 8,
    "lattice-sites": lambda case: len(set(case.values)) <= 2 < case.size,
    "few-sites": lambda case: case.size == 1,
    "collinear-sites": lambda case: len(affine_basis(case.points)) == 2 < case.size,
    "cospherical-sites": lambda case: any(len(power_cell(case.sites, i).facets) > 7 for i in case.interior),
    "heavy-weights": lambda case: 0 in exact_volumes(case.sites) and min(case.values) < 0,
    "tilted-weights": lambda case: min(map(abs, case.values)) > 800,
    "outer-sites": lambda case: not any(map(case.sites.target.holds, case.points)),
    "clustered-sites": lambda case: max(volumes := exact_volumes(case.sites)) > 50 * min(volumes),
    "everyday-targets": lambda case: case.sites.target.volume > 2000,
    "coincident-sites": lambda case: any(power_cell(case.sites, i).dimension == 1 for i in case.interior),
    "vanishing-sites": lambda case: 0 < min(exact_volumes(case.sites)) < case.target.volume / 10**14,
    "nearly-a-lattice": lambda case: (
        0 < min(filter(None, np.diff(sorted(x[0] for x in case.points)))) < 2**-30 or case.sites.target.kind == "skew"
    ),
    "near-equal-sites": lambda case: why_adversarial(case) == "sites that nearly coincide",
    "thin-target": lambda case: why_adversarial(case) == "a thin domain",
    "scaled-target": lambda case: why_adversarial(case) == "a tiny domain",
    "far-target": lambda case: why_adversarial(case) == "large coordinates",
}


@pytest.mark.parametrize("name", SITE_FAMILIES)
def test_a_family_is_what_its_name_says_in_every_kind_of_target(name):
    family = SITE_FAMILIES[name]
    for kind in TARGETS:
        sources = (Source.seeded(f"{name}/{turn}", turn).within(Needs(targets=(kind,))) for turn in range(9))
        cases = [family.draw(source, 2, min(size, 30)) for source, size in zip(sources, family.sizes[2], strict=False)]
        assert {case.sites.target.kind for case in cases} == {kind}
        assert any(map(CLAIMS[name], cases)), kind


def test_a_code_that_takes_only_grids_of_sites_gets_them():
    def volumes(points, weights, target, shape):
        assert (len(points), points[[0, -1]].tolist()) == (math.prod(shape), SQUARE["box"])
        return fast.volumes(points, weights, target)

    assert (
        briefly(sites.code("periodic", "volumes", volumes, needs=["grid"], **SQUARE), only=["volumes"]).results[0].cases
        > 50
    )


def test_a_thin_cell_along_a_wall_may_move_with_the_wall_and_no_further():
    truth = SiteTruth(Sites([(Rational(-1, 2), 0.5), (0.5, 0.5)], None, SQUARE))
    accepted = truth.measure_range(0, Rational(1, 10**10))
    assert (truth.measure(0), Rational(1, 10**10) in accepted, Rational(1, 10**8) in accepted) == (0, True, False)
    assert Rational(-1, 10**15) not in accepted


@pytest.mark.parametrize(
    ("points", "target", "expected"),
    [
        ([(-5, 0.5), (0, 0)], SQUARE, ""),
        ([(0.001, 0.5), (0.999, 0.5)], SQUARE, ""),
        ([(0.001, 0.5), (0.999, 0.5)], SQUARE | {"periodic": [True, False]}, "sites that nearly coincide"),
        ([(0, 0)], {"basis": [(1, 0), (30, 1)]}, "a thin domain"),
    ],
)
def test_the_ordinary_tier_of_sites(points, target, expected):
    assert why_adversarial(SiteCase(Sites(points, None, target))) == expected


@pytest.mark.parametrize(("name", "most"), [("positive_weights", 2), ("other_sign", 3)])
def test_a_counterexample_is_a_small_site_file_with_a_picture_and_fails_again(name, most, tmp_path):
    impl = ("--impl", f"zoo.sites:{name}")
    options = ("--only", "volumes,transport", "--max-nodes", 8, "--fail-fast", "--out", tmp_path)
    first = opverify_json("certify", *impl, *options, status=1, env=with_zoo())["first"]
    assert len(read_sites(first["counterexample"]).points) == first["nodes"] <= most
    assert ElementTree.parse(first["picture"]).findall(".//{*}line")
    opverify_json("replay", first["counterexample"], *impl, status=1, env=with_zoo())


def test_the_built_in_code_passes_on_site_files():
    files = sorted(CASES.glob("targets/*.json"))
    assert {check["cases"] for check in opverify_json("certify", *files)["checks"] if check["applies"]} == {len(files)}


def test_vectors_of_sites_pass_at_their_printed_ends_and_fail_beyond(tmp_path):
    options = ("--op", "volumes", "--op", "transport", "--dim", 2, "--max-nodes", 3, "--targets", "polytope,skew")
    opverify("vectors", "export", "v.jsonl", *options, cwd=tmp_path)
    cases = list(map(json.loads, (tmp_path / "v.jsonl").read_text().splitlines()[1:]))
    for beyond, status in ((0, 0), (2, 1)):
        lines = []
        for case in cases:
            first = case["upper"][0] + beyond * (case["upper"][0] - case["lower"][0])
            lines.append(" ".join(map(str, [case["name"], first, *case["lower"][1:]])))
        (tmp_path / "answers").write_text("\n".join(lines))
        report = json.loads(opverify("vectors", "judge", "v.jsonl", "answers", "--json", cwd=tmp_path).stdout)
        assert [check["status"] for check in report["checks"]] == [["pass", "fail"][status]] * 2


def test_a_campaign_on_sites_keeps_its_corpus_and_goes_on(tmp_path):
    options = ("--impl", "zoo.sites:shares_of_one", "--only", "volumes", "--workers", 1, "--out", tmp_path)
    for _ in range(2):
        report = opverify_json("fuzz", "--minutes", 0.001, *options, status=1, env=with_zoo())
    assert read_sites(report["first"]["counterexample"]).target.kind == "box"


@given(testing.weighted_sites(max_nodes=10), testing.transport_problems(max_nodes=6, dim=2))
@settings(max_examples=12)
def test_the_strategies_and_assertions_accept_the_built_in_code(sample, problem):
    assert testing.assert_volumes(*sample, fast.volumes(*sample)) <= 1e-13
    assert testing.assert_transport(*problem, fast.transport(*problem)) <= 1e-10


def test_wrong_volumes_and_weights_are_assertion_errors():
    points = [(0.25, 0.5), (0.75, 0.5)]
    assert testing.assert_transport(points, [1, 1], SQUARE, [7, 7]) == 1e-16
    for assertion, given_, got in (
        (testing.assert_volumes, [0, 0], [0.5, 0.50001]),
        (testing.assert_transport, [1, 1], [0, 1e-6]),
    ):
        with pytest.raises(AssertionError):
            assertion(points, given_, SQUARE, got)


def test_the_margin_and_the_missed_neighbour_are_those_of_the_shrunk_case():
    first = briefly(sites.nearest_twelve, shrinks=True, fail_fast=True).findings[0]
    case, i = first.case, first.violation.node
    missed = int(re.search(r"neighbour site (\d+)", first.diagnosis)[1])
    others = [j for j in range(case.size) if j != missed]
    assert exact_volumes(case.only(others).sites)[others.index(i)] > exact_volumes(case.sites)[i]
    accepted = SiteTruth(case.sites).measure_range(i, Rational(first.margin or 1e-3))
    assert (Rational(first.asked[-1].answer[i]) in accepted) == bool(first.margin)


@pytest.mark.parametrize("most", [1, 2, 3])
def test_a_code_that_takes_very_few_sites_is_judged_on_those(most):
    greeting = {"targets": TARGETS, "max_nodes": most, "dims": [2]}
    assert briefly(SimpleNamespace(greeting=greeting, volumes=fast.volumes)).verdict == "pass"
