"""What a run is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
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
class Settings:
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
        check_timeout(self.timeout)

    def claimed_by(self, declared: Declaration) -> "Settings":
        """With the tolerances that an implementation claims."""
        return self.with_tolerances(declared.tolerance, declared.solve_tolerance)

    def with_tolerances(self, tolerance: Any, solve_tolerance: Any) -> "Settings":
        """With those that are not None, each a number or its text."""
        changes: dict[str, Any] = {}
        for name, given in (("tolerance", tolerance), ("solve_tolerance", solve_tolerance)):
            try:
                changes |= {} if given is None else {name: parse_number(str(given))}
            except InvalidInput as error:
                raise InvalidInput(f"--{name.replace('_', '-')}: {error}") from None
        return replace(self, **changes)

    @property
    def tiers(self) -> tuple[str, ...]:
        return TIERS if self.tier == ALL_TIERS else (self.tier,)

    @property
    def effort(self) -> int:
        return list(PROFILES).index(self.profile)


def check_timeout(timeout: float | None) -> None:
    if timeout is not None and not 0 < timeout <= LONGEST_TIMEOUT:
        raise InvalidInput(f"the timeout is {timeout}; give a positive number of seconds, at most 1e7")


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The name itself; or else all the names that start with `pattern/`, or match it with * and ? as wildcards.

    >>> names = ["solve", "quadratics/exact", "quadratics/solve"]
    >>> matching("solve", names), matching("quadratics", names), matching("*/solve", names)
    (['solve'], ['quadratics/exact', 'quadratics/solve'], ['quadratics/solve'])
    """
    if pattern in names:
        return [pattern]
    if found := [name for name in names if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")]:
        return found
    raise InvalidInput(f"no check is named {pattern!r}; `opverify checks` lists them")
