"""A formula as a function of points, and the right-hand side f that is given by one or derived from one."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import sympy

from opverify.errors import InvalidInput
from opverify.limits import MAX_DERIVATIVE_SIZE
from opverify.numerals import quote
from opverify.problems.formulas.callables import PointFunction, argument_count
from opverify.problems.formulas.differences import gradients, hessians
from opverify.problems.formulas.evaluation import Evaluator
from opverify.problems.formulas.parsing import as_text, parse_formula, uses_z
from opverify.problems.formulas.symbols import (
    AXES,
    POLYNOMIALS,
    Expression,
    Select,
    derivative,
    derivative_size,
    is_rational,
    opaque,
    parts,
    polynomial_degree,
)
from opverify.problems.points import Array, show_point

Given: TypeAlias = str | float | Fraction | Callable[..., Any] | sympy.Basic
"""How u, f or g may be given."""

HIGHEST_EXACT_DEGREE = 24  # the rule for it has 1820 points in 3D; beyond, f is treated like any other function
EPSILON = float(np.finfo(float).eps)
# An eigenvalue this far below the largest is lost in the rounding of the Hessian's entries.
SINGULAR = 64 * EPSILON
# A sign is trusted beyond this, which leaves the formula half of its digits to lose to cancellation.
CLEARLY_NEGATIVE = EPSILON**0.5
# Beside a kink, two finite differences can agree by chance, so a sign is trusted only at this many times their gap.
CLEARLY_MORE = 1000
# Where a formula is 0/0 it is read a tiny share of the way towards a point nearby. A much longer step must roughly
# agree, which it does not at a pole, or where cancellation has ruined the short one.
LIMIT_STEPS = (2.0**-20, 2.0**-44)
LIMIT_AGREEMENT = 0.1


class Formula:
    """A formula in x, y, z and r, as text, a number or a sympy expression; or a Python function of points.

    >>> Formula("max(r - 1, 0)^2", 2, "u")(np.array([[3.0, 4.0], [0.0, 0.5]])).tolist()
    [16.0, 0.0]
    """

    def __init__(self, text: Given, dim: int, name: str) -> None:
        self.name, self.dim = name, dim
        self.differentiable = not _is_function(text)
        if _is_function(text):
            self.text, self.expression = "a function", opaque(PointFunction(text, dim, name), dim)
        else:
            _check_kind(text, name)
            self.text, self.expression = as_text(text), parse_formula(text, dim, name)
        self.degree = polynomial_degree(self.expression)
        self.rational = is_rational(self.expression)
        # Each changes sign where the formula changes branch.
        self.switches = [Evaluator([s]) for s in _switches(self.expression)]
        self.evaluate = Evaluator([self.expression])

    def __repr__(self) -> str:
        return f"{self.name} = {quote(self.text) if self.differentiable else self.text}"

    def __call__(self, points: Array) -> Array:
        """The values, NaN where undefined."""
        values: Array = self.evaluate(points)[0]
        return values

    @cached_property
    def slopes(self) -> list[Expression]:
        """The first derivatives."""
        return [_bounded_derivative(self.expression, axis) for axis in AXES[: self.dim]]

    @cached_property
    def hessian(self) -> list[Expression]:
        """The second derivatives: the upper triangle, by rows."""
        pairs = combinations_with_replacement(range(self.dim), 2)
        return [_bounded_derivative(self.slopes[i], AXES[j]) for i, j in pairs]

    def gradient(self, points: Array, size: float) -> Array:
        """A row for each axis; by differences if there are no derivatives. `size` is the domain's."""
        return self._slopes(points) if self.differentiable and not self.too_large else gradients(self, points, size)

    @cached_property
    def _slopes(self) -> Evaluator:
        return Evaluator(self.slopes)

    @cached_property
    def too_large(self) -> bool:
        """Is a first or second derivative past the limit?"""
        if not self.differentiable:
            return False
        return derivative_size(self.expression) > MAX_DERIVATIVE_SIZE or any(
            derivative_size(slope) > MAX_DERIVATIVE_SIZE for slope in self.slopes
        )


def _is_function(given: Given) -> TypeGuard[Callable[..., Any]]:
    """A sympy symbol can be called too."""
    return callable(given) and not isinstance(given, sympy.Basic)


def _check_kind(given: Given, name: str) -> None:
    if not isinstance(given, str | sympy.Basic) and np.asarray(given, dtype=object).ndim:
        raise InvalidInput(
            f"{name} is of the type {type(given).__name__}; give text, a number, a sympy expression or a function. "
            "Values and masses at your own nodes go to opverify.solve((points, boundary, values, masses))"
        )


def needs_3d(given: Given) -> bool:
    """Does it use z?"""
    return argument_count(given) == 3 if _is_function(given) else uses_z(given)


def _bounded_derivative(expression: Expression, axis: Expression) -> Expression:
    if derivative_size(expression) > MAX_DERIVATIVE_SIZE:
        raise InvalidInput(f"a derivative of u is too large; the limit is {MAX_DERIVATIVE_SIZE} operations. Give f too")
    return derivative(expression, axis)


def _switches(expression: Expression) -> list[Expression]:
    found: list[Expression] = []
    for part in parts(expression):
        if part.func is Select and part.args[0] not in found and -part.args[0] not in found:
            found.append(part.args[0])
    return found


class Density:
    """The right-hand side f. It refuses to give a negative value, and names the point."""

    name = "f"

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.degree, self.rational, self.switches = formula.degree, formula.rational, formula.switches

    def __call__(self, points: Array) -> Array:
        f = self.formula(points)
        if points.dtype == object:
            return f
        negative = f < 0
        if negative.any():
            suspects, values = points[negative], f[negative]
            clear = ~(-values <= self.formula.evaluate.noise(suspects)[0])
            if clear.any():
                where = show_point(suspects[clear][values[clear].argmin()])
                raise InvalidInput(f"f is negative at {where}: {values[clear].min():.6g}; it must be at least 0")
        return np.maximum(f, 0)


class HessianDeterminant(Density):
    """f = det D²u. It refuses to give a value where u is not convex, and names the point."""

    name = "f = det D²u"

    def __init__(self, u: Formula) -> None:
        super().__init__(u)
        self._hessian = Evaluator(u.hessian)
        self.degree = None if u.degree is None else u.dim * max(u.degree - 2, 0)
        if u.rational and 0 < (self.degree or 0) <= HIGHEST_EXACT_DEGREE:
            # The determinant's degree is often far below that bound, and a rule's cost grows as its cube.
            determinant = _minor_sums(list(map(POLYNOMIALS, u.hessian)))[-1]
            self.degree = max(map(sum, determinant.keys()), default=0)

    def __call__(self, points: Array) -> Array:
        hessian = self._hessian(points)
        with np.errstate(all="ignore"):
            sums = _minor_sums(hessian)
            if points.dtype == object:
                return np.asarray(sums[-1])
            f, trace = sums[-1], sums[0]
            # At most points the Hessian is plainly positive definite, which is quick to see.
            doubtful = ~((trace > 0) & (sums[-2] > 0) & (f > SINGULAR * trace * sums[-2]))
            if doubtful.any():
                f[doubtful] = _careful_determinants(hessian[:, doubtful], points[doubtful])
        return np.asarray(f)


class DifferencedDeterminant(Density):
    """The same for a u without derivatives, in a domain of this size. What its error could explain counts as 0."""

    name = "f = det D²u, by finite differences,"

    def __init__(self, u: Formula, size: float) -> None:
        super().__init__(u)
        self._size = size

    @np.errstate(all="ignore")
    def __call__(self, points: Array) -> Array:
        flat = points.reshape(-1, self.formula.dim)
        hessian, errors = hessians(self.formula, flat, self._size)
        norm, f = np.abs(hessian).max(axis=0), _minor_sums(hessian)[-1]
        zeros = _careful_determinants(hessian, flat, CLEARLY_NEGATIVE + CLEARLY_MORE * errors / norm)
        return np.where(f > errors * norm ** (self.formula.dim - 1), f, zeros).reshape(points.shape[:-1])


def hessian_determinant(u: Formula, size: float) -> Density:
    """det D²u: exactly where u has derivatives, and otherwise by differences."""
    return HessianDeterminant(u) if u.differentiable else DifferencedDeterminant(u, size)


def _careful_determinants(hessian: Array, points: Array, slack: Array | float = CLEARLY_NEGATIVE) -> Array:
    """A symmetric matrix has no negative eigenvalue exactly when none of its sums of minors is negative."""
    sums, norm = _minor_sums(hessian), np.abs(hessian).max(axis=0)
    for order, total in enumerate(sums, 1):
        concave = total < -slack * norm**order
        if concave.any():
            raise not_convex(points[concave][total[concave].argmin()], "its Hessian has a negative eigenvalue")
    return np.where(np.isfinite(sums[-1]), 0.0, sums[-1])


def _minor_sums(hessian: Any) -> list[Any]:
    """The sums of the principal minors of each order, from the trace to the determinant."""
    if len(hessian) == 3:
        xx, xy, yy = hessian
        return [xx + yy, xx * yy - xy * xy]
    xx, xy, xz, yy, yz, zz = hessian
    minor = yy * zz - yz * yz
    determinant = xx * minor + xy * (2 * xz * yz - xy * zz) - xz * xz * yy
    return [xx + yy + zz, minor + xx * (yy + zz) - xy * xy - xz * xz, determinant]


def not_convex(point: Array, reason: str) -> InvalidInput:
    return InvalidInput(f"u is not convex at {show_point(point)}: {reason}; the method solves for a convex u")


@np.errstate(all="ignore")
def finite_values(function: Formula | Density, points: Array, inside: Any) -> Array:
    """The values at the points. Where a formula is 0/0, or rounding left its domain, its limit from `inside`."""
    values = function(points)
    bad = ~np.isfinite(values)
    if bad.any():
        towards = np.broadcast_to(inside, points.shape)[bad] - points[bad]
        far, near = (function(points[bad] + step * towards) for step in LIMIT_STEPS)
        scale = np.abs(near) + np.nan_to_num(np.abs(function(points[bad] + towards)), posinf=0)
        settled = (np.abs(far - near) <= LIMIT_AGREEMENT * scale) & np.isfinite(near)
        if not settled.all():
            raise undefined(function, points[bad][~settled][0])
        values[bad] = near
    return values


def undefined(function: Formula | Density, point: Array) -> InvalidInput:
    return InvalidInput(f"{function.name} is infinite or undefined at {show_point(point)}; change it or the domain")
