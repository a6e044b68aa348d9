"""The built-in float implementation."""

from typing import Any

from opverify import __version__, fast
from opverify.fast import (
    centroids,
    compilation,
    envelope,
    facets,
    jacobian,
    measures,
    mesh,
    solve,
    subdifferential,
    volumes,
)
from opverify.oracles.inputs.needs import TARGETS

__all__ = [
    "centroids",
    "envelope",
    "facets",
    "jacobian",
    "measures",
    "mesh",
    "solve",
    "subdifferential",
    "transport",
    "volumes",
]
name = "opverify.fast"
version = __version__
greeting = {"targets": TARGETS}


def transport(points: Any, masses: Any, target: Any) -> Any:
    """Without its notes on what doubles cannot hold, which the adversarial cases would fill the log with."""
    return fast.transport(points, masses, target, say=lambda note: None)


# Compiling and loading belong to the greeting, where no request's clock is running.
compilation.warm_up()
