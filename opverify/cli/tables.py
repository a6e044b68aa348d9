"""What the commands that read or write a node file share."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

import opverify
from opverify.cli import output
from opverify.errors import InvalidInput
from opverify.files import SiteTable
from opverify.files.tables.formats import is_exact
from opverify.files.tables.table import points_of
from opverify.proofs.solutions.decimals import rounded

LISTED_ROWS = 60
LONGEST_FRACTION = 40

Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        help="Name the columns of a table without a header, as in x,y,boundary,u,mass. Any other name skips a column.",
    ),
]
Plain = Annotated[
    bool,
    typer.Option("--plain", help="With --out, write doubles as short decimals, which numpy, pandas and MATLAB load."),
]


def check_plain(out: Path | None, plain: bool) -> None:
    if plain and out is None:
        raise InvalidInput("--plain says how to write a table; add --out FILE")


def table_file(what: str, out: Path | None, plain: bool, write: Callable[..., None]) -> output.File:
    """A table to save, with a hint on how to get one that other programs read."""
    hint = "hint: its numbers are exact; to load it with numpy, pandas or MATLAB, add --plain"
    hints = [hint] if out is not None and is_exact(out) and not plain else []
    return output.File(what, out, partial(write, plain=plain), hints)


def plot_file(path: Path | None, drawn: Any) -> output.File:
    """A picture to save, of anything that `opverify.plot` draws."""

    def write(path: Path) -> None:
        with output.progress() as progress:
            opverify.plot(drawn, save=path, progress=progress, say=output.say)

    return output.File("the plot", path, write)


def print_rows(headings: Sequence[str], indices: Sequence[int], row: Callable[[int], list[str]]) -> None:
    """The first few of a list of nodes or sites, and how to get the rest."""
    screen, rows = output.console(), Table(*headings, box=None, pad_edge=False)
    for i in indices[:LISTED_ROWS]:
        rows.add_row(str(i), *row(i))
    if indices:
        screen.print(rows)
    if len(indices) > LISTED_ROWS:
        screen.print(f"and {len(indices) - LISTED_ROWS:,} more; --json or --out gives them all")


def print_sites(table: SiteTable, headings: Sequence[str], row: Callable[[int], list[str]]) -> None:
    """The same for sites, with their ids if they have any."""
    ids, indices = table.ids, range(len(points_of(table)))
    if ids is None:
        print_rows(("site", *headings), indices, row)
    else:
        print_rows(("site", "id", *headings), indices, lambda i: [repr(ids[i]).strip("'"), *row(i)])


def ids_of(table: SiteTable) -> dict[str, object]:
    """The ids, for a JSON document."""
    return {} if table.ids is None else {"ids": table.ids}


def short(number: Any) -> str:
    """A number as it is, unless it is a fraction too long to read."""
    text = str(number)
    return text if len(text) <= LONGEST_FRACTION else f"about {rounded(number, 17)}"
