"""The convex envelope: off the lower hull's vertices, it is the highest of the hull's planes."""

import numpy as np

from mutants.plain.hull import lower_hull

NODES_IN_A_BLOCK = 128
PLANES_IN_A_BLOCK = 512


def highest_plane(points, values, queries):
    """The envelope of the values at other points."""
    simplices, slopes = lower_hull(points, values)
    centre = points.mean(axis=0)
    corner = simplices[:, 0]
    offsets = values[corner] - (slopes * (points[corner] - centre)).sum(axis=1)
    heights = np.full(len(queries), -np.inf)
    for start in range(0, len(queries), NODES_IN_A_BLOCK):
        stop = min(start + NODES_IN_A_BLOCK, len(queries))
        x = queries[start:stop] - centre
        for first in range(0, len(slopes), PLANES_IN_A_BLOCK):
            last = first + PLANES_IN_A_BLOCK
            planes = x @ slopes[first:last].T + offsets[first:last]
            heights[start:stop] = np.maximum(heights[start:stop], planes.max(axis=1))
    return heights


def envelope(points, boundary, values):
    above = np.ones(len(points), bool)
    above[lower_hull(points, values)[0]] = False
    result = values.copy()
    if above.any():
        result[above] = np.minimum(values[above], highest_plane(points, values, points[above]))
    return result
