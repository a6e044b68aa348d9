"""The float implementation: compiled, threaded, and near-linear in the number of nodes, in 2D and 3D."""

from opverify.fast.geometry.node_cells import node_cells
from opverify.fast.geometry.operations import envelope, envelope_at, is_convex, measures, mesh, subdifferential
from opverify.fast.geometry.whole import WholeCells
from opverify.fast.numerics.threads import set_threads
from opverify.fast.solver.jacobian import jacobian
from opverify.fast.solver.newton import Solution, newton, solve
from opverify.fast.solver.transport import transport
from opverify.fast.targets.diagram import volumes
from opverify.fast.targets.site_cells import centroids, facets, site_cells

__all__ = [
    "Solution",
    "WholeCells",
    "centroids",
    "envelope",
    "envelope_at",
    "facets",
    "is_convex",
    "jacobian",
    "measures",
    "mesh",
    "newton",
    "node_cells",
    "set_threads",
    "site_cells",
    "solve",
    "subdifferential",
    "transport",
    "volumes",
]
