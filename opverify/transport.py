"""What `solve`, `plot` and `prove` do with sites in a target."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from opverify.errors import InvalidInput, NotConverged, OpverifyError
from opverify.files import SiteTable, write_sites
from opverify.files.tables.formats import SUFFIXES
from opverify.files.tables.table import doubles, point_doubles
from opverify.numerals import UNIT_ROUNDOFF, nearest_double
from opverify.problems.points import Array
from opverify.problems.scaling.sites import UnitSites
from opverify.problems.solutions import rounded_bound
from opverify.progress import Progress, silent
from opverify.reference import Rational, Sites
from opverify.reference.linear import Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from opverify.proofs import WeightProof

Say = Callable[[str], None]
"""Takes each note, and word that the float code is being compiled."""

# What masses that were computed in doubles, to add up to the target's volume, may miss it by.
ROUNDED_SUM = 2**12 * UNIT_ROUNDOFF
# Where doubles fail, bounds this much narrower than any cell could notice stand in for them.
FALLBACK_WIDTH = Rational(1, 2**80)
# A solve in doubles stands if its error is bounded by this part of the weights' range plus the target's squared width.
LOOSEST = 1e-6
MOST_DRAWN = {2: 20_000, 3: 3000}


@dataclass(frozen=True, eq=False)
class Transport:
    """The weights that `solve` found for sites, up to a constant. numpy takes it for its `weights`.

    >>> import opverify
    >>> sites = {"points": [[1, 1], [3, 1]], "masses": [5, 3], "target": {"box": [[0, 0], [4, 2]]}}
    >>> found = opverify.solve(sites, width=1e-20)
    >>> print(found.weights[0] - found.weights[1])
    2.0
    """

    table: SiteTable
    """The sites with these weights, exactly, and their masses as they were given."""
    proof: WeightProof | None = None
    """The proved bounds, if a width was asked for. Then the weights are their midpoint."""
    _bound: Rational | None = None

    def __repr__(self) -> str:
        return f"<Transport: weights for {describe(self.table.sites())}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.weights, dtype=dtype, copy=copy)

    @property
    def points(self) -> Array:
        """The sites, of shape (n, d)."""
        return point_doubles(self.table)

    @property
    def weights(self) -> Array:
        """The weight of each site, as the nearest double."""
        return in_doubles(self.table.sites().weights, "weight")

    @property
    def error_bound(self) -> float:
        """At least max(w − w*) − min(w − w*), for these `weights` w and true ones w*."""
        return math.inf if self._bound is None else rounded_bound(self._bound, self.weights)

    def save(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """Write a site file: .json, or without the target .csv, .npz or .mat. `plain` is as for a `Solution`."""
        check_name(Path(path))
        write_sites(path, self.table, plain=plain)


def in_doubles(numbers: Sequence[Rational], what: str) -> Array:
    """A result for each site, unless doubles would show nothing of it."""
    if 0 < max(map(abs, numbers)) < sys.float_info.min:
        raise InvalidInput(f"every {what} is too small for a double; rescale the data, or work exactly")
    return doubles(numbers, what, "site")


def check_name(path: Path) -> None:
    if path.suffix and path.suffix.lower() not in SUFFIXES:
        raise InvalidInput(f"{path}: a site file's name ends in {', '.join(SUFFIXES)}")


def describe(sites: Sites) -> str:
    place = {"periodic": "periodic box", "skew": "periodic cell"}.get(sites.target.kind, sites.target.kind)
    return f"{len(sites):,} site{'s' * (len(sites) > 1)} in a {sites.dim}D {place}"


def with_weights(table: SiteTable, weights: Iterable[Any]) -> SiteTable:
    return SiteTable(table.points, weights, table.masses, table.target)


def solve(table: SiteTable, width: Rational | None, progress: Progress, say: Say) -> Transport:
    sites, shares = table.sites(weighted=False), _shares(table, say)
    if width is None:
        try:
            return _in_doubles(table, shares, progress, say)
        except OpverifyError as trouble:  # the input is valid, so doubles are at fault
            say(f"note: in doubles, {trouble}; solving in exact arithmetic instead")
    from opverify.proofs.solutions.weights import enclose_weights

    _prepare(sites, say)
    allowed = FALLBACK_WIDTH * _resolution(sites, shares) if width is None else width
    proof = enclose_weights(sites, table.masses or (), allowed, progress=progress)
    return Transport(with_weights(table, proof.weights), None if width is None else proof, 2 * proof.error_bound)


def _in_doubles(table: SiteTable, shares: Vector, progress: Progress, say: Say) -> Transport:
    from opverify.fast import compilation

    sites = table.sites(weighted=False)
    compilation.prepare(say, targets=True, dim=sites.dim)
    scaled = UnitSites(sites)
    weights, error = scaled.transport(shares, progress)
    progress("bounding the error", 0, None)
    bound, square = error(), scaled.unit**2
    if not bound <= LOOSEST * (1 + nearest_double((max(weights) - min(weights)) / square)):
        raise NotConverged("the error of the weights has no close bound")
    return Transport(with_weights(table, weights), None, Rational(bound) * square)


def _resolution(sites: Sites, shares: Vector) -> Rational:
    """About the least change of a weight that could empty a cell: its thickness, times the distance to a neighbour."""
    room = sites.target.room(sites.points[0], range(len(sites.target.lattice.steps)))
    width = np.ptp(np.array(room.vertices), axis=0).max()
    axes = zip(*map(sites.target.wrap, sites.points), strict=True)
    gap = min([width, *(b - a for axis in axes for a, b in pairwise(sorted(set(axis))))])
    return Rational(gap * min(shares) / width ** (sites.dim - 1))


def prove(table: SiteTable, progress: Progress, say: Say) -> WeightProof:
    from opverify.proofs import prove_weights

    sites = table.sites()
    _shares(table, say)
    if table.weights is None:
        say("note: there are no weights, so the answer is taken to be 0 at every site")
    _prepare(sites, say)
    return prove_weights(sites, table.masses or (), progress=progress)


def plot(sites: Sites, path: str | os.PathLike[str] | None, progress: Progress = silent) -> Figure:
    from opverify.problems.cell_plots import plot_cells
    from opverify.proofs.cells.diagram import central_cells

    cells = central_cells(sites, MOST_DRAWN[sites.dim], progress)
    which = "The cells" if len(cells) == len(sites) else f"{len(cells):,} central cells"
    return plot_cells(path, sites, cells, f"{which} of {describe(sites)}")


def _shares(table: SiteTable, say: Say) -> Vector:
    from opverify.proofs.solutions.decimals import rounded

    shares, (first, *_) = table.shares(), table.masses or ()
    if first and abs((factor := shares[0] / first) - 1) > ROUNDED_SUM:
        shown = (
            rounded(factor, 6) if abs(factor - 1) * 1000 > 1 else f"1 {'+-'[factor < 1]} {rounded(abs(factor - 1), 2)}"
        )
        say(f"note: the masses are scaled by {shown}, to add up to the target's volume")
    return shares


def _prepare(sites: Sites, say: Say) -> None:
    from opverify.proofs.cells import hints

    if len(sites) > hints.UNHINTED_WEIGHTS[sites.dim]:
        from opverify.fast import compilation

        compilation.prepare(say, targets=True, dim=sites.dim)
