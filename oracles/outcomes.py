"""The ways in which a check ends on one case: it holds, is violated, is vacuous, or cannot decide."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gmpy2 import mpfr

from opverify.errors import OpverifyError
from opverify.reference import Rational


@dataclass(frozen=True)
class Grade:
    """How well a right answer did.

    `tolerance` is the smallest T at which it passes. `strain` is what a campaign climbs: larger is nearer to failing.
    `facts` are figures to report, such as an observed order.
    """

    tolerance: float | None
    strain: float
    facts: Mapping[str, float | None] = field(default_factory=dict)


class Violation(OpverifyError, AssertionError):
    """The statement is false on this case, or the implementation gave no usable answer.

    `kind` is "wrong" for an answer that can be judged; else "crash", "hang", "flood", "garbage" or "refusal".
    `where` is the line of the implementation's own source at which it gave up, if it says.
    """

    def __init__(
        self,
        message: str,
        *,
        kind: str = "wrong",
        node: int | None = None,
        expected: object = None,
        got: object = None,
        grade: float | None = None,
        where: str = "",
    ) -> None:
        super().__init__(message)
        self.message, self.kind, self.node, self.grade, self.where = message, kind, node, grade, where
        self.expected, self.got = (None if side is None else show(side) for side in (expected, got))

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


def show(value: object) -> str:
    """A rational exactly if that is short, else to 17 digits; anything else as it prints.

    >>> show(Rational(13, 14)), show(Rational(0.1)), show(Rational(1, 10**400))
    ('13/14', '0.10000000000000001', '1e-400')
    """
    if isinstance(value, Rational) and max(abs(value.numerator), value.denominator) > 10**9:
        return f"{mpfr(value, 80):.17g}"
    return str(value)
