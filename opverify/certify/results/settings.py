"""What a run is asked to do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from opverify.errors import InvalidInput
from opverify.numerals import parse_number
from opverify.oracles.inputs.tiers import TIERS
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE
from opverify.oracles.judging.implementation import Declaration
from opverify.reference import Rational

# Each profile, and how many times it goes through a family's sizes.
PROFILES = {"quick": 1, "standard": 4, "thorough": 16}
LONGEST_TIMEOUT = MOST_MINUTES = 10**7
ALL_TIERS = "all"
# The quick profile's time unless the user sets it. With starting up and the reports, that is within two minutes.
QUICK_MINUTES = 100 / 60


@dataclass(frozen=True)
class StatementFile:
    """A user's file of statements. Its source goes with it to workers that share no disk."""

    path: str
    source: str


@dataclass(frozen=True)
class Settings:
    """The options of a run.

    Attributes:
        minutes: Its budget in time.
        cases: Its budget as a count of cases, for a verdict that must not depend on the machine.
        max_nodes: A limit on top of the code's own.
        statements: Files of the user's own statements, to run beside the suite's.
        insisted: The tolerances that the user has set, which a code's claim does not change.
    """

    profile: str = "quick"
    seed: int = 0
    tolerance: Rational = TOLERANCE
    solve_tolerance: Rational = SOLVE_TOLERANCE
    timeout: float | None = None
    only: Sequence[str] = ()
    skip: Sequence[str] = ()
    fail_fast: bool = False
    tier: str = ALL_TIERS
    minutes: float | None = None
    cases: int | None = None
    max_nodes: int | None = None
    statements: tuple[StatementFile, ...] = ()
    insisted: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InvalidInput(f"there is no profile {self.profile!r}; choose one of {', '.join(PROFILES)}")
        for name, value in (("tolerance", self.tolerance), ("solve tolerance", self.solve_tolerance)):
            if not 0 <= value < 1:
                raise InvalidInput(f"the {name} is relative, so it must be at least 0 and below 1")
        if self.tier not in (*TIERS, ALL_TIERS):
            raise InvalidInput(f"there is no tier {self.tier!r}; choose one of {', '.join(TIERS)}, {ALL_TIERS}")
        if self.minutes is not None and not 0 < self.minutes <= MOST_MINUTES:
            raise InvalidInput(f"--minutes is {self.minutes}; give a positive number, at most {MOST_MINUTES}")
        if self.max_nodes is not None and not (isinstance(self.max_nodes, int) and self.max_nodes > 0):
            raise InvalidInput(f"--max-nodes is {self.max_nodes!r}; give a positive integer")
        check_timeout(self.timeout)

    def claimed_by(self, declared: Declaration) -> "Settings":
        """With the tolerances that an implementation claims, where the user has not set them."""
        claims = {"tolerance": declared.tolerance, "solve_tolerance": declared.solve_tolerance}
        changes: dict[str, Any] = {
            name: claim for name, claim in claims.items() if claim is not None and name not in self.insisted
        }
        return replace(self, **changes) if changes else self

    def for_ops(self, declared: Declaration, ops: Iterable[str]) -> "Settings":
        """The same for the claims of these ops."""
        return self.claimed_by(declared.for_ops(ops))

    def with_tolerances(self, tolerance: Any, solve_tolerance: Any) -> "Settings":
        """With the user's own: each a number, its text, or None."""
        changes: dict[str, Any] = {}
        for name, given in (("tolerance", tolerance), ("solve_tolerance", solve_tolerance)):
            try:
                changes |= {} if given is None else {name: parse_number(str(given))}
            except InvalidInput as error:
                raise InvalidInput(f"--{name.replace('_', '-')}: {error}") from None
        return replace(self, insisted=self.insisted.union(changes), **changes)

    @property
    def tiers(self) -> tuple[str, ...]:
        return TIERS if self.tier == ALL_TIERS else (self.tier,)

    @property
    def effort(self) -> int:
        return list(PROFILES).index(self.profile)


def check_timeout(timeout: float | None) -> None:
    if timeout is not None and not 0 < timeout <= LONGEST_TIMEOUT:
        raise InvalidInput(f"the timeout is {timeout}; give a positive number of seconds, at most 1e7")
