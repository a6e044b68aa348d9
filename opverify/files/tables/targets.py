"""A target as a file or an option states it."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from opverify.errors import InvalidInput
from opverify.files.decoding import read_bytes
from opverify.files.jsontext import parse_json
from opverify.numerals import quote
from opverify.reference import Rational, Target

SHORT = re.compile(r"\s*(box|periodic(?:-[xyz]{1,3})?|vertices|polygon|halfspaces|basis)\s*:(.*)", re.I | re.S)
FORMS = "'box:0,0;1,1', 'periodic:0,0;1,1', 'vertices:0,0;1,0;0,1', 'basis:1,0;1/2,1', JSON, or a JSON file's name"


def read_target(stated: object, number: Callable[[object], Rational]) -> Target:
    """The target in a dict whose numbers are as a file has them."""
    if isinstance(stated, Target):
        return stated
    if not isinstance(stated, Mapping):
        raise InvalidInput('the target must be an object, such as {"box": [[0, 0], [1, 1]]}')

    def read(entry: Any) -> Any:
        entry = entry.tolist() if hasattr(entry, "tolist") else entry
        return list(map(read, entry)) if isinstance(entry, list | tuple) else number(entry)

    description = {}
    for key, entry in stated.items():
        name = str(key).strip().lower()
        try:
            is_numbers = name in ("box", "vertices", "halfspaces", "basis") and entry is not None
            description[name] = read(entry) if is_numbers else entry
        except InvalidInput as error:
            raise InvalidInput(f"the target's `{name}`: {error}") from None
    return Target(description)


def parse_target(text: str) -> object:
    """The dict that an option means: a short form, JSON, or the name of a file that holds a target or has one.

    >>> parse_target("periodic-x:0,0;2,1")
    {'box': [['0', '0'], ['2', '1']], 'periodic': [True, False]}
    """
    match = SHORT.fullmatch(text)
    if match:
        word, _, axes = match[1].lower().partition("-")
        rows = [re.split(r"\s*,\s*|\s+", row.strip()) for row in match[2].split(";") if row.strip()]
        if word != "periodic":
            return {"vertices" if word == "polygon" else word: rows}
        named = "xyz"[: len(rows[0]) if rows else 0]
        if not set(axes) <= set(named):
            raise InvalidInput(f"the target {quote(text)} is periodic along an axis that its box does not have")
        return {"box": rows, "periodic": [axis in (axes or named) for axis in named]}
    if text.lstrip().startswith("{"):
        return parse_json(text, "the target")
    if Path(text).suffix.lower() != ".json":
        raise InvalidInput(f"{quote(text)} is not a target; write one like {FORMS}")
    document = parse_json(read_bytes(text), text)
    return document.get("target", document) if isinstance(document, dict) else document
