"""Formulas as they are typed in other languages, and as sympy expressions."""

import math
import re

import numpy as np
import pytest
import sympy
from sympy import Rational, sqrt

from opverify import InvalidInput
from opverify.problems import build
from opverify.problems.formulas.functions import Formula

X, Y = 0.3, -0.4
SAME = {
    math.exp(0.125): [
        *("exp((x.^2+y.^2)/2)", "@(x,y) exp((x.*x + y.*y)./2);", "u = @(X, Y) exp(0.5d0*(X.^2+Y.^2))"),
        *("np.exp((x**2 + y**2)/2)", "lambda x, y: math.exp(math.hypot(x, y)**2/2)", "sympy.E**(r**2*sp.S(1)/2)"),
        *("Exp[(x^2 + y^2)/2]", "u[x_, y_] := E^(1/2 (x x + y^2))", "Exp[Norm[{x, y}]^2/2]", "exp.(r.^2 ./ 2)"),
        *("exp((pow(x[0], 2) + x[1]*x[1])/2)", "std::exp(0.5*(x(1)^2 + x(2)^2))", "exp((x[1]^2 + x[2]^2)/2)"),
        *("lambda p: np.exp((p[:, 0]**2 + np.square(p[:, 1]))/2)", "@(p) exp((p(:,1).^2 + p(:,2).^2)/2)"),
        *(r"$e^{\frac{x_1^2 + x_{2}^2}{2}}$", r"\exp\left(\tfrac{1}{2} \cdot \|x\|^2\right)", "exp(‖x‖²·2⁻¹)"),
        *("exp(0.5||x||^2)", "exp(np.linalg.norm(x)^2/2)", "exp(norm([x y])^2/2)", "exp(Rational(1, 2)r^2)"),
    ],
    X: [
        *("(x > 0).*x + (x <= 0).*y", "(x>0 & y>0)*y + (x>0 | y>0)*x", "(x > 0 && ~(y > 0))*x", "(x<0 || y<0)*x"),
        *("np.where(x > y, x, y)", "x if not x < y else y", "x > y ? x : y", "If[And[x > 0, y < 0], x, y]"),
        *("Piecewise[{{x, x > 0}}]", "Piecewise[{{y, y > 0}, {1, x > 1}}, x]", "x + Piecewise[{{1, y > 0}}]"),
        *("np.maximum(x, y)", "max([y; x])", "Max[{x, y}]", "x heaviside(x)", "-x sign(y)", "x.*ones(size(x))"),
        *("Ramp[x] + UnitStep[y] + Boole[x ≥ 1]", "x + sign(x - 0.3) + Heaviside(x - 0.3) - 1/2"),
    ],
}
VALUES = {
    "2x + 3|y| + |x - |y||": 1.9,
    "x^2y^2 + 2(x + 1)(y + 1) + x(1 - x)": 0.0144 + 1.56 + 0.21,
    "2.^x.^2 + 1./x": 2**0.6 + 1 / X,
    "2.^-x^2": 2**-0.09,
    "-x.^2": -0.09,
    "Log[2, x] + log(x, 10) + log2(x) + log10(x)": 2 * math.log2(X) + 2 * math.log10(X),
    "np.log1p(x) + expm1(y) + exp2(x)": math.log1p(X) + math.expm1(Y) + 2**X,
    "cbrt(y) + nthroot(x, 4) + √(x)": math.cbrt(Y) + X**0.25 + X**0.5,
    "ArcSinh[y] + sec(x) + coth(x) + Pi": math.asinh(Y) + 1 / math.cos(X) + 1 / math.tanh(X) + math.pi,
    "np.arctan2(y, x) + 2atan2(y, -x) + 4atan2(x, y)": math.atan2(Y, X) + 2 * math.atan2(Y, -X) + 4 * math.atan2(X, Y),
    "max(sqrt(2), 1)*r^2": 2**0.5 / 4,
    "abs(1 - sqrt(3)) + min(2^(1/3), pi) + Piecewise((1, sqrt(2) < 1), (0, True))": 3**0.5 - 1 + 2 ** (1 / 3),
}


def at_the_point(formula):
    return Formula(formula, 2, "u")(np.array([[X, Y]]))[0]


@pytest.mark.parametrize(
    ("text", "value"), [*VALUES.items(), *((text, value) for value, texts in SAME.items() for text in texts)]
)
def test_a_formula_means_what_it_does_in_its_language(text, value):
    assert at_the_point(text) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp((x.^2 + t.^2)/2)", "'t' is not allowed"),
        ("x.^2 +* y.^2", "at '* y.^2'"),
        ("π² + np.gamma(x.^2)", "'np.gamma(x.^2)' is not allowed"),
        ("Exp[x^2", "']' is missing"),
        ("Sqr[x]", "did you mean sqrt?"),
        ("sin x", "as in sin(x)"),
        ("xy", "x*y"),
        ("1/2x", "divisor"),
        ("x/y(1 + x)", "divisor"),
        ("e^2x", "exponent"),
        ("log(2, x)", "log(a)/log(b)"),
        ("1 + x[1]", "from 0 or from 1"),
        ("(x - x1)^2", "numbered coordinates"),
        ("x[0] + x[2]", "past the last coordinate"),
        ("x[7] + 1", "write a coordinate"),
        ("y(2)", "write a coordinate"),
        ("max([x -y])", "commas"),
        ("@(y, x) x", "'@'"),
        *((norm, "write r") for norm in ("|x|^2", "1 + |x|", "x'*x", "sum(x.^2)", "np.dot(x, x)", "norm(x - 1)")),
    ],
)
def test_a_refusal_quotes_what_was_typed_and_names_the_remedy(text, message):
    with pytest.raises(InvalidInput, match=f"^u = {re.escape(repr(text))}: .*{re.escape(message)}"):
        at_the_point(text)


@pytest.mark.parametrize("f", ["2z^2", "Z.^2", "x[0]^2 + x[2]^2", "x3^2", sympy.Symbol("z") ** 2])
def test_the_third_coordinate_in_any_spelling_makes_the_domain_a_cube(f):
    assert build(f=f, g=0, h=1).mesh.dim == 3


def test_the_root_of_a_square_has_its_crease():
    with pytest.raises(InvalidInput, match="bends down"):
        build(u="r^2 - sqrt((x - 1/3)^2)", h="1/2")


x, y = sympy.symbols("x y", real=True)


@pytest.mark.parametrize(
    "expression",
    [
        sympy.exp(x**2 / 2) * sympy.pi + sympy.E - y / 3,
        1e6 * (x - 0.1234567890123456) ** 2 * (1 / 3),
        sympy.Max(x, sqrt(2) / 5) + abs(y) ** Rational(3, 2) + sympy.sign(y) + sympy.Heaviside(x),
        sympy.Piecewise((1, (x > 1) | (y > 0)), (x * y, (x > 0) & (y < 0)), (3, True)),
        sympy.Add(*(x**i * y**j / (1 + i + j) for i in range(12) for j in range(12))),
        sympy.Derivative(x**3, x),
    ],
    ids=lambda expression: str(expression)[:20],
)
def test_a_sympy_expression_keeps_its_value_to_the_last_digits(expression):
    expected = expression.doit().subs({x: Rational(3, 10), y: Rational(-2, 5)})
    assert at_the_point(expression) == pytest.approx(float(expected), rel=1e-15)


def test_sympy_s_polynomials_and_lambdas_give_exact_masses():
    s, t = sympy.symbols("s t")
    for f in (x**2, sympy.Poly(x**2), sympy.Lambda((s, t), s**2)):
        assert str(build(f=f, g=0, h=1).table().masses[4]) == "1/6"
