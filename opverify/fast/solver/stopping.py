"""When to stop Newton's method, and when to make it more careful.

A short step alone proves little. A node beside a boundary node is held by a very stiff link, which vanishes with the
facet between them, and the steps then grow again. So a short step counts only with one of three kinds of support.
"""

import math

import numpy as np

from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.iterates import GRAIN, PROBE
from opverify.fast.solver.steps import Step

# Steps of a few dozen grains are rounding.
FINEST_GOAL = 128 * GRAIN
# Twins among very small cells can turn rounding into steps of 1e-10 of the range. After so many steps without
# progress, a tolerance finer than this is given up.
STALLED_STEPS, STALLED_TOLERANCE = 16, 2e-9
# Convergence is taken to be quadratic once no measure is further than this from its mass, and both that distance and
# the step have just shrunk by the second factor.
QUADRATIC_IMBALANCE, QUADRATIC_RATE = 1e-3, 1 / 16
# Where doubles cannot balance the masses, so many short steps in a row will do. The larger number lets steps that
# halve each time come down from the default goal to one grain.
CALM_STEPS, CALM_STEPS_IF_DOUBTFUL = 3, 18
# The roots do not conserve mass, so two nodes a few grains from hiding each other can cycle. Each step that is not
# shorter by PROGRESS than all before it widens, by CAUTION, the band of imbalances that are corrected without roots.
PROGRESS, CAUTION, MOST_SETBACKS = 0.9, 4.0, 8


class Monitor:
    """What the steps so far say about the error. Before any step, it is that of a problem with nothing to solve.

    The problem is smooth unless it has a boundary node inside the domain. Such a node can leave the envelope at any
    step, and take a stiff link with it. The rate so far then says nothing of the next step, and steps that are short
    but still shrinking may be on their way to that point.
    """

    def __init__(self, tolerance: float, *, is_smooth: bool) -> None:
        self.tolerance, self.is_smooth, self.converged = tolerance, is_smooth, True
        self.steps = self.calm_steps = self.setbacks = self.stalled_steps = 0
        self.goal = self.error = 0.0
        self.shortest = self.last_length = self.last_imbalance = math.inf

    @property
    def caution(self) -> float:
        return CAUTION ** min(self.setbacks, MOST_SETBACKS)

    @property
    def probe(self) -> float:
        """How far to lower the next iterate, for its size. Rounding may hold it just short of a stiff link's end."""
        return 4 * PROBE * GRAIN if self.calm_steps == 1 and not self.is_smooth else 0.0

    def _note_progress(self, length: float) -> None:
        setback = length > PROGRESS * self.shortest
        self.setbacks, self.stalled_steps = self.setbacks + setback, self.stalled_steps + 1 if setback else 0
        self.shortest = min(self.shortest, length)
        if self.stalled_steps >= STALLED_STEPS:
            self.tolerance = max(self.tolerance, STALLED_TOLERANCE)

    def record(self, step: Step, values: Floats) -> None:
        """Take note of a step, and of the values that it leads to."""
        self._note_progress(step.length)
        finest = FINEST_GOAL * abs(values).max()
        self.goal = float(max(self.tolerance * np.ptp(values), finest))
        rate = max(step.length / (self.last_length or 1), step.imbalance)
        shrank = max(rate, step.imbalance / (self.last_imbalance or 1)) <= QUADRATIC_RATE
        quadratic = self.is_smooth and shrank and step.imbalance <= QUADRATIC_IMBALANCE
        self.error = step.length * (rate / (1 - rate) if quadratic else 1)
        settled = self.is_smooth or self.stalled_steps > 0 or step.length <= finest
        self.calm_steps = self.calm_steps + 1 if self.error <= self.goal and settled else 0
        calm = self.calm_steps >= (CALM_STEPS_IF_DOUBTFUL if step.doubtful else CALM_STEPS)
        supported = quadratic or step.imbalance <= self.tolerance or calm
        # The first step starts from the wrong boundary values, so its imbalance says nothing.
        self.converged = self.steps > 0 and self.error <= self.goal and supported
        self.steps += 1
        self.last_length, self.last_imbalance = step.length, step.imbalance
