"""Cells from lists of neighbours must be those of a whole search, and must spare one where it is slow."""

from collections import Counter

import numpy as np
import pytest
from float_sites import AWKWARD, SITES, TARGETS, draw
from workloads import unit_box

from opverify import fast
from opverify.fast.targets import cells, neighbours, passes

DIMS = pytest.mark.parametrize("dim", [2, 3])
KINDS = [{"sites": name} for name in SITES] + [{"target": name} for name in TARGETS]


@pytest.fixture
def work(monkeypatch):
    """Counts the searches that have no budget, and the cells that are cut. Searches above `most` sites give up."""
    counts, sweep = Counter(most=10**9), passes._Pass.sweep

    def counted_sweep(self, source, *lists, **options):
        counts["whole searches"] += "credit" in options
        gives_up = source == cells.BY_SEARCH and "credit" not in options and self.count > counts["most"]
        return None if gives_up else sweep(self, source, *lists, **options)

    def counted(kernel):
        def run(*arguments):
            task = arguments[-1]
            first, outcome = task[cells.NEXT], kernel(*arguments)
            counts["cells"] += task[cells.NEXT] - first
            return outcome

        return run

    monkeypatch.setattr(passes._Pass, "sweep", counted_sweep)
    monkeypatch.setattr(passes, "KERNELS", {d: counted(kernel) for d, kernel in cells.KERNELS.items()})
    return counts


@DIMS
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_cells_from_a_sample_are_those_of_a_search(work, kind, dim):
    case = draw(KINDS.index(kind), dim, 120, **kind)
    searched = fast.volumes(case.points, case.weights, case.target)
    work["most"] = 20
    assert abs(fast.volumes(case.points, case.weights, case.target) - searched).max() <= 1e-15 * searched.sum()


@DIMS
@pytest.mark.parametrize("periodic", [False, True])
def test_whole_cells_from_a_sample_are_those_of_a_search(work, dim, periodic):
    rng = np.random.default_rng(dim)
    data = rng.random((400, dim)), rng.random(400) * 400 ** (-2 / dim), unit_box(dim) | {"periodic": [periodic] * dim}
    searched = fast.site_cells(*data)
    work["most"] = 20
    mended = fast.site_cells(*data)
    assert not work["whole searches"]
    assert (searched.volumes == 0).any()
    assert sorted(zip(mended.owners, mended.neighbours, strict=True)) == sorted(
        zip(searched.owners, searched.neighbours, strict=True)
    )
    assert mended.centroids == pytest.approx(searched.centroids, abs=1e-14, nan_ok=True)


def test_the_total_volume_shows_cells_that_were_not_mended(work, monkeypatch):
    data = np.random.default_rng(0).random((200, 2)), np.zeros(200), unit_box(2)
    searched = fast.volumes(*data)
    monkeypatch.setattr(passes._Pass, "_mend", lambda self, found, effort, patience: found)
    work["most"] = 100
    assert fast.volumes(*data).tolist() == searched.tolist()
    assert work["whole searches"] == 1


@DIMS
@pytest.mark.parametrize("kind", KINDS[::3], ids=str)
def test_steps_from_the_last_neighbours_find_the_same_weights(monkeypatch, kind, dim):
    case = draw(KINDS.index(kind), dim, 60, **kind)
    searched = fast.transport(case.points, case.masses, case.target)
    monkeypatch.setattr(passes, "FEWEST_MENDED", 0)
    mended = fast.transport(case.points, case.masses, case.target)
    assert np.ptp(mended - searched) <= 1e-10 * (np.ptp(searched) + case.scale**2)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("name", "dim", "count"), [("sphere", 2, 4000), ("even sphere", 2, 4000), ("sphere", 3, 3000)])
def test_sites_on_a_sphere_take_linear_work(work, name, dim, count, periodic):
    points, masses = AWKWARD[name](np.random.default_rng(0), count, dim)
    target = unit_box(dim) | {"periodic": [periodic] * dim}
    assert fast.volumes(points, 0 * masses, target).sum() == pytest.approx(1, abs=1e-13)
    assert work["cells"] > 2 * count, "the search was meant to run out of its budget"
    volumes = fast.volumes(points, fast.transport(points, masses, target), target)
    assert volumes == pytest.approx(1 / count, rel=1e-6)
    assert not work["whole searches"]
    assert work["cells"] < 100 * count


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("dim", "heavy"), [(2, "on it"), (2, "at its centre"), (3, "at its centre")])
def test_a_cell_with_most_sites_of_a_sphere_for_neighbours_is_mended(work, dim, heavy, periodic):
    points, masses = AWKWARD["even sphere"](None, 800, dim)
    points[0], masses[0] = points[0] if heavy == "on it" else 0.5, 1e4
    target, work["most"] = unit_box(dim) | {"periodic": [periodic] * dim}, 100
    weights = fast.transport(points, masses, target)
    assert not work["whole searches"]
    work["most"] = 800
    found = fast.site_cells(points, weights, target)
    assert found.volumes == pytest.approx(masses / masses.sum(), rel=1e-6)
    assert np.diff(found.facet_starts).max() > neighbours.HUB
