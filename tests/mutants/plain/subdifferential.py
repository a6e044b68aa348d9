"""The vertices of one node's cell."""

from mutants.plain.cells import cell, depths
from mutants.plain.clipping import corners


def subdifferential(points, boundary, values, node):
    return corners(cell(points, values, node, depths(points)[node]), points.shape[1])
