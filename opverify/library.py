"""Solving, plotting and proving, each in one call. The commands of the same names come through here."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np

from opverify import problems, transport
from opverify.errors import InvalidInput, InvalidNodes, NotConverged, name_nodes
from opverify.files import NodeTable, SiteTable
from opverify.files.atomic import check_writable
from opverify.files.tables.formats import read_table
from opverify.numerals import UNIT_ROUNDOFF
from opverify.problems import solutions
from opverify.problems.points import Array, show_nodes
from opverify.problems.scaling import nodes as rescaling
from opverify.progress import Progress, silent
from opverify.reference import NodalFunction, Problem, Rational, Sites, rational
from opverify.transport import Say, Transport

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from opverify.problems import DiscreteProblem
    from opverify.proofs import Enclosure, Proof, WeightProof

    OfNodes = DiscreteProblem | NodeTable | Problem | tuple[Any, ...] | list[Any]
    OfSites = SiteTable | Sites | Mapping[str, Any]
    AnyProblem = OfNodes | OfSites | Sequence[Any] | str | os.PathLike[str]

_warn: Say = logging.getLogger("opverify").warning
# Of the largest boundary value: what evaluating g in doubles may lose.
ROUNDED_DATA = 64 * UNIT_ROUNDOFF


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found. Its arrays keep the order of the problem's nodes, and numpy takes it for its `values`.

    >>> from opverify import build
    >>> solution = solve(build(u="exp(r^2/2)", h=1))
    >>> solution
    <Solution: 9 nodes in 2D, 1 interior; u from 0.920891 to 2.71828; largest error at a node 7.911e-02>
    >>> solution.points[4], solution.values[4].round(3)
    (array([0., 0.]), np.float64(0.921))
    """

    _solved: solutions.Solved
    _built: DiscreteProblem | None
    enclosure: Enclosure | None = None
    """The proved bounds, if a width was asked for. Then `values` is their midpoint, rounded to doubles."""

    def __repr__(self) -> str:
        dim = self._built.mesh.dim if self._built else self._solved.table().dim
        facts = [
            show_nodes(self.boundary, dim),
            f"u from {self.values.min() + 0.0:.6g} to {self.values.max() + 0.0:.6g}",
        ]
        if self.enclosure:
            facts.append(self.enclosure.claim())
        if self.error is not None:
            facts.append(f"largest error at a node {self.error:.3e}")
        return f"<Solution: {'; '.join(facts)}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    @property
    def values(self) -> Array:
        """The discrete solution at each node."""
        return self._solved.values

    @property
    def boundary(self) -> Array:
        """Which nodes had a given value."""
        return self._solved.boundary

    @cached_property
    def points(self) -> Array:
        """The nodes, of shape (n, d)."""
        return self._solved.arrays().points

    @cached_property
    def masses(self) -> Array:
        """The mass that was asked of each interior node."""
        return self._solved.arrays().masses

    @property
    def error_bound(self) -> float:
        """No value is further than this from the true discrete solution."""
        return self._solved.error_bound

    @property
    def error(self) -> float | None:
        """The largest distance at a node from the PDE's solution u, if the problem was built with one."""
        return None if self._sample is None else float(np.abs(self.values - self._sample).max())

    @cached_property
    def _sample(self) -> Array | None:
        return self._built.sample() if self._built else None

    def save(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """Write the problem and its solution: .json, .csv, .npz or .mat, or .vtk or .vtu for ParaView.

        Text holds the numbers exactly. If `plain`, it has decimals instead, which numpy, pandas and MATLAB load.
        """
        check_solution_name(Path(path))
        solutions.save(path, self._solved, self._sample, plain=plain)


def check_solution_name(path: Path) -> None:
    from opverify.files.meshes.meshfiles import VTK_SUFFIXES
    from opverify.files.tables.formats import SUFFIXES

    known = (*SUFFIXES, *VTK_SUFFIXES)
    if path.suffix and path.suffix.lower() not in known:
        raise InvalidInput(f"{path}: a solution's name ends in {', '.join(known)}")


@overload
def solve(problem: OfNodes, *, width: Any = ..., progress: Progress = ..., say: Say = ...) -> Solution: ...
@overload
def solve(problem: OfSites, *, width: Any = ..., progress: Progress = ..., say: Say = ...) -> Transport: ...
@overload
def solve(problem: AnyProblem, *, width: Any = ..., progress: Progress = ..., say: Say = ...) -> Any: ...
def solve(
    problem: AnyProblem, *, width: Any = None, progress: Progress = silent, say: Say = _warn
) -> Solution | Transport:
    """The convex nodal function with the problem's values at boundary nodes and its masses at the others.

    The problem is one from `build`, a node file's name, or the arrays `(points, boundary, values, masses)`.
    With a `width`, it is solved in exact arithmetic, between proved bounds that are at most that far apart.
    Notes go to `say`, which by default logs them as warnings.

    For sites in a target, it finds the weights that give each cell its mass. Give a site file's name, a `SiteTable`,
    or a dict with a site file's keys.

    >>> diamond = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    >>> arrays = diamond, [False, True, True, True, True], [0, 0, 0, 0, 0], [1, 0, 0, 0, 0]
    >>> solve(arrays).values.round(12)
    array([-0.5,  0. ,  0. ,  0. ,  0. ])
    >>> bounds = solve(arrays, width=1e-30).enclosure
    >>> bounds.lower[0] <= -0.5 <= bounds.upper[0]
    True
    """
    source = _source(problem)
    if isinstance(source, SiteTable):
        return transport.solve(source, None if width is None else rational(width), progress, say)
    built = None if isinstance(source, NodeTable) else source
    for note in built.notes if built else ():
        say(f"note: {note}")
    if width is not None:
        solved, enclosure = _exactly(source, rational(width), progress, say)
        return Solution(solved, built, enclosure)
    solved = _in_doubles(source, progress, say)
    solved.check_finite()
    for note in solved.notes:
        say(f"note: {note}")
    return Solution(solved, built)


def _in_doubles(source: NodeTable | DiscreteProblem, progress: Progress, say: Say) -> solutions.Solved:
    """Where doubles cannot solve a valid problem, or would first have to be compiled, exact arithmetic does."""
    from opverify.fast import compilation
    from opverify.proofs.cells import hints

    count, dim = len(source.points), len(source.points[0])
    try:
        if isinstance(source, NodeTable):
            solve_in_doubles = partial(solutions.solve_table, source, rescaling.rescaled(source))
        else:
            solve_in_doubles = partial(solutions.solve_built, source)
        if count > hints.UNHINTED_SOLUTION or compilation.is_cached(targets=False, dim=dim):
            compilation.prepare(say, dim=dim)
            return solve_in_doubles(progress)
    except (rescaling.BeyondDoubles, NotConverged) as trouble:
        say(f"note: {str(trouble).partition('; ')[0]}; solving in exact arithmetic instead")
        return _stand_in(source, progress, say)
    say("note: solving in exact arithmetic, which for so few nodes is quicker than compiling the float kernels")
    solved = _stand_in(source, progress, say)
    return replace(solved, facts=solved.facts | {"status": "converged"})


def _stand_in(source: NodeTable | DiscreteProblem, progress: Progress, say: Say) -> solutions.Solved:
    """An exact solve in place of one in doubles."""
    table = source if isinstance(source, NodeTable) else source.table(quick=True, progress=progress)
    solved, enclosure = _exactly(table, rescaling.resolution(table), progress, say)
    return replace(solved, facts=solved.facts | enclosure._effort, notes=())


def _exactly(
    source: NodeTable | DiscreteProblem, width: Rational, progress: Progress, say: Say
) -> tuple[solutions.Solved, Enclosure]:
    from opverify.proofs import enclose

    table = source if isinstance(source, NodeTable) else source.table(progress=progress)
    enclosure = enclose(_exact_problem(table, say), width, progress=progress)
    return solutions.with_values(table, enclosure.midpoint.values, enclosure.width / 2, {"status": "proved"}), enclosure


def plot(
    answer: Solution | Transport | AnyProblem,
    values: ArrayLike | None = None,
    *,
    save: str | os.PathLike[str] | None = None,
    say: Say = _warn,
) -> Figure:
    """A figure of a solution, its induced mesh, its cells, and its error (or else the masses); in 3D, of a slice.

    Give a `Solution`, or a problem and your own `values`. A notebook shows the figure, and `save` names a .png, .svg
    or .pdf file for it. For sites in a target, the figure is of their cells, and `values` are weights.

    >>> from opverify import build
    >>> figure = plot(solve(build(problem="exp", h=1 / 4)))
    >>> figure.axes[1].get_title()
    'Induced mesh'
    """
    from opverify.fast import compilation
    from opverify.problems import plots

    if save is not None:
        plots.check_name(Path(save))
    if isinstance(answer, Solution):
        arrays, sample = answer._solved.arrays(), answer._sample
    elif isinstance(source := _source(answer), SiteTable):
        return transport.plot(_weighted(source, values).sites(), save)
    elif isinstance(source, NodeTable):
        arrays, sample = source.arrays(), None
        if values is None:
            source.function()  # which names the nodes that have no value
    else:
        arrays, sample = source.arrays, source.sample()
        _require_values(values, "plot")
    if values is not None:
        arrays = arrays._replace(values=np.array(_column(values, len(arrays.points)), dtype=float))
    compilation.prepare(say, dim=arrays.points.shape[1])
    return plots.plot_solution(save, arrays, None if sample is None else arrays.values - sample)


class _Proving(TypedDict, total=False):
    certificate: str | os.PathLike[str] | None
    progress: Progress
    say: Say


@overload
def prove(answer: Solution | OfNodes, values: ArrayLike | None = ..., **options: Unpack[_Proving]) -> Proof: ...
@overload
def prove(answer: Transport | OfSites, values: ArrayLike | None = ..., **options: Unpack[_Proving]) -> WeightProof: ...
@overload
def prove(answer: AnyProblem, values: ArrayLike | None = ..., **options: Unpack[_Proving]) -> Any: ...
def prove(
    answer: Solution | Transport | AnyProblem,
    values: ArrayLike | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    say: Say = _warn,
) -> Proof | WeightProof:
    """Prove how far an answer is from the true discrete solution, to within 2%. It need not be close, or convex.

    Give a `Solution`; or a problem and your own `values`, one for each node; or a node file or arrays that hold both.
    `certificate` names a file in which to save the proof, for `opverify check`. For sites in a target, the answer
    is their weights, or else `values`.

    >>> from opverify import build
    >>> problem = build(u="r^2/2", h=1)
    >>> mine = problem.sample()
    >>> mine[4] += 0.125
    >>> prove(problem, mine)
    <Proof: 0.125 <= max |values - true solution| <= 0.125; worst at node 4>
    """
    from opverify import proofs

    if certificate is not None:
        check_writable(Path(certificate))
    if isinstance(answer, Solution):
        table = answer._solved.table()
    elif isinstance(source := _source(answer), SiteTable):
        of_weights = transport.prove(_weighted(source, values), progress, say)
        if certificate is not None:
            proofs.write_certificate(certificate, of_weights)
        return of_weights
    elif isinstance(source, NodeTable):
        table = source
    else:
        _require_values(values, "prove")
        table = source.table(quick=True, progress=progress)
    problem = _exact_problem(table, say)
    function = table.function() if values is None else NodalFunction(table.nodes(), _column(values, len(table.points)))
    proof = proofs.prove(problem, function, progress=progress)
    if certificate is not None:
        proofs.write_certificate(certificate, _with_exact_data(proof))
    return proof


def _with_exact_data(proof: Proof) -> Proof:
    """A certificate's values are the data on the boundary, which an array of doubles can only round."""
    from opverify.proofs.solutions.proof import compare

    problem = proof.enclosure.problem
    slack = ROUNDED_DATA * max(map(abs, problem.values))
    entries = zip(proof.values.values, problem.values, problem.nodes.boundary, strict=True)
    values = [data if flag and abs(value - data) <= slack else value for value, data, flag in entries]
    return compare(NodalFunction(problem.nodes, values), proof.enclosure)


def _source(problem: Any) -> NodeTable | SiteTable | DiscreteProblem:
    """`DiscreteProblem` comes last, since naming it loads sympy."""
    if isinstance(problem, NodeTable | SiteTable):
        return problem
    if isinstance(problem, Transport):
        return problem.table
    if isinstance(problem, Sites):
        return SiteTable(problem.points, problem.weights, None, problem.target)
    if isinstance(problem, Mapping) and {"points", "target"} <= problem.keys():
        return SiteTable(problem["points"], problem.get("weights"), problem.get("masses"), problem["target"])
    if isinstance(problem, str | os.PathLike):
        return read_table(problem)
    if isinstance(problem, Problem):
        return NodeTable(problem.nodes.points, problem.nodes.boundary, problem.values, problem.masses)
    if isinstance(problem, tuple | list) and len(problem) == 4:
        return _table(*problem)
    if isinstance(problem, problems.DiscreteProblem):
        return problem
    raise InvalidInput(
        f"a {type(problem).__name__} is not a problem; give one from opverify.build, a node file's name, "
        "or (points, boundary, values, masses); or for sites a dict with `points` and `target`"
    )


def _weighted(table: SiteTable, weights: Any) -> SiteTable:
    return table if weights is None else transport.with_weights(table, _entries(weights, len(table.points), "weights"))


def _table(points: Any, *columns: Any) -> NodeTable:
    if np.asarray(points, dtype=object).ndim != 2:
        raise InvalidNodes("the points must have a row of 2 or 3 coordinates for each node")
    names = ("boundary flags", "values", "masses")
    flags, values, masses = (
        None if column is None else _entries(column, len(points), name)
        for column, name in zip(columns, names, strict=True)
    )
    return NodeTable(points, flags, values, masses)


def _entries(column: Any, count: int, name: str) -> list[Any]:
    """One for each node, with None for NaN. A grid or a column vector is read in numpy's order."""
    entries = np.asarray(column, dtype=object)
    if entries.size != count:
        raise InvalidNodes(f"there are {count} nodes, but the {name} have the shape {entries.shape}")
    return [None if entry != entry else entry for entry in entries.flat]


def _column(values: Any, count: int) -> list[Rational]:
    entries = _entries(values.values if isinstance(values, NodalFunction) else values, count, "values")
    if missing := [i for i, entry in enumerate(entries) if entry is None or entry in (np.inf, -np.inf)]:
        raise InvalidNodes(f"the value at {name_nodes(missing)} is missing, NaN or infinite")
    return list(map(rational, entries))


def _require_values(values: object, verb: str) -> None:
    if values is None:
        raise InvalidInput(f"a problem holds no answer; write {verb}(solve(problem)), or {verb}(problem, values)")


def _exact_problem(table: NodeTable, say: Say) -> Problem:
    """The table's problem, with the float code ready if it is large enough to take hints from that."""
    from opverify.proofs.cells import hints

    problem = table.problem()
    if len(problem.nodes) > hints.UNHINTED_SOLUTION:
        from opverify.fast import compilation

        compilation.prepare(say, dim=problem.nodes.dim)
    return problem
