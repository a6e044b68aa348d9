"""What the commands that read or write a node file share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from opverify.cli import output
from opverify.errors import InvalidInput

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


def say_saved(what: str, out: Path, plain: bool) -> None:
    """Say where a table is, and how to get one that other programs read."""
    from opverify.files.tables.formats import is_exact

    output.say(f"saved {what} in {out}")
    if is_exact(out) and not plain:
        output.say("hint: its numbers are exact; to load it with numpy, pandas or MATLAB, add --plain")


def print_rows(headings: Sequence[str], indices: Sequence[int], row: Callable[[int], list[str]]) -> None:
    """The first few of a list of nodes or sites, and how to get the rest."""
    from rich.table import Table

    screen, rows = output.console(), Table(*headings, box=None, pad_edge=False)
    for i in indices[:LISTED_ROWS]:
        rows.add_row(str(i), *row(i))
    if indices:
        screen.print(rows)
    if len(indices) > LISTED_ROWS:
        screen.print(f"and {len(indices) - LISTED_ROWS:,} more; --json or --out gives them all")


def short(number: Any) -> str:
    from opverify.proofs.solutions.decimals import rounded

    return text if len(text := str(number)) <= LONGEST_FRACTION else f"about {rounded(number, 17)}"
