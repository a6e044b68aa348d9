"""Codes for cells in a target: honest ones, and ones with one mistake. Each takes one kind of target, and 64 sites."""

from itertools import product
from types import SimpleNamespace

import numpy as np

from opverify import fast, reference
from opverify.reference.linear import centroid, simplex_volume


def code(kind, op, function, **greeting):
    return SimpleNamespace(greeting={"targets": [kind], "max_nodes": 64, "dims": [2], **greeting}, **{op: function})


def _clip(polygon, normal, offset, slack):
    excess, kept = polygon @ normal - offset, []
    for k in range(len(polygon) if (excess > slack).any() else 0):
        if excess[k - 1] * excess[k] < 0:
            kept.append(polygon[k - 1] + (polygon[k] - polygon[k - 1]) * excess[k - 1] / (excess[k - 1] - excess[k]))
        kept += [polygon[k]] * int(excess[k] <= 0)
    return np.array(kept).reshape(-1, 2) if (excess > slack).any() else polygon


def clipping(points, weights, target, *, nearest=None, images=1, own_images=True, slack=0, radius=np.inf):
    """Plain floats in 2D, each cell about its own site. It shares nothing with the product."""
    corners = np.array(target.get("box") or target["vertices"])
    low, high = corners.min(axis=0), corners.max(axis=0)
    periods = (high - low) * np.array(target.get("periodic", [0, 0]))
    shifts = np.unique(list(product(range(-images, images + 1), repeat=2)) * periods + 0.0, axis=0)
    volumes = []
    for i, x in enumerate(points):
        ends = [(-p, p) if p else (a - t, b - t) for p, a, b, t in zip(periods, low, high, x, strict=True)]
        cell = np.array([(ends[0][a], ends[1][b]) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))])
        for *normal, offset in target.get("halfspaces", ()):
            cell = _clip(cell, np.array(normal), offset - x @ normal, 0)
        steps = points - x
        steps -= periods * np.round(steps / np.where(periods, periods, 1))
        others = [(j, step + shift) for j, step in enumerate(steps) for shift in shifts if j != i or own_images]
        for j, step in sorted(others, key=lambda other: other[1] @ other[1])[:nearest]:
            if step.any() and step @ step < radius**2:
                cell = _clip(cell, step, (step @ step + (weights[i] - weights[j])) / 2, slack)
        a, b = (cell - cell[:1]).T
        volumes.append(a @ np.roll(b, -1) / 2 - b @ np.roll(a, -1) / 2)
    return np.maximum(volumes, 0)


def _clipping(kind, **options):
    return code(kind, "volumes", lambda *request: clipping(*request, **options))


def _changing(kind, change, op="volumes", **greeting):
    """The built-in code, on a request that is changed first."""
    return code(kind, op, lambda *request: getattr(fast, op)(*change(*request)), **greeting)


def _ending(kind, change, op="volumes", **greeting):
    return code(kind, op, lambda *request: change(getattr(fast, op)(*request), *request), **greeting)


def _strictly_inside(points, weights, target):
    low, high = target["box"]
    assert ((low < points) & (points < high)).all()
    assert not weights.any()
    return points, weights, target


def _without_empty_cells(volumes, *request):
    assert volumes.all()
    return volumes


def _bounding_box(points, weights, target):
    return points, weights, {"box": [np.min(target["vertices"], axis=0), np.max(target["vertices"], axis=0)]}


def _six_walls(points, weights, target):
    box = _bounding_box(points, weights, target)[2]["box"]
    sides = [
        [*sign * axis, sign * axis @ corner] for sign, corner in zip((-1, 1), box, strict=True) for axis in np.eye(2)
    ]
    return points, weights, {"halfspaces": [*target["halfspaces"][:6], *sides]}


def _lifted(points, weights, target):
    """Through the heights |x|² - w, which far from the origin lose the weights."""
    squares = (points**2).sum(axis=1)
    return points, squares - (squares - weights), target


def _dropping_outer_sites(points, weights, target):
    inside = ((target["box"][0] <= points) & (points <= target["box"][1])).all(axis=1)
    volumes = np.zeros(len(points))
    volumes[inside] = fast.volumes(points[inside], weights[inside], target) if inside.any() else 0
    return volumes


def _counting_twice(kind, is_culprit):
    """A side that two constraints give counts for each, if one of them has a label of this sort."""

    def volumes(points, weights, target):
        sites, result = reference.Sites(points, weights, target), fast.volumes(points, weights, target)
        for i in range(len(points)):
            cell = reference.power_cell(sites, i)
            for side in set(cell.facets.values()) if cell.measure else ():
                labels = [label for label, facet in cell.facets.items() if facet == side]
                if len(labels) > 1 and any(is_culprit(label, i, len(points)) for label in labels):
                    result[i] += sum(simplex_volume([centroid(cell.vertices), *s]) for s in cell.simplices(side))
        return result

    return code(kind, "volumes", volumes, max_nodes=16)


def _noise(numbers):
    return np.random.default_rng(len(numbers)).uniform(-1, 1, np.shape(numbers))


HONEST = {
    "clipping_in_a_box": _clipping("box"),
    "clipping_in_a_polygon": _clipping("polytope"),
    "clipping_with_periods": _clipping("periodic"),
    "from_the_vertices": _changing("polytope", lambda x, w, target: (x, w, {"vertices": target["vertices"]}), dims=[3]),
    "ulps_off": _changing("skew", lambda x, w, target: (x * (1 + 4e-16 * _noise(x)), w, target)),
    "voronoi_inside": _changing("box", _strictly_inside, needs=["inside", "unweighted"], dims=[3]),
    "no_empty_cells": _ending("periodic", _without_empty_cells, needs=["positive"]),
    "shifted_weights": _ending("polytope", lambda w, *_: w - w.min() + np.ptp(w), "transport"),
    "rough_weights": _ending("periodic", lambda w, *_: w + 1e-9 * np.ptp(w) * _noise(w), "transport"),
}
# Each with words that its diagnosis must have, if it is one of the usual faults.
FAULTY = {
    "nearest_twelve": (_clipping("box", nearest=13), "misses the neighbour"),
    "nearest_forty": (_clipping("polytope", nearest=41), ""),
    "search_radius": (_clipping("box", radius=1), "misses the neighbour"),
    "nearest_images_only": (_clipping("periodic", images=0), ""),
    "no_own_images": (_clipping("periodic", own_images=False), ""),
    "absolute_slack": (_clipping("box", slack=1e-12), ""),
    "no_weights": (_changing("box", lambda x, w, target: (x, 0 * w, target)), "ignores the weights"),
    "radii": (_changing("skew", lambda x, w, target: (x, w * w, target)), "radius"),
    "positive_weights": (_changing("box", lambda x, w, target: (x, np.maximum(w, 0), target)), "negative weights"),
    "walls_for_periods": (_changing("periodic", lambda x, w, target: (x, w, {"box": target["box"]})), "plain box"),
    "all_periodic": (_changing("periodic", lambda x, w, t: (x, w, t | {"periodic": [True] * 2})), "every axis"),
    "bounding_box": (_changing("polytope", _bounding_box, dims=[3]), "plain box"),
    "first_walls_only": (_changing("polytope", _six_walls), ""),
    "basis_by_columns": (_changing("skew", lambda x, w, target: (x, w, {"basis": np.transpose(target["basis"])})), ""),
    "lifted": (_changing("box", _lifted), ""),
    "single_precision": (_changing("box", lambda x, w, t: (x, w.astype(np.float32), t), dims=[3]), "single precision"),
    "outer_sites_dropped": (code("box", "volumes", _dropping_outer_sites), ""),
    "shares_of_one": (_ending("box", lambda v, *_: v / v.sum()), "constant factor"),
    "empty_cells_left_out": (_ending("box", lambda v, *_: v[v > 0]), "leaves out the empty cells"),
    "small_cells_vanish": (_ending("box", lambda v, *_: np.where(v < 1e-3 * v.max(), 0, v)), "0.001 of the largest"),
    "tiny_cells_vanish": (_ending("box", lambda v, *_: np.where(v < 1e-7 * v.sum(), 0, v)), "under 1e-07 of the total"),
    "edge_twice": (_counting_twice("box", lambda label, i, count: label >= 0), ""),
    "edge_twice_at_a_wall": (_counting_twice("polytope", lambda label, i, count: label < 0), ""),
    "edge_twice_at_an_image": (_counting_twice("periodic", lambda label, i, count: label >= count), ""),
    "volume_cap": (_ending("box", lambda v, *_: np.minimum(v, 50)), "caps each volume at 50."),
    "shaken_sites": (_changing("box", lambda x, w, t: (x + 1e-8 * _noise(x), w, t), dims=[3]), "perturbed input"),
    "potentials": (_ending("box", lambda w, *_: w / 2, "transport"), "doubles the weights"),
    "other_sign": (_ending("skew", lambda w, *_: -w, "transport"), "other sign"),
    "equal_masses": (_changing("box", lambda x, m, target: (x, 1 + 0 * m, target), "transport"), ""),
    "mass_floor": (_changing("box", lambda x, m, t: (x, np.maximum(m, 1e-6 * m.max()), t), "transport"), "floor"),
    "loose_residual": (_changing("polytope", lambda x, m, t: (x, m * (1 + 1e-5 * _noise(m)), t), "transport"), ""),
    "transport_in_walls": (_changing("periodic", lambda x, m, t: (x, m, {"box": t["box"]}), "transport"), "plain box"),
}
globals().update(HONEST | {name: faulty for name, (faulty, _) in FAULTY.items()})
