"""Proving that simplices from an untrusted source tile a convex body, face to face."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.proofs.cells.frame import Exact, Frame, Indices

Flags = NDArray[np.bool_]
RIM = -1


@dataclass(frozen=True)
class Tiling:
    """Positively oriented simplices. Across from corner k of simplex t lies simplex `across[t, k]`, or the RIM.

    `tips[t, k]` is that neighbour's own corner, the one off the shared face.
    """

    simplices: Indices
    determinants: Exact
    across: Indices
    tips: Indices


def steps(points: Exact, simplices: Indices) -> list[Exact]:
    """For each later corner, its offset from the first, as one row for each axis."""
    return [(points[corner] - points[simplices[:, 0]]).T for corner in simplices.T[1:]]


def cross(rows: list[Any]) -> Any:
    """For d - 1 vectors, the n with n.x = det(x, *rows). Each coordinate may be a number or an array."""
    if len(rows) == 1:
        return rows[0][1], -rows[0][0]
    a, b = rows
    return [a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)]


def normals(edges: list[Any]) -> list[Any]:
    """The gradients of the later barycentric coordinates, times the determinant."""
    if len(edges) == 2:
        return [cross(edges[1:]), (-edges[0][1], edges[0][0])]
    return [cross([edges[k - 2], edges[k - 1]]) for k in range(3)]


def _determinants(rows: list[Exact]) -> Exact:
    return np.asarray((rows[0] * np.array(cross(rows[1:]))).sum(axis=0))


def tile(frame: Frame, hint: Any) -> Tiling | None:
    """The tiling that a list of simplices makes once flat ones are dropped, or None if it makes none."""
    simplices = _well_formed(frame, hint)
    if simplices is None:
        return None
    signed = _determinants(steps(frame.points, simplices))
    solid = signed != 0
    simplices, signed = simplices[solid], signed[solid]
    negative = signed < 0
    twins = _twins(simplices, negative) if solid.any() else None
    if twins is None or not _rim_is_convex(frame, simplices, negative, twins):
        return None
    across = np.where(twins == RIM, RIM, twins // (frame.dim + 1))
    tips = simplices.ravel()[twins]
    for table in (simplices, across, tips):
        table[negative, :2] = table[negative, 1::-1]
    return Tiling(simplices, np.abs(signed), across, tips)


def _well_formed(frame: Frame, hint: Any) -> Indices | None:
    try:
        simplices = np.asarray(hint)
    except ValueError:
        return None
    if simplices.dtype.kind not in "iu" or simplices.shape[1:] != (frame.dim + 1,) or not simplices.size:
        return None
    return np.sort(simplices.astype(np.intp)) if 0 <= simplices.min() <= simplices.max() < len(frame) else None


def _faces(simplices: Indices, negative: Flags) -> tuple[Indices, Flags]:
    """Each simplex less each corner in turn; and whether that corner, put first, gives a negative determinant."""
    corners = simplices.shape[1]
    faces = np.stack([np.delete(simplices, k, axis=1) for k in range(corners)], axis=1).reshape(-1, corners - 1)
    return faces, (negative[:, None] ^ (np.arange(corners) % 2 == 1)).ravel()


def _twins(simplices: Indices, negative: Flags) -> Indices | None:
    """For each face, its place in the simplex on its other side. None if two simplices lie on one side of a face."""
    faces, sides = _faces(simplices, negative)
    order = np.lexsort((sides, *faces.T))
    same_face = (np.diff(faces[order], axis=0) == 0).all(axis=1)
    before, after = order[:-1][same_face], order[1:][same_face]
    if (sides[before] == sides[after]).any():
        return None
    twins = np.full(len(faces), RIM)
    twins[before], twins[after] = after, before
    return twins.reshape(simplices.shape)


def _rim_is_convex(frame: Frame, simplices: Indices, negative: Flags, twins: Indices) -> bool:
    """Do the unpaired faces bound a convex body, once? The test is that of Mehlhorn and others (1999).

    A point inside one simplex must see every face from within, no ridge may fold outwards, and a ray from the
    point through one face must meet no other.
    """
    on_rim, d = (twins == RIM).any(axis=1), frame.dim
    faces, sides = (part[(twins[on_rim] == RIM).ravel()] for part in _faces(simplices[on_rim], negative[on_rim]))
    sign = np.where(sides, -1, 1)
    # The corners as seen from the first simplex's centroid, times d + 1.
    rays = [((d + 1) * frame.points[corner] - frame.points[simplices[0]].sum(axis=0)).T for corner in faces.T]
    ridges = _twins(faces, sides)
    if not (sign * _determinants(rays) > 0).all() or ridges is None or (ridges == RIM).any():
        return False
    edges = steps(frame.points, faces)
    for tips in faces.ravel()[ridges].T:
        if (sign * _determinants([(frame.points[tips] - frame.points[faces[:, 0]]).T, *edges]) > 0).any():
            return False
    probe = np.broadcast_to(sum(ray[:, :1] for ray in rays), rays[0].shape)
    met = [sign * _determinants([*rays[:k], probe, *rays[k + 1 :]]) >= 0 for k in range(d)]
    return bool(np.all(met, axis=0).sum() == 1)
