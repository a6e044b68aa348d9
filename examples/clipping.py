"""A short implementation of `measures` in 2D: clip a box by every node's half-plane.

    opverify certify --impl clipping

passes. With `--impl clipping:FixedBox` it has one plausible mistake, and opverify finds it.
"""

from gmpy2 import mpq

name = "clipping example"
version = "1"
dims = [2]
max_nodes = 64


def clip(polygon, normal, offset):
    """The part of a convex polygon where normal.v <= offset."""
    excess = [normal[0] * x + normal[1] * y - offset for x, y in polygon]
    kept = []
    for k, (x, y) in enumerate(polygon):
        before, here = excess[k - 1], excess[k]
        if before * here < 0:
            t, (x0, y0) = before / (before - here), polygon[k - 1]
            kept.append((x0 + t * (x - x0), y0 + t * (y - y0)))
        if here <= 0:
            kept.append((x, y))
    return kept


def measures(points, boundary, values, box=2**400):
    """Rationals keep this short: in floats, a box that is large enough for every input loses all the digits."""
    nodes = [tuple(map(mpq, (x, y, u))) for (x, y), u in zip(points, values, strict=True)]
    result = [0.0] * len(nodes)
    for i, (x, y, u) in enumerate(nodes):
        if not boundary[i]:
            cell = [(-box, -box), (box, -box), (box, box), (-box, box)]
            for xj, yj, uj in nodes:
                cell = clip(cell, (xj - x, yj - y), uj - u)
            result[i] = float(sum(cell[k - 1][0] * b - cell[k - 1][1] * a for k, (a, b) in enumerate(cell)) / 2)
    return result


class FixedBox:
    """Surely no slope is steeper than 1000."""

    name = "clipping example with a fixed box"
    version, dims, max_nodes = version, dims, max_nodes

    def measures(self, points, boundary, values):
        return measures(points, boundary, values, box=1000)
