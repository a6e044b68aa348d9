"""Discrete problems from formulas, on lattices in convex domains or on a user's mesh."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from opverify.problems.posing.equations import DiscreteProblem
    from opverify.problems.posing.posed import build

__all__ = ["DiscreteProblem", "build"]


def __getattr__(name: str) -> object:
    """Formulas need sympy, which is slow to load; solving a node file does without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("opverify.problems.posing.posed"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
