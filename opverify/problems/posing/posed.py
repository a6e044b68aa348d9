"""From what a user states to an equation in a domain, and to its discrete problem."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, SupportsFloat

import numpy as np

from opverify.errors import InvalidInput
from opverify.numerals import quote
from opverify.problems.domains.bodies import Domain, parse_domain, parse_rows
from opverify.problems.domains.imported import read_mesh
from opverify.problems.domains.lattices import check_spacing, lattice_mesh
from opverify.problems.domains.meshes import Mesh
from opverify.problems.formulas.functions import Given, needs_3d
from opverify.problems.formulas.parsing import parse_formula
from opverify.problems.masses.rules import PointMass, Quadrature
from opverify.problems.posing.doubts import doubts
from opverify.problems.posing.equations import DiscreteProblem, Equation, discretise
from opverify.problems.posing.guarantees import Coverage, coverage
from opverify.problems.posing.lengths import any_length, length_text
from opverify.problems.posing.named import Guarantee, named_problem
from opverify.progress import Progress, silent
from opverify.reference import Rational, rational

CENTRED_BOX = {2: "square", 3: "cube"}
LONGEST_TITLE = 48  # characters of a formula


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A problem in a user's words. Each field is the command-line option of the same name."""

    problem: str | None = None
    u: Given | None = None
    f: Given | None = None
    g: Given | None = None
    point_masses: str | Sequence[str] = ()
    domain: str | None = None
    dim: int | None = None
    basis: str | Iterable[Iterable[Any]] | None = None
    quadrature: str = Quadrature.ACCURATE

    @property
    def listed_masses(self) -> Sequence[str]:
        return [self.point_masses] if isinstance(self.point_masses, str) else self.point_masses


class Posed:
    """A specification, parsed once for any number of meshes."""

    def __init__(self, spec: Specification, mesh: Mesh | None = None) -> None:
        _check_choices(spec, mesh)
        given = None if spec.domain is None else parse_domain(spec.domain)
        dim = _dimension(spec, mesh or given)
        self.named = None if spec.problem is None else named_problem(spec.problem, dim)
        self.domain_name = spec.domain or (self.named.domain if self.named else CENTRED_BOX[dim])
        self.domain = given or parse_domain(self.domain_name)
        self.basis = None if spec.basis is None else parse_rows(_basis_text(spec.basis))
        self.quadrature = Quadrature(spec.quadrature)
        size = mesh.size if mesh else float(np.ptp(self.domain.bounds(), axis=0).max())
        self.equation = self.named.equation() if self.named else _equation(spec, dim, size)

    @property
    def name(self) -> str:
        return self.named.name if self.named else "formulas"

    @property
    def title(self) -> str:
        """The problem's name, or its formulas."""
        if self.named:
            return self.named.name
        parts = [f"{formula.name} = {_shortened(formula.text)}" for formula in self.equation.formulas]
        count = len(self.equation.point_masses)
        return ", ".join(parts + ([f"point masses: {count}"] if count else []))

    @cached_property
    def coverage(self) -> Coverage:
        """What the paper's theorems say of this problem."""
        return coverage(self.equation, self.domain, self.quadrature, self.named.guarantee if self.named else None)

    @property
    def guarantee(self) -> Guarantee | None:
        """The rate that a theorem gives, if its hypotheses are known to hold."""
        return self.coverage.guarantee

    def check_spacing(self, h: Rational) -> None:
        check_spacing(self.domain, h, self.basis)

    def mesh(self, h: Rational) -> Mesh:
        """The lattice of spacing h in the domain."""
        return lattice_mesh(self.domain, h, self.basis)

    def on(self, mesh: Mesh, progress: Progress = silent) -> DiscreteProblem:
        """The discrete problem on a mesh, with notes on what is doubtful about a user's formulas."""
        problem = discretise(self.equation, mesh, self.quadrature, progress)
        return problem if self.named else replace(problem, notes=(*problem.notes, *doubts(problem)))


def build(
    *,
    problem: str | None = None,
    u: Given | None = None,
    f: Given | None = None,
    g: Given | None = None,
    point_masses: str | Sequence[str] = (),
    domain: str | None = None,
    dim: int | None = None,
    h: str | SupportsFloat | None = None,
    basis: str | Iterable[Iterable[Any]] | None = None,
    mesh: str | os.PathLike[str] | None = None,
    quadrature: str = "accurate",
    progress: Progress = silent,
) -> DiscreteProblem:
    """Pose det D²u = f with u = g on the boundary, on a lattice of spacing `h` or on a mesh file.

    Give `u`, from which f and g follow; or `f` and `g`; or the name of a `problem`.

    Args:
        problem: A named problem, such as "exp" or "cone".
        u: The solution: text in x, y, z and r, a number, a sympy expression, or a function of an (m, d) array of
            points or of the coordinates.
        f: The right-hand side, in any of those forms.
        g: The boundary values, in any of those forms.
        point_masses: Added to f, each as in "0,0:pi".
        domain: As in "square", "disk", "ball:2" or "box:0,0;2,1". By default the problem's own, or the square or cube.
        dim: 2 or 3, where no domain gives it.
        h: The lattice's spacing. A float stands for the simple fraction that it is near.
        basis: The lattice's basis, a row for each vector.
        mesh: A mesh file, in place of `domain` and `h`.
        quadrature: How f becomes masses: "accurate", "centroid", "nodal" or "cells".
        progress: Called with what is being done, the units finished, and their total or None.

    Returns:
        A `DiscreteProblem`.

    Raises:
        InvalidInput: If the options clash, a formula cannot be read, f is negative, or u is not convex.

    >>> build(u="r^2/2", domain="square", h=1 / 3)
    <DiscreteProblem: u = 'r^2/2'; 49 nodes in 2D, 25 interior>
    >>> points, boundary, values, masses = build(f=lambda x, y: 1 + x, g=0, h=0.5).arrays
    >>> len(points), round(float(masses[~boundary][0]), 12)
    (25, 0.125)
    """
    spec = Specification(
        problem=problem, u=u, f=f, g=g, point_masses=point_masses,
        domain=domain, dim=dim, basis=basis, quadrature=quadrature,
    )  # fmt: skip
    if mesh is not None:
        if h is not None:
            raise InvalidInput("a mesh has its own spacing; give --mesh or --h, not both")
        imported = read_mesh(mesh)
        return Posed(spec, imported).on(imported, progress)
    posed = Posed(spec)
    if h is None:
        raise InvalidInput("the spacing is missing; give it as in --h 1/32, or give --mesh")
    return posed.on(posed.mesh(parse_spacing(h)), progress)


def parse_spacing(text: str | SupportsFloat) -> Rational:
    """h, exactly."""
    try:
        return any_length(text)
    except InvalidInput as error:
        raise InvalidInput(f"h: {error}") from None


def _shortened(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= LONGEST_TITLE else f"{line[: LONGEST_TITLE - 3]}..."


def _basis_text(basis: str | Iterable[Iterable[Any]]) -> str:
    if isinstance(basis, str):
        return basis
    try:
        return ";".join(",".join(map(length_text, vector)) for vector in basis)
    except TypeError:
        raise InvalidInput("a basis is a row for each vector, as in [[1, 0], [0.5, 0.875]]") from None


def _check_choices(spec: Specification, mesh: Mesh | None) -> None:
    texts = [("problem", spec.problem, "exp"), ("domain", spec.domain, "box:0,0;2,1")]
    for name, given, example in texts + [("point mass", mass, "0,0:pi") for mass in spec.listed_masses]:
        if not isinstance(given, str | None):
            raise InvalidInput(f"a {name} is given as text, as in {example!r}, not as {quote(str(given))}")
    formulas = spec.point_masses or any(text is not None for text in (spec.u, spec.f, spec.g))
    if spec.problem is not None and formulas:
        raise InvalidInput("a named problem has its own formulas; give --problem or formulas, not both")
    if spec.problem is None and not formulas:
        raise InvalidInput("no problem is stated; give --problem NAME, or --u, or --f and --g")
    if mesh and (spec.domain is not None or spec.basis is not None):
        raise InvalidInput("a mesh has its own domain and nodes; give --mesh, or --domain and --basis")
    if spec.quadrature not in list(Quadrature):
        raise InvalidInput(f"{quote(str(spec.quadrature))} is not a quadrature; choose {', '.join(Quadrature)}")


def _dimension(spec: Specification, space: Mesh | Domain | None) -> int:
    if spec.dim not in (None, 2, 3):
        raise InvalidInput(f"the dimension is 2 or 3, not {spec.dim}")
    if space and spec.dim not in (None, space.dim):
        raise InvalidInput(f"the domain is in {space.dim}D, not {spec.dim}D; leave out --dim")
    uses_z = any(needs_3d(given) for given in (spec.u, spec.f, spec.g) if given is not None)
    return space.dim if space else spec.dim or (3 if uses_z else 2)


def _equation(spec: Specification, dim: int, size: float) -> Equation:
    atoms = [_point_mass(text, dim) for text in spec.listed_masses]
    return Equation(dim, u=spec.u, f=spec.f, g=spec.g, point_masses=atoms, size=size)


def _point_mass(text: str, dim: int) -> PointMass:
    place, colon, amount = text.partition(":")
    mass = parse_formula(amount, dim, "the point mass") if colon else None
    is_amount = mass is not None and mass.is_number and float(mass) >= 0
    if mass is None or not is_amount or [len(row) for row in parse_rows(place)] != [dim]:
        example = ",".join("0" * dim)
        raise InvalidInput(
            f"{quote(text)} is not a point mass; write a place and a mass of at least 0, as in {example}:pi"
        )
    return PointMass(parse_rows(place)[0], rational(str(mass) if mass.is_Rational else float(mass)))
