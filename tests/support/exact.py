"""An honest implementation: the reference's answers, rounded."""

from opverify.certify.subjects.adapters.exact import envelope, measures, mesh, subdifferential

__all__ = ["envelope", "measures", "mesh", "subdifferential"]
