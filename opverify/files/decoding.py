"""From a path to bytes, and from bytes to text, whichever program saved them."""

import codecs
import os
from pathlib import Path

from opverify.errors import InvalidInput
from opverify.limits import MAX_FILE_BYTES

CHUNK = 2**20
# UTF-32 first, since its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZERO_BYTES = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
END_OF_DOS_FILE = "\x1a"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file or a pipe, up to the limit on its size."""
    too_large = InvalidInput(f"{path}: the file is too large; the limit is {MAX_FILE_BYTES // 2**20} MiB")
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with Path(path).open("rb") as file:
            chunks: list[bytes] = []
            for chunk in iter(lambda: file.read(CHUNK), b""):
                chunks.append(chunk)
                if len(chunks) * CHUNK > MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InvalidInput(f"{path}: {error.strerror or error}") from None
    return b"".join(chunks)


def decode(data: bytes, where: str) -> str:
    """The text of a file, without its byte-order mark.

    Numbers and names are ASCII in every legacy code page, so which one it is cannot change what is read.
    """
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InvalidInput(f"{where}: broken {encoding.upper()} text; save it again as UTF-8") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InvalidInput(f"{where}: not a text file (it holds NUL bytes); save it as CSV or JSON")
    return text.lstrip("\N{BYTE ORDER MARK}").rstrip(END_OF_DOS_FILE)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or else by the zero bytes that ASCII characters have in it."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    return ZERO_BYTES.get("".join("x" if byte else "0" for byte in data[:4]))
