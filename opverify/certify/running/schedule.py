"""The order of a run's cases, and how its time is shared among them."""

import math
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from zlib import crc32

from opverify.certify.running.plans import Draw
from opverify.oracles.catalogue import catalogue

# The most nodes on each rung of sizes, but for the last. Each rung gets an equal share of a tier's time.
RUNGS = (9, 16, 32, 64, 160, 2000)
# The ordinary tier's part of the time for cases, if the other is to come.
ORDINARY_SHARE = 3 / 4
# The parts of the whole that are kept for explaining a failure: in case one comes, and once one has.
RESERVE, RESERVE_AFTER_FAILURE, MOST_RESERVE = 0.1, 0.3, 0.5
STARTS_TO_EXPLAIN = 3


def rung_of(size: int) -> int:
    return bisect_left(RUNGS, size)


def rungs(draws: Iterable[Draw]) -> list[list[Draw]]:
    """The cases by size, smallest first. A slow code meets only the first few of each rung, so those differ most.

    Comparisons come before statements, every family before any comes again, and the ops and dimensions take turns.
    """
    found: dict[int, list[Draw]] = {}
    for draw in draws:
        found.setdefault(rung_of(draw.size), []).append(draw)
    return [_varied(found[rung], rung) for rung in sorted(found)]


def _varied(draws: list[Draw], rung: int) -> list[Draw]:
    checks, seen, keys = catalogue(), Counter[object](), {}
    for draw in draws:
        seen[name := f"{rung}/{draw.check}/{draw.dim}/{draw.family}"] += 1
        keys[draw] = (not checks[draw.check].is_comparison, seen[name], crc32(name.encode()))
    turns = {}
    for draw in sorted(draws, key=keys.__getitem__):
        seen[op := (checks[draw.check].needs, draw.dim)] += 1
        turns[draw] = (keys[draw][0], seen[op])
    return sorted(turns, key=turns.__getitem__)


@dataclass
class Clock:
    """A run's time, from now on. A process takes `seconds_to_start`: one has started, and explaining takes more."""

    seconds: float = math.inf
    seconds_to_start: float = 0.0
    has_failure: bool = False
    began: float = field(default_factory=lambda: time.monotonic())

    def __post_init__(self) -> None:
        self.seconds -= min(self.seconds_to_start, MOST_RESERVE * self.seconds)

    @property
    def end(self) -> float:
        return self.began + self.seconds

    def end_of_cases(self, share: float = 1) -> float:
        after_failure = max(RESERVE_AFTER_FAILURE, STARTS_TO_EXPLAIN * self.seconds_to_start / self.seconds)
        return self.began + self.seconds * share * (
            1 - (min(after_failure, MOST_RESERVE) if self.has_failure else RESERVE)
        )
