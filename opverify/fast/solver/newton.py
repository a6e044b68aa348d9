"""The discrete Monge-Ampère problem: from a caller's arrays to Newton's method, and back."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput, NotConverged
from opverify.fast.geometry.location import refuse_exposed
from opverify.fast.geometry.nodes import NodeSet, arrange, as_boundary, as_column, as_points, refuse
from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.iterates import Iterate, damped, iterate
from opverify.fast.solver.steps import Linearisation, Step
from opverify.fast.solver.stopping import Monitor
from opverify.fast.solver.trend import detrend, paraboloid
from opverify.fast.solver.twins import holders
from opverify.progress import Progress, silent

TOLERANCE = 1e-10
MOST_STEPS = 200
# The first paraboloid is at least this part of the boundary values' range, so that blends with it survive rounding.
FLATTEST_START = 1e-4

Status = Literal["converged", "out of steps"]


@dataclass(frozen=True)
class Solution:
    """What Newton's method reached."""

    values: Floats
    status: Status
    steps: int
    residual: float
    """The largest difference between a measure and its mass, over the largest mass, before the last step."""
    error: float
    """An estimate of the largest distance from the true discrete solution. `opverify prove` gives a proved one."""

    def __repr__(self) -> str:
        outcome = f"{self.status} at step {self.steps}, estimated error {self.error:.1e}"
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

    It stops when the estimated error is at most `tolerance` times the solution's range, or, if rounding has stalled
    it short of that, at most 2e-9 times the range.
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
        solution = _solve(nodes, g, f, float(tolerance), max_steps, progress)
    if strict and solution.status != "converged":
        raise NotConverged(
            f"Newton's method ran out of steps: after {solution.steps}, the values may still be off by"
            f" {solution.error:.1e}; allow more steps or a larger tolerance"
        )
    refuse(~np.isfinite(solution.values), "the solution is too large for doubles at {}; scale the data down")
    return solution


def _solve(nodes: NodeSet, g: Floats, f: Floats, tolerance: float, max_steps: int, progress: Progress) -> Solution:
    run = _Run(nodes, g[nodes.order], f[nodes.order], tolerance)
    monitor = run.monitor
    while not monitor.converged and monitor.steps < max_steps:
        progress("Newton steps", monitor.steps, None)
        run.advance()
    u = np.where(nodes.restore(nodes.interior), nodes.restore(run.trend.add_to(run.convex_values())), g)
    status: Status = "converged" if monitor.converged else "out of steps"
    return Solution(u, status, monitor.steps, run.residual, float(np.ldexp(monitor.error, run.trend.exponent)))


class _Run:
    """Newton's method on the nodes that have mass. The others are put on the envelope at the end.

    It starts from a paraboloid, whose boundary values stay the wrong ones until a step is taken in full.
    """

    def __init__(self, nodes: NodeSet, g: Floats, f: Floats, tolerance: float) -> None:
        bowl = paraboloid(nodes)
        start = iterate(nodes, bowl, nodes.interior)
        refuse_exposed(start.hull, start.hidden)
        self.trend, self.residual = detrend(nodes, g, f), 0.0
        self.monitor = Monitor(tolerance, is_smooth=bool((nodes.interior | start.hull.on_rim).all()))
        held_by = holders(nodes, start.hull.on_rim, self.trend.boundary_values, self.trend.masses)
        self.masses = np.bincount(held_by, self.trend.masses, len(f)).astype(np.float64)
        self.ceiling = np.where(nodes.interior, np.inf, self.trend.boundary_values)
        self.loaded = self.masses > 0
        self.active = self.loaded | (~nodes.interior & (held_by == np.arange(len(f))))
        self.step = Step(self.trend.boundary_values, 0.0, 0.0, False, self.loaded)
        if self.active.all():
            self.nodes = nodes
        else:
            self.nodes = replace(nodes, interior=nodes.interior | self.loaded).only(self.active)
        if self.loaded.any():
            self._start(start if self.nodes is nodes else iterate(self.nodes, bowl * self.active, self.loaded))

    def _start(self, bowl: Iterate) -> None:
        linear, given = Linearisation(bowl, self.masses), self.trend.boundary_values
        factor = max(linear.best_factor(), FLATTEST_START * np.ptp(given)) or 1.0
        self._record(linear, linear.step(self.ceiling, 0.0, factor=factor))
        self.last = bowl.values * min(factor, np.ptp(self.step.trial) or factor)

    def advance(self) -> None:
        step = self.step
        if self.monitor.probe:
            step.trial[self.loaded] -= self.monitor.probe * abs(step.trial[self.active]).max()
        at = damped(self.nodes, step.trial, self.last, self.loaded, step.resolved, is_first=self.monitor.steps == 1)
        linear = Linearisation(at, self.masses)
        self._record(linear, linear.step(self.ceiling, self.monitor.goal, caution=self.monitor.caution))
        self.last = at.values

    def _record(self, linear: Linearisation, step: Step) -> None:
        self.step, self.residual = step, linear.residual()
        self.monitor.record(step, step.trial[self.active])

    def convex_values(self) -> Floats:
        values = self.step.trial
        if not self.step.resolved[self.nodes.interior].all():
            hidden = iterate(self.nodes, values, self.nodes.interior).hidden
            values[hidden.nodes] = hidden.interpolate(values)
        return values
