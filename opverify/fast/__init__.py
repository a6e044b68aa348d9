"""The float implementation: compiled, threaded, and near-linear in the number of nodes, in 2D and 3D."""

from opverify.fast.geometry.operations import envelope, envelope_at, is_convex, measures, mesh, subdifferential
from opverify.fast.numerics.threads import set_threads
from opverify.fast.solver.newton import Solution, newton, solve
from opverify.fast.solver.transport import transport
from opverify.fast.targets.diagram import volumes

__all__ = [
    "Solution",
    "envelope",
    "envelope_at",
    "is_convex",
    "measures",
    "mesh",
    "newton",
    "set_threads",
    "solve",
    "subdifferential",
    "transport",
    "volumes",
]
