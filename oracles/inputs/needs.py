"""What a code says that it needs of its input."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from opverify.errors import InvalidInput
from opverify.oracles.inputs.grids import Box, proportions, shapes_in

# Each word, and what it leaves out.
WORDS = {
    "ordinary": "the adversarial tier",
    "grid": "nodes that are not a uniform grid",
    "hull-boundary": "boundary nodes inside the hull",
    "positive": "zero masses and cells without volume",
    "convex": "values above their convex envelope",
    "inside": "sites that are not strictly inside the target",
    "unweighted": "weights other than 0",
}
TARGETS = ("box", "polytope", "periodic", "skew")
MOST_NODES_IN_COARSEST_GRID = 10**4


@dataclass(frozen=True)
class Needs:
    words: tuple[str, ...] = ()
    box: Box | None = None
    targets: tuple[str, ...] = TARGETS[:1]

    @classmethod
    def parse(cls, greeting: Mapping[str, Any]) -> "Needs":
        """From the keys `needs`, `box` and `targets`."""
        words, box = _some_of(WORDS, greeting, "needs"), greeting.get("box")
        if box is not None and "grid" not in words:
            raise InvalidInput('it has a box, which says where a grid lies; add "grid" to its needs, or leave it out')
        return cls(words, None if box is None else _box(box), _some_of(TARGETS, greeting, "targets") or cls.targets)

    def __contains__(self, word: str) -> bool:
        """The boundary of a grid is its sides."""
        return word in self.words or (word == "hull-boundary" and "grid" in self.words)

    def joined(self, other: "Needs") -> "Needs":
        """The needs of both, and the kinds of target that both take."""
        words = tuple(word for word in WORDS if word in self.words or word in other.words)
        return Needs(words, self.box or other.box, tuple(kind for kind in self.targets if kind in other.targets))

    def as_greeting(self) -> dict[str, Any]:
        box = self.box and [list(corner) for corner in self.box]
        return {"needs": list(self.words), "box": box, "targets": list(self.targets)}

    def left_out(self, word: str) -> str:
        if word == "grid" and self.box:
            sides = " × ".join(f"[{low:g}, {high:g}]" for low, high in zip(*self.box, strict=True))
            return f"{WORDS[word]} on {sides}"
        return WORDS[word]


NO_NEEDS = Needs()


def _some_of(known: Collection[str], greeting: Mapping[str, Any], key: str) -> tuple[str, ...]:
    words = greeting.get(key)
    if words is None:
        return ()
    if isinstance(words, str):
        words = [words]
    if not isinstance(words, list | tuple):
        raise InvalidInput(f"its {key} are {words!r:.200}; they must be a list with some of {', '.join(known)}")
    unknown = [word for word in words if not isinstance(word, str) or word not in known]
    if unknown:
        raise InvalidInput(f"its {key} have {unknown[0]!r:.80}, which is not one of {', '.join(known)}")
    return tuple(word for word in known if word in words)


def _box(entry: Any) -> Box:
    try:
        low, high = (tuple(float(t) for t in corner) for corner in entry)
        sides = [b - a for a, b in zip(low, high, strict=True)]
    except (OverflowError, TypeError, ValueError):
        sides = []
    if len(sides) not in (2, 3) or not all(1e-100 < side < 1e100 for side in sides):
        raise InvalidInput(f"its box is {entry!r:.200}; give the lowest corner and the highest, as in [[0, 0], [1, 1]]")
    if not proportions((low, high)) or math.prod(next(shapes_in((low, high)))) > MOST_NODES_IN_COARSEST_GRID:
        raise InvalidInput(f"its box is {entry!r:.200}, which no small grid with one spacing fills")
    return low, high
