"""The order of the nodes: along a Hilbert curve in memory, and in rounds of growing size for insertion.

A box is a table whose first two rows are its lowest and its highest corner. A node's key is its place on the curve,
followed by its index.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from opverify.fast.numerics.formulas import formula, truncated, where
from opverify.fast.numerics.jit import Flags, Floats, FloatTable, Indices, Integers, kernel, unsigned
from opverify.fast.numerics.machine import leading_zeros
from opverify.fast.numerics.predicates import total
from opverify.fast.numerics.threads import in_shares

# The curve is drawn at least this many halvings finer than evenly spread nodes would need, and so many at a time.
SPARE_LEVELS, LEVELS_AT_ONCE = 6, 3
# More nodes than this in one box of the curve get a curve of their own.
MOST_IN_A_BOX = 64
# For fewer nodes than this, it costs more to look for a slant or a stretch than to ignore it.
FEWEST_TO_SAMPLE = 5000
# Where in the list of nodes a sample is taken: evenly, and in no step with the rows of a lattice.
SAMPLE = np.arange(256) * ((5**0.5 - 1) / 2) % 1
# A quadratic counts as anisotropic if its greatest curvature is this many times the least, and the misfit. A curvature
# below this share of the greatest stretches the curve no further.
ANISOTROPIC, FLATTEST = 16, 2.0**-16
NO_VALUES = np.empty(0)
# Each round of insertion has 2^ROUND_BITS times the nodes of the one before.
ROUND_BITS = 3
FIRST_ROUND = 16
# 2^32 over the golden ratio. Its multiples are spread evenly, and so is each round along the curve.
GOLDEN = 0x9E3779B9


def _hilbert_steps(d: int) -> Indices:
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


@cache
def _hilbert_table(d: int) -> Indices:
    """The same for LEVELS_AT_ONCE halvings, where a box has so many bits of each coordinate in turn."""
    steps, width = _hilbert_steps(d), d * LEVELS_AT_ONCE
    state, box = np.divmod(np.arange(d << d << width, dtype=np.uint32), 1 << width)
    rank = np.zeros_like(box)
    for level in reversed(range(LEVELS_AT_ONCE)):
        child = sum((box >> (LEVELS_AT_ONCE * axis + level) & 1) << axis for axis in range(d))
        state, child_rank = np.divmod(steps[state << d | child], 1 << d)
        rank = rank << d | child_rank
    table: Indices = state << width | rank
    return table


@formula
def _grid_point(d: int, points: Any, i: Any, box: Any, side: Any) -> list[Any]:
    """A point's place in a grid with this side. It is found from halves, whose differences cannot overflow."""
    lows, highs = [box[k] / 2 for k in range(d)], [box[box.shape[1] + k] / 2 for k in range(d)]
    places = [(x / 2 - low) / (high - low) * side for x, low, high in zip(points.row(i, d), lows, highs, strict=True)]
    return [truncated(where(x > 0, where(x < side - 1, x, side - 1), 0.0)) for x in places]


@formula
def _descend(d: int, table: Any, grid_point: Any, level: Any, key: Any, state: Any) -> tuple[Any, Any]:
    """Follow the curve down to a level. Returns the longer key, and the curve's state there."""
    box = total((x >> level & 2**LEVELS_AT_ONCE - 1) << LEVELS_AT_ONCE * k for k, x in enumerate(grid_point))
    step, ranks = table[state | box], 2 ** (d * LEVELS_AT_ONCE) - 1
    return key << d * LEVELS_AT_ONCE | step & ranks, step & ~ranks


def _key_finder(d: int) -> Any:
    def find_keys(
        points: FloatTable, box: FloatTable, table: Indices, index_bits: int, keys: Integers, start: int, stop: int
    ) -> None:
        wanted, most = index_bits // d + SPARE_LEVELS + LEVELS_AT_ONCE - 1, (63 - index_bits) // d
        levels = min(wanted, most) // LEVELS_AT_ONCE * LEVELS_AT_ONCE
        side = float(1 << levels)
        for i in range(start, stop):
            grid_point, key, state = _grid_point(d, points, i, box, side), 0, 0
            for level in range(levels - LEVELS_AT_ONCE, -1, -LEVELS_AT_ONCE):
                key, state = _descend(d, table, grid_point, level, key, state)
            keys[i] = key << index_bits | i

    return kernel(find_keys, d)


_FIND_KEYS = {d: _key_finder(d) for d in (2, 3)}


@kernel
def _column_ranges(points: FloatTable, box: FloatTable) -> None:
    for k in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(len(points)):
            low, high = min(low, points[i, k]), max(high, points[i, k])
        box[0, k], box[1, k] = low, high


def bounding_box(points: FloatTable) -> FloatTable:
    box = np.empty((2, points.shape[1]))
    _column_ranges(points, box)
    return box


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


_upper_triangle = cache(np.triu_indices)


def cube_around(points: FloatTable) -> FloatTable:
    low, high = bounding_box(points)
    return np.array([low, low + (high - low).max()])


def _hessian_root(sample: FloatTable, values: Floats) -> FloatTable | None:
    """If the values are nearly a quadratic that is far from round, a map of the points that makes it round."""
    count, d = sample.shape
    rows, columns = _upper_triangle(d + 1)
    padded = np.column_stack([sample, np.ones(count)])
    terms = padded[:, rows] * padded[:, columns]
    try:
        coefficients = np.linalg.solve(terms.T @ terms, values @ terms)
        form = np.zeros((d + 1, d + 1))
        form[rows, columns] = coefficients
        curvatures, axes = np.linalg.eigh((form + form.T)[:d, :d])
    except np.linalg.LinAlgError:
        return None
    # The sample has unit variance, so the misfit is in the units of the curvatures.
    misfit = np.linalg.norm(terms @ coefficients - values) / count**0.5
    if not curvatures[-1] > ANISOTROPIC * max(abs(curvatures[0]), misfit):
        return None
    root: FloatTable = axes * np.sqrt(np.maximum(curvatures / curvatures[-1], FLATTEST))
    return root


def curve_frame(points: FloatTable, box: FloatTable, values: Floats) -> tuple[FloatTable, FloatTable, bool]:
    """Coordinates and a box for the curve, in which simplices will be about round, and whether the values chose them.

    As a rule they are those given. A sample may show that any values are an anisotropic quadratic, or else that the
    points lie along a slanted line or plane of their box. The box has a column for the values too, if there are any.
    """
    if len(points) < FEWEST_TO_SAMPLE:
        return points, box, False
    d, chosen = points.shape[1], (SAMPLE * len(points)).astype(np.int64)
    with np.errstate(all="ignore"):
        centres, widths = box[0] / 2 + box[1] / 2, np.where(box[1] > box[0], box[1] - box[0], 1.0)
        sample = (points[chosen] - centres[:d]) / widths[:d]
        sample -= sample.mean(axis=0)
        white = whitening(sample) * len(sample) ** 0.5
        root = _hessian_root(sample @ white, (values[chosen] - centres[d]) / widths[d]) if len(values) else None
        if root is None and not abs(white - np.diag(white.diagonal())).max() > 2 * white.diagonal().min():
            return points, box, False
        matrix = white if root is None else white @ root
        mapped = np.einsum("ij,jk->ik", (points - centres[:d]) / widths[:d], matrix, order="C")
        return mapped, cube_around(mapped), root is not None


def sorted_keys(points: FloatTable, box: FloatTable) -> Integers:
    """The points' keys in order, on a curve that is stretched to fill the box."""
    count, d = points.shape
    keys = np.empty(count, np.int64)
    in_shares(_FIND_KEYS[d], count, points, box, _hilbert_table(d), count.bit_length(), keys)
    keys.sort()
    return keys


def refined_order(points: FloatTable, keys: Integers) -> tuple[Integers, Flags]:
    """The indices in sorted keys, each crowd along a curve of its own; and whether each shares the next's box."""
    index_bits = len(keys).bit_length()
    order, places = keys & ((1 << index_bits) - 1), keys >> index_bits
    tied = places[1:] == places[:-1]
    if np.count_nonzero(tied) >= MOST_IN_A_BOX:
        runs = np.flatnonzero(np.diff(tied, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs[runs[:, 1] - runs[:, 0] >= MOST_IN_A_BOX]:
            group = order[first : last + 1]
            if len(group) < len(keys):
                crowd = points[group]
                mapped, box, _ = curve_frame(crowd, bounding_box(crowd), NO_VALUES)
                inner, tied[first:last] = refined_order(crowd, sorted_keys(mapped, box))
                group[:] = group[inner]
    return order, tied


@kernel
def _assign_rounds(chosen: Flags, sequence: Indices, ends: Integers) -> None:
    """Sort the chosen nodes into rounds by their numbers, and note where each round ends."""
    for placing in range(2):
        for node in range(len(chosen)):
            if chosen[node]:
                bits = unsigned((node + 1) * GOLDEN)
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


@lru_cache(maxsize=256)
def _rounds_of_few(count: int) -> tuple[Indices, Integers]:
    return insertion_rounds(np.ones(count, np.bool_))


def rounds_of_all(count: int) -> tuple[Indices, Integers]:
    """The same if all are chosen. The arrays may be shared, and must not be changed."""
    return _rounds_of_few(count) if count < FEWEST_TO_SAMPLE else insertion_rounds(np.ones(count, np.bool_))
