"""How much a run may still spend. Nothing else in a run reads the clock to decide what to do."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Self

from opverify.certify.subjects.program import Program
from opverify.oracles.judging.implementation import Implementation

Clock = Callable[[], float]


@dataclass(frozen=True)
class Budget:
    """A moment on a clock, by which some work must end. The clock shows seconds, or else counts cases.

    >>> now = 0
    >>> whole = Budget.of(60, lambda: now)
    >>> now = 20
    >>> whole.left, whole.part(1 / 4).left, whole.at_most(100).left, whole.plus(-50).is_over
    (40, 10.0, 40, True)
    """

    end: float
    clock: Clock

    @classmethod
    def of(cls, amount: float = math.inf, clock: Clock = time.monotonic) -> Self:
        """So much from now on."""
        return cls(clock() + amount, clock)

    @property
    def left(self) -> float:
        return max(0, self.end - self.clock())

    @property
    def is_over(self) -> bool:
        return not self.left

    def part(self, fraction: float) -> Self:
        """This part of what is left."""
        return self.at_most(fraction * self.left)

    def at_most(self, amount: float) -> Self:
        return replace(self, end=min(self.end, self.clock() + amount))

    def plus(self, amount: float) -> Self:
        return replace(self, end=self.end + amount)

    @property
    def deadline(self) -> float:
        """Its end on the system's clock, which child processes share."""
        return time.monotonic() + self.left

    def limiting(self, implementation: Implementation) -> AbstractContextManager[None]:
        """Within this block, a child process raises OutOfTime in place of answering after the end."""
        return implementation.until(self.deadline) if isinstance(implementation, Program) else nullcontext()
