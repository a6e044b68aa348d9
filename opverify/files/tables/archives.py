"""Node files as arrays of doubles: numpy's `.npz` and `.npy`, and MATLAB's `.mat`. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files import libraries
from opverify.files.jsontext import check_version
from opverify.files.matfiles import full_array, read_variables
from opverify.files.tables.entries import Entries
from opverify.files.tables.names import HEADINGS, ONLY_AS_COLUMNS, WORTH_A_NOTE, Spellings, known, locate, normal_name
from opverify.files.tables.table import Table, doubles, has_column, numbers_of
from opverify.files.tables.textnodes import NAME_THEM, column_entries, column_positions, named
from opverify.limits import MAX_FILE_BYTES, check_node_count

Named = Mapping[str, NDArray[Any]]
NUMBER_KINDS = "biuf"
SOLVE_ON_IT = "to solve on it, give `opverify solve --mesh` a formula"


def read_npz(data: bytes, where: str, keys: Spellings) -> Named:
    """The arrays of an `.npz` that may hold nodes. Sizes are checked before anything is unpacked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if not members:
                raise InvalidInput(f"{where}: a zip archive with no numpy arrays; if it is a workbook, save it as CSV")
            wanted = [
                m for m in members if len(members) == 1 or normal_name(m.filename[:-4]) in {*_wanted(keys), "format"}
            ]
            if sum(member.file_size for member in wanted) > MAX_FILE_BYTES:
                raise InvalidInput(f"{where}: too large once unpacked; the limit is {MAX_FILE_BYTES // 2**20} MiB")
            return {m.filename[:-4]: read_npy(archive.open(m), m.file_size, f"{where}, {m.filename}") for m in wanted}
    except InvalidInput:
        raise
    except Exception as error:  # zipfile and its codecs raise a dozen unrelated kinds
        raise InvalidInput(f"{where}: not a readable .npz file ({error})") from None


def _wanted(keys: Spellings) -> frozenset[str]:
    """The names that are read. For sites these include some that only get a note."""
    return known(keys) | WORTH_A_NOTE if "weights" in keys else known(keys)


def read_npy(file: IO[bytes], size: int, where: str) -> NDArray[Any]:
    """One array, whose header must not claim more than the `size` bytes that there are."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            if dtype.hasobject:
                raise InvalidInput(f"{where}: it holds pickled objects, which are never read; save arrays of numbers")
            check_node_count(max(shape, default=1), where)
            if math.prod(shape) * max(dtype.itemsize, 1) > size:
                raise InvalidInput(f"{where}: the array is cut short")
            file.seek(0)
            return np.lib.format.read_array(file, allow_pickle=False)
    except InvalidInput:
        raise
    except Exception as error:  # numpy's header parser lets the errors of `ast` and `tokenize` through
        raise InvalidInput(f"{where}: not a readable numpy array ({error})") from None


def read_mat(data: bytes, where: str, keys: Spellings) -> Named:
    """The arrays of a `.mat` that may hold nodes."""
    try:
        variables = read_variables(data, lambda names: _has_nodes({normal_name(name) for name in names}))
        if {"p", "t"} <= variables.keys() and not _has_nodes(set(map(normal_name, variables))):
            raise InvalidInput(f"`p` and `t` are a mesh; {SOLVE_ON_IT}")
        wanted = {name: full_array(variables, name) for name in variables if normal_name(name) in _wanted(keys)}
    except InvalidInput as error:
        raise InvalidInput(f"{where}: not a readable .mat file of nodes: {error}") from None
    arrays = {name: array for name, array in variables.items() if array is not None}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind != "U"}
    if not numeric:
        raise InvalidInput(f"{where}: it holds no numeric arrays; save a table's columns, not the table")
    _check_format(arrays, where)
    return numeric if len(numeric) == 1 else wanted


def _has_nodes(names: set[str]) -> bool:
    return "points" in names or {"x", "y"} <= names


def array_entries(arrays: Named, where: str, columns: Sequence[str] | None, keys: Spellings) -> Entries:
    """The entries of arrays named like JSON's keys or like a table's columns, or of one matrix with `columns`."""
    _check_format(arrays, where)
    names = list(arrays)
    if len(names) == 1 and (columns or normal_name(names[0]) != "points"):
        return _matrix_entries(_numbers(arrays[names[0]], names[0], where), where, columns, keys)
    positions = locate([name if _may_be_a_column(name, arrays) else "" for name in names], where, keys)
    found = {meaning: arrays[names[i]] for meaning, i in positions.items()}
    for meaning, i in positions.items():
        if meaning != "ids" or found[meaning].dtype.kind != "U":
            _numbers(found[meaning], names[i], where)
    if "points" in found:
        axes = _axes(found.pop("points"), where)
        found = {name: array for name, array in found.items() if name not in ("x", "y", "z")} | axes
    if not {"x", "y"} <= found.keys():
        raise InvalidInput(f"{where}: there is no array `points`, nor `x` and `y`; save the nodes under those names")
    shape = found["x"].squeeze().shape
    for name, array in found.items():
        check_node_count(array.size, where)
        if array.squeeze().shape != shape:
            raise InvalidInput(f"{where}: `{name}` has the shape {array.shape}, not {shape}; give one entry per node")
    return named(column_entries({name: array.ravel().tolist() for name, array in found.items()}), names, positions)


def _may_be_a_column(name: str, arrays: Named) -> bool:
    """A saved workspace may have a number `r` beside the points."""
    is_scalar = arrays[name].size == 1 and max(array.size for array in arrays.values()) > 3
    return normal_name(name) not in ONLY_AS_COLUMNS or not is_scalar


def _check_format(arrays: Named, where: str) -> None:
    if "format" in arrays and arrays["format"].size == 1:
        declared = arrays["format"].item()
        check_version(declared.decode(errors="replace") if isinstance(declared, bytes) else declared, where)


def _numbers(array: NDArray[Any], name: str, where: str) -> NDArray[Any]:
    if array.dtype.kind not in NUMBER_KINDS or array.dtype.itemsize > np.dtype(float).itemsize:
        raise InvalidInput(f"{where}: `{name}` holds {array.dtype}; save it as doubles")
    return array


def _axes(points: NDArray[Any], where: str) -> dict[str, NDArray[Any]]:
    """Points may be stored as columns. If either reading is possible they are rows, since then they are sites."""
    if points.ndim != 2 or not {2, 3} & set(points.shape):
        raise InvalidInput(f"{where}: `points` has the shape {points.shape}; give one row of 2 or 3 for each node")
    return dict(zip("xyz", points.T if points.shape[1] in (2, 3) else points, strict=False))


def _matrix_entries(matrix: NDArray[Any], where: str, columns: Sequence[str] | None, keys: Spellings) -> Entries:
    if matrix.ndim != 2 or not columns or len(columns) != matrix.shape[1]:
        raise InvalidInput(f"{where}: one array of shape {matrix.shape}, whose columns are ambiguous; {NAME_THEM}")
    check_node_count(len(matrix), where)
    positions = column_positions(columns, where, keys)
    return named(column_entries({name: matrix[:, k].tolist() for name, k in positions.items()}), columns, positions)


def table_arrays(table: Table) -> dict[str, NDArray[Any]]:
    """The table's columns as doubles, with NaN for a missing entry. The boundary is always stated."""
    arrays = table.point_arrays()
    for name in HEADINGS:
        if has_column(table, name):
            column = numbers_of(table, name)
            what = "mass" if name == "masses" else name.removesuffix("s")
            arrays[name] = np.where(column.missing, np.nan, doubles(column, what))
    return arrays


def _id_array(table: Table) -> dict[str, NDArray[Any]]:
    return {} if table.ids is None else {"ids": np.array(table.ids)}


def format_npz(table: Table) -> bytes:
    """The table as an `.npz` file."""
    arrays: dict[str, Any] = {"format": table.FORMAT, **table_arrays(table), **_id_array(table)}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def format_mat(table: Table) -> bytes:
    """The table as a `.mat` file."""
    file: Any = io.BytesIO()
    libraries.scipy().io.savemat(
        file, {"format": table.FORMAT, **table_arrays(table), **_id_array(table)}, oned_as="column"
    )
    return bytes(file.getvalue())
