"""A problem's f and g as elementwise code for MATLAB and Octave, for a solver that takes those and no masses."""

import numpy as np
import sympy

from opverify.problems.domains.bodies import Ellipsoid
from opverify.problems.formulas.symbols import AXES, NAMES, SMOOTH, Expression, Select, derivative, size
from opverify.problems.posing.equations import DiscreteProblem
from opverify.problems.posing.posed import Posed
from opverify.problems.studies.study import NotTaken

MOST_OPERATIONS = 20_000


def formulas_for(posed: Posed, problem: DiscreteProblem) -> tuple[str, str, str]:
    """f, g, and a function that is 0 on the boundary and at most 1 inside."""
    equation, axes = problem.equation, AXES[: problem.mesh.dim]
    if problem.atoms:
        raise NotTaken("it has a point mass, which no function f can give")
    f = equation.f.formula.expression
    if equation.derived:
        f = _determinant([[derivative(derivative(f, a), b) for a in axes] for b in axes])
    if size(f) > MOST_OPERATIONS:
        raise NotTaken(f"det D²u takes more than {MOST_OPERATIONS} operations; give f too")
    # Rounding must not make f negative, and a constant must still have a value at each point.
    return f"max({elementwise(f)}, 0.*x)", f"{elementwise(equation.g.expression)} + 0.*x", elementwise(_bubble(posed))


def _determinant(rows: list[list[Expression]]) -> Expression:
    if len(rows) == 1:
        return rows[0][0]
    minors = ([row[:k] + row[k + 1 :] for row in rows[1:]] for k in range(len(rows)))
    return sympy.Add(*((-1) ** k * rows[0][k] * _determinant(minor) for k, minor in enumerate(minors)))


def _bubble(posed: Posed) -> Expression:
    """A function that is 0 on the boundary, and 1 in the middle of the domain."""
    domain = posed.domain
    if isinstance(domain, Ellipsoid):
        return 1 - sum((axis / sympy.Rational(str(a))) ** 2 for axis, a in zip(AXES, domain.axes, strict=False))
    vertices = np.array(domain.vertices, float)
    distinct = {tuple(face.round(12)): face for face in domain.equations}
    faces = np.array(list(distinct.values()))
    depths = (faces[:, -1:] - faces[:, :-1] @ vertices.mean(axis=0, keepdims=True).T).ravel()
    return sympy.Mul(
        *((face[-1] - face[:-1] @ AXES[: domain.dim]) / depth for face, depth in zip(faces, depths, strict=True))
    )


def elementwise(expression: Expression) -> str:
    """The expression as code. A branch that is not taken may be undefined, so each is first made finite and real.

    >>> x, y, _ = AXES
    >>> elementwise(Select(x, x, -x) ** 3 + y / 2)
    '(abs(x).^3 + 0.5.*y)'
    """
    parts = list(map(elementwise, expression.args))
    if expression.is_Symbol:
        return str(expression)
    if not expression.args:
        text = repr(float(expression)).removesuffix(".0") if expression.is_finite else "0./0"
        return text if text[0].isdigit() and expression.is_finite else f"({text})"
    if expression.is_Add or expression.is_Mul:
        return f"({' + '.join(parts)})" if expression.is_Add else ".*".join(parts)
    if expression.is_Pow:
        return _power(expression, *parts)
    if expression.func not in (Select, *NAMES) or NAMES.get(expression.func) == "erf":
        raise NotTaken(f"{expression.func} has no place in the formulas of the op pde")
    if expression.func is SMOOTH["log"]:
        return f"log(abs({parts[0]}))"
    if expression.func is not Select:
        return f"{NAMES[expression.func]}({parts[0]})"
    if expression.args[0] == expression.args[1] == -expression.args[2]:
        return f"abs({parts[0]})"
    then, otherwise = (f"max(min({part}, 1e300), -1e300)" for part in parts[1:])
    return f"(({parts[0]} >= 0).*{then} + ({parts[0]} < 0).*{otherwise})"


def _power(expression: Expression, base: str, exponent: str) -> str:
    if not expression.exp.is_Integer:
        base = f"abs({base})"
    elif expression.base.is_Mul or expression.base.is_Pow:
        base = f"({base})"
    return f"{base}.^{exponent}" if expression.exp.is_Number else f"{base}.^({exponent})"
