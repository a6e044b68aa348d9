import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.integrate import dblquad, quad

from opverify import InvalidInput, fast
from opverify.problems import build
from opverify.problems.masses.rules import Quadrature, float_masses
from opverify.problems.masses.simplices import grundmann_moeller
from opverify.problems.posing.named import named_problems


def centre_mass(f, h="1/2", dim=2, **options):
    points, _, _, masses = build(f=f, g="0", h=h, dim=dim, **options).arrays
    return masses[(points == 0).all(axis=1)].item()


@pytest.mark.parametrize(("dim", "s"), list(product((2, 3), range(4))))
def test_the_rules_are_exact_to_their_degree(dim, s):
    rule = grundmann_moeller(dim, s)
    for powers in product(range(2 * s + 2), repeat=dim):
        if sum(powers) <= 2 * s + 1:
            mean = Fraction(math.prod(map(math.factorial, (dim, *powers))), math.factorial(dim + sum(powers)))
            assert (rule.points[:, 1:] ** np.array(powers, object)).prod(axis=1) @ rule.weights == mean


@pytest.mark.parametrize(
    ("quadrature", "f", "expected"),
    [
        # Along an axis the hat's marginal is the hat in one dimension, whose moments are 1/6 and 1/15.
        ("accurate", "x^2", Fraction(1, 6)),
        ("accurate", "3*x^4 + 1/7", Fraction(1, 5) + Fraction(1, 7)),
        ("accurate", "1 + x*y", 1 + Fraction(1, 12)),
        ("centroid", "x^2", Fraction(2, 9)),
        ("nodal", "x^2 + 5", 5),
        # The cell is the hexagon with corners ±(2, 1)/3, ±(1, 2)/3 and ±(1, -1)/3.
        ("cells", "x^2", Fraction(5, 54)),
    ],
)
def test_a_polynomial_f_has_exact_masses(quadrature, f, expected):
    built = build(f=f, g="x/3", h=1, quadrature=quadrature)
    assert (built.table().masses[4], built.table().values[0]) == (expected, Fraction(-1, 3))
    assert built.arrays.masses[4] == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize("quadrature", list(Quadrature))
@pytest.mark.parametrize(("domain", "h"), [("ellipse", "1/3"), ("ball", "1")])
def test_the_float_masses_of_a_polynomial_u_are_its_exact_ones_rounded(domain, h, quadrature):
    built = build(u="r^2 + x^3/9", domain=domain, h=h, quadrature=quadrature)
    assert built.table().arrays().masses == pytest.approx(built.arrays.masses, rel=1e-13)


@pytest.mark.parametrize("quadrature", ["accurate", "cells"])
@pytest.mark.parametrize("dim", [2, 3])
def test_adaptive_quadrature_agrees_with_the_exact_rule(dim, quadrature):
    options = {"dim": dim, "h": 1, "quadrature": quadrature}
    assert centre_mass("exp(log(2 + x^3*y^3))", **options) == pytest.approx(
        centre_mass("2 + x^3*y^3", **options), rel=1e-6
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("f", "profile", "tolerance"),
    [
        ("exp(3*x)", lambda x: math.exp(3 * x), 1e-7),
        ("Piecewise((1, x < 1/7), (9, True))", lambda x: 1 if x < 1 / 7 else 9, 1e-12),
        ("abs(x - 1/7)^(1/4)", lambda x: abs(x - 1 / 7) ** 0.25, 2e-3),
        ("abs(x - 1/7)^(-1/4)", lambda x: abs(x - 1 / 7) ** -0.25, 1e-2),
    ],
)
def test_an_f_of_one_variable_is_integrated_across_jumps_and_poles(dim, f, profile, tolerance):
    expected = quad(lambda x: profile(x) * (1 - abs(x)), -1, 1, points=[0, 1 / 7])[0]
    assert centre_mass(f, h=1, dim=dim) == pytest.approx(expected, rel=tolerance)


def polar_mass(antiderivative, moment, reach=math.inf):
    """The mass at 0 for h = 1 and a radial f, from the antiderivatives of r f and r² f."""

    def along(angle):
        slope = max(abs(math.cos(angle)), abs(math.sin(angle)), abs(math.cos(angle) - math.sin(angle)))
        return antiderivative(min(1 / slope, reach)) - slope * moment(min(1 / slope, reach))

    return quad(along, 0, 2 * math.pi, points=np.arange(8) * math.pi / 4)[0]


@pytest.mark.parametrize("power", [0.5, 1, 1.5])
def test_an_f_that_blows_up_at_a_node_is_integrated(power):
    expected = polar_mass(lambda r: r ** (2 - power) / (2 - power), lambda r: r ** (3 - power) / (3 - power))
    assert centre_mass(f"r^(-{power})", h=1) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("radius", [0.6, 0.05])
def test_an_f_that_jumps_on_a_circle_is_integrated(radius):
    expected = polar_mass(lambda r: r**2 / 2, lambda r: r**3 / 3, radius)
    assert centre_mass(f"Piecewise((1, r < {radius}), (0, True))", h=1) == pytest.approx(expected, rel=1e-4 / radius**2)


def test_a_small_island_of_f_between_the_nodes_is_found():
    built = build(f="Piecewise((1, (x - 0.17)^2 + (y - 0.06)^2 < 0.02^2), (0, True))", g="0", h="1/4")
    assert built.arrays.masses.sum() == pytest.approx(math.pi * 0.02**2, rel=2e-3)


def test_an_f_that_is_not_integrable_gets_a_note():
    assert "not integrable near (0, 0)" in build(f="r^-2", g="0", h="1/2").notes[0]
    assert not build(problem="blow-up", h="1/2").notes


@pytest.mark.parametrize("dim", [2, 3])
def test_the_closed_form_for_waves_agrees_with_quadrature_on_the_long_ones(dim):
    waves = build(problem="weierstrass-1/2", dim=dim, h=1).equation.f
    assert waves(np.full((1, dim), 0.3)) == pytest.approx(
        sum(w.amplitude * math.cos(0.3 * sum(w.vector)) for w in waves.waves)
    )
    waves.waves = [
        waves.waves[0],
        replace(waves.waves[2], amplitude=0.5),
        replace(waves.waves[1], vector=(1,) + (0,) * (dim - 1)),
    ]
    text = " + ".join(f"{w.amplitude}*cos({'+'.join(map('{}*{}'.format, w.vector, 'xyz'))})" for w in waves.waves)
    built = build(f=text, g="0", domain=("disk", "ball")[dim - 2], h="1/3")
    assert float_masses(waves, built.mesh, Quadrature.ACCURATE).values == pytest.approx(built.arrays.masses, rel=1e-6)


def test_a_point_mass_is_shared_by_the_hats_or_goes_to_one_cell():
    shared = build(g="0", point_masses=["1/4,1/8:8", "0,0:1/3"], h="1/2").table()
    assert {x: m for x, m in zip(shared.points, shared.masses, strict=True) if m} == {
        (0, 0): 4 + Fraction(1, 3),
        (0.5, 0): 2,
        (0.5, 0.5): 2,
    }
    assert centre_mass("0", point_masses=["1/4,1/8:8"], quadrature="cells") == 8


@pytest.mark.parametrize("text", ["2,0:1", "0,0", "0,0,0:1", "0,0:-1", "0,0:x"])
def test_a_bad_point_mass_gets_a_message(text):
    with pytest.raises(InvalidInput, match="point mass"):
        build(g="0", point_masses=[text], h="1/2")


@pytest.mark.parametrize(
    ("u", "domain", "mass"),
    [("r - 1", "disk", math.pi), ("r", "cube", 4 * math.pi / 3), ("sqrt(4*(x - 0.1)^2 + y^2)", "square", 2 * math.pi)],
)
def test_the_mass_at_the_tip_of_a_cone_is_found(u, domain, mass):
    assert build(u=u, domain=domain, h="1/2").arrays.masses.sum() == pytest.approx(mass, rel=1e-4)


def nodal_error(**options):
    built = build(**options)
    return np.abs(fast.solve(*built.arrays) - built.sample()).max()


def test_the_centroid_rule_reproduces_the_published_table():
    errors = [nodal_error(u="exp(r^2/2)", h=f"1/{n}", quadrature="centroid") for n in (1, 2, 4, 8)]
    assert [f"{error:.2e}" for error in errors] == ["1.12e-01", "4.78e-02", "1.37e-02", "3.55e-03"]


def test_accurate_masses_halve_the_published_errors():
    """With one unknown, of depth t below the middle of a side, the cell is a square of side 2t."""

    def integrand(y, x):
        return (1 + x * x + y * y) * math.exp(x * x + y * y) * (1 - max(x, x - y))

    mass = 4 * dblquad(integrand, 0, 1, 0, lambda x: x)[0] + 2 * dblquad(integrand, 0, 1, lambda x: x - 1, 0)[0]
    errors = [nodal_error(u="exp(r^2/2)", h=f"1/{n}") for n in (1, 2, 4, 8)]
    assert errors[0] == pytest.approx(1 - math.exp(0.5) + math.sqrt(mass) / 2, rel=1e-6)
    assert [f"{error:.2e}" for error in errors] == ["7.91e-02", "2.59e-02", "7.02e-03", "1.79e-03"]


def test_the_nodal_rule_gives_the_errors_of_a_plain_newton_solver():
    assert f"{nodal_error(u='exp(r^2/2)', h='1/32', quadrature='nodal'):.3e}" == "2.342e-04"


@pytest.mark.parametrize(("dim", "name"), [(dim, name) for dim in (2, 3) for name in named_problems(dim)])
def test_each_named_problem_solves_to_near_its_u(dim, name):
    built = build(problem=name, dim=dim, h="1/4" if dim == 2 else "1/2")
    solution, sample = fast.solve(*built.arrays), built.sample()
    assert fast.measures(*built.arrays[:2], solution) == pytest.approx(built.arrays.masses, rel=1e-8, abs=1e-10)
    assert sample is None or np.abs(solution - sample).max() < 0.12 * np.ptp(sample)
