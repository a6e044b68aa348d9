"""Reading and writing a node file or a site file, in whichever format it is."""

import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from opverify.errors import InvalidInput
from opverify.files import atomic
from opverify.files.decoding import decode, read_bytes
from opverify.files.matfiles import is_mat
from opverify.files.tables.archives import (
    SOLVE_ON_IT,
    array_entries,
    format_mat,
    format_npz,
    read_mat,
    read_npy,
    read_npz,
)
from opverify.files.tables.atoms import XYZ, atom_entries, atoms_format, first_frame
from opverify.files.tables.entries import Entries, build_table
from opverify.files.tables.jsonnodes import COMMENT, format_json_nodes, json_entries
from opverify.files.tables.names import KEYS, SITE_KEYS, SITE_SPELLINGS, SPELLINGS
from opverify.files.tables.plain import format_plain_json, format_plain_text
from opverify.files.tables.sites import build_site_table
from opverify.files.tables.table import NodeTable, SiteTable, Table
from opverify.files.tables.targets import parse_target
from opverify.files.tables.textnodes import format_text_nodes, text_entries
from opverify.notes import Say, log_warning
from opverify.reference import Target

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
MATRICES = (".txt", ".dat")  # what numpy.loadtxt and Octave's load are given without options
ARCHIVES = {".npz": format_npz, ".mat": format_mat}
MESH_SUFFIXES = (".msh", ".mesh", ".off", ".vtk", ".vtu")
SUFFIXES = (".json", *DELIMITERS, *ARCHIVES)
FENCE = re.compile(r"^[ \t]*+(?:```++|~~~++)[ \t]*+\w*+[ \t]*+(?=\r|$)", re.MULTILINE)  # left by copying from Markdown
START_OF_JSON = re.compile(rf"(?:\s++|{COMMENT})*+(?:{{|\[[\[{{])")


def read_nodes(
    path: str | os.PathLike[str], *, doubles: bool = False, columns: str | Sequence[str] | None = None
) -> NodeTable:
    """Read a node file.

    Args:
        path: A file in JSON, a text table, an `.npz` or a `.mat`.
        doubles: Read each number as the nearest double. Otherwise it means exactly what is written: 0.1 is 1/10.
        columns: The names of the columns of a table that has no header, as in "x,y,boundary,u,mass".

    Returns:
        The nodes with whichever of boundary flags, values and masses the file has.

    Raises:
        InvalidInput: If the file cannot be read or is not valid. The message has the place and the cause.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "u.csv").write_text("x,y,u\\n0,0,0.1\\n1,0,0\\n0,1,0\\n")
    ...     print(*read_nodes(f"{folder}/u.csv").values)
    1/10 0 0
    """
    return build_table(_entries(Path(path), columns, sites=False), str(path), doubles=doubles)


def read_sites(
    path: str | os.PathLike[str],
    *,
    target: Target | Mapping[str, Any] | str | None = None,
    doubles: bool = False,
    columns: str | Sequence[str] | None = None,
    say: Say = log_warning,
) -> SiteTable:
    """Read a site file.

    Args:
        path: A file in any format of `read_nodes`, of which only JSON holds a target; or, if ASE is installed, an XYZ
            or extended XYZ file, a LAMMPS dump or a POSCAR, whose cell is the target.
        target: The target, in place of the file's: a `reference.Target`, its dict, or text as `--target` takes it.
        doubles: Read each number as the nearest double. Otherwise it means exactly what is written: 0.1 is 1/10.
        columns: The names of the columns of a table that has no header, as in "x,y,weight,mass".
        say: Takes each note on what was guessed or not read. By default it is logged as a warning.

    Returns:
        The sites and their target, with whichever of weights, masses and ids the file has.

    Raises:
        InvalidInput: If the file cannot be read or is not valid. The message has the place and the cause.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "sites.csv").write_text("x,y,mass\\n1,1,1\\n3,1,3\\n")
    ...     print(*read_sites(f"{folder}/sites.csv", target="box:0,0;4,2").shares())
    2 6
    """
    stated = parse_target(target) if isinstance(target, str) else target
    entries = _entries(Path(path), columns, sites=True, needs_target=stated is None)
    if stated is not None:
        entries = replace(entries, target=stated)
    return build_site_table(entries, str(path), doubles=doubles, say=say)


def read_table(
    path: str | os.PathLike[str],
    *,
    target: str | None = None,
    doubles: bool = False,
    columns: str | Sequence[str] | None = None,
    say: Say = log_warning,
) -> Table:
    """Read sites if a target is given or the file has one, and else nodes."""
    if target is not None:
        return read_sites(path, target=target, doubles=doubles, columns=columns, say=say)
    entries = _entries(Path(path), columns, sites=None)
    if entries.has_sites:
        return build_site_table(entries, str(path), doubles=doubles, say=say)
    return build_table(entries, str(path), doubles=doubles)


def _entries(
    path: Path, named: str | Sequence[str] | None, *, sites: bool | None, needs_target: bool = True
) -> Entries:
    where, data = str(path), read_bytes(path)
    columns = (re.split(r"\s*[,;]\s*|\s+", named.strip()) if isinstance(named, str) else named) if named else None
    keys, spellings = (SITE_KEYS, SITE_SPELLINGS) if sites else (KEYS, SPELLINGS)
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        return array_entries(read_npz(data, where, keys), where, columns, keys)
    if data.startswith(b"\x93NUMPY"):
        return array_entries({"array": read_npy(io.BytesIO(data), len(data), where)}, where, columns, keys)
    if path.suffix.lower() == ".mat" and is_mat(data):
        return array_entries(read_mat(data, where, keys), where, columns, keys)
    if path.suffix.lower() in MESH_SUFFIXES:
        raise InvalidInput(f"{where}: a mesh is not a node file; {SOLVE_ON_IT}")
    text = decode(data, where)
    if "`" in text or "~" in text:
        text = FENCE.sub("", text)
    if not text or text.isspace():
        raise InvalidInput(f"{where}: the file is empty")
    if path.suffix.lower() == ".json" or START_OF_JSON.match(text):
        return json_entries(text, where, sites)
    kind = atoms_format(path, text)
    if kind is None:
        return text_entries(text, where, columns, spellings)
    if kind == XYZ and columns:  # the user has said how to read its rows, so they are a table
        frame, notes = first_frame(text, kind, where)
        rows = "\n\n" + frame.split("\n", 2)[2]
        return replace(text_entries(rows, where, columns, spellings), notes=notes)
    if sites is False:
        raise InvalidInput(f"{where}: a file of atoms holds sites, not nodes")
    return atom_entries(text, kind, where, needs_target=needs_target)


def write_nodes(path: str | os.PathLike[str], table: NodeTable, *, plain: bool = False) -> None:
    """Write a node file, atomically.

    Args:
        path: Its suffix names the format, which is JSON by default. JSON and text tables read back exactly; `.npz`
            and `.mat` hold the nearest doubles.
        table: What to write.
        plain: Write the nearest doubles in JSON and text too, as short decimals that numpy, pandas and MATLAB load.

    Raises:
        InvalidInput: If the suffix is a mesh format's, or a number is too large for a double that must hold it.
        OSError: If the file cannot be written.

    >>> import tempfile
    >>> table = NodeTable([[0, 0], [1, 0], [0, 1]], values=["1/3", 0, 0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_nodes(f"{folder}/u.json", table)
    ...     read_nodes(f"{folder}/u.json") == table
    True
    """
    write_table(path, table, plain=plain)


def write_sites(path: str | os.PathLike[str], table: SiteTable, *, plain: bool = False) -> None:
    """Write a site file, atomically.

    Args:
        path: As for `write_nodes`. Only JSON keeps the target.
        table: What to write.
        plain: As for `write_nodes`.

    Raises:
        InvalidInput: If the suffix is a mesh format's, or a number is too large for a double that must hold it.
        OSError: If the file cannot be written.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_sites(f"{folder}/s.json", SiteTable([[1, 1]], target={"box": [[0, 0], [4, 2]]}))
    ...     print(read_sites(f"{folder}/s.json").target.volume)
    8
    """
    write_table(path, table, plain=plain)


def write_table(path: str | os.PathLike[str], table: Table, *, plain: bool = False) -> None:
    """Write nodes or sites. See `write_nodes`."""
    suffix = Path(path).suffix.lower()
    if suffix in DELIMITERS and plain:
        atomic.write_text(path, format_plain_text(table, DELIMITERS[suffix], header_as_comment=suffix in MATRICES))
    elif suffix in DELIMITERS:
        atomic.write_text(path, format_text_nodes(table, DELIMITERS[suffix]))
    elif suffix in ARCHIVES:
        atomic.write_bytes(path, ARCHIVES[suffix](table))
    elif suffix in MESH_SUFFIXES:
        raise InvalidInput(f"{path}: a node file is not a mesh; end its name in {', '.join(SUFFIXES)}")
    else:
        atomic.write_text(path, format_plain_json(table) if plain else format_json_nodes(table))


def is_exact(path: str | os.PathLike[str]) -> bool:
    """Does a file of this name get exact numbers, unless it is written `plain`?"""
    return Path(path).suffix.lower() not in (*ARCHIVES, *MESH_SUFFIXES)
