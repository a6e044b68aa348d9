"""The volumes of all cells in a target, and the weights of their facets."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Flags, Floats, Indices, Integers, inlined, kernel, signed, unsigned
from opverify.fast.numerics.lanes import LANES
from opverify.fast.numerics.threads import each, shares
from opverify.fast.targets.clipping import FULL, HIGH, LOW, MEASURED, Cell, Vector, blank_cell, facet, start_box
from opverify.fast.targets.frames import Region
from opverify.fast.targets.outlines import (
    CORNERS,
    FACETS,
    VERTICES,
    Outlines,
    begin_outline,
    blank_outlines,
    end_outline,
    outline_facet,
)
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
TOO_MANY_FACETS, GIVEN_UP = -2, -3
VERTICES_PER_CELL = {2: 7, 3: 30}
# From this many sites on, the calling thread only waits, so that it sees Ctrl-C.
INTERRUPTIBLE = 1000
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
    give_up: Flags
    """One flag for all tasks: set once a volume is not above its floor, or the caller is interrupted."""
    outlines: Outlines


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
def _measure(diagram: WeightedSites, d: int, work: Scratch, count: int, i: int, output: CellOutput, row: int) -> Any:
    """Note a cell's volume, and list its facets from a row on. Returns the next row, even if it is past the end."""
    volume, sensitivity, limits = 0.0, 0.0, diagram.region.limits
    cell, search_frame, outlines = work.cell, work.search.search_frame, output.outlines
    is_outlined = len(outlines.counts) > 0 and begin_outline(outlines, cell, count, search_frame, i)
    for v in range(count):
        for slot in range(unsigned(4 * v), unsigned(4 * v + d)):
            label = cell.labels[slot]
            if label != MEASURED:
                area, pyramid = facet(cell, d, unsigned(slot))
                volume += pyramid
                if is_outlined:
                    outline_facet(outlines, cell, unsigned(slot), label, area, i)
                if len(output.floors):
                    for k in range(d):
                        sensitivity += abs(area[k]) * (limits[0, HIGH, k] - limits[0, LOW, k])
                    if label >= 0:
                        row = _note_facet(diagram, d, i, label, area, output, row)
    output.volumes[i] = max(volume, 0.0)
    if is_outlined:
        end_outline(outlines, cell, search_frame, i, volume)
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
            row, is_found = _measure(diagram, d, work, count, i, output, first_row), True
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


@inlined
def _keep_outline(outlines: Outlines, i: int) -> Any:
    """Move past the outline of a finished cell. Was there room for it?"""
    for k in range(3):
        outlines.used[k] += outlines.counts[i, k]
    return outlines.used[VERTICES] <= len(outlines.vertices)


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
            if row > len(output.ends) or (len(output.outlines.counts) and not _keep_outline(output.outlines, i)):
                return TOO_MANY_FACETS
            if len(output.floors) and output.volumes[i] <= output.floors[i]:
                output.give_up[0] = True
            if output.give_up[0]:
                return GIVEN_UP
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


def _outputs(
    region: Region, tree: Tree, weights: Floats, floors: Floats, *, is_outlined: bool = False
) -> list[CellOutput] | None:
    """The results of each share of the sites, or None as soon as a volume is not above its floor."""
    _, n, d = tree.sites.shape
    diagram = WeightedSites(region, tree, weights, fit_weight_bounds(tree, weights[0]))
    volumes, sensitivities, give_up = np.empty(n), np.empty(len(floors)), np.zeros(1, np.bool_)
    outlined = n if is_outlined else 0
    counts, moments = np.zeros((outlined, 3), np.int64), np.full((outlined, d + 1), np.nan)

    def measure(share: tuple[int, int]) -> CellOutput:
        corners, rows = FIRST_CORNERS, FACETS_PER_CELL[d] * len(floors[slice(*share)])
        vertices = VERTICES_PER_CELL[d] * len(counts[slice(*share)])
        while True:
            outlines = blank_outlines(counts, moments, vertices)
            ends = np.empty((rows, 2), np.uint32)
            output = CellOutput(volumes, floors, sensitivities, ends, np.empty(rows), give_up, outlines)
            outcome = KERNELS[d](diagram, _work(tree, corners), output, *share)
            if outcome == FULL:
                corners *= 8
            elif outcome == TOO_MANY_FACETS:
                rows, vertices = 4 * rows, 4 * vertices
            else:
                return output._replace(ends=output.ends[:outcome], weights=output.weights[:outcome])

    try:
        outputs = each(measure, shares(n), only_wait=n >= INTERRUPTIBLE)
        return None if give_up[0] else outputs
    finally:
        give_up[0] = True


def cell_outlines(region: Region, tree: Tree, weights: Floats) -> tuple[Floats, Outlines]:
    """The volumes, and the outlines of all the cells, in the tree's order."""
    outputs = _outputs(region, tree, weights, np.empty(0), is_outlined=True)
    assert outputs is not None
    parts = [output.outlines for output in outputs]
    offsets = np.cumsum([0, *(part.used[VERTICES] for part in parts)])
    joined = parts[0]._replace(
        vertices=np.concatenate([part.vertices[: part.used[VERTICES]] for part in parts]),
        labels=np.concatenate([part.labels[: part.used[FACETS]] for part in parts]),
        areas=np.concatenate([part.areas[: part.used[FACETS]] for part in parts]),
        sizes=np.concatenate([part.sizes[: part.used[FACETS]] for part in parts]),
        corners=np.concatenate([part.corners[: part.used[CORNERS]] + offsets[k] for k, part in enumerate(parts)]),
    )
    return outputs[0].volumes, joined


def cell_volumes(region: Region, tree: Tree, weights: Floats) -> Floats:
    """The volumes for weights that are pairs. Both are in the tree's order."""
    outputs = _outputs(region, tree, weights, np.empty(0))
    assert outputs is not None
    return outputs[0].volumes


def cells_above(region: Region, tree: Tree, weights: Floats, floors: Floats) -> TargetCells | None:
    """The volumes with the facets' weights, or None unless every volume is above its floor."""
    outputs = _outputs(region, tree, weights, floors)
    if outputs is None:
        return None
    ends, rates = np.concatenate([t.ends for t in outputs]), np.concatenate([t.weights for t in outputs])
    return TargetCells(outputs[0].volumes, outputs[0].sensitivities, ends, rates)
