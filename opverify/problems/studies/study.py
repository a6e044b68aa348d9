"""A convergence study: one problem on finer and finer lattices."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from opverify import fast
from opverify.errors import InvalidInput
from opverify.files.tables.rounding import depth_in_hull
from opverify.problems.domains.meshes import Mesh
from opverify.problems.points import Array
from opverify.problems.posing.equations import DiscreteProblem
from opverify.problems.posing.named import Guarantee
from opverify.problems.posing.posed import Posed
from opverify.problems.studies.accuracy import Errors, consistency_error, errors_against, fitted_order
from opverify.progress import Progress, silent
from opverify.reference import Rational

INSIDE = 1e-9  # of a mesh's extent: safely inside its hull, whatever the rounding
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
    h: Rational
    nodes: int
    error: float
    """‖u − Γ(u_h)‖∞"""
    nodal_error: float
    consistency_error: float | None
    noise: float
    """Errors up to this say nothing of the method."""


@dataclass
class Study:
    """The levels solved so far."""

    posed: Posed
    solver: Solver = BUILT_IN
    levels: list[Level] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_refused: bool = False
    """The solver does not take even the first level."""

    @property
    def guarantee(self) -> Guarantee | None:
        return self.posed.guarantee

    def run(self, spacings: Sequence[Rational], progress: Progress = silent) -> None:
        """Add a level for each h, until one has too many nodes. What was found stays if the solver fails."""
        if self.posed.equation.u is None:
            self.notes.append("u is unknown, so each error is the distance to the built-in solution for h/2")
        for done, h in enumerate(spacings):
            progress(f"{self.posed.name}, h = {h}", done, len(spacings))
            if not self._add(h):
                return

    def _add(self, h: Rational) -> bool:
        mesh = self.solver.mesh(self.posed, h)
        if len(mesh.points) > (self.solver.max_nodes or math.inf):
            self.notes.append(f"h = {h} needs {len(mesh.points)} nodes, and max_nodes is {self.solver.max_nodes}")
            return False
        problem = self.posed.on(mesh)
        self.notes += [f"h = {h}: {note}" for note in problem.notes]
        try:
            values = self.solver.solve(self.posed, problem)
        except NotTaken as reason:
            self.notes.append(f"{self.posed.name} on {self.posed.domain_name} at h = {h} was not sent: {reason}")
            self.is_refused = not self.levels
            return False
        consistency = None
        if (u := self.posed.equation.u) is None:
            finer = self.posed.on(self.solver.mesh(self.posed, h / 2))
            errors = _errors_against_finer(mesh, values, finer.mesh, fast.solve(*finer.arrays))
        else:
            errors = errors_against(u, mesh, values, fast.mesh(mesh.points, mesh.boundary, values))
        if self.solver.measures and (sample := problem.sample()) is not None:
            with suppress(NotTaken):
                consistency = consistency_error(problem, self.solver.measures(mesh.points, mesh.boundary, sample))
        noise = self.solver.tolerance * float(np.ptp(values)) + np.finfo(float).eps * float(np.abs(values).max())
        self.levels.append(Level(h, len(mesh.points), errors.envelope, errors.nodal, consistency, noise))
        return True

    def rate(self, column: str = "error") -> float | None:
        """The order fitted to the finest levels. None if they are too few, or the method is exact on them."""
        usable = [level for level in self.levels if getattr(level, column) is not None]
        enough = (usable[-k:] for k in range(FEWEST_LEVELS, len(usable)) if usable[-k].h >= SPAN * usable[-1].h)
        return _order(next(enough, usable), column) if len(usable) >= FEWEST_LEVELS else None

    def orders(self, column: str = "error") -> list[float | None]:
        """The order between each level and the one before."""
        return [_order(self.levels[k - 1 : k + 1], column) if k else None for k in range(len(self.levels))]


def _order(levels: Sequence[Level], column: str) -> float | None:
    errors = [getattr(level, column) for level in levels]
    if any(error is None or error <= level.noise for error, level in zip(errors, levels, strict=True)):
        return None
    return fitted_order([float(level.h) for level in levels], errors)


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
