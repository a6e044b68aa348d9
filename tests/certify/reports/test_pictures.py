"""A picture draws what was computed, and its figure and table compile."""

import importlib
import shutil
import subprocess
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from judging import briefly
from running import CASES
from zoo import slips, whole_cells

from opverify import fast
from opverify.certify.reports.picture import failure_of, latex_of, picture_of
from opverify.oracles.inputs.case import instance_of
from opverify.oracles.outcomes import Violation
from opverify.plotting.failures import Failure, latex_table, svg_picture, tikz_figure
from opverify.reference import NodalFunction, Nodes, Rational, Sites, facet_neighbours
from opverify.reference.linear import vector

KITE = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
PROBLEM = Failure(instance_of(NodalFunction(KITE, [0] * 4)), masses=vector(["1/2", 0, 0, 0]), focus=0)


def words(svg):
    return " ".join(text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text"))


def drawn(svg, tag, style):
    return [each for each in ElementTree.fromstring(svg).iterfind(f".//{{*}}{tag}") if style in each.get("class")]


def first(code, check, **options):
    return briefly(code, only=[check], fail_fast=True, clock=lambda: 0.0, **options).findings[0]


def test_a_problem_is_drawn_with_its_solution_and_the_cell_has_its_mass():
    said = words(svg_picture(PROBLEM))
    assert ("0: ≈-0.333" in said, "of measure ≈0.5" in said, "empty" in said) == (True, True, False)


def test_a_node_without_mass_is_drawn_on_the_envelope_and_not_at_0(monkeypatch):
    monkeypatch.syspath_prepend(CASES / "codes")
    finding = first(importlib.import_module("zero_masses"), "solve-proved/2d/point-masses")
    node, true = finding.violation.node, float(finding.violation.expected.split()[0])
    assert f"{node}: ≈{true:.3g}" in words(picture_of(finding))


def test_a_problem_that_cannot_be_solved_gets_no_values():
    svg = svg_picture(Failure(instance_of(NodalFunction(KITE, [0] * 4)), masses=vector([-1, 0, 0, 0]), focus=0))
    assert (drawn(svg, "line", ""), ":" in words(svg)) == ([], False)


def test_the_missed_neighbour_is_marked():
    finding = first(slips.EXPLAINED["last_node_dropped"][0], "measures/2d/scattered")
    assert finding.missed == (finding.case.size - 1,)
    assert finding.missed[0] in facet_neighbours(finding.case.u, finding.violation.node)
    assert (len(drawn(picture_of(finding), "circle", "missed")), len(drawn(picture_of(finding), "line", "missed"))) == (
        1,
        2,
    )


@pytest.mark.parametrize(("across", "sides"), [(1, 1), (-1, 3), (0, 0)])
def test_the_facet_at_fault_is_marked(across, sides):
    sites = Sites([(1, 1), (3, 1)], None, {"box": [(0, 0), (4, 2)]})
    assert len(drawn(svg_picture(Failure(instance_of(sites), focus=0, across=across)), "line", "missed")) == sides


def test_a_wrong_centroid_is_drawn_beside_the_true_one():
    finding = first(whole_cells.centroids_of_vertices, "centroids/2d/random-sites")
    assert failure_of(finding).claimed == [vector(finding.asked[-1].answer[finding.violation.node])]
    assert len(drawn(picture_of(finding), "circle", "claimed")) == 1


def test_a_crash_marks_no_node_and_shows_the_request_that_crashed():
    def pde(points, boundary, f, g):
        if len(points) < 30:
            return g(points)
        raise Violation("it refused", kind="refusal")

    finding = first(SimpleNamespace(pde=pde, greeting={"dims": [2], "scheme": "other"}), "pde-convergence/2d/bell")
    svg = picture_of(finding)
    assert (len(drawn(svg, "circle", "")), drawn(svg, "circle", "focus")) == (
        len(finding.asked[-1].request["points"]),
        [],
    )
    assert drawn(svg, "line", "") == []


def test_a_simplex_that_the_code_lacks_is_marked():
    code = SimpleNamespace(mesh=lambda *request: fast.mesh(*request)[1:], dims=[2])
    assert len(drawn(picture_of(first(code, "mesh/2d/scattered")), "line", "lacking")) == 3


def test_a_table_has_each_column_exactly_and_no_placeholder():
    failure = Failure(
        instance_of(NodalFunction(KITE, [0.1, 0, 0, 0])), name="v", columns={"w": vector([Rational(-1, 3), 0, 0, 0])}
    )
    assert r"$i$ & $x$ & $y$ & node & $v$ & $w$ \\" in latex_table(failure)
    assert r"interior & $3602879701896397 \cdot 2^{-55}$ & $-1/3$" in latex_table(failure)
    assert r"interior &  & $1/2$" in latex_table(PROBLEM)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_figures_and_tables_compile_and_a_users_text_stays_text(tmp_path):
    text = r"\input{nothing} 100% of $u_h$ & #1 ≤ ∂v^2 ☃ }"
    sites = Sites([(1, 1, 0), (3, 1, 1)], [1, 0], {"vertices": [(0, 0, 0), (9, 0, 0), (0, 9, 0), (0, 0, 9)]})
    failures = [PROBLEM, Failure(instance_of(sites), columns={text: vector([1, 2])}, focus=1, across=0)]
    parts = [make(failure, text) for failure in failures for make in (tikz_figure, latex_table)]
    parts.append(latex_of(first(slips.EXPLAINED["last_node_dropped"][0], "measures/2d/scattered")))
    preamble = r"\documentclass{article}\usepackage{tikz,booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([preamble, *parts, r"\end{document}"]), encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stdout
