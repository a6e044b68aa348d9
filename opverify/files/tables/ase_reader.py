"""The child process that reads one frame of atoms with ASE. Its argument is ASE's name of the format."""

import io
import re
import sys
from typing import Any

import ase.io
import numpy as np

from opverify.files.foreign import serve

# What ASE needs of a dump. It drops any other column, unless its name marks it as the user's own.
LAMMPS_COLUMNS = re.compile(r"element|type|[xyz]s?u?")


def _xyz(text: str) -> tuple[Any, dict[str, Any], list[str]]:
    """A particle need not be named like an element, so the names are read as plain text."""
    count, comment, body = text.split("\n", 2)
    unread = []
    if not re.search(r"(?i)\b(Lattice|Properties)\s*=", comment):
        comment = ""  # it is prose
    if not re.search(r"(?i)\bProperties\s*=", comment):
        comment += " Properties=species:S:1:pos:R:3"
        unread = [f"column {k + 1}" for k in range(4, len(body.split("\n", 1)[0].split()))]
    comment = re.sub(r"\bspecies:S:1", "element:S:1", comment)
    atoms: Any = ase.io.read(io.StringIO(f"{count}\n{comment}\n{body}"), format="extxyz")
    origin = next((value for key, value in atoms.info.items() if key.lower() == "origin"), np.zeros(3))
    atoms.set_celldisp(np.reshape(origin, (3, 1)))
    columns = {name: array for name, array in atoms.arrays.items() if name not in ("positions", "numbers")}
    return atoms, columns, unread


def _lammps(text: str) -> tuple[Any, dict[str, Any], list[str]]:
    before, _, after = text.partition("ITEM: ATOMS")
    heading, _, body = after.partition("\n")
    names = heading.split()
    kept = [name if LAMMPS_COLUMNS.fullmatch(name) else f"{'i' if name == 'id' else 'd'}_{name}" for name in names]
    source = io.StringIO(f"{before}ITEM: ATOMS {' '.join(kept)}\n{body}")
    atoms: Any = ase.io.read(source, format="lammps-dump-text", order=False)
    if "x" not in names and ("xs" in names or "xu" not in names):  # ASE scales these, but leaves out the box's corner
        atoms.positions += atoms.get_celldisp().ravel()
    return atoms, {name: atoms.arrays[own] for name, own in zip(names, kept, strict=True) if own != name}, []


def _poscar(text: str) -> tuple[Any, dict[str, Any], list[str]]:
    return ase.io.read(io.StringIO(text), format="vasp"), {}, []


def read() -> dict[str, Any]:
    """The atoms on standard input, with each column that has one entry for an atom, and the names of the rest."""
    reader = {"extxyz": _xyz, "lammps-dump-text": _lammps, "vasp": _poscar}[sys.argv[1]]
    atoms, columns, unread = reader(sys.stdin.buffer.read().decode())
    flat = {
        name: array.astype(str) if array.dtype == object else array
        for name, array in columns.items()
        if array.ndim == 1
    }
    return {
        "positions": atoms.positions,
        "cell": atoms.cell.array,
        "origin": atoms.get_celldisp().ravel(),
        "pbc": atoms.pbc,
        "unread": np.array([*unread, *(name for name in columns if name not in flat)], dtype=str),
        **{f"column {name}": array for name, array in flat.items()},
    }


if __name__ == "__main__":
    serve(read)
