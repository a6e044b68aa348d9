"""`opverify solve`: the discrete solution of a node file's problem, or of one built from formulas."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import opverify
from opverify.api.solutions import Solution
from opverify.cli import output, posing, solution, tables
from opverify.cli.groups import with_groups
from opverify.errors import InvalidInput
from opverify.files import SiteTable
from opverify.numerals import parse_number
from opverify.proofs import write_certificate
from opverify.reference import Rational

DEFAULT_WIDTH = "1e-12"


@dataclass(frozen=True, kw_only=True)
class Formulas:
    """A stated problem, and the nodes to pose it on."""

    problem: Annotated[
        str | None, typer.Option("--problem", metavar="NAME", help=f"A named problem: {posing.PROBLEMS}.")
    ] = None
    u: Annotated[
        str | None, typer.Option("--u", metavar="EXPR", help="The solution, in x, y, z and r. f and g follow from it.")
    ] = None
    data: posing.Data
    h: Annotated[str | None, typer.Option("--h", metavar="H", help="The lattice's spacing, as in 1/32.")] = None
    mesh: Annotated[Path | None, typer.Option(metavar="FILE", help="A mesh file, in place of --domain and --h.")] = None

    def given(self) -> dict[str, Any]:
        """The options that were given, as arguments of `build`."""
        own = {"problem": self.problem, "u": self.u, "h": self.h, "mesh": self.mesh}
        return {name: value for name, value in own.items() if value is not None} | self.data.given()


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
        Path | None, typer.Argument(metavar="FILE", help="A node file with boundary values and masses, or a site file.")
    ] = None,
    *,
    formulas: Formulas,
    exactness: Exactness,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the solution: .json, .csv, .npz, .mat, .vtk or .vtu.")
    ] = None,
    plain: tables.Plain = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the solution, its mesh, cells and error: .png, .svg, .pdf."),
    ] = None,
    threads: posing.Threads = None,
    source: posing.Source,
    as_json: output.Json = False,
) -> None:
    """Solve the problem in a node file, or one built from formulas.

    Where u is known, `error` is the largest error at a node. For sites in a target, the answer is the `weights`
    that give each cell its mass, and a .vtu file gets the cells.

    \b
    Examples:
      opverify solve problem.csv --out solution.csv
      opverify solve problem.csv --exact --width 1e-30
      opverify solve --u "exp(r^2/2)" --domain disk --h 1/32 --plot solution.png
      opverify solve --f 1 --g "x^2" --mesh plate.msh --out solution.vtu
      opverify solve sites.csv --target 'periodic:0,0;1,1' --out weights.json
    """
    _check_usage(file, formulas, source)
    width = exactness.gap()
    tables.check_plain(out, plain)
    if out is not None:
        Solution.check_name(out)
    posing.check_outputs(out, exactness.certificate, plot=plot)
    if threads is not None:
        opverify.fast.set_threads(threads)
    with output.progress() as progress:
        problem = opverify.build(**formulas.given(), progress=progress) if file is None else source.table(file)
        report = solution.WEIGHTS if isinstance(problem, SiteTable) else solution.VALUES
        if out is not None:
            report.check_name(out)
        found = opverify.solve(problem, width=width, progress=progress, say=output.say)
    files = [
        output.File(
            "the certificate", exactness.certificate, lambda path: write_certificate(path, report.proof(found))
        ),
        tables.table_file(report.contents(out), out, plain, found.save),
        tables.plot_file(plot, found),
    ]
    output.save_then_print(files, partial(report.show, found, as_json=as_json, is_saved=out is not None))


def _check_usage(file: Path | None, formulas: Formulas, source: posing.Source) -> None:
    stated = [name.replace("point_masses", "point-mass") for name in formulas.given()]
    if file is not None and stated:
        raise InvalidInput(f"a node file states the whole problem; give FILE or --{stated[0]}, not both")
    if file is None and not stated:
        raise InvalidInput("there is nothing to solve; give a node file, or --problem NAME, or --u, or --f and --g")
    if file is None and (source.doubles or source.columns):
        raise InvalidInput("--doubles and --columns say how to read a node file, and none is given")
    if file is None and source.target is not None:
        raise InvalidInput("--target says where the sites of a file are, and none is given")
