"""Do the paper's theorems give a problem a rate? Their hypotheses are met, or not met, or cannot be checked."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Literal

import numpy as np

from opverify.problems.domains.bodies import Domain, Ellipsoid
from opverify.problems.formulas.evaluation import BLOCK
from opverify.problems.formulas.functions import Formula
from opverify.problems.formulas.intervals import bounds
from opverify.problems.formulas.symbols import parts
from opverify.problems.masses.rules import Quadrature
from opverify.problems.points import Array, show_point
from opverify.problems.posing.equations import Equation
from opverify.problems.posing.named import Guarantee

SMOOTH_RATE = Guarantee(Fraction(1), "Theorem 6.1")
MOST_HALVINGS = 12
MOST_BOUNDS = 2**22  # boxes times subexpressions, at one depth
ROUNDING = 1e-12  # far more than that of a length or an eigenvalue, for its size


@dataclass(frozen=True)
class Coverage:
    """What the theorems say of a problem. There is a `guarantee` only if the hypotheses are met."""

    hypotheses: Literal["met", "not met", "not checked"]
    reason: str = ""
    guarantee: Guarantee | None = None

    def __str__(self) -> str:
        if self.guarantee:
            return f"{self.guarantee.theorem} guarantees {self.guarantee.rate}"
        if self.hypotheses == "not met":
            return f"the paper's theorems do not apply, since {self.reason}"
        promise = "Theorem 6.1 guarantees α if u is C^(2,α) with D²u ≥ λI for some λ > 0"
        return f"{promise}, which could not be checked, since {self.reason}"


def coverage(equation: Equation, domain: Domain, quadrature: Quadrature, known: Guarantee | None) -> Coverage:
    """`known` is the guarantee of a named problem, whose regularity is known. Any other u is checked here."""
    if not isinstance(domain, Ellipsoid):
        return Coverage("not met", "the domain is not uniformly convex")
    if quadrature not in (known or SMOOTH_RATE).quadratures:
        return Coverage("not met", "they take the masses ∫fφᵢ, of the quadrature `accurate`")
    if known:
        return Coverage("met", guarantee=known)
    if equation.point_masses:
        return Coverage("not met", "f has a point mass")
    u = equation.u
    if u is None:
        return Coverage("not checked", "u is unknown")
    if not u.differentiable:
        return Coverage("not checked", "u is given as a function")
    if u.too_large:
        return Coverage("not checked", "its formula is too long")
    if equation.formulas != [u]:
        return Coverage("not checked", "f or g is given too, and u may not be their solution")
    return _regularity(u, domain)


def _regularity(u: Formula, domain: Ellipsoid) -> Coverage:
    """Cover the closed domain with boxes on which u is smooth and D²u is positive definite, halving the doubtful."""
    radii = domain.bounds()[1]
    centres, half = np.zeros((1, u.dim)), radii
    most_boxes = MOST_BOUNDS // len(parts(u.expression, *u.hessian))
    directions = np.array(list(product((-1, 1), repeat=u.dim)))
    for _ in range(MOST_HALVINGS):
        inside = centres[np.linalg.norm(centres / radii, axis=1) <= 1]
        flat = inside[_least_eigenvalues(u, inside, 0 * half)[1] <= 0]
        if len(flat):
            return Coverage("not met", f"D²u is not positive definite at {show_point(flat[0])}")
        centres = centres[~(_least_eigenvalues(u, centres, half)[0] > 0)]
        if not len(centres):
            return Coverage("met", guarantee=SMOOTH_RATE)
        if len(centres) * len(directions) > most_boxes:
            break
        half = half / 2
        centres = (centres[:, None] + half * directions).reshape(-1, u.dim)
        nearest = np.maximum(np.abs(centres) - half, 0)
        centres = centres[np.linalg.norm(nearest / radii, axis=1) <= 1 + ROUNDING]
    return Coverage("not checked", "interval arithmetic on its formula does not show it")


def _least_eigenvalues(u: Formula, centres: Array, half: Array) -> Array:
    """Lower and upper bounds on the least eigenvalue of D²u in each box, by Weyl's inequality; or NaN."""
    found = np.full((2, len(centres)), np.nan)
    rows, columns = np.triu_indices(u.dim)
    for start in range(0, len(centres), BLOCK):
        block = centres[start : start + BLOCK]
        ends = bounds([u.expression, *u.hessian], block - half, block + half)
        smooth = np.flatnonzero(np.isfinite(ends).all(axis=(0, 1)))
        matrices = np.zeros((2, len(smooth), u.dim, u.dim))
        matrices[..., rows, columns] = matrices[..., columns, rows] = np.moveaxis(ends[1:, :, smooth], 0, -1)
        middle, radius = matrices.mean(axis=0), (matrices[1] - matrices[0]) / 2
        slack = (radius + ROUNDING * np.abs(middle)).sum(axis=2).max(axis=1)
        least = np.linalg.eigvalsh(middle)[:, 0]
        least_diagonal = np.diagonal(matrices[1], axis1=1, axis2=2).min(axis=1)
        found[:, start + smooth] = least - slack, np.minimum(least + slack, least_diagonal)
    return found
