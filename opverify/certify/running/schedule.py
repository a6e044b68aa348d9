"""The order of a run's cases, and how its time is shared among them."""

import math
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from zlib import crc32

from opverify.certify.running.plans import Draw
from opverify.oracles.catalogue import catalogue

# The most nodes on each rung of sizes, but for the last. Each rung gets an equal share of a tier's time.
RUNGS = (9, 16, 32, 64, 160, 500, 2500, 8000)
# From this rung on, a case is begun only if the smaller ones show that it can be finished.
LARGE = RUNGS.index(2500)
# The ordinary tier's part of the time for cases, if the other is to come.
ORDINARY_SHARE = 3 / 4
# The parts of the whole that are kept for explaining a failure: in case one comes, and once one has.
RESERVE, RESERVE_AFTER_FAILURE, MOST_RESERVE = 0.1, 0.3, 0.5
STARTS_TO_EXPLAIN = 3
NODES_IN_A_TASK = 300


def rung_of(size: int) -> int:
    return bisect_left(RUNGS, size)


def rungs(draws: Iterable[Draw]) -> list[list[Draw]]:
    """The cases by size, smallest first. A slow code meets only the first few of each rung, so those differ most.

    Comparisons come before statements, every family before any comes again, and the ops and dimensions take turns.
    Those that share a case stay together. The spare cases of statements make the last rung.
    """
    found: dict[int, list[Draw]] = {}
    for draw in draws:
        found.setdefault(len(RUNGS) + 1 if draw.spare else rung_of(draw.size), []).append(draw)
    return [_varied(found[rung], rung) for rung in sorted(found)]


def _varied(draws: list[Draw], rung: int) -> list[Draw]:
    checks, seen, keys = catalogue(), Counter[object](), {}
    for draw in draws:
        seen[draw.check, name := f"{rung}/{draw.dim}/{draw.family}"] += 1
        keys[draw] = (not checks[draw.check].is_comparison, seen[draw.check, name], crc32(name.encode()))
    turns = {}
    for draw in sorted(draws, key=keys.__getitem__):
        seen[op := (checks[draw.check].needs, draw.dim)] += 1
        turns[draw] = (keys[draw][0], seen[op])
    alike: dict[object, list[Draw]] = {}
    for draw in sorted(turns, key=turns.__getitem__):
        alike.setdefault(draw.key or draw, []).append(draw)
    return [draw for group in alike.values() for draw in group]


def tasks(draws: Iterable[Draw]) -> Iterator[list[Draw]]:
    """The same draws in order, as work for one worker at a time. Those that share a case go to the same one."""
    task: list[Draw] = []
    for _, alike in groupby(draws, key=lambda draw: draw.key or draw):
        task += alike
        if sum(draw.size for draw in task) >= NODES_IN_A_TASK:
            yield task
            task = []
    if task:
        yield task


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
