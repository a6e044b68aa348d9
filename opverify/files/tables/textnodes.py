"""Node files as text tables: CSV, and what MATLAB, numpy, Fortran, R and Excel write in its place."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.files.tables.bulk import decimal_cells
from opverify.files.tables.entries import Entries, Rows
from opverify.files.tables.layout import SPACES, TableLayout, find_layout
from opverify.files.tables.names import HEADINGS, Spellings, locate
from opverify.files.tables.notation import plain_numbers
from opverify.files.tables.table import NodeTable, Table, has_column, numbers_of, points_of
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
    aligned = _aligned_columns(layout, names, where, may_have_row_names=columns is None)
    cells = {meaning: aligned[position] for meaning, position in positions.items()}
    ids = cells.pop("ids", None)
    numbers = dict(zip(cells, plain_numbers(list(cells.values()), layout, where), strict=True))
    entries = named(column_entries(numbers, layout.lines), names, positions)
    if ids is not None and "'" in "".join(ids):
        ids = [QUOTED_FORMULA.sub("", cell) for cell in ids]
    return replace(entries, ids=ids)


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


def column_entries(columns: Mapping[str, Sequence[object]], lines: Sequence[int] | None = None) -> Entries:
    """The entries of a table that has a column for each coordinate."""
    points = Rows([columns[axis] for axis in "xyz" if axis in columns])
    others: dict[str, Any] = {meaning: column for meaning, column in columns.items() if meaning not in ("x", "y", "z")}
    return Entries(points, lines=lines, **others)


def _names_without_header(layout: TableLayout, where: str) -> Sequence[str]:
    width = layout.widths[0]
    if width != 2:
        raise InvalidInput(
            f"{where}: no header names the columns x and y, so the {width} columns from line {layout.lines[0]} on "
            f"are ambiguous; {NAME_THEM}"
        )
    return ("x", "y")


def _aligned_columns(
    layout: TableLayout, names: Sequence[str], where: str, *, may_have_row_names: bool
) -> list[Sequence[str]]:
    """The columns, if each row has one cell under each name. Only empty cells at the end may be left over."""
    width = max(position for position, name in enumerate(names) if name) + 1
    columns, widths = layout.columns, np.array(layout.widths)
    if may_have_row_names and (widths == len(names) + 1).all() and _are_row_names(columns[0]):
        columns, widths = columns[1:], widths - 1
    ragged = (widths < width) | ((widths != widths[0]) & (layout.delimiter == ","))
    for column in columns[len(names) :]:
        ragged |= np.fromiter(map(bool, column), np.bool_)
    if ragged.any():
        raise InvalidInput(_ragged(layout, int(ragged.argmax()), len(names), where))
    return columns


def _are_row_names(column: Sequence[str]) -> bool:
    """R, and pandas on the screen, number the rows in a first column that the header leaves out."""
    return any(all(cell == str(i) for i, cell in enumerate(column, first)) for first in (0, 1))


def _ragged(layout: TableLayout, node: int, width: int, where: str) -> str:
    count = layout.widths[node]
    remedy = "give every row one cell for each column"
    if count < width and layout.delimiter == SPACES:
        remedy = "between spaces, write NA for an empty cell"
    elif count > width and layout.delimiter == ",":
        remedy += "; with decimal commas, separate the cells by semicolons"
    cells = "1 cell" if count == 1 else f"{count} cells"
    return f"{where}, line {layout.lines[node]}: node {node} has {cells} for {width} columns; {remedy}"


def format_text_nodes(table: Table, delimiter: str) -> str:
    """The table with a header. Numbers are exact, and decimals where they can be."""
    columns = {name: decimal_cells(axis, _cell) for name, axis in zip("xyz", points_of(table).axes, strict=False)}
    if isinstance(table, NodeTable) and table.boundary is not None:
        columns["boundary"] = ["1" if flag else "0" for flag in table.boundary]
    for name, heading in HEADINGS.items():
        if has_column(table, name):
            columns[heading] = decimal_cells(numbers_of(table, name), _cell)
    return join_cells(columns | id_column(table), delimiter)


def join_cells(columns: Mapping[str, Sequence[str]], delimiter: str) -> str:
    """A header and the rows under it."""
    rows = map(delimiter.join, zip(*columns.values(), strict=True))
    return "\n".join([delimiter.join(columns), *rows, ""])


def id_column(table: Table) -> dict[str, list[str]]:
    """The ids of sites as the cells of a last column, if there are any. Text is quoted."""

    def cell(name: int | str) -> str:
        if isinstance(name, int):
            return str(name)
        guard = "'" if re.match(rf"'*{FORMULA}", name) else ""
        return '"' + guard + name.replace('"', '""') + '"'

    return {} if table.ids is None else {"id": list(map(cell, table.ids))}


def _cell(number: mpq | None) -> str:
    return "" if number is None else format_decimal(number) or format_number(number)
