"""`measure`: the geometry of a nodal function, or the volumes of sites in a target."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import opverify
from opverify.api import arithmetic
from opverify.api.cells import CELLS_SUFFIX, as_arrays, exact_site_cells, float_node_cells, float_site_cells, save_cells
from opverify.api.instances import AnyProblem, instance
from opverify.api.solutions import Solution, site_doubles
from opverify.errors import InvalidInput, name_nodes
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.columns import Numbers
from opverify.files.tables.formats import write_table
from opverify.files.tables.table import Table
from opverify.notes import Say, log_warning
from opverify.problems.scaling.sites import UnitSites
from opverify.progress import Progress, silent
from opverify.proofs import exact_geometry, exact_volumes
from opverify.proofs.cells.whole import node_cells
from opverify.reference.linear import ZERO, abridged


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """What `measure` found. Its numbers are exact rationals, or doubles if it was asked to be fast.

    >>> opverify.measure({"points": [[1, 1], [3, 1]], "weights": [2, 0], "target": {"box": [[0, 0], [4, 2]]}})
    <Measurement: exact measures 5, 3>
    """

    measures: list[Any]
    """The volume of each node's or site's cell, and None at a boundary node."""
    exact: bool
    """Are the numbers rationals?"""
    table: Table
    """The input, with the measures as its masses. So it is a problem and its solution."""
    envelope: list[Any] | None = None
    """For nodes, the convex envelope at each."""
    contact: list[int] | None = None
    """For nodes, the interior ones that touch the envelope."""
    cells: Any = None
    """If asked for: a `reference.WholeCell` for each, and None at a boundary node; in doubles, a `fast.WholeCells`."""

    def __repr__(self) -> str:
        measures = abridged([mass for mass in self.table.masses or () if mass is not None])
        return f"<Measurement: {'exact' if self.exact else 'float'} measures {measures}>"

    def save(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """Write `table`, as `Solution.save` would; or in a .vtu file the cells, which must have been asked for."""
        if Path(path).suffix.lower() == CELLS_SUFFIX:
            if self.cells is None:
                raise InvalidInput(f"{path} is for whole cells; ask for them, with cells=True")
            arrays = as_arrays(self.cells, self.table.dim) if self.exact else self.cells
            save_cells(path, arrays, self.table.ids)
        else:
            write_table(path, self.table, plain=plain)

    @property
    def convex(self) -> bool | None:
        """For nodes: does every interior one touch the envelope?"""
        return None if self.contact is None else len(self.contact) == sum(m is not None for m in self.measures)


def measure(
    given: Solution | AnyProblem,
    *,
    fast: bool = False,
    cells: bool = False,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Measurement:
    """Compute the volume of every cell, exactly; and for nodes, the envelope and the contact set.

    Args:
        given: Nodes with a value at each, which need not be convex, or sites with their weights: a `Solution`, or in
            any form that `solve` takes.
        fast: Compute in doubles, with the float code.
        cells: Find the whole cells too, with their vertices, centroids and facets.
        progress: As for `solve`.
        say: As for `solve`.

    Returns:
        A `Measurement`.

    Raises:
        InvalidInput: If the nodes or sites are invalid, a value is missing, or a double cannot hold a result.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> found = measure((diamond, None, ["-1/3", 0, 0, 0, 0], None))
    >>> print(found.measures[0], found.convex)
    4/9 True
    >>> measure({"points": [[1, 1], [3, 1]], "target": {"box": [[0, 0], [4, 2]]}}, cells=True).cells[1]
    <WholeCell: volume 4; across its facets: 0, wall, wall, wall>
    """
    match instance(given, say):
        case SiteTable() as sites:
            return _measure_sites(sites, fast, cells, progress, say)
        case NodeTable() as nodes:
            return _in_doubles(nodes, cells, say) if fast else _exactly(nodes, cells, progress, say)
    raise InvalidInput("a problem holds no answer; write measure(solve(problem))")


def _measure_sites(table: SiteTable, fast: bool, cells: bool, progress: Progress, say: Say) -> Measurement:
    kept, sites = table.unhidden()
    volumes = [ZERO] * len(table.points)
    whole: Any = None
    if fast:
        arithmetic.compile_kernels(say, dim=sites.dim, targets=True, solves=False)
        whole = float_site_cells(table, say) if cells else None
        found = list(UnitSites(sites).volumes(Numbers(sites.weights)))
    else:
        with_images = len(sites) * 2 ** len(sites.target.periods)
        arithmetic.prepare_to_measure(with_images, sites.dim, say)
        whole = exact_site_cells(table, progress) if cells else None
        found = [whole[i].volume for i in kept] if whole else list(exact_volumes(sites, progress=progress))
    for i, volume in zip(kept, found, strict=True):
        volumes[i] = volume
    measures = site_doubles(volumes, "volume").tolist() if fast else volumes
    return Measurement(measures, not fast, table.with_columns(table.weights, volumes), cells=whole)


def _with_measures(table: NodeTable, measures: list[Any]) -> NodeTable:
    return NodeTable(table.points, table.flags(), table.values, measures)


def _exactly(table: NodeTable, cells: bool, progress: Progress, say: Say) -> Measurement:
    u = table.function()
    arithmetic.prepare_to_measure(len(u.nodes), table.dim, say)
    geometry = exact_geometry(u, progress=progress)
    measures = list(map(geometry.measures.get, range(len(u.nodes))))
    whole = node_cells(u, geometry, progress) if cells else None
    envelope, contact = list(geometry.envelope), list(geometry.contact)
    return Measurement(measures, True, _with_measures(table, measures), envelope, contact, whole)


def _in_doubles(table: NodeTable, cells: bool, say: Say) -> Measurement:
    if table.values is None or None in table.values:
        table.function()  # raises, and names the nodes that have no value
    points, boundary, values, _ = arrays = table.arrays()
    arithmetic.compile_kernels(say, dim=table.dim, solves=False)
    measures = opverify.fast.measures(points, boundary, values)
    envelope = opverify.fast.envelope(points, boundary, values)
    huge = np.flatnonzero(~boundary & ~np.isfinite(measures)).tolist()
    if huge:
        raise InvalidInput(f"the measure at {name_nodes(huge)} is too large for a double; leave out --fast")
    contact = np.flatnonzero(~boundary & (envelope >= values))
    whole = float_node_cells(arrays, say) if cells else None
    listed = np.where(boundary, np.array(None), measures).tolist()
    return Measurement(listed, False, _with_measures(table, listed), envelope.tolist(), contact.tolist(), whole)
