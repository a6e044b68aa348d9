"""The child process that reads a `.mat` file through scipy."""

import io
import struct
import sys
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from opverify.files.foreign import serve
from opverify.limits import MAX_FILE_BYTES

HEADER_BYTES, TAG_BYTES = 128, 8
INSIDES_OF_OBJECTS = "__function_workspace__"  # scipy's name for the variable that has none
COMPRESSED = 15
CHUNK = 2**12  # deflate expands at most about a thousandfold
UNUSABLE = ("cell", "sparse", "object", "function", "opaque")
VERSION_OF_HDF5 = b"\0\2IM"
OTHER_FORMATS = (b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1-", b"\x1f\x8b")


def elements(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The type of each variable of a version 5 file, and where it starts and ends. Each begins with a tag."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    start = HEADER_BYTES
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        end = min(start + TAG_BYTES + size, len(data))
        yield kind, start, end
        start = end


def unpacked_size(data: bytes) -> int:
    """The size of the compressed variables, counted without keeping them, and no further than the limit."""
    total = 0
    for kind, start, end in elements(data):
        if kind != COMPRESSED:
            continue
        stream = zlib.decompressobj()
        for offset in range(start + TAG_BYTES, end, CHUNK):
            total += len(stream.decompress(data[offset : min(offset + CHUNK, end)]))
            if total > MAX_FILE_BYTES:
                return total
    return total


def parts(data: bytes) -> Iterator[Any]:
    """A file for each variable, since scipy cannot list one that holds an object, such as a string or a table.

    Version 4 has no objects, and stays whole. So does a file with no variables, for scipy to judge its header.
    """
    if not is_version_5(data) or len(data) <= HEADER_BYTES:
        yield io.BytesIO(data)
        return
    for _, start, end in elements(data):
        yield io.BytesIO(data[:HEADER_BYTES] + data[start:end])


def variables(data: bytes) -> Iterator[tuple[str, Any]]:
    """Each variable, with None for one that is not worth loading."""
    for file in parts(data):
        try:
            listed = whosmat(file)
        except TypeError:
            yield _name_of_object(file), None
            continue
        for name, _, kind in listed:
            if name != INSIDES_OF_OBJECTS:
                yield name, None if kind in UNUSABLE else loadmat(file, variable_names=[name])[name]


def _name_of_object(file: Any) -> str:
    """scipy lists every object as None, and keeps its name in the first field."""
    [(listed_as, content)] = ((key, value) for key, value in loadmat(file).items() if not key.startswith("__"))
    name = content.flat[0][0]
    return name.decode("latin1") if isinstance(name, bytes) else str(listed_as)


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
