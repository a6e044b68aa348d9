"""The definitions of Nochetto and Zhang's paper, in rational arithmetic, for any node set in 2D or 3D."""

from opverify.reference.cells import facet_neighbours, measure, measures, subdifferential, supports, touching_nodes
from opverify.reference.convexity import Convexity, convexity
from opverify.reference.envelope import Envelope
from opverify.reference.linear import Rational, rational
from opverify.reference.mesh import Jump, Plane, jumps
from opverify.reference.nodes import NodalFunction, Nodes, Problem, maximum
from opverify.reference.perron import is_subsolution, perron, subsolution
from opverify.reference.polytope import Polytope
from opverify.reference.sites import Sites, power_cell, volumes
from opverify.reference.targets import Target
from opverify.reference.whole_cells import CellFacet, WholeCell, node_cell, site_cell

__all__ = [
    "CellFacet",
    "Convexity",
    "Envelope",
    "Jump",
    "NodalFunction",
    "Nodes",
    "Plane",
    "Polytope",
    "Problem",
    "Rational",
    "Sites",
    "Target",
    "WholeCell",
    "convexity",
    "facet_neighbours",
    "is_subsolution",
    "jumps",
    "maximum",
    "measure",
    "measures",
    "node_cell",
    "perron",
    "power_cell",
    "rational",
    "site_cell",
    "subdifferential",
    "subsolution",
    "supports",
    "touching_nodes",
    "volumes",
]
