import math
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from opverify import InvalidInput
from opverify.numerals import format_decimal, format_number, format_short, nearest_double, parse_number


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1", "1/10"),
        ("007", "7"),
        ("+.5", "1/2"),
        ("5.", "5"),
        (" -1 / 3 ", "-1/3"),
        ("+1/+3", "1/3"),
        ("1/-3", "-1/3"),
        ("1.0D-3", "1/1000"),
        ("2.5q+001", "25"),
        ("\N{MINUS SIGN}2E0", "-2"),
        ("-0X1.8P+1", "-3"),
        ("0x1e", "30"),
        ("0x.1p0", "1/16"),
    ],
)
def test_a_number_means_what_is_written(text, expected):
    assert parse_number(text) == Fraction(expected)


@pytest.mark.parametrize(
    "text",
    ["", ".", "e5", "1e", "1/0", "1/2/3", "1.5/2", "1,5", "1_000", "1 000", "nan", "-Inf", "0x", "--1", "٣", "1-2"],
)
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InvalidInput):
        parse_number(text)


@settings(max_examples=300)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_double_is_written_short_and_reads_back_exactly(x):
    assert len(format_short(mpq(x))) <= len("-0x1.fffffffffffffp-1022")
    assert parse_number(format_short(mpq(x))) == parse_number(format_decimal(mpq(x))) == parse_number(x.hex()) == x
    assert nearest_double(parse_number(repr(x))) == x


@given(st.fractions())
def test_a_fraction_reads_back_exactly(x):
    assert parse_number(format_short(mpq(x))) == Fraction(format_number(mpq(x))) == x


def test_fifty_thousand_digits_print_and_read_back():
    number = mpq(7**60000 + 1, 3**100000)
    assert parse_number(format_number(number)) == parse_number(format_short(number)) == number


def test_the_nearest_double_is_rounded_once_among_subnormals():
    assert nearest_double(mpq(1, 2**1075) + mpq(1, 2**1200)) == 5e-324
    assert nearest_double(mpq(1, 2**1075)) == 0
    assert nearest_double(mpq(-(10**400))) == -math.inf


@settings(max_examples=500)
@given(st.text("0123456789+-./eEdDxXpP ,_naif", max_size=12) | st.text(max_size=8))
def test_any_text_gives_a_number_or_our_error(text):
    try:
        number = parse_number(text)
    except InvalidInput:
        return
    assert parse_number(format_number(number)) == number
