"""From the entries of a file, in any format, to exact numbers and boundary flags."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidInput, InvalidNodes, name_nodes
from opverify.files.tables.bulk import read_numbers
from opverify.files.tables.columns import Numbers, Points
from opverify.files.tables.rounding import check_boundary_is_clear
from opverify.files.tables.table import NodeTable, has_column, numbers_of
from opverify.limits import check_node_count
from opverify.numerals import NumberParser, nearest_double, quote

T = TypeVar("T")

MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "<na>", "null", "none"})
NAN = frozenset({"nan", "-nan", "+nan"})
# Fortran's words too, and those of Excel in other languages.
TRUE = frozenset({"true", "t", ".true.", "yes", "y", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"})
FALSE = frozenset({"false", "f", ".false.", "no", "n", "falsch", "faux", "falso", "onwaar"})
TRUTH_WORDS = TRUE | FALSE


class Rows(Sequence[Sequence[object]]):
    """The points of a file that has a column for each axis."""

    def __init__(self, axes: Sequence[Sequence[object]]) -> None:
        self.axes = axes

    def __len__(self) -> int:
        return len(self.axes[0])

    def __getitem__(self, i: Any) -> Any:
        return tuple(axis[i] for axis in self.axes)


@dataclass(frozen=True)
class Entries:
    """A file's columns as they were written: each entry is text, a number, a truth value or None.

    A bare number of JSON is its text in bytes.
    """

    points: Sequence[Sequence[object]]
    boundary: Sequence[object] | None = None
    values: Sequence[object] | None = None
    masses: Sequence[object] | None = None
    lines: Sequence[int] | None = None
    """The line of each node, in a text table."""
    has_null: bool = False
    """Can the format say "no entry" without NaN? Where it cannot, NaN says so for an unknown of a problem."""
    extra: Mapping[str, Any] = field(default_factory=dict)
    weights: Sequence[object] | None = None
    target: object = None
    has_sites: bool = False
    """Does the file itself say that it is one of sites?"""
    radii: Sequence[object] | None = None
    diameters: Sequence[object] | None = None
    ids: Sequence[object] | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    """What the file calls each column that was read."""
    unread: Sequence[str] = ()
    """The names of its other columns."""
    notes: Sequence[str] = ()


def build_table(entries: Entries, where: str, *, doubles: bool) -> NodeTable:
    """Parse the entries into a table of nodes. An error names the first entry at fault."""
    check_node_count(len(entries.points), where)
    reader = EntryParser(entries, where, doubles)
    points, boundary = reader.points(entries.points), reader.flags(entries.boundary)
    values, masses = reader.numbers(entries.values, "value"), reader.numbers(entries.masses, "mass")
    try:
        table = NodeTable(points, boundary, values, masses, entries.extra)
        if boundary is None and (doubles or any(_may_be_rounded(x) for point in entries.points for x in point)):
            check_boundary_is_clear(table)
        _check_values_and_masses(entries, table)
    except InvalidNodes as error:
        raise InvalidNodes(f"{where}: {error}") from None
    return table


class EntryParser:
    """Turns entries into numbers and flags. An error names the file, the line and the node.

    A column is read in bulk. If that meets a fault, it is read again entry by entry, to find the first.
    """

    def __init__(self, entries: Entries, where: str, doubles: bool, noun: str = "node") -> None:
        self.lines, self.where, self.doubles, self.noun = entries.lines, where, doubles, noun
        self.parse = NumberParser()

    def points(self, rows: Sequence[Sequence[object]]) -> Points | list[tuple[mpq, ...]]:
        widths = {len(rows.axes)} if isinstance(rows, Rows) else set(map(len, rows))
        if rows and widths in ({2}, {3}):
            axes = rows.axes if isinstance(rows, Rows) else [list(map(itemgetter(k), rows)) for k in range(*widths)]
            with suppress(InvalidInput):
                return Points([self._in_bulk(axis, self.number) for axis in axes])
        return self.column(rows, "coordinate", lambda point: tuple(map(self.number, point))) or []

    def numbers(self, entries: Sequence[object] | None, name: str) -> Numbers | list[mpq | None] | None:
        """A column in which entries may be missing."""
        if entries is not None:
            with suppress(InvalidInput):
                return self._in_bulk(entries, self.optional_number)
        return self.column(entries, name, self.optional_number)

    def _in_bulk(self, entries: Sequence[object], read: Callable[[object], mpq | None]) -> Numbers:
        numbers = read_numbers(entries, read)
        return Numbers.of_doubles(numbers.nearest) if self.doubles else numbers

    def flags(self, entries: Sequence[object] | None) -> list[bool] | None:
        if entries is not None:
            with suppress(InvalidInput, TypeError):  # A list cannot be hashed.
                meanings = {entry: self.flag(entry) for entry in set(entries)}
                return list(map(meanings.__getitem__, entries))
        return self.column(entries, "boundary", self.flag)

    def column(self, entries: Sequence[Any] | None, name: str, read: Callable[[Any], T]) -> list[T] | None:
        if entries is None:
            return None
        column: list[T] = []
        try:
            for entry in entries:
                column.append(read(entry))
        except InvalidInput as error:
            node = len(column)
            line = f", line {self.lines[node]}" if self.lines else ""
            raise InvalidInput(f"{self.where}{line}: {self.noun} {node}, {name}: {error}") from None
        return column

    def number(self, entry: object) -> mpq:
        if isinstance(entry, str | bytes):
            number = self.parse(_text(entry))
        elif isinstance(entry, float) and not math.isfinite(entry):
            raise InvalidInput(f"{'NaN' if math.isnan(entry) else 'infinity'} is not a finite number")
        elif isinstance(entry, mpq | int | float | Fraction) and not isinstance(entry, bool):
            number = mpq(entry)
        else:
            raise InvalidInput(f"{_kind(entry)} is not a number")
        if not self.doubles:
            return number
        nearest = nearest_double(number)
        if math.isinf(nearest):
            raise InvalidInput("the number is too large for a double; leave out --doubles")
        return mpq(nearest)

    def optional_number(self, entry: object) -> mpq | None:
        if entry is None or _is_nan(entry) or (isinstance(entry, str) and entry.strip().lower() in MISSING):
            return None
        return self.number(entry)

    def flag(self, entry: object) -> bool:
        if isinstance(entry, bool):
            return entry
        word = entry.strip().lower() if isinstance(entry, str) else ""
        if word in TRUTH_WORDS:
            return word in TRUE
        try:
            number = self.number(entry)
        except InvalidInput:
            number = None
        if number not in (mpq(0), mpq(1)):
            shown = quote(entry) if isinstance(entry, str) else _kind(entry)
            raise InvalidInput(f"{shown} is neither true nor false; write 1 or 0, true or false, yes or no")
        return bool(number)


def _kind(entry: object) -> str:
    kinds = {type(None): "null", bool: "a truth value", list: "a list", dict: "an object"}
    return kinds.get(type(entry), "the entry")


def _is_nan(entry: object) -> bool:
    return entry.strip().lower() in NAN if isinstance(entry, str) else isinstance(entry, float) and math.isnan(entry)


def _may_be_rounded(entry: object) -> bool:
    """Integers and ratios are written on purpose; decimals and floats may be what is left of another number."""
    if isinstance(entry, str | bytes):
        return any(mark in _text(entry) for mark in ".eEdDxX")
    return not isinstance(entry, int)


def _text(entry: str | bytes) -> str:
    return entry if isinstance(entry, str) else entry.decode(errors="replace")


def _check_values_and_masses(entries: Entries, table: NodeTable) -> None:
    """NaN stands only where no number is needed, and no mass is negative."""
    values, masses = numbers_of(table, "values"), numbers_of(table, "masses")
    nan_values = _nans(entries.values, values)
    if nan_values and has_column(table, "masses") and not entries.has_null:
        nan_values = _among(nan_values, table, boundary=True)
    nan_masses = _among(_nans(entries.masses, masses), table, boundary=False)
    for name, nodes in (("value", nan_values), ("mass", nan_masses)):
        if nodes:
            raise InvalidNodes(f"the {name} at {name_nodes(nodes)} is NaN; give a finite number")
    negative = _among(np.flatnonzero(masses.negative()).tolist(), table, boundary=False)
    if negative:
        raise InvalidNodes(f"the mass at {name_nodes(negative)} is negative; a mass is a volume, at least 0")


def _nans(entries: Sequence[object] | None, numbers: Numbers) -> list[int]:
    """Where a missing number was written as NaN."""
    if entries is None:
        return []
    missing = np.flatnonzero(numbers.missing).tolist()
    nans = set(filter(_is_nan, set(map(entries.__getitem__, missing))))
    return [i for i in missing if entries[i] in nans] if nans else []


def _among(nodes: list[int], table: NodeTable, *, boundary: bool) -> list[int]:
    flags = table.flags() if nodes else ()
    return [i for i in nodes if flags[i] == boundary]
