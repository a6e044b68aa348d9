"""Codes for `jacobian`, `facets` and `centroids`: honest ones, and ones with one mistake."""

from types import SimpleNamespace

import numpy as np

from opverify import fast, reference
from zoo import parts


def _ending(op, change, kind="box", dims=(2,)):
    """The built-in code, with its answer changed."""

    def answer(*request):
        return change(np.array(getattr(fast, op)(*request), float), *request)

    return SimpleNamespace(greeting={"targets": [kind], "max_nodes": 36, "dims": dims}, **{op: answer})


def _kept(op, is_kept, **options):
    return _ending(op, lambda rows, *request: rows[is_kept(*rows.reshape(-1, 3).T, *request)], **options)


def _in_halves(rows, *request):
    """Each row twice, in another order, and a row of 0."""
    halves = rows.reshape(-1, 3) * [1, 1, 0.5]
    return np.vstack([halves[::-1], halves, halves[:1] * [1, 1, 0]])


def _areas(rows, points, *request):
    i, j = rows.reshape(-1, 3)[:, :2].astype(int).T
    return np.column_stack([i, j, rows.reshape(-1, 3)[:, 2] * np.linalg.norm(points[i] - points[j], axis=1)])


def _vertex_means(centroids, points, weights, target):
    sites = reference.Sites(points, weights, target)
    cells = (reference.power_cell(sites, i) for i in range(len(points)))
    return [np.array(cell.vertices, float).mean(axis=0) if cell.measure else None for cell in cells]


def _wrapped(centroids, points, weights, target):
    low, high = np.array(target["box"])
    return np.where(target["periodic"], low + (centroids - low) % (high - low), centroids)


def _nudged(rows, *request):
    return rows.reshape(-1, 3) * (1 + [0, 0, 1e-15] * parts.noise(rows.reshape(-1, 3)))


HONEST = {
    "jacobian_in_halves": _ending("jacobian", _in_halves),
    "facets_in_halves": _ending("facets", _in_halves, "polytope"),
    "facets_ulps_off": _ending("facets", _nudged, "skew"),
    "centroids_wrapped": _ending("centroids", _wrapped, "periodic"),
}
# Each with words that its diagnosis must have, if it is one of the usual faults.
FAULTY = {
    "jacobian_negated": (_ending("jacobian", lambda rows, *_: rows * [1, 1, -1]), "constant factor -1."),
    "jacobian_of_areas": (_ending("jacobian", _areas, dims=(3,)), "times the distance"),
    "jacobian_inside_only": (_kept("jacobian", lambda i, j, d, x, flags, u: ~flags[j.astype(int)]), "boundary values"),
    "jacobian_upper_half": (_kept("jacobian", lambda i, j, *_: i < j), "i < j"),
    "jacobian_without_small": (_kept("jacobian", lambda i, j, d, *_: d > 1e-7 * d.max(initial=0)), ""),
    "jacobian_from_one": (_ending("jacobian", lambda rows, *_: np.add(rows, [1, 1, 0])), "start from 1"),
    "facets_without_walls": (_kept("facets", lambda i, j, *_: j >= 0), "leaves out the walls"),
    "facets_without_own_images": (_kept("facets", lambda i, j, *_: i != j, kind="periodic"), ""),
    "facets_without_small": (_kept("facets", lambda i, j, area, *_: area > 1e-7 * area.max()), ""),
    "facets_twice": (_ending("facets", lambda rows, *_: np.vstack([rows, rows]), dims=(3,)), "constant factor 2."),
    "centroids_of_vertices": (_ending("centroids", _vertex_means), "mean of each cell's vertices"),
    "centroids_from_the_site": (_ending("centroids", lambda centroids, points, *_: centroids - points), ""),
    "centroids_of_empty_cells": (_ending("centroids", lambda c, points, *_: np.where(np.isnan(c), points, c)), ""),
    "centroids_in_singles": (_ending("centroids", lambda c, *_: c.astype(np.float32), "skew"), ""),
}
globals().update(HONEST | {name: faulty for name, (faulty, _) in FAULTY.items()})
