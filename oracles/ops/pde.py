"""The op `pde`: a code that takes f and g, and makes its own masses or uses another scheme."""

from dataclasses import replace
from math import factorial, prod

import numpy as np

from opverify.oracles.inputs import elementwise, equations, grids
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families.formulas import AFFINE_PROBLEMS, STUDIES, box_of, cell_volume, posed_on
from opverify.oracles.judging.check import REFERENCE, Check, Kind
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.convergence import converges
from opverify.oracles.judging.implementation import OWN_SCHEME
from opverify.oracles.judging.proved import judge_by_proof
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats
from opverify.oracles.judging.truths import exact_measures
from opverify.oracles.outcomes import Grade, Violation, assume
from opverify.reference import NodalFunction, Problem, Rational


def compare_on_a_grid(case: Case, subject: Subject) -> Grade:
    """The answer must be the discrete solution for the masses h^d f(x_i), or for those of some mesh of the grid."""
    posed = posed_on(case.nodes, case.labels)
    assume((case.values, case.columns) == (posed.values, posed.columns))
    got = subject.solve_pde(case.nodes, case.labels["f"], case.labels["g"], cell_volume(case.nodes))
    try:
        return judge_by_proof(Problem(case.nodes, case.values, case.columns["masses"]), got, subject)
    except Violation as violation:
        masses = _masses_of_own_mesh(case, got, subject)
        if masses is None:
            raise
        try:
            return judge_by_proof(Problem(case.nodes, case.values, masses), got, subject)
        except Violation as on_own_mesh:
            raise min(violation, on_own_mesh, key=lambda failure: failure.grade or 0) from None


def _masses_of_own_mesh(case: Case, got: NodalFunction, subject: Subject) -> list[float] | None:
    """Of the masses that a quadrature on the code's own mesh may give, the nearest to the measures of its answer.

    Whatever the rule, the mass of an affine f is ∫φ_i times a value of f within half a spacing of x_i. The code's
    answer for a constant f shows each ∫φ_i. If it shows those of no mesh, the result is None.
    """
    nodes, volume = case.nodes, cell_volume(case.nodes)
    if not any(case.columns["masses"]):
        return None
    points, f = np.array(nodes.points, float), elementwise.function(case.labels["f"])
    half_steps = np.eye(case.dim) * (points[1, -1] - points[0, -1]) / 2
    middle = f(points)
    reach = np.sum([abs(f(points + step) - middle) for step in half_steps], axis=0)
    if reach.any():
        level = float(middle.mean())
        aside = replace(subject, asked=[])  # a failure is about the case's own request
        for_constant = aside.solve_pde(nodes, equations.combination([level], [""]), case.labels["g"], volume)
    else:
        level, for_constant = float(middle[0]), got
    hats = _hat_integrals(for_constant, volume * Rational(level))
    if hats is None:
        return None
    masses = [0.0] * case.size
    for i, measure in exact_measures(Case(got)).items():
        low, high = (hats[i] * volume * Rational(middle[i] + side * reach[i]) for side in (-1, 1))
        masses[i] = float(min(max(measure, low), high))
    return masses


def _hat_integrals(u: NodalFunction, unit: Rational) -> dict[int, Rational] | None:
    """Each ∫φ_i / h^d, read off the measures of a solution for a constant f, where `unit` is h^d f.

    A simplex on a grid has a multiple of h^d / d! as its volume, so each is a multiple of 1 / (d + 1)!. A star has at
    least d + 1 simplices. The interior hats add up to 1 but in the outermost cells. None if any of that fails.
    """
    dim, shape = u.nodes.dim, grids.shape_of(u.nodes.points, box_of(u.nodes)) or ()
    parts = factorial(dim + 1)
    hats = {i: Rational(round(parts * measure / unit), parts) for i, measure in exact_measures(Case(u)).items()}
    has_stars = min(hats.values()) >= Rational(dim + 1, parts)
    adds_up = prod(n - 3 for n in shape) <= sum(hats.values()) <= prod(n - 1 for n in shape)
    return hats if has_stars and adds_up else None


ON_A_GRID = comparison(
    "pde",
    "pde",
    "On a uniform grid with an affine f, the answer is the proved discrete solution, for the masses h^d f(x_i) or "
    "for those of another mesh of the grid.",
    AFFINE_PROBLEMS,
    compare_on_a_grid,
    scheme=OWN_SCHEME,
)
CONVERGENCE = Check(
    "pde-convergence",
    REFERENCE,
    "The error at the nodes falls as they are refined, for smooth, anisotropic and degenerate solutions.",
    frozenset(["pde"]),
    STUDIES,
    converges,
    shrinks=False,
    kind=Kind.STUDY,
    theorem="convergence",
)
CHECKS = (ON_A_GRID, CONVERGENCE, repeats(ON_A_GRID, "affine-f"), repeats(CONVERGENCE, "quadratic"))
