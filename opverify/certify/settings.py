"""What a run is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from opverify.errors import InvalidInput
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE, TOLERANCE
from opverify.reference import Rational

# Each profile, and how many times it goes through a family's sizes.
PROFILES = {"quick": 1, "standard": 4, "thorough": 16}
LONGEST_TIMEOUT = 10**7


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

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InvalidInput(f"there is no profile {self.profile!r}; choose one of {', '.join(PROFILES)}")
        for name, value in (("tolerance", self.tolerance), ("solve tolerance", self.solve_tolerance)):
            if not 0 <= value < 1:
                raise InvalidInput(f"the {name} is relative, so it must be at least 0 and below 1")
        check_timeout(self.timeout)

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
