"""JSON with exact numbers, stated limits and a format version."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from opverify.errors import InvalidInput
from opverify.files.decoding import decode
from opverify.limits import MAX_NESTING
from opverify.numerals import NumberParser, format_short, is_double, quote

STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
BRACKET = re.compile(r"[][{}]")
FORMAT = re.compile(r"(opverify-[a-z-]+)/(.*)", re.DOTALL)
PLAIN_NUMBER = re.compile(r"-?\d{1,16}(?:\.\d{1,20})?")
WORDS = {None: "null", True: "true", False: "false"}
VERSION = "1"


def parse_json(text: str | bytes, where: str) -> Any:
    """A JSON document. Integers become `int` and other numbers exact rationals; NaN and Infinity stay floats.

    >>> parse_json('{"h": 0.1, "n": 3}', "example")
    {'h': mpq(1,10), 'n': 3}
    """
    if isinstance(text, bytes):
        text = decode(text, where)
    _check_nesting(text, where)
    parse = NumberParser()
    try:
        return json.loads(text, parse_float=parse, parse_int=lambda word: int(parse(word)), object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        near = quote(text[error.pos :].partition("\n")[0]) if text[error.pos :].strip() else "the end"
        raise InvalidInput(
            f"{where}, line {error.lineno}, column {error.colno}: not valid JSON at {near}: {error.msg}"
        ) from None
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {error}") from None


def _check_nesting(text: str, where: str) -> None:
    steps = (1 if bracket[0] in "[{" else -1 for bracket in BRACKET.finditer(STRING.sub("", text)))
    if any(depth > MAX_NESTING for depth in accumulate(steps)):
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
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {_value(value)}" for key, value in document.items()) + "\n}\n"


@lru_cache(maxsize=2**12)  # a lattice has few distinct coordinates
def _rational(number: mpq) -> str:
    """A bare number only where any JSON reader, not just ours, gets it exactly."""
    text = format_short(number)
    return text if PLAIN_NUMBER.fullmatch(text) and is_double(number) else f'"{text}"'


def _value(value: object) -> str:
    if isinstance(value, mpq):
        return _rational(value)
    if value is None or isinstance(value, bool):
        return WORDS[value]
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(str(key))}: {_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return _value(value.tolist())
    if isinstance(value, Fraction):
        return _value(mpq(value))
    if isinstance(value, int | mpz):
        return str(mpz(value))
    return json.dumps(value)
