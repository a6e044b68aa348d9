"""One failure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.judging.subject import Exchange
from opverify.oracles.outcomes import Violation


@dataclass(frozen=True, eq=False)
class Finding:
    """A case on which a check fails. `earlier` holds the requests that must come first, if the fault needs any.

    `margin` is the tolerance at which it passes, if a code may claim one so loose. `asked` has its own requests.
    Findings with the same `cause` count as one.
    """

    check: str
    family: str
    case: AnyCase
    violation: Violation
    earlier: Sequence[str] = ()
    log: str = ""
    shrunk_from: int | None = None
    repeatable: bool | None = None
    known: bool = False
    path: Path | None = None
    tier: str = ORDINARY
    margin: float | None = None
    asked: Sequence[Exchange] = ()
    cause: str = ""
    diagnosis: str | None = None
    picture: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.check}/{self.case.dim}d/{self.family}"

    @property
    def rank(self) -> tuple[object, ...]:
        """The lowest is the one to look at: new, ordinary, of one answer, plainly wrong, in 2D, everyday, small."""
        check = catalogue()[self.check]
        families = [family.name for family in check.families]
        place = families.index(self.family) if self.family in families else 0
        kind = (self.known, self.tier != ORDINARY, not check.is_comparison, self.margin is not None)
        return (
            *kind,
            self.repeatable is False,
            self.case.dim,
            self.shrunk_from is None,
            place,
            self.case.size,
        )


def by_cause(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """The findings in groups under a title, in the same order."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.cause or f"{finding.check}: {finding.violation.kind}", []).append(finding)
    return groups
