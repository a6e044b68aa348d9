"""The order of a run, and the verdicts of its two tiers."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from judging import briefly
from running import faulty
from small import grid, paraboloid
from zoo import measures, picky

from opverify import fast
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import summarise
from opverify.certify.subjects.program import OutOfTime, Program
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Violation
from opverify.reference import NodalFunction, Nodes, Rational

SLIVER = [(1, 0, 0), (-1, 0, 0), (0, 1, "3/200"), (0, -1, "3/200")]


def square(side=1, *inside, height=None):
    return Nodes([(0, 0), (side, 0), (0, height or side), (side, height or side), *inside])


@pytest.mark.parametrize(
    ("nodes", "size", "masses", "expected"),
    [
        (square(1, (0.5, 0.5)), 1000, (0, 1, 10**6), ""),
        (square(1, (0.5, 0.5)), 0, (), ""),
        (square(), 1001, (), "large values"),
        (square(), Rational(1, 10**7), (), "tiny values"),
        (square(), 1, (1, 10**6 + 1), "masses of very different sizes"),
        (square(1001), 1, (), "large coordinates"),
        (square(800), 1, (), "a vast domain"),
        (square(0.07), 1, (), "a tiny domain"),
        (square(1, height=0.009), 1, (), "a thin domain"),
        (Nodes(SLIVER), 1, (), "a thin domain"),
        (square(1, (0.5, 0.5), (0.5, 0.505)), 1, (), "nodes that nearly coincide"),
        (square(1, (0.5, 0.005)), 1, (), "a node next to the hull"),
    ],
)
def test_each_limit_of_the_ordinary_tier(nodes, size, masses, expected):
    u = NodalFunction(nodes, [size, *[0] * (len(nodes) - 1)])
    assert why_adversarial(Case(u, {"masses": masses})) == expected


def test_ordinary_cases_come_first_and_small_ones_before_large():
    code = picky.picky("measures", fast.measures, [], dims=[2], max_nodes=None)
    report = summarise(briefly(code, only=["measures"]))
    ordinary, sizes = [picky.is_ordinary(*seen, None) for seen in code.seen], [len(seen[0]) for seen in code.seen]
    count = report["tier_details"]["ordinary"]["passed"]
    assert (all(ordinary[:count]), count > 70, len(ordinary) - count > 50) == (True, True, True)
    assert (max(sizes[:15]) <= 16, sizes[count - 1] >= 280, report["largest"]) == (True, True, 324)


@pytest.mark.parametrize(
    ("tier", "tiers"),
    [("all", ["pass", "fail"]), ("ordinary", ["pass", "skipped"]), ("adversarial", ["skipped", "fail"])],
)
def test_each_tier_has_its_own_verdict(tier, tiers):
    code = SimpleNamespace(measures=measures.merges_close_nodes, dims=[2], max_nodes=12)
    report = summarise(briefly(code, only=["measures"], tier=tier, shrinks=True))
    assert (list(report["tiers"].values()), report["verdict"]) == (tiers, "fail" if "fail" in tiers else "pass")
    assert report["first"] is None or report["first"]["tier"] == "adversarial"


def test_shrinking_does_not_leave_the_ordinary_tier():
    code = picky.picky("measures", measures.eight_digits, ["ordinary"], dims=[2], max_nodes=12)
    code.greeting["needs"] = []
    assert briefly(code, only=["measures"], tier="ordinary", shrinks=True).findings[0].shrunk_from


def rough(error, gross=lambda points: False):
    def solve(points, boundary, values, masses):
        u = fast.solve(points, boundary, values, masses)
        return u + ~boundary * np.ptp(u) * (0.06 if gross(points) else error * len(points) / 16)

    return SimpleNamespace(solve=solve, dims=[2], max_nodes=16)


def test_a_solvers_grade_is_its_real_error():
    assert briefly(rough(3e-9), only=["solve", "solve-proved"]).results[0].grade == 5e-9


def test_a_code_that_fails_by_a_margin_is_told_the_tolerance_at_which_it_passes():
    report = summarise(briefly(rough(3e-6), tier="ordinary"))
    assert "would pass at --solve-tolerance 5e-06" in screen(report)[1]
    assert briefly(rough(3e-6), tier="ordinary", solve_tolerance=Rational("5e-6")).verdict == "pass"
    assert briefly(rough(3e-6), tier="ordinary", solve_tolerance=Rational("2e-6"), fail_fast=True).verdict == "fail"


def test_a_margin_on_small_cases_does_not_hide_a_plain_fault_on_larger_ones():
    report = summarise(briefly(rough(3e-6, lambda points: len(points) > 12), only=["solve"], tier="ordinary"))
    assert (report["tier_details"]["ordinary"]["would_pass"], report["first"]["passes_at"]) == (None, None)


def test_a_hang_is_not_excused_by_the_end_of_the_time():
    with Program(Launcher("", tuple(faulty("hang")[1:])), timeout=3) as program:
        program._largest["measures", 2] = (12, 1e-3)
        with program.until(time.monotonic() + 2), pytest.raises(Violation, match="no answer"):
            Subject(program).ask_measures(paraboloid(grid(3, 3)))
        program._largest["measures", 2] = (4, 0.2)
        with program.until(time.monotonic() + 1), pytest.raises(OutOfTime):
            Subject(program).ask_measures(paraboloid(grid(3, 3)))
