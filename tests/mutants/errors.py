"""How far an answer is from the right one, as a part of the problem's own scale."""

import numpy as np
from scipy.spatial import ConvexHull

# At least a hundred times what any of the codes claims.
CLEARLY_WRONG = 1e-5


def _entrywise(answer, right, scale):
    return np.abs(answer - right).max() / scale if answer.shape == right.shape else np.inf


def _height(values):
    """A large constant is not allowed to hide an error, nor its rounding to pass for one."""
    return np.ptp(values) + 1e-2 * np.abs(values).max() or 1.0


def measures(answer, right, points, boundary, values):
    typical = _height(values) ** points.shape[1] / np.ptp(points, axis=0).prod() / len(points)
    return _entrywise(answer[~boundary], right[~boundary], max(right.max(), typical))


def envelope(answer, right, points, boundary, values):
    """Not at nodes on a slanted side: rounding may put one just inside or outside, and there the envelope jumps."""
    walls = ConvexHull(points).equations
    slanted = walls[np.count_nonzero(walls[:, :-1], axis=1) > 1]
    firm = (points @ slanted[:, :-1].T + slanted[:, -1] < -1e-9).all(axis=1)
    return _entrywise(answer * firm, right * firm, _height(values)) if answer.shape == right.shape else np.inf


def solution(answer, right, *_):
    return _entrywise(answer, right, _height(right))


def subdifferential(answer, right, points, boundary, values, node):
    """By support functions. A cell without volume may be given as empty, so it only must not be given as solid."""
    dim = points.shape[1]
    scale = _height(values) / np.ptp(points, axis=0).max() + np.abs(right).max(initial=0)
    if not (len(answer) and len(right)):
        cell = answer if len(answer) else right
        return np.linalg.svd(cell - cell[0], compute_uv=False)[-1] / scale if len(cell) > dim else 0.0
    if np.linalg.svd(right - right[0], compute_uv=False)[-1] < CLEARLY_WRONG * scale or len(right) <= dim:
        steps = np.delete(points - points[node], node, axis=0)
        excess = answer @ steps.T - np.delete(values - values[node], node)
        return excess.max() / np.linalg.norm(steps, axis=1).max() / scale
    directions = np.random.default_rng(0).normal(size=(dim, 200))
    return _entrywise((answer @ directions).max(axis=0), (right @ directions).max(axis=0), 3 * scale)


def mesh(answer, right, points, boundary, values):
    """By the integrals of 1, x and the interpolant, which do not depend on how ties are broken."""
    x = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    table = np.column_stack([np.ones(len(x)), x, (values - values.mean()) / _height(values)])

    def integrals(simplices):
        return np.abs(np.linalg.det(x[simplices[:, 1:]] - x[simplices[:, :1]])) @ table[simplices].mean(axis=1)

    return _entrywise(integrals(answer.astype(int)), integrals(right), integrals(right)[0])


def volumes(answer, right, *_):
    return _entrywise(answer, right, right.max())


def transport(answer, right, points, masses, target):
    side = np.ptp(target["box"], axis=0).mean()
    return _entrywise(answer - answer.mean(), right - right.mean(), np.ptp(right) + side**2)


def _dense(rows, count):
    matrix = np.zeros((count, count + 1))
    np.add.at(matrix, tuple(rows[:, :2].astype(int).T), rows[:, 2])
    return matrix


def jacobian(answer, right, points, boundary, values):
    """By each row's moments, which do not depend on which of two nodes with one plane is given the facet."""
    steps = points[None] - points[:, None]
    lengths = np.linalg.norm(steps, axis=2) + np.eye(len(points))

    def moments(rows):
        return np.einsum("ij,ijk,ijl->ikl", _dense(rows, len(points))[:, :-1] / lengths, steps, steps)[~boundary]

    typical = (_height(values) / np.ptp(points, axis=0).max()) ** (points.shape[1] - 1) / len(points)
    return _entrywise(moments(answer), moments(right), max(moments(right).max(), typical))


def facets(answer, right, points, *_):
    return _entrywise(_dense(answer, len(points)), _dense(right, len(points)), right[:, 2].max())


def centroids(answer, right, points, weights, target):
    """Under a period any image will do. A missing centroid is as wrong as can be."""
    sides = np.ptp(target["box"], axis=0)
    gaps = np.where(np.isnan(answer) & np.isnan(right), 0, answer - right) / sides
    return np.abs(gaps - np.array(target.get("periodic", False)) * np.round(gaps)).max()


ERRORS = {"solve": solution, "pde": solution} | {
    error.__name__: error
    for error in (measures, envelope, subdifferential, mesh, volumes, transport, jacobian, facets, centroids)
}
