"""The gradient of a function that can only be evaluated, and its Hessian with an estimate of the error."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from opverify.problems.points import Array

GRADIENT_STEP = 2.0**-20  # of the domain's size: rounding then costs a slope about 1e-10
FIRST_STEP = 2.0**-7  # of the domain's size: after extrapolation, truncation and rounding are then about equal
HALVINGS = 14
SETTLED = 1e-7  # of the Hessian: the estimate is for the step before, so the result is some ten times better
UNRESOLVED = 1e-3
ASIDE = 2.0**-13 * np.array([0.37, 0.83, 0.59])  # of the domain's size, in a direction that no symmetry fixes
# A second difference has weights that add up to 4, extrapolation adds half as much again, and u has a few roundings.
ROUNDING = 16 * float(np.finfo(float).eps)


def gradients(u: Callable[[Array], Array], points: Array, size: float) -> Array:
    """A row for each axis, by central differences, or by one-sided ones where u is undefined on one side."""
    step, rows = GRADIENT_STEP * size, []
    for move in step * np.eye(points.shape[-1]):
        ahead, behind = u(points + move), u(points - move)
        slope = (ahead - behind) / (2 * step)
        lost = np.isnan(slope)
        if lost.any():
            centre = u(points[lost])
            slope[lost] = np.fmax(ahead[lost] - centre, centre - behind[lost]) / step  # fmax passes over a NaN
        rows.append(slope)
    return np.array(rows)


def hessians(u: Callable[[Array], Array], points: Array, size: float) -> tuple[Array, Array]:
    """The upper triangle, by rows, at each of (m, d) points, and its error.

    A point that is too near a kink or a pole for any step takes the value beside it, and else NaN.

    >>> hessians(lambda p: np.exp(p[:, 0] + 2 * p[:, 1]), np.zeros((1, 2)), 2)[0].round(7).ravel().tolist()
    [1.0, 2.0, 4.0]
    """
    found, errors = _extrapolated(u, points, size)
    for sign in (1, -1):
        lost = np.isnan(found[0])
        if lost.any():
            beside = points[lost] + sign * size * ASIDE[: points.shape[1]]
            found[:, lost], errors[lost] = _extrapolated(u, beside, size)
    return found, errors


@np.errstate(all="ignore")
def _extrapolated(u: Callable[[Array], Array], points: Array, size: float) -> tuple[Array, Array]:
    """Central differences, extrapolated once.

    Each point's step is halved until two results agree or rounding outweighs their difference, so the stencil also
    draws back from a kink, or from where u is undefined.
    """
    step, centre, left = FIRST_STEP * size, u(points), np.arange(len(points))
    coarse = _central(u, points, centre, step)[0]
    best, errors, scales = np.full_like(coarse, np.nan), np.full(len(points), np.inf), np.zeros(len(points))
    before = best.copy()
    for _ in range(HALVINGS):
        step /= 2
        fine, variation = _central(u, points[left], centre[left], step)
        now = (4 * fine - coarse) / 3
        slope = variation / step
        noise = ROUNDING * (np.abs(centre[left]) + slope * (np.abs(points[left]).max(axis=1) + size)) / step**2
        error, norm = np.abs(now - before).max(axis=0) + np.where(slope, noise, 0), np.abs(now).max(axis=0)
        better = error < errors[left]
        best[:, left[better]], errors[left[better]] = now[:, better], error[better]
        scales[left[better]] = (norm + slope / size)[better]
        going = ~((error <= SETTLED * norm) | (4 * noise > errors[left]))
        left, coarse, before = left[going], fine[:, going], now[:, going]
        if not left.size:
            break
    return np.where(errors <= UNRESOLVED * scales, best, np.nan), errors


def _central(u: Callable[[Array], Array], points: Array, centre: Array, step: float) -> tuple[Array, Array]:
    """Second differences, and how far u moves on the stencil."""
    axes = step * np.eye(points.shape[1])
    pairs = list(combinations_with_replacement(range(len(axes)), 2))
    moves = {(i, j): axes[i] if i == j else axes[i] + axes[j] for i, j in pairs}
    changes = {pair: (u(points + move) - centre, u(points - move) - centre) for pair, move in moves.items()}
    along = {pair: (ahead + behind) / step**2 for pair, (ahead, behind) in changes.items()}
    entries = [along[i, i] if i == j else (along[i, j] - along[i, i] - along[j, j]) / 2 for i, j in pairs]
    return np.array(entries), np.abs(list(changes.values())).max(axis=(0, 1))
