"""Node files and site files in JSON."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from opverify.errors import InvalidInput
from opverify.files.jsontext import STRING, Verbatim, check_version, format_json, format_value, parse_json, with_numbers
from opverify.files.tables.bulk import json_list
from opverify.files.tables.columns import Numbers
from opverify.files.tables.entries import Entries
from opverify.files.tables.names import DENSITIES, HEADINGS, KEYS, ONLY_AS_COLUMNS, SITE_KEYS, locate, normal_name
from opverify.files.tables.table import NodeTable, SiteTable, Table, has_column, numbers_of, points_of
from opverify.limits import check_node_count
from opverify.numerals import NumberParser

POINTS, END_OF_POINTS = re.compile(r'"points"\s*+:\s*+\[', re.I), re.compile(r"]\s*+]")
COMMENT = r"(?://|#)[^\r\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
LOOSE = re.compile(rf"({STRING.pattern})|{COMMENT}|,(?=(?:\s++|{COMMENT})*+[]}}])")


def json_entries(text: str, where: str, sites: bool | None) -> Entries:
    """The entries of a JSON node file. Too many points are refused before they are parsed."""
    start = POINTS.search(text)
    end = END_OF_POINTS.search(text, start.end()) if start else None
    if start and end:
        check_node_count(text.count("[", start.end(), end.start()), where)
    try:
        document = parse_json(text, where, numerals=True)
    except InvalidInput:
        document = parse_json(_strict(text), where, numerals=True)
    entries, parse = document_entries(document, where, sites), NumberParser()
    try:
        others = {name: with_numbers(getattr(entries, name), parse) for name in ("extra", "target", "ids")}
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {error}") from None
    return replace(entries, **others)


def _strict(text: str) -> str:
    """JSON as people type it, with spaces in place of comments and last commas, so that every position stays."""
    return LOOSE.sub(lambda match: match[1] or re.sub(r"[^\n]", " ", match[0]), text)


def document_entries(document: object, where: str, sites: bool | None = False) -> Entries:
    """The entries of a parsed JSON file of nodes or of sites. If `sites` is None, its keys say which."""
    if not isinstance(document, dict):
        raise InvalidInput(f'{where}: a node file in JSON is one object, such as {{"points": [[0, 0], ...], ...}}')
    keys = list(document)
    for key in keys:
        if key.strip().lower() == "format":
            check_version(document[key], where)
    sites = _has_sites(document) if sites is None else sites
    kind, spellings = (SiteTable, SITE_KEYS) if sites else (NodeTable, KEYS)
    wanted = {name: choices for name, choices in spellings.items() if name not in ("x", "y", "z")}
    if sites:
        wanted["target"] = ("target",)
    found = {name: keys[i] for name, i in locate(_candidates(document), where, wanted).items()}
    if normal_name(found.get("weights", "w")) != "w":  # then radii are only a key like any other
        found = {name: key for name, key in found.items() if name not in ("radii", "diameters")}
    columns = {name: document[key] for name, key in found.items() if document[key] is not None}
    target = columns.pop("target", None)
    if "points" not in columns:
        raise InvalidInput(f"{where}: there is no key `points`; give a list of [x, y] or [x, y, z], one for each node")
    for name, column in columns.items():
        if not isinstance(column, list):
            raise InvalidInput(f"{where}: `{name}` must be a list with one entry for each node")
    for i, point in enumerate(columns["points"]):
        if not isinstance(point, list):
            raise InvalidInput(f"{where}: node {i} is not a list of coordinates; write [x, y] or [x, y, z]")
    extra = {key: item for key, item in document.items() if key not in found.values() and item != kind.FORMAT}
    # A file that opverify wrote has keys of its own, such as those of a counterexample.
    unread = [key for key in extra if document.get("format") != kind.FORMAT or normal_name(key) in DENSITIES]
    return Entries(**columns, has_null=True, extra=extra, target=target, has_sites=sites, names=found, unread=unread)


def _candidates(document: dict[str, object]) -> list[str]:
    """The keys, with a gap for each that would have a meaning only if it had an entry for every point."""
    lengths = {key: len(item) if isinstance(item, list) else None for key, item in document.items()}
    count = next((length for key, length in lengths.items() if normal_name(key) == "points"), None)
    return [
        key if normal_name(key) not in ONLY_AS_COLUMNS or length == count else "" for key, length in lengths.items()
    ]


def _has_sites(document: dict[str, object]) -> bool:
    """A node file may have keys of any name, but is of no use without values."""
    names = {normal_name(key) for key, item in document.items() if item is not None}
    if document.get("format") in (NodeTable.FORMAT, SiteTable.FORMAT):
        return document["format"] == SiteTable.FORMAT
    return bool(names & {"target", "weights", "radii", "radius"}) and not names & {*KEYS["values"], *KEYS["boundary"]}


def table_document(table: Table, write: Callable[[Sequence[Numbers]], str]) -> dict[str, object]:
    """The JSON object of a table, given a way to write columns as a list. Other keys come first, to be seen."""
    columns = {"points": write(points_of(table).axes)}
    for name in table.COLUMNS:
        if has_column(table, name):
            columns[name] = write([numbers_of(table, name)]) if name in HEADINGS else json.dumps(getattr(table, name))
    return table.json_head() | {name: Verbatim(column) for name, column in columns.items()}


def format_json_nodes(table: Table) -> str:
    """The table as JSON, which reads back exactly."""
    return format_json(table_document(table, lambda columns: json_list(columns, format_value)))
