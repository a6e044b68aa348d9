"""What the oracles know of an implementation: what it declares, and a way to send it a request."""

import inspect
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import reduce
from typing import Any, Protocol, TypeVar

import numpy as np
from gmpy2 import mpq as Rational

from opverify.errors import InvalidInput
from opverify.numerals import format_number, parse_number
from opverify.oracles.inputs import elementwise
from opverify.oracles.inputs.needs import NO_NEEDS, Needs
from opverify.oracles.wire import OPS, Request

OWN_SCHEME = "oliker-prussner"
LOOSEST_CLAIM = Rational(1, 1000)
T = TypeVar("T")


# The keys of a greeting. Those of the first kind can also be given for one op, under "limits".
LIMIT_KEYS = ("dims", "min_nodes", "max_nodes", "needs", "box", "targets", "tolerance", "solve_tolerance", "scheme")
GREETING_KEYS = (*LIMIT_KEYS, "name", "version", "ops", "limits", "protocol")


@dataclass(frozen=True)
class Declaration:
    """What an implementation's greeting says. It is sent nothing outside this.

    `limits` is empty, or holds each op's own declaration: read it through `for_ops`. `dims` has every dimension that
    some op takes. `warnings` has a sentence for each part of the greeting that was not understood.
    """

    name: str
    version: str
    ops: tuple[str, ...]
    dims: tuple[int, ...]
    max_nodes: int | None = None
    needs: Needs = NO_NEEDS
    tolerance: Rational | None = None
    solve_tolerance: Rational | None = None
    scheme: str = OWN_SCHEME
    min_nodes: int | None = None
    limits: Mapping[str, "Declaration"] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def parse(cls, greeting: Mapping[str, Any]) -> "Declaration":
        """Keys, ops and dimensions that this version does not know are left out, so that the protocol can grow.

        A key under `limits` replaces the general one for that op, but its `needs` are added to the general ones.
        """
        general, limits = _general(greeting), _limits(greeting)
        warnings = tuple(_warnings(greeting, limits, general.ops))
        if not any(op in limits for op in general.ops):
            return replace(general, warnings=warnings)
        each = {op: _limited(general, op, limits.get(op, {})) for op in general.ops}
        dims = tuple(sorted({dim for own in each.values() for dim in own.dims}))
        return replace(general, dims=dims, limits=each, warnings=warnings)

    def for_ops(self, ops: Iterable[str]) -> "Declaration":
        """What a case must meet to be sent to all of these ops. Its tolerances are the loosest that they claim.

        >>> declared = Declaration.parse({"ops": ["measures", "solve"], "limits": {"solve": {"max_nodes": 20}}})
        >>> [declared.for_ops(ops).max_nodes for ops in (["measures"], ["measures", "solve"])]
        [None, 20]
        """
        chosen = [self.limits[op] for op in sorted(ops) if op in self.limits]
        return reduce(_both, chosen) if chosen else self

    def narrowed(self, max_nodes: int | None) -> "Declaration":
        """The same, with no op taking more nodes than this."""
        limits = {op: own.narrowed(max_nodes) for op, own in self.limits.items()}
        return replace(self, max_nodes=_extreme(min, self.max_nodes, max_nodes), limits=limits)

    def as_greeting(self) -> dict[str, Any]:
        """A greeting, fit for JSON, that `parse` reads back as this declaration."""
        general = self._limit_keys()
        limits = {
            op: {key: entry for key, entry in own._limit_keys().items() if entry != general[key]}
            for op, own in self.limits.items()
        }
        named = {"name": self.name, "version": self.version, "ops": list(self.ops)}
        return named | general | {"limits": {op: keys for op, keys in limits.items() if keys}}

    def _limit_keys(self) -> dict[str, Any]:
        claims = {"tolerance": self.tolerance, "solve_tolerance": self.solve_tolerance}
        return {
            "dims": list(self.dims),
            "min_nodes": self.min_nodes,
            "max_nodes": self.max_nodes,
            **self.needs.as_greeting(),
            **{key: None if claim is None else format_number(claim) for key, claim in claims.items()},
            "scheme": self.scheme,
        }


def _general(greeting: Mapping[str, Any]) -> Declaration:
    """All but the limits for single ops."""
    ops, dims = greeting.get("ops"), greeting.get("dims", [2, 3])
    if not isinstance(ops, list | tuple) or not any(op in ops for op in OPS):
        raise InvalidInput(f"its ops are {ops!r:.200}; they must be a list with some of {', '.join(OPS)}")
    if not isinstance(dims, list | tuple) or not (2 in dims or 3 in dims):
        raise InvalidInput(f"its dims are {dims!r:.200}; they must be a list with 2, 3 or both")
    fewest, most = _count(greeting, "min_nodes"), _count(greeting, "max_nodes")
    if fewest and most and fewest > most:
        raise InvalidInput(f"its min_nodes is {fewest}, which is above its max_nodes of {most}")
    needs = Needs.parse(greeting)
    if needs.box and len(needs.box[0]) not in dims:
        raise InvalidInput(f"its box is in {len(needs.box[0])}D, but its dims are {dims!r:.200}")
    return Declaration(
        name=f"{greeting.get('name', 'unnamed')!s:.200}",
        version=f"{greeting.get('version', 'unknown')!s:.200}",
        ops=tuple(op for op in OPS if op in ops),
        dims=(len(needs.box[0]),) if needs.box else tuple(dim for dim in (2, 3) if dim in dims),
        min_nodes=fewest,
        max_nodes=most,
        needs=needs,
        tolerance=_claim(greeting, "tolerance"),
        solve_tolerance=_claim(greeting, "solve_tolerance"),
        scheme=_scheme(greeting.get("scheme")),
    )


def _limits(greeting: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
    limits = greeting.get("limits")
    if limits is None or limits == []:  # some JSON writers cannot tell an empty object from an empty list
        return {}
    if not isinstance(limits, Mapping) or not all(isinstance(keys, Mapping) for keys in limits.values()):
        example = '{"solve": {"max_nodes": 20}}'
        raise InvalidInput(f"its limits are {limits!r:.200}; they must give keys for each op, as in {example}")
    return limits


def _limited(general: Declaration, op: str, keys: Mapping[str, Any]) -> Declaration:
    own = {key: entry for key, entry in keys.items() if key in LIMIT_KEYS}
    try:
        words = [*general.needs.words, *Needs.parse({"needs": own.get("needs")}).words]
        return _general(general.as_greeting() | own | {"needs": words})
    except InvalidInput as error:
        raise InvalidInput(f"in its limits for {op}, {error}") from None


def _both(first: Declaration, second: Declaration) -> Declaration:
    """The declaration that admits only what both do. It has no dimension if their boxes differ."""
    one_box = len({first.needs.box, second.needs.box} - {None}) <= 1
    return replace(
        first,
        dims=tuple(dim for dim in first.dims if dim in second.dims and one_box),
        min_nodes=_extreme(max, first.min_nodes, second.min_nodes),
        max_nodes=_extreme(min, first.max_nodes, second.max_nodes),
        needs=first.needs.joined(second.needs),
        tolerance=_extreme(max, first.tolerance, second.tolerance),
        solve_tolerance=_extreme(max, first.solve_tolerance, second.solve_tolerance),
        scheme=second.scheme if first.scheme == OWN_SCHEME else first.scheme,
    )


def _extreme(choose: Callable[[list[T]], T], *entries: T | None) -> T | None:
    given = [entry for entry in entries if entry is not None]
    return choose(given) if given else None


def _warnings(greeting: Mapping[str, Any], limits: Mapping[str, Any], offered: Sequence[str]) -> Iterator[str]:
    yield from _unknown("the greeting's key {}", greeting, GREETING_KEYS)
    yield from _unknown("the greeting's op {}", greeting["ops"], OPS)
    yield from _unknown("the op {} in the greeting's limits", limits, OPS)
    for op, keys in limits.items():
        if op in offered:
            yield from _unknown(f"the key {{}} in the greeting's limits for {op}", keys, LIMIT_KEYS)
        elif op in OPS:
            yield f"the greeting has limits for {op}, which is not among its ops"


def _unknown(place: str, words: Iterable[Any], known: Collection[str]) -> Iterator[str]:
    for word in map(str, words):
        if word not in known:
            (nearest,) = get_close_matches(word[:80].casefold(), known, n=1, cutoff=0)
            yield f"{place.format(repr(word[:80]))} is not known, and was ignored; the nearest known is {nearest!r}"


def _count(greeting: Mapping[str, Any], key: str) -> int | None:
    entry = greeting.get(key)
    if entry is None:
        return None
    is_whole = isinstance(entry, numbers.Integral) or (isinstance(entry, float) and entry.is_integer())
    if isinstance(entry, bool) or not is_whole or entry < 1:
        raise InvalidInput(f"its {key} is {entry!r:.200}; it must be a positive integer, or absent")
    return int(entry)


def _claim(greeting: Mapping[str, Any], key: str) -> Rational | None:
    entry = greeting.get(key)
    if entry is None:
        return None
    with suppress(InvalidInput, ValueError):
        claim = parse_number(str(entry))
        if 0 <= claim <= LOOSEST_CLAIM:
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
        greeting = {
            "name": getattr(target, "name", name or getattr(target, "__name__", type(target).__name__)),
            "version": getattr(target, "version", getattr(target, "__version__", "unknown")),
            **{key: getattr(target, key) for key in ("ops", "dims", "max_nodes") if hasattr(target, key)},
        }
        if isinstance(getattr(target, "greeting", None), Mapping):
            greeting |= dict(target.greeting)
        greeting |= {"name": str(greeting["name"]), "version": str(greeting["version"])}
        self.greeting: dict[str, Any] = _as_json(greeting | {"ops": _offered(target, greeting.get("ops"))})
        self.declaration = Declaration.parse(self.greeting)

    def answer(self, request: Request) -> Any:
        op = OPS[request["op"]]
        function = getattr(self.target, op.name)
        if op.takes_formulas:
            formulas = [elementwise.function(request["formulas"][name]) for name in ("f", "g")]
            arguments = [_argument(request, "points"), _argument(request, "boundary"), *formulas]
        else:
            arguments = [_argument(request, key) for key in ("points", *op.arguments)]
        if "shape" in request and _has_parameter(function, "shape"):
            return as_lists(function(*arguments, shape=tuple(request["shape"])))
        return as_lists(function(*arguments))


def _offered(target: Any, declared: Any) -> list[Any]:
    """The ops that it declares, or else those for which it has a function."""
    functions = [op for op in OPS if callable(getattr(target, op, None))]
    offered = list(declared) if isinstance(declared, list | tuple | set | frozenset) else functions
    missing = [op for op in OPS if op in offered and op not in functions]
    if missing:
        raise InvalidInput(f"it declares the op {missing[0]}, but has no such function")
    if not any(op in offered for op in functions):
        raise InvalidInput(f"it has none of the functions {', '.join(OPS)}")
    return offered


def _argument(request: Request, key: str) -> Any:
    """A list as an array. It is a copy, so the function may change it."""
    entry = request[key]
    if isinstance(entry, list):
        return np.array(entry, bool if key == "boundary" else float)
    return deepcopy(entry)


def _as_json(entry: Any) -> Any:
    if isinstance(entry, Mapping):
        return {str(key): _as_json(part) for key, part in entry.items()}
    return as_lists(list(entry) if isinstance(entry, set | frozenset | range) else entry)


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
