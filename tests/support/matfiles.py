"""MATLAB files as bytes, with the objects that scipy cannot write."""

import io
import struct

from scipy.io import savemat

INT8, UINT8, INT32, UINT32, MATRIX = 1, 2, 5, 6, 14
UINT8_CLASS, UINT32_CLASS, OPAQUE_CLASS = 9, 13, 17


def matlab(arrays):
    savemat(file := io.BytesIO(), arrays)
    return file.getvalue()


def _element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def _matrix(array_class, *parts):
    return _element(MATRIX, _element(UINT32, struct.pack("<II", array_class, 0)) + b"".join(parts))


def _nameless(array_class, kind, count, content):
    shape = _element(INT32, struct.pack("<ii", count, 1))
    return _matrix(array_class, shape, _element(INT8, b""), _element(kind, content))


def matlab_object(name, of_class="string"):
    """A variable such as "text" in double quotes: its name, its class, and a reference into the workspace."""
    reference = _nameless(UINT32_CLASS, UINT32, 6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    return _matrix(OPAQUE_CLASS, *(_element(INT8, word.encode()) for word in (name, "MCOS", of_class)), reference)


def matlab_workspace():
    """The variable without a name, in which MATLAB keeps the content of objects."""
    return _nameless(UINT8_CLASS, UINT8, 8, bytes(8))
