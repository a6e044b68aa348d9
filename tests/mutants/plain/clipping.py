"""Convex shapes cut by half-spaces. A shape is a list of polygons: its one polygon in 2D, and its faces in 3D."""

import math

import numpy as np


def box(low, high):
    ring = [(low[0], low[1]), (high[0], low[1]), (high[0], high[1]), (low[0], high[1])]
    if len(low) == 2:
        return [[(x, y, 0.0) for x, y in ring]]
    floor, roof = [(x, y, low[2]) for x, y in ring], [(x, y, high[2]) for x, y in ring]
    return [floor, roof] + [[floor[k - 1], floor[k], roof[k], roof[k - 1]] for k in range(4)]


def corners(shape, dim):
    return np.array(list({p for polygon in shape for p in polygon})).reshape(-1, 3)[:, :dim]


def clip(shape, normal, offset):
    """The part where normal.v <= offset."""
    a, b, c = [*normal.tolist(), 0.0][:3]
    offset, kept, rim = float(offset), [], set()
    for polygon in shape:
        excess = [a * x + b * y + c * z - offset for x, y, z in polygon]
        if max(excess) <= 0:
            kept.append(polygon)
            continue
        rest = []
        for k, q in enumerate(polygon):
            p, s, t = polygon[k - 1], excess[k - 1], excess[k]
            if (s > 0) != (t > 0):
                rest.append(crossing(p, q, s, t) if s < t else crossing(q, p, t, s))
                rim.add(rest[-1])
            if t <= 0:
                rest.append(q)
        if len(rest) >= 3:
            kept.append(rest)
    if len(normal) == 3 and len(rim) >= 3:
        kept.append(in_turn(rim, [abs(a), abs(b), abs(c)]))
    return kept


def crossing(p, q, s, t):
    part = s / (s - t)
    return tuple([x + part * (y - x) for x, y in zip(p, q, strict=False)])


def in_turn(rim, normal):
    """The points of a face in order around it, seen along the axis that is nearest its normal."""
    axis = normal.index(max(normal))
    flat = {p: complex(p[axis - 1], p[axis - 2]) for p in rim}
    middle = sum(flat.values()) / len(flat)
    return sorted(rim, key=lambda p: math.atan2((flat[p] - middle).imag, (flat[p] - middle).real))


def volume(shape, dim):
    if not shape:
        return 0.0
    fans = np.array([(face[0], face[k], face[k + 1]) for face in shape for k in range(1, len(face) - 1)])
    edges = fans - fans[0, 0]
    return np.abs(np.linalg.det(edges[:, 3 - dim :, :dim])).sum() / math.factorial(dim)
