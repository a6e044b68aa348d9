"""Random ordinary inputs for each op. They share nothing with the suite's families."""

from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, KDTree

# Twice the ordinary tier's least distance, as a part of the mean spacing.
APART = 0.02


def pick(rng, *options):
    return options[rng.integers(len(options))]


def tensor(axes):
    return np.array(list(product(*axes)), float)


def counts(rng, dim, size, least=3):
    """Along each axis, with a product of about the size."""
    stretch = pick(rng, np.ones(dim), rng.uniform(0.6, 1.6, dim))
    return np.maximum(least, (stretch * (size / stretch.prod()) ** (1 / dim) + 0.01).astype(int))


def rotation(rng, dim):
    return np.linalg.qr(rng.normal(size=(dim, dim)))[0]


def on_sphere(rng, dim, count):
    if dim == 2:
        angles = 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    x = rng.normal(size=(count, dim))
    return x / np.linalg.norm(x, axis=1)[:, None]


def thinned(points, gap):
    return np.delete(points, [j for _, j in KDTree(points).query_pairs(gap)], axis=0)


def layout(rng, dim, size):
    """About so many points in [-1, 1]^d."""
    along, rim = counts(rng, dim, size), max(dim + 1, int(size * rng.uniform(0.15, 0.6)))
    grid = tensor([np.linspace(-1, 1, k) for k in along])
    match pick(rng, "grid", "graded", "jittered", "box", "ball", "rings", "simplex", "cloud", "integers"):
        case "grid":
            return grid
        case "graded":
            return pick(rng, np.sin(np.pi / 2 * grid), grid * np.abs(grid) ** 0.5, np.expm1(grid + 1) / 3.2 - 1)
        case "jittered":
            noise = 10 ** rng.uniform(-7, -0.2) / along * rng.uniform(-1, 1, grid.shape)
            return grid + noise * (np.abs(grid) < 1)
        case "box":
            return np.vstack([tensor([(-1, 1)] * dim), rng.uniform(-0.95, 0.95, (max(1, size - 2**dim), dim))])
        case "ball":
            return np.vstack([on_sphere(rng, dim, rim), rng.uniform(-0.55, 0.55, (max(1, size - rim), dim))])
        case "rings":
            radii = np.linspace(1, 0, max(1, (size - 1) // rim), endpoint=False)
            return np.vstack([np.zeros(dim), *(r * on_sphere(rng, dim, rim) for r in radii)])
        case "simplex":
            return 2 * np.vstack([np.eye(dim + 1), rng.dirichlet([2] * (dim + 1), max(1, size - dim - 1))])[:, 1:] - 1
        case "cloud":
            return rng.normal(size=(size, dim)) / 3
    return np.vstack([tensor([(-4, 4)] * dim), rng.integers(-4, 5, (size, dim))]) / 4


def heights(rng, x):
    dim = x.shape[1]
    y = x - pick(rng, 0, rng.uniform(-0.6, 0.6, dim))
    r, oblique = np.linalg.norm(y, axis=1), y @ rotation(rng, dim)
    return pick(
        rng,
        r**2 / 2,
        (y**2).sum(axis=1),
        oblique**2 @ 10 ** rng.uniform(-2, 0.5, dim),
        np.exp(r**2 / 2),
        r ** rng.uniform(1.1, 4),
        r,
        np.maximum(r - 0.5, 0) ** 2,
        np.abs(y).sum(axis=1),
        np.abs(y[:, 0]) + pick(rng, 0, 1e-4, 1) * r**2,
        (x @ rng.normal(size=(dim, 5)) + rng.normal(size=5) / 3).max(axis=1),
        r**2 + 10 ** rng.uniform(-3, 0) * rng.normal(size=len(x)),
        r**2 - (np.arange(len(x)) == r.argmin()),
        np.round(4 * r**2) / 4,
        np.sin(3 * oblique).sum(axis=1),
        pick(rng, -(r**2), y[:, 0] * y[:, 1]),
        pick(rng, 0 * r, 1 + x[:, 0]),
    )


def placed(rng, x):
    dim = x.shape[1]
    shear = np.eye(dim) + np.eye(dim, k=1) / 2
    squeeze = np.diag(rng.permutation([10 ** rng.uniform(-1.4, 0)] + [1] * (dim - 1)))
    x = x @ pick(rng, np.eye(dim), np.eye(dim), shear, squeeze, rotation(rng, dim), squeeze @ rotation(rng, dim))
    return (x + pick(rng, 0, 0, 1, rng.uniform(-20, 20, dim))) * pick(rng, 1, 0.5, 10 ** rng.uniform(-1, 1.5))


def least_gap(points):
    return APART * np.linalg.norm(np.ptp(points, axis=0)) / len(points) ** (1 / points.shape[1])


def nodal_function(rng, dim, size, most):
    while True:
        x = thinned(layout(rng, dim, size), APART / size ** (1 / dim) * 6)
        if not dim + 1 < len(x) <= most:
            continue
        x = pick(rng, x, x[::-1], rng.permutation(x))
        points = placed(rng, x)
        walls, gap = ConvexHull(points).equations, least_gap(points)
        depth = -(points @ walls[:, :-1].T + walls[:, -1]).max(axis=1)
        boundary = (depth < gap) | (rng.random(len(x)) < pick(rng, 0, 0, 0, 0.15))
        values = heights(rng, x) + pick(rng, 0, 0, -1, rng.uniform(-50, 50), x @ rng.uniform(-20, 20, dim))
        values *= pick(rng, 1, 1, 10 ** rng.uniform(-4, 2))
        is_small = max(np.abs(values).max(), np.abs(points).max()) <= 1e3
        is_varied = not 0 < np.ptp(values) < 1e-5 and not 0 < np.ptp(values[boundary]) < 1e-5
        if is_small and is_varied and not boundary.all() and not KDTree(points).query_pairs(gap):
            return points, boundary, values


def one_node(rng, dim, size, most):
    points, boundary, values = nodal_function(rng, dim, size, most)
    inside = np.flatnonzero(~boundary)
    return points, boundary, values, int(pick(rng, rng.choice(inside), inside[values[inside].argmin()]))


def shares(rng, count):
    spike = 1 + 1000.0 * (np.arange(count) == rng.integers(count))
    masses = pick(rng, np.ones(count), rng.uniform(0.2, 1, count), 10 ** rng.uniform(-4, 0, count), spike)
    return masses / masses.sum()


def problem(rng, dim, size, most):
    points, boundary, values = nodal_function(rng, dim, size, most)
    slope = (np.ptp(values[boundary]) or 1) * 10 ** rng.uniform(-1, 1)
    masses = shares(rng, len(points)) * slope**dim / ConvexHull(points).volume
    masses[boundary | (rng.random(len(points)) < pick(rng, 0, 0, 0, 0, 0.3, 0.3, 0.9))] = 0
    return points, boundary, values * boundary, masses


def sites(rng, dim, size, most, *, inside):
    """In a box, which is periodic along some axes half the time."""
    while True:
        cubes = tensor([(np.arange(k) + 0.5) / k for k in counts(rng, dim, size, 1)])
        x = pick(
            rng,
            rng.uniform(0.01, 0.99, (size, dim)),
            rng.uniform(0.01, 0.99, (size, dim)),
            cubes,
            cubes + 10 ** rng.uniform(-6, -2) * rng.uniform(-1, 1, cubes.shape),
            cubes**2,
            rng.uniform(0.01, 0.6, dim) + rng.uniform(0, 0.3, (size, dim)),
            0.5 + 0.3 * on_sphere(rng, dim, size),
            np.linspace(rng.uniform(0.05, 0.3, dim), rng.uniform(0.6, 0.95, dim), size),
        )
        periodic = pick(rng, [False] * dim, [False] * dim, [True] * dim, (rng.random(dim) < 0.5).tolist())
        x = x if inside else x * pick(rng, 1, 1, 1, np.where(periodic, 1, 1.8))
        sides = pick(rng, np.ones(dim), 10 ** rng.uniform(-1, 0, dim)) * pick(rng, 1, 2, 10 ** rng.uniform(0.1, 2))
        low = sides * pick(rng, 0, -0.5, rng.uniform(-5, 5, dim))
        gap = APART * np.linalg.norm(sides) / len(x) ** (1 / dim)
        x = thinned(x * sides, gap)
        if len(x) <= most and not KDTree(x % sides, boxsize=sides).query_pairs(gap):
            x = x if inside else x + sides * periodic * rng.integers(-2, 3, x.shape) * pick(rng, 0, 0, 1)
            target = {"box": [low.tolist(), (low + sides).tolist()]} | ({"periodic": periodic} if any(periodic) else {})
            return pick(rng, x, rng.permutation(x)) + low, target, sides


def weighted_sites(rng, dim, size, most, polytopes=True):
    points, target, sides = sites(rng, dim, size, most, inside=False)
    if polytopes and "periodic" not in target and rng.random() < 0.5:
        cloud = 0.5 + 0.5 * on_sphere(rng, dim, rng.integers(2 * dim, 12)) @ rotation(rng, dim)
        hull = ConvexHull(target["box"][0] + sides * pick(rng, cloud, np.eye(dim + 1)[:, 1:]))
        halfspaces = hull.equations * np.append(np.ones(dim), -1)
        target = {"vertices": hull.points[hull.vertices].tolist(), "halfspaces": halfspaces.tolist()}
    count, spacing = len(points), (sides.prod() / len(points)) ** (1 / dim)
    weights = pick(rng, np.zeros(count), rng.random(count), rng.normal(size=count), np.arange(count) == 0)
    return points, weights * min(spacing**2 * 10 ** rng.uniform(-2, 1), 100) + pick(rng, 0, 0, -3, 40), target


def sites_with_masses(rng, dim, size, most):
    points, target, sides = sites(rng, dim, size, most, inside=True)
    return points, shares(rng, len(points)) * sides.prod(), target


def equation(rng, dim, size, most):
    """f is affine, since for any other the masses depend on a rule that is the code's own choice."""
    while (shape := counts(rng, dim, size)).prod() > most:
        pass
    h = pick(rng, 1, 2, 8, 0.25) * 2.0 ** -np.ceil(np.log2(shape.max() - 1))
    index = tensor([range(k) for k in shape])
    points = h * (index + pick(rng, 0, -(shape // 2), rng.integers(-20, 20, dim)))
    middle, reach = points.mean(axis=0), h * (shape - 1) / 2
    level = pick(rng, 1, 1, 1, 10 ** rng.uniform(-3, 1), 10 ** rng.uniform(-3, 1), 0)
    slope = pick(rng, np.zeros(dim), rng.uniform(-1, 1, dim) / dim, np.eye(dim)[0]) / reach
    bend, kink, tilt = pick(rng, 0, rng.random()), pick(rng, 0, 0, 1), pick(rng, 0, 1) * rng.normal(size=dim)
    f = Formula(level, level * slope, 0, 0, middle)
    g = Formula(pick(rng, 0, 2), tilt, bend, kink, middle)
    return points, ((index == 0) | (index == shape - 1)).any(axis=1), f, g, tuple(shape.tolist())


class Formula:
    """a + b.y + c|y|² + d|y_0|, where y = x - centre."""

    def __init__(self, a, b, c, d, centre):
        self.a, self.b, self.c, self.d, self.centre = a, b, c, d, centre

    def __call__(self, x):
        y = x - self.centre
        return self.a + y @ self.b + self.c * (y**2).sum(axis=1) + self.d * np.abs(y[:, 0])


GENERATORS = {
    "measures": nodal_function,
    "envelope": nodal_function,
    "solve": problem,
    "subdifferential": one_node,
    "mesh": nodal_function,
    "volumes": weighted_sites,
    "transport": sites_with_masses,
    "pde": equation,
    "jacobian": nodal_function,
    "facets": partial(weighted_sites, polytopes=False),
    "centroids": partial(weighted_sites, polytopes=False),
}
