"""JSON with exact numbers, stated limits and a format version."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from opverify.errors import InvalidInput
from opverify.files.decoding import decode
from opverify.limits import MAX_NESTING
from opverify.numerals import NumberParser, format_short, is_double, quote

STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
ESCAPE = re.compile(r"\\.", re.DOTALL)
NOT_MARKS = bytes(set(range(256)) - set(b'[]{}"'))
FORMAT = re.compile(r"(opverify-[a-z-]+)/(.*)", re.DOTALL)
PLAIN_NUMBER = re.compile(r"-?\d{1,16}(?:\.\d{1,20})?")
WORDS = {None: "null", True: "true", False: "false"}
VERSION = "1"


class Verbatim(str):
    """A value that is JSON already."""

    __slots__ = ()


def parse_json(text: str | bytes, where: str, *, numerals: bool = False) -> Any:
    """A JSON document. Integers become `int` and other numbers exact rationals; NaN and Infinity stay floats.

    With `numerals`, bare numbers are left as written, in bytes, for `with_numbers` or a reader of whole columns.

    >>> parse_json('{"h": 0.1, "n": 3}', "example")
    {'h': mpq(1,10), 'n': 3}
    """
    if isinstance(text, bytes):
        text = decode(text, where)
    _check_nesting(text, where)
    parse = NumberParser()
    try:
        if numerals:
            return json.loads(text, parse_float=str.encode, parse_int=str.encode, object_pairs_hook=_object)
        return json.loads(text, parse_float=parse, parse_int=lambda word: int(parse(word)), object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        near = quote(text[error.pos :].partition("\n")[0]) if text[error.pos :].strip() else "the end"
        raise InvalidInput(
            f"{where}, line {error.lineno}, column {error.colno}: not valid JSON at {near}: {error.msg}"
        ) from None
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {error}") from None


def with_numbers(value: Any, parse: NumberParser) -> Any:
    """A part of a document, with each bare number in it parsed."""
    if isinstance(value, bytes):
        number = parse(value.decode())
        return int(number) if value.lstrip(b"-").isdigit() else number
    if isinstance(value, dict):
        return {key: with_numbers(item, parse) for key, item in value.items()}
    return [with_numbers(item, parse) for item in value] if isinstance(value, list) else value


def _check_nesting(text: str, where: str) -> None:
    unescaped = ESCAPE.sub("", text) if "\\" in text else text
    marks = np.frombuffer(unescaped.encode(errors="replace").translate(None, NOT_MARKS), np.uint8)
    is_in_string = np.logical_xor.accumulate(marks == ord('"'))
    brackets = marks[~is_in_string & (marks != ord('"'))]
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_NESTING:
        raise InvalidInput(f"{where}: the JSON is nested too deeply; the limit is {MAX_NESTING} levels")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InvalidInput(f"the key {quote(key)} appears twice; keep one")
    return members


def check_version(declared: object, where: str) -> None:
    """Refuse a file whose `format` is one of ours, in a version that this one does not know."""
    match = FORMAT.fullmatch(declared.strip().lower()) if isinstance(declared, str) else None
    if match and match[2] != VERSION:
        raise InvalidInput(
            f"{where}: the format {quote(str(declared))} is from a newer version of opverify; "
            f"this one reads {match[1]}/{VERSION}. Upgrade opverify"
        )


def format_json(document: Mapping[str, object]) -> str:
    """A JSON object with one key to a line. Rationals read back exactly; floats read back as the same doubles.

    >>> print(format_json({"values": [mpq(1, 2), mpq(1, 3), None], "seed": 7}), end="")
    {
     "values": [0.5, "1/3", null],
     "seed": 7
    }
    """
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {format_value(value)}" for key, value in document.items()) + "\n}\n"


@lru_cache(maxsize=2**12)  # a lattice has few distinct coordinates
def _rational(number: mpq) -> str:
    """A bare number only where any JSON reader, not just ours, gets it exactly."""
    text = format_short(number)
    return text if PLAIN_NUMBER.fullmatch(text) and is_double(number) else f'"{text}"'


def format_value(value: object) -> str:
    """One value, as `format_json` writes it."""
    if isinstance(value, Verbatim):
        return value
    if isinstance(value, mpq):
        return _rational(value)
    if value is None or isinstance(value, bool):
        return WORDS[value]
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(str(key))}: {format_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return format_value(value.tolist())
    if isinstance(value, Fraction):
        return format_value(mpq(value))
    if isinstance(value, int | mpz):
        return str(mpz(value))
    return json.dumps(value)
