"""One pass over all the cells in a target: by a search of the tree, or from the neighbours that an earlier pass found.

Where cells meet nearly in one point, as those of sites on a circle do, the tree rules out little. So a search has a
budget, and beyond it the cells of a sample of the sites take the place of an earlier pass. Cells from such lists are
mended as `neighbours` describes. Any that is still wrong is too large, so the total volume tells whether that worked.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers
from opverify.fast.numerics.threads import each, shares
from opverify.fast.targets.cells import (
    BY_OWN_LIST,
    BY_RING,
    BY_SEARCH,
    CREDIT,
    GIVEN_UP,
    KERNELS,
    NEWS,
    ROW,
    ROW_END,
    TOO_MANY_FACETS,
    TOO_SLOW,
    Method,
    Output,
    Scratch,
    blank_scratch,
)
from opverify.fast.targets.clipping import FULL
from opverify.fast.targets.cutting import WeightedSites
from opverify.fast.targets.frames import TargetFrame
from opverify.fast.targets.neighbours import (
    HUB,
    MISMATCH,
    Neighbours,
    Repairs,
    blank_neighbours,
    callers_among,
    compacted,
    list_edges,
    lists_from_sample,
    mismatches_of,
    most_per_cell,
    queue_of,
    sort_hubs,
)
from opverify.fast.targets.outlines import CORNERS, FACETS, VERTICES, Outlines, blank_outlines
from opverify.fast.targets.tree import Tree, build_tree
from opverify.fast.targets.weight_bounds import fit_weight_bounds
from opverify.fast.targets.windows import LOOSE, LOOSE_IN_STEPS

FACETS_PER_CELL, VERTICES_PER_CELL = {2: 8, 3: 20}, {2: 7, 3: 30}
FIRST_CORNERS = 520
# From this many sites on, the calling thread only waits, so that it sees Ctrl-C.
INTERRUPTIBLE = 1000
# With fewer sites, a search is quicker than mending an earlier pass.
FEWEST_MENDED = 500
# A task may test this many boxes, and so many for each site, beyond what its cells add to its credit.
FIRST_CREDIT, CREDIT_PER_SITE, UNLIMITED = 1 << 15, 16, 1 << 62
# One site in so many is in a sample.
SAMPLING = 4
MOST_ROUNDS = 32
# If short cuts leave the total volume wrong, so many cells of a round go without them, and only then all.
FEW_PATIENT = 64
# The kinds of rounds, in order. The first three begin with the mismatched cells, and the last with all.
# From the second on, a cell is cut by those that list it too. The third fits the windows closely, so that a facet
# goes to the right one of two sites that nearly coincide.
QUICK, MUTUAL, CLOSE, ALL = range(4)
# The total volume is right if it is so for facets that are moved by this part of the target, but for the rounding
# of the sum over the facets of one cell, which may be as many as the sites.
TOTAL_ERROR = 2.0**-52

NO_FLOORS, NO_BOUNDS, NO_SUMS = np.empty(0), np.empty((0, 0)), np.empty((0, 0), np.int64)
NO_NEIGHBOURS = blank_neighbours(0, 0, 0)
NO_OUTLINES = blank_outlines(np.empty((0, 3), np.int64), np.empty((0, 3)), 0)
NO_REPAIRS = Repairs(
    np.empty(0, np.uint32), np.empty(0, np.bool_), NO_FLOORS, np.empty(0, np.uint32), *np.empty((2, 0), np.int64)
)

# Scratch arrays that no task is using, by dimension and number of shifts. New ones cost as much as dozens of cells.
_spare: dict[tuple[int, int], list[Scratch]] = {}


@dataclass(frozen=True)
class TargetCells:
    """The volumes and sensitivities of `Neighbours`, and the facets between cells, each once."""

    volumes: Floats
    sensitivities: Floats
    neighbours: Neighbours

    @cached_property
    def edges(self) -> tuple[Indices, Floats]:
        """The two sites of each facet, and its rate."""
        rows = len(self.neighbours.labels) + 1
        ends, rates = np.empty((rows, 2), np.uint32), np.empty(rows)
        count = list_edges(self.neighbours, ends, rates)
        return ends[:count], rates[:count]


class _BelowFloorError(Exception):
    """A volume is not above its floor."""


class _Effort(NamedTuple):
    """How cells are found from lists."""

    loose: float
    """As for a `Method`."""
    last_round: int
    visits: int
    """Mending gives up when a round has cut each cell so many times, on average."""


# A Newton step needs less accuracy than a search gives, and so does a sample. The first can start again from a sample.
FROM_LAST_STEP, FROM_SAMPLE = _Effort(LOOSE_IN_STEPS, CLOSE, 12), _Effort(LOOSE_IN_STEPS, CLOSE, 256)
THOROUGH = _Effort(LOOSE, ALL, 256)


class _Pass:
    """The sites with one set of weights, and the ways to find their cells. Some give None if they take too long."""

    def __init__(self, frame: TargetFrame, tree: Tree, weights: Floats, floors: Floats = NO_FLOORS) -> None:
        self.frame, self.tree, self.weights, self.floors = frame, tree, weights, floors
        _, self.count, self.d = tree.sites.shape
        self.outlines: list[Outlines] = []
        self.row = 0

    def from_sample(self, effort: _Effort = THOROUGH) -> Neighbours:
        """The cells, from those of a sample of the sites; or as a last resort by a search without a budget."""
        found = self.from_lists(self._sample_lists(), BY_RING, effort)
        found = found or self.sweep(BY_SEARCH, is_listed=True, credit=UNLIMITED)
        assert found is not None
        return found

    def from_lists(self, old: Neighbours, source: int, effort: _Effort) -> Neighbours | None:
        """The cells, from lists of sites that are near their neighbours."""
        found = self.sweep(source, old, is_listed=True, loose=effort.loose)
        for patience in (0, FEW_PATIENT, self.count):
            found = found and self._mend(found, effort, patience)
            if found and self._fills_target(found):
                return found
        return None

    def _sample_lists(self) -> Neighbours:
        """Each site lists a site of the sample that is near it in the tree's order, and the neighbours of that one."""
        tree = build_tree(self.tree.sites[:, ::SAMPLING].copy())
        sampled = SAMPLING * tree.order
        sample = _Pass(self.frame, tree, self.weights.take(sampled, axis=1))
        found = sample.sweep(BY_SEARCH, is_listed=True) if sample.count < FEWEST_MENDED else None
        return lists_from_sample(found or sample.from_sample(FROM_SAMPLE), sampled, self.count)

    def _fills_target(self, found: Neighbours) -> bool:
        volume = cell_volumes(self.frame, build_tree(np.zeros((2, 1, self.d))), np.zeros((2, 1)))[0]
        rounding = TOTAL_ERROR * (found.sensitivities.sum() + 2 * self.count**0.5 * volume)
        return bool(abs(found.volumes.sum() - volume) <= rounding)

    def sweep(
        self,
        source: int,
        old: Neighbours = NO_NEIGHBOURS,
        *,
        is_listed: bool = False,
        is_outlined: bool = False,
        credit: int = FIRST_CREDIT,
        loose: float = LOOSE,
    ) -> Neighbours | None:
        """Cut each cell once."""
        n, d, ranges = self.count, self.d, shares(self.count)
        bounds = fit_weight_bounds(self.tree, self.weights[0]) if source == BY_SEARCH else NO_BOUNDS
        sums = self.frame.shift_sums if source == BY_RING else NO_SUMS
        method = Method(source, loose, old, sums, NO_REPAIRS)
        needed = most_per_cell(old, ranges) if len(old.spans) else 0.0
        room = int(needed / FACETS_PER_CELL[d]) + 1
        while True:
            rows = room * FACETS_PER_CELL[d] * is_listed
            found = blank_neighbours(n, n * is_listed, rows * (n + n // 4))
            self.outlines = [NO_OUTLINES] * len(ranges)
            if is_outlined:
                counts, moments = np.zeros((n, 3), np.int64), np.full((n, d + 1), np.nan)
                self.outlines = [
                    blank_outlines(counts, moments, room * VERTICES_PER_CELL[d] * (b - a)) for a, b in ranges
                ]
            tasks = [np.array([a, a, b, rows * a, rows * b, credit + CREDIT_PER_SITE * n, 0, 0]) for a, b in ranges]
            outcomes = self._run(bounds, method, [Output(self.floors, found, part) for part in self.outlines], tasks)
            if TOO_SLOW in outcomes:
                return None
            if TOO_MANY_FACETS not in outcomes:
                self.row = int(tasks[-1][ROW])
                if is_listed and n > HUB:
                    sort_hubs(found)
                return found
            room *= 2

    def _mend(self, found: Neighbours, effort: _Effort, patience: int) -> Neighbours | None:
        """Cut cells again, in rounds of each kind until one changes none. None if a round runs out of visits.

        Very long lists would cost their square, so only `patience` cells of a round take no short cuts on them.
        """
        mismatches, stalls, kind = mismatches_of(found), np.zeros(self.count, np.uint32), QUICK
        for _ in range(MOST_ROUNDS):
            is_chosen = (abs(mismatches) > MISMATCH * found.sensitivities) | (kind == ALL)
            is_chosen &= found.volumes > 0
            chosen = np.flatnonzero(is_chosen)
            credit = effort.visits * self.count
            patient = min(patience, len(chosen)) if kind >= CLOSE else 0
            task = np.array([self.count, 0, len(chosen), self.row, len(found.labels), credit, 0, patient])
            if len(chosen):
                callers = NO_REPAIRS[-2:] if kind == QUICK else callers_among(found, chosen, self.frame.shift_sums)
                repairs = Repairs(queue_of(found, chosen, patient), is_chosen, mismatches, stalls, *callers)
                found = self._repair(found, repairs, task, LOOSE if kind == CLOSE else effort.loose)
            if task[CREDIT] < 0:
                return None
            kind = _next_round(kind, len(chosen), task[NEWS])
            if kind > effort.last_round:
                break
        return found

    def _repair(self, found: Neighbours, repairs: Repairs, task: Integers, loose: float) -> Neighbours:
        while True:
            method = Method(BY_RING, loose, found, self.frame.shift_sums, repairs)
            if self._run(NO_BOUNDS, method, [Output(self.floors, found, NO_OUTLINES)], [task]) != [TOO_MANY_FACETS]:
                self.row = int(task[ROW])
                sort_hubs(found)
                return found
            found, task[ROW] = compacted(found, len(found.labels))
            task[ROW_END] = len(found.labels)

    def _run(self, bounds: Floats, method: Method, outputs: list[Output], tasks: list[Integers]) -> list[int]:
        diagram = WeightedSites(self.frame.region, self.tree, self.weights, bounds, np.zeros(1, np.bool_))
        shifts = self.frame.region.shifts.shape[1]
        spare = _spare.setdefault((self.d, shifts), [])

        def run(k: int) -> int:
            try:
                first = work = spare.pop()
            except IndexError:
                first = work = blank_scratch(FIRST_CORNERS, shifts)
            work.window.fill(0)
            while (outcome := KERNELS[self.d](diagram, method, work, outputs[k], tasks[k])) == FULL:
                work = blank_scratch(8 * len(work.cell.removed) + 8, shifts)._replace(window=work.window)
            spare.append(first)
            if outcome == TOO_SLOW:
                diagram.give_up[0] = True
            return int(outcome)

        try:
            outcomes = each(run, range(len(tasks)), only_wait=self.count >= INTERRUPTIBLE)
        finally:
            diagram.give_up[0] = True
        if GIVEN_UP in outcomes and TOO_SLOW not in outcomes:
            raise _BelowFloorError
        return outcomes


def _next_round(kind: int, chosen: int, changed: int) -> int:
    if not chosen:
        return max(kind + 1, ALL)
    return min(max(kind, MUTUAL), CLOSE) if changed else kind + 1


def cell_volumes(frame: TargetFrame, tree: Tree, weights: Floats, near: Neighbours | None = None) -> Floats:
    """The volumes for weights that are pairs. Both are in the tree's order.

    Given the neighbours at weights that are `near`, it is quicker, and only as accurate as a Newton step needs.
    """
    cells = _Pass(frame, tree, weights)
    found = cells.from_lists(near, BY_OWN_LIST, FROM_LAST_STEP) if near else None
    return (found or cells.sweep(BY_SEARCH) or cells.from_sample()).volumes


def cell_outlines(frame: TargetFrame, tree: Tree, weights: Floats) -> tuple[Floats, Outlines]:
    """The volumes, and the outlines of all the cells, in the tree's order."""
    cells = _Pass(frame, tree, weights)
    found = cells.sweep(BY_SEARCH, is_outlined=True) or cells.sweep(BY_OWN_LIST, cells.from_sample(), is_outlined=True)
    assert found is not None
    return found.volumes, _joined(cells.outlines)


def _joined(parts: list[Outlines]) -> Outlines:
    used = [part.used.tolist() for part in parts]
    offset = 0
    for part, sizes in zip(parts, used, strict=True):
        part.corners[: sizes[CORNERS]] += offset
        offset += sizes[VERTICES]

    def joined(name: str, kind: int) -> Any:
        return np.concatenate([getattr(part, name)[: sizes[kind]] for part, sizes in zip(parts, used, strict=True)])

    facets = {name: joined(name, FACETS) for name in ("labels", "areas", "sizes")}
    return parts[0]._replace(vertices=joined("vertices", VERTICES), corners=joined("corners", CORNERS), **facets)


def cells_above(
    frame: TargetFrame,
    tree: Tree,
    weights: Floats,
    floors: Floats,
    earlier: TargetCells | None = None,
    *,
    is_near: bool = False,
) -> TargetCells | None:
    """The volumes with the facets' rates, or None unless every volume is above its floor.

    It may be given the `earlier` cells of other weights, none of them empty. If those are near, most cells are
    expected to keep their neighbours.
    """
    cells, found = _Pass(frame, tree, weights, floors), None
    try:
        if earlier is not None and len(floors) >= FEWEST_MENDED:
            found = cells.from_lists(earlier.neighbours, BY_OWN_LIST if is_near else BY_RING, FROM_LAST_STEP)
            found = found or cells.from_sample(FROM_SAMPLE)
        found = found or cells.sweep(BY_SEARCH, is_listed=True) or cells.from_sample()
    except _BelowFloorError:
        return None
    return TargetCells(found.volumes, found.sensitivities, found)
