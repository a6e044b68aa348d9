"""A strict list of known failures: what it names may fail, and must."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from opverify.certify.results import FAIL, PASS, CheckResult, Finding
from opverify.certify.running.selection import Named, named
from opverify.errors import InvalidInput
from opverify.files.decoding import decode, read_bytes


@dataclass(frozen=True)
class KnownFailures:
    """Each entry as it was written, and what it names."""

    entries: dict[str, Named]

    @classmethod
    def parse(cls, lines: Sequence[str], where: str) -> "KnownFailures":
        """One entry to a line, written as for `--only`. `#` starts a comment."""
        entries = {}
        for number, line in enumerate(lines, 1):
            entry = line.partition("#")[0].strip()
            if not entry:
                continue
            try:
                entries[entry] = named(entry)
            except InvalidInput as error:
                raise InvalidInput(f"{where}, line {number}: {error}") from None
        return cls(entries)

    @classmethod
    def read(cls, path: Path) -> "KnownFailures":
        return cls.parse(decode(read_bytes(path), str(path)).splitlines(), str(path))

    def __contains__(self, finding: Finding) -> bool:
        return any(names.has(finding.check, finding.case.dim, finding.family) for names in self.entries.values())

    def stale(self, results: Sequence[CheckResult]) -> list[str]:
        """The entries under which all ran that could, and nothing failed."""
        return [entry for entry, names in self.entries.items() if _now_passes(names, results)]


def _now_passes(names: Named, results: Sequence[CheckResult]) -> bool:
    tallies = [t for result in results for t in result.tallies if names.has(result.check.name, t.dim, t.family)]
    statuses = {tally.status for tally in tallies}
    return PASS in statuses and FAIL not in statuses and not any(tally.unreached for tally in tallies)


NONE_KNOWN = KnownFailures({})
