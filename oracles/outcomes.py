"""The ways in which a check ends on one case: it holds, is violated, is vacuous, or cannot decide."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from gmpy2 import mpfr

from opverify.errors import OpverifyError
from opverify.numerals import is_double
from opverify.reference import Rational

# A fraction is short enough to print if neither of its parts is above this.
SHORT = 10**6


@dataclass(frozen=True)
class Grade:
    """How well a right answer did.

    `tolerance` is the smallest T at which it passes. `strain` says how near the answer came to failing:
    a campaign searches for cases that make it larger.
    `facts` are figures to report, such as an observed order.
    """

    tolerance: float | None
    strain: float
    facts: Mapping[str, float | None] = field(default_factory=dict)


class Reason(Enum):
    """Why there is no answer to judge, where more is known than a violation's kind."""

    STRAY_TEXT = "a line on standard output that is no reply"
    EXTRA_LINE = "a further line on standard output, after the reply"
    BROKEN_JSON = "a reply that begins as JSON, and is not one object on one line"
    MISSING_KEY = "a reply without the op's key"
    WRONG_SHAPE = "an answer of the wrong length or shape"
    NOT_FINITE = "an entry that is no finite number"
    OUT_OF_MEMORY = "the code ran out of memory, or was killed as if it had"


class Violation(OpverifyError, AssertionError):
    """The statement is false on this case, or the implementation gave no usable answer.

    `kind` is "wrong" for an answer that can be judged; else "crash", "hang", "flood", "garbage" or "refusal".
    If a facet is at fault, it is the one between `node` and `neighbour`, which is -1 for a wall.
    `where` is the line of the implementation's own source at which it gave up, if it says, and `said` is its
    own words: a refusal, or a line that is no reply. Code decides by `kind` and `reason`, never by `message`.
    """

    def __init__(
        self,
        message: str,
        *,
        kind: str = "wrong",
        node: int | None = None,
        neighbour: int | None = None,
        expected: object = None,
        got: object = None,
        grade: float | None = None,
        where: str = "",
        reason: Reason | None = None,
        said: str = "",
    ) -> None:
        super().__init__(message)
        self.message, self.kind, self.node, self.grade, self.where = message, kind, node, grade, where
        self.neighbour, self.reason, self.said = neighbour, reason, said
        self.expected = None if expected is None else show(expected)
        self.got = None if got is None else show(got)

    def __reduce__(self) -> tuple[object, ...]:
        return Violation, (self.message,), vars(self)

    def __str__(self) -> str:
        place = "" if self.node is None else f"node {self.node}: "
        sides = [f"{name} {side}" for name, side in (("expected", self.expected), ("got", self.got)) if side]
        return place + self.message + (f" ({', '.join(sides)})" if sides else "")


class Vacuous(OpverifyError):
    """The case does not meet the statement's hypothesis, so it shows nothing."""


class Undecided(OpverifyError):
    """The check could not decide, and says why. This is never a pass."""


class OutOfScope(Undecided):
    """The case is beyond what the implementation declares. The verdict does not cover it, and says so."""


class Adversarial(OutOfScope):
    """A request is adversarial, where only ordinary ones were to be sent."""


def require(
    holds: bool,
    message: str = "the statement does not hold",
    *,
    node: int | None = None,
    expected: object = None,
    got: object = None,
) -> None:
    """State a conclusion."""
    if not holds:
        raise Violation(message, node=node, expected=expected, got=got)


def assume(holds: object) -> None:
    """State a hypothesis. A check states all of its own, since shrinking alters cases freely."""
    if not holds:
        raise Vacuous


def decimal(value: Rational) -> str:
    """The shortest decimal that reads back as the same double, or 17 digits for a number that is no double.

    >>> decimal(Rational(637, 512)), decimal(Rational(3)), decimal(Rational(1, 3)), decimal(Rational(1, 10**400))
    ('1.244140625', '3', '0.33333333333333333', '1e-400')
    """
    return repr(float(value)).removesuffix(".0") if is_double(value) else f"{mpfr(value, 80):.17g}"


def show(value: object) -> str:
    """A rational as a decimal, so that two compare at a glance, and then as a fraction if only that is exact.

    Anything else is shown as it prints.

    >>> show(Rational(9, 44)), show(Rational(637, 512)), show(Rational(1, 10))
    ('0.20454545454545455 (9/44)', '1.244140625', '0.1')
    """
    if not isinstance(value, Rational):
        return str(value)
    digits = decimal(value)
    is_short = max(abs(value.numerator), value.denominator) <= SHORT
    return f"{digits} ({value})" if is_short and Rational(digits) != value else digits
