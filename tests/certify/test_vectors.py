import json
import math
from fractions import Fraction
from pathlib import Path

import pytest
from running import check_named, opverify

from opverify.certify.results.settings import Settings
from opverify.certify.storage import vectors
from opverify.oracles.judging.implementation import Declaration
from opverify.progress import silent

STORED = Path(__file__).parent / "stored" / "vectors.jsonl"


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    path = tmp_path_factory.mktemp("vectors") / "vectors.jsonl"
    assert opverify("vectors", "export", path, "--dim", 2, "--max-nodes", 7).returncode == 0
    return path


def cases(path):
    return [json.loads(line) for line in path.read_text().splitlines()[1:]]


def judged(path, lines, folder, status):
    (folder / "answers.txt").write_text("\n".join(lines))
    result = opverify("vectors", "judge", path, "answers.txt", "--json", cwd=folder)
    assert result.returncode == status, result.stderr
    return result.stderr if status == 2 else json.loads(result.stdout)


def as_text(case, end, step=None):
    numbers = [math.nan if x is None else math.nextafter(x, step) if step else x for x in case[end]]
    return " ".join([case["name"], *map(repr, numbers)])


@pytest.mark.parametrize(("end", "outward"), [("lower", -math.inf), ("upper", math.inf)])
def test_the_printed_ranges_are_exactly_what_passes(frozen, end, outward, tmp_path):
    report = judged(frozen, [as_text(case, end) for case in cases(frozen)], tmp_path, 0)
    assert [check["name"] for check in report["checks"]] == ["measures", "envelope", "solve"]
    report = judged(frozen, [as_text(case, end, outward) for case in cases(frozen)], tmp_path, 1)
    assert {family["status"] for check in report["checks"] for family in check["families"]} == {"fail"}


def test_vectors_of_format_1_are_judged_and_a_missing_answer_fails(tmp_path):
    keys = {"measures": "measures", "envelope": "envelope", "solve": "values"}
    lines = [json.dumps({"name": case["name"], keys[case["op"]]: case["upper"]}) for case in cases(STORED)]
    judged(STORED, lines, tmp_path, 0)
    assert "no answer" in check_named(judged(STORED, lines[1:], tmp_path, 1), "measures")["failures"][0]["message"]
    assert "answered twice" in judged(STORED, lines * 2, tmp_path, 2)
    assert "line 1" in judged(STORED, ["nameless 1 2 3"], tmp_path, 2)
    assert "neither JSON" in judged(STORED, ["{"], tmp_path, 2)


def test_a_truncated_file_of_vectors_is_refused(tmp_path):
    (tmp_path / "cut.jsonl").write_text("\n".join(STORED.read_text().splitlines()[:-1]))
    assert "ends after 2 of its 3" in judged("cut.jsonl", [], tmp_path, 2)


def test_the_limits_and_the_claim_of_one_op_are_kept_in_the_file(tmp_path):
    greeting = {"dims": [2], "max_nodes": 6, "limits": {"envelope": {"max_nodes": 5, "tolerance": 1e-4}}}
    (tmp_path / "mine.py").write_text(f"greeting = {greeting}\nmeasures = envelope = print\n")
    assert opverify("vectors", "export", "v.jsonl", "--impl", "mine.py", cwd=tmp_path).returncode == 0
    frozen = cases(tmp_path / "v.jsonl")
    envelopes = [case for case in frozen if case["op"] == "envelope"]
    assert (max(len(case["points"]) for case in frozen), max(len(case["points"]) for case in envelopes)) == (6, 5)
    assert any(case["upper"][0] - case["lower"][0] > 1e-4 for case in envelopes)
    judged("v.jsonl", [as_text(case, "upper") for case in frozen], tmp_path, 0)


@pytest.mark.parametrize("op", ["jacobian", "facets", "centroids"])
def test_rows_are_frozen_with_ranges_that_pass(op, tmp_path):
    declared = Declaration.parse({"ops": [op], "dims": [2], "max_nodes": 5})
    vectors.export(tmp_path / "v.jsonl", Settings(), declared, silent)

    def line(case, factor):
        rows = [[math.nan] * 2 if row is None else row for row in case["exact"]]
        numbers = [factor * float(Fraction(x)) if isinstance(x, str) else x for row in rows for x in row]
        return " ".join([case["name"], *map(repr, numbers)])

    frozen = cases(tmp_path / "v.jsonl")
    for case in frozen:
        for low, exact, high in zip(case["lower"], case["exact"], case["upper"], strict=True):
            assert exact is None or low[-1] <= Fraction(exact[-1]) <= high[-1]
    judged("v.jsonl", [line(case, 1) for case in frozen], tmp_path, 0)
    judged("v.jsonl", [line(case, 1.001) for case in frozen], tmp_path, 1)
