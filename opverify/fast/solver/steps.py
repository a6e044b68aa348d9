"""One step of Newton's method for m(u)^(1/d) = f^(1/d).

The d-th root of a measure is concave in the values, so a full step never lands below the solution. It is also
homogeneous, so the first step, from a paraboloid, is the solution of a Poisson problem with the true boundary values.
"""

from dataclasses import dataclass

import numpy as np

from opverify.errors import NotConverged, name_nodes
from opverify.fast.geometry.cells import Cells, cells
from opverify.fast.geometry.location import locate
from opverify.fast.numerics.jit import Flags, Floats, Indices
from opverify.fast.solver.graphs import FIXED, add_at_ends, assemble
from opverify.fast.solver.iterates import GRAIN, PROBE, Iterate
from opverify.fast.solver.multigrid import Descent, Multigrid

# What moving a node by this many grains does to its measure is noise.
NOISE = 2 * PROBE
# A linear solve may leave this part of each measure unbalanced, and this part of the step wrong.
SLACK_IN_MEASURES = 0.05
SLACK_IN_STEP = 0.01
MOST_CYCLES = 40
MOST_REPINNINGS = 8


@dataclass(frozen=True)
class Step:
    trial: Floats
    length: float
    """How far the iterate is from the solution, by the linearised problem."""
    imbalance: float
    """The largest relative difference between a measure and its mass."""
    doubtful: bool
    """Whether a cell is a single point or short of its mass by more than the noise, or the linear solve fell short."""
    resolved: Flags
    """Which cells are larger than the noise in them."""


@dataclass(frozen=True)
class _Accuracy:
    """What a linear solve must reach. Newton's method is itself off by about the step times its size or imbalance."""

    slack: Floats
    goal: float
    imbalance: float

    def allowed_error(self, size: float) -> float:
        inevitable = size * max(size, SLACK_IN_STEP * self.imbalance)
        return min(SLACK_IN_STEP * size, max(inevitable, SLACK_IN_STEP * self.goal))


class Linearisation:
    """The measures at an iterate, and their derivative. All is in units of the iterate's scale."""

    def __init__(self, at: Iterate, masses: Floats) -> None:
        nodes = at.hull.nodes
        self.at, self.d = at, nodes.dim
        self.cells = cells(at.hull, max(axis.reach for axis in nodes.axes))
        _require_finite(self.cells.measures, at)
        self.stiffness = np.zeros(len(masses))
        add_at_ends(self.cells.ends, self.cells.weights[:, None], self.stiffness)
        self.masses = masses / at.scale**self.d
        self.solved = True

    def residual(self) -> float:
        return float(abs(self.cells.measures - self.masses).max() / self.masses.max())

    def best_factor(self) -> float:
        """The multiple of the iterate whose cells are, on average, as wide as the masses ask."""
        solid = self.cells.measures > 0
        return float(np.mean((self.masses[solid] / self.cells.measures[solid]) ** (1 / self.d))) if solid.any() else 0.0

    def step(self, ceiling: Floats, goal: float, *, factor: float = 1.0, caution: float = 1.0) -> Step:
        """The step from `factor` times the iterate. It is solved for more exactly as it nears the size `goal`.

        The ceiling is the given value at boundary nodes and anchors, and infinite elsewhere.
        Imbalances up to `caution` times the noise are corrected as by Newton's method on the measures themselves.
        Any caution also looks out for boundary nodes that rounding has hidden.
        """
        at, unit, m = self.at, self.at.scale * factor, self.cells.measures
        values, loaded, linked = at.values * factor, self.masses > 0, self.stiffness > 0
        f, noise = self._targets() / factor**self.d, NOISE * GRAIN * self.stiffness
        excess, slack = _excess(m, f, caution * noise, self.d), SLACK_IN_MEASURES * np.maximum(m, f) + noise
        room = (ceiling - values) / unit
        if caution > 1:
            room[self._blocked(excess, goal / unit)] = 0
        imbalances = abs(np.divide(m * factor**self.d, self.masses, where=loaded, out=np.ones(len(m))) - 1)
        accuracy = _Accuracy(slack, goal / unit, imbalances.max(where=ceiling == np.inf, initial=0))
        change, free = self._capped_change(excess, room, accuracy)
        trial = values + unit * change
        _require_finite(trial, at)
        # A node without facets has no equation. Raised out of the way, it is put on the new envelope.
        unlinked = loaded & ~linked
        trial[unlinked] = trial.max()
        imbalance = imbalances.max(where=free | unlinked, initial=0)
        doubtful = not self.solved or (free & (m + noise < f)).any() or (unlinked & ~at.hull.hidden).any()
        return Step(np.minimum(trial, ceiling), unit * abs(change).max(), float(imbalance), bool(doubtful), m > noise)

    def _capped_change(self, excess: Floats, room: Floats, accuracy: _Accuracy) -> tuple[Floats, Flags]:
        """The change that takes the excess from the measures, and the nodes that were free to make it.

        Boundary nodes use up all their room. So does any other node with limited room, if that leaves it some excess.
        """
        movable, fixed = (self.masses > 0) & (self.stiffness > 0), ~self.at.hull.nodes.interior
        capped = movable & (room < np.inf)
        pinned = capped & (room * self.stiffness <= excess)
        for _ in range(MOST_REPINNINGS):
            free, change = movable & ~pinned, np.where(fixed | pinned, room, 0.0)
            rhs = excess + self._pull(change)
            change[free], self.solved = _solve(self.cells, free, rhs[free], accuracy)
            if not capped.any():
                break
            left = excess + self._pull(change) - self.stiffness * change
            before, pinned = pinned, capped & np.where(pinned, left >= 0, change > room)
            if np.array_equal(before, pinned):
                break
        return change, free

    def _blocked(self, excess: Floats, goal: float) -> Indices:
        """The nodes that, rising by no more than the goal, would lose their excess to a hidden boundary node."""
        at, interior = self.at, self.at.hull.nodes.interior
        near = locate(at.hull, at.hull.hidden & ~interior)
        nearest, m = near.nearest_corners(), self.cells.measures
        depth = m / self.stiffness * np.clip(excess / m, 0, 1) ** (1 / self.d)
        gap = (at.values[near.nodes] - near.interpolate(at.values)) / at.scale
        blocked: Indices = nearest[gap + (1 - near.weights.max(axis=1)) * depth[nearest] <= max(NOISE * GRAIN, goal)]
        return blocked[interior[blocked]]

    def _targets(self) -> Floats:
        """The masses, with each hidden node's passed on to the corners around it, as if it were held rigidly there."""
        hidden = self.at.hidden
        passed = hidden.weights * self.masses[hidden.nodes, None]
        return np.add(self.masses, np.bincount(hidden.corners.ravel(), passed.ravel(), len(self.masses)))

    def _pull(self, shift: Floats) -> Floats:
        """What shifting some nodes adds to the measures of the others."""
        pull, ends = np.zeros(len(shift)), self.cells.ends
        if shift.any():
            add_at_ends(ends, self.cells.weights[:, None] * shift[ends[:, ::-1]], pull)
        return pull


def _require_finite(numbers: Floats, at: Iterate) -> None:
    if not (finite := np.isfinite(numbers)).all():
        names = name_nodes(np.sort(at.hull.nodes.order[~finite]).tolist())
        raise NotConverged(f"the cells of {names} leave the range of doubles; merge nodes that all but coincide")


def _excess(m: Floats, f: Floats, noise: Floats, d: int) -> Floats:
    """What the step should take from each measure.

    The part that is noise is taken as it is, not through the root, so that it cancels between neighbours.
    """
    plain = np.clip(m - f, -noise, noise)
    root = np.sqrt if d == 2 else np.cbrt
    widening = root(np.maximum(f + plain, 0) / m, where=m > 0, out=np.ones(len(m)))
    excess: Floats = plain + d * m * (1 - widening)
    return excess


def _solve(found: Cells, free: Flags, rhs: Floats, accuracy: _Accuracy) -> tuple[Floats, bool]:
    """Solve on the free nodes. Was the accuracy reached?"""
    slack = accuracy.slack[free]

    def is_done(descent: Descent, error: Floats) -> bool:
        near = abs(error).max() <= accuracy.allowed_error(abs(descent.x).max())
        return bool(near and (abs(descent.residual) <= slack).all())

    labels = np.where(free, np.cumsum(free) - 1, FIXED)
    return Multigrid(assemble(found.ends, found.weights, labels, len(rhs))).solve(rhs, is_done, MOST_CYCLES)
