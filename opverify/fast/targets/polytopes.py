"""A polytope's exact corners and walls, each from the other, by the lower hull of `geometry`."""

import math
from typing import NamedTuple

import numpy as np

from opverify.errors import InvalidInput, InvalidNodes
from opverify.fast.geometry.operations import surface
from opverify.fast.numerics.jit import Floats
from opverify.fast.numerics.rational import exact_slope
from opverify.fast.targets.vectors import Vector, dot, exact, identity, orthogonal_part, subtract, unit

# A polytope is turned if that makes the box around it this many times smaller.
SLANTED = 16


class Polytope(NamedTuple):
    corners: list[Vector]
    walls: list[Vector]
    """Rows (a, b), meaning a·v ≤ b."""


def from_halfspaces(rows: Floats) -> Polytope:
    """The polytope is the cell of a node at the origin with the value 0, among nodes at a with the values b."""
    d, is_wall = rows.shape[1] - 1, rows[:, :-1].any(axis=1)
    ranked = rows[is_wall][np.argsort(rows[is_wall, -1])]
    walls = ranked[np.unique(ranked[:, :-1] + 0.0, axis=0, return_index=True)[1]]
    lifted = np.vstack([np.zeros(d + 1), walls])
    try:
        simplices = surface(lifted[:, :-1], np.arange(len(lifted)) > 0, lifted[:, -1]).simplices()
    except InvalidNodes:
        raise InvalidInput("the target is unbounded or empty: its half-spaces must close it on every side") from None
    star = simplices[(simplices == 0).any(axis=1)]
    corners = sorted({exact(exact_slope(lifted[simplex])) for simplex in star})
    if len(_spanning(corners)) < d or (rows[~is_wall, -1] < 0).any():
        raise InvalidInput("the target is flat or empty: no point lies strictly inside all its half-spaces")
    return Polytope(corners, [exact(row) for row in lifted[np.unique(star)[1:]].tolist()])


def from_vertices(vertices: Floats) -> Polytope:
    """The walls are the sides on the rim of any mesh of the vertices."""
    points = np.unique(vertices + 0.0, axis=0)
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
    return Polytope([corners[k] for k in np.unique(simplices)], sorted(walls))


def _wall(side: list[Vector], inner: Vector) -> Vector:
    edges: list[Vector] = []
    for corner in side[1:]:
        edges.append(orthogonal_part(subtract(corner, side[0]), edges))
    outward = orthogonal_part(subtract(side[0], inner), edges)
    normal = tuple(x / max(map(abs, outward)) for x in outward)
    return (*normal, dot(normal, side[0]))


def _spanning(corners: list[Vector]) -> list[Vector]:
    """Directions at right angles that span the corners, each about as long as the corners are wide along it."""
    rests = [subtract(corner, corners[0]) for corner in corners]
    found: list[Vector] = []
    while any(map(any, rests)):
        found.append(max(rests, key=lambda rest: max(map(abs, rest))))
        if len(found) == len(corners[0]):
            break
        rests = [orthogonal_part(rest, found[-1:]) for rest in rests]
    return found


def fitting_axes(corners: list[Vector]) -> list[Vector]:
    """The caller's axes, unless the polytope is thin at a slant to them. Then its own, which resolve its width."""
    axes = _spanning(corners)
    box = math.prod(max(column) - min(column) for column in zip(*corners, strict=True))
    is_slanted = SLANTED**2 * math.prod(dot(axis, axis) for axis in axes) < box**2
    return [unit(axis) for axis in axes] if is_slanted else identity(len(axes))
