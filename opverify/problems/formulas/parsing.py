"""From a user's text to an expression. Python's parser gives the tree; only listed nodes are read, and none is run."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import accumulate

import sympy

from opverify.errors import InvalidInput
from opverify.limits import MAX_FORMULA_LENGTH, MAX_FORMULA_NESTING, MAX_FORMULA_POWER, MAX_FORMULA_SIZE
from opverify.numerals import parse_number, quote
from opverify.problems.formulas.symbols import AXES, SMOOTH, Expression, Select, parts, size

Condition = Callable[[Expression, Expression], Expression]
"""Given what holds where the condition is true and where it is false, the expression for both."""

SPELLINGS = {"^": "**", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "²": "**2", "³": "**3", "π": "pi"}
CONSTANTS = {"pi": sympy.Float(math.pi), "e": sympy.Float(math.e), "E": sympy.Float(math.e)}
ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
# sympy takes roots of coefficients by factoring, which is quick only for low roots of short numbers.
LARGEST_EXACT_ROOT = 12
CONSTANT_BITS = 1024
TOO_DEEP = f"it is nested too deeply; the limit is {MAX_FORMULA_NESTING} levels"


def parse_formula(text: str, dim: int, name: str) -> Expression:
    """The expression that a formula in x, y, z and r stands for.

    >>> parse_formula("r^2/2 + 0.1*x", 2, "u")
    x**2/2 + x/10 + y**2/2
    """
    try:
        source = _source(text)
        return _Reader(source, dim).expression(_tree(source), 0)
    except InvalidInput as error:
        raise InvalidInput(f"{name} = {quote(text)}: {error}") from None


def _source(text: str) -> str:
    if len(text) > MAX_FORMULA_LENGTH:
        raise InvalidInput(f"it is too long; the limit is {MAX_FORMULA_LENGTH} characters")
    if max(accumulate((c in "([{") - (c in ")]}") for c in text), default=0) > MAX_FORMULA_NESTING:
        raise InvalidInput(TOO_DEEP)
    source = " ".join(text.translate(str.maketrans(SPELLINGS)).split())
    if stray := [c for c in source if c == "#" or not (c.isascii() and c.isprintable())]:
        raise InvalidInput(f"the character {quote(stray[0])} is not allowed")
    return source


def _tree(source: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        rest = source[max((error.offset or 1) - 1, 0) :]
        raise InvalidInput(f"not a formula at {quote(rest)}; check the brackets, and write products as 2*x") from None
    except (RecursionError, MemoryError):
        raise InvalidInput(TOO_DEEP) from None


def power(base: Expression, exponent: Expression) -> Expression:
    if not exponent.is_number:
        return SMOOTH["exp"](exponent * SMOOTH["log"](base))
    _check_exponent(exponent)
    if base.func is Select:
        # Branch by branch, so that max(t, 0)^(3/2) has the second derivative 0, not 0/0, where t < 0.
        return Select(base.args[0], *(power(branch, exponent) for branch in base.args[1:]))
    exact = exponent.is_Rational and exponent.q <= LARGEST_EXACT_ROOT
    return base ** (exponent if exact else sympy.Float(float(exponent)))


def _check_exponent(exponent: Expression) -> None:
    if abs(float(exponent)) > MAX_FORMULA_POWER:
        raise InvalidInput(f"the power {float(exponent):.6g} is too large; the limit is {MAX_FORMULA_POWER}")


def _largest(terms: Sequence[Expression]) -> Expression:
    if len(terms) == 1:
        return terms[0]
    a, b = _largest(terms[: len(terms) // 2]), _largest(terms[len(terms) // 2 :])
    return Select(a - b, a, b)


UNARY: dict[str, Callable[[Expression], Expression]] = {
    "abs": lambda t: Select(t, t, -t),
    "sqrt": lambda t: power(t, sympy.S.Half),
    **SMOOTH,
}
SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
ALLOWED = f"x, y, z, r, pi, e, + - * / ^, max, min, Piecewise, {', '.join(UNARY)}"


def _checked(expression: Expression) -> Expression:
    """Each step is checked, so that the next one starts from something small."""
    if size(expression) > MAX_FORMULA_SIZE:
        raise InvalidInput(f"it is too large; the limit is {MAX_FORMULA_SIZE} operations")
    for part in parts(expression):
        if part.is_Rational and max(abs(part.p), part.q).bit_length() >= CONSTANT_BITS:
            raise InvalidInput("a constant is too large, too small or too long for a double")
        if part.is_Pow:
            _check_exponent(part.exp)
    if expression.is_number and not (expression.is_real and math.isfinite(float(expression))):
        raise InvalidInput("a constant in it is too large, or is not a real number")
    return expression


class _Reader:
    def __init__(self, source: str, dim: int) -> None:
        self.source = source
        radius = sympy.sqrt(sum(axis**2 for axis in AXES[:dim]))
        self.names = {str(axis): axis for axis in AXES[:dim]} | {"r": radius} | CONSTANTS

    def text(self, node: ast.expr) -> str:
        return self.source[node.col_offset : node.end_col_offset]

    def expression(self, node: ast.expr, depth: int) -> Expression:
        if depth > MAX_FORMULA_NESTING:
            raise InvalidInput(TOO_DEEP)
        # A long sum or product leans left in the tree, but is not nested.
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in ARITHMETIC:
            steps.append((ARITHMETIC[type(node.op)], node.right))
            node = node.left
        result = _checked(self.operand(node, depth + 1))
        for operation, right in reversed(steps):
            result = _checked(operation(result, self.expression(right, depth + 1)))
        return result

    def operand(self, node: ast.expr, depth: int) -> Expression:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                exact = parse_number(self.text(node))
                return sympy.Rational(int(exact.numerator), int(exact.denominator))
            case ast.Name(id=name) if name in self.names:
                return self.names[name]
            case ast.Name(id="z"):
                raise InvalidInput("it uses z, but the domain is in 2D; choose cube or ball")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                return (-1 if isinstance(sign, ast.USub) else 1) * self.expression(node.operand, depth)
            case ast.BinOp(op=ast.Pow()):
                return power(self.expression(node.left, depth), self.expression(node.right, depth))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self.call(SYNONYMS.get(name.lower(), name.lower()), node, depth)
        raise InvalidInput(f"{quote(self.text(node))} is not allowed; a formula may use {ALLOWED}")

    def call(self, name: str, node: ast.Call, depth: int) -> Expression:
        if name == "piecewise" and node.args:
            return reduce(lambda rest, piece: self.piece(piece, rest, depth), reversed(node.args), sympy.nan)
        if name in ("max", "min") and node.args:
            sign = 1 if name == "max" else -1
            terms = [sign * self.expression(argument, depth) for argument in node.args]
            largest = _largest(terms)
            return largest if sign == 1 else _negated(largest)
        if name not in UNARY:
            raise InvalidInput(f"{quote(self.text(node))} is not allowed; a formula may use {ALLOWED}")
        if len(node.args) != 1:
            raise InvalidInput(f"{name} takes one argument")
        return UNARY[name](self.expression(node.args[0], depth))

    def piece(self, node: ast.expr, rest: Expression, depth: int) -> Expression:
        if not (isinstance(node, ast.Tuple) and len(node.elts) == 2):
            raise InvalidInput("Piecewise takes pairs, as in Piecewise((1, r < 1), (2, True))")
        return _checked(self.condition(node.elts[1], depth)(self.expression(node.elts[0], depth), rest))

    def condition(self, node: ast.expr, depth: int) -> Condition:
        if depth > MAX_FORMULA_NESTING:
            raise InvalidInput(TOO_DEEP)
        match node:
            case ast.Constant(value=True) | ast.Name(id="true"):
                return lambda then, otherwise: then
            case ast.Compare(ops=ops) if all(isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for op in ops):
                sides = [self.expression(side, depth) for side in (node.left, *node.comparators)]
                return _all(list(map(_comparison, ops, sides, sides[1:])))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as op, left=left, right=right):
                both = [self.condition(side, depth + 1) for side in (left, right)]
                return _all(both) if isinstance(op, ast.BitAnd) else _any(both)
            case ast.BoolOp(op=joint, values=values):
                several = [self.condition(value, depth + 1) for value in values]
                return _all(several) if isinstance(joint, ast.And) else _any(several)
        raise InvalidInput(f"{quote(self.text(node))} is not a condition; use < <= > >=, `and`, `or` and True")


def _negated(expression: Expression) -> Expression:
    if expression.func is Select:
        return Select(expression.args[0], *map(_negated, expression.args[1:]))
    return -expression


def _comparison(op: ast.cmpop, left: Expression, right: Expression) -> Condition:
    switch = left - right if isinstance(op, ast.GtE | ast.Lt) else right - left
    if isinstance(op, ast.GtE | ast.LtE):
        return lambda then, otherwise: _checked(Select(switch, then, otherwise))
    return lambda then, otherwise: _checked(Select(switch, otherwise, then))


def _all(conditions: Sequence[Condition]) -> Condition:
    return lambda then, otherwise: reduce(lambda inner, test: test(inner, otherwise), conditions, then)


def _any(conditions: Sequence[Condition]) -> Condition:
    return lambda then, otherwise: reduce(lambda inner, test: test(then, inner), conditions, otherwise)
