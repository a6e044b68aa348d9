"""Codes that take f and g: of the Oliker-Prussner method and of finite differences, honest and not."""

from functools import reduce
from itertools import combinations_with_replacement
from math import factorial
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from opverify import fast


def nodal_rule(points, boundary, f, g, shape):
    h = np.ptp(points[:, 0]) / (shape[0] - 1)
    return fast.solve(points, boundary, g(points), h ** len(shape) * f(points))


def centroid_rule(points, boundary, f, g):
    """On any nodes, with a Delaunay mesh in a metric that cuts every square of a grid along the same diagonal."""
    simplices = Delaunay(points @ [[1, 0.01], [0, 1]]).simplices
    corners = points[simplices]
    loads = f(corners.mean(axis=1)) * abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / factorial(3)
    return fast.solve(points, boundary, g(points), np.bincount(simplices.ravel(), np.repeat(loads, 3)))


def _differences(shape, h):
    """The centred second difference for each pair of axes."""

    def along(orders):
        stencils = ([0, 1, 0], [-0.5 / h, 0, 0.5 / h], [1 / h**2, -2 / h**2, 1 / h**2])
        factors = [
            sparse.diags(stencils[k], [-1, 0, 1], (n, n), dtype=float) for k, n in zip(orders, shape, strict=True)
        ]
        return reduce(sparse.kron, factors).tocsr()

    axes = range(len(shape))
    return {pair: along([pair.count(k) for k in axes]) for pair in combinations_with_replacement(axes, 2)}


def _anisotropy(points, values):
    """Δq - d·(det D²q)^(1/d) for the quadratic q that fits these values best, or 0 if that is not convex."""
    dim = points.shape[1]
    products = (points[:, :, None] * points[:, None]).reshape(len(points), -1) / 2
    fit = np.linalg.lstsq(np.c_[products, points, np.ones(len(points))], values)[0]
    curvatures = np.linalg.eigvalsh(fit[: dim * dim].reshape(dim, dim))
    return curvatures.sum() - dim * curvatures.prod() ** (1 / dim) if curvatures.min() > 0 else 0


def finite_differences(points, boundary, f, g, shape, *, steps=12, mixed=1, shift=0):
    """Newton's method on the determinant of centred differences, from the solution of Δu = d·f^(1/d).

    Newton's method diverges from there if the solution is very anisotropic. So a full solve adds what g shows of that.
    """
    dim, inside, h = len(shape), ~boundary, np.ptp(points[:, 0]) / (shape[0] - 1)
    second = {(j, k): d[inside] * (1 if j == k else mixed) for (j, k), d in _differences(shape, h).items()}
    u, load = np.where(boundary, g(points), 0), f(points[inside] + shift * h)
    laplacian = sum(second[k, k] for k in range(dim))
    start = dim * load ** (1 / dim) + (_anisotropy(points[boundary], u[boundary]) if steps > 1 else 0)
    u[inside] = spsolve(laplacian[:, inside], start - laplacian @ u)
    for _ in range(steps):
        hessian = np.array([[second[min(j, k), max(j, k)] @ u for k in range(dim)] for j in range(dim)]).T
        determinant = np.linalg.det(hessian)
        if abs(determinant - load).max() < 1e-11:
            break
        cofactors = np.linalg.inv(hessian) * determinant[:, None, None]
        jacobian = sum(sparse.diags(cofactors[:, j, k] * (2 - (j == k))) @ d for (j, k), d in second.items())
        u[inside] -= spsolve(jacobian.tocsr()[:, inside], determinant - load)
    return u


def _code(pde, needs=("grid",), **greeting):
    return SimpleNamespace(pde=pde, greeting={"needs": needs, **greeting})


def _differencing(box=None, dims=(2,), change=lambda f: f, **options):
    def pde(points, boundary, f, g, shape):
        return finite_differences(points, boundary, change(f), g, shape, **options)

    return _code(pde, ["grid", "positive"], scheme="finite-difference", box=box, dims=dims, max_nodes=5000)


def _nodal(change):
    return _code(lambda points, boundary, f, g, shape: nodal_rule(points, boundary, change(f), g, shape), dims=[2])


HONEST = {
    "nodal": _code(nodal_rule),
    "centroid": _code(centroid_rule, needs=[], dims=[2]),
    "nodal_in_a_box": _code(nodal_rule, ["grid", "positive", "convex"], box=[[0, 0], [3, 1]]),
    "differences": _differencing(dims=(2, 3)),
    "differences_on_the_unit_square": _differencing([[0, 0], [1, 1]]),
    "first_order": _differencing(shift=0.25),
}
FAULTY = {
    "returns_g": _code(lambda points, boundary, f, g: g(points), needs=[]),
    "returns_g_as_another_scheme": _code(lambda points, boundary, f, g: g(points), scheme="spectral", max_nodes=1100),
    "poisson": _differencing(steps=0),
    "poisson_in_3d": _differencing(dims=(3,), steps=0),
    "no_mixed_derivative": _differencing(mixed=0),
    "one_newton_step": _differencing(steps=1),
    "f_transposed": _differencing(change=lambda f: lambda x: f(x[:, ::-1])),
    "f_one_percent_off": _differencing(change=lambda f: lambda x: 1.01 * f(x)),
    "differences_that_claim_this_method": _code(finite_differences, ["grid", "positive"], dims=[2]),
    "masses_a_millionth_off": _nodal(lambda f: lambda x: (1 + 1e-6) * f(x)),
    "f_at_one_point": _nodal(lambda f: lambda x: f(0 * x + x.mean(axis=0))),
    "f_made_affine": _nodal(
        lambda f: lambda x: np.maximum(0, (a := np.c_[x, np.ones(len(x))]) @ np.linalg.lstsq(a, f(x))[0])
    ),
}
globals().update(HONEST | FAULTY)
