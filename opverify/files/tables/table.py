"""The contents of a file: a `NodeTable` for a function, problem or solution, and a `SiteTable` for sites."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from opverify.errors import InvalidNodes, name_nodes
from opverify.files.tables.columns import Numbers, Points, has_repeats
from opverify.reference import NodalFunction, Nodes, Problem, Sites, Target, rational
from opverify.reference.sites import CoincidentSites, exact_points

Column = tuple[mpq | None, ...]

WHOLE_NUMBERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17}),)*+")
# Far more than rounding can do to the difference of two short dot products, for the size of their terms, if the
# periods are large enough for underflow not to matter.
PRODUCT_ERROR, TINY_PERIOD = 2.0**-46, 2.0**-400


class Arrays(NamedTuple):
    """A table in doubles, in the order that an implementation's `solve` takes them. What is missing is 0."""

    points: NDArray[np.float64]
    boundary: NDArray[np.bool_]
    values: NDArray[np.float64]
    masses: NDArray[np.float64]


class _Columns:
    """A table that was given `Numbers` or `Points` makes the rationals of such a field when it is first read."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in vars(self).get("_columns", ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            return vars(self).setdefault(name, self._columns[name].exact)


@dataclass(frozen=True, init=False)
class NodeTable(_Columns):
    """Nodes with their values and masses, exactly. A column may be None, or hold None where it has no entry.

    Arrays, lists and Fractions are taken alike. `extra` holds a JSON file's other keys.

    >>> table = NodeTable([[0, 0], [1, 0], [0, 1], [-1, -1]], values=[-0.5, 0, 0, 0])
    >>> table.arrays().boundary.tolist()
    [False, True, True, True]
    """

    FORMAT: ClassVar[str] = "opverify-nodes/1"
    COLUMNS: ClassVar[tuple[str, ...]] = ("boundary", "values", "masses")
    # Nodes have no names of the user's, and no images.
    ids: ClassVar[None] = None
    is_periodic: ClassVar[bool] = False

    points: tuple[tuple[mpq, ...], ...]
    boundary: tuple[bool, ...] | None
    values: Column | None
    masses: Column | None
    extra: Mapping[str, Any] = field(hash=False)

    def __init__(
        self,
        points: Iterable[Iterable[Any]],
        boundary: Iterable[Any] | None = None,
        values: Iterable[Any] | None = None,
        masses: Iterable[Any] | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        exact = points if isinstance(points, Points) else tuple(tuple(map(rational, x)) for x in _listed(points))
        flags = None if boundary is None else _flags(boundary)
        _keep(self, points=exact, boundary=flags, values=_column(values), masses=_column(masses))
        vars(self)["extra"] = dict(extra or {})
        if not isinstance(exact, Points):
            _check_dimension(exact)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.points[0] if "points" in vars(self) else points_of(self).axes)

    def flags(self) -> tuple[bool, ...]:
        """Which nodes are on the boundary: those so marked, or without marks those on the hull's surface."""
        return self.nodes().boundary if self.boundary is None else self.boundary

    def nodes(self) -> Nodes:
        """The nodes, validated exactly."""
        return self._nodes

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self.points, self.boundary)

    def function(self) -> NodalFunction:
        """The nodal function, which needs a value at every node."""
        return NodalFunction(self.nodes(), _filled(self.values, [True] * len(self.points), "value", "at every node"))

    def problem(self) -> Problem:
        """The problem, which needs a value at each boundary node and a mass at each interior one."""
        return Problem(self.nodes(), *self.problem_data())

    def problem_data(self) -> tuple[list[mpq], list[mpq]]:
        """The problem's values and masses, with 0 where it has none. The nodes are not validated."""
        flags = self.flags()
        values = _filled(self.values, flags, "value", "at every boundary node")
        return values, _filled(self.masses, [not flag for flag in flags], "mass", "at every interior node")

    def arrays(self) -> Arrays:
        """Every number as the nearest double."""
        points = point_doubles(self)
        values, masses = doubles(numbers_of(self, "values"), "value"), doubles(numbers_of(self, "masses"), "mass")
        return Arrays(points, np.array(self.flags(), dtype=np.bool_), values, masses)

    def point_arrays(self) -> dict[str, NDArray[Any]]:
        """The nodes as a file of doubles states them: always with their boundary, which rounding could change."""
        return {"points": point_doubles(self), "boundary": np.array(self.flags(), dtype=np.bool_)}

    def json_head(self, *, plain: bool = False) -> dict[str, object]:
        """The keys of its JSON file that are not columns."""
        return {"format": self.FORMAT, **self.extra}


@dataclass(frozen=True, init=False)
class SiteTable(_Columns):
    """Sites with their weights and masses, and their target, exactly. Either column may be None.

    The target may be given as a dict. `extra` holds a JSON file's other keys, and `ids` the user's names for the
    sites. Of several sites at one place, the heaviest takes the cell.

    >>> table = SiteTable([[1, 1], [3, 1]], masses=[1, 3], target={"box": [[0, 0], [4, 2]]})
    >>> print(*table.sites().weights, *table.shares())
    0 0 2 6
    """

    FORMAT: ClassVar[str] = "opverify-sites/1"
    COLUMNS: ClassVar[tuple[str, ...]] = ("weights", "masses", "ids")

    points: tuple[tuple[mpq, ...], ...]
    weights: Column | None
    masses: Column | None
    target: Target
    extra: Mapping[str, Any] = field(hash=False)
    ids: tuple[int, ...] | tuple[str, ...] | None

    def __init__(
        self,
        points: Iterable[Iterable[Any]],
        weights: Iterable[Any] | None = None,
        masses: Iterable[Any] | None = None,
        target: Target | Mapping[str, Any] | None = None,
        extra: Mapping[str, Any] | None = None,
        ids: Iterable[Any] | None = None,
    ) -> None:
        points = points if isinstance(points, Points) else exact_points(_listed(points))
        weights, masses = _column(weights), _column(masses)
        stated = target if isinstance(target, Target) else Target({} if target is None else target)
        _keep(self, points=points, weights=weights, masses=masses, ids=None if ids is None else _ids(ids))
        vars(self).update(target=stated, extra=dict(extra or {}))
        if not are_distinct(self):
            self.unhidden()

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self.target.dim

    @property
    def is_periodic(self) -> bool:
        """Has the target a period?"""
        return bool(self.target.periods)

    def sites(self, *, weighted: bool = True) -> Sites:
        """The sites, which need distinct places, and a weight each or none at all."""
        sites = self._unweighted
        return sites.with_weights(self.weights) if weighted and self.weights is not None else sites

    @cached_property
    def _unweighted(self) -> Sites:
        return Sites(self.points, None, self.target)

    def unhidden(self) -> tuple[list[int], Sites]:
        """The indices of the sites that are the heaviest at their place, and those sites."""
        try:
            return list(range(len(self.points))), self.sites()
        except CoincidentSites:
            if self.weights is None or None in self.weights:
                raise
        weights, at_place = [rational(weight) for weight in self.weights], defaultdict(list)
        for i in sorted(range(len(weights)), key=lambda i: -weights[i]):
            at_place[self.target.wrap(self.points[i])].append(i)
        for i, *others in at_place.values():
            if others and weights[others[0]] == weights[i]:
                raise CoincidentSites(f"sites {i} and {others[0]} have the same place and weight; remove one")
        kept = sorted(i for i, *_ in at_place.values())
        return kept, Sites([self.points[i] for i in kept], [weights[i] for i in kept], self.target)

    def with_columns(self, weights: Iterable[Any] | None, masses: Iterable[Any] | None) -> SiteTable:
        """The same sites, target and ids, with these weights and masses."""
        return SiteTable(points_of(self), weights, masses, self.target, ids=self.ids)

    def shares(self) -> tuple[mpq, ...]:
        """The masses, scaled to add up to the target's volume."""
        if self.masses is None:
            raise InvalidNodes("there are no `masses` (in a table, the column mass); one is needed for every site")
        return self.sites(weighted=False).shares(self.masses)

    def point_arrays(self) -> dict[str, NDArray[Any]]:
        """The sites as a file of doubles states them."""
        return {"points": point_doubles(self)}

    def json_head(self, *, plain: bool = False) -> dict[str, object]:
        """The keys of its JSON file that are not columns. With `plain`, the target is in doubles."""
        target: dict[str, Any] = dict(self.target.description)
        if plain:
            target |= {key: [doubles(row, "target") for row in target[key]] for key in target if key != "periodic"}
        return {"format": self.FORMAT, **self.extra, "target": target}


Table = NodeTable | SiteTable


def _keep(table: Table, **columns: Any) -> None:
    """Give a new table its columns, which must be equally long."""
    count = len(columns["points"])
    for name, column in columns.items():
        if column is not None and len(column) != count:
            raise InvalidNodes(f"there are {count} points, but `{name}` has {len(column)} entries")
    unmade = {name: column for name, column in columns.items() if isinstance(column, Numbers | Points)}
    vars(table).update({name: columns[name] for name in columns if name not in unmade}, _columns=unmade)


def points_of(table: Table) -> Points:
    """A table's points, without making any rational."""
    columns = vars(table).setdefault("_columns", {})
    if "points" not in columns:
        columns["points"] = Points.of_rows(table.points)
    points: Points = columns["points"]
    return points


def has_column(table: Table, name: str) -> bool:
    return name in vars(table).get("_columns", ()) or getattr(table, name, None) is not None


def numbers_of(table: Table, name: str) -> Numbers:
    """A table's values, weights or masses, without making any rational. If it has no such column, all are missing."""
    if not has_column(table, name):
        return Numbers.of_doubles(np.full(len(points_of(table)), np.nan))
    columns = vars(table).setdefault("_columns", {})
    if name not in columns:
        columns[name] = Numbers(getattr(table, name))
    numbers: Numbers = columns[name]
    return numbers


def problem_numbers(table: NodeTable) -> tuple[Numbers, Numbers]:
    """The same as `table.problem_data()`, without making any rational."""
    flags = np.array(table.flags())
    zeros = Numbers.of_doubles(np.zeros(len(flags)))
    values, masses = numbers_of(table, "values").where(flags, zeros), numbers_of(table, "masses").where(~flags, zeros)
    if values.missing.any() or masses.missing.any():
        table.problem_data()  # raises, and names the nodes
    return values, masses


def are_distinct(table: SiteTable) -> bool:
    """Is each site at a place of its own? Sites that are invalid in any other way are refused."""
    points = vars(table).get("_columns", {}).get("points")
    if points is None or not _are_plainly_apart(points, table.target):
        try:
            table.sites(weighted=False)
        except CoincidentSites:
            return False
    return True


def summary(table: SiteTable) -> str:
    """How many sites there are, and in what, as `Sites.summary` says it."""
    count = len(points_of(table))
    place = Sites([(0,) * table.dim], None, table.target).summary().removeprefix("1 site")
    return f"{count:,} {'site' if count == 1 else 'sites'}{place}"


def site_weights(table: SiteTable) -> Numbers:
    """The weights of `table.sites()`."""
    weights = numbers_of(table, "weights")
    return Numbers(table.sites().weights) if weights.missing.any() else weights


def site_masses(table: SiteTable) -> Numbers:
    """The masses, which are refused just as by `table.shares()`."""
    masses = numbers_of(table, "masses")
    if not (masses.nearest > 0).all() or not are_distinct(table):
        table.shares()
    return masses


def _are_plainly_apart(points: Points, target: Target) -> bool:
    """Do their nearest doubles show that these are valid sites: no two the same, nor whole periods apart?

    In the periods' own coordinates, two sites that are periods apart would differ by at least 1 in one of them.
    """
    nearest = points.nearest
    if len(points.axes) != target.dim or not np.isfinite(nearest).all() or has_repeats(nearest):
        return False
    if not target.periods:
        return True
    periods = Points.of_rows(target.periods).nearest
    if not TINY_PERIOD < abs(periods).max() < 1 / TINY_PERIOD:
        return False
    with np.errstate(all="ignore"):
        dual = np.linalg.pinv(periods)
        rounding = PRODUCT_ERROR * (abs(nearest).max(axis=0) + abs(periods).sum(axis=0)) @ abs(dual)
        misfit = abs(periods @ dual - np.eye(len(periods))).sum()
        return bool(np.ptp(nearest @ dual, axis=0).max() + rounding.sum() + misfit < 1)


def _listed(entries: Iterable[Any]) -> Iterable[Any]:
    return entries.tolist() if isinstance(entries, np.ndarray) else entries


def _flags(entries: Iterable[Any]) -> tuple[bool, ...]:
    flags = list(_listed(entries))
    if set(map(type, flags)) == {bool}:
        return tuple(flags)
    unclear = [i for i, flag in enumerate(flags) if flag not in (0, 1)]
    if unclear:
        raise InvalidNodes(f"the boundary flag at {name_nodes(unclear)} is neither true nor false")
    return tuple(map(bool, flags))


def _ids(entries: Iterable[Any]) -> tuple[int, ...] | tuple[str, ...]:
    """Integers if each is written as one, or as 7.0; and otherwise text on one line."""
    entries = list(_listed(entries))
    if set(map(type, entries)) == {int} and max(map(abs, entries)) < 10**18:
        return tuple(entries)
    names = list(map(str, entries))
    if WHOLE_NUMBERS.fullmatch(",".join([*names, ""])) and "," not in "".join(names):
        return tuple(map(int, names))
    names = [" ".join(name.split()) for name in names]
    if all(re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0+)?", name) for name in names):
        return tuple(int(name.partition(".")[0]) for name in names)
    return tuple(names)


def _column(entries: Iterable[Any] | None) -> Column | Numbers | None:
    if entries is None or isinstance(entries, Numbers):
        return entries
    return tuple(None if x is None else rational(x) for x in _listed(entries))


def _check_dimension(points: Sequence[Sequence[mpq]]) -> None:
    if not points:
        raise InvalidNodes("there are no nodes")
    dim = len(points[0])
    ragged = [i for i, point in enumerate(points) if len(point) != dim]
    if ragged:
        raise InvalidNodes(
            f"the points are ragged: node 0 has {dim} coordinates, unlike {name_nodes(ragged)}; give each the same"
        )
    if dim not in (2, 3):
        raise InvalidNodes(f"node 0 has {dim} coordinates, not 2 or 3; give one row for each node")


def _filled(column: Column | None, needed: Sequence[bool], what: str, place: str) -> list[mpq]:
    """The entries that are needed, and 0 for the rest."""
    if column is None and any(needed):
        names = "`values` (in a table, the column u)" if what == "value" else "`masses` (in a table, the column mass)"
        other = " (or if these are sites, --target)" if what == "value" else ""
        raise InvalidNodes(f"there are no {names}; a {what} is needed {place}{other}")
    entries = column or (None,) * len(needed)
    missing = [i for i, entry in enumerate(entries) if needed[i] and entry is None]
    if missing:
        raise InvalidNodes(f"the {what} at {name_nodes(missing)} is missing or NaN; one is needed {place}")
    return [entry if need and entry is not None else mpq(0) for entry, need in zip(entries, needed, strict=True)]


def point_doubles(table: Table) -> NDArray[np.float64]:
    return np.column_stack([doubles(axis, "coordinate") for axis in points_of(table).axes])


def doubles(column: Iterable[mpq | None], what: str, noun: str = "node") -> NDArray[np.float64]:
    numbers = Numbers.of(column)
    nearest = np.where(numbers.missing, 0.0, numbers.nearest)
    huge = np.flatnonzero(np.isinf(nearest)).tolist()
    if huge:
        raise InvalidNodes(f"the {what} at {name_nodes(huge, noun)} is too large for a double; rescale the data")
    return nearest
