"""The large libraries that a few formats need. They load on first use, so that reading a small table stays quick."""

from types import ModuleType


def scipy() -> ModuleType:
    """scipy, which in turn loads each of its packages when that is first used."""
    import scipy

    return scipy


def meshio() -> ModuleType:
    import meshio

    return meshio
