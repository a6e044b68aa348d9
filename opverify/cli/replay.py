"""`opverify replay`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import implementation as options
from opverify.cli.groups import with_groups


@with_groups
def replay(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A counterexample that certify or fuzz saved.")],
    *,
    named: options.Named,
    tolerances: options.Tolerances,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write reports.")] = None,
    shown: options.Shown,
) -> None:
    """Run one saved counterexample again.

    It uses the tolerances and the timeout that it was found under. The file never names what to run: without --impl
    or a command, that is the built-in implementation.

    \b
    Example:
      opverify replay opverify-out/measures-2d-thin-3f2a1c.json -- ./my_program
    """
    from opverify.certify import counterexamples
    from opverify.certify.results import Report
    from opverify.certify.running.runner import Runner
    from opverify.certify.subjects.program import Program
    from opverify.cli.verdicts import concluding

    saved = counterexamples.load(file)
    target = named.target(context)
    settings = tolerances.over(replace(saved.settings, timeout=named.timeout or saved.settings.timeout))
    with Program(target, settings.timeout) as program:
        report = Report(target, program.declaration, settings, str(file), is_on_files=True)
        with concluding(report, out, shown, always_write=True):
            Runner(report, program, shrinks=False).replay(saved.finding)
