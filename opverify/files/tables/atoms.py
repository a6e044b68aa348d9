"""Files of atoms: XYZ, extended XYZ, LAMMPS dumps and POSCAR. ASE reads them, in a process of its own."""

import importlib.util
import math
import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.foreign import convert
from opverify.files.tables.entries import Entries
from opverify.files.tables.names import SITE_SPELLINGS, VOLUMES, locate
from opverify.files.tables.textnodes import column_entries
from opverify.limits import check_node_count

XYZ, LAMMPS, POSCAR = "extxyz", "lammps-dump-text", "vasp"  # ASE's names
NAMES = {XYZ: "an XYZ file", LAMMPS: "a LAMMPS dump", POSCAR: "a POSCAR file"}
INSTALL = 'pip install "opverify[atoms]"'
COUNT = re.compile(r"\s*+(\d{1,30})[ \t]*+\n")
LAMMPS_COUNT = re.compile(r"ITEM: NUMBER OF ATOMS\s++(\d{1,30})")
POSCAR_COUNTS = re.compile(r"(?:.*+\n){5,6}?((?:[ \t]*+\d++)++)[ \t]*+(?:[!#].*+)?\n")
ROUNDINGS = 4  # ASE converts units, even to the same ones


def atoms_format(path: Path, text: str) -> str | None:
    """ASE's name for the file's format, if it is one of these. A table of points may be named .xyz too."""
    if text.lstrip().startswith("ITEM:"):
        return LAMMPS
    if path.suffix.lower() in (".vasp", ".poscar") or (
        re.search("POSCAR|CONTCAR", path.name.upper()) and POSCAR_COUNTS.match(_with_unix_lines(text[:5000]))
    ):
        return POSCAR
    count = COUNT.match(_with_unix_lines(text[:5000]))
    if count and path.suffix.lower() in (".xyz", ".extxyz"):
        is_counted_table = len(text.strip().splitlines()) == int(count[1]) + 1 and _is_like_the_next_line(text)
        return None if is_counted_table else XYZ
    return None


def _is_like_the_next_line(text: str) -> bool:
    """Is the second line a row of numbers, and so no comment?"""
    second, *rest = (line.split() for line in text.strip().splitlines()[1:3] or [""])
    return (
        bool(second) and all(re.match(r"[-+.\d]", word) for word in second) and all(len(r) == len(second) for r in rest)
    )


def _with_unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def first_frame(text: str, kind: str, where: str) -> tuple[str, list[str]]:
    """The text of the first frame, and a note if there are more. Too many atoms are refused before they are read."""
    text, rest = _with_unix_lines(text), ""
    if kind == XYZ:
        count = int(text.split(maxsplit=1)[0])
        check_node_count(count, where)
        lines = text.lstrip().split("\n", count + 2)
        text, rest = "\n".join(lines[: count + 2]), "".join(lines[count + 2 :])
        if rest.strip() and not COUNT.match(rest + "\n"):
            raise InvalidInput(f"{where}, line {count + 3}: there are more atoms than the {count} that line 1 counts")
    elif kind == LAMMPS:
        second = text.find("ITEM: TIMESTEP", text.find("ITEM: TIMESTEP") + 1)
        if second >= 0:
            text, rest = text[:second], text[second:]
        counted = LAMMPS_COUNT.search(text)
        count = int(counted[1]) if counted else 0
    else:
        counted = POSCAR_COUNTS.match(text)
        count = sum(int(word[:30]) for word in counted[1].split()) if counted else 0
    check_node_count(count, where)
    if not 0 < count < text.rstrip().count("\n"):
        raise InvalidInput(f"{where}: {NAMES[kind]} that has no atoms, or fewer than it counts; is it cut short?")
    return text + "\n", ["it has several frames, and only the first is read"] if rest.strip() else []


def atom_entries(text: str, kind: str, where: str, *, needs_target: bool) -> Entries:
    """The atoms of the first frame as sites, in the order of the rows, with the file's cell as their target."""
    frame, notes = first_frame(text, kind, where)
    if importlib.util.find_spec("ase") is None:
        raise InvalidInput(f"{where}: {NAMES[kind]} is read through ASE, which is not installed; {INSTALL}")
    try:
        arrays = convert("opverify.files.tables.ase_reader", len(frame), arguments=(kind,), data=frame.encode())
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {NAMES[kind]} that cannot be read: {error}") from None
    target = _target(arrays["cell"], arrays["origin"], arrays["pbc"], where) if needs_target else None
    names = [name.removeprefix("column ") for name in arrays if name.startswith("column ")]
    # An atom's mass is not the volume that its cell should have.
    spellings = {meaning: SITE_SPELLINGS[meaning] for meaning in ("weights", "radii", "diameters", "ids")}
    spellings["masses"] = VOLUMES
    used = {meaning: names[k] for meaning, k in locate(names, where, spellings).items()}
    columns = {meaning: _written(arrays[f"column {name}"]) for meaning, name in used.items()}
    columns |= dict(zip("xyz", map(_written, arrays["positions"].T), strict=True))
    unread = [name for name in [*names, *arrays["unread"].tolist()] if name not in used.values()]
    if "mass" in unread and "masses" not in used:
        unread.remove("mass")
        notes = [*notes, "an atom's 'mass' is not read; for the volume that its cell should have, name it `volume`"]
    return replace(column_entries(columns), target=target, has_sites=True, names=used, unread=unread, notes=notes)


def _written(numbers: NDArray[Any]) -> Any:
    """ASE's doubles as the decimals that the file had, in the same nesting."""
    if numbers.dtype.kind != "f":
        return numbers.tolist()
    return np.vectorize(_decimal, otypes=[object])(numbers).tolist()


def _decimal(double: float) -> str:
    short = f"{double:.15g}"
    return short if abs(float(short) - double) <= ROUNDINGS * math.ulp(double) else repr(float(double))


def _target(cell: NDArray[Any], origin: NDArray[Any], periodic: NDArray[Any], where: str) -> dict[str, Any] | None:
    if not cell.any():
        return None
    if np.array_equal(cell, np.diag(cell.diagonal())):
        corners = np.sort([origin, origin + cell.diagonal()], axis=0)
        return {"box": _written(corners), "periodic": periodic.tolist()}
    if periodic.all():
        return {"basis": _written(cell)}
    if not periodic.any():
        return {"vertices": _written(origin + np.array(list(product((0, 1), repeat=3))) @ cell)}
    raise InvalidInput(
        f"{where}: its cell is skew and periodic along only some axes, which no target is; give --target"
    )
