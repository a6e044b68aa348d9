"""`opverify init`."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.subjects.starters import LANGUAGES, MARK, starter
from opverify.cli.output import Json, print_json
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.oracles.wire import OPS


def init(
    language: Annotated[
        str | None,
        typer.Argument(metavar="LANGUAGE", help=f"{', '.join(LANGUAGES)}. Default: that of the file in --out."),
    ] = None,
    op: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"What your code does: {', '.join(OPS)}."),
    ] = "measures",
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The file, or its folder. Default: mycode, here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a short starter that puts your code before `certify`.

    \b
    Examples:
      opverify init python
      opverify init matlab --op pde
    """
    made = starter(language, op, out)
    if made.path.exists():
        raise InvalidInput(f"{made.path} exists, and was left as it is; name another file with --out")
    made.path.parent.mkdir(parents=True, exist_ok=True)
    write_text(made.path, made.text)
    if as_json:
        print_json({"file": str(made.path), "command": made.command})
    else:
        print(f"Wrote {made.path}. Call your code where it says {MARK}, then run:\n  {made.command}")
