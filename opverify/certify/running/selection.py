"""What `--only`, `--skip` and a list of known failures can name: checks, families, and `check/2d/family`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from opverify.certify.settings import Settings
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue


def full_name(check: str, dim: int, family: str) -> str:
    return f"{check}/{dim}d/{family}"


def _everything() -> Iterator[tuple[str, int, str]]:
    for check in catalogue().values():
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


def named(pattern: str) -> Named:
    """All that a name stands for. `*` and `?` are wildcards.

    >>> sorted(named("uniqueness").checks), sorted(named("measures/*/thin").families)
    (['uniqueness/exact', 'uniqueness/solve'], ['measures/2d/thin', 'measures/3d/thin'])
    >>> named("few-sites").has("volumes", 2, "few-sites")
    True
    """
    checks = {pattern} if pattern in catalogue() else {name for name in catalogue() if _matches(name, pattern)}
    families = {full_name(*parts) for parts in _everything() if parts[2] == pattern}
    if not checks:
        families |= {
            full_name(*parts)
            for parts in _everything()
            if _matches(full_name(*parts), pattern) or fnmatchcase(parts[2], pattern)
        }
    if not (checks or families):
        known = {name for check, _, family in _everything() for name in (check, check.partition("/")[0], family)}
        nearest = "".join(f"; did you mean {name!r}?" for name in get_close_matches(pattern, sorted(known), 1))
        raise InvalidInput(f"no check or family is named {pattern!r:.80}{nearest or '.'} `opverify checks` lists them")
    return Named(frozenset(checks), frozenset(families))


def _all_named(options: Iterable[str]) -> Named:
    each = [named(pattern.strip()) for option in options for pattern in option.split(",")]
    return Named(frozenset().union(*(n.checks for n in each)), frozenset().union(*(n.families for n in each)))


@dataclass(frozen=True)
class Selection:
    """What the options leave in a run. With no `only`, that is all but `skip`."""

    only: Named | None
    skip: Named

    @classmethod
    def of(cls, settings: Settings) -> "Selection":
        """Raises InvalidInput for a name that stands for nothing."""
        return cls(_all_named(settings.only) if settings.only else None, _all_named(settings.skip))

    def lists(self, check: str) -> bool:
        return self.only is None or self.only.touches(check)

    def keeps(self, check: str, dim: int, family: str) -> bool:
        return (self.only is None or self.only.has(check, dim, family)) and not self.skip.has(check, dim, family)
