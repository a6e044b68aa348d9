"""From the many ways in which a problem may be given to three: a table of nodes, a table of sites, or formulas."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

import opverify
from opverify.api.solutions import Solution
from opverify.errors import InvalidInput, InvalidNodes, name_nodes
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.formats import read_table
from opverify.files.tables.jsonnodes import document_entries
from opverify.files.tables.sites import build_site_table
from opverify.files.tables.table import site_masses
from opverify.notes import Say
from opverify.numerals import UNIT_ROUNDOFF, power_of_two_near
from opverify.proofs.solutions.decimals import rounded
from opverify.reference import NodalFunction, Problem, Rational, Sites, rational

if TYPE_CHECKING:
    from opverify.problems import DiscreteProblem

OfNodes: TypeAlias = "DiscreteProblem | NodeTable | NodalFunction | Problem | tuple[Any, ...] | list[Any]"
OfSites: TypeAlias = SiteTable | Sites | Mapping[str, Any]
AnyProblem: TypeAlias = "OfNodes | OfSites | Sequence[Any] | str | os.PathLike[str]"
Instance: TypeAlias = "NodeTable | SiteTable | DiscreteProblem"

# What masses that were computed in doubles, to add up to the target's volume, may miss it by.
ROUNDED_SUM = 2**12 * UNIT_ROUNDOFF


def instance(given: Any, say: Say) -> Instance:
    """The nodes or the sites that a user means."""
    match given:
        case NodeTable() | SiteTable():
            return given
        case Solution():
            table: Instance = given._solved.table()
            return table
        case str() | os.PathLike():
            return read_table(given, say=say)
        case Sites():
            return SiteTable(given.points, given.weights, None, given.target)
        case {"points": _, "target": _}:
            return _site_table(given, say)
        case {"points": _}:
            raise InvalidInput(
                "a dict is for sites, and this one has no `target`; give one, as in {'box': [low, high]}"
            )
        case NodalFunction():
            return NodeTable(given.nodes.points, given.nodes.boundary, given.values)
        case Problem():
            return NodeTable(given.nodes.points, given.nodes.boundary, given.values, given.masses)
        case (points, boundary, values, masses):
            return _node_table(points, boundary, values, masses)
        case opverify.DiscreteProblem():  # last, since naming it loads sympy
            return given
    raise InvalidInput(
        f"a {type(given).__name__} is not a problem; give one from opverify.build, a node file's name, "
        "or (points, boundary, values, masses); or for sites a dict with `points` and `target`"
    )


def with_masses(given: Any, masses: Any, say: Say) -> Any:
    """The reference's `Sites` and `NodalFunction` hold no masses, so a problem on them takes its masses separately."""
    match given, masses:
        case Sites(), None:
            say("note: no masses are given, so every cell is to have the same volume")
            return SiteTable(given.points, given.weights, [given.target.volume / len(given)] * len(given), given.target)
        case NodalFunction(), None:
            raise InvalidInput("a NodalFunction holds no masses; give one for each node, with masses=[...]")
        case _, None:
            return given
        case Sites(), _:
            return SiteTable(given.points, given.weights, entries(masses, len(given), "masses"), given.target)
        case NodalFunction(), _:
            return given.nodes.points, given.nodes.boundary, given.values, masses
    raise InvalidInput(f"`masses` goes with a Sites or a NodalFunction; a {type(given).__name__} holds its own")


def _site_table(given: Mapping[str, Any], say: Say) -> SiteTable:
    """A dict is read as a site file in JSON would be, with the same notes."""
    document = {str(key): _as_in_json(item) for key, item in given.items()}
    return build_site_table(document_entries(document, "the dict", sites=True), "the dict", doubles=False, say=say)


def _as_in_json(item: Any) -> Any:
    if isinstance(item, Mapping):
        return {key: _as_in_json(inner) for key, inner in item.items()}
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, Iterable) and not isinstance(item, str):
        return list(map(_as_in_json, item))
    is_other_number = hasattr(item, "as_integer_ratio") and not isinstance(item, int | float)
    return rational(item) if is_other_number else item


def _node_table(points: Any, boundary: Any, values: Any, masses: Any) -> NodeTable:
    if np.asarray(points, dtype=object).ndim != 2:
        raise InvalidNodes("the points must have a row of 2 or 3 coordinates for each node")
    columns = {"boundary flags": boundary, "values": values, "masses": masses}
    boundary, values, masses = (
        None if column is None else entries(column, len(points), name) for name, column in columns.items()
    )
    return NodeTable(points, boundary, values, masses)


def entries(column: Any, count: int, name: str) -> list[Any]:
    """One entry for each node, with None for NaN. A grid or a column vector is read in numpy's order."""
    array = np.asarray(column, dtype=object)
    if array.size != count:
        raise InvalidNodes(f"there are {count} nodes, but the {name} have the shape {array.shape}")
    return [None if entry != entry else entry for entry in array.flat]


def exact_values(values: Any, count: int, name: str = "values") -> list[Rational]:
    """A user's answer, which needs a finite value at each node."""
    column = entries(values.values if isinstance(values, NodalFunction | Solution) else values, count, name)
    missing = [i for i, entry in enumerate(column) if entry is None or entry in (np.inf, -np.inf)]
    if missing:
        raise InvalidNodes(f"the value at {name_nodes(missing)} is missing, NaN or infinite")
    return list(map(rational, column))


def require_values(values: object, verb: str) -> None:
    """A problem from formulas holds no answer, so the user must give one."""
    if values is None:
        raise InvalidInput(f"a problem holds no answer; write {verb}(solve(problem)), or {verb}(problem, values)")


def with_weights(table: SiteTable, weights: Any) -> SiteTable:
    """The same sites with other weights, if any are given."""
    if weights is None:
        return table
    return table.with_columns(entries(weights, len(table.points), "weights"), table.masses)


def note_scaled_masses(table: SiteTable, say: Say) -> None:
    """Say so if making the masses add up to the target's volume moved them by more than rounding."""
    numbers = site_masses(table)
    unit = power_of_two_near(numbers.extremes()[1])
    factor = table.target.volume / (unit * Rational(math.fsum(numbers.rounded(Rational(0), unit)[0].tolist())))
    change = abs(factor - 1)
    if change <= ROUNDED_SUM:
        return
    sign = "-" if factor < 1 else "+"
    shown = rounded(factor, 6) if change * 1000 > 1 else f"1 {sign} {rounded(change, 2)}"
    say(f"note: the masses are scaled by {shown}, to add up to the target's volume")
