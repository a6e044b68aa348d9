"""Guesses from float code, which make exact work quicker. Each is verified before use. None means no guess.

This is the only module of `proofs` that loads numba or scipy, and it does so on first use: small inputs need neither.
"""

from collections.abc import Callable
from functools import cache, wraps
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from opverify.errors import OpverifyError
from opverify.numerals import exponent_of
from opverify.problems.scaling.sites import UnitSites
from opverify.progress import Progress
from opverify.proofs.cells.frame import Exact, Frame, Indices, Scaled, exact
from opverify.reference import Rational, Sites

Arguments = ParamSpec("Arguments")
Guess = TypeVar("Guess")
Floats = NDArray[np.float64]

# Up to these many nodes, exact work is done sooner than the compiled kernels load. The second is for all meshes so far.
UNHINTED_MESH, UNHINTED_MESHES = 2000, 12_000
UNHINTED_SOLUTION = 150
UNHINTED_WEIGHTS = {2: 150, 3: 40}
# Up to here, Qhull is done sooner than the kernels compile.
QHULL_MESH = 10**5
# Qhull's own handling of ties gives no mesh in 3D, so they are broken by noise of this part of the values' range.
NOISE = 2.0**-30
# How float code fails on data that doubles cannot hold. Qhull raises a RuntimeError. Any other error is our fault.
FLOAT_FAILURES = (OpverifyError, ArithmeticError, ValueError, RuntimeError, MemoryError, ImportError)

_nodes_so_far = 0


def _fast() -> ModuleType:
    import opverify.fast.compilation
    import opverify.fast.solver.linear

    return opverify.fast


def _scipy() -> ModuleType:
    import scipy  # which loads each of its packages when it is first used

    return scipy


def _none_on_failure(guess: Callable[Arguments, Guess]) -> Callable[Arguments, Guess | None]:
    @wraps(guess)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Guess | None:
        try:
            return guess(*arguments, **options)
        except FLOAT_FAILURES:
            return None

    return guarded


@_none_on_failure
def mesh(frame: Frame, values: Scaled) -> Any:
    """A guess at the induced mesh. Its source may decide how ties are broken, but no cell, measure or bound."""
    global _nodes_so_far
    _nodes_so_far += len(frame)
    if len(frame) <= UNHINTED_MESH and _nodes_so_far <= UNHINTED_MESHES:
        return None
    if len(frame) > QHULL_MESH or _is_compiled(frame.dim):
        return _fast().mesh(frame.doubles, frame.boundary, values.doubles())
    return _by_qhull(np.column_stack([frame.doubles, values.doubles()]))


@cache
def _is_compiled(dim: int) -> bool:
    return bool(_fast().compilation.is_cached(targets=False, dim=dim))


def _by_qhull(lifted: Floats) -> Any:
    extents = np.ptp(lifted, axis=0)
    lifted = (lifted - lifted.mean(axis=0)) / np.where(extents, extents, 1)
    lifted[:, -1] += NOISE * np.random.default_rng(0).random(len(lifted))
    hull = _scipy().spatial.ConvexHull(lifted)
    return hull.simplices[hull.equations[:, -2] < -NOISE]


@_none_on_failure
def solution(frame: Frame, values: Exact, masses: Exact, progress: Progress) -> Exact | None:
    """A guess at the solution. The float code gets the problem rescaled to sizes near 1."""
    if len(frame) <= UNHINTED_SOLUTION:
        return None
    reach = [2 ** int(np.abs(axis.entries).max()).bit_length() for axis in frame.axes]
    points = (frame.points / exact(reach)).astype(float)
    scaled_masses = masses * np.prod(exact(r / axis.scale for r, axis in zip(reach, frame.axes, strict=True)))
    base = values[frame.boundary].min()
    heights = np.where(frame.boundary, values - base, 0)
    total = scaled_masses.sum()
    unit: Any = Rational(2) ** (exponent_of(total) // frame.dim)  # numpy's types do not know rationals
    data = (heights / unit).astype(float), (scaled_masses / unit**frame.dim).astype(float)
    found = _fast().newton(points, frame.boundary, *data, strict=False, progress=progress).values
    return np.where(frame.boundary, values, exact(map(Rational, found.tolist())) * unit + base)


@_none_on_failure
def weights(sites: Sites, masses: Exact, progress: Progress) -> Exact | None:
    """A guess at the weights that give these volumes."""
    if len(sites) <= UNHINTED_WEIGHTS[sites.dim]:
        return None
    return exact(UnitSites(sites).transport(masses.tolist(), progress)[0])


@_none_on_failure
def linear_solution(ends: Indices, edge_weights: Floats, rhs: Floats, tolerance: float) -> Floats:
    """A guess at the solution of a graph Laplacian's system. The node after the last unknown is held at 0."""
    sparse, shape = _scipy().sparse, (len(rhs) + 1,) * 2
    links = sparse.coo_array((edge_weights, tuple(ends.T)), shape=shape)
    matrix = sparse.csr_array(sparse.diags_array((links + links.T).sum(axis=0)) - links - links.T)[:-1, :-1]
    return np.asarray(_fast().solver.linear.solve_laplacian(matrix, rhs, tolerance))


def nearest(points: Floats, queries: Floats) -> Indices:
    """For each query, the index of the point that is nearest to it."""
    return np.asarray(_scipy().spatial.KDTree(points).query(queries)[1])
