"""A campaign on disk. Every file is replaced whole, findings before counts, so that a kill at any moment is safe.

campaign.json   whose it is, the rounds done and under way, and each arm's counts
corpus/         for each arm, the case that has come nearest to failing
findings/       counterexamples; fixed/ keeps those that no longer fail
"""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import filelock

from opverify.certify.campaigns.search import Arm, Strained
from opverify.certify.reports.words import slug
from opverify.certify.results import Finding, Tally
from opverify.certify.results.settings import Settings
from opverify.certify.storage import counterexamples
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.files.decoding import read_bytes
from opverify.files.jsontext import check_version
from opverify.files.tables.formats import read_table
from opverify.oracles.judging.implementation import Declaration

FORMAT = "opverify-campaign/1"
STATE = "campaign.json"


def default_folder(declared: Declaration) -> Path:
    return Path("opverify-campaign") / slug(declared.name)


@dataclass
class Counts:
    rounds: int = 0
    cases: int = 0
    vacuous: int = 0
    undecided: int = 0
    largest: int = 0
    grade: float | None = None
    passes: dict[str, int] = field(default_factory=dict)

    def add(self, tally: Tally) -> None:
        self.rounds += 1
        self.cases += tally.cases
        self.vacuous += tally.vacuous
        self.undecided += bool(tally.undecided)
        self.passes = dict(Counter(self.passes) + tally.passes)
        self.largest = max(self.largest, tally.largest)
        if tally.grade is not None and not tally.findings:
            self.grade = max(self.grade or 0, tally.grade)


@dataclass
class Store:
    folder: Path
    declared: Declaration
    settings: Settings
    seconds: float = 0.0
    rounds: int = 0
    under_way: dict[int, str] = field(default_factory=dict)
    counts: dict[str, Counts] = field(default_factory=dict)

    def save(self) -> None:
        state = {"format": FORMAT, "implementation": self.declared.name, "seconds": self.seconds, "rounds": self.rounds}
        state |= {"under_way": self.under_way, "arms": {name: vars(counts) for name, counts in self.counts.items()}}
        write_text(self.folder / STATE, json.dumps(state) + "\n")

    def load(self) -> None:
        path = self.folder / STATE
        try:
            state = json.loads(read_bytes(path))
            check_version(state["format"], str(path))
            if state["implementation"] != self.declared.name:
                raise InvalidInput(f"{self.folder} holds a campaign on {state['implementation']!r}; give another --out")
            self.seconds, self.rounds = float(state["seconds"]), int(state["rounds"])
            self.under_way = {int(number): str(arm) for number, arm in state["under_way"].items()}
            self.counts = {name: Counts(**counts) for name, counts in state["arms"].items()}
        except InvalidInput:
            raise
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            raise InvalidInput(f"{path} is damaged; remove it to go on with the corpus and the findings") from None

    def worst(self, arm: Arm) -> Strained | None:
        path = self._corpus_path(arm)
        if not path.exists():
            return None
        try:
            table = read_table(path)
            return Strained(float(table.extra[counterexamples.KEY]["strain"]), counterexamples.table_case(table))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InvalidInput(f"{path} is damaged ({error}); remove it to go on") from None

    def keep_worst(self, arm: Arm, worst: Strained) -> None:
        record = counterexamples.replay_record(arm.check, arm.family, self.settings) | {"strain": worst.strain}
        counterexamples.write_case(self._corpus_path(arm), worst.case, record)

    def findings(self) -> list[Finding]:
        return [_loaded(path) for path in sorted((self.folder / "findings").glob("[!.]*.json"))]

    def keep_finding(self, finding: Finding) -> Finding:
        path = finding.path or self.folder / "findings" / counterexamples.file_name(finding, self.declared)
        return counterexamples.save(finding, path, self.settings, self.declared)

    def set_aside(self, finding: Finding) -> Path:
        """Move a finding that no longer fails to `fixed/`, with its picture."""
        assert finding.path is not None
        fixed = self.folder / "fixed"
        fixed.mkdir(exist_ok=True)
        picture = finding.path.with_suffix(".svg")
        if picture.exists():
            picture.replace(fixed / picture.name)
        return finding.path.replace(fixed / finding.path.name)

    def _corpus_path(self, arm: Arm) -> Path:
        return self.folder / "corpus" / f"{slug(arm)}.json"


def _loaded(path: Path) -> Finding:
    try:
        return counterexamples.load(path).finding
    except InvalidInput as error:
        raise InvalidInput(f"{error}. Remove that file, or move it out of {path.parent}, to go on") from None


@contextmanager
def opened(folder: Path, declared: Declaration, settings: Settings) -> Iterator[Store]:
    """The campaign in the folder, new or not, for this process alone."""
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / "lock").acquire(blocking=False)
    except filelock.Timeout:
        raise InvalidInput(f"another campaign is running in {folder}; wait for it, or give another --out") from None
    with lock:
        store = Store(folder, declared, settings)
        if (folder / STATE).exists():
            store.load()
        yield store
