"""A strict list of known failures: what it names may fail, and must."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from opverify.certify.results import FAIL, PASS, CheckResult
from opverify.certify.settings import matching
from opverify.errors import InvalidInput
from opverify.files.decoding import decode, read_bytes
from opverify.oracles.catalogue import catalogue


@dataclass(frozen=True)
class KnownFailures:
    """Each entry, and the names `check/2d/family` that it covers."""

    entries: dict[str, frozenset[str]]

    @classmethod
    def parse(cls, lines: Sequence[str], where: str) -> "KnownFailures":
        """One entry to a line: a check, `check/2d` or `check/2d/family`, with wildcards. `#` starts a comment."""
        names = [
            f"{check.name}/{dim}d/{family.name}"
            for check in catalogue().values()
            for family in check.families
            for dim in family.sizes
        ]
        entries = {}
        for number, line in enumerate(lines, 1):
            if entry := line.partition("#")[0].strip():
                try:
                    entries[entry] = frozenset(matching(entry, names))
                except InvalidInput:
                    raise InvalidInput(
                        f"{where}, line {number}: {entry!r:.80} is not a check, `check/2d` or `check/2d/family`; "
                        "`opverify checks --json` lists them"
                    ) from None
        return cls(entries)

    @classmethod
    def read(cls, path: Path) -> "KnownFailures":
        return cls.parse(decode(read_bytes(path), str(path)).splitlines(), str(path))

    def __contains__(self, name: str) -> bool:
        return any(name in names for names in self.entries.values())

    def stale(self, results: Sequence[CheckResult]) -> list[str]:
        """The entries under which all ran that could, and nothing failed."""
        tallies = {
            f"{r.check.name}/{t.dim}d/{t.family}": t for r in results if not r.skipped or r.findings for t in r.tallies
        }
        ran = {entry: [tallies[name] for name in names if name in tallies] for entry, names in self.entries.items()}
        statuses = {entry: {t.status for t in own} for entry, own in ran.items() if not any(t.unreached for t in own)}
        return [entry for entry, seen in statuses.items() if PASS in seen and FAIL not in seen]


NONE_KNOWN = KnownFailures({})
