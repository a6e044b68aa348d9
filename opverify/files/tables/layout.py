"""The shape of a text table: which lines are its rows, what separates their cells, and what its header says."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from opverify.errors import InvalidInput
from opverify.files.jsontext import check_version
from opverify.files.tables.entries import MISSING, NAN, TRUTH_WORDS
from opverify.files.tables.names import SITE_SPELLINGS, SPELLINGS, known, normal_name
from opverify.limits import MAX_COLUMNS, check_node_count
from opverify.numerals import quote

KNOWN = known(SPELLINGS, SITE_SPELLINGS)
SPACES = " "
# In order of preference: a comma comes last, since it may be a decimal comma between any of the others.
DELIMITERS = ("\t", ";", "|", SPACES, ",")
# A spreadsheet's #N/A, #VALUE! or ##### at the start of a row is a broken cell, not a comment.
COMMENT = re.compile(r"\"?(?:#(?!N/A|NV\b|[A-ZÀ-Ý/0]++[!?]|#*+[,;\t] *+[-+.\d])|%|!|//)[#%! ]*")
TRAILING_COMMENT = re.compile(r"\s[#%!](?:\s|[A-Za-z][a-z])[^\"]*+$")
EMPTY_ROW = re.compile(r'[\s,;|"]*+|[\s|+:]*+[-=_]{3}[-=_\s|+:]*+')
NUMERIC = re.compile(r"\(?[-+]?(?:0x[\da-f.p+-]++|[.,]?\d[\d.edq/+-]*+(?:,\d[\d.edq+-]*+)?|inf)\)?", re.I)
WORD = re.compile(r'"([^"]*+)"(?!\S)|(\S++)')
WORDS_OF_ANY_ROW = re.compile(r'\[[^][,;]*+]|[^\s,;|"]++')
DECLARED_FORMAT = re.compile(r"opverify-[a-z-]+/[\w.]+")
UNIT = re.compile(
    r"\[(?:1|-|[^][\d.,+-][^][]*+|)]|\((?:-|[^()\d.,+-][^()]*+)\)|-{1,2}|[kcdmnuµμ]?m|in|ft|px|a\.u\.|units?|dimensionless",
    re.I,
)
SUM = r"(?:(?:grand )?totals?|sum|summe|gesamt|somme):?"
TOTAL = re.compile(rf'^ *+{SUM} |(?:^|[,;|\t]) *+"?{SUM} *+(?=$|[",;|\t])', re.I)
# What an East Asian keyboard or a word processor puts in place of ASCII.
ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
PREAMBLE = 1000  # lines in which the table must begin
NUMERIC_TITLES = 3  # more lines of numbers above the header are another table
SAMPLE = 20  # rows that decide the delimiter


@dataclass(frozen=True)
class TableLine:
    number: int
    text: str
    is_comment: bool


@dataclass(frozen=True)
class TableLayout:
    names: Sequence[str] | None
    """The header's names, or those the user gave."""
    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    """The line number of each row."""


def find_layout(text: str, where: str, columns: Sequence[str] | None) -> TableLayout:
    """Split a table into rows of cells. Titles, units, totals, comments and empty rows are dropped; no node ever is."""
    check_node_count((text.count("\n") or text.count("\r")) - PREAMBLE, where)
    lines = list(_lines(text if text.isascii() else text.translate(ASCII), where))
    try:
        header, names = _find_header(lines[:PREAMBLE])
        start = header + 1 if names else _first_data(lines[:PREAMBLE])
        body = [line for line in lines[start:] if not line.is_comment]
        if body and _counts_the_rest(body):
            del body[0]
        if body and start and _gives_units(body[0].text):
            del body[0]
        if body and _gives_totals(body):
            del body[-1]
        if not body:
            raise InvalidInput(f"{where}: there are no rows of numbers; a table starts like x,y,boundary,u,mass")
        expected = columns or names
        delimiter = max(DELIMITERS, key=lambda mark: _fit(body[:SAMPLE], mark, len(expected or ())))
        rows = [split(line.text, delimiter) for line in body]
        _check_titles(lines[:start], delimiter, len(rows[0]), where, has_header=bool(names))
    except csv.Error as error:
        raise InvalidInput(f"{where}: a quoted cell cannot be read: {error}") from None
    return TableLayout(expected, delimiter, rows, [line.number for line in body])


def _lines(text: str, where: str) -> Iterator[TableLine]:
    """The lines that are not empty. A quoted cell may run over several."""
    source = enumerate(io.StringIO(text, newline=None), 1)
    for number, line in source:
        comment = COMMENT.match(line.lstrip())
        if comment:
            declared = DECLARED_FORMAT.search(line)
            if declared:
                check_version(declared[0], where)
            yield TableLine(number, line.lstrip()[comment.end() :].rstrip("\n"), is_comment=True)
            continue
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t]) *+"[^"]*+$', line):
            line = (line + _rest_of_quoted_cell(source, f"{where}, line {number}")).replace("\n", " ")
        if max(map(line.count, ",;\t|")) > MAX_COLUMNS or len(line.split(maxsplit=MAX_COLUMNS)) > MAX_COLUMNS:
            raise InvalidInput(f"{where}, line {number}: too many columns; the limit is {MAX_COLUMNS}")
        if not EMPTY_ROW.fullmatch(line):
            yield TableLine(number, TRAILING_COMMENT.sub("", line.rstrip("\n")), is_comment=False)


def _rest_of_quoted_cell(source: Iterator[tuple[int, str]], where: str) -> str:
    parts = []
    for _, line in islice(source, SAMPLE):
        parts.append(line)
        if line.count('"') % 2:
            return "".join(parts)
        if _is_data(line):
            break
    raise InvalidInput(f"{where}: a quotation mark is never closed")


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a line, without padding or quotes."""
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in WORD.findall(text)] if '"' in text else text.split()
    cells = (
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if '"' in text else text.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _find_header(lines: Sequence[TableLine]) -> tuple[int, list[str] | None]:
    """The line that names the most columns, x and y among them. Failing others it may be a comment, as in numpy."""
    best: tuple[int, list[str] | None] = (-1, None)
    best_rank = (False, 0, 0)
    for position, line in enumerate(lines):
        names = _header_names(line)
        if names:
            count = sum(normal_name(name) in KNOWN for name in names)
            rank = (not line.is_comment, count, count - len(names))
            if rank > best_rank:
                best, best_rank = (position, names), rank
    return best


def _header_names(line: TableLine) -> list[str] | None:
    if "y" not in line.text.lower():
        return None
    for delimiter in ("\t", ";", "|", ",", SPACES):
        text = re.sub(r"\s([(\[])", r"\1", line.text) if delimiter == SPACES else line.text
        names = split(text, delimiter)
        found = [name for name in map(normal_name, names) if name in KNOWN]
        # Prose that mentions x and y is no header.
        if {"x", "y"} <= set(found) and (not line.is_comment or 3 * len(found) >= 2 * len(names)):
            return names
    return None


def _first_data(lines: Sequence[TableLine]) -> int:
    return next((i for i, line in enumerate(lines) if not line.is_comment and _is_data(line.text)), len(lines))


def _is_data(text: str) -> bool:
    """Are at least half of the line's cells numbers, flags or gaps, however it is split?"""
    for delimiter in DELIMITERS:
        numbers, others = _count_cells(split(text, delimiter))
        if numbers >= max(others, 2):
            return True
    return False


def _count_cells(cells: Sequence[str]) -> tuple[int, int]:
    """How many cells look like numbers, and how many like nothing that a table of nodes holds."""
    words = [cell.lower() for cell in cells if not NUMERIC.fullmatch(cell)]
    return len(cells) - len(words), sum(not (word in MISSING or word in NAN or word in TRUTH_WORDS) for word in words)


def _fit(lines: Sequence[TableLine], delimiter: str, width: int) -> tuple[int, bool, int]:
    """A delimiter's score: the rows that it splits into numbers, whether they fit the header, and numbers found."""
    rows = [split(line.text, delimiter) for line in lines]
    tallies = [_count_cells(row) for row in rows]
    divided = sum(numbers >= 2 for numbers, _ in tallies)
    if delimiter == "," and any(other in line.text for line in lines for other in ";\t|"):
        divided -= any(others for _, others in tallies)
    return divided, len(rows[0]) == width, sum(numbers - others for numbers, others in tallies)


def _counts_the_rest(body: Sequence[TableLine]) -> bool:
    """Is the first line just the number of rows, as Fortran programs write it?"""
    return body[0].text.strip() == str(len(body) - 1)


def _gives_units(text: str) -> bool:
    """Is this line, just below the header, a row of units? A node that lacks its coordinates still has a number."""
    words = WORDS_OF_ANY_ROW.findall(text)
    others = [word for word in words if not UNIT.fullmatch(word)]
    has_data = any(NUMERIC.fullmatch(word) or word.lower() in ("true", "false", "yes", "no") for word in others)
    return not has_data and len(words) - len(others) >= 2


def _gives_totals(body: Sequence[TableLine]) -> bool:
    """Is the last row, unlike the one before it, labelled as a sum?"""
    labelled = [bool(TOTAL.search(line.text)) for line in body[-2:]]
    return labelled == [False, True]


def _check_titles(lines: Sequence[TableLine], delimiter: str, width: int, where: str, *, has_header: bool) -> None:
    """Refuse to skip what may be data. Without a header, that is any line as wide as a row with a number in it."""
    titles = [line for line in lines if not line.is_comment]
    numeric = [line for line in titles if _is_data(line.text)]
    for line in titles:
        cells = split(line.text, delimiter)
        broken_row = not has_header and any(NUMERIC.fullmatch(cell) or cell.lower() in NAN for cell in cells)
        if (len(cells) == width and (line in numeric or broken_row)) or line in numeric[NUMERIC_TITLES:]:
            raise InvalidInput(
                f"{where}, line {line.number}: {quote(line.text)} may be data, but is broken or above the header; "
                "mend it, move it, or start it with #"
            )
