"""`opverify replay`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.reports.words import counted, listed
from opverify.certify.results import FAIL, Report
from opverify.certify.running.replay import files_in, replay_all
from opverify.certify.running.statements import read
from opverify.certify.storage import counterexamples
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Launcher
from opverify.cli import implementation as options
from opverify.cli.groups import with_groups
from opverify.cli.output import progress
from opverify.cli.verdicts import concluding
from opverify.oracles.catalogue import catalogue

# The adapter that stands by where no check asks for a code. It needs no compiling.
REFERENCE = "exact"


@with_groups
def replay(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Saved counterexamples, or folders of them.")],
    *,
    named: options.Named,
    tolerances: options.Tolerances,
    statements: options.Statements = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write reports.")] = None,
    shown: options.Shown,
) -> None:
    """Run saved counterexamples again.

    Each uses the tolerances and the timeout that it was found under. A file never names what to run: without --impl
    or a command, that is the built-in implementation.

    \b
    Examples:
      opverify replay opverify-out/measures-2d-thin-3f2a1c.json -- ./my_program
      opverify replay tests/counterexamples --impl mycode
    """
    sources, saved = read(statements or ()), []
    for path in files_in(files):
        one = counterexamples.load(path)
        settings = replace(one.settings, timeout=named.timeout or one.settings.timeout, statements=sources)
        saved.append(replace(one, settings=tolerances.over(settings)))
    asks_code = any(one.finding.check in catalogue() and catalogue()[one.finding.check].needs for one in saved)
    target = named.target(context) if asks_code else Launcher(REFERENCE)
    loosest = max((one.settings for one in saved), key=lambda settings: (settings.tolerance, settings.solve_tolerance))
    with Program(target, loosest.timeout) as program:
        report = Report(target, program.declaration, loosest, listed([str(path) for path in files]), is_on_files=True)
        if len({(one.settings.tolerance, one.settings.solve_tolerance) for one in saved}) > 1:
            report.notes.append("Each file was judged at its own tolerances; the first line shows the loosest.")
        with concluding(report, out, shown, always_write=True) as more, progress() as show:
            verdicts = replay_all(report, saved, program, show)
            more["files"] = [{"file": file, "verdict": verdict} for file, verdict in verdicts.items()]
            failing = [file for file, verdict in verdicts.items() if verdict == FAIL]
            if failing and len(saved) > 1:
                report.notes.append(f"It fails on {len(failing)} of {counted(len(saved), 'file')}: {listed(failing)}.")
