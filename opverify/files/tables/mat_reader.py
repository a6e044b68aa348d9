"""The child process that reads a `.mat` file through scipy."""

import io
import struct
import sys
import zlib
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from opverify.files.foreign import serve
from opverify.files.tables.names import KNOWN, plain
from opverify.limits import MAX_FILE_BYTES

HEADER_BYTES = 128
COMPRESSED = 15
CHUNK = 2**12  # deflate expands at most about a thousandfold
UNUSABLE = ("cell", "sparse", "object", "function", "opaque")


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


def plain_arrays(data: bytes) -> dict[str, Any]:
    """The file's arrays of numbers or text. A lone struct stands for its fields."""
    file: Any = io.BytesIO(data)  # scipy takes an open file, though its stubs do not say so
    listed = whosmat(file)
    lone_struct = [(shape, kind) for _, shape, kind in listed] == [((1, 1), "struct")]
    names = [name for name, _, kind in listed if lone_struct or kind not in (*UNUSABLE, "struct")]
    loaded = loadmat(file, variable_names=names)
    arrays = {name: loaded[name] for name in names}
    if lone_struct:
        record = arrays[names[0]][0, 0]
        arrays = {name: record[name] for name in record.dtype.names}
    present = list(arrays) if lone_struct else [name for name, _, _ in listed]
    arrays = {name: array for name, array in arrays.items() if type(array) is np.ndarray and not array.dtype.hasobject}
    if left_out := [name for name in present if name not in arrays and plain(name) in KNOWN]:
        sys.exit(f"`{left_out[0]}` is not a full numeric array; save it as one")
    if not arrays:
        sys.exit("it holds no numeric arrays")
    return {name: array for name, array in arrays.items() if len(arrays) == 1 or plain(name) in {*KNOWN, "format"}}


def arrays(data: bytes) -> dict[str, Any]:
    if data.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        sys.exit("it is in the 7.3 format or in Octave's own; save it again with the option -v7")
    if 0 not in data[:4] and unpacked_size(data) > MAX_FILE_BYTES:  # version 4, never compressed, starts with a 0
        sys.exit(f"it is too large once unpacked; the limit is {MAX_FILE_BYTES // 2**20} MiB")
    return plain_arrays(data)


if __name__ == "__main__":
    serve(lambda: arrays(sys.stdin.buffer.read()))
