"""One node's cell: a box that holds it, cut by the nearest nodes, and then by any other that still reaches it."""

import numpy as np
from scipy.spatial import ConvexHull

from mutants.plain.clipping import box, clip, corners

NEAREST = 6
ROUNDING = 1e-13


def depths(points):
    """How far each point is inside the hull."""
    walls = ConvexHull(points).equations
    return -(points @ walls[:, :-1].T + walls[:, -1]).max(axis=1)


def cell(points, values, i, depth):
    dim = points.shape[1]
    steps, rises = np.delete(points - points[i], i, axis=0), np.delete(values - values[i], i)
    if rises.max() <= 0:
        return []
    steepest = np.full(dim, 1.5 * rises.max() / depth)
    shape = box((-steepest).tolist(), steepest.tolist())
    lengths = np.linalg.norm(steps, axis=1)
    waiting = np.argsort(lengths)
    for j in waiting[:NEAREST]:
        shape = clip(shape, steps[j], rises[j])
    waiting = waiting[NEAREST:]
    while shape and len(waiting):
        slopes = corners(shape, dim)
        excess = ((slopes @ steps[waiting].T).max(axis=0) - rises[waiting]) / lengths[waiting]
        if excess.max() <= ROUNDING * np.abs(slopes).max():
            break
        j = waiting[excess.argmax()]
        shape = clip(shape, steps[j], rises[j])
        waiting = waiting[(excess > 0) & (waiting != j)]
    return shape
