"""The benchmarks' fixtures, and the summary table that ends a run."""

import compileall
import ctypes
import hashlib
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from time import process_time
from timeit import timeit

import numpy as np
import pytest
import speed_report
from running import ROOT
from timings import Timing, with_peak_memory

from opverify import fast
from opverify.fast.compilation import warm_up

# Sites in each of Voro++'s blocks, by dimension.
PER_BLOCK = {2: 3.0, 3: 5.0}
PACKAGES = ("opverify", "oracles", "reference")
TIMINGS, RATIOS = [], {}


def pytest_addoption(parser):
    parser.addoption("--write-docs", action="store_true", help="put this run's figures in docs/performance.md")


def pytest_terminal_summary(terminalreporter, config):
    if TIMINGS or RATIOS:
        run = speed_report.Run(TIMINGS, RATIOS)
        terminalreporter.section("summary")
        terminalreporter.write_line(speed_report.summary_table(run))
        if config.getoption("--write-docs", False):
            speed_report.write_docs(run)


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()


@pytest.fixture
def timed(benchmark):
    """`timed(job, code, workload, function)` benchmarks a call without arguments, and returns its result.

    `note` turns the result into a remark for the tables.
    """

    def run(job, code, workload, function, *, threads=1, rounds=3, note=lambda result: ""):
        if threads > (os.cpu_count() or 1):
            pytest.skip(f"this machine has fewer than {threads} cores")
        fast.set_threads(threads)
        benchmark.group = f"{job}, {workload.label}"
        result, peak = with_peak_memory(lambda: benchmark.pedantic(function, rounds=rounds))
        benchmark.extra_info.update(code=code, threads=threads, nodes=len(workload.points), peak_bytes=peak)
        if benchmark.stats:
            size, seconds = (workload.dim, len(workload.points)), benchmark.stats.stats.min
            TIMINGS.append(Timing(job, code, workload.label, threads, *size, seconds, peak, note(result)))
        return result

    yield run
    fast.set_threads(None)


@pytest.fixture
def ratios():
    """Figures for the summary table, by name and dimension, which may be None. A new name makes a row of its own."""
    return RATIOS


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """An environment in which `python -P -m opverify` is the last release, from the repository's history."""
    folder = tmp_path_factory.mktemp("released")
    try:
        command = ["git", "archive", speed_report.RELEASE, *PACKAGES]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the release {speed_report.RELEASE} is not timed: git does not find it here")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    for package in (folder, *(ROOT / name for name in PACKAGES)):
        compileall.compile_dir(package, quiet=1)  # as pip does, so that neither side pays for it
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.fixture
def in_turn(benchmark):
    """`in_turn(above, below, rounds)` makes the two calls in turn, and returns the median ratio of their times."""

    def run(above, below, rounds):
        seconds = []
        benchmark.pedantic(above, setup=lambda: seconds.append(timeit(below, "gc.enable()", number=1)), rounds=rounds)
        if not benchmark.stats:
            pytest.skip("timing is disabled")
        return median(a / b for a, b in zip(benchmark.stats.stats.data, seconds, strict=True))

    return run


@pytest.fixture
def raced(benchmark):
    """`raced(job, workload, codes, rounds)` calls each code in turn, and returns their results.

    It notes the least CPU time of each, since pysdot cannot be held to one thread.
    """

    def run(job, workload, codes, rounds):
        seconds = {code: [] for code in codes}

        def clocked(code):
            start, result = process_time(), codes[code]()
            seconds[code].append(process_time() - start)
            return result

        fast.set_threads(1)
        results = benchmark.pedantic(lambda: [clocked(code) for code in codes], rounds=rounds)
        size = workload.dim, len(workload.points)
        TIMINGS.extend(Timing(job, code, workload.label, 1, *size, min(seconds[code]), None) for code in codes)
        return results

    yield run
    fast.set_threads(None)


def _build(config, peer, package, file, flags):
    """A peer's routines, compiled from a file beside this one."""
    source = Path(__file__).with_name(file)
    digest = hashlib.sha256(source.read_bytes() + " ".join(flags).encode()).hexdigest()[:16]
    library = config.cache.mkdir("peers") / f"{source.stem}-{digest}.so"
    if not library.exists():
        options = ["-O3", "-DNDEBUG", "-std=c++17", "-shared", "-fPIC", "-fno-semantic-interposition"]
        partial = library.with_suffix(".part")
        try:
            command = [os.environ.get("CXX", "g++"), *options, source, "-o", partial, *flags]
            subprocess.run(command, check=True, capture_output=True, text=True)
        except FileNotFoundError:
            pytest.skip(f"{peer} is not timed: there is no C++ compiler")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"{peer} is not timed (Debian has it as {package}): {error.stderr.splitlines()[0]}")
        partial.replace(library)
    return ctypes.CDLL(str(library))


def _build_cgal(config, flags):
    routines = _build(config, "CGAL", "libcgal-dev", "cgal_cells.cpp", [*flags, "-lgmp", "-lmpfr"])

    def measures(points, boundary, values):
        rows, result = np.column_stack([points, boundary, values]), np.zeros(len(points))
        routine = routines.plane if points.shape[1] == 2 else routines.space
        routine(ctypes.c_size_t(len(rows)), rows.ctypes, result.ctypes)
        return result

    return measures


@pytest.fixture(scope="session")
def both_cgals(pytestconfig):
    """Each takes half a minute to compile, so they are compiled side by side."""
    pytestconfig.cache.mkdir("peers")
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda flags: _build_cgal(pytestconfig, flags), ([], ["-DEXACT"])))


@pytest.fixture(scope="session")
def cgal(both_cgals):
    """`cgal(points, boundary, values)`: the measures by CGAL, with exact predicates and inexact constructions."""
    return both_cgals[0]


@pytest.fixture(scope="session")
def exact_cgal(both_cgals):
    """The same with exact constructions. Each measure is rounded at the end."""
    return both_cgals[1]


@pytest.fixture(scope="session")
def voro(pytestconfig):
    """`voro(points)`: the volumes of the Voronoi cells in the unit box, by Voro++."""
    routines = _build(pytestconfig, "Voro++", "voro++-dev", "voro_cells.cpp", ["-lvoro++"])

    def volumes(points, *, whole=False):
        result, routine = np.zeros(len(points)), routines.whole_cells if whole else routines.volumes
        routine(*points.shape, points.ctypes, ctypes.c_double(PER_BLOCK[points.shape[1]]), result.ctypes)
        return result

    return volumes
