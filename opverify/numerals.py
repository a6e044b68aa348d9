"""Numbers as text, exactly, in both directions. Digits go through gmpy2, since `int` stops at 4300 of them."""

import decimal
import math
import re

from gmpy2 import mpq, mpz, remove

from opverify.errors import InvalidInput
from opverify.limits import MAX_DIGITS, MAX_EXPANSION, MAX_EXPONENT

# Fortran writes D or Q for E.
DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*+)(?:\.(\d*+))?(?:[edq]([+-]?\d++))?", re.ASCII | re.I)
HEX = re.compile(r"([+-]?)0x(?=\.?[\da-f])([\da-f]*+)(?:\.([\da-f]*+))?(?:p([+-]?\d++))?", re.ASCII | re.I)
RATIO = re.compile(r"([+-]?\d++) *+/ *+([+-]?\d++)", re.ASCII)
NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)", re.I)

UNIT_ROUNDOFF = mpq(1, 2**53)  # rounding a number to a double moves it by at most this, relatively
DOUBLE_EXPONENT = 400  # no double, however it is written, needs a larger power of ten
SHORT = 12  # characters: up to here a decimal or a ratio reads better than a hex float
SHOWN = 40


def parse_number(text: str) -> mpq:
    """An integer, a decimal, `p/q` or a hex float, as exactly what is written.

    >>> [str(parse_number(text)) for text in ("0.1", "-2/6", "1.5D-3", "0x1.8p-1")]
    ['1/10', '-1/3', '3/2000', '3/4']
    """
    if len(text) > MAX_DIGITS:
        raise InvalidInput(f"the number {quote(text)} is too long; the limit is {MAX_DIGITS:,} digits")
    word = text.strip().replace("\N{MINUS SIGN}", "-")
    if match := DECIMAL.fullmatch(word):
        return _positional(match, 10)
    if match := RATIO.fullmatch(word):
        if mpz(match[2]) == 0:
            raise InvalidInput(f"{quote(text)} divides by zero")
        return mpq(mpz(match[1]), mpz(match[2]))
    if match := HEX.fullmatch(word):
        return _positional(match, 16)
    if NOT_FINITE.fullmatch(word):
        raise InvalidInput(f"{quote(text)} is not a finite number")
    raise InvalidInput(f"{quote(text)} is not a number; write an integer, a decimal, p/q or a hex float")


def _positional(match: re.Match[str], base: int) -> mpq:
    sign, whole, fraction, written = match.groups("")
    # A hex digit is four binary places, and a hex float's exponent counts those.
    radix, places = (10, 1) if base == 10 else (2, 4)
    exponent = mpz(written) if written else 0
    if abs(exponent) > places * MAX_EXPONENT:
        raise InvalidInput(f"the exponent of {quote(match[0])} is too large; the limit is ±{places * MAX_EXPONENT}")
    digits = mpz(whole + fraction, base) * (-1 if sign == "-" else 1)
    power = exponent - places * len(fraction)
    return mpq(digits * mpz(radix) ** power) if power >= 0 else mpq(digits, mpz(radix) ** -power)


class NumberParser:
    """Parses the numbers of one file, and refuses a small file whose exponents would fill the memory."""

    def __init__(self) -> None:
        self._known: dict[str, mpq] = {}
        self._expansion = 0

    def __call__(self, text: str) -> mpq:
        number = self._known.get(text)
        if number is None:
            number = self._known[text] = parse_number(text)
            digits = (number.numerator.bit_length() + number.denominator.bit_length()) // 4
            self._expansion += max(digits - 2 * len(text) - DOUBLE_EXPONENT, 0)
            if self._expansion > MAX_EXPANSION:
                raise InvalidInput(f"the exponents add too many digits; the limit is {MAX_EXPANSION:,} in one file")
        return number


def format_number(number: mpq | int) -> str:
    """An integer or `p/q`, of any length.

    >>> format_number(mpq(-6, 4))
    '-3/2'
    """
    return str(mpq(number))


def format_short(number: mpq) -> str:
    """The most readable exact form: an integer, a short decimal or `p/q`, else a hex float if it is a double.

    >>> [format_short(mpq(x)) for x in (3, 0.25, "1/3", "1/1024", 0.1, 2.0**-60)]
    ['3', '0.25', '1/3', '1/1024', '0x1.999999999999ap-4', '0x1p-60']
    """
    ratio = format_number(number)
    if len(ratio) > SHORT and is_double(number):
        return min(ratio, _hex(float(number)), key=len)
    decimal = format_decimal(number)
    return decimal if decimal is not None and len(decimal) <= len(ratio) + 2 else ratio


def _hex(double: float) -> str:
    digits, _, exponent = double.hex().partition("p")
    return f"{digits.rstrip('0').rstrip('.')}p{exponent}"


def format_decimal(number: mpq) -> str | None:
    """The number's whole decimal expansion, or None if that has no end.

    >>> format_decimal(mpq(-1, 80)), format_decimal(mpq(1, 3))
    ('-0.0125', None)
    """
    places = decimal_places(number)
    if not places:
        return None if places is None else format_number(number)
    digits = str(abs(number.numerator) * mpz(10) ** places // number.denominator).zfill(places + 1)
    return f"{'-' if number < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def decimal_places(number: mpq) -> int | None:
    """How many digits follow the decimal point, or None if they have no end."""
    rest, twos = remove(number.denominator, 2)
    rest, fives = remove(rest, 5)
    return int(max(twos, fives)) if rest == 1 else None


def nearest_double(number: mpq) -> float:
    """The nearest double, ties to even; an infinity beyond the largest."""
    try:
        # The quotient of two ints is rounded once, subnormals included.
        return int(number.numerator) / int(number.denominator)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def is_double(number: mpq) -> bool:
    """Is the number exactly a double?"""
    try:
        return bool(mpq(float(number)) == number)
    except OverflowError:
        return False


def quote(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= SHOWN else text[:SHOWN] + "...")


def to_digits(number: mpq, digits: int) -> mpq:
    """The nearest number with so many significant decimal digits.

    >>> to_digits(mpq(2, 3), 2), to_digits(mpq(-12345), 1)
    (mpq(67,100), mpq(-10000,1))
    """
    rounded = decimal.Context(prec=digits).divide(int(number.numerator), int(number.denominator))
    return mpq(*rounded.as_integer_ratio())


def exponent_of(size: mpq) -> int:
    """The exponent of a power of two that is within a factor of two of a positive number.

    >>> exponent_of(mpq(8)), exponent_of(mpq(1, 3))
    (3, -1)
    """
    return int(size.numerator).bit_length() - int(size.denominator).bit_length()


def power_of_two_near(size: mpq) -> mpq:
    """That power itself."""
    return mpq(mpq(2) ** exponent_of(size))
