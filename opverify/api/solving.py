"""`solve`: the values that give each node its mass, or the weights that give each site its mass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np

import opverify
from opverify.api import arithmetic
from opverify.api.instances import (
    AnyProblem,
    OfSites,
    exact_values,
    instance,
    note_scaled_masses,
    with_masses,
    with_weights,
)
from opverify.api.solutions import Solution, Solved, Transport, rounded_bound
from opverify.errors import InvalidNodes, NotConverged, OpverifyError, name_nodes
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.columns import Numbers
from opverify.files.tables.table import doubles, has_column, numbers_of, points_of, site_masses
from opverify.notes import Say, log_warning
from opverify.numerals import UNIT_ROUNDOFF, nearest_double
from opverify.problems.points import Array
from opverify.problems.scaling.nodes import BeyondDoubles, rescaled, resolution, shortened
from opverify.problems.scaling.sites import UnitSites
from opverify.progress import Progress, silent
from opverify.proofs import Enclosure, enclose, exact_volumes
from opverify.proofs.solutions.weights import enclose_weights
from opverify.reference import Rational, Sites, rational
from opverify.reference.linear import Vector

if TYPE_CHECKING:
    import opverify.fast.solver.misfits
    from opverify.problems import DiscreteProblem

# Doubles show a solution if rounding to them moves it by less than this share of its range.
SHOWN = Rational(1, 10**8)
SMALLEST_DOUBLE = Rational(1, 2**1074)
# Where doubles fail for sites, bounds this much narrower than any cell could notice take their place.
FALLBACK_WIDTH = Rational(1, 2**80)
# Weights in doubles stand if their error is bounded by this part of their range plus the target's squared width.
LOOSEST = 1e-6

Start = Sequence[Rational] | None


class _Options(TypedDict, total=False):
    width: Any
    masses: Any
    start: Any
    progress: Progress
    say: Say


@overload
def solve(problem: OfSites, **options: Unpack[_Options]) -> Transport: ...
@overload
def solve(problem: AnyProblem, **options: Unpack[_Options]) -> Solution: ...
def solve(
    problem: AnyProblem,
    *,
    width: Any = None,
    masses: Any = None,
    start: Any = None,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Solution:
    """Find the convex nodal function with given boundary values and masses, or the weights that give sites theirs.

    The first few problems of up to 150 nodes are solved exactly and then rounded, which saves loading the float code.
    So is any valid problem that doubles cannot solve.

    Args:
        problem: For nodes: what `build` returns, the arrays `(points, boundary, values, masses)`, a `NodeTable`, or
            the reference's `Problem` or `NodalFunction`. For sites: a dict with a site file's keys, a `SiteTable`, or
            the reference's `Sites`. For either, a file's name.
        width: Solve exactly, between proved bounds that are at most this far apart.
        masses: One for each node or site of a `NodalFunction` or a `Sites`, which hold none. Without them, sites get
            equal masses.
        start: A guess for the float code: a `Solution` of a nearby problem, or a value or weight for each node or site.
            A good one saves steps, and any is safe.
        progress: Called with what is being done, the units finished, and their total or None.
        say: Takes each note. By default it is logged as a warning.

    Returns:
        A `Solution`. For sites it is a `Transport`, which adds `weights`.

    Raises:
        InvalidInput: If the problem cannot be read, or is outside the method's hypotheses.
        NotConverged: If exact arithmetic too stops short of the solution.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> arrays = diamond, [False, True, True, True, True], [0, 0, 0, 0, 0], [1, 0, 0, 0, 0]
    >>> solve(arrays).values.round(12)
    array([-0.5,  0. ,  0. ,  0. ,  0. ])
    >>> bounds = solve(arrays, width=1e-30).enclosure
    >>> bounds.lower[0] <= -0.5 <= bounds.upper[0]
    True
    >>> sites = opverify.reference.Sites([(1, 1), (3, 1)], None, {"box": [(0, 0), (4, 2)]})
    >>> np.diff(solve(sites, masses=[5, 3]).weights).round(12)
    array([-2.])
    """
    source = instance(with_masses(problem, masses, say), say)
    width = None if width is None else rational(width)
    if start is not None:
        start = exact_values(start, len(source.points), "starting values")
    match source:
        case SiteTable():
            return _solve_sites(source, width, start, progress, say)
        case NodeTable():
            return _solve_nodes(source, width, start, progress, say)
        case _:
            return _solve_built(source, width, start, progress, say)


def _solve_nodes(table: NodeTable, width: Rational | None, start: Start, progress: Progress, say: Say) -> Solution:
    if width is not None:
        return _proved(table, None, width, progress, say)
    solved = _in_doubles(lambda: _newton(table, start, progress, say), table.flags(), table.dim, say)
    return Solution(solved or _in_rationals(table, progress, say), None)


def _solve_built(
    built: DiscreteProblem, width: Rational | None, start: Start, progress: Progress, say: Say
) -> Solution:
    for note in built.notes:
        say(f"note: {note}")
    if width is not None:
        return _proved(built.table(progress=progress), built, width, progress, say)
    solved = _in_doubles(lambda: _newton_on_mesh(built, start, progress, say), built.boundary, built.mesh.dim, say)
    return Solution(solved or _in_rationals(built.table(quick=True, progress=progress), progress, say), built)


def _proved(table: NodeTable, built: DiscreteProblem | None, width: Rational, progress: Progress, say: Say) -> Solution:
    bounds = _enclose(table, width, progress, say)
    return Solution(_solved(table, bounds.midpoint.values, bounds.width / 2, {"status": "proved"}), built, bounds)


def _in_doubles(newton: Callable[[], Solved], boundary: Any, dim: int, say: Say) -> Solved | None:
    """The float code's answer; or None if the problem is small, or beyond doubles."""
    if arithmetic.solves_exactly(boundary, dim):
        return None
    try:
        return newton()
    except (BeyondDoubles, NotConverged) as trouble:
        cause, _, _remedy = str(trouble).partition("; ")
        say(f"note: {cause}; solving in exact arithmetic instead")
        return None


def _in_rationals(table: NodeTable, progress: Progress, say: Say) -> Solved:
    """An exact solve, rounded."""
    bounds = _enclose(table, resolution(table), progress, say)
    values = shortened(table, bounds.midpoint.values)
    bound = max(max(values[i] - bounds.lower[i], bounds.upper[i] - values[i]) for i in range(len(values)))
    return _rounded(table, values, bound, {"status": "converged", **bounds._effort}, say)


def _enclose(table: NodeTable, width: Rational, progress: Progress, say: Say) -> Enclosure:
    problem = table.problem()
    arithmetic.prepare_to_enclose(problem.nodes, say)
    return enclose(problem, width, progress=progress)


def _newton(table: NodeTable, start: Start, progress: Progress, say: Say) -> Solved:
    """Solve a table's problem in doubles, after shifting and scaling it exactly."""
    scaled = rescaled(table)
    arithmetic.compile_kernels(say, dim=table.dim)
    guess = None if start is None else scaled.scaled(start)
    found = opverify.fast.newton(*scaled.arrays, start=guess, progress=progress)
    bound = scaled.error_bound(found.values, found.error_bound)
    return _rounded(table, scaled.restore(found.values), bound, _facts(found), say)


def _newton_on_mesh(problem: DiscreteProblem, start: Start, progress: Progress, say: Say) -> Solved:
    """Solve a problem from formulas. Its nodes keep a share of h apart, so doubles hold them as they are."""
    arithmetic.compile_kernels(say, dim=problem.mesh.dim)
    guess = None if start is None else doubles(start, "starting value")
    found = opverify.fast.newton(*problem.arrays, start=guess, progress=progress)

    def table() -> NodeTable:
        exact = problem.table(quick=True)
        values = _with_boundary_data(exact, Numbers.of_doubles(found.values))
        return NodeTable(points_of(exact), exact.boundary, values, numbers_of(exact, "masses"))

    arrays = problem.arrays._replace(values=found.values)
    return Solved(found.values, problem.boundary, table, lambda: arrays, found.error_bound, _facts(found))


def _facts(found: opverify.fast.Solution) -> dict[str, object]:
    return {"status": found.status, "steps": found.steps, "residual": float(found.residual)}


def _with_boundary_data(table: NodeTable, found: Numbers) -> Numbers:
    return numbers_of(table, "values").where(np.array(table.flags()), found)


def _solved(table: NodeTable, found: Iterable[Rational], bound: Rational, facts: dict[str, object]) -> Solved:
    """The table's problem, with interior values that are within `bound` of its solution."""
    boundary, values = np.array(table.flags()), _with_boundary_data(table, Numbers.of(found))
    nearest = values.nearest.copy()

    def solution() -> NodeTable:
        masses = numbers_of(table, "masses") if has_column(table, "masses") else None
        return NodeTable(points_of(table), table.flags(), values, masses)

    return Solved(nearest, boundary, solution, lambda: solution().arrays(), rounded_bound(bound, nearest), facts)


def _rounded(
    table: NodeTable, found: Iterable[Rational], bound: Rational, facts: dict[str, object], say: Say
) -> Solved:
    """The same for a user who asked for doubles, and must hear if they cannot show the solution."""
    solved = _solved(table, found, bound, facts)
    huge = np.flatnonzero(np.isinf(solved.values)).tolist()
    if huge:
        raise InvalidNodes(f"the solution at {name_nodes(huge)} is too large for a double; use --exact --width W")
    low, high = Numbers.of(found).extremes()
    rounding = max(UNIT_ROUNDOFF * max(-low, high), SMALLEST_DOUBLE)
    if 0 < SHOWN * (high - low) < rounding:
        say("note: doubles are too coarse to show how this solution varies; --out FILE.json keeps more digits")
    return solved


def _solve_sites(table: SiteTable, width: Rational | None, start: Start, progress: Progress, say: Say) -> Transport:
    masses = site_masses(table)
    note_scaled_masses(table, say)
    if width is None:
        try:
            return _transport(table, masses, start, progress, say)
        except OpverifyError as trouble:  # the input is valid, so doubles are at fault
            say(f"note: in doubles, {trouble}; solving in exact arithmetic instead")
    sites, shares = table.sites(weighted=False), table.shares()
    arithmetic.prepare_to_enclose_weights(sites, say)
    allowed = FALLBACK_WIDTH * _weight_resolution(sites, shares) if width is None else width
    proof = enclose_weights(sites, table.masses or (), allowed, progress=progress)
    if width is None:
        _note_misfits(_exact_misfits(sites, proof.weights, shares), 0.0, "--out FILE.json keeps more digits", say)
    return Transport(with_weights(table, proof.weights), None if width is None else proof, 2 * proof.error_bound)


def _transport(table: SiteTable, masses: Numbers, start: Start, progress: Progress, say: Say) -> Transport:
    """Solve for the weights in doubles, after shifting and scaling the sites exactly."""
    arithmetic.compile_kernels(say, dim=table.dim, targets=True)
    scaled = UnitSites(table)
    weights, bound_error = scaled.transport(masses, progress, start)
    progress("bounding the error", 0, None)
    bound, square = bound_error(), scaled.unit**2
    lightest, heaviest = weights.extremes()
    if not bound <= LOOSEST * (1 + nearest_double((heaviest - lightest) / square)):
        raise NotConverged("the error of the weights has no close bound")
    _note_misfits(*scaled.misfits(), "--exact with a small --width gives finer ones", say)
    return Transport(table.with_columns(weights, masses), None, Rational(bound) * square)


def _exact_misfits(sites: Sites, weights: Sequence[Rational], shares: Vector) -> Array:
    """How far each volume is from its share, as a part of that, once the weights are rounded to doubles."""
    nearest = np.array(list(map(nearest_double, weights)))
    if not np.isfinite(nearest).all():
        return np.zeros(len(shares))
    volumes = exact_volumes(sites.with_weights(nearest.tolist()))
    return np.array([nearest_double(abs(volume / share - 1)) for volume, share in zip(volumes, shares, strict=True)])


def _note_misfits(misfits: Array, doubts: Array | float, remedy: str, say: Say) -> None:
    note = opverify.fast.solver.misfits.coarseness(misfits, doubts)
    if note:
        say(f"{note}; {remedy}")


def _weight_resolution(sites: Sites, shares: Vector) -> Rational:
    """About the least change of a weight that could empty a cell: its thickness, times the distance to a neighbour."""
    room = sites.target.room(sites.points[0], range(len(sites.target.lattice.steps)))
    width = np.ptp(np.array(room.vertices), axis=0).max()
    axes = zip(*map(sites.target.wrap, sites.points), strict=True)
    gaps = [b - a for axis in axes for a, b in pairwise(sorted(set(axis)))]
    return Rational(min([width, *gaps]) * min(shares) / width ** (sites.dim - 1))
