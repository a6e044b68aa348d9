"""The judge's own speed, as whole commands on the built-in code, against the last release."""

import json
import os
from statistics import mean
from time import perf_counter

from running import opverify, opverify_json
from speed_report import RELEASE

FUZZ_MINUTES = 1
# The built-in code, which notes the op, the size and the points of each request.
NOTING = """
import os
from opverify.certify.subjects.adapters import fast

greeting, log = fast.greeting, os.open("sizes", os.O_WRONLY | os.O_CREAT | os.O_APPEND)


def noting(op):
    function = getattr(fast, op)

    def noted(points, *more):
        os.write(log, f'["{op}", {len(points)}, {hash(points.tobytes())}]\\n'.encode())
        return function(points, *more)

    return noted


globals().update({op: noting(op) for op in fast.__all__})
"""


def certified(environment, folder):
    """The seconds of the whole command, and its cases."""
    began = perf_counter()
    report = opverify_json("certify", env=environment, cwd=folder)
    assert report["verdict"] == "pass"
    return perf_counter() - began, report["cases"]


def compile_kernels(environment, folder):
    assert opverify("certify", "--only", "quadratics/measures", env=environment, cwd=folder).returncode == 0


def test_certify(ratios, released, tmp_path):
    ours = os.environ | {"OPVERIFY_CACHE": str(tmp_path / "cache")}
    compile_kernels(released, tmp_path)
    before, cases_before = certified(released, tmp_path)
    (empty, cases), (warm, _) = certified(ours, tmp_path), certified(ours, tmp_path)
    assert cases >= cases_before
    ratios[f"`certify`, quick profile, empty cache: times as fast as {RELEASE}", None] = before / empty
    ratios["the same with a warm cache", None] = before / warm
    ratios["seconds with an empty cache", None], ratios["seconds with a warm one", None] = empty, warm


def fuzzed(environment, folder):
    """The cases, the mean size of a request, and the different sets of points that any op was sent."""
    folder.mkdir()
    (folder / "noting.py").write_text(NOTING)
    report = opverify_json("fuzz", "--minutes", FUZZ_MINUTES, "--impl", "noting.py", env=environment, cwd=folder)
    requests = [json.loads(line) for line in (folder / "sizes").read_text().splitlines()]
    return report["cases"], mean(size for _, size, _ in requests), len({(op, points) for op, _, points in requests})


def test_fuzz(ratios, released, tmp_path):
    compile_kernels(released, tmp_path)
    before, now = fuzzed(released, tmp_path / "before"), fuzzed(os.environ, tmp_path / "now")
    cases, size, point_sets = (ours / theirs for ours, theirs in zip(now, before, strict=True))
    ratios[f"`fuzz`, a campaign of a minute: times the cases of {RELEASE}", None] = cases
    ratios["times its mean number of nodes in a request", None] = size
    ratios["times its different sets of points", None] = point_sets
    ratios["thousands of cases a minute", None] = now[0] / 1000 / FUZZ_MINUTES
