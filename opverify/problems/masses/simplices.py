"""Quadrature rules on a simplex, and ways to divide one.

Simplices are arrays (simplex, corner, entry). The first entries are coordinates; any others belong to functions that
are linear on the simplex, and are carried along when it is divided.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from opverify.problems.domains.meshes import edges
from opverify.problems.points import Array
from opverify.reference import Rational

# Each child's corners, as the midpoints of pairs of its parent's. In 3D the order is Bey's, which keeps shapes bounded.
CHILDREN = {
    2: ("00 01 02", "01 11 12", "02 12 22", "12 02 01"),
    3: (
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ),
}


@dataclass(frozen=True)
class Rule:
    """Points in barycentric coordinates, and weights that sum to 1. Both are rational."""

    points: Array
    weights: Array


@cache
def grundmann_moeller(dim: int, s: int) -> Rule:
    """The rule of Grundmann and Möller (1978), exact to degree 2s + 1. Its points begin with those for s - 1.

    >>> [str(weight) for weight in grundmann_moeller(2, 1).weights]
    ['-9/16', '25/48', '25/48', '25/48']
    """
    points, weights = [], []
    for level in range(s + 1):
        i, span = s - level, dim + 1 + 2 * level
        divisor = 4**s * math.factorial(i) * math.factorial(dim + 2 * s + 1 - i)
        for steps in product(range(level + 1), repeat=dim):
            if sum(steps) <= level:
                points.append([Rational(2 * k + 1, span) for k in (level - sum(steps), *steps)])
                weights.append(Rational((-1) ** i * span ** (2 * s + 1) * math.factorial(dim), divisor))
    return Rule(np.array(points, dtype=object), np.array(weights, dtype=object))


def halved(simplices: Array) -> Array:
    """The 2^d children of each simplex, with edges half as long. The children of one simplex are adjacent."""
    first, second = (
        [[int(pair[end]) for pair in child.split()] for child in CHILDREN[simplices.shape[1] - 1]] for end in (0, 1)
    )
    return np.asarray((simplices[:, first] + simplices[:, second]) / 2).reshape(-1, *simplices.shape[1:])


def cut(simplices: Array, levels: Array) -> tuple[Array, Array]:
    """Divide each simplex where the linear function with these corner values is 0. Also gives each piece's parent."""
    pieces = np.concatenate([simplices, levels[..., None]], axis=2)
    parents = np.arange(len(pieces))
    for a, b in edges(simplices.shape[1] - 1):
        crossed = np.flatnonzero(pieces[:, a, -1] * pieces[:, b, -1] < 0)
        start, end = pieces[crossed, a], pieces[crossed, b]
        root = start + (end - start) * (start[:, -1:] / (start[:, -1:] - end[:, -1:]))
        root[:, -1] = 0
        others = pieces[crossed]
        pieces[crossed, a], others[:, b] = root, root
        pieces, parents = np.concatenate([pieces, others]), np.concatenate([parents, parents[crossed]])
    return pieces[..., :-1], parents


def barycentric_pieces(dim: int) -> list[tuple[int, Array]]:
    """The (d + 1)! pieces of a simplex between centroids: each one's only original corner, and its own corners."""
    return [
        (order[0], np.array([[Rational(int(j in order[:k]), k) for j in range(dim + 1)] for k in range(1, dim + 2)]))
        for order in permutations(range(dim + 1))
    ]
