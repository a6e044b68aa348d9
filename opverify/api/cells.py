"""Whole cells as arrays of doubles, for a user's own loop, for a picture, and for ParaView."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

import opverify
from opverify.api import arithmetic
from opverify.errors import InvalidInput
from opverify.files import SiteTable
from opverify.files.meshes.polytopes import write_cells
from opverify.files.tables.table import Arrays, doubles, point_doubles
from opverify.notes import Say
from opverify.numerals import nearest_double
from opverify.problems.points import Array
from opverify.problems.scaling.sites import near_zero
from opverify.progress import Progress
from opverify.proofs.cells.whole import site_cells
from opverify.reference import WholeCell
from opverify.reference.whole_cells import EMPTY

if TYPE_CHECKING:
    from opverify.fast import WholeCells

CELLS_SUFFIX = ".vtu"


def exact_site_cells(table: SiteTable, progress: Progress) -> list[WholeCell]:
    """The exact cell of every site, with those under a heavier one empty."""
    kept, sites = table.unhidden()
    cells = [EMPTY] * len(table.points)
    for i, cell in zip(kept, site_cells(sites, progress), strict=True):
        facets = (f if f.neighbour is None else replace(f, neighbour=kept[f.neighbour]) for f in cell.facets)
        cells[i] = replace(cell, facets=tuple(facets))
    return cells


def float_site_cells(table: SiteTable, say: Say) -> WholeCells:
    """The same by the float code."""
    kept, sites = table.unhidden()
    arithmetic.compile_kernels(say, dim=table.dim, targets=True, solves=False)
    weights = doubles(near_zero(sites.weights), "weight", "site")
    found = opverify.fast.site_cells(point_doubles(table)[kept], weights, table.target)
    count = len(table.points)
    volumes, centroids, facet_counts = np.zeros(count), np.full((count, table.dim), np.nan), np.zeros(count, np.int64)
    volumes[kept], centroids[kept], facet_counts[kept] = found.volumes, found.centroids, np.diff(found.facet_starts)
    neighbours = np.append(kept, -1)[found.neighbours]
    return replace(
        found, volumes=volumes, centroids=centroids, facet_starts=_starts(facet_counts), neighbours=neighbours
    )


def site_arrays(table: SiteTable, progress: Progress, say: Say) -> WholeCells:
    """The cells of sites in doubles: of a few, the exact ones rounded."""
    if arithmetic.are_few_sites(table):
        return as_arrays(exact_site_cells(table, progress), table.dim)
    return float_site_cells(table, say)


def float_node_cells(arrays: Arrays, say: Say) -> WholeCells:
    """The cells of nodes by the float code."""
    arithmetic.compile_kernels(say, dim=arrays.points.shape[1], solves=False)
    return opverify.fast.node_cells(arrays.points, arrays.boundary, arrays.values)


def as_arrays(exact: Sequence[WholeCell | None], dim: int) -> WholeCells:
    """Exact cells, rounded."""
    cells = [cell if cell and cell.volume else EMPTY for cell in exact]
    facets = [facet for cell in cells for facet in cell.facets]
    firsts = _starts([len(cell.vertices) for cell in cells]).tolist()
    corners = [first + k for cell, first in zip(cells, firsts, strict=False) for f in cell.facets for k in f.corners]
    solid = [i for i, cell in enumerate(cells) if cell.centroid]
    centroids = np.full((len(cells), dim), np.nan)
    centroids[solid] = _nearest([cells[i].centroid for i in solid]).reshape(-1, dim)
    return opverify.fast.WholeCells(
        volumes=_nearest([cell.volume for cell in cells]),
        centroids=centroids,
        vertices=_nearest([vertex for cell in cells for vertex in cell.vertices]).reshape(-1, dim),
        facet_starts=_starts([len(cell.facets) for cell in cells]),
        neighbours=np.array([-1 if facet.neighbour is None else facet.neighbour for facet in facets], np.int64),
        areas=np.array([facet.area for facet in facets]),
        shifts=np.array([facet.shift or (0,) * dim for facet in facets], np.int64).reshape(-1, dim),
        corner_starts=_starts([len(facet.corners) for facet in facets]),
        corners=np.array(corners, np.int64),
    )


def _nearest(numbers: Sequence[Any]) -> Array:
    nearest = np.vectorize(nearest_double, otypes=[float])(np.array(numbers, dtype=object))
    if np.isinf(nearest).any():
        raise InvalidInput("a cell is too large for doubles; rescale the data")
    return np.asarray(nearest)


def _starts(sizes: Any) -> Array:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def save_cells(path: str | os.PathLike[str], cells: WholeCells, ids: Sequence[int | str] | None) -> None:
    """Write a `.vtu` file. Without ids, a cell's id is its index."""
    index = np.arange(len(cells.volumes))
    centroids = np.pad(cells.centroids, ((0, 0), (0, 3 - cells.centroids.shape[1])))
    fields = {"id": index if ids is None else np.array(ids), "index": index, "volume": cells.volumes}
    write_cells(path, cells, fields | {"centroid": centroids})
