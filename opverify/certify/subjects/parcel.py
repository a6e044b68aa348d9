"""Sending an object of this process, such as a function in a notebook, to the child process that will serve it."""

import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle

from opverify.errors import InvalidInput


@contextmanager
def packed(code: object) -> Iterator[str]:
    """The path of a file that holds the object, for as long as the block lasts. Only our own child is told of it."""
    try:
        data = cloudpickle.dumps(code)
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise InvalidInput(
            f"the code cannot be sent to a process of its own ({error}); name it as 'module:object'"
        ) from None
    with TemporaryDirectory(prefix="opverify-") as folder:
        path = Path(folder) / "code"
        path.write_bytes(pickle.dumps((sys.path, data)))
        yield str(path)


def unpacked(path: str) -> Any:
    sys.path[:], data = pickle.loads(Path(path).read_bytes())
    return pickle.loads(data)
