"""The allowances: what is done to a request before any peer sees it, so that no peer is blamed for our glue.

Each is what a careful user would do, and every peer gets all of them. None changes the right answer by more than
rounding: the shifts are exact, the scales are powers of two, and the tests pass the exact reference through them.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Flags, Floats, regions
from opverify.oracles.wire import OPS

ALLOWANCES = {
    "origin": "Points, a target or values that lie far from 0 along an axis are moved next to it.",
    "unit size": "Lengths, and the values at nodes, are scaled by powers of two to a size near 1.",
    "least weight": "The least weight is taken from all weights, so that none is negative.",
    "inside": "Every site lies strictly inside the target, or the period's cell.",
    "five sites": "There are at least five sites: nobody needs a library for fewer.",
    "flat": "Refusing values that are affine to rounding counts as the right answer, that no cell has volume.",
}
# Numbers are far from 0 if they are more than this many times their spread from it. They then subtract exactly.
FAR = 4
FEWEST_SITES = 5

Function = Callable[..., Any]


def granted(peer: Any) -> SimpleNamespace:
    """An adapter as an implementation that gets the allowances. An op without an entry in WRAPPERS is an error."""
    ops = {op: partial(WRAPPERS[op], getattr(peer, op)) for op in OPS if callable(getattr(peer, op, None))}
    for_sites = {op: {"needs": ["inside"], "min_nodes": FEWEST_SITES} for op in ops if OPS[op].of_sites}
    greeting = getattr(peer, "greeting", {}) | {"limits": for_sites}
    return SimpleNamespace(name=peer.name, version=peer.version, greeting=greeting, **ops)


def _scaled(answer: Any, exponent: int) -> Floats:
    return np.asarray(np.ldexp(np.asarray(answer, float), exponent))


def _origin(numbers: Floats) -> Floats:
    """For each column its least entry if it is far from 0, and else 0."""
    low, high = numbers.min(axis=0), numbers.max(axis=0)
    return np.where(np.minimum(abs(low), abs(high)) > FAR * (high - low), low, 0.0)


def _exponent(size: float) -> int:
    """That of the power of two which is nearest to a size."""
    return round(np.log2(size)) if size else 0


def _normalised(numbers: Floats) -> tuple[Floats, Floats, int]:
    """Points or values as (numbers − origin) / 2^exponent, with that origin and exponent."""
    origin, exponent = _origin(numbers), _exponent(np.ptp(numbers, axis=0).max())
    return np.ldexp(numbers - origin, -exponent), origin, exponent


def _is_affine(points: Floats, values: Floats) -> bool:
    lifted = np.column_stack([points, values])
    sizes = np.where(lifted.any(axis=0), abs(lifted).max(axis=0), 1)
    return bool(np.linalg.matrix_rank((lifted - lifted[0]) / sizes) <= points.shape[1])


def _measures(peer: Function, points: Floats, boundary: Flags, values: Floats) -> Floats:
    x, _, length = _normalised(points)
    u, _, height = _normalised(values)
    try:
        found = peer(x, boundary, u)
    except Exception:
        if not _is_affine(points, values):
            raise
        return np.zeros(len(points))
    return _scaled(found, points.shape[1] * (height - length))


def _envelope(peer: Function, points: Floats, boundary: Flags, values: Floats) -> Floats:
    u, level, height = _normalised(values)
    try:
        found = peer(_normalised(points)[0], boundary, u)
    except Exception:
        if not _is_affine(points, values):
            raise
        return values
    return _scaled(found, height) + level


def _solve(peer: Function, points: Floats, boundary: Flags, values: Floats, masses: Floats) -> Floats:
    """The solution's size is that of the boundary values or that which the masses give it, whichever is larger."""
    dim = points.shape[1]
    x, _, length = _normalised(points)
    level = _origin(values[boundary])
    height = _exponent(max(np.ptp(values[boundary]), np.ldexp(masses.sum() ** (1 / dim), length)))
    given = np.where(boundary, np.ldexp(values - level, -height), 0.0)
    found = peer(x, boundary, given, np.ldexp(masses, dim * (length - height)))
    return _scaled(found, height) + level


def _pde(peer: Function, points: Floats, boundary: Flags, f: Function, g: Function) -> Floats:
    dim, given = points.shape[1], g(points[boundary])
    x, origin, length = _normalised(points)
    level = _origin(given)
    height = _exponent(max(np.ptp(given), np.ldexp(f(points[~boundary]).mean() ** (1 / dim), 2 * length)))

    def scaled_f(y: Floats) -> Floats:
        return _scaled(f(np.ldexp(y, length) + origin), dim * (2 * length - height))

    def scaled_g(y: Floats) -> Floats:
        return _scaled(g(np.ldexp(y, length) + origin) - level, -height)

    return _scaled(peer(x, boundary, scaled_f, scaled_g), height) + level


def _normalised_sites(points: Floats, target: dict[str, Any]) -> tuple[Floats, dict[str, Any], Floats, int]:
    """The sites and the target as (v − origin) / 2^exponent, with that origin and exponent."""
    if "basis" in target:
        length = _exponent(abs(np.array(target["basis"])).max())
        moved = {"basis": np.ldexp(target["basis"], -length).tolist()}
        return np.ldexp(points, -length), moved, np.zeros(points.shape[1]), length
    _, origin, length = _normalised(regions.corners(target))
    moved = dict(target)
    for key in {"box", "vertices"} & target.keys():
        moved[key] = np.ldexp(target[key] - origin, -length).tolist()
    if "halfspaces" in target:
        moved["halfspaces"] = [_moved_wall(wall, origin, length) for wall in target["halfspaces"]]
    return np.ldexp(points - origin, -length), moved, origin, length


def _moved_wall(wall: list[float], origin: Floats, length: int) -> list[float]:
    """In fractions, since the offset and the normal times the origin cancel."""
    *normal, offset = wall
    rest = Fraction(offset) - sum(Fraction(a) * Fraction(x) for a, x in zip(normal, origin, strict=True))
    return [*normal, float(rest / Fraction(2) ** length)]


def _of_cells(peer: Function, points: Floats, weights: Floats, target: dict[str, Any]) -> tuple[Any, Floats, int]:
    """The peer's answer for weighted sites, and the origin and exponent of the coordinates that it is in."""
    x, moved, origin, length = _normalised_sites(points, target)
    return peer(x, np.ldexp(weights - weights.min(), -2 * length), moved), origin, length


def _volumes(peer: Function, points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    found, _, length = _of_cells(peer, points, weights, target)
    return _scaled(found, points.shape[1] * length)


def _facets(peer: Function, points: Floats, weights: Floats, target: dict[str, Any]) -> list[list[float]]:
    found, _, length = _of_cells(peer, points, weights, target)
    return [[int(i), int(j), math.ldexp(area, (points.shape[1] - 1) * length)] for i, j, area in found]


def _centroids(peer: Function, points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    found, origin, length = _of_cells(peer, points, weights, target)
    return _scaled(found, length) + origin


def _transport(peer: Function, points: Floats, masses: Floats, target: dict[str, Any]) -> Floats:
    x, moved, _, length = _normalised_sites(points, target)
    return _scaled(peer(x, np.ldexp(masses, -points.shape[1] * length), moved), 2 * length)


WRAPPERS: dict[str, Function] = {
    "measures": _measures,
    "envelope": _envelope,
    "solve": _solve,
    "pde": _pde,
    "volumes": _volumes,
    "facets": _facets,
    "centroids": _centroids,
    "transport": _transport,
}
