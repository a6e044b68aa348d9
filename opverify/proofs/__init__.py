"""Exact results at real sizes. Floats may suggest; only rationals decide."""

from opverify.proofs.cells.diagram import exact_volumes
from opverify.proofs.cells.geometry import Geometry, exact_geometry
from opverify.proofs.certificates import Verdict, check_certificate, write_certificate
from opverify.proofs.solutions.enclosure import Enclosure, enclose
from opverify.proofs.solutions.proof import Proof, prove
from opverify.proofs.solutions.weights import WeightProof, prove_weights

__all__ = [
    "Enclosure",
    "Geometry",
    "Proof",
    "Verdict",
    "WeightProof",
    "check_certificate",
    "enclose",
    "exact_geometry",
    "exact_volumes",
    "prove",
    "prove_weights",
    "write_certificate",
]
