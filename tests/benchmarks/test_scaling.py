"""What ten times the nodes cost, and what a second thread saves."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jobs
import numpy as np
import pytest
from speed_report import LARGE
from workloads import smooth

from opverify import fast

# Sides whose lattices have about ten times as many nodes. A spacing that is not a power of two gives coordinates of
# 53 bits, which cost a proof more, so both sizes of its pairs are of that kind.
FLOAT_PAIRS, PROOF_PAIRS = [(2, 325, 1025), (3, 30, 65)], [(2, 75, 237), (3, 11, 23)]
PAIRS = [(job, *pair) for job in jobs.JOBS for pair in (PROOF_PAIRS if job == "prove" else FLOAT_PAIRS)]
# A round of proofs lasts long enough to average out the noise by itself.
ROUNDS = {"cells": 7, "solve": 2, "prove": 1}
REPEATS = 4
tenfold = pytest.mark.parametrize(("job", "dim", "small", "large"), PAIRS)


@pytest.fixture(autouse=True)
def _one_core(monkeypatch):
    monkeypatch.setenv("OPVERIFY_THREADS", "1")


@tenfold
def test_time_for_ten_times_the_nodes(in_turn, ratios, job, dim, small, large):
    """The small job runs several times, so that it meets the same noise."""
    once, part = jobs.JOBS[job](smooth(dim, large)), jobs.JOBS[job](smooth(dim, small))

    def several_times():
        for _ in range(REPEATS):
            part()

    ratio = in_turn(once, several_times, rounds=ROUNDS[job])
    ratios[f"{job}: time", dim] = 10 * REPEATS * ratio * (small / large) ** dim


def test_memory_for_ten_times_the_nodes(ratios):
    """Nothing is timed here, so the processes run side by side."""

    def per_node(job, dim, side):
        return int(subprocess.check_output([sys.executable, jobs.__file__, job, str(dim), str(side)])) / side**dim

    with ThreadPoolExecutor(2) as pool:
        peaks = {(job, dim): [pool.submit(per_node, job, dim, side) for side in sides] for job, dim, *sides in PAIRS}
    for (job, dim), (below, above) in peaks.items():
        if not below.result():
            pytest.skip("peak memory is measured on Linux with glibc")
        ratios[f"{job}: memory", dim] = 10 * above.result() / below.result()


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="this machine has one core")
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("job", "rounds"), [("cells", 21), ("solve", 5)])
def test_two_threads_against_one(in_turn, ratios, job, rounds, dim):
    work, results = jobs.JOBS[job](smooth(dim, LARGE[dim])), {}

    def on(threads):
        fast.set_threads(threads)
        results[threads] = work()
        fast.set_threads(None)

    ratios[f"{job}: two threads", dim] = in_turn(lambda: on(1), lambda: on(2), rounds)
    assert np.array_equal(results[1], results[2])
