"""`opverify scoreboard`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.results.settings import Settings
from opverify.certify.scoreboard import board, rows
from opverify.certify.scoreboard.entrants import CASES, ENTRANTS, Entrant
from opverify.cli.output import Json, print_json, progress, say
from opverify.errors import InvalidInput
from opverify.files.atomic import check_writable


def scoreboard(
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Redo this code and keep the rest. As for --impl; may be repeated."),
    ] = None,
    cases: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help=f"The most cases for each code. Default: {CASES}, or fewer if slow."),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(metavar="M", help="Limit each code by time instead. Its row then depends on the machine."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the table and the page go.")] = Path("scoreboard"),
    as_json: Json = False,
) -> None:
    """Judge the bundled real codes, side by side.

    It writes a table, a page, and the input of each code's leading failure, again after each code. One that is not
    installed is listed as such. The exit status is 0 whatever the verdicts.

    \b
    Examples:
      opverify scoreboard
      opverify scoreboard --only voro++ --only mycode:solver --out docs/scoreboard
    """
    if cases and minutes is not None:
        raise InvalidInput("give either --cases or --minutes, not both")
    Settings(minutes=minutes)  # which checks it
    out.mkdir(parents=True, exist_ok=True)
    check_writable(out / board.DATA)
    found, names = board.read(out), list(dict.fromkeys(only or ENTRANTS))
    for k, name in enumerate(names, 1):
        say(f"{name} ({k} of {len(names)})")
        entrant = ENTRANTS.get(name) or Entrant(name)
        settings = replace(entrant.settings, cases=cases, minutes=minutes) if cases or minutes else entrant.settings
        with progress() as show:
            row = rows.judged(entrant, settings, out, show)
        if row["status"] != rows.JUDGED and name not in ENTRANTS:
            raise InvalidInput(f"{row['why']}; the bundled codes are {', '.join(ENTRANTS)}")
        found = board.read(out) | {name: row}
        table = board.write(found, out)
    if as_json:
        print_json({"format": board.FORMAT, "codes": list(found.values())})
    else:
        print(table, end="")
