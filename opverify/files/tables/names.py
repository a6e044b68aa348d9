"""What the columns of a table, and the keys of a JSON file or an archive, may be called."""

import difflib
import re
from collections.abc import Sequence

from opverify.errors import InvalidInput
from opverify.numerals import quote

# The first spelling that a file has wins, and the others are then unknown names like any other.
SPELLINGS = {
    "points": ("points",),
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "boundary": ("boundary", "isboundary", "onboundary", "boundaryflag", "bdry", "bnd"),
    "values": ("u", "values", "value"),
    "masses": ("mass", "masses"),
}
KEYS = SPELLINGS | {"values": ("values", "u", "value"), "masses": ("masses", "mass")}
VOLUMES = ("volumes", "volume", "vol", "areas", "area")
SITE_SPELLINGS = {name: SPELLINGS[name] for name in ("points", "x", "y", "z")} | {
    "weights": ("weight", "weights", "w"),
    "masses": (*SPELLINGS["masses"], *VOLUMES),
    "radii": ("radius", "radii", "rad", "r"),
    "diameters": ("diameter", "diameters", "diam"),
    "ids": ("id", "ids", "identifier", "particleid", "atomid", "grainid", "siteid", "label"),
}
SITE_KEYS = SITE_SPELLINGS | {"weights": ("weights", "weight", "w"), "masses": (*KEYS["masses"], *VOLUMES)}
# In JSON or an archive, one of these may name something else, such as the volume of the whole target.
ONLY_AS_COLUMNS = frozenset([*VOLUMES, *SITE_KEYS["radii"], *SITE_KEYS["diameters"], *SITE_KEYS["ids"]])
DENSITIES = frozenset({"density", "densities", "rho", "pdf"})
# Arrays that are not read, but whose presence an archive of sites must tell of: densities, and the rest of a velocity.
WORTH_A_NOTE = DENSITIES | {"u", "v"}
HEADINGS = {"values": "u", "weights": "weight", "masses": "mass"}
Spellings = dict[str, tuple[str, ...]]
UNIT = re.compile(r"[(\[][^()\[\]]*+[)\]]$")
PADDING = re.compile(r"[\s_.\-\"'*:\N{BYTE ORDER MARK}\N{ZERO WIDTH SPACE}]")
LONGEST_NAME = 100
MISSPELT = 0.86  # difflib's ratio for one slip in eight letters; `boundary_id` is below it


def known(*spellings: Spellings) -> frozenset[str]:
    return frozenset(name for some in spellings for names in some.values() for name in names)


def normal_name(name: str) -> str:
    """A name without its case, padding or unit.

    >>> normal_name(' X [mm] '), normal_name('Is_Boundary')
    ('x', 'isboundary')
    """
    return PADDING.sub("", UNIT.sub("", name[:LONGEST_NAME].strip().strip("\"'"))).lower()


def locate(names: Sequence[str], where: str, spellings: Spellings) -> dict[str, int]:
    """For each meaning in `spellings` that one of the `names` has, the position of that name."""
    normal_names = [normal_name(name) for name in names]
    found = {}
    for meaning, choices in spellings.items():
        choice = next((choice for choice in choices if choice in normal_names), None)
        if choice:
            if normal_names.count(choice) > 1:
                raise InvalidInput(f"{where}: the name {choice} appears twice; keep one")
            found[meaning] = normal_names.index(choice)
    # Ignoring a slip in these would quietly take the boundary from the hull, or the weights as 0.
    for meaning in {"boundary", "weights"} & spellings.keys() - found.keys():
        near = difflib.get_close_matches(meaning, normal_names, 1, MISSPELT)
        if near:
            raise InvalidInput(
                f"{where}: {quote(names[normal_names.index(near[0])])} looks like `{meaning}`; rename it"
            )
    return found
