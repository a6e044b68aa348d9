"""A family is a kind of input, and the sizes at which the profiles run it."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.grids import Box
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.pairs import Factors
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import OutOfScope, Vacuous

ATTEMPTS = 40
# A family that falls short of a code's min_nodes is asked for up to this many times as many.
GROWTH = 4
Maker = Callable[[Source, int, int], AnyCase]


@dataclass(frozen=True)
class Family:
    """A kind of input.

    Attributes:
        make: `make(source, dim, size)` gives a case of at most `size` nodes, or raises Vacuous.
        sizes: For each dimension that it has, the sizes that the quick profile runs, one case each.
        effort: The first profile that runs it: 0 for quick, 1 for standard, 2 for thorough.
        once: Longer profiles do not repeat it.
        least: Below so many nodes it would not be what its name says, and is not run.
        on_grids: "never" if it is about where nodes lie, and "only" if it stands in for one of those.
        least_in: The nodes that it takes in a code's own box, if that is more than the coarsest grid has.
        factors: For a code's needs, the independent choices whose pairs it covers.
        lean: For a dimension, how many of its sizes the quick profile runs for a code with many ops, if not all.
        suits: Whether it has any case for a code with these needs, if it does not always.
    """

    name: str
    make: Maker = field(repr=False)
    sizes: Mapping[int, tuple[int, ...]] = field(repr=False, hash=False)
    effort: int = 0
    once: bool = False
    least: int = 0
    on_grids: Literal["too", "never", "only"] = "too"
    of_sites: bool = False
    least_in: Callable[[Box], int] | None = field(default=None, repr=False)
    factors: Callable[[Needs], Factors] | None = field(default=None, repr=False)
    lean: Mapping[int, int] = field(default_factory=dict, repr=False, hash=False)
    suits: Callable[[Needs], object] | None = field(default=None, repr=False)

    def sized(self, plane: Iterable[int], space: Iterable[int]) -> "Family":
        """The same family at other sizes in 2D and 3D."""
        return replace(self, sizes={2: tuple(plane), 3: tuple(space)})

    def draw(
        self, source: Source, dim: int, size: int, *, fewest: int | None = None, most: int | None = None
    ) -> AnyCase:
        """A valid case of at most `size` nodes. Draws that are not one are thrown away.

        `fewest` and `most` are a code's own limits. The size grows, up to `most`, until the case has `fewest` nodes.
        """
        fewest, most = fewest or 0, most or sys.maxsize
        size = min(max(size, fewest), most)
        is_possible = size >= max(self.least, 1 if self.of_sites else dim + 2)
        for _ in range(ATTEMPTS if is_possible else 0):
            try:
                case = self.make(source, dim, size)
            except (InvalidInput, Vacuous):
                continue
            if fewest <= case.size <= size:
                return case
            if case.size < fewest:
                size = min(size + 1 + size // 8, most, max(size, GROWTH * fewest))
        if fewest and is_possible:
            raise OutOfScope(f"{self.name} in {dim}D has no case of {fewest} to {size} nodes")
        raise OutOfScope(f"{self.name} in {dim}D needs more than {size} nodes")
