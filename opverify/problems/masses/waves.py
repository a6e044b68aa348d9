"""An f that is a sum of plane waves, far too short for any quadrature rule, and its integrals in closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opverify.problems.domains.meshes import volumes
from opverify.problems.formulas.functions import Density, Formula
from opverify.problems.points import Array

# Phases closer than this get a Taylor series, off by less than its cube. Farther ones lose ε over its fourth power.
CLOSE = 0.004
SHAPE_STEPS = 2**36  # simplices whose edges agree to this many steps count as translates


@dataclass(frozen=True)
class Wave:
    """amplitude · cos(vector · x)"""

    amplitude: float
    vector: tuple[float, ...]


class Waves(Density):
    def __init__(self, formula: Formula, waves: Sequence[Wave]) -> None:
        """The formula is the sum of the waves."""
        super().__init__(formula)
        self.waves = waves

    def hat_shares(self, corners: Array) -> Array:
        """∫ f λ_j over each simplex, for each corner j.

        By the Hermite-Genocchi formula, ∫ exp(iθ) λ_j is d! |T| times the divided difference of exp at iθ for the
        phases θ of the corners, with corner j's taken twice.
        """
        # Translates share their divided differences but for a phase, and a lattice has few shapes.
        offsets = corners - corners[:, :1]
        keys = np.rint(offsets.reshape(len(corners), -1) * (SHAPE_STEPS / np.abs(offsets).max())).astype(np.int64)
        _, first, shape = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        shares = np.zeros(corners.shape[:2])
        for wave in self.waves:
            phases = offsets[first] @ wave.vector
            means = [_divided_exp(np.sort(np.column_stack([phases, twice])).T) for twice in phases.T]
            shifts = wave.amplitude * np.exp(1j * (corners[:, :1] @ wave.vector))
            shares += (shifts * np.column_stack(means)[shape]).real
        return np.asarray(shares * (math.factorial(corners.shape[2]) * volumes(corners))[:, None])


def _divided_exp(phases: Array) -> Array:
    """exp[iθ_0, ..., iθ_k] for each column of increasing phases."""
    differences = np.exp(1j * phases)
    for order in range(1, len(phases)):
        spans = phases[order:] - phases[:-order]
        differences = np.diff(differences, axis=0) * (-1j / np.maximum(spans, CLOSE))
        rows, columns = np.nonzero(spans < CLOSE)
        close = np.array([phases[rows + k, columns] for k in range(order + 1)])
        taylor = 1 - close.var(axis=0) / (2 * (order + 2))
        differences[rows, columns] = np.exp(1j * close.mean(axis=0)) * taylor / math.factorial(order)
    return np.asarray(differences[0])
