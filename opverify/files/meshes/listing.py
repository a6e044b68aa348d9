"""Reading the lines of a text mesh file, with errors that give the line's number."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.decoding import decode
from opverify.limits import check_node_count
from opverify.numerals import quote

FORTRAN_EXPONENT = re.compile(r"[dD](?<=[\d.].)(?=[-+]?\d)")
COUNT = re.compile(r"\d{1,15}", re.ASCII)


class DataLine(NamedTuple):
    number: int
    text: str


def lines_of(data: bytes, comment: str = "#") -> Iterator[DataLine]:
    """The lines that hold more than a comment."""
    try:
        text = decode(data, "")
    except InvalidInput:
        raise InvalidInput("it is not text, as this format should be; save it as ASCII") from None
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        line = line.partition(comment)[0].strip()
        if line:
            yield DataLine(number, line)


def counts(line: DataLine | None, meaning: str, least: int = 1) -> list[int]:
    """The whole numbers of a heading."""
    if line is None:
        raise InvalidInput(f"it is cut short before {meaning}")
    words = line.text.replace(",", " ").split()
    if len(words) < least or not all(map(COUNT.fullmatch, words)):
        raise InvalidInput(f"line {line.number}: {quote(line.text)} should be {meaning}")
    return list(map(int, words))


def take(lines: Iterator[DataLine], count: int, what: str) -> list[DataLine]:
    """The next lines, one for each of the things that a heading counts."""
    if what == "nodes":
        check_node_count(count, "its heading")
    taken = list(islice(lines, count))
    if len(taken) < count:
        raise InvalidInput(f"it is cut short after {len(taken):,} of its {count:,} {what}")
    return taken


def check_ended(lines: Iterator[DataLine]) -> None:
    line = next(lines, None)
    if line:
        raise InvalidInput(f"line {line.number}: there are more rows than its heading counts; correct the count")


def rows(lines: Sequence[DataLine], width: int) -> NDArray[np.float64]:
    """The first numbers of each line. What follows them, such as attributes and markers, is not looked at."""
    with suppress(ValueError):
        if lines:
            return np.loadtxt([line.text for line in lines], usecols=range(width), ndmin=2, comments=None)
    return np.array([_row(line, width) for line in lines]).reshape(-1, width)


def _row(line: DataLine, width: int) -> list[float]:
    row = numbers(line, width)
    if len(row) < width:
        raise InvalidInput(f"line {line.number}: there are {len(row)} numbers where {width} are needed")
    return row


def all_numbers(lines: Sequence[DataLine]) -> NDArray[np.float64]:
    """All the numbers of the lines, wherever those break."""
    with suppress(ValueError):
        return np.array(" ".join(line.text for line in lines).replace(",", " ").split(), dtype=float)
    return np.array([x for line in lines for x in numbers(line)])


def numbers(line: DataLine, most: int | None = None) -> list[float]:
    found = []
    for word in line.text.replace(",", " ").split()[:most]:
        try:
            found.append(float(FORTRAN_EXPONENT.sub("e", word)))
        except ValueError:
            raise InvalidInput(f"line {line.number}: {quote(word)} is not a number") from None
    return found
