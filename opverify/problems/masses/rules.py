"""The masses f_i = ∫ f φ_i of the scheme, and the other rules that codes use in their place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from opverify.errors import InvalidInput
from opverify.problems.domains.meshes import Mesh, determinants, volumes
from opverify.problems.formulas.evaluation import BLOCK
from opverify.problems.formulas.functions import HIGHEST_EXACT_DEGREE, Density, finite_values
from opverify.problems.masses.integration import ASIDE, Pieces, integrate
from opverify.problems.masses.simplices import barycentric_pieces, grundmann_moeller
from opverify.problems.masses.waves import Waves
from opverify.problems.points import Array, show_point
from opverify.progress import Progress, silent
from opverify.reference import Rational
from opverify.reference.linear import Vector

BATCH = 2**16  # simplices whose pieces are in memory at once
DOUBTFUL = 0.02  # of a mass: a larger error estimate is worth a note
ON_A_FACE = 1e-12  # a barycentric coordinate below this is 0 but for rounding


class Quadrature(StrEnum):
    """How f becomes masses."""

    ACCURATE = "accurate"
    """The paper's ∫ f φ_i."""
    CENTROID = "centroid"
    """The sum of f(centroid) |T| / (d + 1) over the simplices T at the node."""
    NODAL = "nodal"
    """f(x_i) ∫ φ_i."""
    CELLS = "cells"
    """∫ f over disjoint cells, as in 1988: the part of each simplex where φ_i is the largest hat."""


@dataclass(frozen=True)
class PointMass:
    point: Vector
    mass: Rational


@dataclass(frozen=True)
class Masses:
    values: Array
    """0 at the boundary."""
    notes: tuple[str, ...] = ()


@np.errstate(over="ignore", invalid="ignore")
def float_masses(f: Density, mesh: Mesh, rule: Quadrature, progress: Progress = silent) -> Masses:
    """The masses in doubles. For a polynomial f their only error is rounding."""
    shares, errors = np.zeros((2, *mesh.simplices.shape))
    wanted = np.flatnonzero(~mesh.boundary[mesh.simplices].all(axis=1))
    for start in range(0, len(wanted), BATCH):
        progress("masses", start, len(wanted))
        batch = wanted[start : start + BATCH]
        corners, interior = mesh.points[mesh.simplices[batch]], ~mesh.boundary[mesh.simplices[batch]]
        if rule is Quadrature.ACCURATE and isinstance(f, Waves):
            shares[batch] = f.hat_shares(corners)
            continue
        if rule in (Quadrature.CENTROID, Quadrature.NODAL) or _is_polynomial(f):
            shares[batch] = _fixed_shares(f, corners, interior, rule)
            continue
        for places, weights in _regions(mesh.dim, rule):
            # The hats of boundary nodes are left out, since f may not be integrable against them.
            part = places.astype(float) @ corners if rule is Quadrature.CELLS else corners
            pieces = np.concatenate([part, weights.astype(bool) & interior[:, None, :]], axis=2)
            integrals = integrate(f, Pieces(pieces, np.arange(len(batch))), len(batch))
            shares[batch] += integrals.values
            errors[batch] += integrals.errors
    masses = np.where(mesh.boundary, 0, np.maximum(mesh.gather(shares), 0))
    if not np.isfinite(masses).all():
        raise InvalidInput(f"the mass at {show_point(mesh.points[~np.isfinite(masses)][0])} overflows; rescale f")
    return Masses(masses, _inaccuracy_note(mesh, masses, errors))


def exact_masses(f: Density, mesh: Mesh, rule: Quadrature, most_samples: float, progress: Progress) -> Array | None:
    """The masses in rationals, if f is a polynomial with rational coefficients that takes no more samples than that."""
    if not (f.rational and _is_polynomial(f)):
        return None
    if len(mesh.simplices) * len(_fixed_rule(mesh.dim, rule, f.degree or 0)[0]) > most_samples:
        return None
    points = np.array(mesh.exact_points(), dtype=object)
    masses = np.full(len(points), Rational(0), dtype=object)
    for start in range(0, len(mesh.simplices), BLOCK):
        progress("exact masses", start, len(mesh.simplices))
        simplices = mesh.simplices[start : start + BLOCK]
        np.add.at(masses, simplices, _fixed_shares(f, points[simplices], ~mesh.boundary[simplices], rule))
    masses[mesh.boundary] = Rational(0)
    return masses


def _is_polynomial(f: Density) -> bool:
    return f.degree is not None and f.degree <= HIGHEST_EXACT_DEGREE


def _regions(dim: int, rule: Quadrature) -> Iterator[tuple[Array, Array]]:
    """The parts of a simplex on which the weights are linear: their corners, and each weight at each corner."""
    identity = np.eye(dim + 1, dtype=int)
    if rule is Quadrature.CELLS:
        yield from ((corners, identity[[owner] * (dim + 1)]) for owner, corners in barycentric_pieces(dim))
    else:
        yield identity, identity


def _fixed_shares(f: Density, corners: Array, interior: Array, rule: Quadrature) -> Array:
    """Each corner's share of each simplex by a rule with fixed points, in the arithmetic of the corners."""
    dim, exact = corners.shape[2], corners.dtype == object
    places, moments = (array.astype(corners.dtype) for array in _fixed_rule(dim, rule, f.degree or 0))
    shares = np.empty(corners.shape[:2], dtype=corners.dtype)
    step = max(BLOCK // len(places), 1)
    for start in range(0, len(corners), step):
        block = corners[start : start + step]
        points = places @ block
        if rule is Quadrature.NODAL and not exact:
            # A boundary node gets no mass, and f may be infinite there.
            points = np.where(interior[start : start + step, :, None], points, block.mean(axis=1, keepdims=True))
        inside = None if exact else (ASIDE[: dim + 1] @ block / ASIDE[: dim + 1].sum())[:, None]
        shares[start : start + step] = (f(points) if exact else finite_values(f, points, inside)) @ moments
    return np.asarray(shares * volumes(corners)[:, None])


@cache
def _fixed_rule(dim: int, rule: Quadrature, degree: int) -> tuple[Array, Array]:
    """Barycentric points, and what f at each gives to each corner of a simplex of volume 1."""
    identity = np.eye(dim + 1, dtype=int) * Rational(1)
    if rule is Quadrature.NODAL:
        return identity, identity / (dim + 1)
    if rule is Quadrature.CENTROID or degree == 0:
        centroid = grundmann_moeller(dim, 0).points
        return centroid, centroid
    exact = grundmann_moeller(dim, (degree + 1) // 2)
    regions = list(_regions(dim, rule))
    places = np.concatenate([exact.points @ corners for corners, _ in regions])
    moments = np.concatenate([exact.weights[:, None] * (exact.points @ weights) for _, weights in regions])
    return places, moments / len(regions)


def _inaccuracy_note(mesh: Mesh, masses: Array, errors: Array) -> tuple[str, ...]:
    if not (errors.any() and masses.any()):
        return ()
    shares = mesh.gather(errors) / np.maximum(masses, masses[~mesh.boundary].mean())
    if shares.max() <= DOUBTFUL:
        return ()
    where = show_point(mesh.points[shares.argmax()])
    return (f"f is rough or not integrable near {where}: the mass there may be off by {shares.max():.0%} or more",)


def point_shares(mesh: Mesh, atom: PointMass, rule: Quadrature) -> dict[int, Rational] | None:
    """What each interior node gets of a point mass: the mass times its hat there, or for disjoint cells all of it.

    None if the point lies outside the mesh.
    """
    point = np.array(atom.point, dtype=float)
    corners = mesh.points[mesh.simplices]
    near = np.flatnonzero(((corners.min(axis=1) <= point) & (point <= corners.max(axis=1))).all(axis=1))
    near = near[mesh.volumes[near] > 0]
    hats = _hats(corners[near], point)
    if not near.size or hats.min(axis=1).max() < -ON_A_FACE:
        return None
    best = hats.min(axis=1).argmax()
    weights = np.where(hats[best] > ON_A_FACE, hats[best], 0)
    if rule is Quadrature.CELLS:
        weights = np.arange(mesh.dim + 1) == weights.argmax()
    exact: Sequence[Rational] = [Rational(float(weight)) for weight in weights]
    nodes = mesh.simplices[near[best]].tolist()
    return {i: atom.mass * w / sum(exact) for i, w in zip(nodes, exact, strict=True) if w and not mesh.boundary[i]}


def _hats(corners: Array, point: Array) -> Array:
    """The barycentric coordinates of a point in each simplex."""
    moved = (np.where(np.arange(corners.shape[1])[:, None] == k, point, corners) for k in range(corners.shape[1]))
    return np.asarray(np.column_stack(list(map(determinants, moved))) / determinants(corners)[:, None])
