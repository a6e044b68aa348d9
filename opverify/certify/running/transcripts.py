"""What was asked and answered on each case that passed, kept between runs so that it need not be judged twice.

The code is sent every request again. Judging is a function of our own source, the case, the tolerances and the replies,
so if all of those are the same, so is the outcome. Whatever differs, or cannot be read, is judged afresh.
"""

import hashlib
import json
import os
import shutil
import sys
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

import gmpy2
import numpy as np
import scipy

import opverify
from opverify import oracles, reference
from opverify.certify.results import Outcome
from opverify.certify.results.settings import Settings
from opverify.certify.running.plans import Draw
from opverify.certify.running.trial import Trial
from opverify.certify.subjects.program import Line
from opverify.files.atomic import write_bytes
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Grade

VARIABLE, OFF = "OPVERIFY_CACHE", "off"
# There is a folder for each version of ours, code and seed. Only so many of those last used are kept.
MOST_FOLDERS = 16
DIGEST_BYTES = 32
FOLDER_PATTERN = "[0-9a-f]" * 2 * DIGEST_BYTES
# The fields of an outcome that are plain JSON, and the same on every run.
PLAIN_FIELDS = ("tier", "nodes", "vacuous", "out_of_scope", "postponed", "requests", "choices")


@dataclass(frozen=True)
class Transcript:
    """The requests of one case, the digest of each reply, and how the case ended."""

    exchanges: Sequence[tuple[Line, str]]
    outcome: Outcome

    def encoded(self) -> bytes:
        outcome = self.outcome
        head = {
            "outcome": {name: getattr(outcome, name) for name in PLAIN_FIELDS},
            "grade": outcome.grade and vars(outcome.grade),
            "judging": outcome.judging,
            "exchanges": [(line.op, line.dim, line.nodes, digest) for line, digest in self.exchanges],
        }
        lines = [json.dumps(head), *(line.text for line, _ in self.exchanges)]
        return zlib.compress("\n".join(lines).encode(), 1)

    @classmethod
    def decoded(cls, data: bytes) -> Self:
        first, *texts = zlib.decompress(data).decode().split("\n")
        head = json.loads(first)
        grade = head["grade"] and Grade(**head["grade"])
        listed = zip(texts, head["exchanges"], strict=True)
        exchanges = [(Line(text, op, dim, nodes), digest) for text, (op, dim, nodes, digest) in listed]
        return cls(exchanges, Outcome(**head["outcome"], grade=grade, judging=head["judging"]))


@dataclass(frozen=True)
class Transcripts:
    """A file for each case. `key` stands for all that outcomes depend on, but for the case and the replies."""

    folder: Path
    key: str

    @classmethod
    def opened(cls, declared: Declaration, settings: Settings) -> Self | None:
        """Those of this code and seed. None if the user wants none, or there is nowhere to keep them."""
        chosen = os.environ.get(VARIABLE)
        if chosen == OFF or not _our_version():
            return None
        greeting = declared.as_greeting() | {"version": ""}
        tolerances = settings.tolerance, settings.solve_tolerance, sorted(settings.insisted)
        key = _digest(_our_version(), greeting, settings.seed, tolerances)
        try:
            home = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "opverify")
            folder = home.absolute() / "transcripts" / key
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except (OSError, RuntimeError):  # the latter if the user has no home
            return None
        with suppress(OSError):
            _drop_oldest(folder)
        return cls(folder, key)

    def load(self, name: str) -> Transcript | None:
        """None unless the file is as it was written, under this name and key."""
        try:
            content = (self.folder / name).read_bytes()
        except OSError:
            return None
        checksum, data = content[:DIGEST_BYTES], content[DIGEST_BYTES:]
        return Transcript.decoded(data) if checksum == self._checksum(name, data) else None

    def save(self, name: str, transcript: Transcript) -> None:
        data = transcript.encoded()
        with suppress(OSError):
            write_bytes(self.folder / name, self._checksum(name, data) + data)

    def _checksum(self, name: str, data: bytes) -> bytes:
        return hashlib.sha256(f"{self.key}/{name}".encode() + data).digest()


def attempt(trial: Trial, draw: Draw, tier: str, *, sure: bool, transcripts: Transcripts | None) -> Outcome:
    """As `Trial.attempt`. A user's own file or statement may have changed unseen, so it is always judged."""
    if transcripts is None or draw.is_given or trial.check.is_users:
        return trial.attempt(draw.family, draw.make, tier, sure=sure)
    name, program = _digest(draw.check, draw.key, draw.size, tier, sure), trial.program
    kept, began, waited = transcripts.load(name), time.monotonic(), trial.seconds_waited
    if program:
        program.begin_case()
    if kept and (program is None or program.replies_alike(kept.exchanges)):
        outcome = kept.outcome
    else:
        try:
            outcome = trial.attempt(draw.family, draw.make, tier, sure=sure)
        finally:
            exchanges = program.end_case() if program else []
        if exchanges is not None and _would_recur(outcome, tier):
            transcripts.save(name, Transcript(exchanges, outcome))
    return replace(outcome, seconds=time.monotonic() - began, waited=trial.seconds_waited - waited)


def _would_recur(outcome: Outcome, tier: str) -> bool:
    """A failure needs its evidence, and what ran out of time or stayed undecided deserves another try."""
    was_out_of_time = outcome.postponed and outcome.tier == tier
    return not (outcome.finding or outcome.undecided or was_out_of_time)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _our_version() -> str:
    """A digest of our source, and of the versions of what it computes with. Empty if no source is installed."""
    packages = {Path(package.__path__[0]).resolve() for package in (opverify, oracles, reference)}
    files = sorted({path for package in packages for path in package.rglob("*.py")})
    if Path(__file__).resolve() not in files:
        return ""
    sources = hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()
    return _digest(sources, opverify.__version__, sys.version, gmpy2.version(), np.__version__, scipy.__version__)


def _drop_oldest(in_use: Path) -> None:
    os.utime(in_use)
    folders = sorted(in_use.parent.glob(FOLDER_PATTERN), key=lambda folder: folder.stat().st_mtime)
    for folder in folders[:-MOST_FOLDERS]:
        shutil.rmtree(folder, ignore_errors=True)
