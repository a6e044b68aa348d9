"""A polytope's exact corners and walls, each from the other, by the lower hull of `geometry`."""

import math
from typing import NamedTuple

import numpy as np

from opverify.errors import InvalidInput, InvalidNodes
from opverify.fast.geometry.operations import surface
from opverify.fast.numerics.jit import Floats
from opverify.fast.targets.vectors import IDENTITY, ZERO, Vector, dot, exact, subtract, unit

# A polytope is turned if that makes the box around it this many times smaller.
SLANTED = 16


class Polytope(NamedTuple):
    corners: list[Vector]
    walls: list[Vector]
    """Rows (a, b), meaning a·v ≤ b."""
    axes: list[Vector]


def from_halfspaces(rows: Floats) -> Polytope:
    """The polytope is the cell of a node at the origin with the value 0, among nodes at a with the values b."""
    d, is_wall = rows.shape[1] - 1, rows[:, :-1].any(axis=1)
    tightest = {tuple(row[:-1]): row for row in sorted(rows[is_wall].tolist(), reverse=True)}
    lifted = np.array([[0.0] * (d + 1), *reversed(tightest.values())])
    try:
        simplices = surface(lifted[:, :-1], np.arange(len(lifted)) > 0, lifted[:, -1]).simplices()
    except InvalidNodes:
        raise InvalidInput("the target is unbounded or empty: its half-spaces must close it on every side") from None
    star = [simplex for simplex in simplices.tolist() if 0 in simplex]
    planes = {k: exact(lifted[k].tolist()) for k in sorted(set().union(*star) - {0})}
    corners = sorted({_corner([planes[k] for k in simplex if k]) for simplex in star})
    spanning = _spanning(corners)
    if len(spanning) < d or (rows[~is_wall, -1] < 0).any():
        raise InvalidInput("the target is flat or empty: no point lies strictly inside all its half-spaces")
    return Polytope(corners, list(planes.values()), _fitting_axes(corners, spanning))


def from_vertices(vertices: Floats) -> Polytope:
    """The walls are the sides on the rim of any mesh of the vertices."""
    points = np.array(sorted(set(map(tuple, vertices.tolist())))).reshape(-1, vertices.shape[1])
    try:
        simplices = surface(points, np.ones(len(points), np.bool_), np.zeros(len(points))).simplices()
    except InvalidNodes:
        flat = "on one line" if points.shape[1] == 2 else "in one plane"
        raise InvalidInput(f"the target is flat: its vertices all lie {flat}") from None
    rim: dict[frozenset[int], int] = {}
    for simplex in simplices.tolist():
        for inner in simplex:
            side = frozenset(simplex) - {inner}
            if rim.pop(side, None) is None:
                rim[side] = inner
    corners = [exact(point) for point in points.tolist()]
    walls = {_wall([corners[k] for k in side], corners[inner]) for side, inner in rim.items()}
    corners = [corners[k] for k in sorted(set().union(*rim))]
    return Polytope(corners, sorted(walls), _fitting_axes(corners, _spanning(corners)))


def _normal(edges: list[Vector]) -> Vector:
    """A vector at right angles to d − 1 others, whose product with a last one is their determinant, up to its sign."""
    if len(edges) == 1:
        return -edges[0][1], edges[0][0]
    (a, b, c), (x, y, z) = edges
    return b * z - c * y, c * x - a * z, a * y - b * x


def _corner(walls: list[Vector]) -> Vector:
    """The point where d walls meet, by Cramer's rule."""
    rows, point = [wall[:-1] for wall in walls], (ZERO,) * len(walls)
    for k, wall in enumerate(walls):
        along = _normal(rows[:k] + rows[k + 1 :])
        point = subtract(point, along, -wall[-1] / dot(along, rows[k]))
    return point


def _wall(side: list[Vector], inner: Vector) -> Vector:
    across = _normal([subtract(corner, side[0]) for corner in side[1:]])
    size = max(map(abs, across))
    outward = size if dot(across, side[0]) > dot(across, inner) else -size
    normal = tuple(x / outward for x in across)
    return (*normal, dot(normal, side[0]))


def _spanning(corners: list[Vector]) -> list[Vector]:
    """Directions at right angles that span the corners, each about as long as the corners are wide along it."""
    rests = [subtract(corner, corners[0]) for corner in corners]
    found: list[Vector] = []
    while any(map(any, rests)):
        found.append(max(rests, key=lambda rest: max(map(abs, rest))))
        if len(found) == len(corners[0]):
            break
        last, square = found[-1], dot(found[-1], found[-1])
        rests = [subtract(rest, last, dot(rest, last) / square) for rest in rests]
    return found


def _fitting_axes(corners: list[Vector], axes: list[Vector]) -> list[Vector]:
    """The caller's axes, unless the polytope is thin at a slant to them. Then its own, which resolve its width."""
    box = math.prod(max(column) - min(column) for column in zip(*corners, strict=True))
    is_slanted = SLANTED**2 * math.prod(dot(axis, axis) for axis in axes) < box**2
    return [unit(axis) for axis in axes] if is_slanted else IDENTITY[len(axes)]
