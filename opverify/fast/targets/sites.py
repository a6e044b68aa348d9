"""Sites in a target's frame: moved, turned and wrapped in twice the precision of doubles, and checked for repeats."""

from collections import defaultdict

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.geometry.nodes import refuse, scaled
from opverify.fast.numerics.jit import Floats, Integers
from opverify.fast.numerics.pairs import as_pairs
from opverify.fast.numerics.threads import in_shares
from opverify.fast.targets.frames import TargetFrame, move_points
from opverify.fast.targets.lattices import gram_schmidt, wrapped
from opverify.fast.targets.vectors import Vector, dot, exact, subtract

# A site is at most this many widths from the target, so that squared distances stay clear of overflow.
FARTHEST = 2.0**400
# Two images of one site differ by a few roundings in their phases, and so by less than this in their keys.
SAME_PHASE = 2.0**-46
# No lattice of sites has a relation with these numbers.
GENERIC = np.sqrt([2.0, 3.0, 5.0]) % 1


def place(points: Floats, frame: TargetFrame, origin: Vector, exponent: int) -> Floats:
    """The sites as pairs, at axes·(x − origin) / 2^exponent and wrapped into the brick. Repeated ones are refused."""
    scale, placed = mpq(2) ** -exponent, np.empty((2, *points.shape))
    if scale * max(map(abs, origin)) >= FARTHEST:
        raise InvalidNodes("the sites are too far from the origin for doubles, beside their spread; move them nearer")
    motion = np.concatenate([frame.turn, as_pairs([[scale * x for x in origin]])], axis=1)
    with np.errstate(all="ignore"):
        in_shares(move_points, len(points), scaled(points, -exponent), motion, frame.basis, placed)
    if not -FARTHEST < placed[0].min() <= placed[0].max() < FARTHEST:
        normals, refused = gram_schmidt(frame.periods), np.zeros(len(points), np.bool_)
        for i in np.flatnonzero(~(abs(placed[0]) < FARTHEST).all(axis=1)):
            near = wrapped(subtract(exact(points[i].tolist()), origin), frame.periods, normals)
            site = [scale * dot(axis, near) for axis in frame.axes]
            refused[i] = max(map(abs, site)) >= FARTHEST
            placed[:, i] = 0 if refused[i] else as_pairs([site])[:, 0]
        refuse(refused, "the target is too small for doubles beside its distance from {}", "site")
    close = suspects(phases(placed[0], frame), SAME_PHASE if frame.periods else 0.0)
    if len(close):
        _refuse_repeats(points, frame, close)
    return placed


def phases(placed: Floats, frame: TargetFrame) -> Floats:
    """Coordinates that all images of a site share: along a period, the part of it from a seam that no site is on."""
    if not frame.periods:
        return placed
    result = placed.copy()
    for k, period in reversed(list(enumerate(frame.basis[0]))):
        if period[k]:
            turns = result[:, k] / period[k]
            result[:, :k] -= turns[:, None] * period[:k]
            turns += GENERIC[k]
            result[:, k] = turns - np.floor(turns)
    return result


def suspects(coordinates: Floats, gap: float) -> Integers:
    """The sites that may be within a gap of another."""
    keys = sum(factor * column for factor, column in zip(GENERIC, coordinates.T, strict=False))
    ranked = np.sort(keys)
    (close,) = (ranked[1:] - ranked[:-1] <= (gap * (1 + abs(ranked[1:])) if gap else 0.0)).nonzero()
    return np.union1d(*np.argsort(keys)[[close, close + 1]]) if len(close) else close


def _refuse_repeats(points: Floats, frame: TargetFrame, close: Integers) -> None:
    normals, groups = gram_schmidt(frame.periods), defaultdict(list)
    for i, point in zip(close.tolist(), points[close].tolist(), strict=True):
        groups[wrapped(exact(point), frame.periods, normals) if normals else tuple(point)].append(i)
    for same in groups.values():
        if len(same) > 1:
            how = "" if (points[same] == points[same[0]]).all() else ", but for whole periods"
            point = tuple(points[same[0]].tolist())
            raise InvalidNodes(f"{name_nodes(same, 'site')} are the same point, {point}{how}; keep only one")
