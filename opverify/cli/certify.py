"""`opverify certify`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.running.given import file_cases
from opverify.certify.running.known import NONE_KNOWN, KnownFailures
from opverify.certify.running.session import DEFAULT_FOLDER, Session
from opverify.cli import implementation as options
from opverify.cli.groups import with_groups
from opverify.cli.output import progress
from opverify.cli.posing import Source
from opverify.cli.verdicts import concluding


@dataclass(frozen=True)
class Extent:
    """How far a run goes. Each is the field of `Settings` with the same name."""

    profile: options.Profile = "quick"
    tier: Annotated[str, typer.Option(metavar="NAME", help="ordinary, adversarial or all.")] = "all"
    minutes: Annotated[
        float | None,
        typer.Option(
            metavar="M",
            help="The time for the whole run, judging included. Default: under 2 for the quick profile, else no limit.",
        ),
    ] = None
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first failure.")] = False


@with_groups
def certify(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Node files or site files to judge it on.")
    ] = None,
    *,
    named: options.Named,
    extent: Extent,
    complete: Annotated[bool, typer.Option("--complete", help="Exit with 3 unless the whole plan ran.")] = False,
    chosen: options.Chosen,
    tolerances: options.Tolerances,
    known_failures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Checks that are known to fail, one to a line. They must.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, help="Copies to run at once. Default: 1, or for the built-in code a core each, up to 8."),
    ] = None,
    out: options.Out = None,
    reading: Source,
    shown: options.Shown,
) -> None:
    """Judge an implementation against exact arithmetic.

    It can be the built-in one, a Python object, or any program. `opverify init` writes a starter for one.

    \b
    Examples:
      opverify certify
      opverify certify nodes.json
      opverify certify --impl mycode:solver
      opverify certify --seed 3 -- ./my_program
    """
    settings = tolerances.over(chosen.settings(timeout=named.timeout, **vars(extent)))
    known = KnownFailures.read(known_failures) if known_failures else NONE_KNOWN
    cases = {str(file): file_cases(str(file), reading.table(file)) for file in files or ()}
    folder = out or DEFAULT_FOLDER
    with (
        Session(named.target(context), settings, files=cases) as session,
        concluding(session.report, folder, shown, always_write=out is not None, must_be_complete=complete),
        progress() as show,
    ):
        session.run(folder, known, workers, show)
