"""Whole solves: beside the baseline, at growing sizes, and on every named problem."""

import os
from statistics import median
from timeit import repeat

import baseline
import pytest
from speed_report import LARGE, MEDIUM, SIDES
from workloads import Workload, smooth

from opverify import fast
from opverify.problems.posing.named import named_problems
from opverify.problems.posing.posed import build

# The largest nodal error is close to this times h², from 33² and 9³ on.
ERROR_CONSTANT = {2: 0.24, 3: 0.29}
NAMED_SIDE = {2: 257, 3: 33}
DOMAIN_WIDTH = {"disk:2": 4, "ball:2": 4, "unit-square": 1, "unit-cube": 1}


def timed_solve(timed, job, workload, **options):
    def steps(solution):
        return str(solution.steps)

    return timed(job, "opverify", workload, lambda: fast.newton(*workload.problem), note=steps, **options)


@pytest.mark.parametrize(
    ("dim", "side", "threads"),
    [(dim, side, 1) for dim in (2, 3) for side in SIDES[dim]]
    + [(dim, side, 2) for dim in (2, 3) for side in (MEDIUM[dim], LARGE[dim], SIDES[dim][-1])],
)
def test_solve(timed, dim, side, threads):
    workload = smooth(dim, side)
    solution = timed_solve(timed, "solve", workload, threads=threads, rounds=1 if side > LARGE[dim] else 2)
    error = abs(solution.values - workload.values).max()
    assert error == pytest.approx(ERROR_CONSTANT[dim] * (2 / (side - 1)) ** 2, rel=0.05)


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="this machine has one core")
@pytest.mark.parametrize("dim", [2, 3])
def test_a_solve_against_one_pass_of_cgal(in_turn, ratios, cgal, monkeypatch, dim):
    monkeypatch.setenv("OPVERIFY_THREADS", "2")
    workload = smooth(dim, LARGE[dim])
    ratios["solve: passes", dim] = in_turn(lambda: fast.solve(*workload.problem), lambda: cgal(*workload.function), 5)


@pytest.mark.parametrize(("dim", "side"), [(2, 5), (3, 4)])
def test_a_small_solve(ratios, dim, side):
    problem = smooth(dim, side).problem
    ratios["small solve", dim] = 1000 * median(repeat(lambda: fast.solve(*problem), number=1, repeat=301))


@pytest.mark.parametrize(("dim", "side"), [(dim, side) for dim in (2, 3) for side in SIDES[dim] if side <= MEDIUM[dim]])
def test_solve_by_the_baseline(timed, dim, side):
    workload = smooth(dim, side)
    values = timed("solve", "baseline", workload, lambda: baseline.solve(*workload.problem), rounds=1)
    assert values == pytest.approx(fast.solve(*workload.problem), abs=1e-8)


@pytest.mark.parametrize(("dim", "name"), [(dim, name) for dim in (2, 3) for name in named_problems(dim)])
def test_named_problem(timed, dim, name):
    width = DOMAIN_WIDTH.get(named_problems(dim)[name].domain, 2)
    arrays = build(problem=name, dim=dim, h=f"{width}/{NAMED_SIDE[dim] - 1}").arrays
    solution = timed_solve(timed, "named", Workload(name, NAMED_SIDE[dim], *arrays), rounds=1)
    assert solution.status == "converged"
