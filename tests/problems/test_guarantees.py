"""What a study says of the paper's theorems, and the interval arithmetic behind that."""

import numpy as np
import pytest

from opverify.problems.formulas.functions import Formula
from opverify.problems.formulas.intervals import bounds
from opverify.problems.formulas.symbols import SMOOTH
from opverify.problems.posing.posed import Posed, Specification


def coverage(**options):
    return Posed(Specification(**{"domain": "disk"} | options)).coverage


@pytest.mark.parametrize(
    "options",
    [
        {"u": "exp(r^2/2)"},
        {"u": "exp(r^2/2)", "domain": "ball"},
        {"u": "x^2 + 1000*(x + y)^2 + exp(x)", "domain": "ellipse"},
        {"u": "r^2 + abs(x - 2)^3"},
        {"problem": "blow-up"},
    ],
)
def test_a_smooth_uniformly_convex_u_is_guaranteed_the_rate_one(options):
    assert (coverage(**options).hypotheses, coverage(**options).guarantee.rate) == ("met", 1)


@pytest.mark.parametrize(
    ("options", "hypotheses"),
    [
        ({"u": "exp(r^2/2)", "domain": "square"}, "not met"),
        ({"u": "exp(r^2/2)", "quadrature": "nodal"}, "not met"),
        ({"u": "r^4"}, "not met"),
        ({"problem": "example-3.1"}, "not met"),
        ({"u": "(x - 0.3)^4 + y^2"}, "not checked"),  # singular on a line, which samples miss
        ({"u": "(x - 1)^4 + y^2"}, "not checked"),  # and at one point of the boundary
        ({"u": "r^2 + abs(x - 0.3)^(5/2)"}, "not checked"),
        ({"u": "r^2 + max(x - 0.3, 0)^2"}, "not checked"),
        ({"u": "-sqrt(1 - r^2)"}, "not checked"),
        ({"u": "r^2/2", "f": 2}, "not checked"),
        ({"u": lambda x, y: x * x + y * y}, "not checked"),
        ({"f": 1, "g": 0}, "not checked"),
    ],
)
def test_no_other_is_and_the_sentence_says_whether_that_is_known(options, hypotheses):
    found = coverage(**options)
    assert (found.hypotheses, found.guarantee) == (hypotheses, None)
    assert ("could not be checked" in str(found)) == (hypotheses == "not checked")


@pytest.mark.parametrize(
    "text", [*(f"{name}(x*y + x)" for name in SMOOTH), "x^3/y^2 - y^4", "1/x", "x^y", "r^(3/2)", "abs(x - y)*y"]
)
def test_a_formula_s_values_in_a_box_are_within_its_bounds(text):
    formula, random = Formula(text, 2, "u"), np.random.default_rng(0)
    low = random.uniform(-3, 3, (300, 2))
    sides = random.uniform(0, 1, (300, 2)) ** 3 * 3
    (least, most), values = (
        bounds([formula.expression], low, low + sides)[0],
        formula(low + random.random((50, 300, 2)) * sides),
    )
    known = ~np.isnan(least)
    assert known.sum() > 20
    assert ((least <= values) & (values <= most))[:, known].all()
