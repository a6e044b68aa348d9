import numpy as np
import pytest

from opverify import fast
from opverify.api.studies import tables
from opverify.problems import build
from opverify.problems.masses.waves import Wave, Waves
from opverify.problems.posing.posed import Posed, Specification
from opverify.problems.studies.accuracy import errors_against
from opverify.problems.studies.study import Study
from opverify.reference import Rational


def studied(steps, **statement):
    study = Study(Posed(Specification(**statement)))
    study.run([Rational(1, n) for n in steps])
    return study


@pytest.mark.parametrize("dim", [2, 3])
def test_a_quadratic_is_exact_at_the_nodes_and_off_by_d_h_squared_over_8_between_them(dim):
    study = studied([1, 2, 4], u="r^2/2", dim=dim)
    assert [level.error for level in study.levels] == pytest.approx([dim / 8, dim / 32, dim / 128])
    assert (study.rate(), study.rate("nodal_error")) == (pytest.approx(2), None)


def test_the_error_is_the_largest_that_dense_sampling_finds():
    built = build(u="exp(x + y/2) + y^4", h="1/2")
    points, boundary, *_ = built.arrays
    values = fast.solve(*built.arrays)
    places = np.stack(np.meshgrid(*[np.linspace(-1, 1, 301)] * 2), axis=-1).reshape(-1, 2)
    sampled = np.abs(fast.envelope_at(points, boundary, values, places) - built.equation.u(places)).max()
    error = errors_against(built.equation.u, built.mesh, values, fast.mesh(points, boundary, values)).envelope
    assert sampled <= error <= sampled * 1.001


@pytest.mark.parametrize("alpha", ["1/4", "1/2", "3/4", "1"])
def test_on_a_ridge_the_consistency_error_falls_as_h_to_the_alpha_and_the_error_faster(alpha):
    study = studied([4, 8, 16], problem=f"ridge-{alpha}")
    assert study.rate("consistency_error") == pytest.approx(float(Rational(alpha)), abs=0.08)
    assert study.rate() > 1.5
    assert study.levels[-1].error < 4e-3


@pytest.mark.parametrize("alpha", ["1/4", "1/2", "3/4"])
def test_with_nodal_masses_a_resonant_problem_converges_at_the_rate_alpha_and_no_faster(alpha):
    study = studied([8, 16, 32], problem=f"resonant-{alpha}", quadrature="nodal")
    assert study.posed.guarantee.rate == Rational(alpha) < study.rate() < Rational(alpha) + 0.07


def test_with_the_paper_s_masses_it_converges_at_the_rate_two():
    assert studied([4, 8, 16], problem="resonant-1/4").rate() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("steps", [8, 16, 32, *(pytest.param(n, marks=pytest.mark.slow) for n in (64, 128))])
def test_with_the_paper_s_masses_no_pair_of_waves_as_short_as_the_lattice_costs_more_than_h_squared(steps):
    """u = |x|²/2 + a Σ cos(k·x)/|k|², whose Hessian swings by 2a within a step or a few, however small h is."""
    posed, random, a = Posed(Specification(problem="quadratic")), np.random.default_rng(steps), 0.4
    mesh, errors = posed.mesh(Rational(1, steps)), []
    while len(errors) < 40:
        # Half of the pairs are close to resonance with the lattice.
        k = np.pi * steps * random.integers(-2, 3, (2, 2)) + random.normal(0, (3, steps)[len(errors) % 2], (2, 2))
        if (squares := (k**2).sum(axis=1)).min() < steps**2:
            continue
        mixed = a**2 * np.linalg.det(k) ** 2 / squares.prod() / 2
        terms = [(1, (0, 0)), (-a, k[0]), (-a, k[1]), (mixed, k[0] + k[1]), (mixed, k[0] - k[1])]
        f = Waves(posed.equation.f.formula, [Wave(amplitude, tuple(vector)) for amplitude, vector in terms])
        masses = mesh.gather(f.hat_shares(mesh.points[mesh.simplices]))
        u = (mesh.points**2).sum(axis=1) / 2 + a * np.cos(mesh.points @ k.T) @ (1 / squares)
        errors.append(np.abs(fast.solve(mesh.points, mesh.boundary, u, masses) - u).max())
    assert 0.06 < max(errors) * steps**2 < 0.12


def test_where_u_is_unknown_the_error_is_the_distance_to_a_finer_solution():
    study = studied([2, 4, 8], f="1", g="0", domain="disk")
    assert study.rate() == pytest.approx(2, abs=0.5)
    assert "unknown" in study.notes[0]


def test_an_exact_method_and_too_few_levels_give_no_rate_and_say_why():
    assert "tolerance" in tables.conclusion(studied([1, 2, 4], problem="crease"))
    assert "too few levels" in tables.conclusion(studied([2, 4], problem="exp"))


@pytest.mark.parametrize(
    ("statement", "rate"),
    [
        ({"problem": "example-3.2", "dim": 3}, Rational(1, 3)),
        ({"problem": "radial-1/4", "domain": "ellipse"}, 1),
        ({"problem": "exp", "domain": "square"}, None),
        ({"problem": "exp", "quadrature": "nodal"}, None),
        ({"problem": "resonant-1/2", "quadrature": "centroid"}, None),
        ({"problem": "example-3.1"}, None),
    ],
)
def test_a_rate_is_guaranteed_only_under_a_theorem_s_hypotheses(statement, rate):
    assert getattr(Posed(Specification(**statement)).guarantee, "rate", None) == rate
