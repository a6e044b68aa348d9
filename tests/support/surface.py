"""The public names, signatures and options of the opverify that is imported. `python surface.py` prints them."""

import ast
import importlib
import inspect
import json

import typer

MODULES = ["", ".fast", ".files", ".problems", ".proofs", ".reference", ".testing"]
PROTOCOLS = ("__array__", "__bool__", "__call__", "__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_")
# What the manual of a release imported from outside the public modules, and the types that public functions return.
SHOWN = {
    "opverify.oracles.case": ["Case"],
    "opverify.oracles.check": ["Family", "theorem"],
    "opverify.oracles.families": ["FAMILIES", "shapes"],
    "opverify.oracles.source": ["Source"],
    "opverify.oracles.subject": ["Subject"],
    "opverify.oracles.inputs.case": ["Case"],
    "opverify.oracles.inputs.families": ["FAMILIES", "shapes"],
    "opverify.oracles.inputs.families.shapes": ["smooth"],
    "opverify.oracles.inputs.family": ["Family"],
    "opverify.oracles.inputs.source": ["Source"],
    "opverify.oracles.judging.check": ["theorem"],
    "opverify.oracles.judging.subject": ["Subject"],
    "opverify.oracles.outcomes": ["assume", "require"],
    "opverify.reference.flips": ["flip_perron"],
    "opverify.transport": ["Transport"],
}


def signature(thing):
    """Each parameter as `name` or `name=`, after a `*` if it goes by name alone; or None if there is no signature."""
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing)):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    return [f"{'*' * (p.kind >= p.KEYWORD_ONLY)}{p.name}{'=' * (p.default is not p.empty)}" for p in parameters]


def members(kind):
    """The public attributes of a class: its own, inherited ones, and those that its methods set on `self`."""
    found = set()
    for base in kind.__mro__:
        if base.__module__.startswith("opverify"):
            found |= {*vars(base), *vars(base).get("__annotations__", ())}
            for node in ast.walk(ast.parse(inspect.getsource(base))):
                if (
                    isinstance(node, ast.Attribute)
                    and isinstance(node.ctx, ast.Store)
                    and ast.unparse(node.value) == "self"
                ):
                    found.add(node.attr)
    return sorted(name for name in found if not name.startswith("_") or name in PROTOCOLS)


def names():
    found = {}
    public = {f"opverify{name}": importlib.import_module(f"opverify{name}").__all__ for name in MODULES}
    for module, listed in (public | SHOWN).items():
        for name in listed:
            thing = getattr(importlib.import_module(module), name)
            found[f"{module}:{name}"] = signature(thing)
            for member in members(thing) if inspect.isclass(thing) else ():
                found[f"{module}:{name}.{member}"] = signature(getattr(thing, member, None))
    return found


def options(command=None, name="opverify"):
    command = command or typer.main.get_command(importlib.import_module("opverify.cli.main").app)
    found = {name: sorted(flag for parameter in command.params for flag in parameter.opts if flag.startswith("-"))}
    for word, inner in getattr(command, "commands", {}).items():
        found |= options(inner, f"{name} {word}")
    return found


if __name__ == "__main__":
    for key, entry in (names() | options()).items():
        print(json.dumps([key, entry]))
