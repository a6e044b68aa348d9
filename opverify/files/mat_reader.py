"""The child process that reads a `.mat` file through scipy."""

import io
import struct
import sys
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import varmats_from_mat

from opverify.files.foreign import serve
from opverify.limits import MAX_FILE_BYTES

HEADER_BYTES = 128
COMPRESSED = 15
CHUNK = 2**12  # deflate expands at most about a thousandfold
UNUSABLE = ("cell", "sparse", "object", "function", "opaque")
VERSION_OF_HDF5 = b"\0\2IM"
OTHER_FORMATS = (b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1-", b"\x1f\x8b")


def unpacked_size(data: bytes) -> int:
    """The size of the compressed variables, counted without keeping them, and no further than the limit."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    position, total = HEADER_BYTES, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, position = position + 8, min(position + 8 + size, len(data))
        stream = zlib.decompressobj()
        for offset in range(start, position, CHUNK) if kind == COMPRESSED else ():
            total += len(stream.decompress(data[offset : min(offset + CHUNK, position)]))
            if total > MAX_FILE_BYTES:
                return total
    return total


def variables(data: bytes) -> Iterator[tuple[str, Any]]:
    """Each variable, with None for one that is not worth loading.

    They are taken one by one, since scipy cannot list a file that holds an object, such as a string or a table.
    """
    whole: Any = io.BytesIO(data)  # scipy takes an open file, though its stubs do not say so
    file: Any
    for name, file in varmats_from_mat(whole) if is_version_5(data) else [(n, whole) for n, _, _ in whosmat(whole)]:
        try:
            kind = next((kind for listed, _, kind in whosmat(file) if listed == name), None)
        except TypeError:
            yield _name_of_object(file, name), None
            continue
        if name:  # the one without a name holds the insides of objects
            yield name, None if kind in UNUSABLE else loadmat(file, variable_names=[name])[name]


def _name_of_object(file: Any, listed_as: str) -> str:
    """scipy lists every object as None, and keeps its name in the first field."""
    name = loadmat(file)[listed_as].flat[0][0]
    return name.decode("latin1") if isinstance(name, bytes) else listed_as


def is_version_5(data: bytes) -> bool:
    """That covers versions up to 7. Version 4, never compressed, has a 0 among its first bytes."""
    return 0 not in data[:4]


def arrays(data: bytes) -> dict[str, Any]:
    """Each variable, and each field of a single struct as `struct.field`. Empty bytes stand for what is no array."""
    if data.startswith(OTHER_FORMATS) or data[HEADER_BYTES - 4 : HEADER_BYTES] == VERSION_OF_HDF5:
        sys.exit("it is in the 7.3 format or in Octave's own; save it again with the option -v7")
    if is_version_5(data) and unpacked_size(data) > MAX_FILE_BYTES:
        sys.exit(f"it is too large once unpacked; the limit is {MAX_FILE_BYTES // 2**20} MiB")
    found = {}
    for name, value in variables(data):
        found[name] = value
        if type(value) is np.ndarray and value.dtype.names and value.size == 1:
            found |= {f"{name}.{field}": value.flat[0][field] for field in value.dtype.names}
    return {name: x if type(x) is np.ndarray and not x.dtype.hasobject else b"" for name, x in found.items()}


if __name__ == "__main__":
    serve(lambda: arrays(sys.stdin.buffer.read()))
