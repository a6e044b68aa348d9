"""`opverify measure`: the geometry of a nodal function, or the volumes of sites in a target."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from opverify.cli import output, posing, sites, tables
from opverify.cli.groups import with_groups
from opverify.cli.solution import Outputs
from opverify.errors import InvalidInput, name_nodes

if TYPE_CHECKING:
    from opverify.files import NodeTable


@with_groups
def measure(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A node file with a value at every node, or a site file.")
    ],
    fast: Annotated[bool, typer.Option("--fast", help="Compute in doubles, with the built-in float code.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the file again, with the measures as its masses.")
    ] = None,
    plain: tables.Plain = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the cells: .png, .svg, .pdf.")] = None,
    *,
    source: posing.Source,
    as_json: output.Json = False,
) -> None:
    """Compute exact measures, the envelope and the contact set.

    The nodal function need not be convex. With --json, `measures` and `envelope` have an entry for each node, and
    `contact` lists the interior nodes that touch the envelope. For sites in a target it has `volumes`.

    \b
    Examples:
      opverify measure nodes.csv --json
      opverify measure sites.csv --target 'box:0,0;1,1' --plot cells.png
    """
    from opverify.files import NodeTable, SiteTable, write_nodes
    from opverify.numerals import format_number

    outputs = Outputs(as_json, out, plot, None, plain)
    posing.check_outputs(out, plot=plot)
    table = source.table(file)
    if isinstance(table, SiteTable):
        sites.measure(table, outputs, fast=fast)
        return
    measures, envelope, contact = _in_doubles(table) if fast else _exactly(table)
    if out is not None:
        write_nodes(out, NodeTable(table.points, table.flags(), table.values, measures), plain=plain)
        tables.say_saved("the measures", out, plain)
    if as_json:
        number: Callable[[Any], object] = float if fast else format_number
        output.print_json(
            {
                "exact": not fast,
                "convex": len(contact) == table.flags().count(False),
                "contact": contact,
                "measures": [None if m is None else number(m) for m in measures],
                "envelope": list(map(number, envelope)),
            }
        )
    else:
        _describe(measures, envelope, contact)
    if plot is not None:
        from opverify import library

        library.plot(NodeTable(table.points, table.flags(), table.values, measures), save=plot, say=output.say)
        output.say(f"saved the plot in {plot}")


def _exactly(table: NodeTable) -> tuple[list[Any], list[Any], list[int]]:
    from opverify.proofs import exact_geometry
    from opverify.proofs.cells import hints

    u = table.function()
    if len(u.nodes) > hints.UNHINTED_MESH:
        output.load_kernels()
    with output.progress() as progress:
        geometry = exact_geometry(u, progress=progress)
    return list(map(geometry.measures.get, range(len(u.nodes)))), list(geometry.envelope), list(geometry.contact)


def _in_doubles(table: NodeTable) -> tuple[list[Any], list[Any], list[int]]:
    import numpy as np

    from opverify import fast

    if table.values is None or None in table.values:
        table.function()  # names the nodes that have no value
    points, boundary, values, _ = table.arrays()
    output.load_kernels()
    measures, envelope = fast.measures(points, boundary, values), fast.envelope(points, boundary, values)
    if huge := np.flatnonzero(~boundary & ~np.isfinite(measures)).tolist():
        raise InvalidInput(f"the measure at {name_nodes(huge)} is too large for a double; leave out --fast")
    contact = np.flatnonzero(~boundary & (envelope >= values))
    return np.where(boundary, np.array(None), measures).tolist(), envelope.tolist(), contact.tolist()


def _describe(measures: list[Any], envelope: list[Any], contact: list[int]) -> None:
    interior, touching = [i for i, m in enumerate(measures) if m is not None], set(contact)
    above = [i for i in interior if i not in touching]
    screen = output.console()
    screen.print(f"{len(measures):,} nodes, {len(interior):,} interior")
    screen.print(f"not convex: above the envelope at {name_nodes(above)}" if above else "convex")
    tables.print_rows(
        ("node", "measure", "envelope", "contact"),
        interior,
        lambda i: [tables.short(measures[i]), tables.short(envelope[i]), "yes" if i in touching else "no"],
    )
