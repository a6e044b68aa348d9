"""Codes that take f and g."""

import runpy
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
import stencils
from judging import certified
from running import CASES, opverify, opverify_json, with_zoo
from zoo import schemes

from opverify import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import elementwise, equations
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Undecided, Violation
from opverify.problems.formulas.functions import Formula, HessianDeterminant
from opverify.problems.posing.posed import Posed, Specification
from opverify.problems.studies.matlab import formulas_for
from opverify.reference import Rational

BOXES = [((-1.0, -1.0), (1.0, 1.0)), ((0.3, 0.0, -2.0), (1.3, 0.5, -1.0))]
NAMED = ["exp", "anisotropic", "ridge-1/2", "example-3.2", "flat-disk", "constant", "weierstrass-1/2"]


def inside(box):
    return np.random.default_rng(0).uniform(*box, (50, len(box[0])))


def known_case(name):
    """One of the codes in tests/cases/codes, with keys added to its greeting."""
    code = runpy.run_path(str(CASES / "codes" / f"{name}.py"))
    return lambda **more: SimpleNamespace(pde=code["pde"], greeting=code["greeting"] | more)


def judged(code, check, family, size, dim=2, seed=0):
    implementation = PythonObject(code)
    families = {f.name: f for f in catalogue()[check].families_for(implementation.declaration.needs)}
    case = families[family].draw(Source.seeded(str(seed), seed), dim, size)
    return catalogue()[check].judge(case, Subject(implementation))


def small(code, **options):
    """The report on the cases of up to 17² nodes. A study still refines them where it must."""
    return certified(code, keeps=lambda draw: draw.size <= 289 * (draw.dim - 1) ** 2 and not draw.spare, **options)


@pytest.mark.parametrize("name", schemes.HONEST)
def test_an_honest_code_passes(name):
    report = small(schemes.HONEST[name], skip=["repeats"])
    assert ([f"{finding.name}: {finding.violation}" for finding in report.findings], report.verdict) == ([], "pass")


@pytest.mark.parametrize("name", schemes.FAULTY)
def test_a_faulty_code_fails(name):
    assert small(schemes.FAULTY[name], fail_fast=True).findings


def test_a_scheme_that_is_level_on_coarse_grids_and_then_converges_passes():
    assert small(known_case("late_to_converge")(), skip=["repeats"]).verdict == "pass"


def test_where_the_grids_are_too_coarse_there_is_no_verdict():
    assert small(known_case("late_to_converge")(max_nodes=100), skip=["repeats"]).verdict == "incomplete"
    with pytest.raises(Undecided, match="not yet shown"):
        judged(known_case("stuck_on_anisotropy")(max_nodes=300), "pde-convergence", "slanted-100", 289)


def test_a_scheme_that_is_stuck_on_anisotropy_fails_there_and_passes_the_smooth_problems():
    report = small(known_case("stuck_on_anisotropy")(max_nodes=1100), skip=["repeats"])
    failed = {finding.family for finding in report.findings}
    assert "slanted-100" in failed
    assert not failed & equations.SMOOTH.keys()


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_fixed_stencil_fails(width):
    with pytest.raises(Violation):
        judged(stencils.stencil(lambda steps: width, max_nodes=1100), "pde-convergence", "slanted-1000", 289)


@pytest.mark.parametrize("family", equations.EQUATIONS)
def test_a_stencil_that_widens_passes(family):
    assert judged(stencils.stencil(stencils.widening), "pde-convergence", family, 289).facts["error"] < 0.01


@pytest.mark.parametrize("family", equations.DEGENERATE)
def test_a_floor_on_f_fails_where_f_vanishes_unless_the_code_says_that_it_needs_one(family):
    def pde(points, boundary, f, g, shape):
        return schemes.nodal_rule(points, boundary, lambda x: np.maximum(f(x), 0.05), g, shape)

    greeting = {"needs": ["grid"], "scheme": "floored", "max_nodes": 4225}
    with pytest.raises(Violation):
        judged(SimpleNamespace(pde=pde, greeting=greeting), "pde-convergence", family, 4225)
    assert family not in [f.name for f in catalogue()["pde-convergence"].families_for(Needs(("grid", "positive")))]


def test_an_error_that_rises_and_falls_part_of_the_way_back_is_no_pass():
    def pde(points, boundary, f, g, shape):
        return schemes.nodal_rule(points, boundary, f, g, shape) + ~boundary * (0.5 if shape[0] == 17 else 0.25)

    code = SimpleNamespace(pde=pde, greeting={"needs": ["grid"], "scheme": "erratic", "max_nodes": 1100})
    with pytest.raises(Undecided):
        judged(code, "pde-convergence", "quadratic", 289)


@pytest.mark.parametrize("rule", ["centroid", "vertex", "exact"])
@pytest.mark.parametrize(("dim", "size"), [(2, 9), (2, 49), (3, 64)])
@pytest.mark.parametrize("family", ["constant-f", "affine-f"])
def test_a_quadrature_on_the_codes_own_mesh_is_right(rule, dim, size, family):
    for seed in range(2):
        assert judged(stencils.on_own_mesh(rule), "pde", family, size, dim, seed).tolerance < 1e-8


@pytest.mark.parametrize("family", equations.EQUATIONS)
def test_a_code_with_its_own_mesh_converges_on_the_coarsest_grids_in_space(family):
    assert (
        judged(stencils.on_own_mesh("centroid", max_nodes=729), "pde-convergence", family, 729, 3).facts["error"] < 0.05
    )


@pytest.mark.parametrize(("factor", "family"), [(1 + 1e-5, "constant-f"), (1 / 3, "constant-f"), (3, "affine-f")])
def test_masses_that_no_mesh_gives_are_wrong(factor, family):
    with pytest.raises(Violation):
        judged(stencils.on_own_mesh("exact", factor), "pde", family, 49)


@pytest.mark.parametrize(("name", "rate"), [("differences_on_the_unit_square", 2), ("first_order", 1)])
def test_a_study_reports_the_observed_rate(name, rate):
    assert judged(getattr(schemes, name), "pde-convergence", "bell", 1089).facts["rate"] == pytest.approx(
        rate, abs=0.15
    )


def test_a_failure_is_saved_and_replays(tmp_path):
    impl, only = ("--impl", "zoo.schemes:no_mixed_derivative"), ("--only", "pde-convergence", "--fail-fast")
    report = opverify_json("certify", *impl, *only, "--out", tmp_path, status=1, env=with_zoo())
    path = report["first"]["counterexample"]
    opverify_json("replay", path, *impl, status=1, env=with_zoo())
    opverify_json("replay", path, "--impl", "zoo.schemes:nodal", env=with_zoo())


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("name", equations.EQUATIONS)
def test_each_equation_has_the_solution_that_it_says(name, box):
    equation, points = equations.manufactured_in(box, name), inside(box)
    derived = HessianDeterminant(Formula(equation.u, len(box[0]), "u"))
    assert elementwise.function(equation.f)(points) == pytest.approx(derived(points), rel=1e-9, abs=1e-12)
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


def test_rates_studies_a_code_that_takes_f_and_g():
    def study(name):
        return opverify_json(
            "rates", "--problem", "exp", "--levels", 3, "--impl", f"zoo.schemes:{name}", env=with_zoo()
        )

    assert study("differences_on_the_unit_square")["nodal_rate"] == pytest.approx(2, abs=0.1)
    assert study("returns_g")["rate"] < 0.2
    refused = opverify("rates", "--problem", "cone", "--impl", "zoo.schemes:nodal", env=with_zoo())
    assert (refused.returncode, "point mass" in refused.stderr) == (2, True)
