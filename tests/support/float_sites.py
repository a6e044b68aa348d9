"""Hard sites, weights, masses and targets for the float code, and the judgement of its answers by the reference.

A case draws one of each. Sites are made in the unit box, and then moved with the target.
"""

from dataclasses import dataclass

import numpy as np

from opverify import reference
from opverify.errors import InvalidInput
from opverify.reference import rational


def _lattice(rng, n, d):
    side = max(round(n ** (1 / d)), 2)
    indices = np.indices([side] * d).reshape(d, -1).T
    return (indices + rng.choice([0, 0.5])) / side


def _noisy_lattice(rng, n, d):
    points = _lattice(rng, n, d)
    return points + rng.normal(size=points.shape) * 10.0 ** rng.integers(-16, -5)


def _cospherical(rng, n, d):
    directions = rng.normal(size=(n, d))
    return 0.5 + rng.choice([0.01, 0.4, 3]) * directions / np.linalg.norm(directions, axis=1)[:, None]


def _collinear(rng, n, d):
    direction = [np.eye(d)[0], np.ones(d), rng.random(d)][rng.integers(3)]
    return 0.5 + rng.choice([np.arange(n) / n - 0.5, rng.random(n) - 0.5])[:, None] * direction


def _twins(rng, n, d):
    points = rng.random((n // 2 + 1, d))
    chosen = points[rng.integers(len(points), size=n // 2 + 1)]
    return np.vstack([points, chosen + rng.normal(size=chosen.shape) * 10.0 ** rng.integers(-16, -6)])


def _on_walls(rng, n, d):
    return np.where(rng.random((n, d)) < 0.5, rng.integers(2, size=(n, d)), rng.random((n, d)))


def _around(rng, n, d, least, most):
    directions = rng.normal(size=(n, d))
    return 0.5 + rng.uniform(least, most, (n, 1)) * directions / np.linalg.norm(directions, axis=1)[:, None]


def _evenly_on_a_sphere(rng, n, d):
    """Equal angles on a circle, or Fibonacci's spiral on a sphere."""
    steps = np.arange(n)
    if d == 2:
        return 0.5 + 0.4 * np.column_stack([np.cos(2 * np.pi * steps / n), np.sin(2 * np.pi * steps / n)])
    heights, angles = (2 * steps + 1) / n - 1, np.pi * (3 - 5**0.5) * steps
    radii = np.sqrt(1 - heights**2)
    return 0.5 + 0.4 * np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _equal(sites):
    return lambda rng, n, d: (sites(rng, n, d), np.ones(n))


# Sites in the unit box and their masses, for which a transport takes many steps or has long cells.
AWKWARD = {
    "ring": _equal(lambda rng, n, d: _around(rng, n, d, 0.35, 0.4)),
    "sphere": _equal(lambda rng, n, d: _around(rng, n, d, 0.4, 0.4)),
    "even sphere": _equal(_evenly_on_a_sphere),
    "cluster": _equal(lambda rng, n, d: 0.5 + 0.02 * rng.normal(size=(n, d))),
    "clusters": _equal(lambda rng, n, d: rng.random((8, d))[rng.integers(8, size=n)] + 0.01 * rng.normal(size=(n, d))),
    "one heavy": lambda rng, n, d: (rng.random((n, d)), np.append(100.0 * n, np.ones(n - 1))),
}
SITES = {
    "random": lambda rng, n, d: rng.random((n, d)),
    "lattice": _lattice,
    "noisy lattice": _noisy_lattice,
    "cospherical": _cospherical,
    "collinear": _collinear,
    "twins": _twins,
    "one": lambda rng, n, d: rng.normal(size=(1, d)),
    "outside": lambda rng, n, d: rng.uniform(-2, 3, (n, d)),
    "far around": lambda rng, n, d: rng.normal(size=(n, d)) * 10.0 ** rng.integers(2, 18),
    "far aside": lambda rng, n, d: rng.random((n, d)) + rng.normal(size=d) * 10.0 ** rng.integers(1, 12),
    "one far": lambda rng, n, d: np.vstack([rng.random((n, d)), rng.normal(size=d) * 1e8]),
    "on walls": _on_walls,
    "crowd": lambda rng, n, d: rng.random(d) + rng.random((n, d)) * 10.0 ** rng.integers(-12, -1),
    "graded": lambda rng, n, d: rng.random((n, d)) * 10.0 ** rng.uniform(-8, 0, (n, 1)),
}
WEIGHTS = {
    "zero": lambda rng, x: np.zeros(len(x)),
    "mild": lambda rng, x: rng.random(len(x)) * len(x) ** (-2 / x.shape[1]),
    "ties": lambda rng, x: rng.integers(3, size=len(x)) / 16,
    "tiny": lambda rng, x: rng.normal(size=len(x)) * 1e-6,
    "huge": lambda rng, x: rng.normal(size=len(x)) * 1e6,
    "shifted": lambda rng, x: 1e9 + rng.random(len(x)) / 16,
    "tilted": lambda rng, x: x @ rng.normal(size=x.shape[1]) * 10.0 ** rng.integers(-1, 7),
    "gathering": lambda rng, x: ((x - 0.5) ** 2).sum(axis=1) * (1 - 10.0 ** -rng.integers(1, 17)),
}
MASSES = {
    "equal": lambda rng, n: np.ones(n),
    "mild": lambda rng, n: rng.uniform(0.5, 2, n),
    "wide": lambda rng, n: 10.0 ** rng.uniform(-6, 0, n),
    "two kinds": lambda rng, n: rng.choice([1, 1e-9], n),
    "extreme": lambda rng, n: 10.0 ** rng.uniform(-40, 0, n),
}


def _box(rng, d):
    return {"box": np.array([np.zeros(d), np.ones(d)])}


def _thin_box(rng, d):
    return {"box": np.array([np.zeros(d), rng.permutation([1, *10.0 ** -rng.integers(0, 13, d - 1)])])}


def _periodic(box):
    return lambda rng, d: box(rng, d) | {"periodic": rng.permutation([True, *(rng.random(d - 1) < 0.6)]).tolist()}


def _halfspaces(rng, d):
    normals = np.vstack([np.eye(d), -np.ones(d), rng.normal(size=(6, d))])
    return {"halfspaces": np.column_stack([normals, normals.sum(axis=1) / 2 + rng.uniform(0.2, 1, len(normals))])}


def _sliver(rng, d):
    widths, turn = [1, *10.0 ** -rng.integers(1, 11, d - 1)], np.linalg.qr(rng.normal(size=(d, d)))[0]
    return {"vertices": 0.5 + (rng.uniform(-1, 1, (d + 3, d)) * widths) @ turn}


def _sheared(rng, d):
    basis = np.eye(d) + rng.integers(-2, 3, (d, d)) / 16
    for _ in range(3):
        i, j = rng.permutation(d)[:2]
        basis[i] += rng.integers(-1000, 1000) * basis[j]
    return {"basis": basis}


TARGETS = {
    "box": _box,
    "thin box": _thin_box,
    "periodic": _periodic(_box),
    "thin periodic": _periodic(_thin_box),
    "simplex": lambda rng, d: {"vertices": np.vstack([np.zeros(d), np.eye(d)])},
    "vertices": lambda rng, d: {"vertices": rng.random((10, d))},
    "halfspaces": _halfspaces,
    "sliver": _sliver,
    "skew": lambda rng, d: {"basis": np.eye(d) + rng.uniform(-0.45, 0.45, (d, d))},
    "sheared": _sheared,
    "thin skew": lambda rng, d: {"basis": rng.normal(size=(d, d)) * 10.0 ** -rng.integers(0, 7, (d, 1))},
}
# A scale, and an offset in units of it.
PLACES = [(1, 0), (1, 0), (1, 0), (1e-30, 0), (1e30, 0), (1, -0.5), (0.1, 1e3)]


@dataclass(frozen=True)
class Case:
    name: str
    points: np.ndarray
    weights: np.ndarray
    masses: np.ndarray
    target: dict
    scale: float

    def exact(self, weights):
        return reference.Sites(self.points.tolist(), weights.tolist(), self.target)


def _moved(target, scale, offset):
    moved = {key: scale * (target[key] + offset) for key in ("box", "vertices") if key in target}
    if "basis" in target:
        moved["basis"] = scale * target["basis"]
    if "halfspaces" in target:
        normals, offsets = target["halfspaces"][:, :-1], target["halfspaces"][:, -1]
        moved["halfspaces"] = np.column_stack([normals, scale * (offsets + offset * normals.sum(axis=1))])
    return target | {key: table.tolist() for key, table in moved.items()}


def draw(seed, d, n, sites=None, target=None):
    """A valid case of about n sites. Kinds that are not named are drawn."""
    rng = np.random.default_rng([seed, d, n])
    while True:
        names = [name or str(rng.choice(list(kinds))) for name, kinds in ((sites, SITES), (target, TARGETS))]
        names += [str(rng.choice(list(kinds))) for kinds in (WEIGHTS, MASSES)]
        x, (scale, offset) = SITES[names[0]](rng, n, d), PLACES[rng.integers(len(PLACES))]
        points, kept = np.unique(scale * (x + offset), axis=0, return_index=True)
        weights, masses = scale**2 * WEIGHTS[names[2]](rng, x[kept]), MASSES[names[3]](rng, len(kept))
        moved = _moved(TARGETS[names[1]](rng, d), scale, offset)
        try:
            wrap = reference.Target(moved).wrap
        except InvalidInput:
            continue
        kept = list({wrap(tuple(map(rational, point))): i for i, point in enumerate(points.tolist())}.values())
        return Case(f"{', '.join(names)}, {scale}, {offset}", points[kept], weights[kept], masses[kept], moved, scale)


def holds(sites, i, volume, delta):
    """Is a volume, but for its own rounding, one that site i has with every weight moved by at most delta?"""
    low, high = (reference.power_cell(sites.with_weight(i, sites.weights[i] + s * rational(delta)), i) for s in (-2, 2))
    return low.measure * (1 - rational(1e-14)) <= rational(volume) <= high.measure * (1 + rational(1e-14))
