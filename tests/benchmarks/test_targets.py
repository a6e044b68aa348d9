"""Volumes and transport in the unit box, beside the peers, whose answers must agree with ours."""

import time
from timeit import repeat

import numpy as np
import pytest
from speed_report import SITE_SIDES, TRANSPORT_SIDES
from workloads import SITES, unit_box

from opverify import fast

# Voro++ merges corners that are 1e-11 apart, and pysdot stops at a step of 1e-8.
VOLUMES_AGREE, WEIGHTS_AGREE = 1e-4, 1e-8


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
    ours, *theirs = raced("volumes", workload, codes, rounds=3)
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


def least_cpu(work, rounds=3):
    return min(repeat(work, timer=time.process_time, number=1, repeat=rounds))


@pytest.mark.parametrize("dim", [2, 3])
def test_whole_cells_cost_at_most_twice_their_volumes(dim, voro):
    workload = SITES["random"](dim, TRANSPORT_SIDES[dim])
    points = workload.points
    data = points, workload.values, unit_box(dim)
    jobs = {
        "volumes": lambda: fast.volumes(*data),
        "whole cells": lambda: fast.site_cells(*data),
        "Voro++ volumes": lambda: voro(points),
        "Voro++ whole cells": lambda: voro(points, whole=True),
    }
    seconds = {name: least_cpu(job, rounds=5) for name, job in jobs.items()}
    print(f"{len(points)} sites in {dim}D:", *(f"{name} {time:.3f} s;" for name, time in seconds.items()))
    ours = fast.site_cells(*data).volumes
    assert abs(voro(points, whole=True) - ours).max() <= VOLUMES_AGREE * ours.mean()
    assert seconds["whole cells"] <= 2 * seconds["volumes"]


@pytest.mark.parametrize("is_periodic", [False, True])
@pytest.mark.parametrize("name", ["ring", "cluster", "one heavy"])
@pytest.mark.parametrize("dim", [2, 3])
def test_awkward_transport_costs_at_most_twenty_times_random_sites(dim, name, is_periodic):
    random, count = np.random.default_rng(0), 3000
    even, normal, ones = random.random((count, dim)), random.normal(size=(count, dim)), np.ones(count)
    ring = normal / np.linalg.norm(normal, axis=1, keepdims=True) * random.uniform(0.35, 0.4, (count, 1))
    awkward = {
        "ring": (0.5 + ring, ones),
        "cluster": (0.5 + 0.02 * normal, ones),
        "one heavy": (even, np.append(100 * count, ones[1:])),
    }
    target = unit_box(dim) | {"periodic": [is_periodic] * dim}
    usual = least_cpu(lambda: fast.transport(even, ones, target))
    assert least_cpu(lambda: fast.transport(*awkward[name], target), rounds=1) <= 20 * usual
