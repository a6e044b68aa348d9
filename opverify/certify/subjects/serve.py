"""The line protocol's other end: it serves a Python implementation, in a child process."""

import faulthandler
import importlib
import inspect
import json
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import cache, reduce
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from opverify.certify.subjects.parcel import unpacked
from opverify.certify.subjects.tracebacks import users_line
from opverify.errors import OpverifyError
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.wire import OPS


def load(name: str) -> PythonObject:
    """`module`, `module:object` or `path/to/file.py:object`. The object may be a class, or one op's function."""
    drive = Path(name).drive
    module, _, path = name.removeprefix(drive).partition(":")
    module = drive + module
    sys.path.insert(0, str(Path.cwd()))
    if module.endswith(".py"):
        sys.path.insert(0, str(Path(module).resolve(strict=True).parent))
        module = Path(module).stem
    target: Any = reduce(getattr, filter(None, path.split(".")), importlib.import_module(module))
    last_name = path.rpartition(".")[2]
    if inspect.isclass(target):
        target = target()
    elif last_name in OPS and callable(target):
        target = SimpleNamespace(**{last_name: target})
    return PythonObject(target, name)


def reply_to(request: Mapping[str, Any], implementation: Callable[[], PythonObject]) -> dict[str, Any]:
    try:
        if request["op"] == "hello":
            return implementation().greeting
        return {OPS[request["op"]].reply: implementation().answer(request)}
    except Exception as error:  # whatever the user's code raises is its answer
        print(*traceback.format_tb(error.__traceback__), f"{type(error).__name__}: {error}", sep="", file=sys.stderr)
        said = str(error) if isinstance(error, OpverifyError) else f"{type(error).__name__}: {error}"
        return {"error": said, "where": users_line(traceback.extract_tb(error.__traceback__))}


def main() -> None:
    """The arguments are `module:object`, or the path of a parcel and the word `packed`."""
    name, is_packed = sys.argv[1], "packed" in sys.argv[2:]
    # The protocol moves to private descriptors, so that the implementation may print and read as it likes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()
    implementation = cache(lambda: PythonObject(unpacked(name)) if is_packed else load(name))
    for line in requests:
        print(json.dumps(reply_to(json.loads(line), implementation)), file=replies, flush=True)


if __name__ == "__main__":
    main()
