"""The discrete Monge-Ampère problem: from a caller's arrays to Newton's method, and back."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput, NotConverged
from opverify.fast.geometry.location import locate, refuse_interior_on_hull
from opverify.fast.geometry.nodes import NodeSet, arrange, as_boundary, as_column, as_points, refuse
from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.bounds import ROUNDING, distance
from opverify.fast.solver.duplicates import representatives
from opverify.fast.solver.iterates import Iterate, damped, iterate
from opverify.fast.solver.steps import Linearisation, first_step
from opverify.fast.solver.trend import TILT_ERROR, detrend, paraboloid
from opverify.progress import Progress, silent

TOLERANCE = 1e-10
MOST_STEPS = 200
# Measures in doubles can show no finer tolerance.
FINEST_TOLERANCE = 4e-12
# The part of the tolerance that merging near-duplicate nodes may use up.
MERGING_SHARE = 1 / 8
# By Alexandrov's estimate, masses that underflow beside the largest move the solution by less than this, in our units.
LOST_MASSES = 2.0**-330

Status = Literal["converged", "out of steps"]


@dataclass(frozen=True)
class Solution:
    """What Newton's method reached."""

    values: Floats
    status: Status
    steps: int
    residual: float
    """The largest difference between a measure and its mass, over the largest mass."""
    error: float
    """The same as `error_bound`."""

    @property
    def error_bound(self) -> float:
        """No value is further than this from the true discrete solution for the given doubles, rounding included."""
        return self.error

    def __repr__(self) -> str:
        outcome = f"{self.status} at step {self.steps}, error at most {self.error:.1e}"
        return f"<fast.Solution: {len(self.values):,} nodes, {outcome}>"


def solve(points: ArrayLike, boundary: ArrayLike, values: ArrayLike, masses: ArrayLike) -> Floats:
    """The convex nodal function with the given values at boundary nodes and the given masses at interior ones.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> solve(diamond, [False, True, True, True, True], [0, 0, 0, 0, 0], [1, 0, 0, 0, 0]).round(12)
    array([-0.5,  0. ,  0. ,  0. ,  0. ])
    """
    return newton(points, boundary, values, masses).values


def newton(
    points: ArrayLike,
    boundary: ArrayLike,
    values: ArrayLike,
    masses: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    max_steps: int = MOST_STEPS,
    strict: bool = True,
    progress: Progress = silent,
) -> Solution:
    """Like `solve`, with options and a record of the outcome.

    It stops when it can bound the error by `tolerance` times the solution's range, or by 4e-12 times if that is more.
    The record's `error_bound` adds the rounding of the values themselves.
    Running out of steps raises NotConverged, unless `strict` is false: then the record's status says so.

    >>> newton([[0, 0], [1, 0], [0, 1], [-1, -1]], [False, True, True, True], [0, 0, 0, 0], [1, 0, 0, 0]).status
    'converged'
    """
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InvalidInput(f"the tolerance must lie between 0 and 1, not {tolerance!r}")
    if not (isinstance(max_steps, Integral) and max_steps >= 1):
        raise InvalidInput(f"max_steps must be a whole number, 1 or more, not {max_steps!r}")
    x = as_points(points)
    flags = as_boundary(boundary, len(x))
    g = np.where(flags, as_column(values, "values", len(x), flags), 0.0)
    f = np.where(flags, 0.0, as_column(masses, "masses", len(x), ~flags))
    refuse(f < 0, "the mass is negative at {}; a mass is a volume")
    nodes = arrange(x, flags)
    with np.errstate(all="ignore"):
        solution = _solve(nodes, g, f, max(float(tolerance), FINEST_TOLERANCE), max_steps, progress)
    if strict and solution.status != "converged":
        raise NotConverged(
            f"Newton's method ran out of steps: after {solution.steps}, the values may still be off by"
            f" {solution.error:.1e}; allow more steps or a larger tolerance"
        )
    refuse(~np.isfinite(solution.values), "the solution is too large for doubles at {}; scale the data down")
    return solution


def _solve(nodes: NodeSet, g: Floats, f: Floats, tolerance: float, max_steps: int, progress: Progress) -> Solution:
    """Only the boundary and the nodes that have mass take part. The others are put on the envelope at the end."""
    initial = iterate(nodes, paraboloid(nodes), nodes.interior)
    refuse_interior_on_hull(initial.hull, initial.hidden)
    trend = detrend(nodes, g[nodes.order], f[nodes.order])
    represented_by = representatives(
        nodes, initial.hull.on_rim, trend.upper_bounds, trend.masses, MERGING_SHARE * tolerance
    )
    masses = np.bincount(represented_by, trend.masses, len(f)).astype(np.float64)
    kept, has_mass = represented_by == np.arange(len(f)), masses > 0
    other_errors = ROUNDING if kept.all() else ROUNDING + MERGING_SHARE * tolerance
    active = has_mass | (kept & ~nodes.interior)
    part = nodes if active.all() else replace(nodes, interior=nodes.interior | has_mass).only(active)

    steps, residual, error = 0, 0.0, 0.0
    if has_mass.any():
        goal, upper_bounds = tolerance - other_errors, np.where(active, trend.upper_bounds, np.inf)
        at = initial if part is nodes else iterate(part, initial.values * active, has_mass)
        last, trial = first_step(at, masses, upper_bounds, goal)
        padding = np.zeros(len(f))
        for steps in range(1, max_steps + 1):
            progress("Newton steps", steps, None)
            at = damped(part, trial, last, has_mass, is_first=steps == 1)
            linear = Linearisation(at, masses, upper_bounds, goal, padding=padding)
            error = distance(linear)
            if error <= goal or steps == max_steps:
                break
            last, trial, padding = at.values, linear.step(), linear.padding
        residual = linear.residual()
    else:
        given = np.where(active, trend.upper_bounds, 0.0)
        at = iterate(part, np.array([given, 0 * given]), has_mass)

    u = np.where(nodes.restore(nodes.interior), nodes.restore(trend.add_to(_convex_values(at, nodes))), g)
    rounding = TILT_ERROR * (u.max() / 2 - u.min() / 2) * 2 + np.spacing(abs(u).max())
    underflow = LOST_MASSES if f.any() else 0.0
    bound = np.ldexp((error + other_errors) * np.ptp(at.values[0, active]) + underflow, trend.exponent) + rounding
    return Solution(
        u, "converged" if error <= tolerance - other_errors else "out of steps", steps, residual, float(bound)
    )


def _convex_values(at: Iterate, nodes: NodeSet) -> Floats:
    """The iterate's values, with each hidden interior node put on the envelope."""
    values: Floats = at.values[0].copy()
    hidden = locate(at.hull, at.hull.hidden & nodes.interior)
    values[hidden.nodes] = hidden.interpolate(values)
    return values
