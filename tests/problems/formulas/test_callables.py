"""u, f and g as Python functions."""

import math

import numpy as np
import pytest

from opverify import InvalidInput
from opverify.problems import build

FORMS = {
    "rows": lambda p: np.exp(p[:, 0]) + np.hypot(*p.T) ** 2,
    "a column": lambda p: (np.exp(p[:, 0]) + (p**2).sum(axis=1))[:, None],
    "columns": lambda p: np.exp(p[0]) + p[0] ** 2 + p[1] ** 2,
    "one point": lambda p: np.exp(p[0]) + p @ p,
    "coordinates": lambda x, y: np.exp(x) + x**2 + y**2,
    "scalars": lambda x, y: math.exp(x) + x**2 + y**2,
    "a norm that would mix the points": lambda x, y: np.exp(x) + np.linalg.norm([x, y]) ** 2,
    "vectorised": np.vectorize(lambda x, y: math.exp(x) + x**2 + y**2),
    "any arguments": lambda *axes: np.exp(axes[0]) + axes[0] ** 2 + axes[1] ** 2,
    "in place": lambda p: np.exp(p[:, 0]) + np.square(p, out=p).sum(axis=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_function_gives_the_problem_that_its_formula_does(form):
    options = {"domain": "disk", "h": 0.5, "quadrature": "centroid"}
    expected = build(f="exp(x) + r^2", g="exp(x) + r^2", **options).arrays
    for got, wanted in zip(build(f=FORMS[form], g=FORMS[form], **options).arrays, expected, strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-14)


def test_a_constant_is_spread_and_three_arguments_mean_a_cube():
    problem = build(f=lambda x, y, z: 2, g=lambda p: 7, h=1, quadrature="nodal")
    assert (problem.masses[13], problem.values[0]) == pytest.approx((2, 7))


def test_where_math_raises_the_limit_is_taken_as_for_a_formula():
    problem = build(f=lambda x, y: math.sin(math.hypot(x, y)) / math.hypot(x, y), g=0, h=1, quadrature="nodal")
    assert problem.masses[4] == pytest.approx(1)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda p: p, r"shape \(5, 2\)"),
        (lambda p: None, "returned None"),
        (lambda p: p[:, 2], "IndexError"),
        (lambda x, y: 1 / 0, "ZeroDivisionError"),
        (lambda x, y, z: 1, "3 arguments, and the domain is in 2D"),
        (lambda x, y: x, r"negative at \(-"),
        (lambda x, y: np.sqrt(x + 0j), r"undefined at \(-"),
        (np.ones(9), "type ndarray"),
    ],
)
def test_a_function_that_cannot_serve_is_named(f, message):
    with pytest.raises(InvalidInput, match=f"^f .*{message}"):
        build(f=f, g=0, domain="square", h=1)


@pytest.mark.parametrize(
    ("text", "function", "options", "error"),
    [
        ("exp(r^2/2)", lambda p: np.exp((p**2).sum(axis=1) / 2), {"h": 0.25}, 1e-7),
        ("exp(r^2/2)", lambda p: np.exp((p**2).sum(axis=1) / 2), {"h": 0.5, "dim": 3, "quadrature": "nodal"}, 1e-7),
        ("r^2", lambda x, y: x**2 + y**2, {"h": 4e-5, "domain": "disk:1e-4"}, 1e-7),
        ("r^2 + abs(x - y)", lambda x, y: x**2 + y**2 + abs(x - y), {"h": 0.5}, 1e-7),
        ("(x + 2y)^2", lambda x, y: (x + 2 * y) ** 2, {"h": 0.5}, 0),
        ("max(r - 0.2, 0)^2", lambda x, y: np.maximum(np.hypot(x, y) - 0.2, 0) ** 2, {"h": 0.5}, 1e-3),
        ("r^1.5", lambda x, y: np.hypot(x, y) ** 1.5, {"h": 0.5}, 1e-3),
    ],
)
def test_u_alone_gives_f_by_finite_differences_and_says_so(text, function, options, error):
    """The true f is given as a function too, so that neither quadrature knows where it jumps."""
    exact = build(f=build(u=text, **options).equation.f, g=0, **options)
    differenced = build(u=function, **options)
    assert np.abs(differenced.masses - exact.masses).max() <= error * exact.masses.max()
    assert "finite differences" in differenced.notes[0]


def test_a_function_that_is_not_convex_is_refused():
    with pytest.raises(InvalidInput, match="not convex at"):
        build(u=lambda x, y: x**2 - y**2 / 1000, h=1)
