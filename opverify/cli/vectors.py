"""`opverify vectors export` and `opverify vectors judge`."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import implementation as options
from opverify.cli.output import Json, print_json, progress, say
from opverify.errors import InvalidInput

Vectors = Annotated[Path, typer.Argument(metavar="VECTORS", help="The file of cases, one JSON object to a line.")]

vectors = typer.Typer(
    no_args_is_help=True,
    help="Frozen cases, for code that cannot be driven.\n\n\b\nExample:\n  opverify vectors export vectors.jsonl",
)


@vectors.command()
def export(
    file: Vectors,
    op: Annotated[list[str] | None, typer.Option(help="measures, envelope or solve. May be repeated.")] = None,
    dim: Annotated[int | None, typer.Option(min=2, max=3, help="Only this dimension.")] = None,
    max_nodes: Annotated[int | None, typer.Option(min=4, help="No case with more nodes.")] = None,
    profile: options.Profile = "quick",
    seed: options.Seed = 0,
    tolerance: options.Tolerance = None,
    solve_tolerance: options.SolveTolerance = None,
    as_json: Json = False,
) -> None:
    """Write cases under stable names.

    Each has its exact answer and its accepted range.

    \b
    Example:
      opverify vectors export vectors.jsonl --op measures --dim 2
    """
    from opverify.certify import vectors as frozen
    from opverify.certify.settings import Settings
    from opverify.files.atomic import check_writable
    from opverify.oracles.judging.implementation import Declaration

    if unknown := [name for name in op or () if name not in frozen.FROZEN_OPS]:
        raise InvalidInput(f"--op: {unknown[0]!r} is not one of {', '.join(frozen.FROZEN_OPS)}")
    settings = options.adjusted(Settings(profile, seed), tolerance, solve_tolerance, None)
    declared = Declaration("", "", tuple(op or frozen.FROZEN_OPS), (dim,) if dim else (2, 3), max_nodes)
    check_writable(file)
    with progress() as show:
        count = frozen.export(file, settings, declared, show)
    print_json({"vectors": str(file), "cases": count}) if as_json else say(f"wrote {count} cases to {file}")


@vectors.command()
def judge(
    file: Vectors,
    answers: Annotated[Path, typer.Argument(metavar="ANSWERS", help="For each case a line: its name, then numbers.")],
    name: Annotated[str | None, typer.Option(help="The implementation's name, for the report.")] = None,
    version: Annotated[str, typer.Option(help="Its version.")] = "unknown",
    out: options.Out = None,
    as_json: Json = False,
) -> None:
    """Judge a file of answers. A case without an answer fails.

    \b
    Example:
      opverify vectors judge vectors.jsonl answers.txt --name "my MATLAB code"
    """
    from opverify.certify import vectors as frozen
    from opverify.certify.results import Report
    from opverify.certify.running.runner import Runner
    from opverify.cli.verdicts import DEFAULT_FOLDER, concluding

    marking, folder = (
        frozen.read(file, answers, {"name": name or str(answers), "version": version}),
        out or DEFAULT_FOLDER,
    )
    report = Report(None, marking.answers.declaration, marking.settings, f"the frozen cases of {file}")
    with concluding(report, folder, as_json=as_json, always_write=out is not None), progress() as show:
        Runner(report, marking.answers, folder, shrinks=False, progress=show).run(marking.jobs)
