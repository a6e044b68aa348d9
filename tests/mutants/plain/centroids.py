"""The centroid of each power cell, from a fan of simplices."""

import numpy as np

from mutants.plain.diagram import cell, planes


def centroids(points, weights, target):
    count, dim = points.shape
    result = np.full((count, dim), np.nan)
    for i in range(count):
        normals, offsets, _ = planes(points, weights, target, i)
        shape = cell(normals, offsets, target)
        if shape:
            result[i] = points[i] + centre(shape, dim)
    return result


def centre(shape, dim):
    fans = np.array([(face[0], face[k], face[k + 1]) for face in shape for k in range(1, len(face) - 1)])
    apex = fans[0, 0, :dim]
    edges = fans[:, 3 - dim :, :dim] - apex
    sizes = np.abs(np.linalg.det(edges))
    return apex + sizes @ edges.sum(axis=1) / (dim + 1) / (sizes.sum() or 1.0)
