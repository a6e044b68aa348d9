"""The public names, signatures and options of the opverify that is imported. `python surface.py` prints them."""

import importlib
import inspect
import json

import typer

MODULES = ["", ".fast", ".files", ".problems", ".proofs", ".reference", ".testing"]
# The manual of a release imported these from outside the public modules.
SHOWN = {
    "opverify.oracles.case": ["Case"],
    "opverify.oracles.check": ["Family", "theorem"],
    "opverify.oracles.families": ["FAMILIES", "shapes"],
    "opverify.oracles.outcomes": ["require"],
    "opverify.oracles.source": ["Source"],
    "opverify.oracles.subject": ["Subject"],
    "opverify.reference.flips": ["flip_perron"],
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


def names():
    found = {}
    public = {f"opverify{name}": importlib.import_module(f"opverify{name}").__all__ for name in MODULES}
    for module, listed in (public | SHOWN).items():
        for name in listed:
            found[f"{module}:{name}"] = signature(thing := getattr(importlib.import_module(module), name))
            if inspect.isclass(thing) and thing.__module__.startswith("opverify"):
                members = {*vars(thing), *getattr(thing, "__annotations__", ())}
                for member in sorted(member for member in members if not member.startswith("_")):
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
