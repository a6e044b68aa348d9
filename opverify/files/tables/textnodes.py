"""Node files as text tables: CSV, and what MATLAB, numpy, Fortran, R and Excel write in its place."""

import re
from collections.abc import Sequence

from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.files.tables.entries import Entries
from opverify.files.tables.layout import SPACES, Layout, find_layout
from opverify.files.tables.names import locate
from opverify.files.tables.table import NodeTable
from opverify.numerals import format_decimal, format_number, quote

# Fortran drops the E to make room for a third digit: 0.1-100.
BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d++)([+-]\d{3})")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
NAME_THEM = "name them with --columns, as in --columns x,y,boundary,u,mass"


def text_entries(text: str, where: str, columns: Sequence[str] | None) -> Entries:
    """The entries of a text table. `columns` names its columns, in place of any header."""
    layout = find_layout(text, where, columns)
    names = layout.names or _names_without_header(layout, where)
    positions = column_positions(names, where)
    rows = _aligned_rows(layout, names, where, may_have_row_names=columns is None)
    cells = {name: [row[position] for row in rows] for name, position in positions.items()}
    mark = _decimal_mark(list(cells.values()), layout, where)
    return column_entries({name: [_plain(c, mark) for c in column] for name, column in cells.items()}, layout.lines)


def column_positions(names: Sequence[str], where: str) -> dict[str, int]:
    """Where each known column is. x and y must be among them."""
    positions = locate(names, where)
    positions.pop("points", None)
    if not {"x", "y"} <= positions.keys():
        raise InvalidInput(f"{where}: the columns {quote(','.join(names))} do not include x and y; {NAME_THEM}")
    return positions


def column_entries(columns: dict[str, list[object]], lines: Sequence[int] | None = None) -> Entries:
    """The entries of a table that has a column for each coordinate."""
    points = list(zip(*(columns[axis] for axis in "xyz" if axis in columns), strict=True))
    return Entries(points, columns.get("boundary"), columns.get("values"), columns.get("masses"), lines)


def _names_without_header(layout: Layout, where: str) -> Sequence[str]:
    width = len(layout.rows[0])
    if width != 2:
        raise InvalidInput(
            f"{where}: no header names the columns x and y, so the {width} columns from line {layout.lines[0]} on "
            f"are ambiguous; {NAME_THEM}"
        )
    return ("x", "y")


def _aligned_rows(layout: Layout, names: Sequence[str], where: str, *, may_have_row_names: bool) -> list[list[str]]:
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


def _ragged(layout: Layout, node: int, width: int, where: str) -> str:
    count = len(layout.rows[node])
    remedy = "give every row one cell for each column"
    if count < width and layout.delimiter == SPACES:
        remedy = "between spaces, write NA for an empty cell"
    elif count > width and layout.delimiter == ",":
        remedy += "; with decimal commas, separate the cells by semicolons"
    cells = "1 cell" if count == 1 else f"{count} cells"
    return f"{where}, line {layout.lines[node]}: node {node} has {cells} for {width} columns; {remedy}"


def _decimal_mark(columns: Sequence[Sequence[str]], layout: Layout, where: str) -> str:
    """The file's one decimal mark. Where a comma or a point might be grouping thousands, nothing is guessed."""
    marked = {
        mark: [
            (line, cell)
            for column in columns
            for line, cell in zip(layout.lines, column, strict=True)
            if mark in cell and not cell.endswith(".")
        ]
        for mark in ",."
    }
    if marked[","] and marked["."]:
        (line, comma), (other_line, point) = marked[","][0], marked["."][0]
        raise InvalidInput(
            f"{where}, line {line}: {quote(comma)} has a comma, but {quote(point)} on line {other_line} has a point; "
            "use one decimal mark, and no thousands separators"
        )
    mark = "," if marked[","] else "."
    usual = "," if layout.delimiter == ";" else "."
    if mark != usual and marked[mark] and all(THOUSANDS.fullmatch(cell) for _, cell in marked[mark]):
        line, cell = marked[mark][0]
        raise InvalidInput(
            f"{where}, line {line}: {quote(cell)} is ambiguous, a decimal or thousands; "
            f"write decimals as 1{usual}5, and no thousands separators"
        )
    return mark


def _plain(cell: str, mark: str) -> object:
    if mark == "," and cell.count(",") == 1:
        cell = cell.replace(",", ".")
    return f"{match[1]}e{match[2]}" if (match := BARE_EXPONENT.fullmatch(cell)) else cell


def format_text_nodes(table: NodeTable, delimiter: str) -> str:
    """The table with a header. Numbers are exact, and decimals where they can be."""
    columns = {axis: list(map(_cell, xs)) for axis, xs in zip("xyz", zip(*table.points, strict=True), strict=False)}
    if table.boundary is not None:
        columns["boundary"] = [str(int(flag)) for flag in table.boundary]
    for name, column in (("u", table.values), ("mass", table.masses)):
        if column is not None:
            columns[name] = ["" if x is None else _cell(x) for x in column]
    return "".join(delimiter.join(row) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def _cell(number: mpq) -> str:
    return format_decimal(number) or format_number(number)
