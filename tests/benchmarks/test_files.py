"""Reading a problem and writing its solution, against solving it, as `opverify solve FILE --out FILE` does."""

from statistics import median
from timeit import default_timer

import numpy as np
import pytest
from speed_report import FILE_SIDES, FORMATS
from workloads import SITES, smooth, unit_box

import opverify
from opverify.files import NodeTable, SiteTable, read_nodes, read_sites, write_nodes, write_sites


def write_problem(path, kind, dim):
    """A file as another program would write it, with the shortest decimals. Returns the way to read it."""
    if kind == "nodes":
        write_nodes(path, NodeTable(*smooth(dim, FILE_SIDES[dim]).problem), plain=True)
        return lambda: read_nodes(path)
    points = SITES["random"](dim, FILE_SIDES[dim]).points
    masses = np.random.default_rng(0).uniform(0.5, 1.5, len(points))
    write_sites(path, SiteTable(points, masses=masses, target=unit_box(dim)), plain=True)
    return lambda: read_sites(path, target=unit_box(dim))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("source", "result"), FORMATS)
@pytest.mark.parametrize("kind", ["sites", "nodes"])
def test_reading_and_writing_against_solving(ratios, tmp_path, kind, source, result, dim):
    read, out = write_problem(tmp_path / f"problem.{source.lower()}", kind, dim), tmp_path / f"out.{result.lower()}"

    def one_round():
        start, table, was_read = default_timer(), read(), default_timer()
        solution, was_solved = opverify.solve(table, say=len), default_timer()
        solution.save(out)
        return (was_read - start + default_timer() - was_solved) / (was_solved - was_read)

    ratios[f"{kind}: {source} to {result}", dim] = median(one_round() for _ in range(3 if dim == 2 else 1))
    assert out.read_text().count(",") > dim * FILE_SIDES[dim] ** dim
