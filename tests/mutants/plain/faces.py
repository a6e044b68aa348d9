"""Cells as the duals of a lower hull: the face between two nodes is spanned by the slopes around their edge."""

from itertools import permutations

import numpy as np

from mutants.plain.hull import lower_hull


def cells_and_faces(points, values, count):
    """The volumes of the first `count` cells, and their faces: the nodes i and j, and the area over their distance."""
    n, dim = points.shape
    simplices, slopes = lower_hull(points, values)
    i, j = simplices[:, list(permutations(range(dim + 1), 2))].reshape(-1, 2).T
    wanted = i < count
    slopes = np.repeat(slopes, dim * (dim + 1), axis=0)[wanted]
    edges, edge = np.unique(i[wanted] * n + j[wanted], return_inverse=True)
    i, j = edges // n, edges % n
    steps = points[j] - points[i]
    lengths = np.linalg.norm(steps, axis=1)
    middles = np.column_stack([np.bincount(edge, part) for part in slopes.T]) / np.bincount(edge)[:, None]
    spokes = slopes - middles[edge]
    rates = (segments(spokes, edge) if dim == 2 else polygons(spokes, edge, steps)) / lengths
    inside = np.zeros((count, dim))
    inside[i] = middles
    heights = values[j] - values[i] - (inside[i] * steps).sum(axis=1)
    return np.bincount(i, rates * heights, count) / dim, i, j, rates


def segments(spokes, edge):
    return np.bincount(edge, np.linalg.norm(spokes, axis=1))


def polygons(spokes, edge, normals):
    axis = np.abs(normals).argmax(axis=1)
    rows = np.arange(len(edge))
    z = spokes[rows, axis[edge] - 1] + 1j * spokes[rows, axis[edge] - 2]
    order = np.lexsort((np.angle(z), edge))
    z, ends = z[order], np.cumsum(np.bincount(edge))
    following = rows + 1
    following[ends - 1] = ends - np.bincount(edge)
    shadows = np.bincount(edge[order], (z.conj() * z[following]).imag) / 2
    return shadows * np.linalg.norm(normals, axis=1) / np.abs(normals).max(axis=1)
