"""How long a large case will take, judged by the smaller ones. One that the code cannot finish is not begun."""

from dataclasses import dataclass, field
from math import log
from typing import NamedTuple

from opverify.certify.results import Outcome
from opverify.certify.running.plans import Draw
from opverify.certify.running.schedule import rung_of

# A code's time is taken to grow as a power of the nodes between these, and to be up to MARGIN times what that gives.
LEAST_POWER, GREATEST_POWER, MARGIN = 1, 2.5, 4


class _Cost(NamedTuple):
    waiting: float
    """The seconds for one answer."""
    judging: float
    nodes: int


@dataclass
class Pace:
    _slowest: dict[tuple[str, int], dict[int, _Cost]] = field(default_factory=dict)
    """For each check and dimension, the case on each rung that kept us waiting longest."""

    def note(self, draw: Draw, outcome: Outcome) -> None:
        if outcome.requests and outcome.waited:
            cost = _Cost(outcome.waited / outcome.requests, outcome.judging, outcome.nodes)
            rungs, rung = self._slowest.setdefault((draw.check, draw.dim), {}), rung_of(outcome.nodes)
            rungs[rung] = max(cost, rungs.get(rung, cost))

    def allows(self, draw: Draw, seconds_left: float, timeout: float) -> bool:
        """Will it be judged in the time that is left, and be answered well before an honest code seems to hang?"""
        rungs = self._slowest.get((draw.check, draw.dim), {})
        below = [rungs[rung] for rung in sorted(rungs) if rung < rung_of(draw.size)]
        if not below:
            return True
        last, power = below[-1], float(LEAST_POWER)
        if len(below) > 1:
            power = log(last.waiting / below[-2].waiting) / log(last.nodes / below[-2].nodes)
        times = draw.size / last.nodes
        waiting = last.waiting * times ** min(max(power, LEAST_POWER), GREATEST_POWER)
        return bool(MARGIN * waiting < timeout and waiting + last.judging * times < seconds_left)
