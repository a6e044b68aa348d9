"""Exact results at real sizes. Floats may suggest; only rationals decide."""

from opverify.proofs.cells.geometry import Geometry, exact_geometry
from opverify.proofs.certificates import Verdict, check_certificate, write_certificate
from opverify.proofs.solutions.enclosure import Enclosure, enclose
from opverify.proofs.solutions.proof import Proof, prove

__all__ = [
    "Enclosure",
    "Geometry",
    "Proof",
    "Verdict",
    "check_certificate",
    "enclose",
    "exact_geometry",
    "prove",
    "write_certificate",
]
