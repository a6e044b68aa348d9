"""The volume of each interior node's cell, by clipping."""

import numpy as np

from mutants.plain.cells import cell, depths
from mutants.plain.clipping import volume


def measures(points, boundary, values):
    result, depth = np.zeros(len(points)), depths(points)
    for i in np.flatnonzero(~boundary):
        result[i] = volume(cell(points, values, i, depth[i]), points.shape[1])
    return result
