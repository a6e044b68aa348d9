"""The area of each side of each power cell. A side belongs to the plane that its corners are nearest."""

import numpy as np

from mutants.plain.clipping import volume
from mutants.plain.diagram import cell, planes

# The two sides of a cell that is thinner than this cannot be told apart.
THIN = 1e-13


def facets(points, weights, target):
    count, dim = points.shape
    rows = []
    for i in range(count):
        normals, offsets, owners = planes(points, weights, target, i)
        lengths = np.linalg.norm(normals, axis=1)
        shape = cell(normals, offsets, target)
        surface = sum(area(side, dim) for side in sides(shape, dim))
        if volume(shape, dim) <= THIN * surface * np.ptp(target["box"], axis=0).max():
            continue
        for side in sides(shape, dim):
            gaps = np.abs(side[:, :dim] @ normals.T - offsets).max(axis=0) / lengths
            rows.append([i, owners[gaps.argmin()], area(side, dim)])
    return np.reshape(rows, (-1, 3))


def sides(shape, dim):
    if dim == 3:
        return [np.array(face) for face in shape]
    return [np.array([ring[k - 1], ring[k]]) for ring in shape for k in range(len(ring))]


def area(side, dim):
    spokes = side[1:] - side[0]
    if dim == 2:
        return np.linalg.norm(spokes)
    return np.linalg.norm(np.cross(spokes[:-1], spokes[1:]).sum(axis=0)) / 2
