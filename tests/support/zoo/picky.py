"""Codes that declare needs. Each breaks outside them, as judged here without the product's own tests of a need."""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist

from opverify import fast
from zoo import parts


def is_ordinary(points, boundary, values, masses):
    distances, hull = pdist(points), ConvexHull(points).equations
    gap = 0.999 * distances.max() / len(points) ** (1 / points.shape[1]) / 100
    depths = -(points @ hull[:, :-1].T + hull[:, -1])
    loads = masses[masses > 0] if masses is not None and masses.any() else np.ones(1)
    return (
        max(abs(points).max(), abs(values).max(), distances.max()) <= 1000
        and distances.max() >= 0.1
        and depths.max(axis=0).min() >= distances.max() / 100
        and min(distances.min(), depths[~boundary].min()) >= gap
        and loads.max() <= 1e6 * loads.min()
    )


def is_grid(points, boundary, shape, box):
    low, high = np.array(box or (points[0], points[-1]), float)
    h, indices = (high - low) / (np.array(shape) - 1), np.array(list(product(*map(range, shape))))
    sides = ((indices == 0) | (indices == np.array(shape) - 1)).any(axis=1)
    return (
        np.allclose(h, h[0], 1e-11, 0)
        and abs(low + h * indices - points).max() <= 1e-11 * h[0]
        and all(sides == boundary)
    )


def has_hull_boundary(points, boundary, values, masses):
    return all(boundary == parts.on_hull(points))


def is_positive(points, boundary, values, masses):
    return all((fast.measures(points, boundary, values) if masses is None else masses)[~boundary] > 0)


def is_convex(points, boundary, values, masses):
    if masses is None:
        return fast.is_convex(points, boundary, values)
    envelope = fast.envelope(points[boundary], boundary[boundary], values[boundary])
    return np.allclose(envelope, values[boundary], rtol=1e-14, atol=0)


TESTS = {"ordinary": is_ordinary, "hull-boundary": has_hull_boundary, "positive": is_positive, "convex": is_convex}


def picky(op, function, needs, box=None, **greeting):
    """The function, as a code that raises an error for any request outside its needs. `seen` has the others."""

    def answer(points, boundary, values, masses=None, shape=None):
        assert "grid" not in needs or is_grid(points, boundary, shape, box)
        assert all(TESTS[word](points, boundary, values, masses) for word in needs if word != "grid")
        code.seen.append((points, boundary, values))
        return function(points, boundary, values, *([] if masses is None else [masses]))

    code = SimpleNamespace(greeting={"needs": needs, "box": box, "max_nodes": 64, **greeting}, seen=[], **{op: answer})
    return code


def eight_neighbours(points, boundary, values):
    return [
        0 if flag else parts.among(points, values, i, parts.nearest(points, i, 8)) for i, flag in enumerate(boundary)
    ]


on_the_unit_square = picky("measures", fast.measures, ["grid", "convex"], [[0, 0], [1, 1]], name="unit square")
stencil_on_the_unit_square = picky("measures", eight_neighbours, ["grid", "convex"], [[0, 0], [1, 1]])
solver_in_a_box = picky(
    "solve", fast.solve, ["grid", "positive"], [[0.3, -1], [2.3, 0]], max_nodes=None, solve_tolerance=1e-6
)
seven_digits = picky("measures", lambda *request: fast.measures(*request) * (1 + 3e-7), [], dims=[2], tolerance=1e-6)
