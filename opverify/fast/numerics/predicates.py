"""Determinants on rows of the lifted nodes (x, u), in floats where an error bound allows and exactly elsewhere.

In d dimensions, order d is d! times a simplex's signed volume, and order d + 1 is that times the height of the last
node above the plane through the others.
"""

from typing import Any

from opverify.fast.numerics.exact import exact_determinant
from opverify.fast.numerics.jit import Floats, inlined, signed
from opverify.fast.numerics.machine import UNIT_ROUNDOFF

# The product of the columns' sums bounds the sum of a determinant's terms. Each term of order 2, 3 and 4 passes
# through at most 4, 8 and 13 roundings; one more covers the roundings in the bound itself.
ERROR_2, ERROR_3, ERROR_4 = 5 * UNIT_ROUNDOFF, 9 * UNIT_ROUNDOFF, 14 * UNIT_ROUNDOFF
# Added to each column's sum, this keeps the bound above any error from underflow.
FLOOR = 2.0**-200
# Floats leave out the values' low parts, which moves each of up to four differences by 2^-52 at most. Added to their
# sum, this covers that.
LOW_PARTS = 1.0

# How many times its error bound a determinant must be, for its sign to be right, or its first 44 bits.
SIGN, SIZE = 1.0, 2.0**44


@inlined
def _column(lifted: Floats, k: int, a: int, b: int, c: int, d: int) -> tuple[Any, Any, Any, Any]:
    """One column of differences, and the sum of their sizes."""
    base = lifted[a, k]
    p, q, r = lifted[b, k] - base, lifted[c, k] - base, lifted[d, k] - base
    return p, q, r, (abs(p) + abs(q)) + (abs(r) + FLOOR)


@inlined
def _low_part_allowance(lifted: Floats, low: Floats, order: int) -> float:
    """What a filter adds to the last column's sum, if that column is the values and they have low parts."""
    return LOW_PARTS if (len(low) > 0) & (order == lifted.shape[1]) else 0.0


@inlined
def determinant_2(lifted: Floats, low: Floats, a: int, b: int, c: int, margin: float) -> Any:
    x1, x2 = lifted[b, 0] - lifted[a, 0], lifted[c, 0] - lifted[a, 0]
    y1, y2 = lifted[b, 1] - lifted[a, 1], lifted[c, 1] - lifted[a, 1]
    value = x1 * y2 - x2 * y1
    if abs(value) > (abs(x1) + abs(x2) + FLOOR) * (abs(y1) + abs(y2) + FLOOR) * (margin * ERROR_2):
        return value
    return exact_determinant(lifted, low, signed(2), a, b, c, c, c)


@inlined
def determinant_3(lifted: Floats, low: Floats, a: int, b: int, c: int, d: int, margin: float) -> Any:
    x1, x2, x3, xs = _column(lifted, 0, a, b, c, d)
    y1, y2, y3, ys = _column(lifted, 1, a, b, c, d)
    z1, z2, z3, zs = _column(lifted, 2, a, b, c, d)
    value = (x2 * y3 - x3 * y2) * z1 - (x1 * y3 - x3 * y1) * z2 + (x1 * y2 - x2 * y1) * z3
    if abs(value) > xs * ys * (zs + _low_part_allowance(lifted, low, signed(3))) * (margin * ERROR_3):
        return value
    return exact_determinant(lifted, low, signed(3), a, b, c, d, d)


@inlined
def determinant_4(lifted: Floats, low: Floats, a: int, b: int, c: int, d: int, e: int, margin: float) -> Any:
    x1, x2, x3, xs = _column(lifted, 0, a, b, c, d)
    y1, y2, y3, ys = _column(lifted, 1, a, b, c, d)
    z1, z2, z3, zs = _column(lifted, 2, a, b, c, d)
    u1, u2, u3, us = _column(lifted, 3, a, b, c, d)
    x4, y4 = lifted[e, 0] - lifted[a, 0], lifted[e, 1] - lifted[a, 1]
    z4, u4 = lifted[e, 2] - lifted[a, 2], lifted[e, 3] - lifted[a, 3]
    m12, m13, m14 = x1 * y2 - x2 * y1, x1 * y3 - x3 * y1, x1 * y4 - x4 * y1
    m23, m24, m34 = x2 * y3 - x3 * y2, x2 * y4 - x4 * y2, x3 * y4 - x4 * y3
    m123, m124 = m23 * z1 - m13 * z2 + m12 * z3, m24 * z1 - m14 * z2 + m12 * z4
    m134, m234 = m34 * z1 - m14 * z3 + m13 * z4, m34 * z2 - m24 * z3 + m23 * z4
    value = (m123 * u4 - m124 * u3) + (m134 * u2 - m234 * u1)
    us += abs(u4) + _low_part_allowance(lifted, low, signed(4))
    if abs(value) > (xs + abs(x4)) * (ys + abs(y4)) * (zs + abs(z4)) * us * (margin * ERROR_4):
        return value
    return exact_determinant(lifted, low, signed(4), a, b, c, d, e)
