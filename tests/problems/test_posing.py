"""Statements as people make them, and the notes on those that are probably not what was meant."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy

from opverify import InvalidInput
from opverify.problems import build
from opverify.problems.domains.bodies import parse_domain
from opverify.problems.posing.posed import parse_spacing


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"u": "exp(abs(x)^2/2)"}, ["vanishes everywhere", "write r"]),
        ({"u": "x^2/2", "dim": 3}, ["vanishes everywhere", "write r"]),
        ({"u": "(x + y)^2"}, ["vanishes everywhere"]),
        ({"f": "1 + Abs[x]^2", "g": 0}, ["in f, x is the first coordinate"]),
        ({"u": "abs(x)^2/2", "f": 1}, ["f is 1 and det D²u is 0", "write r"]),
        ({"u": "x^2 + y^2", "f": 1}, ["f is 1 and det D²u is 4"]),
        ({"u": "r^2", "f": 4, "dim": 3}, ["f is 4 and det D²u is 8"]),
        ({"u": "r^2", "f": 4.001}, ["f is not det D²u"]),
        ({"u": "r^2", "f": "4 + (x > 0.9)"}, ["f is 5 and det D²u is 4"]),
        ({"u": lambda x, y: x**2 + y**2, "f": 1}, ["f is 1 and det D²u is 4"]),
        ({"u": "r", "f": 0}, ["lacks the point mass 3.14159"]),
        ({"u": "x^2 - y^2", "f": 1}, ["not convex"]),
        ({"u": "r^2", "g": 0}, ["g is 0 and u is 2"]),
        ({"u": "r^2 - 1", "f": 4, "g": 0, "domain": "disk"}, []),
        ({"u": "-sqrt(1 - r^2)", "g": 0, "domain": "disk"}, []),
        ({"u": "exp(r^2/2)", "f": "(1 + r^2)*exp(r^2)"}, []),
        ({"u": lambda x, y: np.exp((x**2 + y**2) / 2), "f": "(1 + r^2)*exp(r^2)"}, []),
        ({"u": lambda x, y: x**4 + y**4 + 1000, "f": "144*x^2*y^2"}, []),
        ({"u": "r", "f": 0, "point_masses": "0,0:pi"}, []),
        ({"f": 0, "g": "x^2"}, []),
    ],
)
def test_data_that_do_not_fit_together_get_a_note_each_and_others_none(options, words):
    notes = build(h="1/2", **options).notes
    assert len(notes) == len(words), notes
    assert all(word in note for word, note in zip(words, notes, strict=True)), notes


@pytest.mark.parametrize("name", ["example-2.1", "crease", "cone"])
def test_a_named_problem_is_meant_as_it_is(name):
    assert not build(problem=name, h=1).notes


@pytest.mark.parametrize(
    ("text", "corners"),
    [
        ("box:0,1;0,1", "0,0;1,1"),
        ("box:0,1;0,2;0,3", "0,0,0;1,2,3"),
        ("box:0,1,0,1/2", "0,0;1,1/2"),
        ("rectangle:0,2;0,1", "0,0;2,1"),
        ("box:0:2,0:1", "0,0;2,1"),
    ],
)
def test_a_box_written_as_ranges_is_told_its_corners(text, corners):
    with pytest.raises(InvalidInput, match=f"its two corners.*'box:{corners}'"):
        parse_domain(text)


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("[0, 1] x [-1, 2]", [[0, -1], [1, 2]]),
        ("box:(0,1)^3", [[0, 0, 0], [1, 1, 1]]),
        ("box:0,1;2,3", [[0, 1], [2, 3]]),
        ("box:1,1;0,0", [[0, 0], [1, 1]]),
    ],
)
def test_a_box_is_its_intervals_or_its_corners(text, bounds):
    assert parse_domain(text).bounds().tolist() == bounds


@pytest.mark.parametrize("kind", [float, np.float32, sympy.Float])
def test_a_float_spacing_is_the_fraction_that_it_stands_for(kind):
    assert [n for n in range(1, 300) if parse_spacing(kind(1 / n)) != Fraction(1, n)] == []


@pytest.mark.parametrize(
    ("h", "exact"),
    [
        (np.diff(np.linspace(-1, 1, 701))[5], Fraction(1, 350)),
        (0.1234567, Fraction(1234567, 10**7)),
        (2.0**-20, Fraction(1, 2**20)),
        (math.pi / 16, Fraction(repr(math.pi / 16))),
        (sympy.sqrt(2) / 8, Fraction(repr(2**0.5 / 8))),
        ("0.3333333333333333", Fraction(10**16 // 3, 10**16)),
        *(
            (h, Fraction(1, 8))
            for h in (Fraction(1, 8), Decimal("0.125"), sympy.Rational(1, 8), np.array(0.125), "2^-3")
        ),
        (np.int64(2), 2),
    ],
)
def test_any_number_is_a_spacing(h, exact):
    assert parse_spacing(h) == exact


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": math.nan}, "^h: .*finite"),
        ({"h": [0.5, 0.25]}, "^h: .*real number"),
        ({"h": 1j}, "^h: .*real number"),
        ({"h": 1, "domain": [[0, 0], [1, 1]]}, "box:0,0;2,1"),
        ({"h": 1, "point_masses": [((0, 0), 1)]}, "0,0:pi"),
        ({"h": 1, "basis": [1, 0]}, "a row for each vector"),
    ],
)
def test_an_option_of_the_wrong_kind_is_named(options, message):
    with pytest.raises(InvalidInput, match=message):
        build(u="r^2", **options)


def test_corners_that_look_like_ranges_stay_corners_with_a_note():
    built = build(u="r^2", domain="box:-2,2;-1,1", h="1/2")
    assert (built.points.min(axis=0).tolist(), built.points.max(axis=0).tolist()) == ([-2, 1], [-1, 2])
    assert "write 'box:-2,-1;2,1'" in built.notes[0]
