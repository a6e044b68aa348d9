from types import SimpleNamespace

import numpy as np
import pytest
import slow_solvers
from judging import cases, certified, held

from opverify import fast
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.families.large import ROUND_RUNGS
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging import rate_studies
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import OutOfScope, Undecided, Violation
from opverify.oracles.statements import rates_consistency
from opverify.problems import build
from opverify.reference import Rational

THEOREMS = {"rate-holder/solve": 9, "rate-sobolev/solve": 3, "rate-piecewise/solve": 2}


def study(problem, dim):
    found = (case for name in THEOREMS for case in cases(catalogue()[name]))
    return next(case for case in found if (case.labels["problem"], case.nodes.dim) == (problem, dim))


def judge(case, solver, **tolerances):
    catalogue()["rate-holder/solve"].judge(case, Subject(PythonObject(solver), **tolerances))


@pytest.mark.parametrize("name", THEOREMS)
def test_a_solver_at_the_edge_of_its_tolerance_meets_every_rate(name):
    assert held(name, slow_solvers.honest) == THEOREMS[name]


@pytest.mark.parametrize("name", THEOREMS)
def test_the_studies_do_not_depend_on_the_seed(name):
    first, second = ([case.u.values for case in cases(catalogue()[name], seed)] for seed in (0, 1))
    assert first == second


@pytest.mark.parametrize("name", THEOREMS)
@pytest.mark.parametrize("solver", [slow_solvers.inconsistent, slow_solvers.early_stop], ids=lambda solver: solver.name)
def test_each_theorem_fails_a_solver_that_is_inconsistent_or_stops_early(name, solver):
    with pytest.raises(Violation, match=r"from the discrete solution \(expected order"):
        held(name, solver)


@pytest.mark.parametrize("size", [1, 1 / 20])
@pytest.mark.parametrize(
    ("problem", "rate"), [("exp", 1), ("ridge-1/2", 1 / 2), ("radial-1/4", 1), ("example-3.2", 1 / 2)]
)
def test_a_consistent_code_fails_at_nine_tenths_of_the_guaranteed_rate(problem, rate, size):
    with pytest.raises(Violation, match="expected order"):
        judge(study(problem, 2), slow_solvers.of_order(0.9 * rate, size))


@pytest.mark.parametrize(("problem", "dim", "rate"), [("exp", 2, 1), ("ridge-1/2", 2, 1 / 2), ("radial-1/4", 3, 1)])
def test_a_code_that_is_wrong_but_keeps_the_guaranteed_rate_is_not_accused_of_a_slow_one(problem, dim, rate):
    judge(study(problem, dim), slow_solvers.of_order(rate, 1 / 20))


def test_the_quick_profile_fails_a_code_of_order_nine_tenths():
    report = certified(slow_solvers.of_order(0.9, 1 / 20), only=("rate-holder/solve",), fail_fast=True)
    assert report.verdict == "fail"


def test_on_a_resonant_problem_the_discrete_solution_has_little_room_above_the_guarantee():
    subject = Subject(PythonObject(fast))
    results = [rate_studies._solved(rate_studies.level_of("resonant-1/2", 2, steps), subject) for steps in (2, 4, 8)]
    assert 1 / 2 < rate_studies._order(results, [result.envelope_error for result in results]) < 0.7


def test_an_early_stop_is_caught_in_3d_too():
    with pytest.raises(Violation):
        judge(study("exp", 3), slow_solvers.early_stop)


def test_a_fixed_stencil_converges_on_a_round_hessian_and_stalls_on_an_anisotropic_one():
    judge(study("exp", 2), slow_solvers.fixed_stencil)
    with pytest.raises(Violation, match="anisotropic"):
        judge(study("anisotropic", 2), slow_solvers.fixed_stencil)


def test_a_slow_rate_within_the_user_s_own_tolerance_is_undecided_and_no_accusation():
    with pytest.raises(Undecided, match="too few"):
        judge(
            study("exp", 2), SimpleNamespace(solve=lambda *data: fast.solve(*data) + 0.1), solve_tolerance=Rational(1)
        )


@pytest.mark.parametrize("scale", [0, -1, 1e300])
def test_absurd_answers_fail_cleanly(scale):
    with pytest.raises(Violation):
        judge(study("exp", 2), SimpleNamespace(solve=lambda *data: scale * fast.solve(*data)))


@pytest.mark.parametrize("dim", [2, 3])
def test_too_few_levels_are_said_to_be_so(dim):
    with pytest.raises(OutOfScope, match="too few levels"):
        catalogue()["rate-holder/solve"].families[0].draw(Source.seeded(""), dim, 100)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("problem", ["quadratic", "example-3.2"])
def test_the_ladders_state_the_true_numbers_of_nodes(problem, dim):
    posed = rate_studies._posed(problem, dim)
    sizes = {n: len(posed.mesh(posed.domain.axes[0] / n).points) for n in ROUND_RUNGS[dim]}
    assert sizes == ROUND_RUNGS[dim]


@pytest.mark.parametrize(("form", "target"), [("exact", None), ("measures", fast)])
def test_the_consistency_error_falls_as_h_to_the_alpha_and_no_faster(form, target):
    assert held(f"rate-consistency/{form}", target) == 12


def nearest_only(points, boundary, values):
    """Each cell from the nodes within one step along every axis."""
    step, measures = points[:, -1].max(), np.zeros(len(points))
    for i in np.flatnonzero(~boundary):
        near = np.flatnonzero(np.abs(points - points[i]).max(axis=1) <= step)
        measures[i] = fast.measures(points[near], near != i, values[near]).sum()
    return measures


@pytest.mark.parametrize("measures", [nearest_only, lambda *data: 1.001 * fast.measures(*data)])
def test_the_consistency_check_fails_inconsistent_measures(measures):
    with pytest.raises(Violation, match="consistency error"):
        held("rate-consistency/measures", SimpleNamespace(measures=measures))


def test_the_consistency_check_tells_one_alpha_from_the_next(monkeypatch):
    power = rates_consistency._power
    monkeypatch.setattr(rates_consistency, "_power", lambda s, quarters: power(s, quarters + 1))
    with pytest.raises(Violation):
        held("rate-consistency/exact")


@pytest.mark.parametrize(("dim", "along"), [(2, "(3*x + 4*y)/5"), (3, "(2*x + 3*y + 6*z)/7")])
def test_the_closed_form_of_the_mass_is_the_integral_against_the_paper_s_hat(dim, along):
    u = f"x^2 + 3*x*y + 3*y^2 + {'z^2/2' if dim == 3 else 0} + abs({along})^3"
    integrated = build(u=u, domain=f"box:{','.join(['-1/8'] * dim)};{','.join(['1/8'] * dim)}", h="1/8").arrays.masses
    assert float(rates_consistency._patch("1", "sheared", dim, 1)[1]) == pytest.approx(integrated.max(), rel=1e-12)
