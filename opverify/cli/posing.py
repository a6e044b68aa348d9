"""The options with which commands read or state a problem and save results."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from opverify.cli.output import Doubles, say
from opverify.cli.tables import Columns
from opverify.files.atomic import check_writable
from opverify.files.tables.formats import read_table
from opverify.files.tables.table import Table
from opverify.plotting import check_name

PROBLEMS = (
    "quadratic, exp, anisotropic, example-2.1, example-3.1, example-3.2, cone, flat-disk, blow-up, power-3/2, crease, "
    "constant, wang, radial-A, ridge-A, weierstrass-A and resonant-A, with A = 1/4, 1/2 or 3/4, radial-1 and ridge-1"
)
DOMAINS = (
    "square, cube, unit-square, unit-cube, disk, ball, ellipse, ellipsoid, triangle, hexagon, tetrahedron or "
    "octahedron; or with numbers, as in disk:2, ellipse:2,1, 'box:0,0;2,1' and 'polygon:0,0;1,0;0,1'."
)
TARGETS = (
    "Read the file as sites in this target: 'box:0,0;1,1', 'periodic:0,0;1,1', 'periodic-x:0,0;1,1', "
    "'vertices:0,0;1,0;0,1', 'halfspaces:A,B,C;...', 'basis:1,0;1/2,1', JSON, or a JSON file."
)
QUADRATURES = (
    "accurate (the integral against each hat; the default), centroid, nodal, or cells (the disjoint cells of 1988)"
)

Threads = Annotated[int | None, typer.Option("--threads", metavar="N", min=1, help="Threads for the float code.")]


@dataclass(frozen=True)
class Data:
    """The options that state a problem, but for its name and u. Each is the argument of `build` of the same name."""

    f: Annotated[str | None, typer.Option("--f", metavar="EXPR", help="The right-hand side.")] = None
    g: Annotated[str | None, typer.Option("--g", metavar="EXPR", help="The boundary values.")] = None
    point_masses: Annotated[
        list[str] | None,
        typer.Option("--point-mass", metavar="X,Y:MASS", help="Add a point mass, as in 0,0:pi. May be repeated."),
    ] = None
    domain: Annotated[str | None, typer.Option("--domain", metavar="D", help=DOMAINS)] = None
    dim: Annotated[int | None, typer.Option(metavar="2|3", help="The dimension, where no domain gives it.")] = None
    basis: Annotated[str | None, typer.Option(metavar="E1;E2", help="The lattice's basis, as in '1,0;1/2,7/8'.")] = None
    quadrature: Annotated[str | None, typer.Option(metavar="RULE", help=f"How f becomes masses: {QUADRATURES}.")] = None

    def given(self) -> dict[str, Any]:
        """The options that were given, by their names in Python."""
        return {name: value for name, value in vars(self).items() if value not in (None, [])}


@dataclass(frozen=True)
class Source:
    """The options that say how to read a file of nodes or of sites."""

    doubles: Doubles = False
    columns: Columns = None
    target: Annotated[str | None, typer.Option("--target", metavar="T", help=TARGETS)] = None

    def table(self, file: Path) -> Table:
        return read_table(file, target=self.target, doubles=self.doubles, columns=self.columns, say=say)


def check_outputs(*paths: Path | None, plot: Path | None) -> None:
    """Refuse, before any long work, a file that could not be written after it."""
    if plot is not None:
        check_name(plot)
    for path in filter(None, paths):
        check_writable(path)
