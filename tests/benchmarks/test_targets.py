"""Volumes and transport in the unit box, beside the peers, whose answers must agree with ours."""

from statistics import median
from time import process_time

import numpy as np
import pytest
from float_sites import AWKWARD
from speed_report import SITE_SIDES, TRANSPORT_SIDES
from workloads import SITES, unit_box

from opverify import fast

# Voro++ merges corners that are 1e-11 apart, and pysdot stops at a step of 1e-8.
VOLUMES_AGREE, WEIGHTS_AGREE = 1e-4, 1e-8
MASSES_AGREE = 1e-6


def pysdot_box(dim):
    pysdot = pytest.importorskip("pysdot", reason="pysdot is not installed")
    box = pysdot.domain_types.ConvexPolyhedraAssembly()
    box.add_box(*unit_box(dim)["box"], 1.0, 2**64 - 1)
    return pysdot, box


@pytest.mark.parametrize("name", SITES)
@pytest.mark.parametrize("dim", [2, 3])
def test_volumes(raced, voro, name, dim):
    workload = SITES[name](dim, SITE_SIDES[dim])
    points, weights = workload.points, workload.values
    codes = {"opverify": lambda: fast.volumes(points, weights, unit_box(dim)), "Voro++": lambda: voro(points)}
    if (name, dim) != ("lattice", 3):  # pysdot hangs there.
        pysdot, box = pysdot_box(dim)
        codes["pysdot"] = lambda: pysdot.PowerDiagram(points, weights, box).integrals()
    ours, *theirs = raced("volumes", workload, codes, rounds=2)
    assert ours.sum() == pytest.approx(1, abs=1e-14)
    assert max(abs(volumes - ours).max() for volumes in theirs) <= VOLUMES_AGREE * ours.mean()


@pytest.mark.parametrize("dim", [2, 3])
def test_transport(raced, dim):
    workload, (pysdot, box) = SITES["random"](dim, TRANSPORT_SIDES[dim]), pysdot_box(dim)
    points, masses = workload.points, np.full(len(workload.points), 1 / len(workload.points))

    def by_pysdot():
        solver = pysdot.OptimalTransport(points, np.zeros(len(points)), box, masses, linear_solver="Scipy")
        solver.adjust_weights()
        return solver.get_weights()

    codes = {"opverify": lambda: fast.transport(points, masses, unit_box(dim)), "pysdot": by_pysdot}
    ours, theirs = raced("transport", workload, codes, rounds=1)
    assert np.ptp(ours - theirs) <= WEIGHTS_AGREE


@pytest.mark.parametrize("dim", [2, 3])
def test_whole_cells(raced, voro, dim):
    workload = SITES["random"](dim, TRANSPORT_SIDES[dim])
    points = workload.points
    data = points, workload.values, unit_box(dim)
    codes = {
        "opverify volumes": lambda: fast.volumes(*data),
        "opverify whole cells": lambda: fast.site_cells(*data).volumes,
        "Voro++ volumes": lambda: voro(points),
        "Voro++ whole cells": lambda: voro(points, whole=True),
    }
    ours, *others = raced("whole cells", workload, codes, rounds=3)
    assert max(abs(volumes - ours).max() for volumes in others) <= VOLUMES_AGREE * ours.mean()


def cpu_seconds(points, masses, target):
    """Of a transport, whose weights must give the masses: in total, and cell by cell unless it says otherwise."""
    notes, start = [], process_time()
    weights = fast.transport(points, masses, target, say=notes.append)
    seconds, shares = process_time() - start, masses / masses.sum()
    errors = abs(fast.volumes(points, weights, target) - shares)
    assert errors.sum() <= MASSES_AGREE
    assert notes or (errors <= MASSES_AGREE * shares).all()
    return seconds


@pytest.mark.parametrize("count", [3000, 30000])
@pytest.mark.parametrize("dim", [2, 3])
def test_awkward_transport(benchmark, ratios, dim, count):
    """Each kind, in the box and on its torus, against random sites with equal masses in the box."""
    box, even = unit_box(dim), (np.random.default_rng(0).random((count, dim)), np.ones(count))
    torus, rounds = box | {"periodic": [True] * dim}, 2 if count < 10000 else 1
    kinds = {name: make(np.random.default_rng(1), count, dim) for name, make in AWKWARD.items()}
    cases = {name: (*sites, box) for name, sites in kinds.items()}
    cases |= {f"{name}, periodic": (*sites, torus) for name, sites in ({"random": even} | kinds).items()}

    def slowdowns():
        usual, seconds = [], {}
        for k, (name, case) in enumerate(cases.items()):
            if k % 3 == 0:
                usual.append(cpu_seconds(*even, box))
            seconds[name] = min(cpu_seconds(*case) for _ in range(rounds))
        return {name: time / median(usual) for name, time in seconds.items()}

    fast.set_threads(1)
    try:
        found = benchmark.pedantic(slowdowns, rounds=1)
    finally:
        fast.set_threads(None)
    print(f"{count:,} sites in {dim}D:", *(f"{name} {ratio:.1f};" for name, ratio in found.items()))
    ratios[f"transport, {count:,} awkward sites against random ones: time, median of {len(found)} kinds", dim] = median(
        found.values()
    )
    ratios[f"the same for the slowest kind, at {count:,} sites", dim] = max(found.values())
