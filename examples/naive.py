"""A first attempt at `measures` in 2D. It clips each cell by the eight nearest nodes alone."""

import numpy as np

greeting = {"name": "my code", "dims": [2], "max_nodes": 40}


def clip(polygon, normal, offset):
    """The part of a convex polygon where normal.v <= offset."""
    excess, kept = [sum(normal * v) - offset for v in polygon], []
    for k, v in enumerate(polygon):
        before, here = excess[k - 1], excess[k]
        if before * here < 0:
            kept.append(v + here / (here - before) * (polygon[k - 1] - v))
        if here <= 0:
            kept.append(v)
    return kept


def measures(points, boundary, values):
    result = np.zeros(len(points))
    for i in np.flatnonzero(~boundary):
        steps = points - points[i]
        nearest = np.argsort((steps**2).sum(axis=1), kind="stable")[1:9]
        cell = 1e6 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        for j in nearest:
            cell = clip(cell, steps[j], values[j] - values[i])
        result[i] = abs(sum(cell[k - 1][0] * y - cell[k - 1][1] * x for k, (x, y) in enumerate(cell))) / 2
    return result
