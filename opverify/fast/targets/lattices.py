"""Periods: a short basis, the lattice's own cell, and the shifts at which an image of a site can matter."""

import math

from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.fast.targets.vectors import Vector, dot, orthogonal_part, projection, subtract

# Lovász's condition. With it, no period's height over the earlier ones is less than 0.86 of the one before.
SHRINK = mpq(99, 100)


def gram_schmidt(basis: list[Vector]) -> list[Vector]:
    """Each period's part at right angles to those before it."""
    found: list[Vector] = []
    for period in basis:
        found.append(orthogonal_part(period, found))
        if not any(found[-1]):
            raise InvalidInput("the target is flat: the rows of its basis must be linearly independent")
    return found


def wrapped(point: Vector, basis: list[Vector], normals: list[Vector]) -> Vector:
    """The one image of a point in the brick: the half-open box about the origin with the Gram-Schmidt `normals`."""
    for period, normal in zip(reversed(basis), reversed(normals), strict=True):
        point = subtract(point, period, math.floor(projection(point, normal) + mpq(1, 2)))
    return point


def reduced(periods: list[Vector]) -> list[Vector]:
    """A basis of the same lattice that is short and nearly square (Lenstra, Lenstra and Lovász)."""
    basis, k = list(periods), 1
    while k < len(basis):
        normals = gram_schmidt(basis[: k + 1])
        basis[k] = wrapped(basis[k], basis[:k], normals[:k])
        rest = orthogonal_part(basis[k], normals[: k - 1])
        if dot(rest, rest) < SHRINK * dot(normals[k - 1], normals[k - 1]):
            basis[k - 1], basis[k] = basis[k], basis[k - 1]
            k = max(k - 1, 1)
        else:
            k += 1
    return basis


def reaches(basis: list[Vector]) -> list[mpq]:
    """How far a cell can extend from its site along each axis, since it lies between the site's own images.

    Row k of the basis ends at axis k, and is zero if that axis has no period.
    """
    found: list[mpq] = []
    for k, period in enumerate(basis):
        slant = sum(abs(x) * reach for x, reach in zip(period, found, strict=False))
        found.append((dot(period, period) / 2 + slant) / period[k] if period[k] else mpq(0))
    return found


def shifts(basis: list[Vector]) -> list[Vector]:
    """Every shift at which a site of the brick can share a facet with another, shortest first.

    The facet is within reach of both, and the two are less than the brick apart before the shift.
    """
    found = [tuple(mpq(0) for _ in basis)]
    for k, reach in reversed(list(enumerate(reaches(basis)))):
        height = basis[k][k]
        if height:
            limit = 2 * reach + height
            found = [
                subtract(shift, basis[k], turns)
                for shift in found
                for turns in range(math.floor((shift[k] - limit) / height) + 1, math.ceil((shift[k] + limit) / height))
            ]
    return sorted(found, key=lambda shift: sum(float(x) ** 2 for x in shift))
