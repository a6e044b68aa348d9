"""The sympy expressions that formulas are made of.

The functions here know only their derivatives. sympy's own also simplify, which a short formula such as
exp(10^20 log(2x)) can turn into work without end.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from scipy.special import erf

Expression = Any
AXES = sympy.symbols("x y z")
POLYNOMIALS = sympy.ring(AXES, sympy.QQ)[0]


def _select_eval(cls: type, switch: Expression, then: Expression, otherwise: Expression) -> Expression:
    if switch.is_number and switch is not sympy.nan:
        return then if float(switch) >= 0 else otherwise
    return then if then == otherwise else None


def _select_derivative(self: Expression, axis: Expression) -> Expression:
    switch, then, otherwise = self.args
    return Select(switch, derivative(then, axis), derivative(otherwise, axis))


def _function(name: str, **members: object) -> Any:
    return type(name, (sympy.Function,), {"is_commutative": True, **members})


def _smooth(numeric: Callable[..., Any], slope: Callable[[Expression], Expression]) -> Any:
    def constant(cls: type, t: Expression) -> Expression:
        with np.errstate(all="ignore"):
            return number(float(numeric(float(t)))) if t.is_number else None

    def chain_rule(self: Expression, axis: Expression) -> Expression:
        return slope(self.args[0]) * derivative(self.args[0], axis)

    return _function(numeric.__name__.title(), numeric=numeric, eval=classmethod(constant), _eval_derivative=chain_rule)


def opaque(numeric: Callable[..., Any], dim: int) -> Expression:
    """A function of the coordinates that has values, and no derivatives."""
    return _function("Given", numeric=staticmethod(numeric))(*AXES[:dim])


def number(value: float) -> Expression:
    """A double as an expression; a small whole one stays exact, so that cos(0) x is a polynomial."""
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 2**53 else sympy.Float(value)


def derivative(expression: Expression, axis: Expression) -> Expression:
    """sympy's derivative, without the tidying that `diff` adds."""
    return expression._eval_derivative(axis)


Select = _function("Select", eval=classmethod(_select_eval), _eval_derivative=_select_derivative)
"""Select(s, a, b) is a where s >= 0 and b elsewhere. abs, max, min and Piecewise are all written with it."""

SMOOTH: dict[str, Any] = {
    "exp": _smooth(np.exp, lambda t: SMOOTH["exp"](t)),
    "log": _smooth(np.log, lambda t: 1 / t),
    "sin": _smooth(np.sin, lambda t: SMOOTH["cos"](t)),
    "cos": _smooth(np.cos, lambda t: -SMOOTH["sin"](t)),
    "tan": _smooth(np.tan, lambda t: 1 + SMOOTH["tan"](t) ** 2),
    "asin": _smooth(np.arcsin, lambda t: 1 / sympy.sqrt(1 - t**2)),
    "acos": _smooth(np.arccos, lambda t: -1 / sympy.sqrt(1 - t**2)),
    "atan": _smooth(np.arctan, lambda t: 1 / (1 + t**2)),
    "sinh": _smooth(np.sinh, lambda t: SMOOTH["cosh"](t)),
    "cosh": _smooth(np.cosh, lambda t: SMOOTH["sinh"](t)),
    "tanh": _smooth(np.tanh, lambda t: 1 - SMOOTH["tanh"](t) ** 2),
    "asinh": _smooth(np.arcsinh, lambda t: 1 / sympy.sqrt(t**2 + 1)),
    "acosh": _smooth(np.arccosh, lambda t: 1 / sympy.sqrt(t**2 - 1)),
    "atanh": _smooth(np.arctanh, lambda t: 1 / (1 - t**2)),
    "erf": _smooth(erf, lambda t: 2 / math.sqrt(math.pi) * SMOOTH["exp"](-(t**2))),
}
NAMES = {function: name for name, function in SMOOTH.items()}


def parts(*expressions: Expression) -> list[Expression]:
    """Every distinct subexpression, each after its arguments."""
    seen: dict[Expression, None] = {}

    def visit(part: Expression) -> None:
        if part not in seen:
            for argument in part.args:
                visit(argument)
            seen[part] = None

    for expression in expressions:
        visit(expression)
    return list(seen)


def size(expression: Expression) -> int:
    """The number of operations and operands, with shared parts counted each time they appear."""
    return _sizes(expression)[expression]


def _sizes(expression: Expression) -> dict[Expression, int]:
    sizes: dict[Expression, int] = {}
    for part in parts(expression):
        sizes[part] = 1 + sum(sizes[argument] for argument in part.args)
    return sizes


def derivative_size(expression: Expression) -> int:
    """About the size of a derivative, found without taking it: each rule repeats a part once for each argument."""
    sizes = _sizes(expression)
    grown: dict[Expression, int] = {}
    for part in parts(expression):
        varying = [argument for argument in part.args if not argument.is_Number]
        repeated = 0 if part.is_Add or part.func is Select else len(varying) * sizes[part]
        grown[part] = 1 + repeated + sum(grown[argument] for argument in varying)
    return grown[expression]


def polynomial_degree(expression: Expression) -> int | None:
    """A bound on the degree, found without expanding anything; None for what is not a polynomial."""
    degrees: dict[Expression, int] = {}
    for part in parts(expression):
        below = [degrees[argument] for argument in part.args]
        if part.is_Symbol or part.is_number:
            degrees[part] = int(part.is_Symbol)
        elif part.is_Add or part.is_Mul:
            degrees[part] = max(below) if part.is_Add else sum(below)
        elif part.is_Pow and part.exp.is_Integer and part.exp >= 0:
            degrees[part] = below[0] * int(part.exp)
        else:
            return None
    return degrees[expression]


def is_rational(expression: Expression) -> bool:
    """Is it a polynomial with rational coefficients?"""
    constants = (part for part in parts(expression) if part.is_number)
    return polynomial_degree(expression) is not None and all(constant.is_Rational for constant in constants)
