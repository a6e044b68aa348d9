"""Semi-discrete transport: from a caller's arrays to Newton's method, and back.

Moving all sites along an axis without a period leaves the cells of the solution as they are, and so does scaling them
if there is no period at all. So the problem is solved for sites that lie about the target, and are as large as it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput
from opverify.fast.geometry.nodes import LARGEST_EXPONENT, refuse, scaled
from opverify.fast.numerics.jit import Floats, Integers
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import added
from opverify.fast.solver.balancing import balance
from opverify.fast.solver.marginals import first_weights
from opverify.fast.solver.newton import TOLERANCE
from opverify.fast.targets.frames import Frame
from opverify.fast.targets.reading import as_frame, as_sites
from opverify.fast.targets.sites import GENERIC, phases, place
from opverify.fast.targets.tree import plant
from opverify.fast.targets.vectors import Vector, dot, exact, exponent_of, less

# Sites whose powers differ by no more than this part of the scale, anywhere in the target, may be solved for as one.
TWINS = 2.0**-44


def transport(points: ArrayLike, masses: ArrayLike, target: Mapping[str, Any]) -> Floats:
    """The weights at which the `volumes` are the masses, scaled to add up to the target's volume.

    Any constant may be added to them; these have a median of 0. It raises NotConverged rather than return a guess.

    >>> transport([[0.25, 0.5], [0.75, 0.5]], [3, 1], {"box": [[0, 0], [1, 1]]}).round(12)
    array([ 0.125, -0.125])
    """
    x, f = as_sites(points, masses, "masses")
    frame = as_frame(target, x.shape[1])
    refuse(f <= 0, "the mass is not above 0 at {}; leave out a site that has none", "site")
    with np.errstate(all="ignore"):
        centre, exponent = _normal_place(x, frame)
        if len(x) > 1 and exponent + max(exponent, frame.exponent) < -LARGEST_EXPONENT:
            raise InvalidInput("the weights would be too small for doubles; scale the data up")
        sites = place(x, frame, centre, exponent)
        leaders, groups = _twins(sites[0], frame)
        solved = _solve(frame, sites.take(leaders, axis=1), np.bincount(groups, f / f.max()).astype(np.float64))
        weights = _restored(frame, centre, exponent, sites[0], solved[groups])
        weights -= np.median(weights)
    refuse(~np.isfinite(weights), "the weight is too large for a double at {}; scale the data down", "site")
    return weights


def _normal_place(points: Floats, frame: Frame) -> tuple[Vector, int]:
    """The point that is moved to the frame's origin, and the power of two that the sites are divided by."""
    middle = exact(np.partition(points, len(points) // 2, axis=0)[len(points) // 2].tolist())
    centre = tuple(frame.origin[k] if reach else middle[k] for k, reach in enumerate(frame.region.reaches))
    spread = max(less(exact(points.max(axis=0).tolist()), exact(points.min(axis=0).tolist())))
    if frame.periods or not spread:
        return centre, frame.exponent
    # Sites are enlarged only to the target's least width. Beyond that, their weights would cancel on the way back.
    enlarged = min(exponent_of(spread) - math.frexp(frame.widths.min())[1], frame.exponent)
    return centre, max(exponent_of(spread), enlarged)


def _scale(sites: Floats, frame: Frame) -> float:
    """The size of the differences that a cell's place in the target makes to the powers of two sites."""
    return float((np.ptp(sites, axis=0) * frame.widths).sum())


def _twins(sites: Floats, frame: Frame) -> tuple[Integers, Integers]:
    """One site from each group of twins, and each site's group."""
    widths, is_periodic = frame.widths, frame.region.reaches > 0
    coordinates = phases(sites, frame) * np.where(is_periodic, widths, 1)
    sides = TWINS * (_scale(coordinates, frame) or 1.0) / np.where(is_periodic, widths, widths.max())
    boxes = np.floor(coordinates / sides + GENERIC[: len(widths)])
    order = np.lexsort(boxes.T)
    is_first, groups = np.append(True, np.diff(boxes[order], axis=0).any(axis=1)), np.empty(len(sites), np.int64)
    groups[order] = np.cumsum(is_first) - 1
    return order[is_first], groups


def _solve(frame: Frame, sites: Floats, masses: Floats) -> Floats:
    weights = np.zeros(len(masses))
    if len(masses) > 1:
        tree = plant(sites)
        pairs, scale = first_weights(frame, tree.sites, masses[tree.order]), _scale(tree.sites[0], frame)
        # Beside sites that are very far along an axis without a period, all that is left to find may round away.
        if not frame.periods or scale > UNIT_ROUNDOFF * np.ptp(pairs[0]):
            pairs = balance(frame, tree, masses[tree.order], pairs, TOLERANCE * scale)
        weights[tree.order] = added(pairs, -float(np.median(pairs[0])))[0]
    return weights


def _restored(frame: Frame, centre: Vector, exponent: int, sites: Floats, weights: Floats) -> Floats:
    """The caller's weights. Their |x − origin|² − w is ours, times the two scales, but for a constant."""
    move = np.array([float(dot(axis, less(centre, frame.origin)) / 4) for axis in frame.axes]) * 4  # It may overflow.
    difference = np.ldexp(1.0, exponent) - np.ldexp(1.0, frame.exponent)
    lengths = np.einsum("ij,ij->i", sites, difference * sites + 2 * move) + scaled(weights, frame.exponent)
    return scaled(lengths, exponent)
