"""Studies from Python, and what they export."""

import csv
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from running import ROOT

import opverify
from opverify import InvalidInput

HOSTILE = "=_a$b$ 5% & <i>\\end α\x1b[31m\nPASS"


@pytest.fixture(scope="module")
def study():
    return opverify.rates(u="exp(r^2/2)", domain="disk", h=[1 / 2, 1 / 4, 1 / 8], norms=["l2", "h1", "w2"])


@pytest.fixture(scope="module")
def compared():
    def heavy(points, boundary, values, masses):
        return opverify.solve((points, boundary, values, 1.5 * masses)).values

    codes = {"built-in": None, HOSTILE: heavy}
    return opverify.rates(problem=["quadratic", "cone"], domain="square", impl=codes, h="1,1/2,1/3", norms="l2")


@pytest.fixture(scope="module")
def unknown():
    return opverify.rates(f=1, g=0, domain="disk", h=[1 / 2, 1 / 4, 1 / 8], norms="l2", say=lambda _: None)


def test_a_study_names_its_problem_and_the_guaranteed_rate(study):
    assert (study.guaranteed_rate, study.rate) == (1, pytest.approx(1.7, abs=0.3))
    assert repr(study).startswith("u = exp(r^2/2) on the disk")
    assert [row["h"] for row in study.rows] == ["1/2", "1/4", "1/8"]


def test_several_codes_and_problems_share_a_table_and_a_plot(compared):
    nodal = {(row["problem"], row["implementation"]): row["nodal_error"] for row in compared.rows}
    assert nodal["quadratic", "built-in"] < 1e-12 < 0.1 < nodal["quadratic", HOSTILE]
    assert compared.latex().count(r"\begin{tabular}") == 1
    assert [len(axes.lines) for axes in opverify.plot(compared).axes] == [4, 4]
    with pytest.raises(InvalidInput, match="4 studies"):
        _ = compared.rate


def test_a_code_s_name_stays_text(compared):
    assert "\x1b" not in repr(compared) + compared.csv() + compared.data() + compared.latex()
    assert not re.search("^PASS", repr(compared), re.MULTILINE)
    assert "<i>" not in compared._repr_html_()
    assert list(csv.DictReader(compared.csv().splitlines()))[-1]["implementation"].startswith("'=")
    assert opverify.plot(compared)._repr_png_().startswith(b"\x89PNG")


def test_where_u_is_unknown_every_export_says_what_is_measured(unknown, study):
    assert (unknown.rows[0]["l2"], unknown.report["hypotheses"]) == (None, "not checked")
    for text in (repr(unknown), unknown._repr_html_(), unknown.csv(), unknown.data(), unknown.report["against"]):
        assert "solution for h/2" in text
    legend = "".join(text.get_text() for text in opverify.plot(unknown).legends[0].texts)
    for text in (unknown.latex(), unknown.pgfplots(), legend):
        assert ("u_{h/2}" in text, "|u-" in text) == (True, False)
    assert "against h/2" in (study + unknown).latex()


def test_each_triangle_has_the_slope_that_it_is_labelled_with(study):
    (axes,) = opverify.plot(study).axes
    slopes = [np.diff(np.log(patch.get_xy()[:2]), axis=0)[0] for patch in axes.patches]
    assert [rise / run for run, rise in slopes] == pytest.approx([float(t.get_text().strip("$")) for t in axes.texts])
    assert len(slopes) >= 2


def test_the_saved_numbers_are_those_of_the_rows(study, tmp_path):
    study.save(tmp_path / "rates.dat")
    assert np.genfromtxt(tmp_path / "rates.dat", names=True)["h1"].tolist() == [row["h1"] for row in study.rows]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs,graphicx,pgfplots", "graphicx"])
def test_the_exports_compile_and_fit_the_page(study, compared, unknown, packages, tmp_path):
    body = []
    for k, found in enumerate([study, compared, unknown] if "pgfplots" in packages else [study]):
        for suffix in ("tex", "tikz") if "pgfplots" in packages else ("tex", "pdf"):
            found.save(tmp_path / f"{k}.{suffix}")
            command = r"\includegraphics[width=\linewidth]" if suffix == "pdf" else r"\input"
            body.append(rf"\begin{{center}}{command}{{{k}.{suffix}}}\end{{center}}")
    page = [r"\documentclass{article}", rf"\usepackage{{{packages}}}", r"\begin{document}", *body, r"\end{document}"]
    (tmp_path / "paper.tex").write_text("\n".join(page))
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True)
    assert (run.returncode, b"Overfull" in run.stdout) == (0, False), run.stdout[-2000:]


def test_a_list_of_words_is_a_command_and_a_list_of_names_is_several_codes(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "support")
    command = [sys.executable, "-P", "-m", "opverify.certify.subjects.serve", "slow_solvers:crashing"]
    broken = opverify.rates(problem="exp", impl=command, say=lambda _: None)
    assert (broken.failed, len(broken.rows)) == (True, 1)
    assert len(opverify.rates(problem="exp", h=1, impl=["fast", "fast"]).report["studies"]) == 2


def test_a_code_s_limits_for_the_op_choose_the_domain():
    def solve(points, boundary, values, masses):
        return opverify.solve((points, boundary, values, masses)).values

    greeting = {"limits": {"solve": {"needs": ["grid"], "box": [[0, 0], [1, 1]]}}}
    assert opverify.rates(problem="exp", levels=1, impl=solve, greeting=greeting).report["domain"] == "box:0,0;1,1"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"norms": ["l3"]}, "'l3' is not a norm"),
        ({"h": []}, "h is empty"),
        ({"h": [0.5, "fine"]}, "fine"),
        ({"levels": 0}, "from 1 to"),
        ({"problem": []}, "nothing to study"),
        ({"op": "pde"}, "does not offer pde"),
        ({"greeting": {"dims": [2]}}, "its own greeting"),
    ],
)
def test_a_wrong_call_gets_a_message(options, message):
    with pytest.raises(InvalidInput, match=message):
        opverify.rates(**{"problem": "exp"} | options)
