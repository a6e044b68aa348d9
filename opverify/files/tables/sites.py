"""From a file's entries to a table of sites. Nothing that could change the answer is dropped or guessed silently."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gmpy2 import mpq

from opverify.errors import InvalidInput
from opverify.files.tables.columns import Points
from opverify.files.tables.entries import Entries, EntryParser
from opverify.files.tables.names import DENSITIES, SITE_SPELLINGS, normal_name
from opverify.files.tables.table import SiteTable
from opverify.files.tables.targets import read_target
from opverify.limits import check_node_count
from opverify.notes import Say
from opverify.numerals import quote
from opverify.reference import Target
from opverify.reference.linear import abridged, dot, vector

# One letter is a weight or a radius only if it is not one of these sets.
OTHER_MEANINGS = {
    "w": {"a velocity": {"u", "v"}, "part of a quaternion": {"qx", "qy"}},
    "r": {"a colour": {"g", "b"}, "a polar coordinate": {"theta"}},
}
# Names that describe a file or a site, and say nothing of its cell.
DESCRIPTIONS = frozenset(
    {"", "about", "comment", "description", "format", "name", "note", "notes", "source", "title", "unnamed0"}
    | {"el", "element", "species", "symbol", "type"}
)
LISTED_NAMES = 8


def build_site_table(entries: Entries, where: str, *, doubles: bool, say: Say) -> SiteTable:
    """Parse the entries into a table of sites. An error names the first entry at fault."""
    check_node_count(len(entries.points), where)
    parser, notes = EntryParser(entries, where, doubles, "site"), list(entries.notes)
    points = parser.points(entries.points)
    weights, unused = _weights(entries, parser, notes)
    masses = parser.numbers(entries.masses, "mass")
    if normal_name(entries.names.get("masses", "mass")) not in ("mass", "masses"):
        notes.append(
            f"{quote(entries.names['masses'])} is taken for the masses, the volumes that the cells should have"
        )
    if entries.target is None:
        raise InvalidInput(f"{where}: sites need a target; give the key `target`, or --target as in 'box:0,0;1,1'")
    try:
        target = read_target(entries.target, parser.number)
        notes += hull_notes(entries.target, target, parser.number)
        if target.dim == 2 and isinstance(points, Points) and len(points.axes) == 3:
            lowest, highest = points.axes[2].extremes()
            if lowest == highest:
                notes.append(f"every site has z = {abridged([lowest])}, so they are taken to lie in the plane")
                points = Points(points.axes[:2])
        table = SiteTable(points, weights, masses, target, entries.extra, ids=entries.ids)
    except InvalidInput as error:
        raise type(error)(f"{where}: {error}") from None
    for note in notes + unread_notes([*unused, *entries.unread]):
        say(f"note: {where}: {note}")
    return table


def _weights(entries: Entries, parser: EntryParser, notes: list[str]) -> tuple[Iterable[Any] | None, list[str]]:
    """The weights, from the first column that gives them; and the names of the others that could have."""
    columns = {"weights": entries.weights, "radii": entries.radii, "diameters": entries.diameters}
    names = {meaning: entries.names.get(meaning, meaning) for meaning, column in columns.items() if column is not None}
    unread = set(map(normal_name, entries.unread))
    for meaning, name in list(names.items()):
        others = OTHER_MEANINGS.get(normal_name(name), {})
        other = next((other for other, companions in others.items() if companions <= unread), None)
        if other:
            usual = SITE_SPELLINGS[meaning][0]
            notes.append(f"{quote(name)} looks like {other}, and is not read; if it is a {usual}, name it `{usual}`")
            del names[meaning]
    if not names:
        return None, []
    meaning = min(names, key=lambda meaning: normal_name(names[meaning]) in OTHER_MEANINGS)  # a whole word first
    name, usual = names.pop(meaning), SITE_SPELLINGS[meaning][0]
    if normal_name(name) in OTHER_MEANINGS:
        notes.append(f"{quote(name)} is taken for the {usual}; if it is something else, rename it")

    def squared_radius(entry: object) -> mpq:
        length = parser.number(entry)
        if length < 0:
            raise InvalidInput("it is negative")
        return (length if meaning == "radii" else length / 2) ** 2

    if meaning == "weights":
        return parser.numbers(columns[meaning], usual), list(names.values())
    return parser.column(columns[meaning], usual, squared_radius), list(names.values())


def hull_notes(stated: Any, target: Target, number: Any) -> list[str]:
    """Vertices that are on no edge of their hull outline a body that is not convex, whose hull is another target."""
    given = {str(key).strip().lower(): rows for key, rows in stated.items()} if isinstance(stated, Mapping) else {}
    if given.get("vertices") is None or given.get("halfspaces") is not None:
        return []
    corners = set(map(vector, target.description["vertices"]))
    for vertex in (tuple(map(number, row)) for row in given["vertices"]):
        if vertex not in corners and sum(dot(a, vertex) == b for *a, b in target.halfspaces) < target.dim - 1:
            fault = f"the target's outline is not convex at the vertex ({abridged(vertex)})"
            return [f"{fault}; its convex hull is taken, whose volume is {abridged([target.volume])}"]
    return []


def unread_notes(names: Sequence[str]) -> list[str]:
    """What to say of the columns or keys that were not read."""
    names = [name for name in names if normal_name(name) not in DESCRIPTIONS]
    notes = [
        f"{quote(name)} is not read: cells are measured by volume, as if the density were uniform"
        for name in names
        if normal_name(name) in DENSITIES
    ]
    others = [quote(name) for name in names if normal_name(name) not in DENSITIES]
    if others:
        more = f" and {len(others) - LISTED_NAMES} more" if len(others) > LISTED_NAMES else ""
        notes.append(f"not read: {', '.join(others[:LISTED_NAMES])}{more}")
    return notes
