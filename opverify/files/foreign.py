"""Other libraries' readers, run in a child process: on a damaged file they can crash, loop for ever or print.

The child is a module that takes the file on standard input or by name, and prints an `.npz` or exits with a reason.
"""

import contextlib
import io
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput

# Far more than a sound file takes, even on a busy machine: meshio's slowest readers manage 5 MB a second.
SECONDS = 20
SECONDS_PER_BYTE = 2e-6
LONGEST_REASON = 300
PREFIX = "array "  # keeps a name such as `file` from being taken for an option of savez


def convert(module: str, size: int, *, arguments: tuple[str, ...] = (), data: bytes = b"") -> dict[str, NDArray[Any]]:
    """The arrays that the module prints. If there are none, an error with its reason."""
    command = [sys.executable, "-P", "-X", "utf8", "-m", module, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        child = subprocess.run(
            command, input=data, capture_output=True, env=environment, timeout=SECONDS + SECONDS_PER_BYTE * size
        )
    except subprocess.TimeoutExpired:
        raise InvalidInput("reading it does not end; is it cut short?") from None
    if child.returncode != 0:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:LONGEST_REASON]
        raise InvalidInput("".join(filter(str.isprintable, reason)) or "it is damaged")
    with np.load(io.BytesIO(child.stdout), allow_pickle=False) as arrays:
        return {name.removeprefix(PREFIX): arrays[name] for name in arrays}


def serve(read: Callable[[], Mapping[str, Any]]) -> None:
    """The child's side: print what `read` returns, and nothing that it prints."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            arrays: dict[str, Any] = {PREFIX + name: array for name, array in read().items()}
    except Exception as error:  # these readers have no error of their own for a damaged file
        sys.exit(f"it is damaged or cut short ({' '.join(str(error).split()) or type(error).__name__})")
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    sys.stdout.buffer.write(archive.getvalue())
