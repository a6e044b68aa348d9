"""A solved problem, and the files that it can be saved as."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.files import NodeTable, write_nodes
from opverify.files.meshes.meshfiles import VTK_SUFFIXES, write_vtk
from opverify.files.tables.table import Arrays
from opverify.numerals import UNIT_ROUNDOFF, nearest_double
from opverify.problems.points import Array
from opverify.problems.scaling.nodes import Rescaled
from opverify.progress import Progress, silent
from opverify.reference import Rational

if TYPE_CHECKING:
    from opverify import fast
    from opverify.problems.posing.equations import DiscreteProblem

# Doubles hold a solution if rounding to them moves it by less than this share of its range.
HELD = Rational(1, 10**8)
SMALLEST_DOUBLE = Rational(1, 2**1074)


@dataclass(frozen=True, eq=False)
class Solved:
    """A solution with its problem. The exact table and the doubles are each made only when they are needed."""

    values: Array
    boundary: Array
    table: Callable[[], NodeTable]
    arrays: Callable[[], Arrays]
    error_bound: float
    """No value is further than this from the true discrete solution."""
    facts: dict[str, object] = field(default_factory=dict)
    """What the solver reports."""
    notes: tuple[str, ...] = ()

    def check_finite(self) -> None:
        if huge := np.flatnonzero(np.isinf(self.values)).tolist():
            raise InvalidNodes(f"the solution at {name_nodes(huge)} is too large for a double; use --exact --width W")


def solve_table(table: NodeTable, problem: Rescaled, progress: Progress = silent) -> Solved:
    """Solve a node file's problem with the float code."""
    result = _newton(problem.arrays, progress)
    bound = problem.error_bound(result.values, result.error_bound)
    return with_values(table, problem.restore(result.values), bound, _newton_facts(result))


def solve_built(problem: DiscreteProblem, progress: Progress = silent) -> Solved:
    """Solve a problem from formulas. Its nodes keep a share of h apart, so doubles hold them."""
    result = _newton(problem.arrays, progress)

    def solution() -> NodeTable:
        found = list(map(Rational, result.values.tolist()))
        return with_values(problem.table(quick=True), found, Rational(0), {}).table()

    arrays = problem.arrays._replace(values=result.values)
    return Solved(result.values, arrays.boundary, solution, lambda: arrays, result.error_bound, _newton_facts(result))


def _newton(arrays: Arrays, progress: Progress) -> fast.Solution:
    from opverify import fast  # loaded late, since a small exact solve does without it

    return fast.newton(*arrays, progress=progress)


def _newton_facts(result: fast.Solution) -> dict[str, object]:
    return {"status": result.status, "steps": result.steps, "residual": float(result.residual)}


def with_values(table: NodeTable, found: Sequence[Rational], bound: Rational, facts: dict[str, object]) -> Solved:
    """The table's problem with interior values that are right to a bound. Boundary values stay as they were given."""
    boundary = np.array(table.flags())
    values = [given if flag else u for given, flag, u in zip(table.problem_data()[0], boundary, found, strict=True)]
    doubles = np.array(list(map(nearest_double, values)))
    spread = max(values) - min(values)
    blurred = spread and max(UNIT_ROUNDOFF * max(map(abs, values)), SMALLEST_DOUBLE) > HELD * spread
    notes = ("doubles are too coarse to show how this solution varies; --out FILE.json keeps more digits",)

    def solution() -> NodeTable:
        return NodeTable(table.points, boundary, values, table.masses)

    error = rounded_bound(bound, doubles)
    return Solved(doubles, boundary, solution, lambda: solution().arrays(), error, facts, notes if blurred else ())


def rounded_bound(bound: Rational, doubles: Array) -> float:
    """A bound on the error of exact numbers, as one on the doubles nearest to them, and on their differences."""
    return math.nextafter(nearest_double(bound) + 2 * math.ulp(float(abs(doubles).max())), math.inf)


def save(path: str | os.PathLike[str], solved: Solved, exact_solution: Array | None, *, plain: bool = False) -> None:
    """Write a node file, or for ParaView the fields on the induced mesh."""
    if Path(path).suffix.lower() not in VTK_SUFFIXES:
        write_nodes(path, solved.table(), plain=plain)
        return
    from opverify import fast

    points, boundary, values, masses = solved.arrays()
    fields = {"u": values, "mass": masses, "boundary": boundary}
    if exact_solution is not None:
        fields |= {"exact": exact_solution, "error": values - exact_solution}
    write_vtk(path, points, fast.mesh(points, boundary, values), fields)
