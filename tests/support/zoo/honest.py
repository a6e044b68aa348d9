"""Implementations that must pass, though none gives the built-in code's digits."""

from types import SimpleNamespace

import numpy as np

from opverify import fast, proofs, reference
from opverify.certify.subjects.adapters import exact
from zoo import parts

__all__ = ["another_solver", "exact", "input_off_by_ulps", "off_by_ulps", "other_tie_breaks", "rough_solver"]


def _nudged(numbers):
    return numbers * (1 + 8 * np.finfo(float).eps * parts.noise(numbers))


off_by_ulps = SimpleNamespace(
    measures=lambda *request: _nudged(fast.measures(*request)),
    envelope=lambda *request: _nudged(fast.envelope(*request)),
    solve=lambda *request: _nudged(fast.solve(*request)),
    subdifferential=lambda *request: _nudged(fast.subdifferential(*request)),
)


def _on_nudged_values(op):
    return lambda points, boundary, values, *rest: op(points, boundary, _nudged(values), *rest)


input_off_by_ulps = SimpleNamespace(
    **{op: _on_nudged_values(getattr(fast, op)) for op in ("measures", "envelope", "solve", "subdifferential", "mesh")}
)

other_tie_breaks = SimpleNamespace(
    max_nodes=64,
    mesh=lambda points, boundary, values: (
        len(points) - 1 - np.array(exact.mesh(-points[::-1], boundary[::-1], values[::-1]))
    ),
    subdifferential=lambda *request: [*exact.subdifferential(*request)][::-1] * 2,
    measures=lambda *request: exact.measures(*(column[::-1] for column in request))[::-1],
)


def _enclosed(points, boundary, values, masses):
    scale = np.ptp(values[boundary]) + np.ptp(points, axis=0).min() * masses.sum() ** (1 / points.shape[1])
    problem = reference.Problem(reference.Nodes(points, boundary), values, masses)
    return proofs.enclose(problem, 1e-25 * scale or 1e-300).lower.values


another_solver = SimpleNamespace(solve=_enclosed, max_nodes=64)


def _rough(points, boundary, values, masses):
    """Right to nine digits of the range, which is within the tolerance."""
    solution = fast.solve(points, boundary, values, masses)
    return solution + np.where(boundary, 0, 1e-9 * np.ptp(solution) * parts.noise(values))


rough_solver = SimpleNamespace(solve=_rough)
