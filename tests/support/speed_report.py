"""From the benchmarks' timings to the tables and the plot of docs/performance.md."""

import os
import platform
import re
from collections import defaultdict
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import median

from running import ROOT
from workloads import WORKLOADS, label

SIDES = {2: (33, 81, 163, 257, 325, 513, 1025), 3: (9, 17, 23, 30, 49, 65)}
MEDIUM, LARGE = {2: 257, 3: 17}, {2: 513, 3: 49}
EXACT = {2: 257, 3: 33}
# The sides of lattices with about so many nodes.
SMALL = {2: {100: 10, 300: 18, 1000: 32}, 3: {100: 5, 300: 7, 1000: 10}}
BUILT = ("exp", "ridge-1/2", "weierstrass-1/2")
SITE_SIDES, TRANSPORT_SIDES = {2: 1000, 3: 46}, {2: 316, 3: 31}
# About 100,000 nodes or sites; and the formats that are read and written.
FILE_SIDES, FORMATS = {2: 316, 3: 46}, (("CSV", "JSON"), ("JSON", "CSV"))
# The commit of the last release.
RELEASE = "d48a161"
PAGE, PLOT = ROOT / "docs" / "performance.md", ROOT / "docs" / "images" / "performance.png"
COLOURS = {"opverify": "#0072b2", "CGAL": "#d55e00", "Qhull": "#009e73", "pysdot": "#cc79a7", "baseline": "#555555"}


class Run:
    """The timings and ratios of one run. Asking for one that was not taken raises LookupError."""

    def __init__(self, timings, ratios):
        self.timings, self.ratios = timings, ratios
        self.by_key = {(t.job, t.code, t.label, t.threads): t for t in timings}

    def get(self, job, dim, side, code="opverify", threads=1, name="smooth"):
        return self.by_key[job, code, label(name, dim, side), threads]

    def seconds(self, *key, **options):
        return self.get(*key, **options).seconds

    def series(self, job, dim, code="opverify", threads=1):
        chosen = (t for t in self.timings if (t.job, t.dim, t.code, t.threads) == (job, dim, code, threads))
        return sorted((t for t in chosen if t.label.startswith("smooth ")), key=lambda t: t.nodes)

    def worst_input(self, dim):
        costs = [self.get("cells", dim, LARGE[dim], name=name) for name in WORKLOADS]
        return max(t.seconds / t.nodes for t in costs) / (costs[0].seconds / costs[0].nodes)

    def leads(self, dim):
        def seconds(name, code):
            return self.seconds("cells", dim, LARGE[dim], code, name=name)

        return [seconds(name, "CGAL") / seconds(name, "opverify") for name in WORKLOADS]

    def solve_kilobytes(self, dim):
        solves = [t for t in self.series("solve", dim) if t.peak_bytes]
        return solves[-1].peak_bytes / solves[-1].nodes / 1000


@dataclass(frozen=True)
class Row:
    what: str
    value: object
    """A function of a run and a dimension."""
    key: str | None = None
    """The name of the ratio that it shows, if it shows one as it is."""

    def cells(self, run):
        """A ratio that was noted for no dimension covers both."""
        if (self.key, None) in run.ratios:
            return [_figure(run.ratios[self.key, None]), "(both)"]
        return [self._cell(run, dim) for dim in (2, 3)]

    def _cell(self, run, dim):
        try:
            return _figure(self.value(run, dim))
        except LookupError:
            return "not run"


def _sizes(sides):
    return ", ".join(label("", dim, sides[dim]).strip() for dim in (2, 3))


def _ratio(what, sides, above, below):
    """The ratio of two timings, each given as a job, a code and a number of threads."""

    def value(run, dim):
        first, second = (run.seconds(job, dim, sides[dim], code, threads) for job, code, threads in (above, below))
        return first / second

    return Row(f"{what} ({_sizes(sides)})", value)


def _measured(what, name):
    return Row(what, lambda run, dim: run.ratios[name, dim], name)


def _few_cells(count):
    return Row(
        f"the same on about {count:,} nodes, least favourable input",
        lambda run, dim: run.ratios[f"side {SMALL[dim][count]}", dim],
    )


def _growth(cost):
    names = [f"{job}: {cost}" for job in ("cells", "solve", "prove")]
    return [_measured(f"{name} for ten times the nodes", name) for name in names]


def _against_peers(job, name, sides):
    def value(run, dim):
        ours = run.get(job, dim, sides[dim], name=name)
        return min(t.seconds for t in run.timings if (t.job, t.label) == (job, ours.label) and t != ours) / ours.seconds

    return Row(f"{job}, {name} sites: times as fast as the faster peer ({_sizes(sides)})", value)


SOLVE, EXACT_CGAL = ("solve", "opverify", 1), ("exact cells", "CGAL", 1)
ROWS = [
    Row("cells: times as fast as CGAL, median of seven inputs (513², 49³)", lambda run, dim: median(run.leads(dim))),
    Row("the same on the least favourable input", lambda run, dim: min(run.leads(dim))),
    *map(_few_cells, SMALL[2]),
    _measured("cells: two threads against one (513², 49³)", "cells: two threads"),
    _measured("solve: two threads against one (513², 49³)", "solve: two threads"),
    _ratio("solve, one thread: times as fast as the baseline", MEDIUM, ("solve", "baseline", 1), SOLVE),
    _measured("solve, two threads: passes of CGAL's cells (513², 49³)", "solve: passes"),
    _measured("solve: milliseconds on few nodes (5², 4³)", "small solve"),
    _ratio("exact cells: passes of exact CGAL", EXACT, ("exact cells", "opverify", 1), EXACT_CGAL),
    _ratio("prove: passes of exact CGAL", MEDIUM, ("prove", "opverify", 1), EXACT_CGAL),
    _measured("`check` against `prove`, whole commands (129², 17³)", "check"),
    _measured("seconds to an installation's first solve (129², 17³)", "first solve"),
    _measured(f"the same, as a part of the time that {RELEASE} takes", "first solve against the release"),
    _measured("seconds to the first solve of a small problem (11², 5³)", "first small solve"),
    *(_measured(f"building `{name}` against solving it (257², 33³)", f"build {name}") for name in BUILT),
    *(
        _measured(
            f"{kind}: reading {source} and writing {result}, against solving (316², 46³)",
            f"{kind}: {source} to {result}",
        )
        for kind in ("sites", "nodes")
        for source, result in FORMATS
    ),
    *_growth("time"),
    *_growth("memory"),
    Row("solve: kB a node, at the largest size", Run.solve_kilobytes),
    Row("cells: worst input against smooth", Run.worst_input),
    _against_peers("volumes", "random", SITE_SIDES),
    _against_peers("volumes", "lattice", SITE_SIDES),
    _against_peers("transport", "random", TRANSPORT_SIDES),
]


def _table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def summary_table(run):
    """The ROWS, and then each other ratio under its own name."""
    shown = {row.key for row in ROWS} | {f"side {side}" for sides in SMALL.values() for side in sides.values()}
    others = [_measured(name, name) for name in dict.fromkeys(name for name, _ in run.ratios) if name not in shown]
    return _table(["figure", "2D", "3D"], [[row.what, *row.cells(run)] for row in (*ROWS, *others)])


def _jobs_table(timings, jobs, show):
    """A row for each job and input that has a timing, and a column for each code."""
    rows = defaultdict(dict)
    for t in sorted(timings, key=lambda t: (t.job, t.dim, t.nodes if t.label.startswith("smooth") else 1e9)):
        if t.job in jobs:
            rows[t.job, t.label][t.code + (f", {t.threads} threads" if t.threads > 1 else "")] = show(t)
    codes = sorted({code for row in rows.values() for code in row}, key=lambda code: (code[0] != "o", code))
    return _table(
        ["job", "input", *codes], [[*key, *(row.get(code, "") for code in codes)] for key, row in rows.items()]
    )


def _figure(number):
    return f"{number:.0f}" if number >= 100 else f"{number:.3g}"


def _memory(timing):
    return f" ({timing.peak_bytes / timing.nodes / 1000:.2f})" if (timing.peak_bytes or 0) > 0 else ""


def _named_table(timings):
    cells = defaultdict(lambda: ["", ""])
    for t in timings:
        if t.job == "named":
            cells[t.label.split()[0]][t.dim - 2] = f"{t.note} ({t.seconds:.1f} s)"
    return _table(["problem", "257²", "33³"], [[f"`{name}`", *row] for name, row in cells.items()])


def _machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {libraries}."


def _plot(run):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6.5), layout="constrained")
    for row, job in zip(figure.subplots(2, 2), ("cells", "solve"), strict=True):
        for axes, dim in zip(row, (2, 3), strict=True):
            for code, threads in [*((code, 1) for code in COLOURS), ("opverify", 2)]:
                if len(series := run.series(job, dim, code, threads)) > 1:
                    style, name = ("o-", code) if threads == 1 else ("o--", f"{code}, two threads")
                    nodes, seconds = [t.nodes for t in series], [t.seconds for t in series]
                    axes.loglog(nodes, seconds, style, color=COLOURS[code], markersize=3, label=name)
            axes.set(title=f"{job}, {dim}D", xlabel="nodes", ylabel="seconds")
            axes.minorticks_off()
            axes.grid(alpha=0.3)
            axes.legend(frameon=False)
    figure.savefig(PLOT, dpi=90)


def write_docs(run):
    """Replace what stands between each pair of markers on the page."""
    timings, per_node = run.timings, ("cells", "envelope", "exact cells", "prove", "check")
    shown = [t for t in timings if t.job != "cells" or t.label.endswith((" 163²", " 513²", " 49³"))]
    parts = {
        "machine": _machine(),
        "summary": summary_table(run),
        "cells": _jobs_table(shown, per_node, lambda t: _figure(1e6 * t.seconds / t.nodes) + _memory(t)),
        "solves": _jobs_table(timings, ("solve", "enclose to 1e-100"), lambda t: _figure(t.seconds) + _memory(t)),
        "sites": _jobs_table(timings, ("volumes", "transport"), lambda t: _figure(1e6 * t.seconds / t.nodes)),
        "whole": _jobs_table(timings, ("whole cells",), lambda t: _figure(1e6 * t.seconds / t.nodes)),
        "named": _named_table(timings),
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, text in parts.items():
        before, marker, rest = page.partition(f"<!-- {name} -->\n")
        page = f"{before}{marker}{text}\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, encoding="utf-8")
    _plot(run)
