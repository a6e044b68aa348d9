"""The large libraries that a few formats need. They load on first use, so that reading a small table stays quick."""

import importlib
from types import ModuleType


def scipy() -> ModuleType:
    """scipy, which in turn loads each of its packages when that is first used."""
    return importlib.import_module("scipy")


def meshio() -> ModuleType:
    return importlib.import_module("meshio")
