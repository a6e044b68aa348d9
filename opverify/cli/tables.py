"""What the commands that read or write a node file share."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import output
from opverify.errors import InvalidInput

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
