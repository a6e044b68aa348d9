"""The shape of a text table: which lines are its rows, what separates their cells, and what its header says."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress, pairwise, repeat, zip_longest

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
BLOCK = 256  # lines that are taken together if nothing is odd about any
MAY_NEED_STRIPPING = {'"', *filter(str.isspace, map(chr, range(128)))}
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
    columns: list[Sequence[str]]
    """A row that is too short has empty cells here."""
    widths: list[int]
    """The number of cells in each row."""
    lines: list[int]
    """The line number of each row."""


def find_layout(text: str, where: str, columns: Sequence[str] | None) -> TableLayout:
    """Split a table into rows of cells. Titles, units, totals, comments and empty rows are dropped; no node ever is."""
    check_node_count((text.count("\n") or text.count("\r")) - PREAMBLE, where)
    numbers, texts, comments = _lines(text if text.isascii() else text.translate(ASCII), where)
    head = [TableLine(n, line, n in comments) for n, line in zip(numbers[:PREAMBLE], texts, strict=False)]
    try:
        header, names = _find_header(head)
        start = header + 1 if names else _first_data(head)
        numbers, texts = _body(numbers[start:], texts[start:], comments, is_under_a_title=start > 0)
        if not texts:
            raise InvalidInput(f"{where}: there are no rows of numbers; a table starts like x,y,boundary,u,mass")
        expected = columns or names
        delimiter = max(DELIMITERS, key=lambda mark: _fit(texts[:SAMPLE], mark, len(expected or ())))
        cells, widths = _split_all(texts, delimiter)
        _check_titles(head[:start], delimiter, widths[0], where, has_header=bool(names))
    except csv.Error as error:
        raise InvalidInput(f"{where}: a quoted cell cannot be read: {error}") from None
    return TableLayout(expected, delimiter, cells, widths, numbers)


def _body(
    numbers: list[int], texts: list[str], comments: set[int], *, is_under_a_title: bool
) -> tuple[list[int], list[str]]:
    """Of the lines from the table's start on, those that are rows."""
    if numbers and max(comments, default=0) >= numbers[0]:
        is_row = [number not in comments for number in numbers]
        numbers, texts = list(compress(numbers, is_row)), list(compress(texts, is_row))
    if texts and _counts_the_rest(texts):
        del numbers[0], texts[0]
    if texts and is_under_a_title and _gives_units(texts[0]):
        del numbers[0], texts[0]
    if texts and _gives_totals(texts):
        del numbers[-1], texts[-1]
    return numbers, texts


def _lines(text: str, where: str) -> tuple[list[int], list[str], set[int]]:
    """The numbers and the texts of the lines that are not empty, and the numbers of those that are comments."""
    lines = (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")
    numbers: list[int] = []
    texts: list[str] = []
    comments, done = set(), 0
    while done < len(lines):
        stop = min(done + BLOCK, len(lines))
        if _are_ordinary(lines[done:stop]):
            numbers += range(done + 1, stop + 1)
            texts += lines[done:stop]
            done = stop
        while done < stop:
            line, done = _line(lines, done, where)
            if line:
                numbers.append(line.number)
                texts.append(line.text)
            if line and line.is_comment:
                comments.add(line.number)
    return numbers, texts, comments


def _are_ordinary(lines: list[str]) -> bool:
    """Would `_line` leave each of these as it is?"""
    block = "".join(lines)
    if any(mark in block for mark in ("#", "%", "!")) or ("/" in block and "//" in block):
        return False
    if '"' in block and any(count % 2 for count in set(map(str.count, lines, repeat('"')))):
        return False
    return max(map(len, lines)) <= MAX_COLUMNS and not any(map(EMPTY_ROW.fullmatch, lines))


def _line(lines: list[str], index: int, where: str) -> tuple[TableLine | None, int]:
    """A line, unless it is empty, and the index of the next. A quoted cell may run over several."""
    line, number, after = lines[index], index + 1, index + 1
    comment = COMMENT.match(line.lstrip())
    if comment:
        declared = DECLARED_FORMAT.search(line)
        if declared:
            check_version(declared[0], where)
        return TableLine(number, line.lstrip()[comment.end() :], is_comment=True), after
    if line.count('"') % 2 and re.search(r'(?:^|[,;\t]) *+"[^"]*+$', line):
        rest = _rest_of_quoted_cell(lines[after : after + SAMPLE], f"{where}, line {number}")
        line, after = " ".join([line, *rest]), after + len(rest)
    if max(map(line.count, ",;\t|")) > MAX_COLUMNS or len(line.split(maxsplit=MAX_COLUMNS)) > MAX_COLUMNS:
        raise InvalidInput(f"{where}, line {number}: too many columns; the limit is {MAX_COLUMNS}")
    if EMPTY_ROW.fullmatch(line):
        return None, after
    return TableLine(number, TRAILING_COMMENT.sub("", line), is_comment=False), after


def _rest_of_quoted_cell(lines: list[str], where: str) -> list[str]:
    for count, line in enumerate(lines, 1):
        if line.count('"') % 2:
            return lines[:count]
        if _is_data(line):
            break
    raise InvalidInput(f"{where}: a quotation mark is never closed")


def _split_all(texts: list[str], delimiter: str) -> tuple[list[Sequence[str]], list[int]]:
    """The columns of some rows, and the width of each row."""
    whole = delimiter.join(texts)
    if '"' in whole:
        rows = _split_quoted(texts, delimiter)
        widths, cells = list(map(len, rows)), list(chain.from_iterable(rows))
    elif delimiter == SPACES:
        widths, cells = list(map(len, map(str.split, texts))), whole.split()
    else:
        widths, cells = [count + 1 for count in map(str.count, texts, repeat(delimiter))], whole.split(delimiter)
    if delimiter != SPACES and (not whole.isascii() or any(mark in whole for mark in MAY_NEED_STRIPPING - {delimiter})):
        cells = list(map(str.strip, cells))
    if len(set(widths)) == 1:
        return [cells[k :: widths[0]] for k in range(widths[0])], widths
    uneven = (cells[start:stop] for start, stop in pairwise(accumulate(widths, initial=0)))
    return list(zip_longest(*uneven, fillvalue="")), widths


def _split_quoted(texts: list[str], delimiter: str) -> list[list[str]]:
    """One reader serves all the rows, unless an open quote makes it run one into the next."""
    if delimiter != SPACES:
        rows = list(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
        if len(rows) == len(texts):
            return rows
    return [split(text, delimiter) for text in texts]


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


def _fit(lines: Sequence[str], delimiter: str, width: int) -> tuple[int, bool, int]:
    """A delimiter's score: the rows that it splits into numbers, whether they fit the header, and numbers found."""
    rows = [split(line, delimiter) for line in lines]
    tallies = [_count_cells(row) for row in rows]
    divided = sum(numbers >= 2 for numbers, _ in tallies)
    if delimiter == "," and any(other in line for line in lines for other in ";\t|"):
        divided -= any(others for _, others in tallies)
    return divided, len(rows[0]) == width, sum(numbers - others for numbers, others in tallies)


def _counts_the_rest(body: Sequence[str]) -> bool:
    """Is the first line just the number of rows, as Fortran programs write it?"""
    return body[0].strip() == str(len(body) - 1)


def _gives_units(text: str) -> bool:
    """Is this line, just below the header, a row of units? A node that lacks its coordinates still has a number."""
    words = WORDS_OF_ANY_ROW.findall(text)
    others = [word for word in words if not UNIT.fullmatch(word)]
    has_data = any(NUMERIC.fullmatch(word) or word.lower() in ("true", "false", "yes", "no") for word in others)
    return not has_data and len(words) - len(others) >= 2


def _gives_totals(body: Sequence[str]) -> bool:
    """Is the last row, unlike the one before it, labelled as a sum?"""
    labelled = [bool(TOTAL.search(line)) for line in body[-2:]]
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
