"""Results do not depend on threads, and compiled kernels are kept, but never past an edit."""

import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from running import ROOT
from workloads import WORKLOADS, smooth

from opverify import InvalidInput, fast
from opverify.fast import compilation
from opverify.fast.geometry import hull
from opverify.fast.numerics import cache, jit, threads

# Whether the smallest of the kernels is said to be cached, a corner that it finds, and whether it came from the cache.
PROBE = """
import numpy
from opverify.fast import compilation
from opverify.fast.geometry import ordering
compilation.KERNELS, compilation.CALLBACKS = [ordering._column_ranges], []
print(compilation.is_cached(), ordering.bounding_box(numpy.eye(2))[1], len(ordering._column_ranges.stats.cache_hits))
"""
COMPILED, LOADED = "False [1. 1.] 0", "True [1. 1.] 1"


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
    assert len({on_threads(count, fast.solve, *smooth(2, 101).problem) for count in (1, 3)}) == 1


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
    compilation.warm_up()
    assert compilation.is_cached()
    assert [len(kernel.signatures) for kernel in compilation.KERNELS] == [1] * len(compilation.KERNELS)


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, and a function that runs the probe on it with no cache folder but the copy's own."""
    package = tmp_path / "opverify"
    shutil.copytree(ROOT / "opverify", package, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}

    def probe(**variables):
        command = [sys.executable, "-c", PROBE]
        return subprocess.check_output(command, cwd=tmp_path, env=environment | variables, text=True).strip()

    return package / "fast", probe


def test_an_edit_to_an_imported_file_makes_a_kernel_compile_again(installed):
    folder, probe = installed
    assert [probe(), probe()] == [COMPILED, LOADED]
    with (folder / "numerics" / "threads.py").open("a") as source:
        source.write("# edited\n")
    assert probe() == COMPILED


def test_kernels_run_where_no_cache_can_be_written(installed):
    folder, probe = installed
    for room in ("numerics", "geometry", "solver"):
        (folder / room / "__pycache__").touch()
    assert probe() == COMPILED


def test_each_processor_has_its_own_kernels_and_they_are_compiled_even_where_the_jit_is_off(installed):
    _, probe = installed
    assert [probe(NUMBA_DISABLE_JIT="1"), probe(NUMBA_CPU_NAME="generic"), probe()] == [COMPILED, COMPILED, LOADED]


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
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return lambda: jit._kept(jit._jit(twice), twice)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_file_is_noticed_and_replaced(fresh_kernel, tmp_path, suffix, damage):
    fresh_kernel()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    for hits in (0, 1):
        kernel = fresh_kernel()
        assert (kernel._cache.is_filled(), kernel(21), len(kernel.stats.cache_hits)) == (bool(hits), 42, hits)


def test_a_cache_folder_that_stops_taking_files_costs_only_time(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    (folder,) = tmp_path.iterdir()
    folder.rmdir()
    folder.touch()
    assert kernel(21) == 42


@pytest.mark.parametrize(
    "line",
    [
        "from opverify.fast.geometry import planes",
        "from opverify.fast.geometry import (\n    hull,\n    planes as p,\n)",
        "import numpy, opverify.fast.geometry.planes",
        "from ..geometry.planes import height",
        "def late():\n    if True:\n        from opverify.fast.geometry.planes import height",
    ],
)
def test_a_fingerprint_follows_every_form_of_import(line, tmp_path, monkeypatch):
    (edited := tmp_path / "edited.py").write_text(line)
    real = cache._file
    monkeypatch.setattr(cache, "_file", lambda name: edited if name == "opverify.fast.solver.edited" else real(name))
    assert "opverify.fast.geometry.planes" in cache._imports.__wrapped__("opverify.fast.solver.edited")
