"""Each cell's list of neighbours, and finding a cell's sites from such lists, with no search.

A cell that is cut by only some of the sites is too large. Where that matters, two cells disagree about the area of a
facet. Such cells are cut again, by their neighbours' neighbours and by the cells that list them, until none changes.
Each facet then lies in both its cells, so the cells cover the target a whole number of times; if once, they are right.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.geometry.whole import runs, starts_of
from opverify.fast.numerics.jit import (
    Flags,
    Floats,
    IndexTable,
    Indices,
    Integers,
    IntegerTable,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.targets.clipping import FULL
from opverify.fast.targets.cutting import SITE_BITS, SITE_MASK

FIRST, LAST = range(2)
# A longer list is read only when all else has failed, since each site on it would read it.
LONG = 64
# A cell with a longer list is cut by `climb_to_removed`, which needs the list in the tree's order.
# It reads no other lists, and learns of new neighbours when they list it.
HUB, MEETING_HUBS = 256, 16
# Areas that differ by less than this part of a cell's surface count as equal.
MISMATCH = 2.0**-30
# Where rounding decides a cell's neighbours, it may go round in circles. After so many stalls a change is no news.
MOST_STALLS = 8
# The table of listed sites goes by these last bits of a label.
SEEN_MASK = (1 << 14) - 1
GOLDEN = 0x9E3779B1


class Neighbours(NamedTuple):
    """The results of a pass over the cells. With no `spans`, only the volumes are wanted."""

    volumes: Floats
    sensitivities: Floats
    """The rate at which each volume changes as its facets move by the target's widths. It sets the rounding error."""
    spans: IntegerTable
    """For each cell, the FIRST row of its facets with other cells, and the one past the LAST.

    A cell that is found empty lists the sites that cut it, with no area, since they take its place beside others.
    """
    labels: Integers
    rates: Floats
    """The rate at which a facet passes volume to a site whose weight rises."""
    areas: Floats
    """A facet's part of the sensitivity, times the `scrambling` of its two sites."""


class Repairs(NamedTuple):
    """The cells that wait to be cut again. With no `queue`, cells are taken in order."""

    queue: Indices
    is_queued: Flags
    mismatches: Floats
    stalls: Indices
    """How often each cell has changed without shrinking."""
    caller_starts: Integers
    callers: Integers
    """For each cell, the labels of those that list it. There may be no `caller_starts`."""


def blank_neighbours(cells: int, listed: int, rows: int) -> Neighbours:
    spans, labels = np.empty((listed, 2), np.int64), np.empty(rows, np.int64)
    return Neighbours(np.empty(cells), np.empty(listed), spans, labels, np.empty(rows), np.empty(rows))


@inlined
def rows_of(known: Neighbours, i: int) -> Any:
    return range(np.uint64(known.spans[i, FIRST]), np.uint64(known.spans[i, LAST]))


@inlined
def _length(known: Neighbours, i: int) -> Any:
    return known.spans[i, LAST] - known.spans[i, FIRST]


@inlined
def scrambling(i: int, j: int) -> Any:
    """A factor from 1 to 2 for a pair of sites, so that the errors in a cell's areas do not cancel.

    It must not be linear in either, since sites in a row have numbers in a row.
    """
    bits = unsigned(unsigned((i + 1) * (j + 1)) * GOLDEN)
    return 1 + unsigned(unsigned(bits ^ bits >> 15) * GOLDEN) / 2**32


@inlined
def _add(listed: Integers, seen: Indices, size: int, label: int) -> Any:
    """Add a label to a list, as a rule only if it is new. Returns the new size."""
    entry = unsigned(label & SEEN_MASK)
    place = unsigned(min(seen[entry], size))
    listed[unsigned(size)] = label
    is_new = (place == size) | (listed[place] != label)
    seen[entry] = size if is_new else place
    return size + is_new


@inlined
def list_own(known: Neighbours, i: int, listed: Integers) -> Any:
    """List a site and then its neighbours. Returns how many are listed, or FULL."""
    if _length(known, i) + 2 > len(listed):
        return FULL
    listed[0], size = i, 1
    for row in rows_of(known, i):
        listed[unsigned(size)] = known.labels[row]
        size += 1
    return size


@inlined
def list_ring(
    old: Neighbours,
    new: Neighbours,
    start: int,
    i: int,
    shift_sums: IntegerTable,
    longest: int,
    listed: Integers,
    seen: Indices,
    own: int,
) -> Any:
    """Add the neighbours of those that `list_own` gave, from their new lists if they are from `start` up to i.

    Returns how many are listed, or FULL.
    """
    size = own
    for k in range(own):
        seen[listed[k] & SEEN_MASK] = k
    for k in range(1, own):
        j, shift = unsigned(listed[k]), unsigned(listed[k] >> SITE_BITS)
        known = new if (start <= j) & (j < i) else old
        if _length(known, j) <= longest:
            if size + _length(known, j) >= len(listed):
                return FULL
            for row in rows_of(known, j):
                label = known.labels[row]
                if shift:
                    moved = shift_sums[shift, unsigned(label >> SITE_BITS)]
                    label = moved << SITE_BITS | label & SITE_MASK if moved >= 0 else signed(i)
                size = _add(listed, seen, size, label)
    return size


@inlined
def list_callers(repairs: Repairs, i: int, listed: Integers, seen: Indices, size: int) -> Any:
    """Add the sites that list site i. Returns how many are listed, or FULL."""
    first, last = repairs.caller_starts[i], repairs.caller_starts[i + 1]
    if size == FULL or size + last - first >= len(listed):
        return FULL
    for row in range(first, last):
        size = _add(listed, seen, size, repairs.callers[row])
    return size


@inlined
def is_mismatched(known: Neighbours, mismatches: Floats, i: int) -> Any:
    return abs(mismatches[i]) > MISMATCH * known.sensitivities[i] and known.volumes[i] > 0


@inlined
def _count_areas(known: Neighbours, mismatches: Floats, i: int, first: int, last: int, sign: float) -> None:
    own = 0.0
    for row in range(np.uint64(first), np.uint64(last)):
        own += known.areas[row]
        mismatches[unsigned(known.labels[row])] -= sign * known.areas[row]
    mismatches[i] += sign * own


@kernel
def _count_all_areas(known: Neighbours, mismatches: Floats) -> None:
    for i in range(unsigned(len(mismatches))):
        _count_areas(known, mismatches, i, known.spans[i, FIRST], known.spans[i, LAST], 1.0)


def mismatches_of(known: Neighbours) -> Floats:
    """For each cell, its facets' areas as it has them, less the same as its neighbours do."""
    mismatches = np.zeros(len(known.volumes))
    _count_all_areas(known, mismatches)
    return mismatches


@inlined
def is_progress(known: Neighbours, repairs: Repairs, i: int, volume: float) -> Any:
    """Does it still count that a cell has changed, to this volume?"""
    repairs.stalls[i] += volume >= known.volumes[i]
    return repairs.stalls[i] <= MOST_STALLS


@inlined
def _enqueue(known: Neighbours, repairs: Repairs, j: int, end: int) -> Any:
    if repairs.is_queued[j] or _length(known, j) > LONG or not is_mismatched(known, repairs.mismatches, j):
        return end
    repairs.queue[end % len(repairs.queue)], repairs.is_queued[j] = j, True
    return end + 1


@inlined
def replace_list(known: Neighbours, repairs: Repairs, i: int, first: int, last: int, is_changed: bool, end: int) -> Any:
    """Give a cell new rows. If it has changed, queue the mismatched cells about it. Returns the queue's new end."""
    old_first, old_last = known.spans[i, FIRST], known.spans[i, LAST]
    _count_areas(known, repairs.mismatches, i, old_first, old_last, -1.0)
    _count_areas(known, repairs.mismatches, i, first, last, 1.0)
    known.spans[i, FIRST], known.spans[i, LAST], repairs.is_queued[i] = first, last, False
    if is_changed:
        end = _enqueue(known, repairs, i, end)
        for rows in (range(first, last), range(old_first, old_last)):
            for row in rows:
                end = _enqueue(known, repairs, unsigned(known.labels[row]), end)
    return end


@kernel
def list_edges(known: Neighbours, ends: IndexTable, rates: Floats) -> int:
    """List each facet as its smaller cell has it, since the other may lose it in rounding. Returns their number."""
    size = 0
    for i in range(unsigned(len(known.spans))):
        own = known.sensitivities[i]
        for row in rows_of(known, i):
            j, edge = unsigned(known.labels[row]), unsigned(size)
            ends[edge, 0], ends[edge, 1], rates[edge] = i, j, known.rates[row]
            size += (known.rates[row] > 0) & (
                (own < known.sensitivities[j]) | ((own == known.sensitivities[j]) & (i < j))
            )
    return size


def _lengths(known: Neighbours, cells: Integers | slice = slice(None)) -> Integers:
    return known.spans[cells, LAST] - known.spans[cells, FIRST]


def most_per_cell(known: Neighbours, ranges: list[tuple[int, int]]) -> float:
    """The mean length of the lists, in that of some ranges of cells where it is greatest."""
    lengths = _lengths(known)
    return max(int(lengths[start:stop].sum()) / (stop - start) for start, stop in ranges)


def compacted(known: Neighbours, spare: int) -> tuple[Neighbours, int]:
    """The same lists without the rows that are out of use, and with room for more. Also, how many rows are used."""
    lengths = _lengths(known)
    rows, starts = runs(known.spans[:, FIRST], lengths), starts_of(lengths)
    labels = np.pad(known.labels[rows], (0, spare))
    rates, areas = (np.pad(column[rows], (0, spare)) for column in (known.rates, known.areas))
    spans = np.column_stack([starts[:-1], starts[1:]])
    return known._replace(spans=spans, labels=labels, rates=rates, areas=areas), len(rows)


def sort_hubs(known: Neighbours) -> None:
    for first, last in known.spans[_lengths(known) >= HUB].tolist():
        order = first + known.labels[first:last].argsort()
        for column in (known.labels, known.rates, known.areas):
            column[first:last] = column[order]


def queue_of(known: Neighbours, cells: Integers, leading: int) -> Indices:
    """A queue with room for all cells, which begins with so many that are spread evenly through the given ones.

    Those with long lists come last, when their neighbours have settled.
    """
    if 0 < leading < len(cells):
        cells = cells[(np.arange(len(cells)) % (len(cells) // leading)).argsort(kind="stable")]
    queue, is_long = np.empty(len(known.spans), np.uint32), _lengths(known, cells) > LONG
    queue[: len(cells)] = np.append(cells[~is_long], cells[is_long])
    return queue


def callers_among(known: Neighbours, cells: Integers, shift_sums: IntegerTable) -> tuple[Integers, Integers]:
    """For each cell, those of some cells that list it, as its own labels for them: their starts, and the labels.

    No other cell may know that two hubs meet, so the largest count as listing every image of each other.
    """
    lengths, shifts = _lengths(known, cells), len(shift_sums)
    hubs = cells[lengths >= HUB][lengths[lengths >= HUB].argsort(kind="stable")[-MEETING_HUBS:]]
    images = (np.arange(shifts)[:, None] << SITE_BITS | hubs).ravel()
    labels = np.concatenate([known.labels[runs(known.spans[cells, FIRST], lengths)], *[images] * len(hubs)])
    owners = np.append(cells.repeat(lengths), hubs.repeat(len(images)))
    called, opposites = labels & SITE_MASK, (shift_sums == 0).argmax(axis=1)[labels >> SITE_BITS]
    callers = (opposites << SITE_BITS | owners)[(called * shifts + opposites).argsort(kind="stable")]
    return starts_of(np.bincount(called, minlength=len(known.spans))), callers


def _relabelled(labels: Integers, numbers: Integers) -> Integers:
    moved: Integers = labels & ~SITE_MASK | numbers[labels & SITE_MASK]
    return moved


def renumbered(known: Neighbours, numbers: Integers) -> Neighbours:
    """The lists to start a pass from, if site i is there `numbers[i]`."""
    known, order = compacted(known, 0)[0], numbers.argsort()
    known = known._replace(
        volumes=known.volumes[order], spans=known.spans[order], labels=_relabelled(known.labels, numbers)
    )
    sort_hubs(known)
    return known


def lists_from_sample(known: Neighbours, sampled: Integers, count: int) -> Neighbours:
    """Lists for all sites: the last site of a sample that has a cell and is not after ours, and its neighbours."""
    (solid,) = known.volumes.nonzero()
    solid = solid[sampled[solid].argsort()]
    lengths = _lengths(known, solid)
    labels, starts = known.labels[runs(known.spans[solid, FIRST], lengths)], starts_of(lengths + 1)
    labels = _relabelled(labels, sampled)
    hosts = np.maximum(sampled[solid].searchsorted(np.arange(count), side="right") - 1, 0)
    volumes, spans = np.ones(count), np.column_stack([starts[hosts], starts[hosts + 1]])
    volumes[sampled] = known.volumes
    return known._replace(
        volumes=volumes, spans=spans, labels=np.insert(labels, starts_of(lengths)[:-1], sampled[solid])
    )
