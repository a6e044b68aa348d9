"""Exact ground truth, proofs and a conformance suite for the Oliker-Prussner method.

>>> import opverify
>>> problem = opverify.build(u="exp(r^2/2)", domain="disk", h=1 / 4)
>>> solution = opverify.solve(problem)
>>> figure = opverify.plot(solution)
>>> opverify.prove(solution).error_bound < 1e-10
True
"""

import importlib
from typing import TYPE_CHECKING

from opverify.errors import InvalidInput, InvalidNodes, NotConverged, OpverifyError

if TYPE_CHECKING:
    from opverify.judgement import Judgement, judge
    from opverify.library import Solution, plot, prove, solve
    from opverify.problems import DiscreteProblem, build
    from opverify.proofs import Enclosure, Proof

__version__ = "0.1.0"
__all__ = [
    "DiscreteProblem",
    "Enclosure",
    "InvalidInput",
    "InvalidNodes",
    "Judgement",
    "NotConverged",
    "OpverifyError",
    "Proof",
    "Solution",
    "__version__",
    "build",
    "judge",
    "plot",
    "prove",
    "solve",
]

# Each name is loaded when it is first used, since numpy, numba and sympy together take over a second.
_HOMES = {
    "DiscreteProblem": "problems",
    "Enclosure": "proofs",
    "Judgement": "judgement",
    "Proof": "proofs",
    "Solution": "library",
    "build": "problems",
    "judge": "judgement",
    "plot": "library",
    "prove": "library",
    "solve": "library",
}
_PACKAGES = ("fast", "files", "problems", "proofs", "reference", "testing")

if not TYPE_CHECKING:  # so that a misspelt name is still an error to a type checker

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return importlib.import_module(f"opverify.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"opverify.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'opverify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, *(name for name in globals() if name.startswith("__"))})
