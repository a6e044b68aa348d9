"""`opverify rates`: a convergence study of the built-in code or of any implementation."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from opverify.cli import output, posing
from opverify.cli.groups import with_groups
from opverify.cli.implementation import Named
from opverify.errors import InvalidInput, NotConverged

if TYPE_CHECKING:
    from opverify.certify.subjects.program import Program
    from opverify.certify.subjects.targets import Target
    from opverify.oracles.judging.implementation import Declaration
    from opverify.problems.posing.posed import Posed, Specification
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
    *,
    named: Named,
    op: Annotated[
        str | None, typer.Option(metavar="NAME", help="solve or pde, for a code that has both. Default: solve.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as CSV.")] = None,
    latex: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as LaTeX.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a log-log plot: .png, .svg or .pdf.")] = None,
    threads: posing.Threads = None,
    as_json: output.Json = False,
) -> None:
    """Measure how fast the error falls, beside the paper's rate.

    The error is the paper's, the largest |u - Γ(u_h)| anywhere in the mesh. `--problem all` studies every named
    problem. A slow rate is reported, and is no failure here: `opverify certify` judges rates.

    \b
    Examples:
      opverify rates --problem exp --plot rates.png
      opverify rates --problem example-3.2 --dim 3 --csv rates.csv
      opverify rates --problem ridge-1/2 --levels 4 -- ./my-solver
    """
    from opverify import fast
    from opverify.certify.subjects.program import Program

    posing.check_outputs(csv, latex, plot=plot)
    if h is not None and levels is not None:
        raise InvalidInput("give --h or --levels, not both")
    problems, target = _posed(stated.statement()), named.target(context)
    fast.set_threads(threads)
    output.load_kernels()
    with nullcontext() if target.is_built_in else Program(target, named.timeout) as program:
        if program:
            problems = _posed(_fitted(stated.statement(), problems[0], program.declaration))
        solver = _solver(program, op, problems[0].domain.dim)
        plans = [(posed, _spacings(posed, h, levels, program)) for posed in problems]
        _run(plans, target, solver, Outputs(as_json, stated.problem == EVERY_PROBLEM, csv, latex, plot))


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    several: bool
    csv: Path | None
    latex: Path | None
    plot: Path | None


def _posed(statement: Specification) -> list[Posed]:
    from opverify.problems.posing.named import named_problems
    from opverify.problems.posing.posed import Posed

    if statement.problem != EVERY_PROBLEM:
        return [Posed(statement)]
    dim = Posed(replace(statement, problem="quadratic")).domain.dim
    return [Posed(replace(statement, problem=name)) for name in named_problems(dim)]


def _fitted(statement: Specification, posed: Posed, declared: Declaration) -> Specification:
    """Where no domain is given, a code gets its own dimension, and if it takes only grids, a box."""
    from opverify.oracles.judging.rates import box_of

    if statement.domain is not None:
        return statement
    dim = posed.domain.dim if statement.dim or posed.domain.dim in declared.dims else declared.dims[0]
    if (box := declared.needs.box) and len(box[0]) == dim:
        return replace(
            statement, domain="box:" + ";".join(",".join(repr(t).removesuffix(".0") for t in x) for x in box)
        )
    if "grid" in declared.needs and not (box_of(posed) and statement.problem != EVERY_PROBLEM):
        return replace(statement, domain=("square", "cube")[dim - 2])
    return replace(statement, dim=dim)


def _spacings(posed: Posed, h: str | None, levels: int | None, program: Program | None) -> list[Rational]:
    from opverify.oracles.judging.rates import box_of, grid_spacings
    from opverify.problems.posing.posed import parse_spacing
    from opverify.problems.studies.study import default_spacings

    if h is None:
        box = box_of(posed) if program and "grid" in program.declaration.needs else None
        usual = (OTHER_LEVELS if program else BUILT_IN_LEVELS)[posed.domain.dim]
        spacings = list(islice(grid_spacings(box) if box else default_spacings(posed), levels or usual))
    else:
        spacings = sorted(set(map(parse_spacing, h.split(","))), reverse=True)
    posed.check_spacing(spacings[-1])
    return spacings


def _solver(program: Program | None, op: str | None, dim: int) -> Solver:
    from opverify.oracles.judging.rates import as_solver
    from opverify.problems.studies.study import BUILT_IN

    if op not in (None, "solve", "pde"):
        raise InvalidInput(f"--op is {op!r}; choose solve or pde")
    offered = (program.declaration.ops if dim in program.declaration.dims else ()) if program else ("solve",)
    if not (chosen := [name for name in ([op] if op else ["solve", "pde"]) if name in offered]):
        whose = program.target if program else "the built-in code"
        raise InvalidInput(f"{whose} does not offer {op or 'solve or pde'} in {dim}D, which a convergence study needs")
    return as_solver(program, chosen[0]) if program else BUILT_IN


def _run(plans: Sequence[tuple[Posed, list[Rational]]], target: Target, solver: Solver, outputs: Outputs) -> None:
    """Whatever ends the work, the levels that were finished are reported and saved."""
    from opverify.oracles.outcomes import Violation
    from opverify.problems.studies.study import Study

    studies: list[Study] = []
    try:
        with output.progress() as progress:
            for posed, spacings in plans:
                studies.append(Study(posed, solver))
                studies[-1].run(spacings, progress)
    except Violation as violation:
        where = violation.where and f", at {violation.where}"
        studies[-1].notes.append(f"{target} failed at h = {spacings[len(studies[-1].levels)]}: {violation}{where}")
        _report(studies, outputs)
        raise typer.Exit(output.FAILED) from None
    except (InvalidInput, NotConverged, KeyboardInterrupt, MemoryError):
        if any(study.levels for study in studies):
            _report(studies, outputs)
        raise
    if all(study.is_refused for study in studies):
        raise InvalidInput(studies[0].notes[-1])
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
