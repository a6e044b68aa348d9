"""The formulas of the op `pde`, which are elementwise code for MATLAB and Octave, as functions of points."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opverify.errors import InvalidInput

SPELLINGS = {".^": "**", ".*": "*", "./": "/"}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.GtE: operator.ge,
    ast.Lt: operator.lt,
}
# MATLAB's max and min pass over a NaN.
FUNCTIONS: dict[str, Callable[..., Any]] = {"max": np.fmax, "min": np.fmin} | {
    name: getattr(np, name)
    for name in "abs sqrt exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()  # noqa: SIM905
}


def function(formula: str) -> Callable[[ArrayLike], NDArray[np.float64]]:
    """The formula as a function from an (m, d) array of points to (m,). It is parsed, and never run.

    >>> function("max(x - 1, 0).^2 + y./2")([[3, 1], [0, 4]]).tolist()
    [4.5, 2.0]
    """
    source = formula
    for spelling, meaning in SPELLINGS.items():
        source = source.replace(spelling, meaning)
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise InvalidInput(f"{formula!r:.80} is not a formula") from None

    def at(points: ArrayLike) -> NDArray[np.float64]:
        axes = np.moveaxis(np.asarray(points, float), -1, 0)
        with np.errstate(all="ignore"):
            return np.asarray(_value(tree, dict(zip("xyz", axes, strict=False))) + np.zeros(axes.shape[1:]))

    return at


def _value(node: ast.expr, axes: dict[str, Any]) -> Any:
    # A long sum or product leans left in the tree, and is read without recursion.
    steps = []
    while isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
        steps.append((OPERATORS[type(node.op)], node.right))
        node = node.left
    value = _operand(node, axes)
    for operation, right in reversed(steps):
        value = operation(value, _value(right, axes))
    return value


def _operand(node: ast.expr, axes: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name) if name in axes:
            return axes[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_value(operand, axes))
        case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in OPERATORS:
            return OPERATORS[type(relation)](_value(left, axes), _value(right, axes)) * 1.0
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            if len(arguments) == (2 if name in ("max", "min") else 1):
                return FUNCTIONS[name](*(_value(argument, axes) for argument in arguments))
    raise InvalidInput(f"{ast.unparse(node)!r:.80} has no place in a formula")
