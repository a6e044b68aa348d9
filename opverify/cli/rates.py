"""`opverify rates`: convergence studies of the built-in code or of any implementation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from opverify import fast
from opverify.api.studies.results import Rates
from opverify.api.studies.running import MOST_LEVELS, Code, Plan, chosen_norms, run, specifications
from opverify.cli import output, posing, tables
from opverify.cli.commands import COMMAND
from opverify.cli.groups import with_groups
from opverify.errors import InvalidInput, NotConverged
from opverify.files.atomic import write_text
from opverify.problems.posing.posed import Specification

PROBLEMS = f"A named problem, or `all`. May be repeated. The names: {posing.PROBLEMS}."
SOLUTIONS = "The solution, in x, y, z and r. f and g follow from it. May be repeated."
NORMS = "The errors to show beside the largest: any of l2,h1,w2,nodal,consistency. Default: the last two."
CODES = "A Python `module:object`, or a bundled adapter; `fast` is the built-in code. May be repeated."


@dataclass(frozen=True)
class Exports:
    """The files that a study can be saved as."""

    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as CSV.")] = None
    latex: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table for LaTeX's booktabs.")] = None
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a log-log plot: .pdf, .svg or .png.")] = None
    pgfplots: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save that plot for pgfplots; in a .dat file, its data alone.")
    ] = None

    def files(self, found: Rates) -> list[output.File]:
        def write_pgfplots(path: Path) -> None:
            write_text(path, found.data() if path.suffix.lower() == ".dat" else found.pgfplots())

        return [
            output.File("the table", self.csv, lambda path: write_text(path, found.csv())),
            output.File("the LaTeX table", self.latex, lambda path: write_text(path, found.latex())),
            output.File("the plot for pgfplots", self.pgfplots, write_pgfplots),
            tables.plot_file(self.plot, found),
        ]


@with_groups
def rates(
    context: typer.Context,
    problem: Annotated[list[str] | None, typer.Option("--problem", metavar="NAME", help=PROBLEMS)] = None,
    u: Annotated[list[str] | None, typer.Option("--u", metavar="EXPR", help=SOLUTIONS)] = None,
    *,
    data: posing.Data,
    h: Annotated[str | None, typer.Option("--h", metavar="H,H,...", help="The spacings, as in 1/8,1/16,1/32.")] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MOST_LEVELS, help="How many of the usual spacings to take.")
    ] = None,
    norms: Annotated[str | None, typer.Option(metavar="NAME,...", help=NORMS)] = None,
    impl: Annotated[list[str] | None, typer.Option("--impl", metavar="NAME", help=CODES)] = None,
    op: Annotated[
        str | None, typer.Option(metavar="NAME", help="solve or pde, for a code that has both. Default: solve.")
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time for one request. Default: 60, and 0.01 for each node."),
    ] = None,
    exports: Exports,
    threads: posing.Threads = None,
    as_json: output.Json = False,
) -> None:
    """Measure how fast the error falls, beside the paper's rate.

    The error is the paper's, the largest |u - Γ(u_h)| anywhere in the mesh. Several problems or codes go in one table
    and one plot. A slow rate is reported, and is no failure here: `opverify certify` judges rates.

    \b
    Examples:
      opverify rates --u "exp(r^2/2)" --domain disk --norms l2,h1,w2 --latex table.tex --plot rates.pdf
      opverify rates --problem example-3.2 --dim 3 --csv rates.csv
      opverify rates --problem ridge-1/2 --levels 4 --impl fast -- ./my-solver
    """
    posing.check_outputs(exports.csv, exports.latex, exports.pgfplots, plot=exports.plot)
    problems = specifications(Specification(**data.given()), problem or None, u or None)
    codes = [Code(given) for given in (*(impl or ()), context.meta.get(COMMAND)) if given is not None]
    plan = Plan(problems=problems, codes=codes or [Code()], h=h, levels=levels, op=op, timeout=timeout)
    found = Rates([], chosen_norms(norms))
    fast.set_threads(threads)
    try:
        with output.progress() as progress:
            run(plan, found, progress, output.say)
    except (InvalidInput, NotConverged, KeyboardInterrupt, MemoryError):
        if found.rows:  # the levels that were finished are kept
            _report(found, exports, as_json)
        raise
    _report(found, exports, as_json)
    if found.failed:
        raise typer.Exit(output.FAILED)


def _report(found: Rates, exports: Exports, as_json: bool) -> None:
    for note in found.notes:
        output.say(f"note: {note}")
    output.save_then_print(exports.files(found), lambda: output.print_json(found.report) if as_json else print(found))
