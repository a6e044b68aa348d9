"""Results do not depend on threads, and compiled kernels are kept, but never past an edit."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from itertools import chain

import numpy as np
import psutil
import pytest
from running import ROOT
from workloads import SITES, WORKLOADS, smooth, unit_box

from opverify import InvalidInput, fast
from opverify.fast import compilation
from opverify.fast.geometry import hull
from opverify.fast.numerics import cache, internals, jit, threads

# What is said before the smallest kernel and a callback are run, their results, and how many came from the cache.
PROBE = """
import numba, numpy, os, pkgutil, sys, tempfile
numba.njit(lambda: 0)  # numba itself needs the names that are taken from us
names, find = os.environ.get("ABSENT", "").split(), pkgutil.resolve_name
pkgutil.resolve_name = lambda name: find(name + "_gone" * any(name.endswith(absent) for absent in names))
if os.environ.get("READ_ONLY"):  # root could write to a folder with any mode
    tempfile.TemporaryFile = lambda dir: open(os.path.join(os.devnull, "x"), "w")
from opverify.fast import compilation
from opverify.fast.geometry import ordering
from opverify.fast.numerics import jit
jit.KERNELS[:] = [kernel for kernel in jit.KERNELS if kernel.compiled is ordering._column_ranges]
jit.CALLBACKS.clear()
def double(x):
    return 2 * x
double.__module__ = ordering.__name__
jit.callback(numba.float64(numba.float64))(double)
compilation.prepare(print)
compilation.warm_up()
assert (jit.CALLBACKS[0].compiled.ctypes(21), ordering.bounding_box(numpy.eye(2))[1].tolist()) == (42, [1, 1])
print("loaded", len(ordering._column_ranges.stats.cache_hits) + jit.CALLBACKS[0].compiled.cache_hits)
"""
ONCE, ALWAYS, LOADED = (True, False, "0"), (False, True, "0"), (False, False, "2")


@pytest.fixture(autouse=True)
def _default_threads():
    yield
    fast.set_threads(None)


def on_threads(count, op, *arguments):
    fast.set_threads(count)
    return op(*arguments).tobytes()


@pytest.mark.parametrize(("dim", "side"), [(2, 301), (3, 21)])
@pytest.mark.parametrize("name", ["lattice", "scattered", "flat"])
def test_geometry_is_the_same_to_the_bit_on_any_number_of_threads(name, dim, side):
    function = WORKLOADS[name](dim, side).function
    for op in (fast.measures, fast.mesh):
        assert len({on_threads(count, op, *function) for count in (1, 2, 5)}) == 1


def test_so_is_a_solve():
    assert len({on_threads(count, fast.solve, *smooth(2, 259).problem) for count in (1, 3)}) == 1


@pytest.mark.parametrize(("dim", "side"), [(2, 101), (3, 21)])
@pytest.mark.parametrize("name", WORKLOADS)
def test_a_mesh_built_in_many_zones_gives_the_cells_of_one_built_whole(monkeypatch, name, dim, side):
    function = WORKLOADS[name](dim, side).function
    fast.set_threads(4)
    monkeypatch.setattr(hull, "NODES_FOR_TWO_ZONES", 2**30)
    whole = fast.measures(*function)
    for threshold, nodes in (("NODES_FOR_TWO_ZONES", 256), ("NODES_PER_ZONE", 512), ("NODES_FOR_CROSSWISE_ZONES", 1)):
        monkeypatch.setattr(hull, threshold, nodes)
    assert np.allclose(fast.measures(*function), whole, rtol=1e-13, atol=0)


def test_the_environment_sets_the_default_number_of_threads(monkeypatch):
    monkeypatch.setenv("OPVERIFY_THREADS", "3")
    assert threads.thread_count() == 3
    fast.set_threads(np.int64(2))
    assert threads.thread_count() == 2


@pytest.mark.parametrize("count", [0, -1, 1.5, "many"])
def test_a_bad_number_of_threads_is_refused(monkeypatch, count):
    with pytest.raises(InvalidInput, match="whole number"):
        fast.set_threads(count)
    monkeypatch.setenv("OPVERIFY_THREADS", str(count))
    with pytest.raises(InvalidInput, match="OPVERIFY_THREADS"):
        fast.measures(*smooth(2, 3).function)


def test_warming_up_leaves_nothing_to_compile():
    """So each kernel is called with the very types that its annotations state."""
    compilation.warm_up()
    assert compilation.is_cached()
    for dim, side in ((2, 131), (3, 26)):
        points, boundary, values = WORKLOADS["cone"](dim, side).function
        fast.envelope(points, boundary, values + np.arange(len(values)) % 2 / side**2)
        fast.node_cells(*smooth(dim, 4).function)
        fast.solve(*smooth(dim, 9).function, 0.1 ** (np.arange(9**dim) % 7))
        sites = SITES["random"](dim, 23 if dim == 2 else 8).points
        fast.site_cells(sites, fast.transport(sites, 1 + sites[:, 0], unit_box(dim)), unit_box(dim))
    fast.solve(*smooth(2, 113).problem)
    assert [kernel.name for kernel in jit.KERNELS if kernel.compiled.signatures != [kernel.argument_types()]] == []


def test_each_job_names_modules_that_exist():
    modules = [name.removeprefix("opverify.fast.") for name in sys.modules]
    prefixes = {*compilation.RARE, *chain.from_iterable(compilation.JOBS.values())}
    assert [prefix for prefix in prefixes if not any(name.startswith(prefix) for name in modules)] == []


# Two kernels are to be compiled. This process takes the first, and does nothing with it until its input ends.
WITH_A_HELPER = """
import sys
from opverify.fast import compilation
from opverify.fast.numerics import jit
jit.CALLBACKS.clear()
jit.KERNELS[:] = first, last = [k for k in jit.KERNELS if k.function.__name__ in ("_is_within", "_substitute")]
compilation.KERNELS_A_HELPER, first.load = 1, sys.stdin.read
compilation.prepare(str)
print(len(last.compiled.stats.cache_hits))
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
@pytest.mark.parametrize("ending", ["done", "Ctrl-C", "killed"])
def test_a_helper_compiles_for_us_and_never_outlives_us(tmp_path, ending):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "OPVERIFY_THREADS": "2"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", WITH_A_HELPER], env=environment, **pipes) as process:
        while not list(tmp_path.rglob("*.nbc")):
            assert process.poll() is None
            time.sleep(0.02)
        helpers = psutil.Process(process.pid).children()
        if ending != "done":
            process.send_signal(signal.SIGINT if ending == "Ctrl-C" else signal.SIGKILL)
            process.wait()
        assert process.communicate()[0].split() == [b"1"] * (ending == "done")
    assert len(helpers) == 1
    for helper in helpers:
        with suppress(psutil.NoSuchProcess):
            while helper.status() != psutil.STATUS_ZOMBIE:
                assert ending == "killed"
                time.sleep(0.02)


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, and a function that runs the probe on it with no cache folder but the copy's own."""
    package = tmp_path / "opverify"
    shutil.copytree(ROOT / "opverify", package, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}

    def probe(**variables):
        command = [sys.executable, "-c", PROBE]
        said = subprocess.check_output(command, cwd=tmp_path, env=environment | variables, text=True)
        return "happens once" in said, "every run" in said, said.split()[-1]

    return package / "fast", probe


def test_an_edit_to_an_imported_file_or_another_processor_makes_a_kernel_compile_again(installed):
    folder, probe = installed
    assert [probe(NUMBA_DISABLE_JIT="1"), probe(NUMBA_CPU_NAME="generic"), probe()] == [ONCE, ONCE, LOADED]
    with (folder / "numerics" / "threads.py").open("a") as source:
        source.write("# edited\n")
    assert probe() == ONCE


def test_a_cache_that_cannot_be_written_is_read_and_an_empty_one_is_not_said_to_fill(installed):
    _, probe = installed
    assert [probe(READ_ONLY="1"), probe(), probe(READ_ONLY="1")] == [ALWAYS, ONCE, LOADED]


def test_kernels_run_without_the_private_names_of_numba(installed):
    _, probe = installed
    assert probe(ABSENT="lock _reduce _rebuild dumps cpu_target CFunc CPUTargetOptions") == ALWAYS


DAMAGES = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: data[: len(data) // 4] + bytes(64) + data[len(data) // 4 + 64 :],
}


def twice(x):
    return 2 * x


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes a kernel as a new process would, with a cache folder of its own."""
    monkeypatch.setattr(cache, "folders", lambda: cache.Folders([tmp_path], tmp_path))
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(twice, "__module__", jit.__name__)

    def make():
        jit.kernel(twice)
        return jit.KERNELS[-1]

    return make


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_file_is_noticed_and_replaced(fresh_kernel, tmp_path, damage):
    fresh_kernel().compiled(1)
    (file,) = tmp_path.iterdir()
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    for hits in (0, 1):
        kernel = fresh_kernel()
        assert kernel.cache.is_filled() == bool(hits)
        assert (kernel.compiled(21), len(kernel.compiled.stats.cache_hits)) == (42, hits)


def test_a_cache_folder_that_stops_taking_files_costs_only_time(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    tmp_path.rmdir()
    tmp_path.touch()
    assert kernel.compiled(21) == 42


@pytest.mark.parametrize("name", ["reduce", "rebuild"])
def test_so_does_a_private_function_of_numba_that_takes_other_arguments(fresh_kernel, monkeypatch, name):
    calls = []
    monkeypatch.setattr(internals, name, lambda *arguments: calls.append(name) or (lambda: None)(*arguments))
    assert [fresh_kernel().compiled(21) for _ in range(2)] == [42, 42]
    assert calls


def test_old_kernels_are_deleted_and_current_ones_kept(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    kernel.compiled(1)
    cache.delete_all_but({kernel.function.__qualname__})
    assert kernel.cache.is_filled()
    cache.delete_all_but({"another"})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "line",
    [
        "from opverify.fast.geometry import edges",
        "from opverify.fast.geometry import (\n    hull,\n    edges as p,\n)",
        "import numpy, opverify.fast.geometry.edges",
        "from ..geometry.edges import EDGES",
        "def late():\n    if True:\n        from opverify.fast.geometry.edges import EDGES",
    ],
)
def test_a_fingerprint_follows_every_form_of_import(line, tmp_path, monkeypatch):
    (edited := tmp_path / "edited.py").write_text(line)
    real = cache._file
    monkeypatch.setattr(cache, "_file", lambda name: edited if name == "opverify.fast.solver.edited" else real(name))
    assert "opverify.fast.geometry.edges" in cache._imports.__wrapped__("opverify.fast.solver.edited")
