"""Rational bounds on the true discrete solution: a subsolution and a supersolution, as close as is asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from opverify.errors import InvalidInput, NotConverged
from opverify.files import NodeTable
from opverify.numerals import is_double, nearest_double
from opverify.problems.points import Array, show_nodes
from opverify.progress import Progress, silent
from opverify.proofs.cells.frame import Exact, Frame, Indices, exact
from opverify.proofs.cells.induced import Cells, exact_cells
from opverify.proofs.cells.location import Walker
from opverify.proofs.solutions.decimals import width_claim
from opverify.proofs.solutions.newton import converge
from opverify.reference import NodalFunction, Problem, Rational, rational

NARROWEST_EXPONENT = 5000


@dataclass(frozen=True)
class Witness:
    """A function's induced mesh, and for each node that is not one of its corners a simplex that holds it."""

    simplices: Indices
    hosts: dict[int, int]


@dataclass(frozen=True, eq=False)
class Enclosure:
    """`lower` <= the solution of `problem` <= `upper` at every node. Both equal the data on the boundary.

    `lower` is convex with measures at least the masses, and `upper` has measures at most the masses.

    >>> import opverify
    >>> bounds = opverify.solve(opverify.build(f=1, g=0, h=1), width=1e-30).enclosure
    >>> 2 * bounds.lower[4] ** 2 >= 1 >= 2 * bounds.upper[4] ** 2  # the solution is -√2/2
    True
    >>> [float(side[4]) for side in bounds.arrays()]
    [-0.7071067811865476, -0.7071067811865475]
    """

    problem: Problem
    lower: NodalFunction
    upper: NodalFunction
    _witnesses: tuple[Witness, Witness] = field(repr=False)
    _effort: dict[str, object] = field(default_factory=dict, repr=False)
    """The `steps` of Newton's method in exact arithmetic, and its last `residual`."""

    def __repr__(self) -> str:
        return f"<Enclosure: {show_nodes(self.problem.nodes.boundary, self.problem.nodes.dim)}; {self.claim()}>"

    def claim(self) -> str:
        """What is proved, in a few words."""
        return width_claim(self.width)

    def arrays(self) -> tuple[Array, Array]:
        """`lower` and `upper` as arrays of doubles, rounded outwards so that they are still bounds."""
        return _rounded_towards(self.lower, -math.inf), _rounded_towards(self.upper, math.inf)

    @property
    def width(self) -> Rational:
        """The largest gap between the bounds."""
        return max((self.upper - self.lower).values)

    @property
    def midpoint(self) -> NodalFunction:
        """The function halfway between the bounds, which is within half the width of the solution."""
        return NodalFunction(self.problem.nodes, (total / 2 for total in (self.lower + self.upper).values))


def _rounded_towards(function: NodalFunction, infinity: float) -> Array:
    def bound(value: Rational) -> float:
        double = nearest_double(value)
        beyond = double == infinity or (math.isfinite(double) and (Rational(double) > value) == (infinity > 0))
        return double if beyond or is_double(value) else math.nextafter(double, infinity)

    return np.array(list(map(bound, function.values)))


class Built(Protocol):
    """What `opverify.build` returns. Importing its class would load sympy."""

    def table(self, *, quick: bool = ..., progress: Progress = ...) -> NodeTable: ...


AnyProblem = Problem | NodeTable | Built


def exact_problem(problem: AnyProblem, progress: Progress, *, quick: bool = False) -> Problem:
    """A problem in any of its forms, in rationals. `quick` is as for `DiscreteProblem.table`."""
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, NodeTable):
        return problem.problem()
    if callable(getattr(problem, "table", None)):
        return problem.table(quick=quick, progress=progress).problem()
    raise InvalidInput(
        f"a {type(problem).__name__} is not a problem for nodes; give a reference.Problem, a NodeTable or one from "
        "opverify.build, or else call opverify.prove or opverify.solve, which also take files, solutions and sites"
    )


def enclose(problem: AnyProblem, width: Any, *, progress: Progress = silent) -> Enclosure:
    """Bounds on the true discrete solution, verified exactly.

    Args:
        problem: A `reference.Problem`, a `NodeTable`, or what `opverify.build` returns.
        width: How far apart they may be: any number from 1e-5000 up, or its text.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        A subsolution and a supersolution with the boundary data.

    Raises:
        InvalidInput: If the problem or the width is not valid.
        NotConverged: If Newton's method stalls, as it may on masses far below the rest.

    >>> from opverify.reference import Nodes
    >>> bounds = enclose(Problem(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0] * 4, [1, 0, 0, 0]), "1e-50")
    >>> 9 * bounds.lower[0] ** 2 >= 2 >= 9 * bounds.upper[0] ** 2  # the solution is -√2/3
    True
    """
    allowed = checked_width(width)
    return bracket(exact_problem(problem, progress), None, lambda _: allowed, progress)


def checked_width(width: Any) -> Rational:
    allowed = rational(width)
    if allowed * 10**NARROWEST_EXPONENT < 1:
        raise InvalidInput(f"the width must be positive, and at least 1e-{NARROWEST_EXPONENT}")
    return allowed


def active_nodes(problem: Problem) -> Indices:
    """The boundary nodes and those with mass. The others lie on the envelope of these, and do not move it."""
    return np.flatnonzero(np.array(problem.nodes.boundary) | (exact(problem.masses) > 0))


def bracket(
    problem: Problem, guess: Exact | None, allowed: Callable[[Exact], Rational], progress: Progress
) -> Enclosure:
    """An enclosure no wider than `allowed(u)`, for some u inside it, given at the active nodes.

    Stretching u by 1 + t about the highest boundary value multiplies each measure by (1 + t)^d, and putting the
    boundary values back then only helps. So t = ±misfit gives the two bounds; they are verified all the same.
    """
    whole, active = Frame.of(problem.nodes), active_nodes(problem)
    frame = whole.subset(active)
    masses, values = exact(problem.masses)[active], exact(problem.values)[active]
    start = values if guess is None else np.where(frame.boundary, values, guess[active])
    u = converge(frame, start, masses, allowed, progress, guessed=guess is not None or not len(frame.interior))
    lower = upper = u.cells
    if u.misfit:
        shift = np.where(frame.boundary, 0, u.misfit * (u.top - u.cells.values))
        lower = exact_cells(frame, u.cells.values - shift, progress, hint=u.cells.tiling)
        upper = exact_cells(frame, u.cells.values + shift, progress, hint=u.cells.tiling)
    if not ((lower.measures >= masses) & (masses >= upper.measures)).all():
        raise NotConverged("the bounds failed their own verification; this is a fault in opverify")
    low, low_witness = _extended(lower, whole, active, progress)
    high, high_witness = _extended(upper, whole, active, progress)
    sides = NodalFunction(problem.nodes, low), NodalFunction(problem.nodes, high)
    return Enclosure(problem, *sides, (low_witness, high_witness), {"steps": u.steps, "residual": u.residual})


def _extended(cells: Cells, whole: Frame, active: Indices, progress: Progress) -> tuple[Exact, Witness]:
    """A function on the active nodes, with the others put on its envelope."""
    values = np.full(len(whole), None, dtype=object)
    values[active] = cells.values
    hosts = {int(active[i]): place.simplex for i, place in cells.places.items()}
    if len(active) < len(whole):
        others = whole.order[~np.isin(whole.order, active)].tolist()
        for i, place in Walker(cells.frame, cells.tiling).locate_all(whole, others, progress):
            if place is None:
                raise NotConverged(f"node {i} is outside the verified mesh; this is a fault in opverify")
            values[i], hosts[i] = cells.scaled.restore(place.interpolate(cells.scaled.entries)), place.simplex
    return values, Witness(active[cells.tiling.simplices], hosts)
