"""What the oracles know of an implementation: what it declares, and a way to send it a request."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from opverify.errors import InvalidInput

# Each op, and the key of its answer.
OPS = {
    "measures": "measures",
    "envelope": "envelope",
    "solve": "values",
    "subdifferential": "vertices",
    "mesh": "simplices",
}
Request = Mapping[str, Any]


@dataclass(frozen=True)
class Declaration:
    """An implementation's greeting. Nothing else is asked of it."""

    name: str
    version: str
    ops: tuple[str, ...]
    dims: tuple[int, ...]
    max_nodes: int | None = None

    @classmethod
    def parse(cls, greeting: Mapping[str, Any]) -> "Declaration":
        """Ops and dimensions that this version does not know are left out, so that the protocol can grow."""
        ops, dims, limit = greeting.get("ops"), greeting.get("dims", [2, 3]), greeting.get("max_nodes")
        if not isinstance(ops, list | tuple) or not any(op in ops for op in OPS):
            raise InvalidInput(f"its ops are {ops!r:.200}; they must be a list with some of {', '.join(OPS)}")
        if not isinstance(dims, list | tuple) or not (2 in dims or 3 in dims):
            raise InvalidInput(f"its dims are {dims!r:.200}; they must be a list with 2, 3 or both")
        whole = isinstance(limit, numbers.Integral) or (isinstance(limit, float) and limit.is_integer())
        if limit is not None and (isinstance(limit, bool) or not whole or limit < 1):
            raise InvalidInput(f"its max_nodes is {limit!r:.200}; it must be a positive integer, or absent")
        return cls(
            f"{greeting.get('name', 'unnamed')!s:.200}",
            f"{greeting.get('version', 'unknown')!s:.200}",
            tuple(op for op in OPS if op in ops),
            tuple(dim for dim in (2, 3) if dim in dims),
            None if limit is None else int(limit),
        )


class Implementation(Protocol):
    @property
    def declaration(self) -> Declaration: ...

    def answer(self, request: Request) -> Any:
        """The answer to a request of the line protocol, as lists. Raises Violation if there is none."""


class PythonObject:
    """An object or module with some of the ops as functions, called in this process."""

    def __init__(self, target: Any, name: str = "") -> None:
        self.target = target
        offered = [op for op in OPS if callable(getattr(target, op, None))]
        declared = getattr(target, "ops", None)
        if isinstance(declared, list | tuple | set | frozenset):
            if missing := [op for op in OPS if op in declared and op not in offered]:
                raise InvalidInput(f"it declares the op {missing[0]}, but has no such function")
            offered = [op for op in offered if op in declared]
        if not offered:
            raise InvalidInput(f"it has none of the functions {', '.join(OPS)}")
        dims = getattr(target, "dims", (2, 3))
        self.declaration = Declaration.parse(
            {
                "name": getattr(target, "name", name or getattr(target, "__name__", type(target).__name__)),
                "version": getattr(target, "version", getattr(target, "__version__", "unknown")),
                "ops": offered,
                "dims": list(dims) if isinstance(dims, set | frozenset | range) else dims,
                "max_nodes": getattr(target, "max_nodes", None),
            }
        )

    def answer(self, request: Request) -> Any:
        arguments = [np.array(request["points"], float), np.array(request["boundary"], bool)]
        arguments += [np.array(request[key], float) for key in ("values", "masses") if key in request]
        arguments += [request["node"]] if "node" in request else []
        return as_lists(getattr(self.target, request["op"])(*arguments))


def as_lists(answer: Any) -> Any:
    """Arrays, tuples and any kind of real number, as the lists, integers and floats of a reply."""
    if isinstance(answer, np.ndarray) and answer.dtype in (np.float64, np.int64, np.int32):
        return answer.tolist()
    if hasattr(answer, "__array__") and not isinstance(answer, np.longdouble):
        answer = np.asanyarray(answer).tolist()
    if isinstance(answer, list | tuple):
        return [as_lists(entry) for entry in answer]
    if answer is None or isinstance(answer, int | str):
        return answer
    return float(answer) if hasattr(answer, "__float__") else f"a {type(answer).__name__}"
