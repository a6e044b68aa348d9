"""Numbers as spreadsheets and Fortran write them in a table, rewritten as plain decimals.

A table has one notation, so one cell may settle how another is read. What no cell settles is refused.
"""

import re
from collections.abc import Iterator, Sequence

from opverify.errors import InvalidInput
from opverify.files.tables.bulk import Texts
from opverify.files.tables.layout import TableLayout
from opverify.numerals import quote

Columns = Sequence[Sequence[str]]

# Fortran drops the E to make room for a third digit: 0.1-100.
BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d++)([+-]\d{3})")
UNSIGNED = r"[\d.,][\d.,'’\s]*+(?:[eE][+-]?\d++)?"
MINUS_BEHIND = re.compile(rf"({UNSIGNED})-")
BRACKETED = re.compile(rf"\( *+({UNSIGNED})\)")
NONZERO = re.compile(r"[0.,]*+[1-9]")
# Lines without their digits: each a number with one mark and perhaps an exponent, or a word or a ratio.
SIMPLE_SHAPES = re.compile(rb"(?:[+-]?+[.,](?:[a-zA-Z][+-]?+)?+\n|[\w/+-]*+\n)*+")
LEADING_GROUP = r"[+-]?[1-9]\d{0,2}"
THOUSANDS = re.compile(rf"{LEADING_GROUP}[.,]\d{{3}}")
GAP = re.compile(r"['’\s]")
GROUPED_BY_GAPS = re.compile(rf"{LEADING_GROUP}(?:{GAP.pattern}\d{{3}})++(?:[.,]\d++)?")
GROUPED = {mark: re.compile(rf"{LEADING_GROUP}(?:[{group}]\d{{3}})++(?:[{mark}]\d++)?") for mark, group in (".,", ",.")}


def plain_numbers(columns: Columns, layout: TableLayout, where: str) -> Columns:
    """The cells with a sign in front, a decimal point and no thousands separators. Other text stays as it is."""
    texts = list(map(Texts, columns))
    if not any(_has_more_than_a_mark(column.lines) for column in texts):
        has_comma = any(b"," in column.lines for column in texts)
        if has_comma or layout.delimiter == ";":
            _decimal_mark(columns, layout, where)
        return [column.lines.replace(b",", b".").decode().split("\n")[:-1] for column in texts] if has_comma else texts
    signed = [_signed(column, columns, layout, where) for column in columns]
    columns = [[GAP.sub("", c) if GROUPED_BY_GAPS.fullmatch(c) else c for c in column] for column in signed]
    mark = _mark_beside_thousands(columns, layout, where)
    if mark:
        columns = [[c.replace(_other(mark), "") if GROUPED[mark].fullmatch(c) else c for c in cs] for cs in columns]
    else:
        mark = _decimal_mark(columns, layout, where)
    return [[_plain(cell, mark) for cell in column] for column in columns]


def _has_more_than_a_mark(lines: bytes) -> bool:
    """May a cell, of one to a line, be in a notation that differs from the plain one by more than its decimal mark?"""
    shapes = lines.translate(None, b"0123456789")
    has_minus_behind = b"-\n" in shapes and b"-\n" in lines
    return has_minus_behind or not SIMPLE_SHAPES.fullmatch(shapes)


def _signed(column: Sequence[str], columns: Columns, layout: TableLayout, where: str) -> Sequence[str]:
    """Accountants write -2 as 2- or (2). Brackets are a sign only in place of any other, and not around everything."""
    column = [_negated(MINUS_BEHIND, cell) if cell.endswith("-") else cell for cell in column]
    first = next((i for i, cell in enumerate(column) if cell.startswith("(") and BRACKETED.fullmatch(cell)), None)
    if first is None:
        return column
    has_minus = any(cell.lstrip("(").startswith("-") and NONZERO.search(cell) for cell in column)
    if has_minus or not any(NONZERO.match(cell) for cells in columns for cell in cells):
        raise InvalidInput(
            f"{where}, line {layout.lines[first]}: {quote(column[first])} is ambiguous, negative or just in brackets; "
            "write a minus sign or leave out the brackets"
        )
    return [_negated(BRACKETED, cell) for cell in column]


def _negated(notation: re.Pattern[str], cell: str) -> str:
    """A cell with a minus sign in front, if it is in this notation for negative numbers."""
    match = notation.fullmatch(cell)
    return f"-{match[1].strip()}" if match else cell


def _marked(mark: str, columns: Columns, layout: TableLayout) -> Iterator[tuple[int, str]]:
    """The cells that hold the mark, with their lines. Fortran's `.true.` and `1.` do not count."""
    for column in (column for column in columns if mark in "".join(column)):
        yield from ((line, c) for line, c in zip(layout.lines, column, strict=True) if mark in c and c[-1] != ".")


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _mark_beside_thousands(columns: Columns, layout: TableLayout, where: str) -> str | None:
    """The decimal mark, if a cell such as 1,234.5 or 1,234,567 shows that the other one groups thousands."""
    for mark, grouped in GROUPED.items():
        cells = list(_marked(_other(mark), columns, layout))
        proof = next((c for _, c in cells if grouped.fullmatch(c) and not THOUSANDS.fullmatch(c)), None)
        if proof:
            for line, cell in cells:
                if not grouped.fullmatch(cell):
                    raise InvalidInput(
                        f"{where}, line {line}: {quote(cell)} is not written like {quote(proof)}; use one decimal mark"
                    )
            return mark
    return None


def _decimal_mark(columns: Columns, layout: TableLayout, where: str) -> str:
    """The file's one decimal mark. Where a comma or a point might be grouping thousands, nothing is guessed."""
    comma, point = (next(_marked(mark, columns, layout), None) for mark in ",.")
    if comma and point:
        raise InvalidInput(
            f"{where}, line {comma[0]}: {quote(comma[1])} has a comma, but {quote(point[1])} on line {point[0]} has a "
            "point; use one decimal mark, and no thousands separators"
        )
    mark = "," if comma else "."
    usual = "," if layout.delimiter == ";" else "."
    first = comma or point
    if mark != usual and first and all(THOUSANDS.fullmatch(cell) for _, cell in _marked(mark, columns, layout)):
        raise InvalidInput(
            f"{where}, line {first[0]}: {quote(first[1])} is ambiguous, a decimal or thousands; "
            f"write decimals as 1{usual}5, and no thousands separators"
        )
    return mark


def _plain(cell: str, mark: str) -> str:
    if mark == "," and cell.count(",") == 1:
        cell = cell.replace(",", ".")
    match = BARE_EXPONENT.fullmatch(cell)
    return f"{match[1]}e{match[2]}" if match else cell
