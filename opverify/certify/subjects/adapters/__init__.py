"""The implementations that `--impl NAME` knows. Each is imported only in the child process that serves it.

A peer's adapter only calls the peer as its docs ask, and declares the needs that they state. Whatever else is done for
a peer is in `allowances`, and is done for all.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = list[tuple[int, int, float]]


def missing(what: object, command: str) -> InvalidInput:
    return InvalidInput(f"{what} is not installed; run `{command}`")


@contextmanager
def installed(command: str) -> Iterator[None]:
    """For the imports of a peer, which is never a dependency of ours."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise missing(error.name, command) from None
