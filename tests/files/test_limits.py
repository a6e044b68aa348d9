"""Input past each limit is refused, in a process that has too little memory to do anything else with it."""

import io
import json
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest

from opverify.limits import MAX_DIGITS, MAX_FILE_BYTES, MAX_NODES

pytest.importorskip("resource")

UNDER_A_CAP = """
import json, resource, sys
from opverify import InvalidInput
from opverify.files import read_nodes
from opverify.problems import build

for kind in (resource.RLIMIT_DATA, resource.RLIMIT_CPU):
    resource.setrlimit(kind, (2**29 if kind == resource.RLIMIT_DATA else 60,) * 2)
messages = {}
for name, task in json.load(sys.stdin).items():
    try:
        build(**task) if isinstance(task, dict) else read_nodes(task)
    except (InvalidInput, MemoryError) as error:
        messages[name] = repr(error)
print(json.dumps(messages))
"""


def claiming(shape):
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue()


def zeros():
    return (bytes(2**20) for _ in range(MAX_FILE_BYTES // 2**20 + 1))


def zip_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("points.npy", "w") as file,
    ):
        file.writelines(zeros())


def matlab_bomb(path):
    stream = zlib.compressobj(1)
    packed = b"".join([*map(stream.compress, zeros()), stream.flush()])
    tag = (15).to_bytes(4, "little") + len(packed).to_bytes(4, "little")
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + tag + packed)


def sparse_giant(path):
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)


FILES = {
    "exponent.json": '{"points": [[1e999999999, 0]]}',
    "negative-exponent.csv": "x,y\n1e-999999999,0\n",
    "hex-exponent.json": '{"points": [["0x1p99999999999", 0]]}',
    "exponent-of-an-exponent.csv": lambda path: path.write_text(f"x,y\n1e{'9' * 99999},0\n"),
    "many-exponents.csv": lambda path: path.write_text("x,y\n" + "".join(f"{i}e5000,0\n" for i in range(10**5))),
    "digits.json": lambda path: path.write_text(f'{{"points": [[{"7" * (MAX_DIGITS + 1)}, 0]]}}'),
    "nesting.json": lambda path: path.write_text('{"points": ' + "[" * 10**6),
    "nodes.csv": lambda path: path.write_text("x,y\n" + "0,0\n" * (MAX_NODES + 10**4)),
    "nodes.json": lambda path: path.write_text('{"points": [' + "[0,0]," * MAX_NODES + "[0,0]]}"),
    "columns.csv": lambda path: path.write_text("x,y\n" + "0," * 10**7),
    "shape.npy": lambda path: path.write_bytes(claiming((10**11, 2))),
    "bomb.npz": zip_bomb,
    "bomb.mat": matlab_bomb,
    "giant.csv": sparse_giant,
}
FORMULAS = {
    "tower": "9^9^9^9",
    "power": "x^1000000000",
    "nested powers": "((((x + 2)^99)^99)^99)^99",
    "nested constant powers": "x*((((2^99)^99)^99)^99)",
    "brackets": "(" * 500 + "x" + ")" * 500,
    "signs": "-" * 1900 + "x",
    "length": "x+" * 10**5 + "x",
    "exponent": "1e999999999*x",
    "nested abs": "abs(1 - " * 14 + "x" + ")" * 14,
    "long product": "*".join(f"sin(x+{k}*y)" for k in range(100)),
}
SPACINGS = {f"{domain} at {h}": {"domain": domain, "h": h} for domain, h in [
    ("square", "1/2000"), ("disk", "1/1500"), ("ball", "1/120"), ("cube", "1e-12"), ("ellipse:1,1e-9", "1e-7"),
]}  # fmt: skip


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, content in FILES.items():
        (folder / name).write_text(content) if isinstance(content, str) else content(folder / name)
    tasks = {name: str(folder / name) for name in FILES} | {name: {"u": u, "h": "1/2"} for name, u in FORMULAS.items()}
    tasks |= {name: {"u": "r^2", **options} for name, options in SPACINGS.items()}
    command = [sys.executable, "-P", "-c", UNDER_A_CAP]
    result = subprocess.run(command, input=json.dumps(tasks), capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", [*FILES, *FORMULAS, *SPACINGS])
def test_input_past_a_limit_is_refused_under_a_cap_on_memory(messages, name):
    assert any(words in messages[name] for words in ("the limit is", "too large"))
    assert len(messages[name]) < 400
