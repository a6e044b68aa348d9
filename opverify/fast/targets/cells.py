"""The volumes of all cells in a target, and the weights of their facets."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, inlined, kernel, signed, unsigned
from opverify.fast.numerics.lanes import LANES
from opverify.fast.numerics.threads import each, shares
from opverify.fast.targets.clipping import FULL, HIGH, LOW, MEASURED, Cell, Vector, blank_cell, facet, start_box
from opverify.fast.targets.frames import Region
from opverify.fast.targets.roofs import cover
from opverify.fast.targets.search import PLANE_ROWS, SIGHT_ROWS, Diagram, Search, cut_by_sites, cut_by_walls, separation
from opverify.fast.targets.tree import CHILD, LEAF, STOP, Tree, depth
from opverify.fast.targets.windows import (
    HALF,
    USUAL,
    WINDOW_ROWS,
    guess_window,
    is_whole,
    open_window,
    tighten,
)

# What a task returns in place of its number of facets: FULL, or one of these.
TOO_MANY_FACETS, TOO_SMALL = -2, -3
FIRST_CORNERS = 520
FACETS_PER_CELL = {2: 8, 3: 20}
# A guess, the whole target, and two fitted windows, each of which can gain twelve digits.
MOST_WINDOWS = 4
# The weight of the last cell in the usual size.
RECENT = 1 / 4


class Work(NamedTuple):
    """One task's scratch arrays."""

    cell: Cell
    search: Search
    window: Floats
    sides: Integers


class Tally(NamedTuple):
    """Where one task's results go. If there are no floors, only the volumes are wanted."""

    volumes: Floats
    floors: Floats
    sweeps: Floats
    ends: Indices
    weights: Floats


@dataclass(frozen=True)
class Cells:
    volumes: Floats
    sweeps: Floats
    """The rate at which each volume changes as its facets move by the target's widths. Rounding counts against it."""
    ends: Indices
    """The two sites of each facet, once from each side."""
    weights: Floats
    """The rate at which a facet passes volume to a site whose weight rises."""


@inlined
def _note_facet(diagram: Diagram, d: int, i: int, label: int, area: Vector, tally: Tally, row: int) -> Any:
    """List a facet between two sites, if there is room. Returns the next row."""
    sites = len(tally.volumes)
    shift, j = divmod(label, sites) if label >= sites else (signed(0), label)
    flux = square = 0.0
    for k in range(d):
        way = separation(diagram.tree.sites, diagram.region.shifts, i, unsigned(j), shift, k)[0]
        flux, square = flux + area[k] * way, square + way * way
    if row < len(tally.ends):
        tally.ends[row, 0], tally.ends[row, 1], tally.weights[row] = i, j, abs(flux) / (2 * square)
    return row + (j != i)


@inlined
def _measure(diagram: Diagram, d: int, cell: Cell, count: int, i: int, tally: Tally, row: int) -> Any:
    """Note a cell's volume, and list its facets from a row on. Returns the next row, even if it is past the end."""
    volume, sweep, limits = 0.0, 0.0, diagram.region.limits
    for v in range(count):
        for slot in range(unsigned(4 * v), unsigned(4 * v + d)):
            label = cell.labels[slot]
            if label != MEASURED:
                area, pyramid = facet(cell, d, unsigned(slot))
                volume += pyramid
                if len(tally.floors):
                    for k in range(d):
                        sweep += abs(area[k]) * (limits[0, HIGH, k] - limits[0, LOW, k])
                    row = _note_facet(diagram, d, i, label, area, tally, row) if label >= 0 else row
    tally.volumes[i] = max(volume, 0.0)
    if len(tally.floors):
        tally.sweeps[i] = sweep
    return row


@inlined
def _settle(diagram: Diagram, d: int, work: Work, i: int, leaf: int, tally: Tally, first_row: int) -> Any:
    """Cut a cell from a guessed window, or else from all the target, and again while the window is loose."""
    cell, sight, window, row, is_found = work.cell, work.search.sight, work.window, first_row, False
    guess_window(diagram, d, i, leaf, window)
    tally.volumes[i] = 0.0
    for attempt in range(MOST_WINDOWS):
        count = start_box(cell, d, work.sides) if open_window(diagram, d, i, window, sight, cell.box, work.sides) else 0
        count = cut_by_sites(diagram, d, work.search, i, leaf, cell, count)
        count = cut_by_walls(diagram.region.walls, d, sight, cell, count)
        if count == FULL:
            return FULL
        if is_whole(cell, d, count):
            row, is_found = _measure(diagram, d, cell, count, i, tally, first_row), True
            if not tighten(window, d, sight, cell.box):
                break
        elif attempt:
            break
        else:
            for k in range(d):
                window[HALF, k] = np.inf
    for k in range(d if is_found else 0):
        window[USUAL, k] += (RECENT if window[USUAL, k] else 1.0) * (window[HALF, k] - window[USUAL, k])
    return row


def _kernel(d: int) -> Any:
    def measure_cells(diagram: Diagram, work: Work, tally: Tally, start: int, stop: int) -> Any:
        """Measure the cells of a range of sites. Returns how many facets are listed, or why it gave up."""
        links, row, leaf = diagram.tree.links, signed(0), 0
        for i in range(start, stop):
            if i == start or i == links[leaf, STOP]:
                leaf = 0
                while links[leaf, CHILD]:
                    leaf = links[leaf, CHILD] + (i >= links[links[leaf, CHILD], STOP])
            row = _settle(diagram, d, work, unsigned(i), unsigned(leaf), tally, row)
            if row == FULL:
                return FULL
            if row > len(tally.ends):
                return TOO_MANY_FACETS
            if len(tally.floors) and tally.volumes[i] <= tally.floors[i]:
                return TOO_SMALL
        return row

    return kernel(measure_cells, d)


KERNELS = {d: _kernel(d) for d in (2, 3)}


def _work(tree: Tree, corners: int) -> Work:
    leaf, stack = LEAF[tree.sites.shape[2]], np.empty(depth(tree) + 1, np.uint32)
    queue = np.empty(leaf, np.uint32)
    search = Search(np.zeros((SIGHT_ROWS, LANES)), stack, np.zeros((PLANE_ROWS, leaf)), np.zeros(leaf + LANES), queue)
    return Work(blank_cell(corners), search, np.zeros((WINDOW_ROWS, 3)), np.empty((2, 3), np.int64))


def _tallies(region: Region, tree: Tree, weights: Floats, floors: Floats) -> list[Tally] | None:
    """The results of each share of the sites, or None as soon as a volume is not above its floor."""
    _, n, d = tree.sites.shape
    diagram, volumes, sweeps = (
        Diagram(region, tree, weights, cover(tree, weights[0])),
        np.empty(n),
        np.empty(len(floors)),
    )
    failed: list[tuple[int, int]] = []

    def measure(share: tuple[int, int]) -> Tally:
        corners, rows = FIRST_CORNERS, FACETS_PER_CELL[d] * len(floors[slice(*share)])
        while True:
            tally = Tally(volumes, floors, sweeps, np.empty((rows, 2), np.uint32), np.empty(rows))
            outcome = TOO_SMALL if failed else KERNELS[d](diagram, _work(tree, corners), tally, *share)
            if outcome == FULL:
                corners *= 8
            elif outcome == TOO_MANY_FACETS:
                rows *= 4
            else:
                failed.extend([share] * (outcome == TOO_SMALL))
                return tally._replace(ends=tally.ends[:outcome], weights=tally.weights[:outcome])

    tallies = each(measure, shares(n))
    return None if failed else tallies


def cell_volumes(region: Region, tree: Tree, weights: Floats) -> Floats:
    """The volumes for weights that are pairs. Both are in the tree's order."""
    tallies = _tallies(region, tree, weights, np.empty(0))
    assert tallies is not None
    return tallies[0].volumes


def cells_above(region: Region, tree: Tree, weights: Floats, floors: Floats) -> Cells | None:
    """The same with the facets, or None unless every volume is above its floor."""
    if (tallies := _tallies(region, tree, weights, floors)) is None:
        return None
    ends, rates = np.concatenate([t.ends for t in tallies]), np.concatenate([t.weights for t in tallies])
    return Cells(tallies[0].volumes, tallies[0].sweeps, ends, rates)
