"""Does a scheme's error fall as the nodes are refined? No scheme's constant is known, so only a fall can be asked for.

A convergent scheme may be level, or get worse, on coarse grids. So wherever the error does not clearly fall, the nodes
are refined further, and only the finest three levels that the code takes can fail it. Errors are found in floats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families.formulas import FEWEST_LEVELS, Level, at_nodes, levels_of, nodes_of
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, OutOfScope, Undecided, Violation

# Over three levels the error must fall to this part of the larger of the first two, as it does at any order above 1/6.
FALL = 0.8
# Below this order between the last two levels, finer ones are tried, of up to so many nodes.
CLEAR_ORDER, MOST_NODES = 0.9, {2: 129**2, 3: 33**3}
# With fewer spacings than this across the domain, a stencil that widens as the root of their count has hardly begun to.
FINE_ENOUGH = {2: 32, 3: 16}
# An error that does not fall is put down to the stopping rule if it is below this part of the solution's range. One
# that is the same on all levels, to within SAME, is a bias, and gets less room.
STOPPING_ERROR, BIAS, SAME = 1e-3, 1e-4, 9 / 8


@dataclass(frozen=True)
class Error:
    """The largest error on one level, and where it is."""

    level: Level
    node: int
    exact: float
    got: float

    @property
    def size(self) -> float:
        return abs(self.got - self.exact)


def converges(case: Case, subject: Subject) -> Grade:
    """Judge the case's own level and the two before it, and then finer ones until the error clearly falls."""
    spread, tolerance = float(max(case.values) - min(case.values)), float(subject.solve_tolerance)
    first = len(levels_of(case, case.size)) - FEWEST_LEVELS
    errors: list[Error] = []
    for level in levels_of(case, max(case.size, MOST_NODES[case.dim]))[first:]:
        if len(errors) >= FEWEST_LEVELS and _is_settled(errors, spread, tolerance):
            break
        try:
            errors.append(_error(level, case.labels, subject))
        except OutOfScope:
            if len(errors) >= FEWEST_LEVELS:
                break
            if errors or level.size >= case.size:  # a coarser one may only be below the code's min_nodes
                raise
    if len(errors) < FEWEST_LEVELS:
        raise OutOfScope(f"convergence takes three levels, and it takes {len(errors)}")
    if not (_falls(errors) or _is_excused(errors, spread, tolerance)):
        raise _failure(errors[-FEWEST_LEVELS:], case)
    error = errors[-1].size / spread
    order, rate = (_order(errors[k], errors[-1], spread, tolerance) for k in (-2, -FEWEST_LEVELS))
    return Grade(None, error, {"error": error, "order": order, "rate": rate})


def _error(level: Level, labels: Mapping[str, str], subject: Subject) -> Error:
    nodes = nodes_of(level)
    got = np.array(subject.solve_pde(nodes, labels["f"], labels["g"]).values, float)
    exact = np.array(at_nodes(labels["u"], nodes))
    i = int(abs(got - exact).argmax())
    return Error(level, i, float(exact[i]), float(got[i]))


def _falls_lately(errors: Sequence[Error]) -> bool:
    return errors[-1].size <= FALL * max(errors[-2].size, errors[-3].size)


def _falls(errors: Sequence[Error]) -> bool:
    """To rise and then fall part of the way back is not enough. The error at a lone interior node is no guide."""
    coarser = [error.size for error in errors[:-2] if error.level.steps > 2]
    return _falls_lately(errors) and errors[-1].size <= FALL * max(coarser, default=inf)


def _is_excused(errors: Sequence[Error], spread: float, tolerance: float) -> bool:
    """Is the error so small that it need not fall?"""
    sizes = [error.size for error in errors[-FEWEST_LEVELS:]]
    allowed = BIAS if max(sizes) <= SAME * min(sizes) else STOPPING_ERROR
    return sizes[-1] <= spread * max(allowed, tolerance)


def _order(coarse: Error, fine: Error, spread: float, tolerance: float) -> float | None:
    """None if either level is exact, as far as the solver's tolerance lets one see."""
    if min(coarse.size, fine.size) <= 10 * tolerance * spread:
        return None
    return log(coarse.size / fine.size) / log(coarse.level.h / fine.level.h)


def _is_settled(errors: Sequence[Error], spread: float, tolerance: float) -> bool:
    """Would finer levels add nothing? An error that falls only slowly may be levelling off."""
    order = _order(errors[-2], errors[-1], spread, tolerance)
    is_clear = order is not None and order >= CLEAR_ORDER and _falls(errors)
    return is_clear or _is_excused(errors, spread, tolerance)


def _failure(last: Sequence[Error], case: Case) -> Violation | Undecided:
    story, finest = ", ".join(f"{error.size:.2g} at h = {error.level.h:.3g}" for error in last), last[-1]
    if finest.level.steps < FINE_ENOUGH[case.dim]:
        needed = f"to decide, the code must take {FINE_ENOUGH[case.dim]} spacings across the domain"
        return Undecided(f"convergence is not yet shown: the error is {story}; {needed}")
    if _falls_lately(last):
        return Undecided(f"convergence is not yet shown: the error is {story}, on the finest nodes that were tried")
    node = finest.node if finest.level.size == case.size else None
    point = ", ".join(f"{float(t):.6g}" for t in nodes_of(finest.level)[finest.node])
    message = f"the error does not fall: it is {story}; on those {finest.level.size} nodes it is largest at ({point})"
    return Violation(message, node=node, expected=finest.exact, got=finest.got)
