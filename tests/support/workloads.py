"""Inputs of any size for the float code's tests and for the benchmarks."""

from dataclasses import dataclass, replace

import numpy as np

POWER = {2: "²", 3: "³"}
# No short lattice vector is normal to these, so a quadratic that is steep along them has long, thin simplices.
SLANT = {2: np.array([np.cos(1), np.sin(1)]), 3: np.array([1, np.sqrt(2), np.pi]) / np.sqrt(3 + np.pi**2)}


@dataclass(frozen=True)
class Workload:
    name: str
    side: int
    points: np.ndarray
    boundary: np.ndarray
    values: np.ndarray
    masses: np.ndarray | None = None

    @property
    def dim(self):
        return self.points.shape[1]

    @property
    def label(self):
        return label(self.name, self.dim, self.side)

    @property
    def function(self):
        return self.points, self.boundary, self.values

    @property
    def problem(self):
        return *self.function, self.masses


def label(name, dim, side):
    return f"{name} {side}{POWER[dim]}"


def _squares(points):
    return (points**2).sum(axis=1)


def smooth(dim, side):
    """exp(|x|²/2) on a lattice in [-1, 1]^d, with masses h^d f."""
    axis = np.linspace(-1, 1, side)
    points = np.stack(np.meshgrid(*[axis] * dim, indexing="ij"), -1).reshape(-1, dim)
    r2, boundary = _squares(points), abs(points).max(axis=1) == 1
    masses = np.where(boundary, 0, (1 + r2) * np.exp(dim * r2 / 2) * (2 / (side - 1)) ** dim)
    return Workload("smooth", side, points, boundary, np.exp(r2 / 2), masses)


def _on_lattice(name, dim, side, u):
    base = smooth(dim, side)
    return replace(base, name=name, values=u(base.points), masses=None)


def lattice(dim, side):
    """|x|²/2 on integer points: every box of the lattice is an exact tie."""
    base = smooth(dim, side)
    points = np.rint((base.points + 1) * (side - 1) / 2)
    return Workload("lattice", side, points, base.boundary, _squares(points) / 2, 1.0 * ~base.boundary)


def scattered(dim, side):
    base = smooth(dim, side)
    inside = np.random.default_rng(side).uniform(-1, 1, base.points.shape)
    points = np.where(base.boundary[:, None], base.points, inside)
    return Workload("scattered", side, points, base.boundary, np.exp(_squares(points) / 2))


def anisotropic(dim, side):
    """A Hessian with eigenvalues 1 and 10⁴."""
    return _on_lattice("anisotropic", dim, side, lambda x: (_squares(x) + 9999 * (x @ SLANT[dim]) ** 2) / 2)


def cone(dim, side):
    return _on_lattice("cone", dim, side, lambda x: np.sqrt(_squares(x)))


def flat(dim, side):
    """Zero on the ball of radius 1/2."""
    return _on_lattice("flat", dim, side, lambda x: np.maximum(np.sqrt(_squares(x)) - 0.5, 0) ** 2 / 2)


def valence(dim, side, neighbours=10_000):
    """Smooth data with a hole, in which one node has so many neighbours, on a sphere around it."""
    base, radius = smooth(dim, side), 0.25
    ring = np.random.default_rng(side).normal(size=(neighbours, dim))
    ring *= radius / np.sqrt(_squares(ring))[:, None]
    kept = _squares(base.points) > (1.01 * radius) ** 2
    points = np.vstack([np.zeros(dim), ring, base.points[kept]])
    boundary = np.append(np.zeros(neighbours + 1, bool), base.boundary[kept])
    return Workload("valence", side, points, boundary, np.exp(_squares(points) / 2))


WORKLOADS = {make.__name__: make for make in (smooth, lattice, scattered, anisotropic, cone, flat, valence)}


def unit_box(dim):
    return {"box": [[0] * dim, [1] * dim]}


def _sites(name, side, points):
    """Sites in the unit box. Their values are their weights."""
    return Workload(name, side, np.ascontiguousarray(points), np.zeros(len(points), bool), np.zeros(len(points)))


SITES = {
    "random": lambda dim, side: _sites("random", side, np.random.default_rng(side).random((side**dim, dim))),
    "lattice": lambda dim, side: _sites("lattice", side, (np.indices([side] * dim).reshape(dim, -1).T + 0.5) / side),
}
