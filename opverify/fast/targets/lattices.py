"""Periods: a short basis, the lattice's own cell, and the shifts at which an image of a site can matter."""

import math
from operator import mul

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.fast.numerics.jit import Floats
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


def reaches(basis: list[list[float]]) -> list[float]:
    """How far a cell can extend from its site along each axis, since it lies between the site's own images.

    Row k of the basis ends at axis k, and is zero if that axis has no period.
    """
    found: list[float] = []
    for k, period in enumerate(basis):
        slant = sum(abs(x) * reach + x * x / 2 for x, reach in zip(period, found, strict=False))
        found.append(period[k] / 2 + slant / period[k] if period[k] else 0.0)
    return found


def shifts(basis: Floats) -> Floats:
    """Every shift at which a site of the brick can share a facet with another, in whole periods, shortest first.

    The facet is within reach of both, and the two are less than the brick apart before the shift.
    """
    rows = basis.tolist()
    found: list[tuple[int, ...]] = [()]
    for k, reach in reversed(list(enumerate(reaches(rows)))):
        height, later = rows[k][k], [row[k] for row in rows[k + 1 :]]
        found = [(turns, *rest) for rest in found for turns in _turns(sum(map(mul, rest, later)), height, reach)]
    counts = np.array(found, np.float64)
    squares = (np.einsum("ij,jk->ik", counts, basis) ** 2).sum(axis=1)
    ordered: Floats = counts[squares.argsort(kind="stable")]
    return ordered


def _turns(start: float, height: float, reach: float) -> range:
    """The numbers of periods of a height that leave a coordinate less than two reaches and one period from 0."""
    if not height:
        return range(1)
    limit = 2 * reach + height
    return range(math.floor((-limit - start) / height) + 1, math.ceil((limit - start) / height))
