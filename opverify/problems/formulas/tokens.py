"""The words of a formula. Here the spellings of Python, MATLAB, Mathematica, C and LaTeX become one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from opverify.errors import InvalidInput
from opverify.numerals import quote

NORM = "x is the first coordinate alone; for the norm, write r"
MODULES = "np|numpy|jnp|math|Math|sympy|sp|sym|scipy|special|linalg|LA|torch|ufl|mpmath|std"
# u =, u(x, y) =, u[x_, y_] :=, and then @(x, y), lambda x, y: or (x, y) ->
ARGUMENTS = r"(?:[xX]_?\s*,\s*[yY]_?(?:\s*,\s*[zZ]_?)?|x1\s*,\s*x2(?:\s*,\s*x3)?|[xXp])"
HEADING = re.compile(
    rf"""\s*(?:[ufg]\w*\s*(?:[(\[]\s*{ARGUMENTS}\s*[)\]]\s*)?:?=(?!=)\s*)?
    (?:@\s*\(\s*{ARGUMENTS}\s*\)|lambda\s+{ARGUMENTS}\s*:|\(\s*{ARGUMENTS}\s*\)\s*->)?""",
    re.VERBOSE,
)
WORD = re.compile(
    rf"""(?P<space>[\s$]+|\\(?:left|right)\b|\\[,;!\ ]|;\s*$)
    |(?P<number>0[xX][0-9a-fA-F]+|(?:[0-9]+(?:\.(?!\^)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)
    |(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    |(?P<subscript>[xXp]\[\s*(?:(?::|\.\.\.)\s*,\s*)?[0-3]\s*(?:,\s*:\s*)?\])
    |(?P<ordinal>[xXp]\(\s*(?::\s*,\s*)?[0-3]\s*(?:,\s*:\s*)?\)|x\[\[[1-3]\]\]|x_\{{[1-3]\}}|x_?[1-3](?![0-9A-Za-z_]))
    |(?P<sign>\*\*|\.?[<>]=?|\.?[-+*/^]|[=!~]=|&&|\\(?:cdot|times|[lg]eq?)(?![a-z])|\\\||[()\[\]{{}},;|&~!?:−×·⋅÷≤≥‖])
    |\\?(?:(?:{MODULES})(?:\.|::))*(?P<name>[π√]|[A-Za-z_][A-Za-z_0-9]*(?:\.[A-Za-z_][A-Za-z_0-9]*)*)(?:\.(?=\())?""",
    re.VERBOSE,
)
SAME = {
    "^": "**",
    "*": r".* × · ⋅ \cdot \times",
    "/": "./ ÷",
    "+": ".+",
    "-": ".- −",
    "<": ".<",
    ">": ".>",
    "<=": r".<= ≤ \le \leq",
    ">=": r".>= ≥ \ge \geq",
    "&": "&& and",
    "~": "! not",
    "‖": r"\|",
    "pi": "π Pi PI M_PI",
    "e": "E M_E",
    "sqrt": "√",
    "x": "X",
    "y": "Y",
    "z": "Z",
}
USUAL = {spelling: usual for usual, spellings in SAME.items() for spelling in spellings.split()}
KEYWORDS = ("&", "~", "or", "if", "else")
LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


class Token(NamedTuple):
    kind: str
    """number, name, sign or end; or a numbered coordinate: subscript for x[1], and ordinal for x(1) or x1."""
    word: str
    """Its usual spelling."""
    start: int
    end: int


def tokens(text: str) -> list[Token]:
    """The words, with their places in the text.

    >>> " ".join(token.word for token in tokens("@(x,y) np.exp(X.^2) × π;"))
    'exp ( x .^ 2 ) * pi '
    """
    found, heading = [], HEADING.match(text)
    at = heading.end() if heading else 0
    while at < len(text):
        match = WORD.match(text, at)
        if not match:
            vectors = f"; {NORM}" if text[at] in "'@" else ""
            raise InvalidInput(f"the character {quote(text[at])} is not allowed, at {quote(text[at:])}{vectors}")
        kind, at = str(match.lastgroup), match.end()
        word = USUAL.get(match[kind], match[kind])
        if kind == "raised":
            found += [Token("sign", "^", *match.span()), Token("number", word.translate(LOWERED), *match.span())]
        elif kind in ("subscript", "ordinal"):
            found.append(Token(kind, "".join(filter(str.isdigit, word)), *match.span()))
        elif kind != "space":
            found.append(Token("sign" if word in KEYWORDS else kind, word, *match.span()))
    return [*found, Token("end", "", at, at)]


def _numbers(words: Sequence[Token]) -> set[int]:
    return {int(token.word) for token in words if token.kind in ("subscript", "ordinal")}


def needs_3d(words: Sequence[Token]) -> bool:
    """Is the third coordinate among them?"""
    return any(token.word == "z" for token in words) or 3 in _numbers(words) or {0, 2} <= _numbers(words)


def first_number(words: Sequence[Token], dim: int) -> int:
    """What numbered coordinates count from. x[1] is y in Python and C, and x in Julia."""
    numbers = _numbers(words)
    if 0 not in numbers and max(numbers, default=0) < dim and any(token.kind == "subscript" for token in words):
        raise InvalidInput("it does not show whether coordinates count from 0 or from 1; write them as x, y and z")
    return 0 if 0 in numbers else 1
