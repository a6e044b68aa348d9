"""The nodes of a domain, and the simplices that carry their hat functions (section 2.1)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from opverify.problems.points import Array
from opverify.reference.linear import Vector


@dataclass(frozen=True, eq=False)
class Mesh:
    """A conforming simplicial mesh. It is where the masses come from; the solution induces a mesh of its own."""

    points: Array
    """The doubles nearest to the nodes."""
    boundary: Array
    simplices: Array
    exact_points: Callable[[], Sequence[Vector]]
    """The nodes themselves, made only when they are asked for."""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.points):,} nodes in {self.dim}D, {len(self.simplices):,} simplices>"

    @cached_property
    def size(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points, axis=0).max())

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def volumes(self) -> Array:
        """The volume of each simplex."""
        return volumes(self.points[self.simplices])

    @cached_property
    def hat_integrals(self) -> Array:
        """The integral of each node's hat function."""
        return self.gather(np.repeat(self.volumes[:, None] / (self.dim + 1), self.dim + 1, axis=1))

    @cached_property
    def inner_point(self) -> Array:
        """A point well inside. It is off centre, since the centre is where formulas are most often singular."""
        return np.asarray(0.9 * self.points.mean(axis=0) + 0.1 * self.points[self.simplices[0]].mean(axis=0))

    def gather(self, shares: Array) -> Array:
        """At each node, the sum of what the simplices around it hold for that corner."""
        return np.bincount(self.simplices.ravel(), shares.ravel(), len(self.points))

    def random_points(self, count: int) -> Array:
        """Points of the domain, the same every time, which lie on no line that a formula singles out."""
        random = np.random.default_rng(0)
        corners = self.points[self.simplices[random.integers(len(self.simplices), size=count)]]
        return np.asarray(np.einsum("sc,scx->sx", random.dirichlet(np.ones(self.dim + 1), count), corners))

    def shape_regularity(self) -> float:
        """The paper's σ: the largest ratio of a simplex's diameter to that of the ball inscribed in it.

        Simplices with no interior node carry no hat function, and do not count.
        """
        corners = self.points[self.simplices[~self.boundary[self.simplices].all(axis=1)]]
        surface = sum(_face_areas(corners[:, face]) for face in combinations(range(self.dim + 1), self.dim))
        with np.errstate(divide="ignore"):
            return float((diameters(corners) * surface / (2 * self.dim * volumes(corners))).max())


def edges(dim: int) -> list[tuple[int, int]]:
    """The pairs of a simplex's corners."""
    return list(combinations(range(dim + 1), 2))


def determinants(corners: Array) -> Array:
    """d! times each simplex's signed volume, in doubles or in rationals. Entries after the coordinates are ignored."""
    dim = corners.shape[1] - 1
    a, b, *rest = ([corners[:, i, k] - corners[:, 0, k] for k in range(dim)] for i in range(1, dim + 1))
    if dim == 2:
        return np.asarray(a[0] * b[1] - a[1] * b[0])
    return np.asarray(sum(rest[0][k] * (a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2]) for k in range(3)))


def volumes(corners: Array) -> Array:
    return np.asarray(np.abs(determinants(corners)) / math.factorial(corners.shape[1] - 1))


def diameters(corners: Array) -> Array:
    lengths = [np.linalg.norm(corners[:, a] - corners[:, b], axis=1) for a, b in edges(corners.shape[1] - 1)]
    return np.asarray(np.max(lengths, axis=0))


def _face_areas(corners: Array) -> Array:
    sides = corners[:, 1:] - corners[:, :1]
    normals = sides[:, 0] if sides.shape[1] == 1 else np.cross(sides[:, 0], sides[:, 1]) / 2
    return np.asarray(np.linalg.norm(normals, axis=1))
