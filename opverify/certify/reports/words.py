"""Small pieces of English."""

import re
from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 4) -> str:
    """The first few names.

    >>> listed("abcde"), listed("abcdef")
    ('a, b, c, d, e', 'a, b, c, d and 2 more')
    """
    return ", ".join(names) if len(names) <= most + 1 else f"{', '.join(names[:most])} and {len(names) - most} more"


def counted(count: int, noun: str = "case") -> str:
    """A number with its noun.

    >>> counted(1), counted(2, "node")
    ('1 case', '2 nodes')
    """
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def slug(name: object) -> str:
    """A name that any file system takes."""
    return re.sub(r"[^A-Za-z0-9]+", "-", str(name)).strip("-")[:100] or "unnamed"


def printable(text: str) -> str:
    """Text from an implementation, with what a terminal would obey, or XML would refuse, spelled out."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
