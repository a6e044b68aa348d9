"""The plane of each simplex in twice the precision of doubles, and from it heights with a small relative error.

A plane is a row: a slope and its correction for each axis, then the fields below.
"""

import math
from typing import Any

from opverify.fast.geometry.simplices import HullMesh, corner
from opverify.fast.numerics.exact import SMALLEST, exact_determinant
from opverify.fast.numerics.jit import Floats, inlined, signed, unsigned
from opverify.fast.numerics.machine import UNIT_ROUNDOFF, fused

INTERCEPT, INTERCEPT_LOW, TRUSTED_ABOVE, INVERSE_VOLUME, SLOPES = range(5)

# A volume is taken from floats if its terms add up to no more than this many times its size.
CANCELLATION = 12
# The inverse of the edge matrix has a few roundings of its own, and those of the volume.
INVERSE_ERROR = (8 + 8 * CANCELLATION) * UNIT_ROUNDOFF
# Each of two levels has five low terms, each at most five roundings of their size, and rounds eight times in their sum.
LEVEL_ERROR = 400 * UNIT_ROUNDOFF**2
# A height is taken from the plane if it is this many times the bound on its error.
HEIGHT_MARGIN = 2.0**48
# Below this, underflow could spoil the bounds above.
SAFE = 2.0**-300

Vector = tuple[Any, Any, Any]


@inlined
def _edge(lifted: Floats, d: int, a: int, b: int) -> Vector:
    return lifted[b, 0] - lifted[a, 0], lifted[b, 1] - lifted[a, 1], lifted[b, 2] - lifted[a, 2] if d == 3 else 0.0


@inlined
def _cross(p: Vector, q: Vector) -> Vector:
    return p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]


@inlined
def _cross_terms(p: Vector, q: Vector) -> Vector:
    """The sizes of the terms in a cross product."""
    return abs(p[1] * q[2]) + abs(p[2] * q[1]), abs(p[2] * q[0]) + abs(p[0] * q[2]), abs(p[0] * q[1]) + abs(p[1] * q[0])


@inlined
def _adjugate(lifted: Floats, d: int, a: int, b: int, c: int, e: int) -> tuple[Vector, Vector, Vector, Any, Any, Any]:
    """The adjugate of the edge matrix, its determinant, and the sums of the sizes of the terms in each of the two."""
    p, q = _edge(lifted, d, a, b), _edge(lifted, d, a, c)
    if d == 2:
        volume, terms = p[0] * q[1] - p[1] * q[0], abs(p[0] * q[1]) + abs(p[1] * q[0])
        spread = abs(p[0]) + abs(p[1]) + abs(q[0]) + abs(q[1])
        return (q[1], -q[0], 0.0), (-p[1], p[0], 0.0), (0.0, 0.0, 0.0), volume, spread, terms
    r = _edge(lifted, d, a, e)
    normal, sizes = _cross(q, r), _cross_terms(q, r)
    volume = p[0] * normal[0] + p[1] * normal[1] + p[2] * normal[2]
    terms = abs(p[0]) * sizes[0] + abs(p[1]) * sizes[1] + abs(p[2]) * sizes[2]
    x, y, z = abs(p[0]) + abs(q[0]) + abs(r[0]), abs(p[1]) + abs(q[1]) + abs(r[1]), abs(p[2]) + abs(q[2]) + abs(r[2])
    return normal, _cross(r, p), _cross(p, q), volume, x * y + y * z + z * x, terms


@inlined
def _combine(p: Vector, q: Vector, r: Vector, x: float, y: float, z: float) -> Vector:
    return p[0] * x + q[0] * y + r[0] * z, p[1] * x + q[1] * y + r[1] * z, p[2] * x + q[2] * y + r[2] * z


@inlined
def _size(slope: Vector) -> Any:
    """A bound on u − slope·x and its partial sums."""
    return (1 + abs(slope[0])) + (abs(slope[1]) + abs(slope[2]))


@inlined
def _level(mesh: HullMesh, d: int, slope: Vector, node: int) -> tuple[Any, Any]:
    """u − slope·x at a node, plus a constant of the slope, as a high and a low part.

    The constant is so large that all partial sums lie within a factor of two. Their differences are then exact, and
    give back what each step rounded away.
    """
    lifted, base = mesh.lifted, 4 * _size(slope)
    high = base + lifted[node, d]
    low = lifted[node, d] - (high - base) + (mesh.low[node] if len(mesh.low) else 0.0)
    for k in range(d):
        before, high = high, fused(-slope[k], lifted[node, k], high)
        low += fused(-slope[k], lifted[node, k], before - high)
    return high, low


@inlined
def _residual(mesh: HullMesh, d: int, slope: Vector, node: int, high: float, low: float) -> Any:
    """A node's level less a given one: its height above the plane with this slope and that level."""
    level, level_low = _level(mesh, d, slope, node)
    return (level - high) + (level_low - low)


@inlined
def fit_plane(mesh: HullMesh, d: int, simplex: int, reach: float, plane: Floats) -> None:
    """Solve for the slope in floats, and correct it once. No entry of the lifted nodes is larger than `reach`."""
    lifted = mesh.lifted
    a, b, c, e = corner(mesh, simplex, 0), corner(mesh, simplex, 1), corner(mesh, simplex, 2), corner(mesh, simplex, d)
    p, q, r, volume, spread, terms = _adjugate(lifted, d, a, b, c, e)
    if not SAFE < terms < CANCELLATION * volume or reach > 1:
        volume = exact_determinant(lifted, mesh.low, signed(d), a, b, c, e, e)
    inverse, u = 1 / volume if SMALLEST < volume < math.inf else math.nan, lifted[a, d]
    slope = _combine(p, q, r, (lifted[b, d] - u) * inverse, (lifted[c, d] - u) * inverse, (lifted[e, d] - u) * inverse)
    high, low = _level(mesh, d, slope, a)
    x, y = _residual(mesh, d, slope, b, high, low), _residual(mesh, d, slope, c, high, low)
    z = _residual(mesh, d, slope, e, high, low) if d == 3 else 0.0
    correction = _combine(p, q, r, x * inverse, y * inverse, z * inverse)
    for k in range(d):
        plane[SLOPES + k], plane[SLOPES + d + k] = slope[k], correction[k]
        low -= correction[k] * lifted[a, k]
    level_error = LEVEL_ERROR * _size(slope)
    slope_error = spread * inverse * (INVERSE_ERROR * (abs(x) + abs(y) + abs(z)) + level_error)
    plane[INTERCEPT], plane[INTERCEPT_LOW], plane[INVERSE_VOLUME] = high, low, inverse
    trusted = reach <= 1 and volume > SAFE
    plane[TRUSTED_ABOVE] = HEIGHT_MARGIN * (2 * slope_error + level_error) if trusted else math.inf


@inlined
def height(mesh: HullMesh, d: int, planes: Floats, simplex: int, node: int) -> Any:
    """How far a node lies above the plane of a simplex, or NaN if that cannot be found within the range of doubles."""
    lifted, plane = mesh.lifted, planes[unsigned(simplex >> 2)]
    low = plane[INTERCEPT_LOW]
    for k in range(d):
        low = fused(plane[SLOPES + d + k], lifted[node, k], low)
    slope = plane[SLOPES], plane[SLOPES + 1], plane[SLOPES + 2] if d == 3 else 0.0
    value = _residual(mesh, d, slope, node, plane[INTERCEPT], low)
    if abs(value) > plane[TRUSTED_ABOVE]:
        return value
    a, b, c = corner(mesh, simplex, 0), corner(mesh, simplex, 1), corner(mesh, simplex, 2)
    e = corner(mesh, simplex, 3) if d == 3 else node
    if (node == a) | (node == b) | (node == c) | ((d == 3) & (node == e)):
        return 0.0
    value = exact_determinant(lifted, mesh.low, d + 1, a, b, c, e, node)
    return math.nan if abs(value) == SMALLEST else value * plane[INVERSE_VOLUME]
