"""Seeded functions that are hard to recover from their measures. Each draws its nodes, values and domain."""

import numpy as np
from workloads import smooth


def _directions(random, shape):
    directions = random.normal(size=shape)
    return directions / np.linalg.norm(directions, axis=1)[:, None]


def _decades(random, count):
    return 10 ** random.uniform(-random.integers(2, 16), 0, (count, 1))


def _clusters(random, x):
    sizes = 10.0 ** -random.integers(2, 16, 5)
    which = random.integers(5, size=len(x))
    return random.uniform(-0.8, 0.8, (5, x.shape[1]))[which] + sizes[which, None] * random.normal(size=x.shape)


def _layer(random, x):
    return np.column_stack([1 - _decades(random, len(x)), x[:, 1:]])


NODES = {
    "lattice": lambda random, x: x,
    "jittered": lambda random, x: x + 10.0 ** -random.integers(3, 16) * random.normal(size=x.shape),
    "scattered": lambda random, x: random.uniform(-1, 1, x.shape),
    "graded": lambda random, x: 0.9 * _directions(random, x.shape) * _decades(random, len(x)),
    "clusters": _clusters,
    "layer": _layer,
    "corner": lambda random, x: 1 - _decades(random, len(x)) * random.uniform(0.5, 1.5, x.shape),
}
VALUES = {
    "smooth": lambda random, x, r: np.exp(r**2 / 2),
    "power": lambda random, x, r: r ** random.choice([1, 1.01, 1.2, 4, 12]),
    "degenerate": lambda random, x, r: (
        (x @ 10.0 ** -random.integers(0, 3, x.shape[1])) ** 2 + 10.0 ** -random.integers(4, 15) * r**2
    ),
    "point masses": lambda random, x, r: sum(np.linalg.norm(x - tip, axis=1) for tip in random.choice(x, 3)),
    "creases": lambda random, x, r: abs(x @ random.normal(size=(x.shape[1], 3))).sum(axis=1) + 1e-9 * r**2,
    "steep": lambda random, x, r: np.exp(random.choice([10, 30, 100]) * (x[:, 0] - 1)) + 1e-3 * r**2,
    "blow-up": lambda random, x, r: -np.sqrt(abs(x.shape[1] - r**2)),
    "flat": lambda random, x, r: np.maximum(r - 0.5, 0) ** 3,
    "rough boundary": lambda random, x, r: r**2 + (abs(x).max(axis=1) == 1) * 10 ** random.uniform(-3, 3, len(x)),
}


def hard(seed, sides=(13, 6)):
    """Points, boundary and values. The dimension, the nodes and the values take turns with the seed."""
    random, dim = np.random.default_rng(seed), 2 + seed % 2
    box = smooth(dim, sides[dim - 2])
    inside = np.unique(list(NODES.values())[seed % len(NODES)](random, box.points[~box.boundary]), axis=0)
    points = np.vstack([box.points[box.boundary], inside[abs(inside).max(axis=1) < 1]])
    values = list(VALUES.values())[seed % len(VALUES)](random, points, np.linalg.norm(points, axis=1))
    if random.random() < 0.4:
        points = points * 2.0 ** -random.integers(0, 40, dim)
    return points, np.arange(len(points)) < box.boundary.sum(), values
