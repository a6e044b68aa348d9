import math
from contextlib import suppress

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from opverify import InvalidInput
from opverify.problems import build
from opverify.problems.formulas.functions import Formula, HessianDeterminant
from opverify.problems.formulas.symbols import SMOOTH

POINT = np.array([[0.3, -0.4]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2**-1", 0.41),
        ("2^3^2 * x / 3 / 2", 25.6),
        ("r² − π + e", 0.25 - math.pi + math.e),
        ("1/2*x + 1e-1", 0.25),
        ("Abs(y) + Max(x, y, 0.1) + min(x, y, 1)", 0.3),
        ("min(x, y)^2", 0.16),
        ("2^x * x^y", 2**0.3 * 0.3**-0.4),
        ("ln(exp(x)) + sqrt(r) + 12^0.123456789", 0.3 + 0.5**0.5 + 12**0.123456789),
        ("Piecewise((1, x < 0.3), (2, x > 0.3), (3, True))", 3),
        ("Piecewise((1, (x >= 0.3) & (y <= -0.4)), (2, True))", 1),
        ("Piecewise((1, 0 < x < 0.2), (2, x > 1 or y < 0 and r < 1), (3, True))", 2),
        ("+".join(["x"] * 900), 270),
        (f"max({', '.join(f'{k}*x - {k * k}*y/100' for k in range(30))})", 8.7 + 3.364),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_formula_means_what_a_mathematician_would_read(text, expected):
    assert Formula(text, 2, "u")(POINT)[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", SMOOTH)
def test_each_function_has_the_hessian_that_sympy_s_own_has(name):
    inner = "3/2 + x/3" if name == "acosh" else "1/2 + x/3"
    text = f"9*x**2 + 9*y**2 + {name}({inner} + x*y/2)"
    x, y = sympy.symbols("x y")
    expected = sympy.hessian(sympy.sympify(text), (x, y)).subs({x: 0.3, y: -0.4}).det()
    assert HessianDeterminant(Formula(text, 2, "u"))(POINT)[0] == pytest.approx(float(expected), rel=1e-12)


def test_the_determinant_in_3d_is_that_of_example_3_2():
    f = HessianDeterminant(Formula("r^2/2 + max(r - 1, 0)^2/2", 3, "u"))
    assert f(np.array([[0.1, 0.2, 0.3], [0.4, 0.6, 1.2]])) == pytest.approx([1, 2 * (2 - 1 / 1.4) ** 2])


@pytest.mark.parametrize(
    "text",
    [
        *("open('ran', 'w')", "__import__('pathlib').Path('ran').touch()", "x.real", "r[0]", "(lambda: 1)()", "'x'"),
        *(
            "[x for x in r]",
            "x if y else 1",
            "f'{x}'",
            "(x := 1)",
            "exp(x=1)",
            "max(*x)",
            "x; y",
            "x # y",
            "1j",
            "True",
        ),
        *("2 3", "x +", "", "x % 2", "x == y", "sin", "sin(x, y)", "max()", "Piecewise(x)", "Piecewise((1, x))", "t"),
        *("1/0", "0/0", "sqrt(-1)", "log(0)", "exp(exp(exp(9)))", "(-8)^(1/3)", "z", "x\0"),
    ],
)
def test_what_is_not_on_the_list_is_refused_and_never_run(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InvalidInput, match=r"^u = "):
        Formula(text, 2, "u")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["exp(10^20*log(2*x))", "(x/12)^0.123456789", "exp(x + 1e300*log(10))"])
def test_what_sympy_would_simplify_for_ever_is_left_as_it_is(text):
    assert Formula(text, 2, "u")(POINT).shape == (1,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"f": "x", "g": "0"}, r"f is negative at \(-"),
        ({"f": "0.99 - x", "g": "0", "quadrature": "centroid"}, r"f is negative at \(0.99"),
        ({"f": "exp(60*x) - 1e-3", "g": "0"}, r"f is negative at \(-"),
        ({"f": "1e-30*x", "g": "0"}, r"f is negative at \(-"),
        ({"u": "x^2 - y^2"}, r"u is not convex at \("),
        ({"u": "-r^2"}, r"u is not convex at \("),
        ({"u": "x^3"}, r"u is not convex at \(-"),
        ({"u": "z^2 - x^2 - y^2"}, r"u is not convex at \("),
        ({"u": "r^2 - abs(x - 1/3)/100"}, r"not convex at \(0.333333, .*bends down"),
        ({"u": "Piecewise((r^2, x < 1/3), (r^2 + 1, True))"}, r"not convex at \(0.333333, .*jumps"),
        ({"f": "sqrt(x)", "g": "0"}, r"f is infinite or undefined at \(-"),
        ({"f": "Piecewise((1, x > 0))", "g": "0"}, r"f is infinite or undefined at \(-"),
        ({"f": "1", "g": "1/(x - 1)"}, r"g is infinite or undefined at \(1,"),
        ({"f": "1", "g": "log(1 - x)"}, r"g is infinite or undefined at \(1,"),
        ({"f": "(1 - cos(r))/r^2", "g": "0", "quadrature": "nodal"}, r"f is infinite or undefined at \(0, 0\)"),
        ({"f": "1/r", "g": "0", "quadrature": "nodal"}, r"f is infinite or undefined at \(0, 0\)"),
        ({"u": "exp(1000*r^2)"}, r"infinite or undefined at \("),
    ],
    ids=str,
)
def test_data_outside_the_hypotheses_gets_a_message_that_names_a_point(options, message):
    with pytest.raises(InvalidInput, match=message):
        build(h="1/2", **options)


@pytest.mark.parametrize(
    "u", ["r", "abs(x)", "(x + 2*y)^2", "sqrt((x + 2*y)^2 + 1)", "max(x, 0)^(3/2)", "exp(x + y + z)"]
)
def test_rounding_does_not_make_a_degenerate_u_look_concave(u):
    built = build(u=u, h="1/2")
    assert np.count_nonzero(built.arrays.masses) == (u == "r")


@pytest.mark.parametrize("f", ["(x - y)^2", "x^2 - 2*x*y + y^2", "1 - r^2", "1 - sin(x)^2 - cos(x)^2 + max(y, 0)"])
def test_rounding_does_not_make_a_vanishing_f_look_negative(f):
    assert build(f=f, g="0", domain="disk", h="1/5").arrays.masses.max() > 0


def test_a_formula_that_is_0_over_0_or_rounded_out_of_its_domain_takes_its_limit():
    assert build(f="sin(r)/r", g="0", h=1, quadrature="nodal").arrays.masses[4] == pytest.approx(1)
    assert build(problem="radial-1/4", h=1, domain="square", quadrature="nodal").arrays.masses[4] == pytest.approx(
        1, rel=0.01
    )
    assert np.abs(build(u="-sqrt(1 - r^2)", domain="disk", h="1/8").arrays.values).max() < 1e-6


def test_a_crease_gets_a_note_and_a_jump_in_the_hessian_does_not():
    assert "crease" in build(u="abs(x) + y^2", h="1/2").notes[0]
    assert not build(problem="example-3.2", h="1").notes
    assert not build(problem="wang", h="1/2").notes


ATOMS = st.sampled_from(["x", "y", "r", "0", "1", "2", "-3", "1/2", "0.37", "99", "1e300", "1e-300", "pi"])
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["abs", "sqrt", "exp", "log", "tan", "acos", "-"]), inner)
        | st.builds("max({}, {})".format, inner, inner)
        | st.builds("Piecewise(({}, {} < 0), ({}, True))".format, inner, inner, inner)
    ),
    max_leaves=7,
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(FORMULAS | st.text("xyr019.e+-*/^(), <&ab_[]{}|?:²", max_size=12) | st.text(max_size=6), st.sampled_from("uf"))
def test_any_text_gives_finite_data_or_our_error(text, role):
    with suppress(InvalidInput):
        _, _, values, masses = build(h="1", g=text, quadrature="centroid", **{role: text}).arrays
        assert np.isfinite(values).all()
        assert (masses >= 0).all()
