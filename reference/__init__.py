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

__all__ = [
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
    "convexity",
    "facet_neighbours",
    "is_subsolution",
    "jumps",
    "maximum",
    "measure",
    "measures",
    "perron",
    "power_cell",
    "rational",
    "subdifferential",
    "subsolution",
    "supports",
    "touching_nodes",
    "volumes",
]
