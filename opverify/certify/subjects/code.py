"""From whatever a caller gives as "the code" to a target that can be started."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType, SimpleNamespace
from typing import Any

from opverify.certify.subjects.parcel import packed
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput
from opverify.oracles.wire import OPS

# A Python code may give these keys of its greeting as attributes.
ATTRIBUTES = ("name", "version", "dims", "max_nodes", "ops")


@contextmanager
def target_of(code: Any, op: str | None = None, greeting: Mapping[str, Any] | None = None) -> Iterator[Launcher]:
    """A target for as long as the block lasts.

    Args:
        code: None for the built-in code, a name as for `--impl`, a command as a list of words, a function, or an
            object, class or module with the ops as functions.
        op: What a function computes, if its name does not say. Of an object, the only op to take.
        greeting: Keys to add to the greeting of a function or an object.
    """
    if not (code is None or isinstance(code, str | list | tuple)):
        with packed(_as_object(code, op, greeting or {})) as path:
            yield Launcher(path, is_packed=True)
    elif op or greeting:
        raise InvalidInput("a code that is named has its own greeting; leave out op and greeting")
    elif isinstance(code, list | tuple):
        yield Launcher("", tuple(map(str, code)))
    else:
        yield Launcher.choose(code, None)


def _as_object(code: Any, op: str | None, greeting: Mapping[str, Any]) -> SimpleNamespace:
    """Its ops, and its greeting with the caller's additions."""
    if inspect.isclass(code):
        code = code()
    name = getattr(code, "__name__", type(code).__name__)
    ops: dict[str, Callable[..., Any]] = {key: getattr(code, key) for key in OPS if callable(getattr(code, key, None))}
    if not ops and callable(code) and not isinstance(code, ModuleType):
        ops = {op or _op_named_by(name): code}
    if op is not None and not (op in ops and op in OPS):
        raise InvalidInput(f"{name} has no op {op!r}; the ops are {', '.join(OPS)}")
    whole = {"name": name} | {key: getattr(code, key) for key in ATTRIBUTES if hasattr(code, key)}
    if isinstance(getattr(code, "greeting", None), Mapping):
        whole.update(code.greeting)
    whole.update(greeting)
    if op:
        whole["ops"] = [op]
    return SimpleNamespace(greeting=whole, **ops)


def _op_named_by(name: str) -> str:
    named = [op for op in OPS if op in name.lower().split("_")]
    if len(named) != 1:
        raise InvalidInput(f"say what {name} computes, as in op='measures'; the ops are {', '.join(OPS)}")
    return named[0]
