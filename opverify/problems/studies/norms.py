"""The L² and H¹ errors of the convex envelope, and the discrete W² error of the nodal values."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, permutations

import numpy as np

from opverify.problems.domains.meshes import Mesh, determinants
from opverify.problems.formulas.evaluation import BLOCK
from opverify.problems.formulas.functions import Formula
from opverify.problems.masses.simplices import halved
from opverify.problems.points import Array
from opverify.problems.posing.equations import values_on

# Rules of degree 5 with positive weights, Radon's and Walkington's: a weight, and a point whose permutations have it.
_ROOT = math.sqrt(15)
_A, _B = (6 - _ROOT) / 21, (6 + _ROOT) / 21
_C, _D, _E = 0.3108859192633006, 0.09273525031089123, 0.04550370412564965
ORBITS: dict[int, list[tuple[float, tuple[float, ...]]]] = {
    2: [
        (9 / 40, (1 / 3, 1 / 3, 1 / 3)),
        ((155 - _ROOT) / 1200, (_A, _A, 1 - 2 * _A)),
        ((155 + _ROOT) / 1200, (_B, _B, 1 - 2 * _B)),
    ],
    3: [
        (0.11268792571801585, (_C, _C, _C, 1 - 3 * _C)),
        (0.07349304311636195, (_D, _D, _D, 1 - 3 * _D)),
        (0.04254602077708147, (_E, _E, 0.5 - _E, 0.5 - _E)),
    ],
}
TOLERANCE = 1e-5  # for the doubt, as a part of the square of each norm
AFFINE = 1e-8  # an error that is affine but for this part of its square counts as affine
BUDGET = 2**14  # pieces that halving may add
MOST_HALVINGS = 24
ON_THE_LATTICE = 1e-6  # of a step


@dataclass(frozen=True)
class IntegralErrors:
    """The L² norm and the H¹ seminorm of u − Γ(u_h)."""

    l2: float
    h1: float
    doubt: float
    """A rough estimate of the quadrature's relative error."""


@cache
def rule(dim: int) -> tuple[Array, Array]:
    """Barycentric points, and weights that add up to 1."""
    entries = [(weight, place) for weight, point in ORBITS[dim] for place in sorted(set(permutations(point)))]
    return np.array([place for _, place in entries]), np.array([weight for weight, _ in entries])


@cache
def _misfit(dim: int, degree: int) -> Array:
    """The matrix from samples at the rule's points and the corners to their distances from the nearest polynomial."""
    places = np.concatenate([rule(dim)[0], np.eye(dim + 1)])
    monomials = [places[:, list(k)].prod(axis=1) for k in combinations_with_replacement(range(dim + 1), degree)]
    basis = np.linalg.qr(np.column_stack(monomials))[0]
    return np.asarray(np.eye(len(places)) - basis @ basis.T)


def integral_errors(u: Formula, mesh: Mesh, values: Array, simplices: Array) -> IntegralErrors:
    """Integrate over the induced mesh, on each simplex of which Γ(u_h) is affine.

    The rule is exact where u is a quadratic. The simplices on which u is furthest from one are halved, until that
    no longer matters or a budget of work is spent.
    """
    gaps = values_on(u, mesh.points, mesh) - values
    nodes = np.column_stack([mesh.points, values, gaps])
    estimates = _estimate(u, mesh, nodes[simplices])
    totals = estimates.sum(axis=0)
    if not totals[:2].all():
        return IntegralErrors(math.sqrt(totals[0]), math.sqrt(totals[1]), 0)

    def doubts(estimates: Array) -> Array:
        return np.asarray(estimates[..., 2:] @ (1 / totals[:2]))

    # Only the worst simplices can ever be halved, so only those are kept.
    kept = np.argpartition(-doubts(estimates), min(BUDGET, len(simplices) - 1))[:BUDGET]
    pieces, estimates, budget = nodes[simplices[kept]], estimates[kept], BUDGET
    for _ in range(MOST_HALVINGS):
        if doubts(totals) <= TOLERANCE:
            break
        order = np.argsort(-doubts(estimates))
        needed = 1 + np.searchsorted(np.cumsum(doubts(estimates[order])), 0.9 * doubts(estimates).sum())
        affordable = max(budget // 3 // 2**mesh.dim, 16)  # a singular point is followed down, whatever the budget
        worst, others = np.split(order, [min(needed, affordable)])
        children = halved(pieces[worst])
        children[..., -1] = values_on(u, children[..., : mesh.dim], mesh) - children[..., -2]
        finer = _estimate(u, mesh, children)
        totals += finer.sum(axis=0) - estimates[worst].sum(axis=0)
        pieces, estimates = np.concatenate([pieces[others], children]), np.concatenate([estimates[others], finer])
        budget -= len(children)
    return IntegralErrors(math.sqrt(totals[0]), math.sqrt(totals[1]), float(doubts(totals)))


def _estimate(u: Formula, mesh: Mesh, pieces: Array) -> Array:
    """For each piece, its shares of the two squared norms, and how much of each is in doubt.

    A piece holds for each corner the coordinates, then Γ(u_h), then u − Γ(u_h).
    """
    dim, size = mesh.dim, mesh.size
    places, weights = rule(dim)
    estimates, step = np.empty((len(pieces), 4)), BLOCK // len(places)
    for start in range(0, len(pieces), step):
        entries = np.ascontiguousarray(pieces[start : start + step].T)  # so that the long axis is the last
        lifted = places @ entries[:-1]
        points = np.moveaxis(lifted[:dim], 0, -1)
        errors = values_on(u, points, mesh) - lifted[dim]
        volumes, slopes = _volumes_and_slopes(entries)
        slope_errors = u.gradient(points, size) - slopes[:, None]
        slope_errors[~np.isfinite(slope_errors)] = 0  # at the tip of a cone, say, which has no volume
        l2, h1 = volumes * (weights @ errors**2), volumes * (weights @ (slope_errors**2).sum(axis=0))
        samples = np.concatenate([errors, entries[-1]])
        curved, rough = (((_misfit(dim, degree) @ samples) ** 2).mean(axis=0) for degree in (1, 2))
        h1_doubt = h1 * rough / (curved + AFFINE * (samples**2).mean(axis=0) + np.finfo(float).tiny)
        estimates[start : start + step] = np.column_stack([l2, h1, volumes * rough, h1_doubt])
    return estimates


def _volumes_and_slopes(entries: Array) -> tuple[Array, Array]:
    """Each piece's volume, and the gradient of Γ(u_h) on it by Cramer's rule. `entries` is (entry, corner, piece)."""
    dim = entries.shape[1] - 1
    signed = determinants(entries.T)
    replaced = [determinants(entries[[dim if k == axis else k for k in range(dim)]].T) for axis in range(dim)]
    with np.errstate(all="ignore"):
        return np.abs(signed) / math.factorial(dim), np.array(replaced) / signed


def second_difference_error(mesh: Mesh, errors: Array, steps: Array) -> float | None:
    """(V Σ |D²_h e|²)^(1/2) for the nodal errors e, on a lattice whose cell has the edges `steps` and the volume V.

    D²_h is the Hessian by central differences, and |·| the Frobenius norm. The sum is over the nodes whose whole
    stencil is nodes. None if there is no such node.
    """
    inverse = np.linalg.inv(steps)
    places = (mesh.points - mesh.points[~mesh.boundary][0]) @ inverse
    on_lattice = (np.abs(places - places.round()) < ON_THE_LATTICE).all(axis=1)
    indices = places[on_lattice].round().astype(int)
    indices -= indices.min(axis=0)
    grid = np.full(indices.max(axis=0) + 1, np.nan)
    grid[tuple(indices.T)] = errors[on_lattice]

    def second_difference(move: Array) -> Array:
        ahead, centre, behind = (
            grid[tuple(slice(1 + k, n - 1 + k) for k, n in zip(sign * move, grid.shape, strict=True))]
            for sign in (1, 0, -1)
        )
        return np.asarray(ahead - 2 * centre + behind).ravel()

    axes = np.eye(mesh.dim, dtype=int)
    entries = {}
    for i, j in combinations_with_replacement(range(mesh.dim), 2):
        if i == j:
            entries[i, i] = second_difference(axes[i])
        else:
            mixed = second_difference(axes[i] + axes[j]) - second_difference(axes[i] - axes[j])
            entries[i, j] = entries[j, i] = mixed / 4
    along_lattice = np.array([entries[pair] for pair in sorted(entries)])
    squares = ((np.kron(inverse, inverse) @ along_lattice) ** 2).sum(axis=0)
    whole = ~np.isnan(along_lattice).any(axis=0)
    return math.sqrt(abs(np.linalg.det(steps)) * squares[whole].sum()) if whole.any() else None
