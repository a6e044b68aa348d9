"""One step of Newton's method for m(u)^(1/d) = f^(1/d).

The d-th root of a measure is concave in the values, so a full step never lands below the solution. It is also
homogeneous, so the first step, from a paraboloid, is the solution of a Poisson problem with the true boundary values.
"""

import math
from dataclasses import replace

import numpy as np

from opverify.errors import NotConverged, name_nodes
from opverify.fast.geometry.cells import Cells, cells
from opverify.fast.numerics.exact import FINE
from opverify.fast.numerics.jit import Floats, Indices, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.pairs import added
from opverify.fast.solver.graphs import FIXED, assemble, outflows
from opverify.fast.solver.iterates import Iterate
from opverify.fast.solver.multigrid import Descent, Multigrid

# The first paraboloid is at least this part of the boundary values' range, so that blends with it survive rounding.
FLATTEST_START = 1e-4
# Each cell is aimed at as if its node were this much lower, so that rounding leaves none short of its mass.
MARGIN = 16 * FINE
# A mass that is tiny beside its cell's surface is padded, which deepens the solution by this part of the goal.
PADDING, TINY = 1 / 16, 2.0**-12
# The padding is kept while it is within these multiples of that, since Newton's method needs a fixed right-hand side.
LEAST_KEPT, MOST_KEPT = 1 / 4, 3 / 2
# A linear solve may leave this part of each measure unbalanced, and this part of the step wrong.
SLACK_IN_MEASURES, SLACK_IN_STEP = 0.05, 0.01
MOST_CYCLES = 40


@kernel
def _sum_links(ends: Indices, weights: Floats, lifted: Floats, reaches: Floats, sums: Floats) -> None:
    """For each node: its weights, those times their edges' mean squares, and their number."""
    for edge in range(len(ends)):
        i, j, square = ends[edge, 0], ends[edge, 1], 0.0
        for k in range(len(reaches)):
            square += ((lifted[i, k] - lifted[j, k]) / reaches[k]) ** 2
        for node in (i, j):
            sums[0, node] += weights[edge]
            sums[1, node] += weights[edge] * square / len(reaches)
            sums[2, node] += 1


class Linearisation:
    """The measures m at an iterate, and the Laplacian L for which a rise z takes L z from them, in the iterate's units.

    `upper_bounds` is the given value at boundary nodes, and infinite elsewhere. A boundary node has mass only if it
    stands for near-duplicates (see `duplicates`). `goal` is the wanted error, as a part of the range.
    """

    def __init__(
        self,
        at: Iterate,
        masses: Floats,
        upper_bounds: Floats,
        goal: float,
        found: Cells | None = None,
        padding: Floats | float = 0.0,
    ) -> None:
        nodes, sums = at.hull.nodes, np.zeros((3, len(masses)))
        self.at, self.d, self.upper_bounds, self.goal = at, nodes.dim, upper_bounds, goal
        self.cells = found or _cells(at)
        self.m, self.f = self.cells.measures, masses / at.scale**self.d
        self.has_mass = masses > 0
        self.range = float(np.ptp(at.values[0, nodes.sequence])) / at.scale
        self.gap_to_bound = ((upper_bounds - at.values[0]) - at.values[1]) / at.scale
        _sum_links(self.cells.ends, self.cells.weights, nodes.lifted, np.array([a.reach for a in nodes.axes]), sums)
        self.stiffness, self.most_links = sums[0], float(sums[2].max())
        # L of the paraboloid range·(1 − |x|²/d): what deepening the iterate by it would add to each measure.
        self.paraboloid_response = self.range * sums[1]
        wanted = np.maximum(PADDING * goal * (self.paraboloid_response - self.f / TINY), 0)
        earlier = padding / at.scale**self.d
        wanted = np.where((LEAST_KEPT * wanted <= earlier) & (earlier <= MOST_KEPT * wanted), earlier, wanted)
        self.padding = wanted * at.scale**self.d  # in the masses' units, for the next step
        self.total_padding = wanted + MARGIN * self.stiffness
        self.aim = self.f + self.total_padding
        self.excess = self.excess_over(self.aim)
        # A boundary node with mass stays at its upper bound if even there it would have more than its mass.
        self.free = self.has_mass & (self.m > 0) & ~(self.gap_to_bound * self.stiffness <= self.excess)

    def excess_over(self, masses: Floats) -> Floats:
        """The L z that brings the roots of the measures to those of some masses, to first order."""
        root = np.sqrt if self.d == 2 else np.cbrt
        excess: Floats = self.d * self.m * (1 - root(masses / self.m, where=self.m > 0, out=np.ones(len(masses))))
        return excess

    def residual(self) -> float:
        return float(abs(self.m - self.f).max() / self.f.max())

    def apply(self, z: Floats) -> Floats:
        """L z, and under it the sums of the sizes of its terms."""
        totals = np.zeros((2, len(z)))
        outflows(self.cells.ends, self.cells.weights, z, totals)
        return totals

    def solve(self, rhs: Floats, slack: Floats, share: float) -> Floats:
        """A z that is 0 but at the free nodes, has L z within the slack of `rhs` there, and is right to a share."""
        free, z, slack = self.free, np.zeros(len(rhs)), slack[self.free]
        graph = assemble(self.cells.ends, self.cells.weights, np.where(free, np.cumsum(free) - 1, FIXED), len(slack))

        def is_done(descent: Descent, error: Floats) -> bool:
            size = abs(descent.x).max()
            near = abs(error).max() <= max(share * size, SLACK_IN_STEP * self.goal * self.range)
            return bool(near and (abs(descent.residual) <= slack + UNIT_ROUNDOFF * size * graph.diagonal).all())

        z[free] = Multigrid(graph).solve(rhs[free], is_done, MOST_CYCLES)[0]
        return z

    def step(self) -> Floats:
        """The values after a full step. The linear solve is only as accurate as the linearisation is."""
        at, size = self.at, np.maximum(self.m, self.aim)
        held = (self.upper_bounds < np.inf) & ~self.free
        shift = np.where(held, self.gap_to_bound, 0.0)
        rhs = self.excess - self.apply(shift)[0] if shift.any() else self.excess
        imbalance = (abs(rhs) / size).max(where=self.free, initial=0)
        share = min(max(SLACK_IN_STEP * imbalance**2, self.goal / 4), SLACK_IN_MEASURES)
        z = self.solve(rhs, share * size + self.total_padding / 4, SLACK_IN_STEP * min(imbalance, 1))
        _require_finite(z, at)
        trial = added(at.values, z, at.scale)
        # A node without a cell has no equation. Raised out of the way, it is put on the new envelope.
        trial[0, self.has_mass & ~self.free] = trial[0].max()
        held |= (trial[0] - self.upper_bounds) + trial[1] > 0
        trial[0, held], trial[1, held] = self.upper_bounds[held], 0.0
        return trial


def first_step(
    initial: Iterate, masses: Floats, upper_bounds: Floats, goal: float, guess: Floats | None
) -> tuple[Floats, Floats]:
    """A multiple of the paraboloid that suits the data, and the values to try next.

    Those are the caller's guess, or else the result of a step to the true boundary values.
    """
    found, d = _cells(initial), initial.hull.nodes.dim
    solid, given = found.measures > 0, upper_bounds[upper_bounds < np.inf]
    scale = float(np.mean((masses[solid] / found.measures[solid]) ** (1 / d))) if solid.any() else 0.0
    start = _rescaled(initial, max(scale, FLATTEST_START * np.ptp(given)) or 1.0)
    if guess is None:
        trial = Linearisation(start, masses, upper_bounds, goal, found).step()
    else:
        trial = np.array([guess, np.zeros(len(guess))])
    return _rescaled(start, min(start.scale, np.ptp(trial[0]) or np.inf)).values, trial


def _rescaled(at: Iterate, scale: float) -> Iterate:
    power = 2.0 ** round(math.log2(scale))
    return replace(at, values=at.values * (power / at.scale), scale=power)


def _cells(at: Iterate) -> Cells:
    found = cells(at.hull, max(axis.reach for axis in at.hull.nodes.axes))
    _require_finite(found.measures, at)
    return found


def _require_finite(numbers: Floats, at: Iterate) -> None:
    finite = np.isfinite(numbers)
    if not finite.all():
        names = name_nodes(np.sort(at.hull.nodes.order[~finite]).tolist())
        raise NotConverged(f"the cells of {names} leave the range of doubles; merge nodes that all but coincide")
