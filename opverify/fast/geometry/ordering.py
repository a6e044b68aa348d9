"""The order of the nodes: along a Hilbert curve in memory, and in random rounds of growing size for insertion."""

from functools import cache
from typing import Any

import numpy as np

from opverify.fast.numerics.jit import Flags, Floats, Indices, Integers, kernel, unsigned
from opverify.fast.numerics.machine import leading_zeros
from opverify.fast.numerics.threads import in_shares

# The curve is drawn this many halvings finer than evenly spread nodes would need.
SPARE_LEVELS = 3
# More nodes than this in one box of the curve get a curve of their own.
MOST_IN_A_BOX = 64
SAMPLE = 512
# Each round of insertion has 2^ROUND_BITS times the nodes of the one before.
ROUND_BITS = 2
FIRST_ROUND = 32


@cache
def _hilbert_table(d: int) -> Indices:
    """For a state of the curve and a child box, at `state << d | box`: `next state << d | the box's rank`.

    A state is the corner at which the curve enters a box, and the axis along which it leaves.
    """
    boxes = 1 << d
    table = np.zeros(d * boxes * boxes, np.uint32)

    def gray(rank: int) -> int:
        return rank ^ rank >> 1

    def rotate(bits: int, by: int) -> int:
        return (bits << by % d | bits >> (d - by % d)) % boxes

    for axis, entry, rank in np.ndindex(d, boxes, boxes):
        box = rotate(gray(rank), axis + 1) ^ entry
        child_entry = gray((rank - 1) & ~1) if rank else 0
        odd = (rank - 1) | 1
        child_axis = (odd ^ (odd + 1)).bit_length() - 1 if rank else 0
        state = (axis + child_axis + 1) % d * boxes + (entry ^ rotate(child_entry, axis + 1))
        table[(axis * boxes + entry) << d | box] = state << d | rank
    return table


@kernel
def _keys(
    points: Floats, frame: Floats, table: Indices, levels: int, index_bits: int, keys: Integers, start: int, stop: int
) -> None:
    """Each point's place on the curve, followed by its index. `frame` holds a matrix and an origin for the unit box."""
    d, side = points.shape[1], float(1 << levels)
    for i in range(start, stop):
        packed = 0
        for axis in range(d):
            x = 0.5
            for k in range(d):
                x += (points[i, k] - frame[d, k]) * frame[k, axis]
            packed |= int(min(x * side, side - 1) if x > 0 else 0.0) << (20 * axis)
        key = state = 0
        for level in range(levels - 1, -1, -1):
            bits = packed >> level
            step = table[unsigned(state | (bits & 1) | (bits >> 19 & 2) | (bits >> 38 & 4))]
            rank = step & ((1 << d) - 1)
            key, state = key << d | rank, step - rank
        keys[i] = key << index_bits | i


@kernel
def _column_ranges(points: Floats, start: int, stop: int) -> tuple[Any, Any, Any, Any, Any, Any]:
    """The least and the greatest entry of the first, second and last column."""
    x0 = y0 = z0 = np.inf
    x1 = y1 = z1 = -np.inf
    for i in range(start, stop):
        x, y, z = points[i, 0], points[i, 1], points[i, -1]
        x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
    return x0, y0, z0, x1, y1, z1


def bounding_box(points: Floats) -> tuple[Floats, Floats]:
    d = points.shape[1]
    ranges = np.array(in_shares(_column_ranges, len(points), points))
    return ranges[:, :d].min(axis=0), ranges[:, 3 : 3 + d].max(axis=0)


def whitening(offsets: Floats) -> Floats:
    """A triangular matrix that maps a cloud about the origin to one that is equally wide in all directions."""
    columns, matrix = offsets.T.copy(), np.eye(offsets.shape[1])
    for k, column in enumerate(columns):
        for j in range(k):
            overlap = (column * columns[j]).sum()
            column -= overlap * columns[j]
            matrix[:, k] -= overlap * matrix[:, j]
        length = np.sqrt((column * column).sum()) or 1.0
        column /= length
        matrix[:, k] /= length
    return matrix


def unit_frame(points: Floats, low: Floats, high: Floats) -> Floats:
    """The map to the unit box. It is the bounding box's, unless the points lie along a slanted line or plane of it."""
    centre, widths = low / 2 + high / 2, np.where(high > low, high - low, 1.0)
    matrix = np.diag(1 / widths)
    if len(points) > SAMPLE:
        sample = (points[np.random.default_rng(0).integers(len(points), size=SAMPLE)] - centre) / widths
        white = whitening(sample - sample.mean(axis=0))
        if abs(np.triu(white, 1)).max() > 2 * white.diagonal().min():
            low, high = bounding_box(np.einsum("ij,jk->ik", points - centre, matrix @ white, order="C"))
            centre = centre + (low + high) / 2 @ np.linalg.inv(white) * widths
            matrix = matrix @ white / np.where(high > low, high - low, 1.0)
    return np.vstack([matrix, centre])


def curve_order(points: Floats, low: Floats, high: Floats, *, is_stretched: bool = True) -> tuple[Integers, Flags]:
    """The points' indices along the curve, and for each whether it shares its box with the next.

    The curve fills a frame that is stretched to fit the points, or else a cube around them.
    """
    n, d = points.shape
    index_bits = n.bit_length()
    levels = min(index_bits // d + SPARE_LEVELS, (63 - index_bits) // d)
    keys = np.empty(n, np.int64)
    with np.errstate(all="ignore"):
        if is_stretched:
            frame = unit_frame(points, low, high)
        else:
            frame = np.vstack([np.eye(d) / (high - low).max(), (low + high) / 2])
    in_shares(_keys, n, points, frame, _hilbert_table(d), levels, index_bits, keys)
    keys.sort()
    order = keys & ((1 << index_bits) - 1)
    keys >>= index_bits
    tied = keys[1:] == keys[:-1]
    if np.count_nonzero(tied) >= MOST_IN_A_BOX:
        runs = np.flatnonzero(np.diff(tied, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs[runs[:, 1] - runs[:, 0] >= MOST_IN_A_BOX]:
            group = order[first : last + 1]
            if len(group) < n:
                inner, tied[first:last] = curve_order(points[group], *bounding_box(points[group]))
                group[:] = group[inner]
    return order, tied


@kernel
def _assign_rounds(chosen: Flags, sequence: Indices, ends: Integers) -> None:
    """Sort the chosen nodes into rounds by a hash of their numbers, and note where each round ends."""
    for placing in range(2):
        for node in range(len(chosen)):
            if chosen[node]:
                bits = unsigned(node * 0x9E3779B1 + 1)
                bits = unsigned((bits ^ bits >> 15) * 0x2C1B3C6D)
                bits = unsigned((bits ^ bits >> 12) * 0x297A2D39)
                round_index = unsigned(max(len(ends) - 1 - leading_zeros(bits) // ROUND_BITS, 0))
                if placing:
                    sequence[ends[round_index]] = node
                ends[round_index] += 1
        if not placing:
            total = 0
            for round_index in range(len(ends)):
                ends[round_index], total = total, total + ends[round_index]


def insertion_rounds(chosen: Flags) -> tuple[Indices, Integers]:
    """The chosen nodes in their order of insertion, and the ends of the rounds. Each round follows the curve."""
    count = int(np.count_nonzero(chosen))
    sequence, ends = (
        np.empty(count, np.uint32),
        np.zeros((count // FIRST_ROUND).bit_length() // ROUND_BITS + 1, np.int64),
    )
    _assign_rounds(chosen, sequence, ends)
    return sequence, ends
