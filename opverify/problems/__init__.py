"""Discrete problems from formulas, on lattices in convex domains or on a user's mesh."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from opverify.problems.equations import DiscreteProblem
    from opverify.problems.posing import build

__all__ = ["DiscreteProblem", "build"]


def __getattr__(name: str) -> object:
    """Formulas need sympy, which is slow to load; solving a node file does without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from opverify.problems import posing

    return getattr(posing, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
