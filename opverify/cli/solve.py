"""`opverify solve`: the discrete solution of a node file's problem, or of one built from formulas."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from opverify.cli import output, posing
from opverify.cli.groups import with_groups
from opverify.cli.solution import Outputs, report
from opverify.cli.tables import Plain
from opverify.errors import InvalidInput

if TYPE_CHECKING:
    from opverify.files import NodeTable
    from opverify.problems import DiscreteProblem
    from opverify.problems.solutions import Solved
    from opverify.proofs import Enclosure
    from opverify.reference import Rational

DEFAULT_WIDTH = "1e-12"


@dataclass(frozen=True)
class Formulas:
    """A stated problem, and the nodes to pose it on."""

    stated: posing.Stated
    h: Annotated[str | None, typer.Option("--h", metavar="H", help="The lattice's spacing, as in 1/32.")] = None
    mesh: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A mesh that meshio reads, in place of --domain and --h.")
    ] = None

    def given(self) -> dict[str, Any]:
        nodes = {"h": self.h, "mesh": self.mesh}
        return self.stated.given() | {name: value for name, value in nodes.items() if value is not None}

    def build(self) -> DiscreteProblem:
        from opverify.problems import build

        with output.progress() as progress:
            return build(**self.given(), progress=progress)


@dataclass(frozen=True)
class Exactness:
    """The options of an exact solve."""

    exact: Annotated[bool, typer.Option("--exact", help="Prove rational bounds on the solution.")] = False
    width: Annotated[str | None, typer.Option(metavar="W", help=f"With --exact, the widest gap [{DEFAULT_WIDTH}].")] = (
        None
    )
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --exact, save the proof, for `opverify check`.")
    ] = None

    def gap(self) -> Rational | None:
        """The width, or None for a solve in doubles."""
        from opverify.numerals import parse_number

        if not self.exact:
            if self.width is not None or self.certificate is not None:
                raise InvalidInput("--width and --certificate belong to an exact solve; add --exact")
            return None
        try:
            return parse_number(DEFAULT_WIDTH if self.width is None else self.width)
        except InvalidInput as error:
            raise InvalidInput(f"--width: {error}") from None


@with_groups
def solve(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A node file with boundary values and masses.")
    ] = None,
    *,
    formulas: Formulas,
    exactness: Exactness,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the solution: .json, .csv, .npz, .mat, .vtk or .vtu.")
    ] = None,
    plain: Plain = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the solution, its mesh, cells and error: .png, .svg, .pdf."),
    ] = None,
    threads: posing.Threads = None,
    reading: posing.Reading,
    as_json: output.Json = False,
) -> None:
    """Solve the problem in a node file, or one built from formulas.

    Where u is known, `error` is the largest error at a node.

    \b
    Examples:
      opverify solve problem.csv --out solution.csv
      opverify solve problem.csv --exact --width 1e-30
      opverify solve --u "exp(r^2/2)" --domain disk --h 1/32 --plot solution.png
      opverify solve --f 1 --g "x^2" --mesh plate.msh --out solution.vtu
    """
    _check_usage(file, formulas, reading)
    gap = exactness.gap()
    _check_suffix(out)
    posing.check_outputs(out, exactness.certificate, plot=plot)
    if threads is not None:
        from opverify import fast

        fast.set_threads(threads)
    source = formulas.build() if file is None else reading.table(file)
    _solve_and_report(source, gap, Outputs(as_json, out, plot, exactness.certificate, plain))


def _check_usage(file: Path | None, formulas: Formulas, reading: posing.Reading) -> None:
    stated = [name.replace("point_masses", "point-mass") for name in formulas.given()]
    if file is not None and stated:
        raise InvalidInput(f"a node file states the whole problem; give FILE or --{stated[0]}, not both")
    if file is None and not stated:
        raise InvalidInput("there is nothing to solve; give a node file, or --problem NAME, or --u, or --f and --g")
    if file is None and (reading.doubles or reading.columns):
        raise InvalidInput("--doubles and --columns say how to read a node file, and none is given")


def _check_suffix(out: Path | None) -> None:
    from opverify.files.meshes.meshfiles import VTK_SUFFIXES
    from opverify.files.tables.formats import SUFFIXES

    known = (*SUFFIXES, *VTK_SUFFIXES)
    if out is not None and out.suffix and out.suffix.lower() not in known:
        raise InvalidInput(f"{out}: a solution's name ends in {', '.join(known)}")


def _solve_and_report(source: NodeTable | DiscreteProblem, width: Rational | None, outputs: Outputs) -> None:
    from opverify.files import NodeTable

    built = None if isinstance(source, NodeTable) else source
    for note in built.notes if built else ():
        output.say(f"note: {note}")
    solved, enclosure = (_in_doubles(source), None) if width is None else _exactly(source, width)
    report(solved, built, enclosure, outputs)


def _in_doubles(source: NodeTable | DiscreteProblem) -> Solved:
    from opverify.files import NodeTable
    from opverify.problems import rescaling, solutions

    if isinstance(source, NodeTable):
        try:
            problem = rescaling.rescaled(source)
        except rescaling.BeyondDoubles as trouble:
            output.say(f"note: {trouble}; solving in exact arithmetic instead")
            solved = replace(_exactly(source, rescaling.resolution(source))[0], notes=())
            solved.check_finite()
            return solved
    output.load_kernels()
    with output.progress() as progress:
        if isinstance(source, NodeTable):
            solved = solutions.solve_table(source, problem, progress)
        else:
            solved = solutions.solve_built(source, progress)
    solved.check_finite()
    for note in solved.notes:
        output.say(f"note: {note}")
    return solved


def _exactly(source: NodeTable | DiscreteProblem, width: Rational) -> tuple[Solved, Enclosure]:
    from opverify.files import NodeTable
    from opverify.problems.solutions import with_values
    from opverify.proofs import enclose
    from opverify.proofs.cells import hints

    with output.progress() as progress:
        table = source if isinstance(source, NodeTable) else source.table(progress=progress)
        problem = table.problem()
    if len(problem.nodes) > hints.UNHINTED_SOLUTION:
        output.load_kernels()
    with output.progress() as progress:
        enclosure = enclose(problem, width, progress=progress)
    return with_values(table, enclosure.midpoint.values, {"status": "proved"}), enclosure
