"""Where a u given by a formula is not twice differentiable, and det D²u does not tell the whole story."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from opverify.problems.domains.bodies import sphere_directions
from opverify.problems.domains.meshes import Mesh
from opverify.problems.formulas.evaluation import Evaluator
from opverify.problems.formulas.functions import CLEARLY_NEGATIVE, Formula, not_convex
from opverify.problems.formulas.symbols import AXES, derivative, parts, polynomial_degree
from opverify.problems.masses.rules import PointMass
from opverify.problems.points import Array, show_point
from opverify.reference import Rational

SEGMENTS = 4096
BISECTIONS = 40
# A jump across a gap of 2^-40 of an edge counts if it is this large a share of the function's size.
JUMP = 1e-4
TIP_RADIUS = 2.0**-30
FEW_DIRECTIONS, DIRECTIONS = 2**5, 2**13


@np.errstate(all="ignore")
def check_creases(u: Formula, mesh: Mesh) -> tuple[str, ...]:
    """Refuse a u that jumps or bends down between two branches. One that bends up gets a note."""
    if not u.switches:
        return ()
    gradient = Evaluator(u.slopes)
    # Segments between random points of the domain, so that none runs along a crease.
    ends = mesh.random_points(2 * SEGMENTS).reshape(2, SEGMENTS, -1)
    heights, slopes = (np.nan_to_num(values, posinf=0, neginf=0) for values in (u(ends[0]), gradient(ends[0])))
    steepest = np.median(np.abs(slopes).max(axis=0)) + np.ptp(np.percentile(heights, (10, 90))) / np.ptp(mesh.points)
    notes: tuple[str, ...] = ()
    for switch in u.switches:
        before, after, direction = _crossings(switch, *ends)
        size = steepest * np.ptp(mesh.points) + CLEARLY_NEGATIVE * np.abs(u(before))
        torn = np.abs(u(after) - u(before)) > JUMP * size
        if torn.any():
            raise not_convex(before[torn][0], "it jumps there")
        bend = np.einsum("xs,sx->s", gradient(after) - gradient(before), direction)
        down = bend < -JUMP * steepest
        if down.any():
            raise not_convex(before[down][0], "it has a crease that bends down")
        up = bend > 100 * JUMP * steepest
        if up.any():
            notes = (
                f"u has a crease at {show_point(before[up][0])}. Any mass on a crease is missing from f = det D²u, "
                "and then the solution does not tend to u",
            )
    return notes


def _crossings(switch: Evaluator, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Pairs of points close together, one on each side of the switch, and the direction from one to the other."""
    crossed = (switch(starts)[0] < 0) & (switch(ends)[0] >= 0)
    before, after = starts[crossed], ends[crossed]
    direction = (after - before) / np.linalg.norm(after - before, axis=1, keepdims=True)
    for _ in range(BISECTIONS):
        middle = (before + after) / 2
        passed = switch(middle)[0][:, None] >= 0
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)
    return before, after, direction


@np.errstate(all="ignore")
def cone_tips(u: Formula) -> list[PointMass]:
    """The point masses of u at the tips of cones such as r: the volume of the gradients around each tip."""
    roots = (part.base for part in parts(u.expression) if part.is_Pow and not part.exp.is_Integer)
    tips = {_zero(root, u.dim) for root in roots if polynomial_degree(root) == 2}
    masses = []
    for tip in filter(None, tips):
        # Around a tip the gradients fill the same volume however close they are taken; elsewhere it shrinks.
        wide, narrow = (_gradient_volume(u, tip, radius, FEW_DIRECTIONS) for radius in (16 * TIP_RADIUS, TIP_RADIUS))
        if narrow > 0 and abs(wide - narrow) <= JUMP * narrow:
            # A hull of samples falls short by a constant over their number (its square, in 2D); two cancel that.
            half, full = (_gradient_volume(u, tip, TIP_RADIUS, count) for count in (DIRECTIONS // 2, DIRECTIONS))
            mass = full + (full - half) / (3 if u.dim == 2 else 1)
            masses.append(PointMass(tuple(map(Rational, tip)), Rational(mass)))
    return masses


def _zero(quadratic: object, dim: int) -> tuple[float, ...] | None:
    """The one point where a quadratic is 0, if it is positive everywhere else."""
    slopes = [derivative(quadratic, axis) for axis in AXES[:dim]]
    origin = np.zeros((1, dim))
    hessian = Evaluator([derivative(slope, axis) for slope in slopes for axis in AXES[:dim]])(origin).reshape(dim, dim)
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= CLEARLY_NEGATIVE * np.abs(hessian).max():
        return None
    lowest = -np.linalg.solve(hessian, Evaluator(slopes)(origin)[:, 0]) + 0.0
    least, at_origin = Evaluator([quadratic])(np.array([lowest, origin[0]]))[0]
    return tuple(lowest.tolist()) if abs(least) <= CLEARLY_NEGATIVE * abs(at_origin) else None


def _gradient_volume(u: Formula, tip: tuple[float, ...], radius: float, count: int) -> float:
    slopes = Evaluator(u.slopes)(np.array(tip) + radius * sphere_directions(u.dim, count)).T
    try:
        return float(ConvexHull(slopes).volume) if np.isfinite(slopes).all() else 0.0
    except QhullError:
        return 0.0
