"""Notes on data that are valid, but are probably not what was meant."""

import re
from collections.abc import Iterator

import numpy as np

from opverify.errors import InvalidInput
from opverify.problems.domains.meshes import Mesh
from opverify.problems.formulas.functions import Density, DifferencedDeterminant, Formula, hessian_determinant
from opverify.problems.formulas.symbols import AXES
from opverify.problems.formulas.tokens import NORM
from opverify.problems.masses.kinks import cone_tips
from opverify.problems.masses.rules import Quadrature, point_shares
from opverify.problems.points import Array, show_point
from opverify.problems.posing.equations import DiscreteProblem, Equation, values_on

SAMPLES = 1024
# Data differ beyond this share of their size. It is above the error of finite differences, and of u at a root's edge.
DIFFERENT = 1e-5
ABS_X = re.compile(r"abs(?:olute)?\.?\s*[(\[]\s*x\s*[)\]]", re.IGNORECASE)
MEANINGLESS = "so u is not the solution, and the distance from u is not the method's error"


def doubts(problem: DiscreteProblem) -> Iterator[str]:
    """What to say of the user's own u, f and g."""
    equation, mesh = problem.equation, problem.mesh
    formulas = [formula for formula in (equation.u, equation.f.formula, equation.g) if formula]
    of_x_alone = [formula for formula in formulas if formula.expression.free_symbols == {AXES[0]}]
    vanishes = equation.derived is not None and not problem.arrays.masses.any()
    if isinstance(equation.f, DifferencedDeterminant):
        yield (
            "f = det D²u comes from finite differences of u: to about 7 digits where u is smooth, and without any "
            "mass at a tip or on a crease. Give f too, or give u as a formula"
        )
    if vanishes:
        yield "f = det D²u vanishes everywhere, so the solution is only the convex envelope of the boundary values"
    if equation.u and not equation.derived:
        yield from _f_against_u(equation, equation.u, mesh)
    if equation.u and equation.g is not equation.u:
        yield from _g_against_u(problem, equation.u)
    for formula in of_x_alone:
        if (vanishes and formula is equation.u) or ABS_X.search(formula.text):
            yield f"in {formula.name}, {NORM}, which is the distance from the origin"
            break


def _f_against_u(equation: Equation, u: Formula, mesh: Mesh) -> Iterator[str]:
    points, size = mesh.random_points(SAMPLES), mesh.size
    try:
        expected = _determinant(u, size)(points)
    except InvalidInput as error:
        yield f"{error}. So the distance from u is not the method's error"
        return
    given, heights = equation.f(points), u(points)
    with np.errstate(over="ignore"):
        typical = (np.ptp(heights[np.isfinite(heights)]) / size**2) ** mesh.dim if np.isfinite(heights).any() else 0
    i = _farthest(given, expected, np.fmax(given, expected) + typical)
    if i is not None:
        values = f"f is {given[i]:.6g} and det D²u is {expected[i]:.6g}"
        yield f"f is not det D²u: at {show_point(points[i])}, {values}; {MEANINGLESS}. Leave out f to derive it from u"
    elif not equation.point_masses:
        for tip in cone_tips(u) if not u.too_large else ():
            if point_shares(mesh, tip, Quadrature.ACCURATE):
                where = show_point(np.array(tip.point))
                yield f"f lacks the point mass {float(tip.mass):.6g} that det D²u has at {where}, {MEANINGLESS}"


def _determinant(u: Formula, size: float) -> Density:
    return DifferencedDeterminant(u, size) if u.too_large else hessian_determinant(u, size)


def _g_against_u(problem: DiscreteProblem, u: Formula) -> Iterator[str]:
    mesh = problem.mesh
    everywhere = values_on(u, mesh.points, mesh)
    given, expected = problem.arrays.values[mesh.boundary], everywhere[mesh.boundary]
    i = _farthest(given, expected, np.ptp(everywhere) + DIFFERENT * np.abs(expected))
    if i is not None:
        where = show_point(mesh.points[mesh.boundary][i])
        values = f"g is {given[i]:.6g} and u is {expected[i]:.6g}"
        yield f"g is not u on the boundary: at {where}, {values}; {MEANINGLESS}. Leave out g to take it from u"


@np.errstate(invalid="ignore")
def _farthest(given: Array, expected: Array, scale: Array) -> int | None:
    """Where two columns differ most, if they clearly do."""
    gaps = np.abs(given - expected)
    gaps = np.where(gaps > DIFFERENT * scale, gaps, 0)
    return int(gaps.argmax()) if gaps.any() else None
