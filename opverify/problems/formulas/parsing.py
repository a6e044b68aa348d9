"""From a user's text to an expression. The text is read into a tree, of which nothing is run."""

import difflib
import inspect
import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce

import sympy

from opverify.errors import InvalidInput
from opverify.limits import MAX_FORMULA_LENGTH, MAX_FORMULA_NESTING, MAX_FORMULA_SIZE
from opverify.numerals import parse_number, quote
from opverify.problems.formulas.symbols import AXES, Expression, Select
from opverify.problems.formulas.syntax import BRACKETS, COMPARISONS, TOO_DEEP, Tree, tree
from opverify.problems.formulas.tokens import NORM, Token, first_number, needs_3d, tokens
from opverify.problems.formulas.vocabulary import FUNCTIONS, ONE, PI, ZERO, absolute, checked, length, power, usual_name

Condition = Callable[[Expression, Expression], Expression]
"""Given what holds where the condition is true and where it is false, the expression for both."""

CONSTANTS = {"pi": PI, "e": sympy.Float(math.e)}
LOGIC = (*COMPARISONS, "and", "or", "not")
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
ALLOWED = "x, y, z, r (the distance from the origin), pi, e, + - * / ^, abs, max, min, sqrt, exp, log, sin and the like"
LONGEST_PRINTED = 10 * MAX_FORMULA_SIZE  # characters: an expression from sympy is limited by its size instead


class _Printer(sympy.printing.StrPrinter):  # type: ignore[misc]
    def _print_Float(self, number: Expression) -> str:
        """sympy's own prints 15 digits, which is not all of a double."""
        return repr(float(number))

    def _print_Lambda(self, function: Expression) -> str:
        return str(self._print(function.expr.xreplace(dict(zip(function.variables, AXES, strict=False)))))

    def _print_Poly(self, polynomial: Expression) -> str:
        return f"({self._print(polynomial.as_expr())})"


def as_text(formula: object) -> str:
    """Text as it is, and a number or a sympy expression written out. A symbol counts by its name alone."""
    if not isinstance(formula, sympy.Basic):
        return str(formula)
    return str(_Printer({"order": "none"}).doprint(formula.doit() if formula.has(sympy.Derivative) else formula))


def parse_formula(text: str | Expression, dim: int, name: str) -> Expression:
    """The expression that a formula in x, y, z and r stands for.

    >>> parse_formula("r^2/2 + 0.1*x", 2, "u")
    x**2/2 + x/10 + y**2/2
    >>> parse_formula("Exp[2 x]", 2, "u") == parse_formula("np.exp(2*x)", 2, "u")
    True
    """
    source, longest = as_text(text), MAX_FORMULA_LENGTH if isinstance(text, str) else LONGEST_PRINTED
    try:
        if len(source) > longest:
            raise InvalidInput(f"it is too long; the limit is {longest} characters")
        words = tokens(source)
        return _Reader(source, words, dim).expression(tree(source, words), 0)
    except InvalidInput as error:
        raise InvalidInput(f"{name} = {quote(source)}: {error}") from None


def uses_z(text: str | Expression) -> bool:
    """Does the formula need three dimensions? What is wrong with it is left for `parse_formula` to say."""
    try:
        return needs_3d(tokens(as_text(text)[:LONGEST_PRINTED]))
    except InvalidInput:
        return False


class _Reader:
    def __init__(self, source: str, words: Sequence[Token], dim: int) -> None:
        self.source, self.dim = source, dim
        self.names = {str(axis): axis for axis in AXES[:dim]} | {"r": length(*AXES[:dim])} | CONSTANTS
        self.first = first_number(words, dim)
        self.numbered = any(token.kind in ("subscript", "ordinal") for token in words)
        self.x_alone = not any(token.word in ("y", "z", "r") for token in words)

    def text(self, node: Tree) -> str:
        return quote(self.source[node.start : node.end])

    def expression(self, node: Tree, depth: int) -> Expression:
        if depth > MAX_FORMULA_NESTING:
            raise InvalidInput(TOO_DEEP)
        # A long sum or product leans left in the tree, but is not nested.
        steps = []
        while node.head in ARITHMETIC:
            steps.append((ARITHMETIC[node.head], node.args[1]))
            node = node.args[0]
        result = checked(self.operand(node, depth + 1))
        for operation, right in reversed(steps):
            result = checked(operation(result, self.expression(right, depth + 1)))
        return result

    def expressions(self, nodes: Sequence[Tree], depth: int) -> list[Expression]:
        return [self.expression(node, depth) for node in nodes]

    def operand(self, node: Tree, depth: int) -> Expression:
        match node.head:
            case "number":
                exact = parse_number(node.word)
                return sympy.Rational(int(exact.numerator), int(exact.denominator))
            case "name":
                return self.named(node)
            case "subscript" | "ordinal":
                if int(node.word) - self.first >= self.dim:
                    raise InvalidInput(f"{self.text(node)} is past the last coordinate of a domain in {self.dim}D")
                return AXES[int(node.word) - self.first]
            case "unary -" | "unary +":
                return (-1 if node.head == "unary -" else 1) * self.expression(node.args[0], depth)
            case "^":
                return power(*self.expressions(node.args, depth))
            case "bars":
                if self.x_alone and node.args[0].head == "name" and node.args[0].word == "x":
                    raise InvalidInput(
                        f"{self.text(node)} is ambiguous. For the norm, write r. For the size of the first coordinate, "
                        "write abs(x), but f = det D²u vanishes for a u of x alone"
                    )
                return absolute(self.expression(node.args[0], depth))
            case "list":
                raise InvalidInput(f"{self.text(node)} is a list, where a number belongs")
        if _connective(node) in LOGIC:
            return self.condition(node, depth)(ONE, ZERO)
        return self.call(usual_name(node.word), node, depth)

    def named(self, node: Tree) -> Expression:
        if self.numbered and node.word in ("x", "y", "z"):
            raise InvalidInput(f"it has both {self.text(node)} and numbered coordinates; write them all as x, y and z")
        if node.word in self.names:
            return self.names[node.word]
        if node.word == "z":
            raise InvalidInput("it uses z, but the domain is in 2D; choose cube or ball")
        if usual_name(node.word) in FUNCTIONS and len(node.word) > 1:
            raise InvalidInput(f"{self.text(node)} needs its argument in brackets, as in {node.word}(x)")
        if set(node.word) <= set("xyzr"):
            raise InvalidInput(f"{self.text(node)} is not a variable; write a product as {'*'.join(node.word[:9])}")
        raise InvalidInput(f"{self.text(node)} is not allowed; a formula may use {ALLOWED}")

    def call(self, name: str, node: Tree, depth: int) -> Expression:
        args = node.args
        match name, args:
            case "piecewise", [_, *_]:
                return self.piecewise(args, depth)
            case "where", [condition, then, otherwise]:
                return self.condition(condition, depth)(*self.expressions((then, otherwise), depth))
            case "norm", [Tree(head="name", word="x" | "p")] if self.x_alone:
                return self.names["r"]
            case "norm", [Tree(head="list", args=entries)]:
                return length(*self.expressions(entries, depth))
            case "norm", _:
                raise InvalidInput(f"{self.text(node)}: write r for the norm of the point, or as in norm([x - 1, y])")
            case "max" | "min", [Tree(head="list", args=entries)]:
                args = entries
            case "max" | "min", [only] if self.source[only.start] == "[":
                raise InvalidInput(f"{self.text(node)}: put commas between the entries")
            case "ones" | "zeros", [Tree(head="(", word="size" | "len" | "shape")]:
                return FUNCTIONS[name](None)
            case "log", [_, _] if node.head == "[":
                args = args[::-1]  # Mathematica's Log[b, x]
            case "diracdelta", _:
                raise InvalidInput(
                    f"{self.text(node)} is not a function; give u alone, or a point mass, or leave it out"
                )
            case "dot" | "sum" | "inner", _:
                raise InvalidInput(f"{self.text(node)} is not allowed, as {NORM}")
        return self.function(name, node, len(args))(*self.expressions(args, depth))

    def function(self, name: str, node: Tree, count: int) -> Callable[..., Expression]:
        if name not in FUNCTIONS and name not in ("piecewise", "where"):
            close = "".join(f" (did you mean {m}?)" for m in difflib.get_close_matches(name[:100], FUNCTIONS, 1, 0.75))
            raise InvalidInput(f"{self.text(node)} is not allowed{close}; a formula may use {ALLOWED}")
        try:
            inspect.signature(FUNCTIONS[name]).bind(*range(count))
        except (KeyError, TypeError):
            raise InvalidInput(f"{self.text(node)} has the wrong number of arguments") from None
        return FUNCTIONS[name]

    def piecewise(self, pieces: Sequence[Tree], depth: int) -> Expression:
        """sympy's is undefined where no condition holds. Mathematica's has one list, and then a default, or 0."""
        rest = sympy.nan
        if len(pieces) <= 2 and pieces[0].head == "list" and all(piece.head == "list" for piece in pieces[0].args):
            pieces, rest = pieces[0].args, self.expression(pieces[1], depth) if pieces[1:] else ZERO
        for piece in reversed(pieces):
            if piece.head != "list" or len(piece.args) != 2:
                raise InvalidInput("Piecewise takes pairs, as in Piecewise((1, r < 1), (2, True))")
            rest = checked(self.condition(piece.args[1], depth)(self.expression(piece.args[0], depth), rest))
        return rest

    def condition(self, node: Tree, depth: int) -> Condition:
        if depth > MAX_FORMULA_NESTING:
            raise InvalidInput(TOO_DEEP)
        match _connective(node), node.args:
            case "name", _ if node.word.lower() == "true":
                return lambda then, otherwise: then
            case sign, sides if sign in COMPARISONS:
                return _comparison(sign, *self.expressions(sides, depth))
            case "not", [inner]:
                test = self.condition(inner, depth + 1)
                return lambda then, otherwise: test(otherwise, then)
            case "and" | "or" as joint, [_, *_]:
                several = [self.condition(inner, depth + 1) for inner in node.args]
                return _all(several) if joint == "and" else _any(several)
        raise InvalidInput(f"{self.text(node)} is not a condition; use < <= > >=, `and`, `or`, `not` and True")


def _connective(node: Tree) -> str:
    """And(a, b) is a & b."""
    return usual_name(node.word) if node.head in BRACKETS else node.head


def _comparison(sign: str, left: Expression, right: Expression) -> Condition:
    switch = left - right if sign in (">=", "<") else right - left
    if sign in (">=", "<="):
        return lambda then, otherwise: checked(Select(switch, then, otherwise))
    return lambda then, otherwise: checked(Select(switch, otherwise, then))


def _all(conditions: Sequence[Condition]) -> Condition:
    return lambda then, otherwise: reduce(lambda inner, test: test(inner, otherwise), conditions, then)


def _any(conditions: Sequence[Condition]) -> Condition:
    return lambda then, otherwise: reduce(lambda inner, test: test(then, inner), conditions, otherwise)
