"""From the words of a formula to a tree, by the precedence that mathematics and its languages share."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from opverify.errors import InvalidInput
from opverify.limits import MAX_FORMULA_NESTING
from opverify.numerals import quote
from opverify.problems.formulas.tokens import Token

BRACKETS = {"(": ")", "[": "]", "{": "}"}
BARS = ("|", "‖")
COMPARISONS = ("<", "<=", ">", ">=")
VALUES = ("x", "y", "z", "r", "pi", "e")  # a bracket after one of these starts a factor, not an argument
TOO_DEEP = f"it is nested too deeply; the limit is {MAX_FORMULA_NESTING} levels"


class Tree(NamedTuple):
    head: str
    """An operator, the kind of a single token, `list`, `bars`, or the bracket that opens a function's arguments."""
    args: tuple["Tree", ...]
    start: int
    end: int
    word: str = ""
    """A single token's word, or a function's name."""


def tree(text: str, words: Sequence[Token]) -> Tree:
    """The tree of a whole formula."""
    parser = _Parser(text, words)
    whole = parser.formula()
    parser.expect("")
    return whole


def _joined(head: str, *args: Tree) -> Tree:
    return Tree(head, args, min(arg.start for arg in args), max(arg.end for arg in args))


class _Parser:
    """A method for each level of precedence, from the loosest to the tightest."""

    def __init__(self, text: str, words: Sequence[Token]) -> None:
        self.text, self.words, self.at = text, words, 0
        self.depth = 0
        self.inside = ""
        """The innermost open bar, or bracket of a group or list."""

    @property
    def next(self) -> Token:
        return self.words[self.at]

    @property
    def last(self) -> Token:
        return self.words[self.at - 1]

    def take(self, *words: str) -> bool:
        found = self.next.word in words
        self.at += found
        return found

    def expect(self, word: str) -> None:
        if not self.take(word):
            raise self.stuck(f"{quote(word)} is missing" if word else "check the brackets and the operators")

    def stuck(self, remedy: str) -> InvalidInput:
        if self.next.word in ("==", "!=", "~="):
            remedy = "a condition uses < <= > >="
        place = quote(self.text[self.next.start :]) if self.next.word else "its end"
        return InvalidInput(f"not a formula at {place}; {remedy}")

    def nested(self, read: Callable[[], Tree], inside: str | None = None) -> Tree:
        if self.depth >= MAX_FORMULA_NESTING:
            raise InvalidInput(TOO_DEEP)
        outside = self.inside
        self.depth, self.inside = self.depth + 1, outside if inside is None else inside
        found = read()
        self.depth, self.inside = self.depth - 1, outside
        return found

    def formula(self) -> Tree:
        first = self.either()
        if self.take("?"):
            then = self.nested(self.formula)
            self.expect(":")
            return _joined("(", first, then, self.nested(self.formula))._replace(word="where")
        if self.take("if"):
            condition = self.either()
            self.expect("else")
            return _joined("(", condition, first, self.nested(self.formula))._replace(word="where")
        return first

    def either(self) -> Tree:
        options = [self.both()]
        while self.take("or") or (self.inside != "|" and self.take("|")):
            if self.last.word == "|" and self.last.end == self.next.start:
                self.take("|")
            options.append(self.both())
        return _joined("or", *options) if options[1:] else options[0]

    def both(self) -> Tree:
        needs = [self.comparison()]
        while self.take("&"):
            needs.append(self.comparison())
        return _joined("and", *needs) if needs[1:] else needs[0]

    def comparison(self) -> Tree:
        if self.take("~"):
            start = self.last.start
            return _joined("not", self.nested(self.comparison))._replace(start=start)
        sides, signs = [self.sum()], []
        while self.take(*COMPARISONS):
            signs.append(self.last.word)
            sides.append(self.sum())
        links = [_joined(sign, *pair) for sign, pair in zip(signs, pairwise(sides), strict=True)]
        return _joined("and", *links) if links[1:] else (links or sides)[0]

    def sum(self) -> Tree:
        total = self.product()
        while self.take("+", "-"):
            total = _joined(self.last.word, total, self.product())
        return total

    def product(self) -> Tree:
        total = factor = self.signed()
        while True:
            if self.take("*", "/"):
                sign = self.last.word
            elif self.starts_a_factor():
                self.check_unambiguous(total, factor)
                sign = "*"
            else:
                return total
            factor = self.signed()
            total = _joined(sign, total, factor)

    def starts_a_factor(self) -> bool:
        """As in 2x, x y and 2|x|. In MATLAB's [x y], the space is a comma."""
        if self.inside == "[" and self.last.end < self.next.start:
            return False
        if self.next.word in BARS:
            return self.next.word != self.inside and self.opens_bars()
        return self.next.kind in ("name", "subscript", "ordinal") or self.next.word in BRACKETS

    def opens_bars(self) -> bool:
        """A bar that opens touches what it holds, and is closed before any comparison. Any other means `or`."""
        rest = self.words[self.at :]
        first = next(k for k, token in enumerate(rest) if token.word not in BARS)
        touching = all(a.end == b.start for a, b in pairwise(rest[: first + 1]))
        return touching and next(t.word for t in rest[first:] if t.word in (*BARS, *COMPARISONS, "")) in BARS

    def check_unambiguous(self, total: Tree, factor: Tree) -> None:
        """People read 1/2x and e^2x in two ways, and 1/2 x and x^2y in one."""
        apart = self.last.end < self.next.start or self.next.word in BRACKETS or self.last.word in BRACKETS.values()
        if self.last.kind == "name" and self.last.end == self.next.start and self.is_index():
            raise self.stuck("write a coordinate as x, y or z, and a product with *")
        if total.head == "/" and total is not factor and not (apart and factor.head == "number"):
            raise self.stuck("write * or brackets, to show whether this belongs to the divisor")
        if factor.head == "^" and not apart and (factor.args[0].word == "e" or factor.args[0].head == "number"):
            raise self.stuck("write * or brackets, to show whether this belongs to the exponent")

    def is_index(self) -> bool:
        """As in r[0] and y(1)."""
        ahead = [token.word for token in self.words[self.at : self.at + 3]]
        return ahead[0] == "[" or (ahead[::2] == ["(", ")"] and ahead[1].isdigit())

    def signed(self, read: Callable[[], Tree] | None = None) -> Tree:
        if not self.take("+", "-"):
            return (read or self.elementwise_power)()
        sign = self.last
        return _joined(f"unary {sign.word}", self.nested(lambda: self.signed(read)))._replace(start=sign.start)

    def elementwise_power(self) -> Tree:
        """MATLAB's a.^b.^c is (a^b)^c."""
        base = self.power()
        while self.take(".^"):
            base = _joined("^", base, self.signed(self.power))
        return base

    def power(self) -> Tree:
        base = self.atom()
        return _joined("^", base, self.nested(self.signed)) if self.take("^") else base

    def atom(self) -> Tree:
        token = self.next
        if self.take(*BARS):
            inner = self.nested(self.formula, token.word)
            self.expect(token.word)
            if token.word == "|" and (inner.head != "bars" or inner.start != token.end):
                return Tree("bars", (inner,), token.start, self.last.end)
            return Tree("(", inner.args if token.word == "|" else (inner,), token.start, self.last.end, "norm")
        if self.take(*BRACKETS):
            entries = self.entries(token.word, inside=token.word)
            groups = len(entries) == 1 and (token.word == "(" or entries[0].head != "list")
            group = entries[0] if groups else Tree("list", entries, 0, 0)
            return group._replace(start=token.start, end=self.last.end)
        if token.kind in ("sign", "end"):
            raise self.stuck("a number, a variable or a bracket belongs there")
        self.at += 1
        if token.word in ("frac", "dfrac", "tfrac"):
            ratio = _joined("/", self.nested(self.atom), self.nested(self.atom))
            return ratio._replace(start=token.start)
        if token.kind == "name" and token.word not in VALUES and self.take(*BRACKETS):
            bracket = self.last.word
            return Tree(bracket, self.entries(bracket, inside=""), token.start, self.last.end, token.word)
        return Tree(token.kind, (), token.start, token.end, token.word)

    def entries(self, bracket: str, inside: str) -> tuple[Tree, ...]:
        found = []
        while not self.take(BRACKETS[bracket]):
            found.append(self.nested(self.formula, inside))
            if not (self.take(",") or (inside == "[" and (self.take(";") or self.next.word))):
                self.expect(BRACKETS[bracket])
                break
        return tuple(found)
