"""How far a nodal function is from u: at the nodes, and in the paper's norm ‖u − Γ(u_h)‖∞ over the whole mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from opverify.files.tables.rounding import depth_in_hull
from opverify.problems.domains.meshes import Mesh, edges
from opverify.problems.formulas.evaluation import BLOCK
from opverify.problems.formulas.functions import Formula
from opverify.problems.points import Array
from opverify.problems.posing.equations import DiscreteProblem, values_on

SEARCHED = 256  # the simplices with the largest samples, in which the maximum is then sought
SEARCH_STEPS = 40
# The core is the domain shrunk by this. Consistency is measured there, so all levels look at the same places.
CORE = 0.55


@dataclass(frozen=True)
class Errors:
    """The largest error anywhere in the mesh, and at a node."""

    envelope: float
    nodal: float


def errors_against(u: Formula, mesh: Mesh, values: Array, simplices: Array) -> Errors:
    """The largest errors. On each simplex of the induced mesh Γ − u is concave, so it has one maximum to search for."""
    gaps = values - values_on(u, mesh.points, mesh)
    lifted = np.column_stack([mesh.points, values])[simplices]
    dim = mesh.dim
    faces = [face for count in range(2, dim + 2) for face in combinations(range(dim + 1), count)]
    centroids = np.array([np.isin(range(dim + 1), face) / len(face) for face in faces])
    blocks = np.array_split(lifted, 1 + len(lifted) * len(centroids) // BLOCK)
    samples = np.concatenate([_gap(u, mesh, np.tensordot(block, centroids, (1, 1)).swapaxes(1, 2)) for block in blocks])
    highest = np.argsort(-samples.max(axis=1))[:SEARCHED]
    peak = _largest_gap(u, mesh, lifted[highest], centroids[samples[highest].argmax(axis=1)])
    return Errors(max(peak, float(np.abs(gaps[simplices]).max())), float(np.abs(gaps).max()))


def _gap(u: Formula, mesh: Mesh, lifted: Array) -> Array:
    return np.asarray(lifted[..., -1] - values_on(u, lifted[..., :-1], mesh))


def _largest_gap(u: Formula, mesh: Mesh, lifted: Array, places: Array) -> float:
    """A pattern search in each simplex, along its edges, with a step that halves when no move helps."""
    corners = np.eye(mesh.dim + 1)
    along = np.array([corners[a] - corners[b] for a, b in edges(mesh.dim)])
    moves = np.concatenate([np.zeros((1, mesh.dim + 1)), along, -along])
    steps, rows = np.full(len(places), 0.25), np.arange(len(places))
    for _ in range(SEARCH_STEPS):
        tried = np.maximum(places[:, None] + steps[:, None, None] * moves, 0)
        tried /= tried.sum(axis=2, keepdims=True)
        gaps = _gap(u, mesh, tried @ lifted)
        best = gaps.argmax(axis=1)
        places, steps = tried[rows, best], np.where(best == 0, steps / 2, steps)
    return float(gaps.max())


def consistency_error(problem: DiscreteProblem, measures: Array) -> float | None:
    """The largest |m_i(N_h u) − f_i| / ∫φ_i in the core of the domain (Proposition 5.4).

    None if h is so coarse that a node of the core is next to the boundary, where the method is not consistent.
    """
    mesh, surface = problem.mesh, problem.mesh.points[problem.mesh.boundary]
    core = depth_in_hull(surface.mean(axis=0) + (mesh.points - surface.mean(axis=0)) / CORE, surface, 0) > 0
    if not core.any() or core[mesh.simplices[mesh.boundary[mesh.simplices].any(axis=1)]].any():
        return None
    return float((np.abs(measures - problem.arrays.masses)[core] / mesh.hat_integrals[core]).max())


def fitted_order(spacings: Sequence[float], errors: Sequence[float]) -> float:
    """The slope of the least-squares line through the errors on a log-log plot.

    >>> round(fitted_order([1, 0.5, 0.25], [16, 4, 1]), 12)
    2.0
    """
    return float(np.polyfit(np.log(spacings), np.log(errors), 1)[0])
