"""`opverify check`: re-checking a certificate."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import output
from opverify.numerals import format_number
from opverify.proofs import check_certificate


def _print_checker(asked: bool) -> None:
    if asked:
        print(files("opverify.proofs").joinpath("checker.py").read_text(encoding="utf-8"), end="")
        raise typer.Exit


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A certificate.")],
    print_checker: Annotated[
        bool,
        typer.Option(
            "--print-checker",
            callback=_print_checker,
            is_eager=True,
            help="Print the checker's source: one file that runs without opverify.",
        ),
    ] = False,
    as_json: output.Json = False,
) -> None:
    """Re-check a certificate from `prove` or `solve --exact`.

    Exit status: 0 it proves its claim, 1 it does not, 2 it is unreadable.

    \b
    Example:
      opverify check proof.json
    """
    with output.progress() as progress:
        verdict = check_certificate(file, progress=progress)
    if verdict.error_at_least is None or verdict.error_bound is None:
        document = {"reason": verdict.reason}
    else:
        document = {
            "error_at_least": format_number(verdict.error_at_least),
            "error_bound": format_number(verdict.error_bound),
        }
    if as_json:
        output.print_json({"valid": verdict.valid, **document})
    else:
        print(verdict.claim())
    if not verdict.valid:
        raise typer.Exit(output.FAILED)
