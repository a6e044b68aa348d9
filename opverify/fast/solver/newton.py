"""The discrete Monge-Ampère problem: from a caller's arrays to Newton's method, and back."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput, NotConverged
from opverify.fast.geometry.location import locate, refuse_interior_on_hull
from opverify.fast.geometry.nodes import NodeSet, arrange, as_boundary, as_column, as_points, refuse
from opverify.fast.numerics.jit import Flags, Floats
from opverify.fast.solver.bounds import ROUNDING, distance
from opverify.fast.solver.duplicates import representatives
from opverify.fast.solver.iterates import Iterate, damped, iterate
from opverify.fast.solver.steps import Carried, Data, Linearisation, first_step
from opverify.fast.solver.trend import TILT_ERROR, Trend, detrend, paraboloid
from opverify.progress import Progress, silent

TOLERANCE = 1e-10
MOST_STEPS = 200
# Measures in doubles can show no finer tolerance.
FINEST_TOLERANCE = 4e-12
# The part of the tolerance that merging near-duplicate nodes may use up.
MERGING_SHARE = 1 / 8
# By Alexandrov's estimate, masses that underflow beside the largest move the solution by less than this, in our units.
LOST_MASSES = 2.0**-330

# In our units the boundary values and the masses are at most about 1.
LARGEST_GUESS = 2.0**16

Status = Literal["converged", "out of steps"]


@dataclass(frozen=True)
class Solution:
    """What `newton` reached.

    >>> newton([[0, 0], [1, 0], [0, 1], [-1, -1]], [0, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0]).distance_bound < 1e-10
    True
    """

    values: Floats
    """The value at each node."""
    status: Status
    """Whether it is "converged", or "out of steps"."""
    steps: int
    """The number of Newton steps."""
    residual: float
    """The largest difference between a measure and its mass, over the largest mass."""
    error: float
    """The same as `distance_bound`. Unlike `opverify.Solution.error`, it is not the error against the PDE."""

    @property
    def distance_bound(self) -> float:
        """No value is further than this from the true discrete solution for the given doubles, rounding included."""
        return self.error

    @property
    def error_bound(self) -> float:
        """The same as `distance_bound`."""
        return self.error

    def __repr__(self) -> str:
        outcome = f"{self.status} at step {self.steps}, error at most {self.error:.1e}"
        return f"<fast.Solution: {len(self.values):,} nodes, {outcome}>"


def solve(points: ArrayLike, boundary: ArrayLike, values: ArrayLike, masses: ArrayLike) -> Floats:
    """The convex nodal function with the given values at boundary nodes and the given masses at interior ones.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each boundary node. Other entries are ignored.
        masses: The mass of each interior node, 0 or more. Other entries are ignored.

    Returns:
        The value at each node, to within 1e-10 of the solution's range, and rounding.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.
        NotConverged: If that accuracy is not reached.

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
    start: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    max_steps: int = MOST_STEPS,
    strict: bool = True,
    progress: Progress = silent,
) -> Solution:
    """Like `solve`, with options and a record of the outcome.

    Args:
        points: The nodes, of shape (n, 2) or (n, 3).
        boundary: For each node, whether it is a boundary node.
        values: The value at each boundary node. Other entries are ignored.
        masses: The mass of each interior node, 0 or more. Other entries are ignored.
        start: A guess at the value at each interior node, such as the solution of a nearby problem. Any is safe.
        tolerance: It stops when it can bound the error by this part of the solution's range. Less than 4e-12 counts
            as 4e-12.
        max_steps: The most Newton steps.
        strict: Whether running out of steps is an error. If not, the record's `status` says so.
        progress: Called at each step with the stage's name, the count done and the total.

    Returns:
        The values, with a `distance_bound` that includes their own rounding.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, nodes repeat, or an interior node is not inside the hull.
        InvalidInput: If `tolerance` or `max_steps` is out of range.
        NotConverged: If it runs out of steps and is `strict`, or cells leave the range of doubles.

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
    guess = None if start is None else np.where(flags, g, as_column(start, "starting values", len(x), ~flags))
    nodes = arrange(x, flags)
    with np.errstate(all="ignore"):
        solution = _solve(nodes, g, f, guess, max(float(tolerance), FINEST_TOLERANCE), max_steps, progress)
    if strict and solution.status != "converged":
        raise NotConverged(
            f"Newton's method ran out of steps: after {solution.steps}, the values may still be off by"
            f" {solution.error:.1e}; allow more steps or a larger tolerance"
        )
    refuse(~np.isfinite(solution.values), "the solution is too large for doubles at {}; scale the data down")
    return solution


def _solve(
    nodes: NodeSet, g: Floats, f: Floats, guess: Floats | None, tolerance: float, max_steps: int, progress: Progress
) -> Solution:
    """Only the boundary and the nodes that have mass take part. The others are put on the envelope at the end."""
    at = iterate(nodes, paraboloid(nodes), nodes.interior)
    refuse_interior_on_hull(at.hull, at.hidden)
    given = g.take(nodes.order)
    trend = detrend(nodes, given, f.take(nodes.order))
    represented_by = representatives(nodes, at.hull.on_rim, trend.upper_bounds, trend.masses, MERGING_SHARE * tolerance)
    masses = np.bincount(represented_by, trend.masses, len(f)).astype(np.float64, copy=False)
    kept, has_mass = represented_by == np.arange(len(f)), masses > 0
    other_errors = ROUNDING if kept.all() else ROUNDING + MERGING_SHARE * tolerance
    active = has_mass | (kept & ~nodes.interior)
    part = nodes if active.all() else replace(nodes, interior=nodes.interior | has_mass).only(active)

    steps, residual, error = 0, 0.0, 0.0
    if has_mass.any():
        data = Data(masses, np.where(active, trend.upper_bounds, np.inf), tolerance - other_errors)
        if part is not nodes:
            at = iterate(part, at.values * active, has_mass)
        last, trial = first_step(at, data, _usable(guess, nodes, trend, active))
        del at
        at, steps, residual, error = _converge(part, data, last, trial, max_steps, progress)
    else:
        at = iterate(part, np.array([np.where(active, trend.upper_bounds, 0.0), np.zeros(len(f))]), has_mass)

    u = nodes.restore(np.where(nodes.interior, trend.add_to(_convex_values(at, nodes)), given))
    lowest, highest = u.min(), u.max()
    rounding = TILT_ERROR * (highest / 2 - lowest / 2) * 2 + np.spacing(max(highest, -lowest))
    reached = at.values[0, active]
    underflow = LOST_MASSES if f.any() else 0.0
    bound = np.ldexp((error + other_errors) * (reached.max() - reached.min()) + underflow, trend.exponent) + rounding
    return Solution(
        u, "converged" if error <= tolerance - other_errors else "out of steps", steps, residual, float(bound)
    )


def _converge(
    nodes: NodeSet, data: Data, last: Floats, trial: Floats, max_steps: int, progress: Progress
) -> tuple[Iterate, int, float, float]:
    """The last iterate, the number of steps, the residual, and the bound on the error as a part of the range."""
    has_mass, carried, steps = data.masses > 0, Carried.blank(len(data.masses)), 0
    while True:
        steps += 1
        progress("Newton steps", steps, None)
        at = damped(nodes, trial, last, has_mass, is_first=steps == 1)
        linear = Linearisation(at, data, carried)
        error = distance(linear, data.goal if steps < max_steps else np.inf)
        if error <= data.goal or steps == max_steps:
            return at, steps, linear.residual(), error
        del at  # The hull and the cells are freed as soon as they can be: fresh memory is slow.
        last, trial = linear.values, linear.step(trial)
        del linear


def _usable(guess: Floats | None, nodes: NodeSet, trend: Trend, active: Flags) -> Floats | None:
    """A caller's guess in our order and units, unless it is so large that the data would round away beside it."""
    if guess is None:
        return None
    values = np.where(nodes.interior, trend.take_from(guess[nodes.order]), trend.upper_bounds)
    values[~active] = 0
    return values if abs(values).max() <= LARGEST_GUESS else None


def _convex_values(at: Iterate, nodes: NodeSet) -> Floats:
    """The iterate's values, with each hidden interior node put on the envelope."""
    values: Floats = at.values[0].copy()
    wanted = at.hull.hidden & nodes.interior
    if wanted.any():
        hidden = locate(at.hull, wanted)
        values[hidden.nodes] = hidden.interpolate(values)
    return values
