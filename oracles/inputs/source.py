"""Where a family's choices come from: a seed when certifying, Hypothesis when searching."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from opverify.oracles.inputs import pairs
from opverify.oracles.inputs.needs import NO_NEEDS, Needs

T = TypeVar("T")
MANTISSA = 2**53
STEERABLE_NODES = 16


@dataclass(frozen=True)
class Source:
    """Every choice is an integer in a range, and the low end is the simplest.

    Attributes:
        turn: The case's place among those of its family in a profile. None in a search, where all is left to chance.
        needs: Those of the code that the case is for.
        steerable: With more nodes than this, one seed stands for all the choices at each node. See `bulk`.
    """

    integer: Callable[[int, int], int]
    turn: int | None = None
    needs: Needs = NO_NEEDS
    steerable: int = STEERABLE_NODES

    @classmethod
    def seeded(cls, name: str, turn: int | None = None) -> "Source":
        """The same choices for the same name, whatever the platform or the version of Hypothesis."""
        return cls(random.Random(name).randint, turn)

    def within(self, needs: Needs) -> "Source":
        """The same choices, for a code with these needs. The building blocks of the families look at them."""
        return replace(self, needs=needs)

    @property
    def wants_grid(self) -> bool:
        return "grid" in self.needs

    def bulk(self, count: int) -> "Source":
        """A source for choices at each of this many nodes: past a few, Hypothesis chooses only a seed."""
        return self if count <= self.steerable else self.seeded_anew()

    def seeded_anew(self) -> "Source":
        return Source.seeded(str(self.integer(0, MANTISSA)))

    def choice(self, options: Sequence[T]) -> T:
        return options[self.integer(0, len(options) - 1)]

    def in_turn(self, options: Sequence[T]) -> T:
        """A choice that detection must not leave to luck: a profile's cases go through the options in order."""
        return self.choice(options) if self.turn is None else options[self.turn % len(options)]

    def in_pairs(self, factors: pairs.Factors) -> dict[str, str]:
        """An option for each factor. Over a profile's cases, every two options meet."""
        if self.turn is None:
            return {name: self.choice(list(options)) for name, options in factors.items()}
        return pairs.row(factors, self.turn)

    def taking_turns(self, options: Sequence[T]) -> tuple[T, "Source"]:
        """One in turn, and a source whose own turns go on each time that all have had theirs."""
        turn = None if self.turn is None else self.turn // len(options)
        return self.in_turn(options), replace(self, turn=turn)

    def power(self, strata: Sequence[int]) -> int:
        """An exponent: each of these in turn, give or take one."""
        return self.in_turn(strata) + self.integer(-1, 1)

    def one_in(self, count: int) -> bool:
        return self.integer(1, count) == count

    def sign(self) -> int:
        return self.choice((1, -1))

    def uniform(self, low: float, high: float) -> float:
        """A double that uses all its bits."""
        return low + (high - low) * (self.integer(0, MANTISSA) / MANTISSA)

    def shuffled(self, items: Sequence[T]) -> list[T]:
        result = list(items)
        for k in range(len(result) - 1):
            other = self.integer(k, len(result) - 1)
            result[k], result[other] = result[other], result[k]
        return result
