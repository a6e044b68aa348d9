"""Seeded sites in every kind of target, ordinary and awkward."""

import random
from fractions import Fraction
from itertools import islice, product

import pytest
from running import CASES

from opverify.reference import Sites

STORED = sorted(CASES.glob("targets/*.json"))
TARGETS = {
    "box-2": {"box": [[-1, 0], [1, "3/2"]]},
    "box-3": {"box": [[0, 0, 0], [1, 2, 1]]},
    "polygon": {"vertices": [[0, 0], [2, "1/3"], [1, 1], [-1, 2], [0, 1]]},
    "octahedron": {"halfspaces": [[*signs, 1] for signs in product((-1, 1), repeat=3)]},
    "torus-2": {"box": [[-1, 0], [0, 2]], "periodic": [True, True]},
    "strip": {"box": [[0, 0], [1, 1]], "periodic": [False, True]},
    "slab": {"box": [[0, 0, 0], [1, 1, 2]], "periodic": [True, False, True]},
    "sheared-2": {"basis": [[1, 0], ["-1000.3", "0.8"]]},
    "sheared-3": {"basis": [[1, 0, 0], ["7.4", 1, 0], ["-50.5", "19.3", "0.9"]]},
}
ARRANGEMENTS = ("scattered", "lattice", "collinear", "clustered", "far")

each_target = pytest.mark.parametrize("name", TARGETS)


def make_sites(name, arrangement, count, seed=0):
    """Scattered sites lie inside and outside the target, and have weights that leave some cells empty."""
    target, rng = TARGETS[name], random.Random(f"{name} {arrangement} {count} {seed}")
    dim = 2 if name in ("box-2", "polygon", "torus-2", "strip", "sheared-2") else 3
    points = [[rng.uniform(-0.5, 1.2) for _ in range(dim)] for _ in range(count)]
    weights = [rng.uniform(0, 2) * count ** (-2 / dim) for _ in points]
    if arrangement == "lattice":
        side = next(k for k in range(1, count + 1) if k**dim >= count)
        points, weights = islice(product([Fraction(k, side) for k in range(side)], repeat=dim), count), None
    elif arrangement == "collinear":
        points = [[Fraction(k * (axis + 2), 3 * count + 1) for axis in range(dim)] for k in range(count)]
    elif arrangement == "clustered":
        points, weights = [[0.25 + 1e-9 * t for t in x] for x in points], [1e-18 * w for w in weights]
    elif arrangement == "far":
        points = [[1e6 * t for t in x] for x in points]
    return Sites(points, weights, target)
