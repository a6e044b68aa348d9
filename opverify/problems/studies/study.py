"""A convergence study: one problem on finer and finer lattices."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from opverify import fast
from opverify.errors import InvalidInput
from opverify.files.tables.rounding import depth_in_hull
from opverify.problems.domains.meshes import Mesh
from opverify.problems.points import Array
from opverify.problems.posing.equations import DiscreteProblem, values_on
from opverify.problems.posing.posed import Posed
from opverify.problems.studies.accuracy import Errors, consistency_error, errors_against, fitted_order
from opverify.problems.studies.norms import integral_errors, second_difference_error
from opverify.progress import Progress, silent
from opverify.reference import Rational

INSIDE = 1e-9  # of a mesh's extent: safely inside its hull, whatever the rounding
NORMS = ("l2", "h1", "w2")
DOUBTFUL = 0.02  # a larger estimate of the quadrature's relative error is worth a note
FEWEST_LEVELS = 3
SPAN = 4  # the rate is fitted to the finest levels that cover this ratio of h


class NotTaken(InvalidInput):
    """A problem is outside what the solver declares."""


@dataclass(frozen=True)
class Solver:
    """What a study asks of a code. Without `measures` there is no consistency error. Either may raise NotTaken.

    `tolerance` is a part of the solution's range: an error below it is the solver's own, and has no order.
    """

    name: str
    solve: Callable[[Posed, DiscreteProblem], Array]
    measures: Callable[[Array, Array, Array], Array] | None
    max_nodes: int | None = None
    tolerance: float = 1e-8
    mesh: Callable[[Posed, Rational], Mesh] = Posed.mesh


BUILT_IN = Solver("opverify.fast", lambda _, problem: fast.solve(*problem.arrays), fast.measures)


@dataclass(frozen=True)
class Level:
    """The errors for one h. One that was not asked for, or cannot be found, is None."""

    h: Rational
    nodes: int
    noise: float
    """Errors up to this are the solver's own, and say nothing of the method."""
    error: float
    """‖u − Γ(u_h)‖∞"""
    nodal_error: float
    consistency_error: float | None = None
    l2: float | None = None
    h1: float | None = None
    w2: float | None = None

    def significant(self, column: str) -> float | None:
        """The error in this column, unless it is noise. A norm is noise if the largest error that it is made of is."""
        largest = getattr(self, {"l2": "error", "h1": "error", "w2": "nodal_error"}.get(column, column))
        if largest is None or largest <= self.noise:
            return None
        return getattr(self, column) or None


@dataclass
class Study:
    """One problem, one solver, and the levels solved so far."""

    posed: Posed
    solver: Solver = BUILT_IN
    norms: Collection[str] = ()
    """Those of NORMS that are to be found too."""
    may_be_another_scheme: bool = False
    """The solver is given f and g, not masses."""
    levels: list[Level] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_refused: bool = False
    """The solver does not take even the first level."""
    has_failed: bool = False
    """The solver broke, and the last note says how."""

    @property
    def knows_u(self) -> bool:
        """If not, each error is only the distance to a finer solution."""
        return self.posed.equation.u is not None

    def run(self, spacings: Sequence[Rational], progress: Progress = silent) -> None:
        """Add a level for each h, until the solver does not take one. What was found stays if the solver fails."""
        if not self.knows_u:
            self.notes.append("u is unknown, so each error is the distance to the built-in solution for h/2")
            if self.norms:
                self.notes.append(f"u is unknown, so there is no {' or '.join(self.norms)} error")
        for done, h in enumerate(spacings):
            progress(f"{self.posed.name}, h = {h}", done, len(spacings))
            mesh = self.solver.mesh(self.posed, h)
            if len(mesh.points) > (self.solver.max_nodes or math.inf):
                self.notes.append(f"h = {h} needs {len(mesh.points)} nodes, and max_nodes is {self.solver.max_nodes}")
                return
            problem = self.posed.on(mesh)
            self.notes += [f"h = {h}: {note}" for note in problem.notes]
            try:
                values = self.solver.solve(self.posed, problem)
            except NotTaken as reason:
                self.notes.append(f"{self.posed.name} on {self.posed.domain_name} at h = {h} was not sent: {reason}")
                self.is_refused = not self.levels
                return
            noise = self.solver.tolerance * float(np.ptp(values)) + np.finfo(float).eps * float(np.abs(values).max())
            self.levels.append(Level(h, len(mesh.points), noise, **self._errors(h, problem, values)))

    def _errors(self, h: Rational, problem: DiscreteProblem, values: Array) -> dict[str, Any]:
        u, mesh = problem.equation.u, problem.mesh
        if u is None:
            finer = self.posed.on(self.solver.mesh(self.posed, h / 2))
            largest = _errors_against_finer(mesh, values, finer.mesh, fast.solve(*finer.arrays))
            return {"error": largest.envelope, "nodal_error": largest.nodal}
        sample, induced = values_on(u, mesh.points, mesh), fast.mesh(mesh.points, mesh.boundary, values)
        largest = errors_against(u, mesh, values, induced)
        errors: dict[str, Any] = {"error": largest.envelope, "nodal_error": largest.nodal}
        if self.solver.measures:
            with suppress(NotTaken):
                measures = self.solver.measures(mesh.points, mesh.boundary, sample)
                errors["consistency_error"] = consistency_error(problem, measures)
        if "l2" in self.norms or "h1" in self.norms:
            integrals = integral_errors(u, mesh, values, induced)
            errors |= {"l2": integrals.l2, "h1": integrals.h1}
            if integrals.doubt > DOUBTFUL and largest.envelope > self.solver.tolerance * np.ptp(values):
                self.notes.append(f"h = {h}: u is so rough that the L² and H¹ errors may be off by some per cent")
        if "w2" in self.norms:
            steps = float(h) * np.array(self.posed.basis or np.eye(mesh.dim), dtype=float)
            errors["w2"] = second_difference_error(mesh, sample - values, steps)
        return errors

    def rate(self, column: str = "error") -> float | None:
        """The order fitted to the finest levels. None if they are too few, or the method is exact on them."""
        usable = [level for level in self.levels if getattr(level, column) is not None]
        if len(usable) < FEWEST_LEVELS:
            return None
        finest = usable[-FEWEST_LEVELS:]
        while len(finest) < len(usable) and finest[0].h < SPAN * finest[-1].h:
            finest = usable[-len(finest) - 1 :]
        return _order(finest, column)

    def orders(self, column: str = "error") -> list[float | None]:
        """The order between each level and the one before."""
        return [_order(self.levels[k - 1 : k + 1], column) if k else None for k in range(len(self.levels))]


def _order(levels: Sequence[Level], column: str) -> float | None:
    errors = list(filter(None, (level.significant(column) for level in levels)))
    return fitted_order([float(level.h) for level in levels], errors) if len(errors) == len(levels) else None


def _errors_against_finer(mesh: Mesh, values: Array, finer: Mesh, finer_values: Array) -> Errors:
    """Where u is unknown: the distance between two envelopes, at the interior nodes of both."""
    nodal = _distance(mesh, values, finer, finer_values)
    return Errors(max(nodal, _distance(finer, finer_values, mesh, values)), nodal)


def _distance(mesh: Mesh, values: Array, other: Mesh, other_values: Array) -> float:
    margin = INSIDE * np.ptp(other.points)
    shared = ~mesh.boundary & (depth_in_hull(mesh.points, other.points[other.boundary], margin) > margin)
    envelope = fast.envelope_at(other.points, other.boundary, other_values, mesh.points[shared])
    return float(np.abs(values[shared] - envelope).max(initial=0))


def default_spacings(posed: Posed) -> Iterator[Rational]:
    """For a domain of width 2: 1/4, 1/8, 1/16, ... in 2D, and 1/2, 1/3, 1/4, 1/6, 1/8, ... in 3D."""
    size = float(np.prod(np.diff(posed.domain.bounds(), axis=0) / 2) ** (1 / posed.domain.dim))
    unit = Rational(2) ** round(math.log2(size))
    for k in count():
        yield from (unit / (n * 2**k) for n in ((4,) if posed.domain.dim == 2 else (2, 3)))
