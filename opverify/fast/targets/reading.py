"""Checking a caller's sites and target."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from opverify.errors import InvalidInput, InvalidNodes
from opverify.fast.geometry.nodes import as_column, as_coordinates, as_floats
from opverify.fast.numerics.jit import Floats
from opverify.fast.targets.frames import TargetFrame, box_frame, polytope_frame, skew_frame
from opverify.fast.targets.polytopes import from_halfspaces, from_vertices
from opverify.fast.targets.vectors import exact
from opverify.numerals import nearest_double

KINDS = ({"box"}, {"box", "periodic"}, {"vertices"}, {"halfspaces"}, {"vertices", "halfspaces"}, {"basis"})
# A frame costs more than the cells of a hundred sites, and a program asks about the same few targets again and again.
KEPT_FRAMES = 64

Rows = tuple[tuple[float, ...], ...]


def as_sites(points: ArrayLike, numbers: ArrayLike, name: str) -> tuple[Floats, Floats]:
    """The points, and a number for each."""
    x = as_coordinates(points, "site")
    if not len(x):
        raise InvalidNodes("there are no sites")
    return x, as_column(numbers, name, len(x), noun="site")


class Described(Protocol):
    """A `reference.Target`, which this package may not import."""

    description: dict[str, Any]


AnyTarget = Mapping[str, Any] | Described


def _description(target: Any) -> Any:
    """A target's dict. Of an exact polytope's two forms, the half-spaces are kept only if they need no rounding."""
    description = getattr(target, "description", None)
    if not isinstance(description, Mapping):
        return target
    entries = (entry for row in description.get("halfspaces", ()) for entry in row)
    if all(nearest_double(entry) == entry for entry in entries):
        return description
    return {"vertices": description["vertices"]}


def as_frame(given: AnyTarget, d: int) -> TargetFrame:
    """Check a target for sites in d dimensions, and put it in the kernels' coordinates."""
    target = _description(given)
    if not isinstance(target, Mapping):
        raise InvalidInput(f"the target must be a dict such as {{'box': [[0, 0], [1, 1]]}}, not {target!r:.60}")
    keys = {key for key, value in target.items() if value is not None}
    if keys not in KINDS:
        raise InvalidInput(
            "a target has 'box' and perhaps 'periodic', or 'vertices' or 'halfspaces' or both, or 'basis';"
            f" this one has {sorted(map(str, keys))}"
        )
    if "halfspaces" in keys:
        return _frame("halfspaces", _table(target, "halfspaces", None, d + 1), d)
    if "vertices" in keys:
        return _frame("vertices", _table(target, "vertices", None, d), d)
    if "basis" in keys:
        return _frame("basis", _table(target, "basis", d, d), d)
    box = _table(target, "box", 2, d)
    for axis, (low, high) in enumerate(zip(*box, strict=True)):
        if low >= high:
            raise InvalidInput(f"the target is flat or empty: on axis {axis} its box runs from {low} to {high}")
    flags = target["periodic"] if "periodic" in keys else [False] * d
    if np.array(flags, object).shape != (d,) or any(flag not in (False, True) for flag in flags):
        raise InvalidInput(f"the target's 'periodic' must be true or false for each of {d} axes, not {flags!r}")
    return _frame("box", box, d, tuple(map(bool, flags)))


@lru_cache(maxsize=KEPT_FRAMES)
def _frame(key: str, rows: Rows, d: int, periodic: tuple[bool, ...] = ()) -> TargetFrame:
    """Callers share the result, and must not write to it."""
    if key == "halfspaces":
        return polytope_frame(from_halfspaces(np.array(rows).reshape(-1, d + 1)))
    if key == "vertices":
        return polytope_frame(from_vertices(np.array(rows).reshape(-1, d)))
    if key == "basis":
        return skew_frame(list(map(exact, rows)))
    return box_frame(exact(rows[0]), exact(rows[1]), list(periodic))


def _table(target: Mapping[str, Any], key: str, rows: int | None, columns: int) -> Rows:
    table = as_floats(target[key], f"entries of the target's {key!r}")
    if table.ndim != 2 or table.shape != (rows or len(table), columns):
        raise InvalidInput(
            f"for these points, the target's {key!r} must have the shape ({rows or 'k'}, {columns}), not {table.shape}"
        )
    if not np.isfinite(table).all():
        raise InvalidInput(f"the target's {key!r} has an entry that is NaN or infinite")
    return tuple(map(tuple, table.tolist()))
