"""The checker accepts true certificates of weights, and refuses false ones."""

import copy
import json
import random
import subprocess
import sys
from itertools import combinations
from math import factorial
from pathlib import Path

import pytest
from proving import check_within
from site_cases import each_target, make_sites

from opverify.proofs import check_certificate, checker, prove_weights, write_certificate
from opverify.proofs.certificates import certificate
from opverify.reference import Rational, Sites, volumes
from opverify.reference.linear import ONE, vector
from opverify.reference.polytope import Polytope

STORED = Path(__file__).parent / "stored" / "site-certificate-1.json"
# The true weights are (2, 0), and site 1 is pinned.
TWO = {
    "format": "opverify-site-certificate/1",
    "target": {"box": [[0, 0], [4, 2]]},
    "points": [[1, 1], [3, 1]],
    "masses": [5, 3],
    "weights": [0, 0],
    "pinned": 1,
    "lower": [1, 0],
    "upper": [3, 0],
    "error_at_least": "1/2",
    "error_bound": "3/2",
    "lower_neighbours": [[[1]], [[0]]],
    "upper_neighbours": [[[1]], [[0]]],
}
WALLS = [[-1, 0, 0], [1, 0, 4], [0, -1, 0], [0, 1, 2]]
CORNERS = [[0, 0], [0, 2], [4, 0], [4, 2]]


def check(document):
    return checker.check(json.dumps(document).encode())


@each_target
@pytest.mark.parametrize(("arrangement", "count"), [("far", 2), ("lattice", 1)])
def test_a_proof_in_any_target_is_accepted(name, arrangement, count, tmp_path):
    proof = prove_weights(make_sites(name, arrangement, count), range(1, count + 1))
    write_certificate(tmp_path / "proof.json", proof)
    verdict = check_certificate(tmp_path / "proof.json")
    assert (verdict.error_at_least, verdict.error_bound) == (proof.error_at_least, proof.error_bound)


def test_a_stored_certificate_is_accepted_with_the_standard_library_alone():
    result = subprocess.run([sys.executable, "-I", "-S", checker.__file__, STORED], capture_output=True, text=True)
    assert (result.returncode, result.stdout[:6]) == (0, "valid:")


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"target": {"vertices": CORNERS, "halfspaces": WALLS}},
        {"target": {"vertices": CORNERS[::-1], "halfspaces": WALLS}},
        {"masses": [10, 6]},
    ],
)
def test_a_certificate_written_from_the_definition_is_accepted(change):
    assert check(TWO | change) == (Rational(1, 2), Rational(3, 2))


def test_the_solution_itself_is_both_its_bounds():
    exact = {key: [2, 0] for key in ("weights", "lower", "upper")} | {"error_at_least": 0, "error_bound": 0}
    assert check(TWO | exact) == (0, 0)


def test_weights_between_the_bounds_are_proved_to_have_no_error_above_zero():
    assert check(TWO | {"weights": [2, 0], "error_at_least": 0})[0] == 0
    with pytest.raises(checker.Refuted, match="error_at_least"):
        check(TWO | {"weights": [2, 0], "error_at_least": "1e-99"})


@pytest.mark.parametrize("basis", [[["1/2", 0], [0, "1/2"]], [[0, 1], [1, 0]], [[-1, 0], [0, 1]], [[-1, 0], [0, -1]]])
def test_periods_may_be_short_and_point_either_way(basis):
    images = [[[0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]]
    lone = {key: [0] for key in ("weights", "lower", "upper")} | {"points": [[0, 0]], "masses": [1], "pinned": 0}
    lone |= {"target": {"basis": basis}, "lower_neighbours": images, "upper_neighbours": images, "error_at_least": 0}
    assert check(TWO | lone)[0] == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_clipping_leaves_the_true_vertices_however_many_planes_meet(dim):
    rng = random.Random(dim)
    for _ in range(40):
        rows = [vector([*(rng.randint(-1, 1) for _ in range(dim)), rng.randint(0, 2)]) for _ in range(4)]
        rows = [row for row in rows for _ in range(rng.randint(1, 2))]
        expected = Polytope.box(dim, ONE)
        for label, row in enumerate(rows):
            expected = expected.cut(label, row[:-1], row[-1])
        body = checker.clip([-ONE] * dim, [ONE] * dim, rows)
        assert sorted(tuple(v) for v, _ in body) == sorted(expected.vertices)
        assert checker.polytope_volume(body) == expected.measure * factorial(dim)


def test_progress_counts_the_bounds():
    heard = []
    checker.check(json.dumps(TWO).encode(), heard.append)
    assert heard == [0, 1]


def test_a_target_has_half_spaces_up_to_the_stated_limit_and_no_further():
    def with_walls(count):
        return TWO | {"target": {"vertices": CORNERS, "halfspaces": WALLS + [[1, 1, 99]] * (count - len(WALLS))}}

    assert check(with_walls(4000)) == check(TWO)
    with pytest.raises(checker.Unreadable, match="more than 4000 half-spaces"):
        check(with_walls(4001))


def test_the_bits_of_one_sites_neighbours_are_limited():
    longest = 3 + 1 + 6  # the row (2, 0, 11/2), with its denominators
    assert check_within(TWO, longest) == check(TWO)
    with pytest.raises(checker.Unreadable, match="neighbours of one site"):
        check_within(TWO, longest - 1)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"error_bound": "1.49"}, "`error_bound`"),
        ({"error_at_least": "0.51"}, "`error_at_least`"),
        ({"weights": [-1, 0]}, "`error_bound`"),
        ({"masses": [5, 0]}, "mass at site 1"),
        ({"masses": [7, 1]}, "`upper` at site 0 is on the wrong side"),
        ({"masses": [1, 1]}, "`lower` at site 0 is on the wrong side"),
        ({"upper": [3, "-1/10"]}, "pinned site differ"),
        ({"upper": [9, 0], "error_bound": 9}, "`upper` at site 1 is empty"),
        ({"upper_neighbours": [[], [[0]]]}, "`upper` do not tile"),
        ({"lower_neighbours": [[[1]], [[1]]]}, "`lower` do not tile"),
        (
            {"points": [[1, 1], [1, 1]], "lower": [-1, 0], "error_at_least": 0, "error_bound": 2},
            "`upper` at site 1 is empty",
        ),
        ({"target": {"box": [[4, 2], [0, 0]]}}, "flat or empty"),
        ({"target": {"basis": [[1, 1], [2, 2]]}}, "flat or empty"),
        ({"target": {"box": [[0, "1/2"], [4, 0]]}}, "flat or empty"),
        *(
            ({"target": {"vertices": CORNERS, "halfspaces": three}}, "vertices and half-spaces differ")
            for three in combinations(WALLS, 3)
        ),
        ({"target": {"vertices": CORNERS[1:], "halfspaces": WALLS}}, "vertices and half-spaces differ"),
    ],
)
def test_each_test_refutes_a_false_certificate(change, reason):
    with pytest.raises(checker.Refuted, match=reason):
        check(TWO | change)


@pytest.mark.parametrize(
    "change",
    [
        {"target": None},
        {"target": {"box": [[0, 0], [4, 2]], "basis": [[4, 0], [0, 2]]}},
        {"target": {"box": [[0, 0, 0], [4, 2, 1]]}},
        {"target": {"vertices": CORNERS, "halfspaces": WALLS, "periodic": [True, True]}},
        {"pinned": 2},
        {"lower_neighbours": [[[-1]], [[0]]]},
        {"lower_neighbours": [[[1, 0]], [[0]]]},
        {"target": {"basis": [[4, 0], [0, 2]]}, "lower_neighbours": [[[1, "1/2", 0]], []]},
    ],
)
def test_a_malformed_certificate_is_unreadable(change):
    with pytest.raises(checker.Unreadable):
        check(TWO | change)


@pytest.mark.parametrize("name", ["polygon", "strip", "sheared-2"])
def test_whatever_is_accepted_after_a_change_is_confirmed_by_the_reference(name):
    sites, rng = make_sites(name, "scattered", 3), random.Random(name)
    original, outcomes = certificate(prove_weights(sites, [1, 2, 3])), set()
    for _ in range(60):
        parent = document = copy.deepcopy(original)
        key = rng.choice(sorted(document.keys() - {"format", "pinned"}))
        while isinstance(parent[key], list | dict):
            parent = parent[key]
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if isinstance(parent[key], str):
            parent[key] = str(Rational(parent[key]) + Rational(rng.choice((-1, 1)), 10 ** rng.randrange(16)))
        else:
            parent[key] += 1
        try:
            check(document)
        except (checker.Refuted, checker.Unreadable):
            outcomes.add("refused")
            continue
        outcomes.add("accepted")
        lower, upper = (Sites(document["points"], document[side], document["target"]) for side in ("lower", "upper"))
        rows = zip(volumes(lower), lower.shares(document["masses"]), volumes(upper), strict=True)
        assert all(low <= mass <= high for i, (low, mass, high) in enumerate(rows) if i != document["pinned"])
    assert outcomes == {"accepted", "refused"}
