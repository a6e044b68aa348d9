"""Node files in JSON."""

import re

from opverify.errors import InvalidInput
from opverify.files.jsontext import STRING, check_version, format_json, parse_json
from opverify.files.tables.entries import Entries
from opverify.files.tables.names import KEYS, locate
from opverify.files.tables.table import NodeTable
from opverify.limits import check_node_count

FORMAT = "opverify-nodes/1"
POINTS, END_OF_POINTS = re.compile(r'"points"\s*+:\s*+\[', re.I), re.compile(r"]\s*+]")
COMMENT = r"(?://|#)[^\r\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
MAY_BE_LOOSE = re.compile(r"//|/\*|#|,\s*+[]}]")
LOOSE = re.compile(rf"({STRING.pattern})|{COMMENT}|,(?=(?:\s++|{COMMENT})*+[]}}])")
NODE_KEYS = ("points", "boundary", "values", "masses")


def json_entries(text: str, where: str) -> Entries:
    """The entries of a JSON node file. Too many points are refused before they are parsed."""
    if (start := POINTS.search(text)) and (end := END_OF_POINTS.search(text, start.end())):
        check_node_count(text.count("[", start.end(), end.start()), where)
    return document_entries(parse_json(_strict(text), where), where)


def _strict(text: str) -> str:
    """JSON as people type it, with spaces in place of comments and last commas, so that every position stays."""
    if not MAY_BE_LOOSE.search(text):
        return text
    return LOOSE.sub(lambda match: match[1] or re.sub(r"[^\n]", " ", match[0]), text)


def document_entries(document: object, where: str) -> Entries:
    """The entries of a parsed JSON node file."""
    if not isinstance(document, dict):
        raise InvalidInput(f'{where}: a node file in JSON is one object, such as {{"points": [[0, 0], ...], ...}}')
    keys = list(document)
    for key in keys:
        if key.strip().lower() == "format":
            check_version(document[key], where)
    found = {name: keys[i] for name, i in locate(keys, where, {name: KEYS[name] for name in NODE_KEYS}).items()}
    columns = {name: document[key] for name, key in found.items() if document[key] is not None}
    if "points" not in columns:
        raise InvalidInput(f"{where}: there is no key `points`; give a list of [x, y] or [x, y, z], one for each node")
    for name, column in columns.items():
        if not isinstance(column, list):
            raise InvalidInput(f"{where}: `{name}` must be a list with one entry for each node")
    for i, point in enumerate(columns["points"]):
        if not isinstance(point, list):
            raise InvalidInput(f"{where}: node {i} is not a list of coordinates; write [x, y] or [x, y, z]")
    extra = {key: item for key, item in document.items() if key not in found.values() and item != FORMAT}
    points, boundary, values, masses = (columns.get(name) for name in NODE_KEYS)
    return Entries(points or [], boundary, values, masses, has_null=True, extra=extra)


def table_document(table: NodeTable) -> dict[str, object]:
    """The JSON object of a table, for `format_json`. Its other keys come first, where they are seen."""
    columns = {name: getattr(table, name) for name in NODE_KEYS}
    return {"format": FORMAT, **table.extra} | {name: column for name, column in columns.items() if column is not None}


def format_json_nodes(table: NodeTable) -> str:
    """The table as JSON, which reads back exactly."""
    return format_json(table_document(table))
