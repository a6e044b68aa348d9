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
    from opverify import fast as fast
    from opverify import reference as reference
    from opverify.api.drawing import plot
    from opverify.api.measuring import Measurement, measure
    from opverify.api.proving import prove
    from opverify.api.solutions import Solution, Transport
    from opverify.api.solving import solve
    from opverify.api.studies.results import Rates
    from opverify.api.studies.running import rates
    from opverify.judgement import Judgement, judge
    from opverify.problems import DiscreteProblem, build
    from opverify.proofs import Enclosure, Proof

__version__ = "0.1.0"
__all__ = [
    "DiscreteProblem",
    "Enclosure",
    "InvalidInput",
    "InvalidNodes",
    "Judgement",
    "Measurement",
    "NotConverged",
    "OpverifyError",
    "Proof",
    "Rates",
    "Solution",
    "Transport",
    "__version__",
    "build",
    "judge",
    "measure",
    "plot",
    "prove",
    "rates",
    "solve",
]

# Each name and package is loaded when it is first used, since numba, sympy and matplotlib take half a second each.
# Our own modules write `opverify.fast.mesh` or `opverify.plot` for the same reason.
_HOMES = {
    "DiscreteProblem": "problems",
    "Enclosure": "proofs",
    "Judgement": "judgement",
    "Measurement": "api.measuring",
    "Proof": "proofs",
    "Rates": "api.studies.results",
    "Solution": "api.solutions",
    "Transport": "api.solutions",
    "build": "problems",
    "judge": "judgement",
    "measure": "api.measuring",
    "plot": "api.drawing",
    "prove": "api.proving",
    "rates": "api.studies.running",
    "solve": "api.solving",
}
_PACKAGES = ("fast", "files", "problems", "proofs", "reference", "testing")

if not TYPE_CHECKING:  # so that a misspelt name is still an error to a type checker

    def __getattr__(name: str) -> object:
        if name in (*_PACKAGES, "library", "transport"):
            return importlib.import_module(f"opverify.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"opverify.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'opverify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, *(name for name in globals() if name.startswith("__"))})
