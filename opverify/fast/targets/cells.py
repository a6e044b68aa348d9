"""The volumes of all cells in a target, and the weights of their facets."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, inlined, kernel, signed, unsigned
from opverify.fast.numerics.lanes import LANES
from opverify.fast.numerics.threads import each, shares
from opverify.fast.targets.clipping import FULL, HIGH, LOW, MEASURED, Cell, Vector, blank_cell, facet, start_box
from opverify.fast.targets.frames import Region
from opverify.fast.targets.search import (
    FRAME_ROWS,
    PLANE_ROWS,
    SearchScratch,
    WeightedSites,
    cut_by_sites,
    cut_by_walls,
    separation,
)
from opverify.fast.targets.tree import CHILD, LEAF, STOP, Tree, depth
from opverify.fast.targets.weight_bounds import fit_weight_bounds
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


class Scratch(NamedTuple):
    """One task's scratch arrays."""

    cell: Cell
    search: SearchScratch
    window: Floats
    sides: Integers


class CellOutput(NamedTuple):
    """Where one task's results go. If there are no floors, only the volumes are wanted."""

    volumes: Floats
    floors: Floats
    sensitivities: Floats
    ends: Indices
    weights: Floats


@dataclass(frozen=True)
class TargetCells:
    volumes: Floats
    sensitivities: Floats
    """The rate at which each volume changes as its facets move by the target's widths. It sets the rounding error."""
    ends: Indices
    """The two sites of each facet, once from each side."""
    weights: Floats
    """The rate at which a facet passes volume to a site whose weight rises."""


@inlined
def _note_facet(diagram: WeightedSites, d: int, i: int, label: int, area: Vector, output: CellOutput, row: int) -> Any:
    """List a facet between two sites, if there is room. Returns the next row."""
    sites = len(output.volumes)
    shift, j = divmod(label, sites) if label >= sites else (signed(0), label)
    flux = square = 0.0
    for k in range(d):
        delta = separation(diagram.tree.sites, diagram.region.shifts, i, unsigned(j), shift, k)[0]
        flux, square = flux + area[k] * delta, square + delta * delta
    if row < len(output.ends):
        output.ends[row, 0], output.ends[row, 1], output.weights[row] = i, j, abs(flux) / (2 * square)
    return row + (j != i)


@inlined
def _measure(diagram: WeightedSites, d: int, cell: Cell, count: int, i: int, output: CellOutput, row: int) -> Any:
    """Note a cell's volume, and list its facets from a row on. Returns the next row, even if it is past the end."""
    volume, sensitivity, limits = 0.0, 0.0, diagram.region.limits
    for v in range(count):
        for slot in range(unsigned(4 * v), unsigned(4 * v + d)):
            label = cell.labels[slot]
            if label != MEASURED:
                area, pyramid = facet(cell, d, unsigned(slot))
                volume += pyramid
                if len(output.floors):
                    for k in range(d):
                        sensitivity += abs(area[k]) * (limits[0, HIGH, k] - limits[0, LOW, k])
                    if label >= 0:
                        row = _note_facet(diagram, d, i, label, area, output, row)
    output.volumes[i] = max(volume, 0.0)
    if len(output.floors):
        output.sensitivities[i] = sensitivity
    return row


@inlined
def _compute_cell(
    diagram: WeightedSites, d: int, work: Scratch, i: int, leaf: int, output: CellOutput, first_row: int
) -> Any:
    """Cut a cell from a guessed window, or else from all the target, and again while the window is loose."""
    cell, search_frame, window = work.cell, work.search.search_frame, work.window
    row, is_found = first_row, False
    guess_window(diagram, d, i, leaf, window)
    output.volumes[i] = 0.0
    for attempt in range(MOST_WINDOWS):
        is_open = open_window(diagram, d, i, window, search_frame, cell.box, work.sides)
        count = start_box(cell, d, work.sides) if is_open else 0
        count = cut_by_sites(diagram, d, work.search, i, leaf, cell, count)
        count = cut_by_walls(diagram.region.walls, d, search_frame, cell, count)
        if count == FULL:
            return FULL
        if is_whole(cell, d, count):
            row, is_found = _measure(diagram, d, cell, count, i, output, first_row), True
            if not tighten(window, d, search_frame, cell.box):
                break
        elif attempt:
            break
        else:
            for k in range(d):
                window[HALF, k] = np.inf
    if is_found:
        for k in range(d):
            window[USUAL, k] += (RECENT if window[USUAL, k] else 1.0) * (window[HALF, k] - window[USUAL, k])
    return row


def _kernel(d: int) -> Any:
    def measure_cells(diagram: WeightedSites, work: Scratch, output: CellOutput, start: int, stop: int) -> Any:
        """Measure the cells of a range of sites. Returns how many facets are listed, or why it gave up."""
        links, row, leaf = diagram.tree.links, signed(0), 0
        for i in range(start, stop):
            if i == start or i == links[leaf, STOP]:
                leaf = 0
                while links[leaf, CHILD]:
                    leaf = links[leaf, CHILD] + (i >= links[links[leaf, CHILD], STOP])
            row = _compute_cell(diagram, d, work, unsigned(i), unsigned(leaf), output, row)
            if row == FULL:
                return FULL
            if row > len(output.ends):
                return TOO_MANY_FACETS
            if len(output.floors) and output.volumes[i] <= output.floors[i]:
                return TOO_SMALL
        return row

    return kernel(measure_cells, d)


KERNELS = {d: _kernel(d) for d in (2, 3)}


def _work(tree: Tree, corners: int) -> Scratch:
    leaf, stack = LEAF[tree.sites.shape[2]], np.empty(depth(tree) + 1, np.uint32)
    queue = np.empty(leaf, np.uint32)
    search = SearchScratch(
        np.zeros((FRAME_ROWS, LANES)), stack, np.zeros((PLANE_ROWS, leaf)), np.zeros(leaf + LANES), queue
    )
    return Scratch(blank_cell(corners), search, np.zeros((WINDOW_ROWS, 3)), np.empty((2, 3), np.int64))


def _outputs(region: Region, tree: Tree, weights: Floats, floors: Floats) -> list[CellOutput] | None:
    """The results of each share of the sites, or None as soon as a volume is not above its floor."""
    _, n, d = tree.sites.shape
    diagram = WeightedSites(region, tree, weights, fit_weight_bounds(tree, weights[0]))
    volumes, sensitivities = np.empty(n), np.empty(len(floors))
    failed: list[tuple[int, int]] = []

    def measure(share: tuple[int, int]) -> CellOutput:
        corners, rows = FIRST_CORNERS, FACETS_PER_CELL[d] * len(floors[slice(*share)])
        while True:
            output = CellOutput(volumes, floors, sensitivities, np.empty((rows, 2), np.uint32), np.empty(rows))
            outcome = TOO_SMALL if failed else KERNELS[d](diagram, _work(tree, corners), output, *share)
            if outcome == FULL:
                corners *= 8
            elif outcome == TOO_MANY_FACETS:
                rows *= 4
            else:
                if outcome == TOO_SMALL:
                    failed.append(share)
                return output._replace(ends=output.ends[:outcome], weights=output.weights[:outcome])

    outputs = each(measure, shares(n))
    return None if failed else outputs


def cell_volumes(region: Region, tree: Tree, weights: Floats) -> Floats:
    """The volumes for weights that are pairs. Both are in the tree's order."""
    outputs = _outputs(region, tree, weights, np.empty(0))
    assert outputs is not None
    return outputs[0].volumes


def cells_above(region: Region, tree: Tree, weights: Floats, floors: Floats) -> TargetCells | None:
    """The same with the facets, or None unless every volume is above its floor."""
    outputs = _outputs(region, tree, weights, floors)
    if outputs is None:
        return None
    ends, rates = np.concatenate([t.ends for t in outputs]), np.concatenate([t.weights for t in outputs])
    return TargetCells(outputs[0].volumes, outputs[0].sensitivities, ends, rates)
