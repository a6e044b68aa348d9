"""Peers that are programs of their own, and speak the line protocol: finding, starting and calling them."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, missing
from opverify.certify.subjects.adapters.building import built
from opverify.errors import InvalidInput
from opverify.oracles.wire import OPS, Op


def module_folders() -> Iterator[Path]:
    """Where npm installs: in this folder or one above it, and else globally."""
    yield from (folder / "node_modules" for folder in (Path.cwd(), *Path.cwd().parents))
    npm = shutil.which("npm")
    if npm:
        yield Path(subprocess.run([npm, "root", "--global"], capture_output=True, text=True).stdout.strip())


def command(name: str) -> list[str]:
    if name.startswith("cgal"):
        kernel = ["-DINEXACT"] if name == "cgal-inexact" else []
        return [str(built("cgal_measures.cpp", [*kernel, "-lgmp", "-lmpfr"], "CGAL", "libcgal-dev"))]
    node = shutil.which("node")
    if not node:
        raise missing("node", f"apt-get install nodejs npm && npm install --global {name}")
    for folder in module_folders():
        manifest = folder / name / "package.json"
        if manifest.exists():
            return [node, str(Path(__file__).with_name("d3.mjs")), str(manifest)]
    raise missing(name, f"npm install --global {name}")


def started(name: str) -> SimpleNamespace:
    """The running program, as an object with a function for each of its ops. It ends with its input."""
    program = subprocess.Popen(command(name), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    greeting = _exchange(program, {"op": "hello", "protocol": 1})
    ops = {op: partial(_call, program, OPS[op]) for op in greeting["ops"]}
    return SimpleNamespace(name=greeting["name"], version=greeting["version"], greeting=greeting, **ops)


def _call(program: "subprocess.Popen[str]", op: Op, *arguments: Any) -> Floats:
    request = dict(zip(("points", *op.arguments), arguments, strict=True))
    return np.array(_exchange(program, {"op": op.name, **request})[op.reply], float)


def _exchange(program: "subprocess.Popen[str]", request: dict[str, Any]) -> Any:
    assert program.stdin
    assert program.stdout
    print(json.dumps(request, default=np.ndarray.tolist), file=program.stdin, flush=True)
    line = program.stdout.readline()
    if not line:  # Its crash must be reported as one, and not as a refusal.
        sys.exit(f"the program ended with the status {program.wait()}")
    reply = json.loads(line)
    if "error" in reply:
        raise InvalidInput(reply["error"])
    return reply
