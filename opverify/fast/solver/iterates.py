"""The iterates of Newton's method, and how a step that leaves the convex functions is brought back."""

import math
from dataclasses import dataclass

import numpy as np

from opverify.fast.geometry.hull import Hull, lower_hull
from opverify.fast.geometry.location import Places, locate
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.numerics.jit import Flags, Floats

# Iterates are rounded to multiples of a grain, this part of their size, so that rounding is the same at every node.
GRAIN = 2.0**-51
# A hidden node is put this many grains below the envelope: enough to outweigh the rounding of both.
PROBE = 4
# The part of the last iterate that is kept when a step empties cells. Each cell keeps at least this part of its width.
BLEND = 1 / 8
# The first step is singular at the domain's corners. If it empties no more than this share of the cells, that is the
# likely cause, and keeping half of the paraboloid there saves a step. Where it empties more, that would cost one.
FEW_CELLS, FIRST_BLEND = 1 / 256, 1 / 2


@dataclass(frozen=True)
class Iterate:
    """Values and their hull. The hull is of the values over `scale`, and lasts until the next iterate is made."""

    values: Floats
    scale: float
    hull: Hull
    hidden: Places
    """The interior nodes that are not corners of the hull."""

    @property
    def grain(self) -> float:
        return GRAIN * self.scale

    def on_envelope(self) -> Floats:
        """The values, with hidden nodes lowered to the envelope."""
        values = self.values.copy()
        values[self.hidden.nodes] = self.hidden.interpolate(values)
        return values


def iterate(nodes: NodeSet, values: Floats, located: Flags) -> Iterate:
    """The iterate nearest to some values. Only the `located` nodes are listed if hidden."""
    scale = 2.0 ** math.frexp(abs(values).max())[1]
    rounded = np.rint(values / (GRAIN * scale)) * GRAIN
    nodes.lifted[:, -1] = rounded
    hull = lower_hull(nodes)
    return Iterate(rounded * scale, scale, hull, locate(hull, hull.hidden & located))


def damped(nodes: NodeSet, trial: Floats, last: Floats, loaded: Flags, resolved: Flags, *, is_first: bool) -> Iterate:
    """The iterate after a step from `last` to `trial`: the trial itself, if every loaded node still has a cell.

    Otherwise take its envelope, where no cell is empty, and blend in the last iterate: by the Brunn-Minkowski
    inequality no cell is then flat. A cell that doubles could not resolve before is not worth slowing down for.
    """
    first = iterate(nodes, trial, loaded)
    lost = first.hidden.nodes
    if not len(lost):
        return first
    values = first.on_envelope()
    if resolved[lost].any():
        at_corners = is_first and len(lost) <= FEW_CELLS * np.count_nonzero(loaded)
        values += (FIRST_BLEND if at_corners else BLEND) * (last - values)
    values[lost] -= PROBE * first.grain
    del first
    return iterate(nodes, values, loaded)
