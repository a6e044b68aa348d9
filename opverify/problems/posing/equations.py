"""det D²u = f in a domain with u = g on its boundary, and the discrete problem that this gives on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opverify.errors import InvalidInput
from opverify.files import NodeTable
from opverify.files.tables.table import Arrays
from opverify.problems.domains.meshes import Mesh
from opverify.problems.formulas.functions import Density, Formula, Given, finite_values, hessian_determinant
from opverify.problems.masses.kinks import check_creases, cone_tips
from opverify.problems.masses.rules import PointMass, Quadrature, exact_masses, float_masses, point_shares
from opverify.problems.points import Array, show_nodes
from opverify.progress import Progress, silent
from opverify.reference import Rational

JUST_INSIDE = 1e-4
QUICK_SAMPLES = 200_000


class Equation:
    """The data as formulas. Given u, f defaults to det D²u and g to u, and errors can be measured.

    `size` is the domain's, which sets the step of finite differences if u is a Python function.
    """

    def __init__(
        self,
        dim: int,
        *,
        u: Given | None = None,
        f: Given | None = None,
        g: Given | None = None,
        point_masses: Sequence[PointMass] = (),
        size: float = 2,
    ) -> None:
        self.point_masses = tuple(point_masses)
        self.u = None if u is None else Formula(u, dim, "u")
        self.derived = self.u if f is None else None
        """u, if f comes from it."""
        if self.derived:
            self.f = hessian_determinant(self.derived, size)
        elif f is not None or point_masses:
            self.f = Density(Formula("0" if f is None else f, dim, "f"))
        else:
            raise InvalidInput("the right-hand side is missing; give --f as well as --g, or give --u")
        boundary_values = self.u if g is None else Formula(g, dim, "g")
        if boundary_values is None:
            raise InvalidInput("the boundary values are missing; give --g as well as --f, or give --u")
        self.g = boundary_values

    def __repr__(self) -> str:
        return ", ".join(map(repr, self.formulas))

    @property
    def formulas(self) -> list[Formula]:
        """Those of u, f and g that were given."""
        return list(dict.fromkeys(filter(None, (self.u, self.f.formula, self.g))))


@dataclass(frozen=True, eq=False)
class DiscreteProblem:
    """An equation on a mesh, as `build` makes it.

    `points`, `boundary`, `values` and `masses` are numpy arrays, and `arrays` holds all four. `notes` says what is
    doubtful about the data.

    >>> from opverify import build
    >>> problem = build(f=1, g="x^2", h=1)
    >>> problem
    <DiscreteProblem: f = '1', g = 'x^2'; 9 nodes in 2D, 1 interior>
    >>> problem.points[4], problem.masses[4].round(12)
    (array([0., 0.]), np.float64(1.0))
    """

    equation: Equation
    mesh: Mesh
    quadrature: Quadrature
    arrays: Arrays
    """Points, boundary, values and masses in doubles, as an implementation's `solve` takes them."""
    atoms: dict[int, Rational]
    """The part of each mass that comes from point masses."""
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        summary = f"<DiscreteProblem: {self.equation}; {show_nodes(self.boundary, self.mesh.dim)}>"
        return "\n".join([summary, *(f"note: {note}" for note in self.notes)])

    @property
    def points(self) -> Array:
        """The nodes, of shape (n, d)."""
        return self.arrays.points

    @property
    def boundary(self) -> Array:
        """Which nodes have a given value."""
        return self.arrays.boundary

    @property
    def values(self) -> Array:
        """g at the boundary nodes, and 0 at the others."""
        return self.arrays.values

    @property
    def masses(self) -> Array:
        """The mass of each interior node, and 0 at the others."""
        return self.arrays.masses

    def sample(self) -> Array | None:
        """The paper's N_h u, where u is known."""
        return None if self.equation.u is None else values_on(self.equation.u, self.mesh.points, self.mesh)

    def table(self, *, quick: bool = False, progress: Progress = silent) -> NodeTable:
        """The problem on the exact nodes. A polynomial f or g gives exact data, and any other gives its doubles.

        With `quick`, masses that would take more than a few seconds to make exact stay doubles too.
        """
        points, boundary, g = self.mesh.exact_points(), self.mesh.boundary, self.equation.g
        values = np.where(boundary, self.arrays.values, np.array(None))
        if g.rational:
            values[boundary] = g(np.array(points, dtype=object)[boundary])
        masses = exact_masses(self.equation.f, self.mesh, self.quadrature, QUICK_SAMPLES if quick else np.inf, progress)
        if masses is None or (masses < 0).any():
            masses = self.arrays.masses.astype(object)
        else:
            for i, mass in self.atoms.items():
                masses[i] += mass
        return NodeTable(points, boundary, values, np.where(boundary, np.array(None), masses))


def values_on(formula: Formula, points: Array, mesh: Mesh) -> Array:
    """A formula at points of the mesh's domain, with its limit where it is 0/0."""
    return finite_values(formula, points, mesh.inner_point)


def discretise(
    equation: Equation, mesh: Mesh, quadrature: Quadrature = Quadrature.ACCURATE, progress: Progress = silent
) -> DiscreteProblem:
    """The boundary values and the masses that the equation gives on a mesh."""
    values = np.zeros(len(mesh.points))
    values[mesh.boundary] = values_on(equation.g, mesh.points[mesh.boundary], mesh)
    notes = mesh.notes + (check_creases(equation.derived, mesh) if equation.derived else ())
    _check_signs_at_nodes(equation.f, mesh)
    masses = float_masses(equation.f, mesh, quadrature, progress)
    atoms = _atoms(equation, mesh, quadrature)
    for i, mass in atoms.items():
        masses.values[i] += float(mass)
    arrays = Arrays(mesh.points, mesh.boundary, values, masses.values)
    return DiscreteProblem(equation, mesh, quadrature, arrays, atoms, notes + masses.notes)


def _check_signs_at_nodes(f: Density, mesh: Mesh) -> None:
    """A rule may never look near the boundary, or near a node. f must be at least 0 there too."""
    centre = mesh.points.mean(axis=0)
    f(centre + (1 - JUST_INSIDE) * (mesh.points - centre))


def _atoms(equation: Equation, mesh: Mesh, quadrature: Quadrature) -> dict[int, Rational]:
    """Point masses that the user states replace those found in u, so that none counts twice."""
    found = cone_tips(equation.derived) if equation.derived and not equation.point_masses else []
    atoms: dict[int, Rational] = {}
    for atom in (*equation.point_masses, *found):
        shares = point_shares(mesh, atom, quadrature)
        if shares is None and atom not in found:
            where = ", ".join(map(str, atom.point))
            raise InvalidInput(f"the point mass at ({where}) lies outside the mesh; move it inside")
        for i, mass in (shares or {}).items():
            atoms[i] = atoms.get(i, Rational(0)) + mass
    return atoms
