"""Each norm against a closed form, or against quadrature that shares nothing with it."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad

import opverify
from opverify import fast
from opverify.problems.studies.norms import integral_errors, rule, second_difference_error


def integrals(problem, values=None):
    values = fast.solve(*problem.arrays) if values is None else values
    return integral_errors(
        problem.equation.u, problem.mesh, values, fast.mesh(problem.points, problem.boundary, values)
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_the_rule_is_exact_to_degree_five(dim):
    places, weights = rule(dim)
    for powers in (powers for powers in product(range(6), repeat=dim + 1) if sum(powers) <= 5):
        exact = math.factorial(dim) * math.prod(map(math.factorial, powers)) / math.factorial(dim + sum(powers))
        assert weights @ (places**powers).prod(axis=1) == pytest.approx(exact, rel=1e-14)


@pytest.mark.parametrize("u", ["r^2/2", lambda points: (points**2).sum(axis=1) / 2], ids=["text", "function"])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_errors_of_a_quadratic_have_closed_forms(u, dim):
    """On each cell of the grid the error is Σ t(h − t)/2, whose terms have the mean h²/12 and the variance h⁴/720."""
    (row,) = opverify.rates(u=u, f=1, dim=dim, h=0.5, norms="l2,h1,w2").rows
    assert row["l2"] == pytest.approx(0.5**2 * math.sqrt(2**dim * (dim / 720 + dim**2 / 144)), rel=1e-9)
    assert row["h1"] == pytest.approx(0.5 * math.sqrt(2**dim * dim / 12), rel=1e-8)
    assert row["w2"] < 1e-9


def test_at_the_tip_of_a_cone_the_quadrature_is_right_to_five_digits():
    """With h = 1 the envelope is x + (√2 − 1) y on the triangle 0 < y < x < 1, and the same on its seven images."""
    problem, slope = opverify.build(problem="cone", h=1), math.sqrt(2) - 1
    l2 = quad(lambda t: (1 + slope * t - math.hypot(1, t)) ** 2 / 4, 0, 1)[0]
    h1 = quad(lambda t: (math.hypot(1 / math.hypot(1, t) - 1, t / math.hypot(1, t) - slope)) ** 2 / 2, 0, 1)[0]
    found = integrals(problem, problem.sample())
    assert (found.l2, found.h1) == pytest.approx((math.sqrt(8 * l2), math.sqrt(8 * h1)), rel=1e-5)


def test_a_crease_that_crosses_the_mesh_is_followed():
    """|x − 1/3| is interpolated exactly, but for a tent of height 4/9 over 0 < x < 1."""
    problem = opverify.build(u="abs(x - 1/3)", f=0, h=1)
    found = integrals(problem, problem.sample())
    assert (found.l2, found.h1) == pytest.approx((math.sqrt(2 * (4 / 9) ** 2 / 3), math.sqrt(2 * 8 / 9)), rel=1e-3)
    assert 0.1 < abs(found.h1 / math.sqrt(2 * 8 / 9) - 1) / found.doubt < 10


def test_on_a_rough_u_the_l2_error_is_what_dense_sampling_finds():
    problem = opverify.build(problem="weierstrass-1/4", domain="square", h=1 / 4)
    values, ticks = fast.solve(*problem.arrays), (np.arange(320) + 0.5) / 160 - 1
    places = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    errors = fast.envelope_at(problem.points, problem.boundary, values, places) - problem.equation.u(places)
    assert integrals(problem, values).l2 == pytest.approx(math.sqrt(4 * (errors**2).mean()), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "hessian"),
    [
        ({}, [[2, 3], [3, -1]]),
        ({"domain": "disk", "basis": "1,0;1/2,7/8"}, [[2, 3], [3, -1]]),
        ({"dim": 3}, [[2, 3, 1], [3, -1, 0], [1, 0, 5]]),
    ],
)
def test_the_w2_error_of_a_quadratic_is_its_hessian_s_norm_on_the_nodes_with_a_whole_stencil(options, hessian):
    mesh = opverify.build(f=1, g=0, h=1 / 4, **options).mesh
    steps = np.array([[1, 0], [0.5, 0.875]] if "basis" in options else np.eye(mesh.dim)) / 4
    nodes = set(map(tuple, mesh.points.tolist()))
    stencil = [np.array(k) @ steps for k in product((-1, 0, 1), repeat=mesh.dim) if np.count_nonzero(k) <= 2]
    count = sum(all(tuple(x + step) in nodes for step in stencil) for x in mesh.points)
    errors = np.einsum("ni,ij,nj->n", mesh.points, hessian, mesh.points) / 2 + mesh.points[:, 0]
    expected = np.linalg.norm(hessian) * math.sqrt(count * np.linalg.det(steps))
    assert second_difference_error(mesh, errors, steps) == pytest.approx(expected, rel=1e-12)


def test_without_a_whole_stencil_there_is_no_w2_error():
    assert opverify.rates(problem="exp", h=1, norms="w2").rows[0]["w2"] is None


def test_on_a_smooth_problem_the_orders_are_two_one_and_two():
    last = opverify.rates(u="exp(r^2/2)", h=[1 / 16, 1 / 32], norms="l2,h1,w2").rows[-1]
    assert [last["l2_order"], last["h1_order"], last["w2_order"]] == pytest.approx([2, 1, 2], abs=0.15)
