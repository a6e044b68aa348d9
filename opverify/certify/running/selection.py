"""What `--only`, `--skip` and a list of known failures can name: checks, families, and `check/2d/family`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from opverify.certify.results.settings import Settings
from opverify.certify.running.statements import own_checks
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Check


def full_name(check: str, dim: int, family: str) -> str:
    return f"{check}/{dim}d/{family}"


def _families_of(checks: Iterable[Check]) -> Iterator[tuple[str, int, str]]:
    for check in checks:
        for family in check.families:
            for dim in family.sizes:
                yield check.name, dim, family.name


def _matches(name: str, pattern: str) -> bool:
    return fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}/*")


@dataclass(frozen=True)
class Named:
    """Some whole checks, and some families of other checks by their full names."""

    checks: frozenset[str] = frozenset()
    families: frozenset[str] = frozenset()

    def has(self, check: str, dim: int, family: str) -> bool:
        return check in self.checks or full_name(check, dim, family) in self.families

    def touches(self, check: str) -> bool:
        return check in self.checks or any(name.rsplit("/", 2)[0] == check for name in self.families)


def named(pattern: str, own: Sequence[Check] = ()) -> Named:
    """All that a name stands for, among the suite's checks and the user's `own`. `*` and `?` are wildcards.

    >>> sorted(named("uniqueness").checks), sorted(named("measures/*/thin").families)
    (['uniqueness/exact', 'uniqueness/solve'], ['measures/2d/thin', 'measures/3d/thin'])
    >>> named("few-sites").has("volumes", 2, "few-sites")
    True
    """
    listed = {check.name: check for check in (*catalogue().values(), *own)}
    everything = list(_families_of(listed.values()))
    checks = {pattern} if pattern in listed else {name for name in listed if _matches(name, pattern)}
    families = {full_name(*parts) for parts in everything if parts[2] == pattern}
    if not checks:
        matched = (
            parts for parts in everything if _matches(full_name(*parts), pattern) or fnmatchcase(parts[2], pattern)
        )
        families |= {full_name(*parts) for parts in matched}
    if not (checks or families):
        known = {name for check, _, family in everything for name in (check, check.partition("/")[0], family)}
        nearest = "".join(f"; did you mean {name!r}?" for name in get_close_matches(pattern, sorted(known), 1))
        raise InvalidInput(f"no check or family is named {pattern!r:.80}{nearest or '.'} `opverify checks` lists them")
    return Named(frozenset(checks), frozenset(families))


def _all_named(options: Iterable[str], own: Sequence[Check]) -> Named:
    each = [named(pattern.strip(), own) for option in options for pattern in option.split(",")]
    return Named(frozenset().union(*(n.checks for n in each)), frozenset().union(*(n.families for n in each)))


@dataclass(frozen=True)
class Selection:
    """What the options leave in a run. With no `only`, that is all but `skip`."""

    only: Named | None
    skip: Named

    @classmethod
    def of(cls, settings: Settings) -> "Selection":
        """Raises InvalidInput for a name that stands for nothing."""
        own = own_checks(settings.statements)
        return cls(_all_named(settings.only, own) if settings.only else None, _all_named(settings.skip, own))

    def lists(self, check: str) -> bool:
        return self.only is None or self.only.touches(check)

    def keeps(self, check: str, dim: int, family: str) -> bool:
        return (self.only is None or self.only.has(check, dim, family)) and not self.skip.has(check, dim, family)


ALL = Selection(None, Named())
