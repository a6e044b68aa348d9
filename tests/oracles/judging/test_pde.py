"""Codes that take f and g."""

import shutil
import subprocess

import numpy as np
import pytest
from judging import briefly
from running import opverify, opverify_json, with_zoo
from zoo import schemes

from opverify import InvalidInput
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import summarise
from opverify.oracles.inputs import elementwise, equations
from opverify.problems.formulas.functions import Formula, HessianDeterminant
from opverify.problems.posing.posed import Posed, Specification
from opverify.problems.studies.matlab import formulas_for
from opverify.reference import Rational

BOXES = [((-1.0, -1.0), (1.0, 1.0)), ((0.3, 0.0, -2.0), (1.3, 0.5, -1.0))]
NAMED = ["exp", "anisotropic", "ridge-1/2", "example-3.2", "flat-disk", "constant", "weierstrass-1/2"]


def inside(box):
    return np.random.default_rng(0).uniform(*box, (50, len(box[0])))


@pytest.mark.parametrize("name", schemes.HONEST)
def test_an_honest_code_passes(name):
    report = briefly(schemes.HONEST[name])
    assert ([f"{finding.name}: {finding.violation}" for finding in report.findings], report.verdict) == ([], "pass")


@pytest.mark.parametrize("name", schemes.FAULTY)
def test_a_faulty_code_fails(name):
    assert briefly(schemes.FAULTY[name], fail_fast=True).findings


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("returns_g", "returns g at every node"),
        ("poisson", "solves Poisson's equation"),
        ("differences_that_claim_this_method", 'give it a "scheme"'),
        ("differences_on_the_unit_square", "observed order 1.9"),
        ("first_order", "observed order 0.9"),
        ("nodal", "; exact for a quadratic"),
    ],
)
def test_the_screen_says_what_the_code_is(name, words):
    assert words in "\n".join(screen(summarise(briefly(getattr(schemes, name)))))


@pytest.mark.parametrize("name", ["no_mixed_derivative", pytest.param("f_at_one_point", marks=pytest.mark.slow)])
def test_a_failure_is_saved_and_replays(name, tmp_path):
    impl = ("--impl", f"zoo.schemes:{name}")
    path = opverify_json("certify", *impl, "--fail-fast", "--out", tmp_path, status=1, env=with_zoo())["first"][
        "counterexample"
    ]
    opverify_json("replay", path, *impl, status=1, env=with_zoo())
    opverify_json("replay", path, "--impl", "zoo.schemes:nodal", env=with_zoo())


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("name", equations.EQUATIONS)
def test_each_equation_has_the_solution_that_it_says(name, box):
    equation, points = equations.manufactured_in(box, name), inside(box)
    derived = HessianDeterminant(Formula(equation.u, len(box[0]), "u"))
    assert elementwise.function(equation.f)(points) == pytest.approx(derived(points), rel=1e-12)
    bubble = elementwise.function(equations.bubble(box))
    assert (bubble(points).min() > 0, bubble(np.array(box)).tolist()) == (True, [0, 0])


def stated(name):
    posed = Posed(Specification(problem=name))
    problem = posed.on(posed.mesh(Rational(1, 4)))
    return problem, formulas_for(posed, problem)


@pytest.mark.parametrize("name", NAMED)
def test_a_named_problem_as_elementwise_code_is_the_same_problem(name):
    (problem, formulas), points = stated(name), inside(BOXES[0]) / 2
    f, g, bubble = map(elementwise.function, formulas)
    assert f(points) == pytest.approx(problem.equation.f(points), rel=1e-9, abs=1e-12)
    assert g(points) == pytest.approx(problem.equation.g(points), rel=1e-12)
    assert abs(bubble(problem.points[problem.boundary])).max() < 1e-14 < bubble(points).min()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_reads_the_formulas_as_we_do():
    made = [equations.manufactured_in(((0.3, 0.0), (1.3, 0.5)), name) for name in equations.EQUATIONS]
    formulas = [text for name in NAMED for text in stated(name)[1]] + [text for e in made for text in (e.u, e.f)]
    script = "x = [0.1; -0.7; 0]; y = [0.05; 0.9; 0];" + "".join(f"printf('%.17g ', {text});" for text in formulas)
    printed = subprocess.run(["octave-cli", "-q"], input=script, capture_output=True, text=True).stdout
    ours = [elementwise.function(text)([[0.1, 0.05], [-0.7, 0.9], [0, 0]]) for text in formulas]
    assert np.array(printed.split(), float) == pytest.approx(np.ravel(ours), rel=1e-9, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("text", ["__import__('os')", "x.real", "[x]", "x +", "max(x)"])
def test_a_formula_is_never_run(text):
    with pytest.raises(InvalidInput):
        elementwise.function(text)([[0, 0]])


@pytest.mark.slow
def test_rates_studies_a_code_that_takes_f_and_g():
    def study(name, *more):
        return opverify_json("rates", "--problem", "exp", "--impl", f"zoo.schemes:{name}", *more, env=with_zoo())

    assert study("differences_on_the_unit_square")["nodal_rate"] == pytest.approx(2, abs=0.1)
    assert study("centroid", "--levels", 3)["rate"] > 1.5
    assert study("returns_g")["rate"] < 0.2
    refused = opverify("rates", "--problem", "cone", "--impl", "zoo.schemes:nodal", env=with_zoo())
    assert (refused.returncode, "point mass" in refused.stderr) == (2, True)
