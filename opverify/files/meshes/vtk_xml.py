"""VTK's `.vtu`: XML with any number of pieces, whose arrays are text, base64 or raw bytes, and may be compressed."""

import base64
import binascii
import lzma
import re
import zlib
from bisect import bisect_right
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.meshes import vtk_cells
from opverify.files.meshes.cells import MeshFile, as_integers, joined
from opverify.limits import MAX_FILE_BYTES, check_node_count

APPENDED = re.compile(rb"<AppendedData([^<>]*+)>\s*+_")
BASE64_RUN = re.compile(rb"[^=]++=*+")  # an array's header may be encoded, and so padded, apart from its numbers
DECOMPRESSORS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read(data: bytes) -> MeshFile:
    """Only points and cells are decoded, so the fields on them may be of any kind."""
    try:
        document = _Document(data)
        return joined(map(document.piece, document.root.iterfind("UnstructuredGrid/Piece")))
    except InvalidInput:
        raise
    except (ElementTree.ParseError, binascii.Error, zlib.error, lzma.LZMAError, ValueError, LookupError) as error:
        raise InvalidInput(f"it is damaged or cut short ({error})") from None


class _Document:
    def __init__(self, data: bytes) -> None:
        appended = APPENDED.search(data)
        self.root = ElementTree.fromstring(data[: appended.start()] + b"</VTKFile>" if appended else data)
        if (self.root.tag, self.root.get("type")) != ("VTKFile", "UnstructuredGrid"):
            raise InvalidInput("it is not in the format that .vtu stands for, an UnstructuredGrid of VTK")
        self.appended = data[appended.end() :].rpartition(b"</AppendedData")[0] if appended else b""
        self.is_raw = bool(appended and b"raw" in appended[1])
        offsets = [int(array.attrib["offset"]) for array in self.root.iterfind(".//*[@offset]")]
        self.offsets = sorted([*offsets, len(self.appended)])
        self.bytes_left = MAX_FILE_BYTES

    def piece(self, piece: Element) -> MeshFile:
        point_count, cell_count = (int(piece.attrib[f"NumberOf{what}"]) for what in ("Points", "Cells"))
        check_node_count(point_count, "a piece")
        points = self.array(piece, "Points/DataArray").reshape(point_count, -1) if point_count else np.empty((0, 3))
        if points.shape[1] not in (2, 3):
            raise InvalidInput(f"a piece of {point_count:,} points has {points.size:,} coordinates")
        if not cell_count:
            return MeshFile(points, [])
        names = ("types", "offsets", "connectivity")
        types, ends, nodes = (as_integers(self.array(piece, f"Cells/DataArray[@Name='{name}']")) for name in names)
        if len(types) != cell_count:
            raise InvalidInput(f"a piece of {cell_count:,} cells lists {len(types):,}")
        return MeshFile(points, list(vtk_cells.blocks(types, np.append(0, ends[:-1]), ends, nodes)))

    def array(self, piece: Element, path: str) -> NDArray[Any]:
        array = piece.find(path)
        if array is None:
            raise InvalidInput(f"a piece has no {path}")
        text = "".join([array.text or "", *(child.tail or "" for child in array)])
        if array.get("format", "ascii") == "ascii":
            return np.array(text.split(), dtype=float)
        if array.get("format") == "appended":
            start = int(array.attrib["offset"])
            stored = self.appended[start : self.offsets[bisect_right(self.offsets, start)]]
            stored = stored if self.is_raw else _from_base64(stored)
        else:
            stored = _from_base64(text.encode())
        return np.frombuffer(self.unpacked(stored), self.dtype(array.attrib["type"]))

    def dtype(self, name: str) -> np.dtype[Any]:
        if not re.fullmatch(r"U?Int(?:8|16|32|64)|Float(?:32|64)", name):
            raise InvalidInput(f"its points or cells are of the type {name}, which is no number")
        return np.dtype(name.lower()).newbyteorder(">" if self.root.get("byte_order") == "BigEndian" else "<")

    def unpacked(self, stored: bytes) -> bytes:
        """The bytes follow their count; or, compressed, the count of blocks, two sizes, and each block's size."""
        word = self.dtype(self.root.get("header_type", "UInt32"))
        count = int(np.frombuffer(stored, word, 1)[0])
        compressor = self.root.get("compressor")
        if not compressor:
            return self.counted(stored[word.itemsize : word.itemsize + count])
        if compressor not in DECOMPRESSORS:
            raise InvalidInput(f"it is compressed by {compressor}; save it with ZLib, LZMA or none")
        start, blocks = (3 + count) * word.itemsize, []
        for size in np.frombuffer(stored[:start], word)[3:].tolist():
            block = DECOMPRESSORS[compressor]().decompress(stored[start : start + size], self.bytes_left + 1)
            blocks.append(self.counted(block))
            start += size
        return b"".join(blocks)

    def counted(self, block: bytes) -> bytes:
        self.bytes_left -= len(block)
        if self.bytes_left < 0:
            raise InvalidInput(f"it is too large once unpacked; the limit is {MAX_FILE_BYTES // 2**20} MiB")
        return block


def _from_base64(text: bytes) -> bytes:
    return b"".join(map(base64.b64decode, BASE64_RUN.findall(text)))
