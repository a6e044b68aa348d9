"""The mutants of a file, under keys that outlast renaming and rewording, and the list of those that may survive."""

import ast
import hashlib
import keyword
import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mutation import FUNCTIONS, each_change

CONTEXT = 25  # characters on each side of a change
PROGRESS = re.compile(r"^(self\.)?progress\(|REPORT_EVERY")
WORD = re.compile(r"""f?'(?:[^'\\]|\\.)*'|f?"(?:[^"\\]|\\.)*"|(?<![\w.])[A-Za-z_]\w*|(?<=\.)[A-Za-z_]\w*""")


@dataclass(frozen=True)
class Change:
    """One mutant.

    Attributes:
        place: Its function, method or constant.
        key: A digest of its statement before and after, with names and texts taken out.
        text: The words around the change, for people.
        source: The top-level statement that holds it, changed. It is empty unless it was asked for.
    """

    place: str
    key: str
    text: str
    line: int
    source: str

    def __str__(self):
        return f"{self.place} {self.key} {self.text}"


def changes(source, *, with_sources=False):
    """Every mutant, but those of decorators, of reports of progress, and of whether a `zip` is strict."""
    tree = ast.parse(source)
    owners = {id(node): owner for k, top in enumerate(tree.body) for node, owner in _owners(top, k, "", top)}
    decorated = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef))
    decorators = {id(part) for node in decorated for top in node.decorator_list for part in ast.walk(top)}
    seen, repeats = set(), Counter()
    for node, changed in each_change(tree):
        k, place, statement, before = owners[id(node)]
        after = _header(changed if node is statement else statement)
        if id(node) in decorators or PROGRESS.search(before):
            continue
        if _without_strict(before) == _without_strict(after) or (id(statement), after) in seen:
            continue
        seen.add((id(statement), after))
        shape = _shape(f"{before}\n{after}")
        repeats[place, shape] += 1
        key = hashlib.sha256(f"{shape} {repeats[place, shape]}".encode()).hexdigest()[:6]
        yield Change(
            place, key, _excerpt(before, after), node.lineno, ast.unparse(tree.body[k]) if with_sources else ""
        )


def _owners(node, k, place, statement, before=""):
    """Each node below, with the number of its top-level statement, its place, its own statement and that one's text."""
    if isinstance(node, ast.stmt):
        statement, before = node, _header(node)
        is_member = place[:1].isupper() or place[:2].lstrip("_").isupper()
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and (not place or (is_member and "." not in place)):
            place = f"{place}.{node.name}".lstrip(".")
        elif not place:
            place = re.match(r"\w*", before)[0] or "module"
    yield node, (k, place, statement, before)
    for child in ast.iter_child_nodes(node):
        yield from _owners(child, k, place, statement, before)


def _header(statement):
    """Its first line, after any decorators."""
    return next(line for line in ast.unparse(statement).splitlines() if not line.startswith("@"))


def _without_strict(text):
    return re.sub("strict=(True|False)", "", text)


def _shape(text):
    numbers = {}

    def anonymous(match):
        word = match[0]
        if word[-1] in "'\"":
            return "text"
        return word if keyword.iskeyword(word) or word in FUNCTIONS else f"_{numbers.setdefault(word, len(numbers))}"

    return WORD.sub(anonymous, text)


def _excerpt(before, after):
    if after == "pass":
        return f"without {before[: 2 * CONTEXT]}"
    start, rest = _shared(before, after), _shared(before[::-1], after[::-1])
    old, new = (text[start : max(start, len(text) - rest)] for text in (before, after))
    lead, tail = before[:start][-CONTEXT:], before[start + len(old) :][:CONTEXT]
    return f"{lead}<{old[:CONTEXT]}|{new[:CONTEXT]}>{tail}"


def _shared(a, b):
    return next((k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))


def listed(name):
    """The entries of equivalent.toml for a file, which is named from the root; or with None, the names of the files."""
    document = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text(encoding="utf-8"))
    if name is None:
        return list(document)
    return [entry for entries in document.get(name, {}).values() for entry in entries]


def meant_by(entry, found):
    """The changes that an entry excuses: one by its key, or without a key all those of its place.

    If the place has been renamed, a key still finds its change, provided that no other in the file has the same.
    """
    place, *rest = entry.split()
    here = [change for change in found if change.place == place]
    if not rest:
        return here
    keyed = [change for change in here or found if change.key == rest[0]]
    return keyed if len(keyed) == 1 else []
