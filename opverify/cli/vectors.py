"""`opverify vectors export` and `opverify vectors judge`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from opverify.certify.results import Report
from opverify.certify.results.settings import Settings
from opverify.certify.running.runner import Runner
from opverify.certify.running.session import DEFAULT_FOLDER
from opverify.certify.storage import vectors as frozen
from opverify.certify.subjects.program import Program
from opverify.cli import implementation as options
from opverify.cli.commands import COMMAND, WithCommand
from opverify.cli.groups import with_groups
from opverify.cli.output import Json, print_json, progress, say
from opverify.cli.verdicts import concluding
from opverify.errors import InvalidInput
from opverify.files.atomic import check_writable
from opverify.oracles.judging.implementation import Declaration

OPS = ", ".join(frozen.FROZEN_OPS)
Vectors = Annotated[Path, typer.Argument(metavar="VECTORS", help="The file of cases, one JSON object to a line.")]

vectors = typer.Typer(
    no_args_is_help=True,
    help="Frozen cases, for code that cannot be driven.\n\n\b\nExample:\n  opverify vectors export vectors.jsonl",
)


@vectors.command(cls=WithCommand)
@with_groups
def export(
    context: typer.Context,
    file: Vectors,
    op: Annotated[
        list[str] | None, typer.Option(help=f"Some of {OPS}. May be repeated. Default: the first three.")
    ] = None,
    dim: Annotated[int | None, typer.Option(min=2, max=3, help="Only this dimension.")] = None,
    max_nodes: Annotated[int | None, typer.Option(min=1, help="No case with more nodes.")] = None,
    profile: options.Profile = "quick",
    seed: options.Seed = 0,
    needs: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="What the code needs, as in its greeting. May be repeated.")
    ] = None,
    box: Annotated[
        str | None, typer.Option(metavar="LOW;HIGH", help="With --needs grid, its only box: '0,0;1,1'.")
    ] = None,
    targets: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="The kinds of target that it takes. Default: box.")
    ] = None,
    *,
    named: options.Named,
    tolerances: options.Tolerances,
    as_json: Json = False,
) -> None:
    """Write cases under stable names.

    Each has its exact answer and its accepted range. With --impl or a command, they fit that code's greeting.

    \b
    Example:
      opverify vectors export vectors.jsonl --op measures --dim 2
    """
    unknown = [name for name in op or () if name not in frozen.FROZEN_OPS]
    if unknown:
        raise InvalidInput(f"--op: {unknown[0]!r} is not one of {', '.join(frozen.FROZEN_OPS)}")
    greeting: dict[str, Any] = {"name": "the code", "ops": frozen.USUAL_OPS}
    settings = tolerances.over(Settings(profile, seed))
    if named.impl or context.meta.get(COMMAND):
        with Program(named.target(context), named.timeout) as program:
            declared = program.declaration
        greeting, settings = declared.as_greeting(), settings.claimed_by(declared)
        for warning in declared.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    corners = box and [corner.split(",") for corner in box.split(";")]
    given = {
        "ops": op,
        "dims": dim and [dim],
        "max_nodes": max_nodes,
        "needs": _words(needs),
        "box": corners,
        "targets": _words(targets),
    }
    try:
        declared = Declaration.parse(greeting | {key: value for key, value in given.items() if value})
    except InvalidInput as error:
        raise InvalidInput(f"the options describe no code: {error}") from None
    check_writable(file)
    with progress() as show:
        count = frozen.export(file, settings, declared.narrowed(max_nodes), show, dim)
    if as_json:
        print_json({"vectors": str(file), "cases": count})
    else:
        say(f"wrote {count} cases to {file}")


def _words(options: list[str] | None) -> list[str]:
    return [word.strip() for option in options or () for word in option.split(",")]


@vectors.command()
@with_groups
def judge(
    file: Vectors,
    answers: Annotated[Path, typer.Argument(metavar="ANSWERS", help="For each case a line: its name, then numbers.")],
    name: Annotated[str | None, typer.Option(help="The implementation's name, for the report.")] = None,
    version: Annotated[str, typer.Option(help="Its version.")] = "unknown",
    out: options.Out = None,
    *,
    shown: options.Shown,
) -> None:
    """Judge a file of answers. A case without an answer fails.

    \b
    Example:
      opverify vectors judge vectors.jsonl answers.txt --name "my MATLAB code"
    """
    marking = frozen.read(file, answers, {"name": name or str(answers), "version": version})
    folder = out or DEFAULT_FOLDER
    report = Report(None, marking.answers.declaration, marking.settings, f"the frozen cases of {file}")
    with concluding(report, folder, shown, always_write=out is not None), progress() as show:
        Runner(report, marking.answers, folder, shrinks=False, progress=show).run(marking.jobs)
