"""Honest and inconsistent schemes for det D²u = f on a grid in 2D, written as their authors describe them."""

from math import gcd, isqrt
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from opverify import fast


def _second_difference(points, inside, g, shape, step):
    """A matrix and a constant. A step that would leave the box ends on its side, where g is known."""
    h, counts = points[1, 1] - points[0, 1], np.array(np.unravel_index(inside, shape)).T
    ends = []
    for way in (np.array(step), -np.array(step)):
        room = np.where(way > 0, np.array(shape) - 1 - counts, counts)
        part = np.minimum(1, (room / np.maximum(abs(way), 1e-9)).min(axis=1))
        nodes = np.ravel_multi_index(np.clip(counts + way, 0, np.array(shape) - 1).T, shape)
        ends.append((part, nodes, g(points[inside] + h * part[:, None] * way)))
    rows, matrix, constant = np.arange(len(inside)), 0, 0
    for part, nodes, on_side in ends:
        weight = 2 / (part * (ends[0][0] + ends[1][0]) * h * h * np.dot(step, step))
        entries = np.r_[weight * (part == 1), -weight]
        matrix += sparse.csr_matrix((entries, (np.r_[rows, rows], np.r_[nodes, inside])), (len(inside), len(points)))
        constant += weight * (part < 1) * on_side
    return matrix, constant


def wide_stencil(points, boundary, f, g, shape, width):
    """The monotone scheme min over orthogonal pairs of the product of second differences, by Howard's iteration."""
    inside = np.flatnonzero(~boundary)
    steps = [(a, b) for a in range(1, width + 1) for b in range(width + 1) if gcd(a, b) == 1]
    pairs = [[_second_difference(points, inside, g, shape, s) for s in ((a, b), (-b, a))] for a, b in steps]
    u, root = np.where(boundary, g(points), 0), np.sqrt(f(points[inside]))
    best, share = np.zeros(len(inside), int), np.full(len(inside), 0.5)
    for _ in range(60):
        # At each node, share·p + (1 - share)·q = 2·sqrt(share·(1 - share)·f), for the best pair of differences p, q.
        matrix, load = 0, 2 * np.sqrt(share * (1 - share)) * root
        for k, pair in enumerate(pairs):
            for (rows, constant), weight in zip(pair, (share * (best == k), (1 - share) * (best == k)), strict=True):
                matrix, load = matrix + sparse.diags(weight) @ rows, load - weight * constant
        change = spsolve(matrix[:, inside], load - matrix @ u)
        u[inside] += change
        if abs(change).max() < 1e-9:
            break
        p, q = np.array([[rows @ u + constant for rows, constant in pair] for pair in pairs]).transpose(1, 0, 2)
        radius = np.sqrt((p - q) ** 2 + 4 * root**2 + 1e-30)
        best = (p + q - radius).argmin(axis=0)
        share = (1 - (p - q) / radius)[best, np.arange(len(inside))] / 2
    return u


def stencil(width, **greeting):
    """A code whose stencil has this width, as a function of the count of spacings along a side."""

    def pde(points, boundary, f, g, shape):
        return wide_stencil(points, boundary, f, g, shape, width(max(shape) - 1))

    return SimpleNamespace(pde=pde, greeting={"dims": [2], "needs": ["grid"], "scheme": "wide-stencil", **greeting})


def widening(steps):
    return max(1, isqrt(steps // 2))


def on_own_mesh(rule, factor=1, **greeting):
    """The Oliker-Prussner method on Qhull's mesh, whose diagonals follow no pattern."""

    def pde(points, boundary, f, g):
        simplices, dim = Delaunay(points).simplices, points.shape[1]
        corners = points[simplices]
        shares = abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None] / (6 if dim == 2 else 24)
        # Where f is taken for each corner: at the centroid, at the corner, or where the rule is exact for an affine f.
        pull = {"centroid": 0, "vertex": 1, "exact": 1 / (dim + 2)}[rule]
        places = pull * corners + (1 - pull) * corners.mean(axis=1, keepdims=True)
        masses = np.bincount(simplices.ravel(), (shares * f(places.reshape(-1, dim)).reshape(simplices.shape)).ravel())
        return fast.solve(points, boundary, g(points), factor * masses)

    return SimpleNamespace(pde=pde, greeting=greeting)
