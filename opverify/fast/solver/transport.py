"""Semi-discrete transport: from a caller's arrays to Newton's method, and back.

Moving all sites along an axis without a period leaves the cells of the solution as they are, and so does scaling them
if there is no period at all. So the problem is solved for sites that lie about the target, and are as large as it.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput
from opverify.fast.geometry.nodes import LARGEST_EXPONENT, as_column, refuse, scaled
from opverify.fast.numerics.jit import Floats, Integers
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import added
from opverify.fast.solver.balancing import balance
from opverify.fast.solver.brackets import weight_error_bound
from opverify.fast.solver.marginals import first_weights
from opverify.fast.solver.misfits import MISFIT, Conditioning, coarseness, conditioning, measured_misfits
from opverify.fast.solver.newton import TOLERANCE
from opverify.fast.targets.frames import TargetFrame
from opverify.fast.targets.reading import AnyTarget, as_frame, as_sites
from opverify.fast.targets.sites import GENERIC, phases, place, suspects
from opverify.fast.targets.tree import build_tree
from opverify.fast.targets.vectors import Vector, dot, exact, subtract
from opverify.notes import Say, log_warning
from opverify.numerals import exponent_of
from opverify.progress import Progress, silent

# Sites whose powers differ by no more than this part of the scale, anywhere in the target, may be solved for as one.
DUPLICATE_GAP = 2.0**-44
# The error from merging one site, in units of its box's sides times the distances along them: see `duplicates`.
MERGING_ERROR = 16
# The part of its largest term that a weight may be off by, once it is back in the caller's units.
RESTORING_ERROR = 16 * UNIT_ROUNDOFF

# The shares of safe weights in a guess that are tried in turn. A guess far larger than those is not used.
BLENDS, LARGEST_GUESS = (0.0, 1 / 64, 1 / 4), 2.0**16

Bound = Callable[[float], float]
"""A bound on the error, if the walls may be off by a given part of the target."""


class Weights(np.ndarray[Any, np.dtype[np.float64]]):
    """An array of weights that knows its error. What is computed from it is a plain array."""

    _bound: Bound
    _misfits: Floats
    """How far each volume is from its mass, as a part of that; or 0, where that is surely small."""
    _rates: Floats
    """How fast each of those can grow with an error in the weights."""

    @cached_property
    def error_bound(self) -> float:
        """At least max(w − w*) − min(w − w*), for true weights w*. It takes three passes over the cells, once asked."""
        return self._bound(0.0)

    @property
    def distance_bound(self) -> float:
        """Half of `error_bound`: after the best common shift, no weight is further than this from a true one."""
        return self.error_bound / 2

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def transport(
    points: ArrayLike,
    masses: ArrayLike,
    target: AnyTarget,
    *,
    start: ArrayLike | None = None,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Weights:
    """The weights at which the `volumes` are the masses.

    Args:
        points: The sites x, of shape (n, 2) or (n, 3). They may lie outside the target.
        masses: A mass above 0 for each site. They are scaled to add up to the target's volume.
        target: As for `volumes`.
        start: A guess at the weights, such as those for nearby sites or masses. Any is safe.
        progress: Called at each step with the stage's name, the count done and the total.
        say: Takes a note if the weights, as doubles, leave a volume off by more than 1e-6 of its mass. That happens
            to very thin cells, and to sites that nearly coincide or are nearly whole periods apart. By default it is
            logged as a warning.

    Returns:
        The weights, with a median of 0; any constant may be added to them. The array has a `distance_bound` on each
        weight's error after the best such shift, and an `error_bound` on the range of the errors, which is twice that.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, or sites repeat.
        InvalidInput: If the target is malformed, flat or unbounded.
        NotConverged: If Newton's method stalls. It never returns a guess.

    >>> transport([[0.25, 0.5], [0.75, 0.5]], [3, 1], {"box": [[0, 0], [1, 1]]}).round(12)
    array([ 0.125, -0.125])
    """
    x, f = as_sites(points, masses, "masses")
    guess = None if start is None else as_column(start, "starting weights", len(x), noun="site")
    frame = as_frame(target, x.shape[1])
    refuse(f <= 0, "the mass is not above 0 at {}; leave out a site that has none", "site")
    with np.errstate(all="ignore"):
        centre, exponent = _normalisation(x, frame)
        if len(x) > 1 and exponent + max(exponent, frame.exponent) < -LARGEST_EXPONENT:
            raise InvalidInput("the weights would be too small for doubles; scale the data up")
        sites = place(x, frame, centre, exponent)
        leaders, groups, merging_error = _duplicates(sites[0], frame)
        shares = np.bincount(groups, f / f.max()).astype(np.float64)
        if guess is not None:
            guess = scaled(
                guess - _restored(frame, centre, exponent, sites[0], 0 * guess)[0], -exponent - frame.exponent
            )
            guess = guess[leaders]
        solved, bound, known = _solve(frame, sites.take(leaders, axis=1), shares, guess, progress)
        weights, rounding = _restored(frame, centre, exponent, sites[0], solved[groups])
        weights -= _median(weights)
        refuse(~np.isfinite(weights), "the weight is too large for a double at {}; scale the data down", "site")
        is_merged = np.bincount(groups)[groups] > 1
        rates = np.where(is_merged, np.inf, scaled(known.rates[groups], -exponent - frame.exponent))
        is_safe = known.noise.max() + rates.max() * rounding <= MISFIT
        misfits = np.zeros(len(x)) if is_safe else measured_misfits(x, weights, target, f, known)
    if not is_safe and (note := coarseness(misfits)):
        say(f"{note}; opverify.solve with a small width gives finer ones")
    result = weights.view(Weights)
    result._bound = partial(_in_callers_units, bound, merging_error, exponent + frame.exponent, rounding)
    result._misfits, result._rates = misfits, rates
    return result


def _median(numbers: Floats) -> float:
    """numpy's own takes longer than a step for few sites."""
    middle = [(len(numbers) - 1) // 2, len(numbers) // 2]
    low, high = np.partition(numbers, middle)[middle].tolist()
    return float(low / 2 + high / 2)


def _in_callers_units(bound: Bound, merging_error: float, exponent: int, rounding: float, wall_error: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.nextafter(np.ldexp(bound(wall_error) + merging_error, exponent) + rounding, np.inf))


def _normalisation(points: Floats, frame: TargetFrame) -> tuple[Vector, int]:
    """The point that is moved to the frame's origin, and the power of two that the sites are divided by."""
    half, columns = len(points) // 2, points.T.copy()
    columns.partition(half)
    middle = exact(columns[:, half].tolist())
    centre = tuple(frame.origin[k] if reach else middle[k] for k, reach in enumerate(frame.region.reaches.tolist()))
    extent = max(subtract(exact(columns.max(axis=1).tolist()), exact(columns.min(axis=1).tolist())))
    if frame.periods or not extent:
        return centre, frame.exponent
    # Sites are enlarged only to the target's least width. Beyond that, their weights would cancel on the way back.
    enlarged = min(exponent_of(extent) - math.frexp(frame.widths.min())[1], frame.exponent)
    return centre, max(exponent_of(extent), enlarged)


def _scale(sites: Floats, frame: TargetFrame) -> float:
    """The size of the differences that a cell's place in the target makes to the powers of two sites."""
    return float((_extents(sites) * frame.widths).sum())


def _extents(points: Floats) -> Floats:
    """The range of each coordinate. numpy is slow to reduce down the columns of a narrow table."""
    columns = points.T.copy()
    extents: Floats = columns.max(axis=1) - columns.min(axis=1)
    return extents


def _duplicates(sites: Floats, frame: TargetFrame) -> tuple[Integers, Integers, float]:
    """One site from each group of near-duplicates, each site's group, and how far merging them can move the weights."""
    widths, is_periodic = frame.widths, frame.region.reaches > 0
    coordinates = phases(sites, frame) * np.where(is_periodic, widths, 1)
    sides = DUPLICATE_GAP * (_scale(coordinates, frame) or 1.0) / np.where(is_periodic, widths, widths.max())
    boxes = np.floor(coordinates / sides + GENERIC[: len(widths)])
    if not len(suspects(boxes, 0.0)):
        return np.arange(len(sites)), np.arange(len(sites)), 0.0
    order = np.lexsort(boxes.T)
    is_first = np.append(True, np.diff(boxes[order], axis=0).any(axis=1))
    groups = np.empty(len(sites), np.int64)
    groups[order] = np.cumsum(is_first) - 1
    distances = widths + np.where(is_periodic, 0, _extents(sites))
    return order[is_first], groups, MERGING_ERROR * np.count_nonzero(~is_first) * float((sides * distances).sum())


def _solve(
    frame: TargetFrame, sites: Floats, masses: Floats, guess: Floats | None, progress: Progress
) -> tuple[Floats, Bound, Conditioning]:
    weights = np.zeros(len(masses))
    if len(masses) == 1:
        return weights, lambda _: 0.0, Conditioning(weights, weights)
    tree = build_tree(sites)
    masses, scale = masses[tree.order], _scale(tree.sites[0], frame)
    pairs = start = first_weights(frame, tree.sites, masses)
    known = Conditioning(weights + np.inf, weights + np.inf)
    # Beside sites that are very far along an axis without a period, all that is left to find may round away.
    if not frame.periods or scale > UNIT_ROUNDOFF * np.ptp(start[0]):
        starts = [start] if guess is None else _blends(guess[tree.order], start)
        pairs, cells = balance(frame, tree, masses, starts, TOLERANCE * scale, progress)
        known = conditioning(cells, masses, tree.order)
    weights[tree.order] = added(pairs, -_median(pairs[0]))[0]
    return weights, partial(weight_error_bound, frame, tree, masses, pairs, start), known


def _blends(guess: Floats, safe: Floats) -> list[Floats]:
    """Starts to try: a guess, then the same with more and more of weights that leave no cell empty, and last those."""
    pairs = np.array([guess - _median(guess), np.zeros(len(guess))])
    if not np.ptp(pairs[0]) <= LARGEST_GUESS * (1 + np.ptp(safe[0])):
        return [safe]
    return [*(added(pairs, added(safe, pairs, -1.0), share) for share in BLENDS), safe]


def _restored(
    frame: TargetFrame, centre: Vector, exponent: int, sites: Floats, weights: Floats
) -> tuple[Floats, float]:
    """The caller's weights, and their rounding.

    Their |x − origin|² − w is ours, times the two scales, but for a constant.
    """
    move = (
        np.array([float(dot(axis, subtract(centre, frame.origin)) / 4) for axis in frame.axes]) * 4
    )  # It may overflow.
    difference = np.ldexp(1.0, exponent) - np.ldexp(1.0, frame.exponent)
    factors, rest = difference * sites + 2 * move, scaled(weights, frame.exponent)
    terms = np.einsum("ij,ij->i", abs(sites), abs(difference * sites) + 2 * abs(move)) + abs(rest)
    rounding = np.ldexp(2 * RESTORING_ERROR * terms.max(), exponent)
    return scaled(np.einsum("ij,ij->i", sites, factors) + rest, exponent), float(rounding)
