"""The built-in float implementation."""

from opverify import __version__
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
    transport,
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

# Compiling belongs to the greeting, where no request's clock is running.
if not compilation.is_cached():
    compilation.warm_up()
