"""Reading and writing a whole column of numbers at once, with the same results as one by one.

What is common goes through Python's own conversions of floats. Everything else is handed to the general routine, once
for each distinct entry.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import count, repeat
from types import NoneType
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from opverify.files.tables.columns import LARGEST, SMALLEST, Doubles, Flags, Numbers
from opverify.numerals import SHORT, parse_number

DECIMAL_CHARACTERS, NEWLINE = b"0123456789.eE+-", ord("\n")
# Hex floats that are plainly doubles, one to a line.
HEX_DOUBLES = re.compile(r"(?:-?0x1(?:\.[0-9a-f]{1,13})?p[+-][0-9]{1,3}\n)*+")
# No double needs a longer decimal, and no two decimals of so few digits have the same nearest double.
LONGEST_DECIMAL, SAFE_DIGITS = 1100, 15
# So many entries show whether a column repeats itself.
SAMPLE = 4096
DIGITS_PER_BIT, DIGITS_PER_FIVE = math.log10(2), math.log10(5)


def read_numbers(entries: Sequence[Any], read: Callable[[Any], mpq | None]) -> Numbers:
    """The column that `read` would give, entry by entry. It raises what `read` does, but not for the first fault."""
    if not isinstance(entries, Texts) and not (entries and set(map(type, entries)) <= {str, bytes, NoneType}):
        return _read_values(entries, read)
    if 2 * len(set(entries[:SAMPLE])) < SAMPLE < len(entries):  # as are a lattice's coordinates
        distinct, places = _distinct(entries)
        return _read_texts(distinct, read).only(places)
    return _read_texts(entries, read)


def _read_texts(entries: Sequence[Any], read: Callable[[Any], mpq | None]) -> Numbers:
    texts = entries if isinstance(entries, Texts) else _as_texts(entries)
    sources, (is_decimal, is_hex, lengths) = np.fromiter(texts, object, len(texts)), _notations(texts)
    nearest = np.zeros(len(texts))
    is_decimal &= (lengths > 1) & (lengths <= LONGEST_DECIMAL)
    nearest[is_decimal] = _decimals(texts if is_decimal.all() else sources[is_decimal].tolist())
    nearest[is_hex] = _hex_floats(sources[is_hex].tolist())
    is_read = (abs(nearest) > SMALLEST) & (abs(nearest) < LARGEST)
    is_double = (is_hex & is_read) | _are_doubles(sources, is_decimal & is_read, lengths, np.where(is_read, nearest, 0))
    if not is_read.all():
        distinct, places = _distinct(sources[~is_read].tolist())
        others = Numbers(map(read, distinct))
        for whole, part in ((nearest, others.nearest), (is_double, others.is_double), (sources, others.sources)):
            whole[~is_read] = part[places]
    return Numbers.of_parts(nearest, is_double, sources)


class Texts(list[str]):
    """A column of a text table, which is looked at as a whole more than once."""

    @cached_property
    def lines(self) -> bytes:
        """Its cells, each followed by a newline. What is not ASCII is a question mark."""
        return "\n".join(self).encode("ascii", "replace") + b"\n"


def _as_texts(entries: Sequence[Any]) -> Texts:
    return Texts([entry.decode() if type(entry) is bytes else entry or "" for entry in entries])


def _read_values(entries: Sequence[Any], read: Callable[[Any], mpq | None]) -> Numbers:
    if set(map(type, entries)) == {float}:
        doubles = np.array(entries)
        if not np.isinf(doubles).any() and (not np.isnan(doubles).any() or read(math.nan) is None):
            return Numbers.of_doubles(doubles)
    return Numbers(map(read, entries))


def _notations(texts: Texts) -> tuple[Flags, Flags, NDArray[np.int64]]:
    """Which texts have only the characters of a decimal, which have an x, and their lengths."""
    has_other, has_x = np.zeros((2, len(texts)), np.bool_)
    ends = np.flatnonzero(np.frombuffer(texts.lines, np.uint8) == NEWLINE)
    if len(ends) != len(texts):  # A text has a newline of its own.
        return has_x.copy(), has_x, np.zeros(len(texts), np.int64)
    others = np.frombuffer(texts.lines.translate(None, DECIMAL_CHARACTERS), np.uint8)
    rows = np.cumsum(others == NEWLINE)
    has_other[rows[others != NEWLINE]] = True
    has_x[rows[others == ord("x")]] = True
    return ~has_other, has_x, np.diff(ends, prepend=-1) - 1


def _decimals(texts: list[str]) -> Doubles | float:
    """The nearest doubles; or 0, which leaves them to the general routine, if one is no decimal."""
    try:
        return np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return 0.0


def _hex_floats(texts: list[str]) -> Doubles | float:
    """The same for hex floats."""
    if not HEX_DOUBLES.fullmatch("\n".join([*texts, ""])):
        return 0.0
    return np.fromiter(map(float.fromhex, texts), np.float64, len(texts))


def _are_doubles(texts: NDArray[Any], is_decimal: Flags, lengths: NDArray[np.int64], nearest: Doubles) -> Flags:
    """Which decimals are exactly their nearest doubles. Most are far shorter than those doubles' own decimals."""
    bits, places = _bits_and_places(nearest)
    least_digits = DIGITS_PER_BIT * (bits - 1) + DIGITS_PER_FIVE * places
    possible = is_decimal & ((least_digits <= lengths) | (places == 0))
    # The double's own decimal has less than 1.31 digits more than that least, or is a small integer.
    is_short = np.where(places > 0, least_digits + 2 <= SAFE_DIGITS, abs(nearest) < 10.0**SAFE_DIGITS)
    are_doubles = possible & is_short & (lengths <= SAFE_DIGITS)
    unsure = possible & ~are_doubles
    distinct, found = _distinct(texts[unsure].tolist())
    are_doubles[unsure] = np.array([parse_number(text) == mpq(float(text)) for text in distinct], np.bool_)[found]
    return np.asarray(are_doubles)


def _bits_and_places(doubles: Doubles) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each double's number of significant bits, and of binary places, which is also its number of decimal places."""
    fractions, exponents = np.frexp(doubles)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    bits = np.where(mantissas, 54 - np.frexp(mantissas & -mantissas)[1], 0)
    return bits, np.maximum(bits - exponents, 0)


def _distinct(entries: Sequence[Any]) -> tuple[list[Any], NDArray[np.int64]]:
    """The distinct entries, and where each entry is among them."""
    places: defaultdict[Any, int] = defaultdict(count().__next__)
    found = np.fromiter(map(places.__getitem__, entries), np.int64, len(entries))
    return list(places), found


def json_list(columns: Sequence[Numbers], write: Callable[[mpq | None], str]) -> str:
    """One column as a list in JSON, or several as a list of rows.

    Each number is as `write` gives it, but that a file's decimal that is no double stays as it was.
    """
    cells, is_quoted = (np.column_stack(parts) for parts in zip(*(_json_cells(c, write) for c in columns), strict=True))
    opening, between_rows, closing = ("[", ", ", "]") if len(columns) == 1 else ("[[", "], [", "]]")
    # What stands between two cells depends on whether they are in one row, and on which of them are in quotes.
    gaps = [before + gap + after for gap in (", ", between_rows) for before in ("", '"') for after in ("", '"')]
    ends_row = np.arange(cells.size) % len(columns) == len(columns) - 1
    quotes = np.append(is_quoted, False)
    pieces = np.empty(2 * cells.size, object)
    pieces[::2], pieces[1::2] = cells.ravel(), np.array(gaps, object)[4 * ends_row + 2 * quotes[:-1] + quotes[1:]]
    pieces[0], pieces[-1] = opening + '"' * int(quotes[0]) + pieces[0], '"' * int(quotes[-2]) + closing
    return "".join(pieces.tolist())


def _json_cells(numbers: Numbers, write: Callable[[mpq | None], str]) -> tuple[NDArray[Any], Flags]:
    """The cells, and which of them have yet to be put in quotes."""
    cells, is_decimal = _kept_decimals(numbers)
    bits, places = _bits_and_places(np.where(numbers.is_double, numbers.nearest, 0))
    shortest_ratio = DIGITS_PER_BIT * (bits - 1 + places) + 1
    longest_hex = len("0x1.p-") + (bits + 2) // 4 + np.where(places < 100, 2, 4)
    is_hex = (places > 0) & (shortest_ratio > np.maximum(longest_hex, SHORT))
    hex_floats = "\n".join(map(float.hex, numbers.nearest[is_hex].tolist()))
    for end in ("00000000p", "0000p", "00p", "0p", ".p"):
        hex_floats = hex_floats.replace(end, "p")
    cells[is_hex] = np.array(hex_floats.split(), object)
    return _with_others(cells, numbers, ~is_decimal & ~is_hex, write), is_decimal | is_hex


def decimal_cells(numbers: Numbers, write: Callable[[mpq | None], str]) -> list[str]:
    """A column for a text table. A double has every digit of its decimal, and a file's decimal stays as it was."""
    cells, is_decimal = _kept_decimals(numbers)
    doubles, found = np.unique(numbers.nearest[numbers.is_double], return_inverse=True)
    decimals = map("%.*f".__mod__, zip(_bits_and_places(doubles)[1].tolist(), doubles.tolist(), strict=True))
    cells[numbers.is_double] = np.fromiter(decimals, object, len(doubles))[found]
    return list(_with_others(cells, numbers, ~is_decimal & ~numbers.is_double, write).tolist())


def _kept_decimals(numbers: Numbers) -> tuple[NDArray[Any], Flags]:
    cells = numbers.sources.copy()
    is_text = np.fromiter(map(isinstance, cells.tolist(), repeat(str)), np.bool_, len(cells))
    return cells, is_text & ~numbers.is_double


def _with_others(
    cells: NDArray[Any], numbers: Numbers, left: Flags, write: Callable[[mpq | None], str]
) -> NDArray[Any]:
    sources = np.where(numbers.is_double[left], numbers.nearest[left], numbers.sources[left])
    distinct, found = _distinct(sources.tolist())
    cells[left] = np.array([write(None if x is None else mpq(x)) for x in distinct], object)[found]
    return cells
