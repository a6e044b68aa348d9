"""Putting a mutant in the place of code that is already imported."""

import inspect
import sys
from functools import reduce
from types import ModuleType


def _function(thing):
    """What a property, a class method or a cache wraps; None for anything that is no function."""
    for attribute in ("fget", "func", "__func__"):
        thing = getattr(thing, attribute, thing)
    thing = inspect.unwrap(thing) if callable(thing) else thing
    return thing if inspect.isfunction(thing) else None


def _member(namespace, place):
    top, *members = place.split(".")
    return reduce(lambda owner, name: vars(owner)[name], members, namespace.get(top))


def patch(module, place, source):
    """Run a changed top-level statement. A function is changed in place, so that all who hold it get the mutant."""
    changed = dict(vars(module))
    exec(compile(source, module.__file__, "exec"), changed)
    old, new = (_function(_member(namespace, place)) for namespace in (vars(module), changed))
    if old and new:
        old.__code__, old.__defaults__, old.__kwdefaults__ = new.__code__, new.__defaults__, new.__kwdefaults__
        return
    for name, before in list(vars(module).items()):
        if changed[name] is not before:
            for other in list(sys.modules.values()):
                if isinstance(other, ModuleType) and vars(other).get(name, changed) is before:
                    setattr(other, name, changed[name])


def clear_caches():
    """So that no answer of the unchanged code outlives the fork."""
    for name, module in list(sys.modules.items()):
        if name.startswith("opverify."):
            for thing in list(vars(module).values()):
                if type(thing).__name__ == "_lru_cache_wrapper" and thing.cache_parameters()["maxsize"]:
                    thing.cache_clear()
                elif type(thing).__name__ == "Recent":
                    thing._kept = []
