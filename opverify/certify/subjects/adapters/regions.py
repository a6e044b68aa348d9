"""A request's target in the forms that peers ask for."""

from itertools import product
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats


def corners(target: dict[str, Any]) -> Floats:
    """Of a box or a polytope."""
    return np.array(target["vertices"] if "vertices" in target else [*product(*zip(*target["box"], strict=True))])


def triangular(points: Floats, basis: Floats) -> tuple[Floats, Floats, Floats]:
    """The sites and the periods, times an orthogonal matrix that makes the basis lower triangular; and that matrix."""
    turn, upper = np.linalg.qr(basis.T)
    signs = np.sign(upper.diagonal())
    return points @ turn * signs, upper.T * signs, turn * signs
