"""Node files as text tables: CSV, and what MATLAB, numpy, Fortran, R and Excel write in its place."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.files.tables.entries import Entries
from opverify.files.tables.layout import SPACES, TableLayout, find_layout
from opverify.files.tables.names import HEADINGS, Spellings, locate
from opverify.files.tables.notation import plain_numbers
from opverify.files.tables.table import Table
from opverify.numerals import format_decimal, format_number, quote

NAME_THEM = "name them with --columns, as in --columns x,y,boundary,u,mass (for sites, x,y,weight,mass)"
# A spreadsheet would take text that begins with one of these signs for a formula, so it is written after an apostrophe.
FORMULA = r"[=+\-@]"
QUOTED_FORMULA = re.compile(rf"^'(?='*{FORMULA})")


def text_entries(text: str, where: str, columns: Sequence[str] | None, spellings: Spellings) -> Entries:
    """The entries of a text table. `columns` names its columns, in place of any header."""
    layout = find_layout(text, where, columns)
    names = layout.names or _names_without_header(layout, where)
    positions = column_positions(names, where, spellings)
    rows = _aligned_rows(layout, names, where, may_have_row_names=columns is None)
    cells = {meaning: [row[position] for row in rows] for meaning, position in positions.items()}
    ids = cells.pop("ids", None)
    numbers = dict(zip(cells, plain_numbers(list(cells.values()), layout, where), strict=True))
    entries = named(column_entries(numbers, layout.lines), names, positions)
    return entries if ids is None else replace(entries, ids=[QUOTED_FORMULA.sub("", cell) for cell in ids])


def named(entries: Entries, names: Sequence[str], positions: Mapping[str, int]) -> Entries:
    """The entries, with what the file calls the columns that were read, and the rest."""
    unread = [name for position, name in enumerate(names) if position not in positions.values()]
    return replace(entries, names={meaning: names[k] for meaning, k in positions.items()}, unread=unread)


def column_positions(names: Sequence[str], where: str, spellings: Spellings) -> dict[str, int]:
    """Where each known column is. x and y must be among them."""
    positions = locate(names, where, spellings)
    positions.pop("points", None)
    if not {"x", "y"} <= positions.keys():
        raise InvalidInput(f"{where}: the columns {quote(','.join(names))} do not include x and y; {NAME_THEM}")
    return positions


def column_entries(columns: dict[str, list[object]], lines: Sequence[int] | None = None) -> Entries:
    """The entries of a table that has a column for each coordinate."""
    points = list(zip(*(columns[axis] for axis in "xyz" if axis in columns), strict=True))
    others: dict[str, Any] = {meaning: column for meaning, column in columns.items() if meaning not in ("x", "y", "z")}
    return Entries(points, lines=lines, **others)


def _names_without_header(layout: TableLayout, where: str) -> Sequence[str]:
    width = len(layout.rows[0])
    if width != 2:
        raise InvalidInput(
            f"{where}: no header names the columns x and y, so the {width} columns from line {layout.lines[0]} on "
            f"are ambiguous; {NAME_THEM}"
        )
    return ("x", "y")


def _aligned_rows(
    layout: TableLayout, names: Sequence[str], where: str, *, may_have_row_names: bool
) -> list[list[str]]:
    """The rows, each with one cell under each name. Only empty cells at the end may be left over."""
    width = max(position for position, name in enumerate(names) if name) + 1
    rows = layout.rows
    if may_have_row_names and _has_row_names(rows, len(names)):
        rows = [row[1:] for row in rows]
    for node, row in enumerate(rows):
        if len(row) < width or any(row[len(names) :]) or (len(row) != len(rows[0]) and layout.delimiter == ","):
            raise InvalidInput(_ragged(layout, node, len(names), where))
    return rows


def _has_row_names(rows: Sequence[Sequence[str]], width: int) -> bool:
    """R, and pandas on the screen, number the rows in a first column that the header leaves out."""
    if any(len(row) != width + 1 for row in rows):
        return False
    return any(all(row[0] == str(i) for i, row in enumerate(rows, first)) for first in (0, 1))


def _ragged(layout: TableLayout, node: int, width: int, where: str) -> str:
    count = len(layout.rows[node])
    remedy = "give every row one cell for each column"
    if count < width and layout.delimiter == SPACES:
        remedy = "between spaces, write NA for an empty cell"
    elif count > width and layout.delimiter == ",":
        remedy += "; with decimal commas, separate the cells by semicolons"
    cells = "1 cell" if count == 1 else f"{count} cells"
    return f"{where}, line {layout.lines[node]}: node {node} has {cells} for {width} columns; {remedy}"


def format_text_nodes(table: Table, delimiter: str) -> str:
    """The table with a header. Numbers are exact, and decimals where they can be."""
    columns = {axis: list(map(_cell, xs)) for axis, xs in zip("xyz", zip(*table.points, strict=True), strict=False)}
    for name, heading in ({"boundary": "boundary"} | HEADINGS).items():
        column = getattr(table, name, None)
        if column is not None:
            columns[heading] = ["" if x is None else _cell(mpq(x)) for x in column]
    columns |= id_column(table)
    return "".join(delimiter.join(row) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def id_column(table: Table) -> dict[str, list[str]]:
    """The ids of sites as the cells of a last column, if there are any. Text is quoted."""

    def cell(name: int | str) -> str:
        if isinstance(name, int):
            return str(name)
        guard = "'" if re.match(rf"'*{FORMULA}", name) else ""
        return '"' + guard + name.replace('"', '""') + '"'

    return {} if table.ids is None else {"id": list(map(cell, table.ids))}


def _cell(number: mpq) -> str:
    return format_decimal(number) or format_number(number)
