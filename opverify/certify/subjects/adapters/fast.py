"""The built-in float implementation."""

from opverify import __version__
from opverify.fast import compilation, envelope, measures, mesh, solve, subdifferential

__all__ = ["envelope", "measures", "mesh", "solve", "subdifferential"]
name = "opverify.fast"
version = __version__

# Compiling belongs to the greeting, where no request's clock is running.
if not compilation.is_cached():
    compilation.warm_up()
