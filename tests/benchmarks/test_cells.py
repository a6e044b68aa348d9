"""Float cells and envelopes beside the peers, whose answers must agree with ours."""

import baseline
import numpy as np
import pytest
from speed_report import LARGE, SIDES, SMALL
from workloads import WORKLOADS, smooth

from opverify import fast

INPUTS = [(name, dim, LARGE[dim]) for dim in (2, 3) for name in WORKLOADS]
SERIES = [("smooth", dim, side) for dim in (2, 3) for side in SIDES[dim] if side != LARGE[dim]]
# The baseline's use of Qhull is written for data without ties.
FOR_QHULL = [(name, dim, side) for name, dim, side in INPUTS + SERIES if name in ("smooth", "scattered")]
FOR_QHULL = [(name, dim, side) for name, dim, side in FOR_QHULL if side <= LARGE[dim]]
# pysdot hangs on lattices in 3D, and slows down as the values leave a paraboloid.
FOR_PYSDOT = [("smooth", 2, 33), ("smooth", 2, 81), ("smooth", 2, 163)]
# The peers' measures have rounding errors in proportion to the slopes, so they are compared on the largest's scale.
AGREEMENT = 1e-7
# On these, CGAL's inexact constructions go wrong at some nodes, or give NaN. Exact CGAL judges ours on them.
SLIVERS = [("cone", 3), ("flat", 3)]


def assert_agrees(measures, workload):
    ours = fast.measures(*workload.function)
    agrees = (abs(measures - ours) <= AGREEMENT * ours.max())[~workload.boundary]
    assert agrees.mean() >= (0.9 if (workload.name, workload.dim) in SLIVERS else 1)


def cases(rows):
    return pytest.mark.parametrize(("name", "dim", "side"), rows)


@pytest.mark.parametrize("code", ["opverify", "CGAL"])
@cases(INPUTS + SERIES)
def test_cells(timed, request, name, dim, side, code):
    workload, rounds = WORKLOADS[name](dim, side), 5 if name == "smooth" and side <= LARGE[dim] else 2
    if code == "opverify":
        measures = timed("cells", code, workload, lambda: fast.measures(*workload.function), rounds=rounds)
        assert measures.min() >= 0
        assert measures.max() > 0
    else:
        cgal = request.getfixturevalue("cgal")
        measures = timed("cells", code, workload, lambda: cgal(*workload.function), rounds=rounds)
        assert_agrees(measures, workload)


def note_least(ratios, key, ratio):
    ratios[key] = min(ratios.get(key, ratio), ratio)


@cases([(name, dim, side) for dim in (2, 3) for side in SMALL[dim].values() for name in WORKLOADS if name != "valence"])
def test_few_cells(in_turn, ratios, cgal, name, dim, side):
    """The summary has the least favourable input of each size."""
    workload = WORKLOADS[name](dim, side)
    ratio = in_turn(lambda: cgal(*workload.function), lambda: fast.measures(*workload.function), rounds=101)
    note_least(ratios, (f"side {side}", dim), ratio)
    assert_agrees(cgal(*workload.function), workload)


@pytest.mark.parametrize("angle", [0.02, 0.3, np.pi / 4])
@pytest.mark.parametrize("dim", [2, 3])
def test_cells_at_other_slants(in_turn, ratios, cgal, dim, angle):
    """The steep direction of the anisotropic input is turned: nearly along an axis, obliquely, and along a diagonal."""
    workload, direction = smooth(dim, LARGE[dim]), np.tan(angle) ** np.arange(dim)
    steep = workload.points @ direction / np.linalg.norm(direction)
    workload.values[:] = ((workload.points**2).sum(axis=1) + 9999 * steep**2) / 2
    ratio = in_turn(lambda: cgal(*workload.function), lambda: fast.measures(*workload.function), rounds=3)
    note_least(ratios, ("cells: times as fast as CGAL, anisotropic, worst of three slants (513², 49³)", dim), ratio)
    assert_agrees(cgal(*workload.function), workload)


@cases([(name, dim, {2: 129, 3: 25}[dim]) for dim in (2, 3) for name in WORKLOADS if name != "valence"])
def test_every_measure_is_close_to_exact_cgal(exact_cgal, name, dim, side):
    """A cell with 10⁴ corners is left out: its exact volume takes CGAL minutes."""
    function = WORKLOADS[name](dim, side).function
    assert fast.measures(*function) == pytest.approx(exact_cgal(*function), rel=1e-13, abs=0)


@pytest.mark.parametrize("dim", [2, 3])
def test_cells_on_two_threads(timed, dim):
    workload = smooth(dim, LARGE[dim])
    measures = timed("cells", "opverify", workload, lambda: fast.measures(*workload.function), threads=2, rounds=10)
    fast.set_threads(1)
    assert np.array_equal(measures, fast.measures(*workload.function))


@cases(FOR_QHULL)
def test_cells_by_qhull(timed, name, dim, side):
    workload = WORKLOADS[name](dim, side)
    measures, _ = timed("cells", "Qhull", workload, lambda: baseline.cells(workload.points, workload.values), rounds=1)
    assert_agrees(measures, workload)


@cases(FOR_PYSDOT)
def test_cells_by_pysdot(timed, name, dim, side):
    pysdot = pytest.importorskip("pysdot", reason="pysdot is not installed")
    workload, slopes = WORKLOADS[name](dim, side), pysdot.domain_types.ConvexPolyhedraAssembly()
    slopes.add_box([-4] * dim, [4] * dim, 1.0, 2**64 - 1)

    def measures():
        weights = (workload.points**2).sum(axis=1) - 2 * workload.values
        return pysdot.PowerDiagram(workload.points, weights, slopes).integrals()

    assert_agrees(timed("cells", "pysdot", workload, measures, rounds=1), workload)


def bumpy(dim):
    """Smooth values with every other node lifted off the envelope, and which those are."""
    workload = smooth(dim, LARGE[dim])
    lifted = (np.arange(len(workload.points)) % 2 == 1) & ~workload.boundary
    workload.values[lifted] += 1
    return workload, lifted


@pytest.mark.parametrize("dim", [2, 3])
def test_envelope(timed, dim):
    workload, lifted = bumpy(dim)
    envelope = timed("envelope", "opverify", workload, lambda: fast.envelope(*workload.function))
    assert np.array_equal(envelope < workload.values, lifted)


@pytest.mark.parametrize("dim", [2, 3])
def test_lower_hull_by_qhull(timed, dim):
    """Qhull is timed for the hull alone: it would still have to locate the lifted nodes."""
    workload, lifted = bumpy(dim)
    points, values = workload.points, workload.values
    simplices, slopes = timed("envelope", "Qhull", workload, lambda: baseline.lower_facets(points, values), rounds=1)
    intercepts = values[simplices[:, 0]] - (slopes * points[simplices[:, 0]]).sum(axis=1)
    sample = np.flatnonzero(lifted)[::997]
    theirs = [(slopes @ points[i] + intercepts).max() for i in sample]
    assert fast.envelope(*workload.function)[sample] == pytest.approx(theirs, abs=1e-10)
