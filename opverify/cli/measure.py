"""`opverify measure`: the geometry of a nodal function, or the volumes of sites in a target."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import opverify
from opverify.api.cells import CELLS_SUFFIX
from opverify.api.measuring import Measurement
from opverify.cli import output, posing, tables
from opverify.cli.groups import with_groups
from opverify.errors import InvalidInput, name_nodes
from opverify.files import SiteTable
from opverify.numerals import format_number
from opverify.reference import WholeCell
from opverify.reference.linear import abridged, vector

CELL_HEADINGS = ("centroid", "across its facets")


@with_groups
def measure(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A node file with a value at every node, or a site file.")
    ],
    fast: Annotated[bool, typer.Option("--fast", help="Compute in doubles, with the built-in float code.")] = False,
    cells: Annotated[bool, typer.Option("--cells", help="Add each cell's centroid, vertices and facets.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write it again, with the measures as masses. A .vtu file gets the cells."),
    ] = None,
    plain: tables.Plain = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the cells: .png, .svg, .pdf.")] = None,
    *,
    source: posing.Source,
    as_json: output.Json = False,
) -> None:
    """Compute exact measures, the envelope and the contact set.

    The nodal function need not be convex. With --json, `measures` and `envelope` have an entry for each node, and
    `contact` lists the interior nodes that touch the envelope. For sites in a target it has `volumes`. With
    --cells it has `cells`, each with `volume`, `centroid`, `vertices` and `facets`.

    \b
    Examples:
      opverify measure nodes.csv --json
      opverify measure sites.csv --target 'box:0,0;1,1' --plot cells.png
    """
    tables.check_plain(out, plain)
    posing.check_outputs(out, plot=plot)
    table, saves_cells = source.table(file), out is not None and out.suffix.lower() == CELLS_SUFFIX
    with output.progress() as progress:
        found = opverify.measure(table, fast=fast, cells=cells or saves_cells, progress=progress, say=output.say)
    shown = found if cells else replace(found, cells=None)
    if isinstance(table, SiteTable):
        what, show = "the volumes, as masses,", partial(_show_sites, shown, table, as_json)
    else:
        what, show = "the measures", partial(_show_nodes, shown, as_json)
    saved = tables.table_file("the cells" if saves_cells else what, out, plain, found.save)
    output.save_then_print([saved, tables.plot_file(plot, found.table)], show)


def _for_json(numbers: list[Any], exact: bool) -> list[Any]:
    return [format_number(number) if exact and number is not None else number for number in numbers]


def _cells(found: Measurement) -> dict[str, object]:
    """What --cells adds to the JSON."""
    if found.cells is None:
        return {}
    return {"cells": [_cell(found, i) for i in range(len(found.measures))]}


def _cell(found: Measurement, i: int) -> dict[str, Any] | None:
    if found.measures[i] is None:
        return None
    return _exact_cell(found.cells[i]) if found.exact else _float_cell(found.cells, i, found.table.is_periodic)


def _exact_cell(cell: WholeCell) -> dict[str, Any]:
    if any(math.isinf(facet.area) for facet in cell.facets):
        raise InvalidInput("the area of a facet is too large for a double; rescale the data")
    return {
        "volume": format_number(cell.volume),
        "centroid": cell.centroid and list(map(format_number, cell.centroid)),
        "vertices": [list(map(format_number, vertex)) for vertex in cell.vertices],
        "facets": [_facet(facet.neighbour, facet.shift, facet.area, facet.corners) for facet in cell.facets],
    }


def _float_cell(cells: Any, i: int, is_periodic: bool) -> dict[str, Any]:
    facets, vertices = [], cells.vertices_of(i).tolist()
    for k in range(*cells.facet_starts[i : i + 2]):
        corners = cells.vertices[cells.corners[slice(*cells.corner_starts[k : k + 2])]].tolist()
        neighbour = None if cells.neighbours[k] < 0 else int(cells.neighbours[k])
        shift = cells.shifts[k].tolist() if is_periodic else None
        facets.append(_facet(neighbour, shift, float(cells.areas[k]), list(map(vertices.index, corners))))
    centroid = cells.centroids[i].tolist() if cells.volumes[i] else None
    return {"volume": float(cells.volumes[i]), "centroid": centroid, "vertices": vertices, "facets": facets}


def _facet(neighbour: int | None, shift: Sequence[int] | None, area: float, corners: Sequence[int]) -> dict[str, Any]:
    return {"neighbour": neighbour, **({} if shift is None else {"shift": shift}), "area": area, "corners": corners}


def _cell_entries(found: Measurement, i: int) -> list[str]:
    """What goes under CELL_HEADINGS."""
    cell = None if found.cells is None else _cell(found, i)
    if cell is None or cell["centroid"] is None:
        return []
    centroid = found.cells[i].centroid if found.exact else vector(cell["centroid"])
    neighbours = ["wall" if facet["neighbour"] is None else str(facet["neighbour"]) for facet in cell["facets"]]
    return [f"({abridged(centroid)})", " ".join(neighbours)]


def _show_sites(found: Measurement, table: SiteTable, as_json: bool) -> None:
    volumes = found.measures
    if as_json:
        columns = {**tables.ids_of(table), "volumes": _for_json(volumes, found.exact), **_cells(found)}
        output.print_json({"exact": found.exact, **columns})
        return
    unweighted = ", with no weights" if table.weights is None else ""
    kept, sites = table.unhidden()
    hidden = f", and {len(volumes) - len(kept):,} under heavier ones" if len(kept) < len(volumes) else ""
    print(f"{sites.summary()} of volume {tables.short(table.target.volume)}{unweighted}{hidden}")
    empty = [i for i, volume in enumerate(found.table.masses or ()) if not volume]
    if empty:
        print(f"no volume at {name_nodes(empty, 'site')}")
    headings = ("volume", *(CELL_HEADINGS if found.cells else ()))
    tables.print_sites(table, headings, lambda i: [tables.short(volumes[i]), *_cell_entries(found, i)])


def _show_nodes(found: Measurement, as_json: bool) -> None:
    measures, envelope, contact = found.measures, found.envelope or [], found.contact or []
    if as_json:
        columns = {"measures": _for_json(measures, found.exact), "envelope": _for_json(envelope, found.exact)}
        output.print_json({"exact": found.exact, "convex": found.convex, "contact": contact, **columns} | _cells(found))
        return
    interior, touching = [i for i, m in enumerate(measures) if m is not None], set(contact)
    above = [i for i in interior if i not in touching]
    print(f"{len(measures):,} nodes, {len(interior):,} interior")
    print(f"not convex: above the envelope at {name_nodes(above)}" if above else "convex")

    def row(i: int) -> list[str]:
        touches = "yes" if i in touching else "no"
        return [tables.short(measures[i]), tables.short(envelope[i]), touches, *_cell_entries(found, i)]

    tables.print_rows(
        ("node", "measure", "envelope", "contact", *(CELL_HEADINGS if found.cells else ())), interior, row
    )
