"""What the oracles know of an implementation: what it declares, and a way to send it a request."""

import inspect
import numbers
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from gmpy2 import mpq as Rational

from opverify.errors import InvalidInput
from opverify.numerals import parse_number
from opverify.oracles.inputs import elementwise
from opverify.oracles.inputs.needs import NO_NEEDS, Needs

# Each op, and the key of its answer.
OPS = {
    "measures": "measures",
    "envelope": "envelope",
    "solve": "values",
    "pde": "values",
    "subdifferential": "vertices",
    "mesh": "simplices",
    "volumes": "volumes",
    "transport": "weights",
}
SOLVING_OPS = frozenset({"solve", "pde", "transport"})
SITE_OPS = frozenset({"volumes", "transport"})
OWN_SCHEME = "oliker-prussner"
LOOSEST_CLAIM = Rational(1, 1000)
Request = Mapping[str, Any]


@dataclass(frozen=True)
class Declaration:
    """An implementation's greeting. Nothing else is asked of it."""

    name: str
    version: str
    ops: tuple[str, ...]
    dims: tuple[int, ...]
    max_nodes: int | None = None
    needs: Needs = NO_NEEDS
    tolerance: Rational | None = None
    solve_tolerance: Rational | None = None
    scheme: str = OWN_SCHEME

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
        needs = Needs.parse(greeting)
        if needs.box and len(needs.box[0]) not in dims:
            raise InvalidInput(f"its box is in {len(needs.box[0])}D, but its dims are {dims!r:.200}")
        return cls(
            f"{greeting.get('name', 'unnamed')!s:.200}",
            f"{greeting.get('version', 'unknown')!s:.200}",
            tuple(op for op in OPS if op in ops),
            (len(needs.box[0]),) if needs.box else tuple(dim for dim in (2, 3) if dim in dims),
            None if limit is None else int(limit),
            needs,
            _claim(greeting, "tolerance"),
            _claim(greeting, "solve_tolerance"),
            _scheme(greeting.get("scheme")),
        )


def _claim(greeting: Mapping[str, Any], key: str) -> Rational | None:
    if (entry := greeting.get(key)) is None:
        return None
    with suppress(InvalidInput, ValueError):
        if 0 <= (claim := parse_number(str(entry))) <= LOOSEST_CLAIM:
            return claim
    raise InvalidInput(f"its {key} is {entry!r:.80}; it must be a number from 0 to 1e-3, or absent")


def _scheme(entry: Any) -> str:
    """Another spelling of this method's name must not excuse a code from its checks."""
    if entry is not None and not (isinstance(entry, str) and entry.strip()):
        raise InvalidInput(f'its scheme is {entry!r:.80}; it must be a word, such as "finite-difference", or absent')
    return OWN_SCHEME if entry is None or re.sub(r"[\W_]+", "-", entry.strip().casefold()) == OWN_SCHEME else entry[:80]


class Implementation(Protocol):
    @property
    def declaration(self) -> Declaration: ...

    def answer(self, request: Request) -> Any:
        """The answer to a request of the line protocol, as lists. Raises Violation if there is none."""


class PythonObject:
    """An object or module with some of the ops as functions, called in this process."""

    def __init__(self, target: Any, name: str = "") -> None:
        self.target = target
        said = getattr(target, "greeting", None)
        self.greeting: dict[str, Any] = {
            "name": getattr(target, "name", name or getattr(target, "__name__", type(target).__name__)),
            "version": getattr(target, "version", getattr(target, "__version__", "unknown")),
            **{key: getattr(target, key) for key in ("ops", "dims", "max_nodes") if hasattr(target, key)},
            **(said if isinstance(said, Mapping) else {}),
        }
        offered, declared = [op for op in OPS if callable(getattr(target, op, None))], self.greeting.get("ops")
        if isinstance(declared, list | tuple | set | frozenset):
            if missing := [op for op in OPS if op in declared and op not in offered]:
                raise InvalidInput(f"it declares the op {missing[0]}, but has no such function")
            offered = [op for op in offered if op in declared]
        if not offered:
            raise InvalidInput(f"it has none of the functions {', '.join(OPS)}")
        self.greeting |= {"ops": offered, **{key: str(self.greeting[key]) for key in ("name", "version")}}
        self.greeting = {str(key): as_lists(_listed(entry)) for key, entry in self.greeting.items()}
        self.declaration = Declaration.parse(self.greeting)

    def answer(self, request: Request) -> Any:
        function = getattr(self.target, request["op"])
        arguments: list[Any] = [np.array(request["points"], float)]
        arguments += [np.array(request["boundary"], bool)] if "boundary" in request else []
        if "formulas" in request:
            arguments += [elementwise.function(request["formulas"][name]) for name in "fg"]
        else:
            arguments += [np.array(request[key], float) for key in ("values", "weights", "masses") if key in request]
        arguments += [deepcopy(request[key]) for key in ("node", "target") if key in request]
        wants_shape = "shape" in request and _has_parameter(function, "shape")
        return as_lists(function(*arguments, **({"shape": tuple(request["shape"])} if wants_shape else {})))


def _listed(entry: Any) -> Any:
    return list(entry) if isinstance(entry, set | frozenset | range) else entry


def _has_parameter(function: Callable[..., Any], name: str) -> bool:
    try:
        return name in inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled function may not tell
        return False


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
