"""The kernel that cuts cells out of a target, and measures them."""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import (
    Floats,
    FloatTable,
    Indices,
    Integers,
    IntegerTable,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.targets.clipping import (
    FULL,
    HIGH,
    LOW,
    MEASURED,
    Cell,
    Vector,
    blank_cell,
    facet,
    fit_box,
    start_box,
)
from opverify.fast.targets.cutting import (
    AS_LISTED,
    CLIMBING,
    NEGLIGIBLE_CUT,
    POWER_ERROR,
    SITE_BITS,
    SORTED,
    TESTED,
    Candidates,
    WeightedSites,
    blank_candidates,
    cut_by_listed,
    cut_by_walls,
    separation,
)
from opverify.fast.targets.neighbours import (
    FIRST,
    HUB,
    LAST,
    LONG,
    SEEN_MASK,
    Neighbours,
    Repairs,
    is_mismatched,
    is_progress,
    list_callers,
    list_own,
    list_ring,
    replace_list,
    scrambling,
)
from opverify.fast.targets.outlines import VERTICES, Outlines, begin_outline, end_outline, outline_facet
from opverify.fast.targets.search import (
    MOST_NEAR,
    Group,
    Neighbourhood,
    blank_neighbourhood,
    gather_group,
    list_nearest,
    list_next_leaf,
    list_others,
    stack_boxes,
)
from opverify.fast.targets.tree import STOP
from opverify.fast.targets.windows import (
    HALF,
    USUAL,
    WINDOW_ROWS,
    guess_window,
    is_inside,
    open_window,
    tighten,
    whole_window,
)

# How a task ends: FULL, or one of these. After FULL or TOO_MANY_FACETS it can go on with larger arrays.
DONE, TOO_MANY_FACETS, GIVEN_UP, TOO_SLOW = 0, -2, -3, -4
# Where the sites that cut a cell come from: the tree, its own list of neighbours, or that and its neighbours' lists.
BY_SEARCH, BY_OWN_LIST, BY_RING = range(3)
# A task's entries: its first cell, the next and the one past the last, or for repairs such places in the queue; its
# next row and the one past its last; how many more boxes it may test or cells it may mend; how many it changed;
# and up to which place in the queue a mismatched cell takes no short cuts on long lists.
BEGIN, NEXT, END, ROW, ROW_END, CREDIT, NEWS, PATIENT = range(8)
# By dimension, the boxes that each searched cell adds to the credit. Beyond that, lists of neighbours are quicker.
BOXES_PER_CELL = (0, 0, 48, 192)
# A site that is not on a cell's own list must cut it this deep, or rounding could add and drop it for ever.
NEGLIGIBLE_NEWS = 4 * NEGLIGIBLE_CUT
# A guess, the whole target, and two fitted windows, each of which can gain twelve digits.
MOST_WINDOWS = 4
# The weight of the last cell in the usual size.
RECENT = 1 / 4


class Scratch(NamedTuple):
    """One task's scratch arrays."""

    cell: Cell
    candidates: Candidates
    near: Neighbourhood
    seen: Indices
    window: FloatTable


class Method(NamedTuple):
    """How a pass finds the sites that cut each cell, and how closely it cuts."""

    source: int
    loose: float
    """A cell is cut again if its window is this many times its size."""
    old: Neighbours
    shift_sums: IntegerTable
    """For two shifts the number of their sum, or -1 if that is too long to matter."""
    repairs: Repairs


class Output(NamedTuple):
    floors: Floats
    """The pass gives up once a volume is not above its floor. There may be none."""
    found: Neighbours
    outlines: Outlines


def blank_scratch(corners: int, shifts: int) -> Scratch:
    candidates, seen = blank_candidates(MOST_NEAR + 8 * corners), np.zeros(SEEN_MASK + 1, np.uint32)
    return Scratch(blank_cell(corners), candidates, blank_neighbourhood(shifts), seen, np.zeros((WINDOW_ROWS, 3)))


@inlined
def _note_facet(diagram: WeightedSites, d: int, i: int, label: int, area: Vector, found: Neighbours, row: int) -> None:
    flux = square = 0.0
    for k in range(d):
        delta = separation(diagram.tree.sites, diagram.region.shifts, i, unsigned(label), label >> SITE_BITS, k)[0]
        flux, square = flux + area[k] * delta, square + delta * delta
    found.labels[row], found.rates[row] = label, abs(flux) / (2 * square)


@inlined
def _measure(diagram: WeightedSites, d: int, work: Scratch, count: int, i: int, output: Output, task: Integers) -> Any:
    """A cell's volume, its sensitivity, and the row after its facets. Those are listed as far as there is room."""
    volume, sensitivity, row, limits = 0.0, 0.0, task[ROW], diagram.region.limits
    cell, search_frame, outlines = work.cell, work.candidates.search_frame, output.outlines
    is_outlined = len(outlines.counts) > 0 and begin_outline(outlines, cell, count, search_frame, i)
    for v in range(count):
        for slot in range(unsigned(4 * v), unsigned(4 * v + (1 if d == 2 else 3))):
            label = cell.labels[slot]
            if label != MEASURED:
                area, pyramid = facet(cell, d, unsigned(slot))
                volume += pyramid
                if is_outlined:
                    outline_facet(outlines, cell, unsigned(slot), label, area, i)
                if len(output.found.spans):
                    swept = 0.0
                    for k in range(d):
                        swept += abs(area[k]) * (limits[0, HIGH, k] - limits[0, LOW, k])
                    if label >= 0 and row < task[ROW_END]:
                        _note_facet(diagram, d, i, label, area, output.found, unsigned(row))
                        output.found.areas[unsigned(row)] = swept * scrambling(i, unsigned(label))
                    sensitivity, row = sensitivity + swept, row + (label >= 0)
    if is_outlined:
        end_outline(outlines, cell, search_frame, i, volume)
    return max(volume, 0.0), sensitivity, row


@inlined
def _list_cutters(cutters: Integers, found: Neighbours, task: Integers) -> Any:
    """List the sites that emptied a cell, as far as there is room. Returns the next row."""
    first, count = task[ROW], min(cutters[0], len(cutters) - 1)
    for k in range(min(count, task[ROW_END] - first)):
        found.labels[first + k], found.rates[first + k], found.areas[first + k] = cutters[k + 1], 0.0, 0.0
    return first + count


@inlined
def _list_second_ring(
    method: Method, found: Neighbours, work: Scratch, i: int, begin: int, longest: int, own: int
) -> Any:
    """List the sites beyond a cell's own that may cut it. Returns how many are listed in all, or FULL."""
    listed = work.candidates.labels
    size = list_ring(method.old, found, begin, i, method.shift_sums, longest, listed, work.seen, own)
    return list_callers(method.repairs, i, listed, work.seen, size) if len(method.repairs.caller_starts) else size


@inlined
def _cut_cell(
    diagram: WeightedSites,
    d: int,
    method: Method,
    found: Neighbours,
    work: Scratch,
    group: Group,
    i: int,
    task: Integers,
) -> tuple[Any, Any]:
    """Cut a cell from its box by the nearest sites, by the walls, and then by each further list of sites.

    Returns the number of corners; and whether the cell's own list fell short.
    """
    cell, candidates, near, frame = work.cell, work.candidates, work.near, work.candidates.search_frame
    weight = diagram.weights[0, i] - POWER_ERROR * abs(diagram.weights[0, i])
    count, is_searched = start_box(cell, d), method.source == BY_SEARCH
    stage = start = height = signed(0)
    negligible, is_news = NEGLIGIBLE_CUT, False
    is_patient = task[NEXT] < task[PATIENT] and is_mismatched(found, method.repairs.mismatches, i)
    candidates.cutters[0] = 0
    if is_searched:
        stop, how = list_nearest(d, near, group, candidates), signed(SORTED)
    else:
        stop = list_own(method.old, i, candidates.labels)
        how = signed(CLIMBING if stop > HUB and not is_patient else AS_LISTED)
    while stop != FULL:
        count, is_cut = cut_by_listed(diagram, d, candidates, i, start, stop, how, negligible, cell, count)
        if is_cut or stage == 0:
            fit_box(cell, d, max(count, 0))
        if stage == 0:
            count = cut_by_walls(diagram.region.walls, d, frame, cell, count)
        is_news |= is_cut & (stage > 0) & (not is_searched)
        stage, how = stage + 1, CLIMBING if how == CLIMBING else TESTED
        if count <= 0 or method.source == BY_OWN_LIST or (stage == 2 and not is_searched):
            return count, is_news
        if not is_searched:
            longest = len(found.labels) if is_patient else 0 if how == CLIMBING else LONG
            start, negligible = stop, NEGLIGIBLE_NEWS
            stop = _list_second_ring(method, found, work, i, task[BEGIN], longest, start)
        elif stage == 1:
            stop = list_others(d, near, group, candidates, cell, weight)
        else:
            if stage == 2:
                height = stack_boxes(d, near, group, frame, cell, weight)
            stop, height, tested = list_next_leaf(diagram, d, near.stack, height, candidates, cell, count, weight)
            task[CREDIT] -= tested
            if not stop:
                return count, False
    return FULL, False


@inlined
def _compute_cell(
    diagram: WeightedSites, d: int, method: Method, work: Scratch, group: Group, i: int, output: Output, task: Integers
) -> tuple[Any, Any, Any, Any]:
    """Cut a cell from a guessed window, or else from all the target, and again while the window is loose.

    Returns what `_measure` does, with FULL for the row if an array was too short, and the news of `_cut_cell`.
    """
    cell, search_frame, window = work.cell, work.candidates.search_frame, work.window
    volume, sensitivity, row, is_news = 0.0, 0.0, task[ROW], False
    is_guessed = method.source == BY_SEARCH
    if is_guessed:
        guess_window(diagram, d, i, unsigned(group.box), window)
    for attempt in range(MOST_WINDOWS):
        if attempt == is_guessed and not volume:
            whole_window(diagram, d, i, window)
        count = signed(0)
        if open_window(diagram, d, i, window, search_frame, cell.box):
            count, is_news = _cut_cell(diagram, d, method, output.found, work, group, i, task)
        if count == FULL:
            return volume, sensitivity, FULL, is_news
        if count and is_inside(window, d, cell.box):
            volume, sensitivity, row = _measure(diagram, d, work, count, i, output, task)
            if not tighten(window, d, search_frame, cell.box, method.loose):
                break
        elif attempt or not is_guessed:
            break
    if not volume and not is_guessed and len(output.found.spans):
        row, is_news = _list_cutters(work.candidates.cutters, output.found, task), True
    if volume and is_guessed:
        for k in range(d):
            window[USUAL, k] += (RECENT if window[USUAL, k] else 1.0) * (window[HALF, k] - window[USUAL, k])
    return volume, sensitivity, row, is_news


@inlined
def _keep_outline(outlines: Outlines, i: int) -> Any:
    """Move past the outline of a finished cell. Was there room for it?"""
    for k in range(3):
        outlines.used[k] += outlines.counts[i, k]
    return outlines.used[VERTICES] <= len(outlines.vertices)


@inlined
def _keep_list(found: Neighbours, repairs: Repairs, i: int, row: int, is_news: bool, task: Integers) -> None:
    if len(repairs.queue):
        task[END] = replace_list(found, repairs, i, task[ROW], row, is_news, task[END])
    else:
        found.spans[i, FIRST], found.spans[i, LAST] = task[ROW], row
    task[ROW] = row


def _kernel(d: int) -> Any:
    def measure_cells(diagram: WeightedSites, method: Method, work: Scratch, output: Output, task: Integers) -> Any:
        """Measure a task's cells. Returns how it ended."""
        found, queue, group, group_stop = output.found, method.repairs.queue, Group(0, 0, 0, 0.0), 0
        while task[NEXT] < task[END]:
            i = queue[task[NEXT] % len(queue)] if len(queue) else unsigned(task[NEXT])
            if method.source == BY_SEARCH and i >= group_stop:
                group = gather_group(diagram, d, work.near, i)
                group_stop = diagram.tree.links[group.box, STOP]
            volume, sensitivity, row, is_news = 0.0, 0.0, task[ROW], False
            if method.source == BY_SEARCH or method.old.volumes[i] > 0:
                volume, sensitivity, row, is_news = _compute_cell(diagram, d, method, work, group, i, output, task)
            if row == FULL:
                return FULL
            if row > task[ROW_END] or (len(output.outlines.counts) and not _keep_outline(output.outlines, i)):
                return TOO_MANY_FACETS
            if len(output.floors) and volume <= output.floors[i]:
                diagram.give_up[0] = True
            if diagram.give_up[0]:
                return GIVEN_UP
            if task[CREDIT] < 0:
                return TOO_SLOW
            if is_news and len(queue):
                is_news = is_progress(found, method.repairs, i, volume)
            found.volumes[i] = volume
            if len(found.spans):
                found.sensitivities[i] = sensitivity
                _keep_list(found, method.repairs, i, row, is_news, task)
            task[NEXT] += 1
            task[NEWS] += is_news
            task[CREDIT] += -1 if len(queue) else BOXES_PER_CELL[d]
        return DONE

    return kernel(measure_cells, d)


KERNELS = {d: _kernel(d) for d in (2, 3)}
