"""Mechanical mutation of Python source: every small change of a few kinds, one at a time."""

import ast
import math
from collections import Counter
from copy import copy
from dataclasses import dataclass


def _both_ways(*pairs):
    return dict(pairs) | {b: a for a, b in pairs}


OPERATORS = _both_ways((ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or)) | {
    ast.FloorDiv: ast.Mod,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
}
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.Gt),
    ast.LtE: (ast.Lt, ast.GtE),
    ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE),
} | {old: (new,) for old, new in _both_ways((ast.Eq, ast.NotEq), (ast.In, ast.NotIn), (ast.Is, ast.IsNot)).items()}
FUNCTIONS = _both_ways(
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("any", "all"),
    ("floor", "ceil"),
    ("zeros", "ones"),
    ("sum", "mean"),
) | {"round": "floor"}
# A call of one of these is replaced by its argument.
FORGETTABLE = {"abs", "sqrt", "sorted", "sort"}


@dataclass(frozen=True)
class Mutant:
    """The whole `source`, with `before` changed to `after` at one place."""

    line: int
    column: int
    before: str
    after: str
    source: str

    def __str__(self):
        return f"{self.line}:{self.column}: `{self.before}` to `{self.after}`"


def mutants(source):
    """All of them, in the order of the text. No two are the same program, and none is the original."""
    tree = ast.parse(source)
    seen, found = {ast.unparse(tree)}, []
    for node, changed in each_change(tree):
        text = ast.unparse(tree)
        if text not in seen:
            seen.add(text)
            found.append(Mutant(node.lineno, node.col_offset, _headline(node), _headline(changed), text))
    return sorted(found, key=lambda mutant: (mutant.line, mutant.column))


def each_change(tree):
    """Each node with what replaces it. While a pair is yielded, the tree has that change."""
    for parent, field, index, node, bindings in list(_places(tree, Counter())):
        for changed in _changes(node, parent, field, bindings):
            _put(parent, field, index, changed)
            yield node, changed
            _put(parent, field, index, node)


def _places(parent, bindings):
    """Each node, with where it hangs and how often its function binds each name. Hints and messages are left out."""
    if isinstance(parent, ast.Module | ast.FunctionDef):
        stored = [n.id for n in ast.walk(parent) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
        bindings = Counter(stored + [n.arg for n in ast.walk(parent) if isinstance(n, ast.arg)])
    for field, content in ast.iter_fields(parent):
        if field not in ("annotation", "returns", "exc"):
            for index, node in enumerate(content) if isinstance(content, list) else [(None, content)]:
                if isinstance(node, ast.AST):
                    yield parent, field, index, node, bindings
                    yield from _places(node, bindings)


def _put(parent, field, index, node):
    if index is None:
        setattr(parent, field, node)
    else:
        getattr(parent, field)[index] = node


def _changes(node, parent, field, bindings):
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in OPERATORS:
            yield _with(node, op=OPERATORS[type(op)]())
        case ast.Compare(ops=ops):
            for k, op in enumerate(ops):
                yield from (_with(node, ops=[*ops[:k], new(), *ops[k + 1 :]]) for new in COMPARISONS[type(op)])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=value):
            yield from map(ast.Constant, _other_constants(value))
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[argument]) if name in FORGETTABLE:
            yield argument
        case ast.Name(id=name) if field == "func" and name in ("min", "max", "any", "all"):
            yield _with(node, id=FUNCTIONS[name])
        case ast.Attribute(attr=name) if name in FUNCTIONS:
            yield _with(node, attr=FUNCTIONS[name])
        case ast.Break():
            yield ast.Continue()
        case ast.Continue():
            yield ast.Break()
    match node:
        case ast.BinOp(left=left):
            yield left
        case ast.BoolOp(values=operands):
            yield from operands
    if _is_index(node, parent, field):
        yield ast.BinOp(node, ast.Sub(), ast.Constant(1))
    if _can_be_dropped(node, bindings):
        yield ast.Pass()


def _other_constants(value):
    """The square root makes an epsilon coarse, where doubling it would change nothing."""
    match value:
        case bool():
            return [not value]
        case int():
            return [value + 1, value - 1]
        case float():
            return [2 * value or 1.0, math.sqrt(value)]
    return []


def _is_index(node, parent, field):
    """A name that subscripts, or the end of a slice or a range."""
    match parent:
        case ast.Subscript():
            return field == "slice" and isinstance(node, ast.Name)
        case ast.Slice():
            return field == "upper" and not isinstance(node, ast.Constant | ast.UnaryOp)
        case ast.Call(func=ast.Name(id="range"), args=[end] | [_, end, *_]):
            return node is end and not isinstance(node, ast.Constant)
    return False


def _can_be_dropped(node, bindings):
    """Not a name's only assignment, nor a docstring: the one is sure to crash, and the other to do nothing."""
    match node:
        case ast.Assign(targets=targets):
            return all(bindings[n.id] != 1 or not isinstance(n.ctx, ast.Store) for n in _names(targets))
        case ast.Expr(value=value):
            return not isinstance(value, ast.Constant)
    return isinstance(node, ast.AugAssign | ast.If | ast.Raise)


def _names(nodes):
    return (inner for node in nodes for inner in ast.walk(node) if isinstance(inner, ast.Name))


def _with(node, **fields):
    changed = copy(node)
    vars(changed).update(fields)
    return changed


def _headline(node):
    return ast.unparse(node).partition("\n")[0]
