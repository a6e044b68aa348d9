"""Putting a mutant in the place of a module that is already imported, and naming it."""

import ast
import sys
from itertools import zip_longest
from types import ModuleType

CONTEXT = 30  # characters on each side of a change


def _holder(body, line):
    return next(k for k, statement in enumerate(body) if line <= statement.end_lineno)


def _owners(tree, line):
    """The top-level statement at a line, and in a class the member there too."""
    top = tree.body[_holder(tree.body, line)]
    return [top, top.body[_holder(top.body, line)]] if isinstance(top, ast.ClassDef) and line > top.lineno else [top]


def place_of(tree, line):
    return ".".join(node.name for node in _owners(tree, line) if hasattr(node, "name")) or "module"


def _shared(old, new):
    return next(k for k, (a, b) in enumerate(zip_longest(old, new)) if a != b)


def name_of(mutant, tree, lines):
    """Its function and the text around its change, which outlast edits elsewhere. `lines` are the unparsed tree's."""
    old, new = next((a, b) for a, b in zip_longest(lines, mutant.source.splitlines()) if a != b)
    if mutant.after == "pass":
        return f"{place_of(tree, mutant.line)}: without {old.strip()[: 2 * CONTEXT]}"
    start, end = _shared(old, new), len(new) - _shared(old[::-1], new[::-1])
    shown = new[max(min(start, end) - CONTEXT, 0) : max(start, end) + CONTEXT].strip()
    return f"{place_of(tree, mutant.line)}: {shown}"


def patch(module, mutant, tree):
    """Run the changed statement again, and hand what it defines to everyone who imported the original."""
    changed = ast.parse(mutant.source).body[_holder(tree.body, mutant.line)]
    before = dict(vars(module))
    exec(compile(ast.Module([changed], []), module.__file__, "exec"), vars(module))
    top, *members = _owners(tree, mutant.line)
    if members and isinstance(members[0], ast.FunctionDef):
        # Objects that the tests have already made must get the changed method too.
        setattr(before[top.name], members[0].name, vars(vars(module)[top.name])[members[0].name])
        setattr(module, top.name, before[top.name])
        return
    for name, old in before.items():
        if (new := vars(module)[name]) is not old:
            for other in list(sys.modules.values()):
                if isinstance(other, ModuleType) and vars(other).get(name, new) is old:
                    setattr(other, name, new)
