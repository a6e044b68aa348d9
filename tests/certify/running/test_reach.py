"""Faults that show only on many nodes, on some arrangement of them, or now and then. And codes that cannot climb."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from judging import certified

from opverify import fast
from opverify.certify.reports.summary import summarise
from opverify.certify.results import Outcome
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.running.pace import Pace
from opverify.certify.running.plans import Draw
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Reason, Violation
from opverify.oracles.wire import OPS

CHECKS = {"subdifferential": "cells"}
SQUARE = {"dims": [2]}


def planned(declared, check):
    (job,) = plans.suite(Settings(only=[check]), declared, with_reference=False)
    return job.draws


# Their exact answers cost too much for the higher rungs.
WHOLE_CELLS = ("jacobian", "facets", "centroids")


@pytest.mark.parametrize("op", WHOLE_CELLS)
def test_the_ops_on_whole_cells_have_two_kinds_of_data_on_the_first_rung(op):
    draws = planned(Declaration("", "", tuple(OPS), (2, 3)), op)
    assert len({draw.family for draw in draws if 2**10 < draw.size < 2**12}) > 1


@pytest.mark.parametrize("op", [op for op in OPS if op not in WHOLE_CELLS])
@pytest.mark.parametrize("alone", [False, True])
def test_every_op_has_two_kinds_of_data_on_each_rung(op, alone):
    ops = (op,) if alone else tuple(OPS)
    draws = planned(Declaration("", "", ops, (2, 3)), CHECKS.get(op, op))
    simplices = [(draw.size * (2 if draw.dim == 2 else 5), draw) for draw in draws]
    assert len({draw.family for draw in draws if 2**10 < draw.size < 2**12}) > 1
    assert len({draw.family for draw in draws if 2**12 < draw.size < 2**13}) > 1
    assert len({(draw.family, draw.dim) for count, draw in simplices if count > 2**16}) > 1
    assert max(draw.size for draw in draws) > 2**16


def test_the_ladder_ends_at_max_nodes():
    draws = planned(Declaration("", "", ("measures",), (2,), max_nodes=3000), "measures")
    assert [draw.size for draw in draws if draw.family == "ladder-lattice"] == [1300, 3000]


def on_the_ladder(most):
    return lambda draw: draw.family == "ladder-irregular" and draw.size <= most


def without_its_last_block(op, block):
    def answer(points, *rest):
        right = getattr(fast, op)(points, *rest)
        return right * (np.arange(len(points)) < max(block, len(points) // block * block))

    return SimpleNamespace(greeting=SQUARE, **{op: answer})


@pytest.mark.parametrize("op", ["measures", "envelope", "solve", "volumes", "transport"])
@pytest.mark.parametrize("block", [2**10, pytest.param(2**16, marks=pytest.mark.slow)])
def test_a_dropped_block_is_caught(op, block):
    report = certified(without_its_last_block(op, block), only=[op], fail_fast=True, keeps=on_the_ladder(2 * block))
    assert report.findings[0].case.size > block


def test_the_verdict_says_how_far_it_got_and_memory_is_no_fault():
    def measures(points, *rest):
        if len(points) > 2000:
            raise Violation(
                "it refused: MemoryError: Unable to allocate 39 GiB", kind="refusal", reason=Reason.OUT_OF_MEMORY
            )
        return fast.measures(points, *rest)

    code = SimpleNamespace(greeting=SQUARE, measures=measures)
    summary = summarise(certified(code, only=["measures"], keeps=on_the_ladder(5000)))
    assert (summary["verdict"], summary["largest"], summary["reach"][0]["largest"]) == ("pass", 1296, 1296)
    assert "ladder-irregular" in summary["coverage"][-1]


@pytest.mark.parametrize(("power", "allowed"), [(1, True), (2, False)])
def test_a_rung_is_begun_only_if_the_code_will_finish_it(power, allowed):
    pace, top = Pace(), Draw("measures", "", 2, 70000, None)
    for nodes in (1300, 5000):
        seconds = (nodes / 5000) ** power
        pace.note(top, Outcome(nodes=nodes, seconds=seconds, waited=seconds, requests=1))
    assert pace.allows(top, 60, 760) == pace.allows(top, np.inf, 760) == allowed
    assert not pace.allows(top, 10, 760)


@pytest.mark.parametrize("op", ["measures", "volumes"])
def test_one_wrong_answer_in_two_hundred_is_caught_by_the_repeats_alone(op):
    luck = random.Random(0)
    code = SimpleNamespace(**{op: lambda *request: getattr(fast, op)(*request) + (luck.random() < 1 / 200)})
    (finding,) = certified(code, only=[f"repeats/{op}"], fail_fast=True).findings
    assert "to the same request" in finding.violation.message
    assert finding.margin is None


def test_answers_that_differ_in_their_last_bits_pass_the_repeats():
    luck = random.Random(0)
    code = SimpleNamespace(measures=lambda *request: fast.measures(*request) * (1 + luck.random() * 2**-50))
    assert certified(code, only=["repeats/measures"], keeps=lambda draw: not draw.spare).verdict == "pass"


def test_a_fault_that_needs_two_choices_at_once_is_caught_and_they_are_named():
    def measures(points, boundary, values):
        in_columns = (np.lexsort(points.T) == np.arange(len(points))).all()
        return fast.measures(points, boundary, values) * (1 + (in_columns and points.max() < -1))

    code = SimpleNamespace(greeting=SQUARE, measures=measures)
    summary = summarise(certified(code, only=["measures"], keeps=lambda draw: draw.family == "mixed"))
    assert summary["first"]["choices"].items() >= {"order": "columns", "scale": "negative"}.items()


def test_a_code_that_is_plainly_wrong_is_spared_the_ladder():
    code = SimpleNamespace(greeting=SQUARE, measures=lambda *request: -1 - fast.measures(*request))
    report = certified(code, only=["measures"], keeps=lambda draw: "lattice" in draw.family)
    assert {tally.family for _, tally in report.tallies if tally.cases} >= {"square-lattice", "lattice-300"}
    assert summarise(report)["largest"] < 1000
