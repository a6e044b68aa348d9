"""What `solve` returns, for nodes and for sites."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import opverify
from opverify.api.arithmetic import compile_kernels
from opverify.api.cells import CELLS_SUFFIX, float_node_cells, save_cells, site_arrays
from opverify.errors import InvalidInput
from opverify.files import SiteTable, write_nodes, write_sites
from opverify.files.meshes.meshfiles import VTK_SUFFIXES, write_vtk
from opverify.files.tables.columns import Numbers
from opverify.files.tables.formats import SUFFIXES
from opverify.files.tables.table import Arrays, doubles, point_doubles, site_weights, summary
from opverify.notes import log_warning
from opverify.numerals import nearest_double
from opverify.problems.points import Array, show_nodes
from opverify.progress import silent
from opverify.proofs import Enclosure, WeightProof
from opverify.reference import Rational

if TYPE_CHECKING:
    from opverify.fast import WholeCells
    from opverify.problems import DiscreteProblem


@dataclass(frozen=True, eq=False)
class Solved:
    """What a solver found. The exact table and the doubles of its problem are made only if they are asked for."""

    values: Array
    boundary: Array
    table: Callable[[], Any]
    arrays: Callable[[], Arrays]
    error_bound: float
    facts: dict[str, object] = field(default_factory=dict)
    """The solver's `status`, and its `steps` and `residual` where it has them."""


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found. Its arrays keep the order of the problem's nodes, and numpy takes it for its `values`.

    It knows two errors. `pde_error` is the distance from the PDE's solution u, which falls with h. `distance_bound`
    bounds the distance from the true solution of the discrete problem, which is the solver's own error.
    For sites in a target it is a `Transport`.

    >>> solution = opverify.solve(opverify.build(u="exp(r^2/2)", h=1))
    >>> solution
    <Solution: 9 nodes in 2D, 1 interior; u from 0.920891 to 2.71828; largest error at a node 7.911e-02>
    >>> solution.points[4], solution.values[4].round(3)
    (array([0., 0.]), np.float64(0.921))
    >>> solution.distance_bound < 1e-14 < solution.pde_error
    True
    """

    _solved: Solved
    _built: DiscreteProblem | None
    enclosure: Enclosure | None = None
    """The proved bounds, if a width was asked for. Then `values` is their midpoint, rounded to doubles."""

    def __repr__(self) -> str:
        dim = self._built.mesh.dim if self._built else self._solved.table().dim
        parts = [show_nodes(self.boundary, dim), f"u from {value_range(self.values)}"]
        if self.enclosure:
            parts.append(self.enclosure.claim())
        if self.pde_error is not None:
            parts.append(f"largest error at a node {self.pde_error:.3e}")
        return f"<Solution: {'; '.join(parts)}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    @property
    def values(self) -> Array:
        """The discrete solution at each node."""
        return self._solved.values

    @property
    def boundary(self) -> Array:
        """Which nodes had a given value. No site has."""
        return self._solved.boundary

    @cached_property
    def points(self) -> Array:
        """The nodes or sites, of shape (n, d)."""
        return self._solved.arrays().points

    @cached_property
    def masses(self) -> Array:
        """The mass that was asked of each interior node or site."""
        return self._solved.arrays().masses

    @cached_property
    def cells(self) -> WholeCells:
        """The cells as arrays of doubles: their vertices, neighbours, facet areas, volumes and centroids."""
        return float_node_cells(self._solved.arrays(), log_warning)

    @property
    def distance_bound(self) -> float:
        """No value is further than this from the true discrete solution; for sites, after the best common shift.

        The name means the same on every solution and every proof.
        """
        return self.error_bound

    @property
    def error_bound(self) -> float:
        """For nodes, `distance_bound`. For sites, twice that: it bounds the whole range of the weights' error."""
        return self._solved.error_bound

    @property
    def pde_error(self) -> float | None:
        """The largest distance at a node from the PDE's solution u, if the problem was built with one."""
        return None if self._sample is None else float(np.abs(self.values - self._sample).max())

    @property
    def error(self) -> float | None:
        """The same as `pde_error`. On a `fast.Solution`, `error` is something else: its `distance_bound`."""
        return self.pde_error

    @cached_property
    def _sample(self) -> Array | None:
        return self._built.sample() if self._built else None

    def save(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """Write the problem and its solution, atomically.

        Args:
            path: A name that ends in .json, .csv, .npz or .mat. Of sites, only JSON holds the target. For ParaView,
                .vtu has the cells of sites; for nodes, it and .vtk have the solution on its induced mesh.
            plain: Write decimals, which numpy, pandas and MATLAB load. Otherwise text holds the numbers exactly.

        Raises:
            InvalidInput: If the name has another ending.
            OSError: If the file cannot be written.
        """
        self.check_name(path)
        if Path(path).suffix.lower() not in VTK_SUFFIXES:
            write_nodes(path, self._solved.table(), plain=plain)
            return
        points, boundary, values, masses = self._solved.arrays()
        fields = {"u": values, "mass": masses, "boundary": boundary}
        if self._sample is not None:
            fields |= {"exact": self._sample, "error": values - self._sample}
        compile_kernels(log_warning, dim=points.shape[1], solves=False)
        write_vtk(path, points, opverify.fast.mesh(points, boundary, values), fields)

    @staticmethod
    def check_name(path: str | os.PathLike[str]) -> None:
        """Raise InvalidInput if `save` would refuse this name."""
        _check_suffix(Path(path), (*SUFFIXES, *VTK_SUFFIXES), "a solution")


class Transport(Solution):
    """The `Solution` for sites in a target: the `weights` that give each cell its mass, up to a constant.

    Its `error_bound` is the whole range of the weights' error, and a proof's is half of that range. `distance_bound`
    is the half on both.

    >>> sites = {"points": [[1, 1], [3, 1]], "masses": [5, 3], "target": {"box": [[0, 0], [4, 2]]}}
    >>> found = opverify.solve(sites, width=1e-20)
    >>> print(found.weights[0] - found.weights[1])
    2.0
    """

    table: SiteTable
    """The sites with these weights, exactly, and their masses as they were given."""
    proof: WeightProof | None
    """The proved bounds, if a width was asked for. Then the weights are their midpoint."""

    def __init__(self, table: SiteTable, proof: WeightProof | None = None, _bound: Rational | None = None) -> None:
        weights = site_weights(table).nearest
        boundary = np.zeros(len(weights), dtype=bool)

        def arrays() -> Arrays:
            return Arrays(point_doubles(table), boundary, weights, doubles(table.shares(), "mass", "site"))

        bound = math.inf if _bound is None else rounded_bound(_bound, weights)
        solved = Solved(weights, boundary, lambda: table, arrays, bound, {"status": "proved" if proof else "converged"})
        super().__init__(solved, None, proof.enclosure if proof else None)
        vars(self).update(table=table, proof=proof, _bound=_bound)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transport, (self.table, self.proof, vars(self)["_bound"])

    def __repr__(self) -> str:
        return f"<Transport: weights for {summary(self.table)}>"

    @property
    def weights(self) -> Array:
        """The weight of each site, as the nearest double."""
        return site_doubles(site_weights(self.table), "weight")

    @property
    def ids(self) -> Sequence[int | str] | None:
        """The user's names for the sites, if there are any."""
        return self.table.ids

    @property
    def values(self) -> Array:
        """The same as `weights`."""
        return self.weights

    @cached_property
    def cells(self) -> WholeCells:
        """See `Solution.cells`. With periods, each lies about its site."""
        return site_arrays(self.table, silent, log_warning)

    @property
    def distance_bound(self) -> float:
        """After the best common shift, no weight is further than this from the true one."""
        return self.error_bound / 2

    def save(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """Write a site file, or the cells. See `Solution.save`."""
        self.check_name(path)
        if Path(path).suffix.lower() == CELLS_SUFFIX:
            save_cells(path, self.cells, self.ids)
        else:
            write_sites(path, self.table, plain=plain)

    @staticmethod
    def check_name(path: str | os.PathLike[str]) -> None:
        """Raise InvalidInput if `save` would refuse this name."""
        _check_suffix(Path(path), (*SUFFIXES, CELLS_SUFFIX), "a site file")


def _check_suffix(path: Path, known: Sequence[str], what: str) -> None:
    if path.suffix and path.suffix.lower() not in known:
        raise InvalidInput(f"{path}: {what}'s name ends in {', '.join(known)}")


def value_range(values: Array) -> str:
    """The least value and the largest, in words."""
    return f"{values.min() + 0.0:.6g} to {values.max() + 0.0:.6g}"


def site_doubles(results: Iterable[Rational], what: str) -> Array:
    """A result for each site in doubles, unless they would show nothing of it."""
    numbers = Numbers.of(results)
    if 0 < max(map(abs, numbers.extremes())) < sys.float_info.min:
        raise InvalidInput(f"every {what} is too small for a double; rescale the data, or work exactly")
    return doubles(numbers, what, "site")


def rounded_bound(bound: Rational, nearest: Array) -> float:
    """A bound on the error of exact numbers, as one on the doubles nearest to them, and on their differences."""
    return math.nextafter(nearest_double(bound) + 2 * math.ulp(float(abs(nearest).max())), math.inf)
