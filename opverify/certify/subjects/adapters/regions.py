"""A request's target in the forms that peers ask for."""

from itertools import product
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats


def corners(target: dict[str, Any]) -> Floats:
    """Of a box or a polytope."""
    return np.array(target["vertices"] if "vertices" in target else [*product(*zip(*target["box"], strict=True))])


def at_unit_size(points: Floats, weights: Floats, target: dict[str, Any]) -> tuple[Floats, Floats, Any, float]:
    """For a peer that documents absolute tolerances: all lengths divided by a power of two, which comes last."""
    extent = abs(np.array(target["basis"])).max() if "basis" in target else np.ptp(corners(target), axis=0).max()
    unit = 2.0 ** round(np.log2(extent))
    scaled = {key: rows if key == "periodic" else np.array(rows) / unit for key, rows in target.items()}
    if "halfspaces" in scaled:
        scaled["halfspaces"][:, :-1] *= unit
    return points / unit, weights / unit**2, scaled, unit


def upright(points: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The sites and the periods, turned or reflected so that the basis is lower triangular with a positive diagonal."""
    turn, upper = np.linalg.qr(basis.T)
    signs = np.sign(upper.diagonal())
    return points @ turn * signs, upper.T * signs
