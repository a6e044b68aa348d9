"""Exact cells and proofs beside CGAL's exact kernel. Each time starts from doubles, so it includes the validation."""

import json

import numpy as np
import pytest
from jobs import nodes_of, problem_of
from workloads import WORKLOADS, smooth

from opverify import fast
from opverify.proofs import checker, enclose, exact_geometry, prove
from opverify.proofs.certificates import certificate
from opverify.reference import NodalFunction, Rational

CELLS = [("smooth", 2, 257), ("smooth", 3, 17), ("smooth", 3, 33)]
CELLS += [(name, dim, side) for name in ("lattice", "scattered", "cone") for dim, side in ((2, 129), (3, 17))]
ROUNDING = 2**-51  # CGAL's exact measures are rounded, perhaps not to the nearest
OURS = {}  # our measures, until they have been compared with those


@pytest.fixture(autouse=True)
def _one_core(monkeypatch):
    monkeypatch.setenv("OPVERIFY_THREADS", "1")


def exact_measures(workload):
    return exact_geometry(NodalFunction(nodes_of(workload), workload.values.tolist())).measures


@pytest.mark.parametrize("code", ["opverify", "CGAL"])
@pytest.mark.parametrize(("name", "dim", "side"), CELLS)
def test_exact_cells(timed, request, name, dim, side, code):
    workload = WORKLOADS[name](dim, side)
    if code == "opverify":
        measures = timed("exact cells", code, workload, lambda: exact_measures(workload), rounds=1)
        assert len(measures) == (~workload.boundary).sum()
        OURS[workload.label] = measures
    else:
        cgal = request.getfixturevalue("exact_cgal")
        theirs = timed("exact cells", code, workload, lambda: cgal(*workload.function), rounds=1)
        ours = OURS.pop(workload.label, None) or exact_measures(workload)
        assert all(abs(theirs[i] - m) <= ROUNDING * m for i, m in ours.items())


def test_exact_cells_on_two_cores(timed, monkeypatch):
    monkeypatch.setenv("OPVERIFY_THREADS", "2")
    workload = WORKLOADS["scattered"](3, 17)
    assert (
        min(timed("exact cells", "opverify", workload, lambda: exact_measures(workload), threads=2, rounds=1).values())
        > 0
    )


@pytest.mark.parametrize(("dim", "side"), [(2, 237), (2, 257), (3, 17), (3, 23)])
def test_prove(timed, dim, side):
    workload = smooth(dim, side)
    answer = fast.solve(*workload.problem)
    proof = timed("prove", "opverify", workload, lambda: prove(problem_of(workload), answer.tolist()), rounds=1)
    assert 0 < proof.error_bound <= 2 * proof.error_at_least < 1e-9 * np.ptp(answer)


@pytest.mark.parametrize(("dim", "side"), [(2, 9), (2, 81), (3, 9)])
def test_enclose_to_a_hundred_digits(timed, dim, side):
    workload, width = smooth(dim, side), Rational(1, 10**100)
    bounds = timed("enclose to 1e-100", "opverify", workload, lambda: enclose(problem_of(workload), width), rounds=2)
    assert bounds.width <= width


@pytest.mark.parametrize(("dim", "side"), [(2, 81), (2, 257), (3, 17)])
def test_check(timed, dim, side):
    workload = smooth(dim, side)
    proof = prove(problem_of(workload), fast.solve(*workload.problem))
    data = json.dumps(certificate(proof)).encode()
    _, bound = timed(
        "check", "opverify", workload, lambda: checker.check(data), rounds=1, note=lambda _: f"{len(data) / 1e6:.1f} MB"
    )
    assert bound == proof.error_bound
