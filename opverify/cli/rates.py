"""`opverify rates`: a convergence study of the built-in code or of any implementation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from opverify.cli import output, posing
from opverify.cli.groups import with_groups
from opverify.cli.implementation import COMMAND, Impl, Timeout, choose_target
from opverify.errors import InvalidInput, NotConverged

if TYPE_CHECKING:
    from opverify.certify.subjects.targets import Target
    from opverify.problems.posing import Posed, Statement
    from opverify.problems.studies.study import Solver, Study
    from opverify.reference import Rational

EVERY_PROBLEM = "all"
MOST_LEVELS = 30
# By default, in 2D and 3D: up to about 13,000 nodes for the built-in code, and 1,200 for one that may be slow.
BUILT_IN_LEVELS, OTHER_LEVELS = {2: 5, 3: 6}, {2: 3, 3: 4}


@with_groups
def rates(
    context: typer.Context,
    stated: posing.Stated,
    h: Annotated[str | None, typer.Option("--h", metavar="H,H,...", help="The spacings, as in 1/8,1/16,1/32.")] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MOST_LEVELS, help="How many of the usual spacings to take.")
    ] = None,
    impl: Impl = None,
    timeout: Timeout = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as CSV.")] = None,
    latex: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as LaTeX.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a log-log plot: .png, .svg or .pdf.")] = None,
    threads: posing.Threads = None,
    as_json: output.Json = False,
) -> None:
    """Measure how fast the error falls with h, beside the paper's rate.

    The error is the paper's, the largest |u - Γ(u_h)| anywhere in the mesh. `--problem all` studies every named
    problem. A slow rate is reported, and is no failure here: `opverify certify` judges rates.

    \b
    Examples:
      opverify rates --problem exp --plot rates.png
      opverify rates --problem example-3.2 --dim 3 --csv rates.csv
      opverify rates --problem ridge-1/2 --levels 4 -- ./my-solver
    """
    from opverify import fast
    from opverify.certify.settings import check_timeout

    posing.check_outputs(csv, latex, plot=plot)
    check_timeout(timeout)
    if h is not None and levels is not None:
        raise InvalidInput("give --h or --levels, not both")
    problems = _posed(stated.statement())
    target = choose_target(impl, context.meta.get(COMMAND))
    plans = [(posed, _spacings(posed, h, levels, target)) for posed in problems]
    fast.set_threads(threads)
    output.load_kernels()
    _run(plans, target, timeout, Outputs(as_json, stated.problem == EVERY_PROBLEM, csv, latex, plot))


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    several: bool
    csv: Path | None
    latex: Path | None
    plot: Path | None


def _posed(statement: Statement) -> list[Posed]:
    from opverify.problems.named import named_problems
    from opverify.problems.posing import Posed

    if statement.problem != EVERY_PROBLEM:
        return [Posed(statement)]
    dim = Posed(replace(statement, problem="quadratic")).domain.dim
    return [Posed(replace(statement, problem=name)) for name in named_problems(dim)]


def _spacings(posed: Posed, h: str | None, levels: int | None, target: Target) -> list[Rational]:
    from opverify.problems.posing import parse_spacing
    from opverify.problems.studies.study import default_spacings

    if h is None:
        usual = (BUILT_IN_LEVELS if target.is_built_in else OTHER_LEVELS)[posed.domain.dim]
        spacings = list(islice(default_spacings(posed), levels or usual))
    else:
        spacings = sorted(set(map(parse_spacing, h.split(","))), reverse=True)
    posed.check_spacing(spacings[-1])
    return spacings


@contextmanager
def _solver(target: Target, timeout: float | None, dim: int) -> Iterator[Solver]:
    from opverify.certify.subjects.program import Program
    from opverify.oracles.judging.rates import as_solver
    from opverify.problems.studies.study import BUILT_IN

    if target.is_built_in:
        yield BUILT_IN
        return
    with Program(target, timeout) as program:
        if "solve" not in program.declaration.ops or dim not in program.declaration.dims:
            raise InvalidInput(f"{target} does not offer solve in {dim}D, which a convergence study needs")
        yield as_solver(program)


def _run(
    plans: Sequence[tuple[Posed, list[Rational]]], target: Target, timeout: float | None, outputs: Outputs
) -> None:
    """Whatever ends the work, the levels that were finished are reported and saved."""
    from opverify.oracles.outcomes import Violation
    from opverify.problems.studies.study import Study

    studies: list[Study] = []
    try:
        with _solver(target, timeout, plans[0][0].domain.dim) as solver, output.progress() as progress:
            for posed, spacings in plans:
                studies.append(Study(posed, solver))
                studies[-1].run(spacings, progress)
    except Violation as violation:
        studies[-1].notes.append(f"{target} failed at h = {spacings[len(studies[-1].levels)]}: {violation}")
        _report(studies, outputs)
        raise typer.Exit(output.FAILED) from None
    except (InvalidInput, NotConverged, KeyboardInterrupt, MemoryError):
        if any(study.levels for study in studies):
            _report(studies, outputs)
        raise
    _report(studies, outputs)


def _report(studies: Sequence[Study], outputs: Outputs) -> None:
    from opverify.files import atomic
    from opverify.problems.studies import reports

    for note in dict.fromkeys(note for study in studies for note in study.notes):
        output.say(f"note: {note}")
    if outputs.as_json:
        documents = list(map(reports.document, studies))
        output.print_json({"studies": documents} if outputs.several else documents[0])
    elif outputs.several:
        _print_table(reports.SUMMARY_HEADINGS, list(map(reports.summary_row, studies)))
    else:
        print(reports.title(studies[0]))
        _print_table(reports.HEADINGS, reports.text_rows(studies[0]))
        print(reports.conclusion(studies[0]))
    if outputs.csv:
        atomic.write_text(outputs.csv, reports.as_csv(studies))
    if outputs.latex:
        atomic.write_text(outputs.latex, "\n".join(map(reports.as_latex, studies)))
    if outputs.plot:
        from opverify.problems.plots import plot_studies

        plot_studies(outputs.plot, studies)
    for path in filter(None, (outputs.csv, outputs.latex, outputs.plot)):
        output.say(f"saved {path}")


def _print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from opverify.cli.verdicts import table as headed

    table = headed(*headings)
    for column in table.columns[1:]:
        column.justify = "right"
    for row in rows:
        table.add_row(*row)
    output.console().print(table)
