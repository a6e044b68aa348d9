"""Solvers whose error stalls or falls too slowly, and honest ones that may not be accused of it."""

from types import SimpleNamespace

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from opverify import fast

STENCIL = 8


def _stencil_cells(points, values, nodes, neighbours):
    """The areas of 2D cells cut by these neighbours alone, and each edge's length over its neighbour's distance."""
    offsets, rises = points[neighbours] - points[nodes, None], values[neighbours] - values[nodes, None]
    feet = offsets * (rises / (offsets**2).sum(axis=2))[..., None]
    speeds = offsets[..., ::-1] * [-1, 1] @ offsets.transpose(0, 2, 1)
    room = rises[:, None] - feet @ offsets.transpose(0, 2, 1)
    parallel = np.abs(speeds) < 1e-12
    limits = room / np.where(parallel, 1, speeds)
    ends = np.where(~parallel & (speeds > 0), limits, np.inf).min(axis=2)
    starts = np.where(~parallel & (speeds < 0), limits, -np.inf).max(axis=2)
    weights = np.where((parallel & (room < -1e-12)).any(axis=2), 0, np.maximum(ends - starts, 0))
    return (weights * rises).sum(axis=1) / 2, weights


def _fixed_stencil(points, boundary, values, masses):
    """Damped Newton for the scheme in which a cell is cut only by the nearest nodes."""
    u, nodes = fast.solve(points, boundary, values, masses), np.flatnonzero(~boundary)
    neighbours = KDTree(points).query(points[nodes], range(2, STENCIL + 2))[1]
    for step in range(24):
        areas, weights = _stencil_cells(points, u, nodes, neighbours)
        jacobian = np.zeros((len(u), len(u)))
        jacobian[nodes[:, None], neighbours], jacobian[nodes, nodes] = weights, -weights.sum(axis=1)
        u[nodes] += spsolve(csc_array(jacobian[np.ix_(nodes, nodes)]), masses[nodes] - areas) * min((step + 1) / 16, 1)
    assert np.allclose(areas, masses[nodes], rtol=1e-6)
    return u


def _one_step(points, boundary, values, masses):
    return fast.newton(points, boundary, values, masses, max_steps=1, strict=False).values


def _heavier(points, boundary, values, masses):
    return fast.solve(points, boundary, values, 1.01 * masses)


def of_order(order, size=1.0):
    """A consistent code: its masses are too large by the share size·h^order, so its own error has that order."""

    def solve(points, boundary, values, masses):
        h = np.median(KDTree(points).query(points[~boundary], [2])[0])
        return fast.solve(points, boundary, values, (1 + size * h**order) * masses)

    return SimpleNamespace(name=f"order {order}", solve=solve)


def _barely_within_tolerance(points, boundary, values, masses):
    u = fast.solve(points, boundary, values, masses)
    return u + 9e-9 * np.ptp(u) * np.random.default_rng(len(u)).choice([-1, 1], len(u)) * ~boundary


fixed_stencil = SimpleNamespace(name="fixed stencil", solve=_fixed_stencil, dims=[2])
early_stop = SimpleNamespace(name="early stop", solve=_one_step)
inconsistent = SimpleNamespace(name="inconsistent", solve=_heavier)
honest = SimpleNamespace(name="honest", solve=_barely_within_tolerance, measures=fast.measures)
small = SimpleNamespace(name="small", solve=fast.solve, max_nodes=100)
crashing = SimpleNamespace(name="crashing", solve=lambda *data: fast.solve(*data) if len(data[0]) < 100 else 1 / 0)
