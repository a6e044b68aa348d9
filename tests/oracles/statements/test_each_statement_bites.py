"""Each check holds on honest code, and not vacuously; each fails once something is broken."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from judging import held
from running import ROOT

from opverify import fast, reference
from opverify.oracles.catalogue import catalogue
from opverify.oracles.outcomes import Violation
from opverify.oracles.statements import consistency, examples, ingredients, meshes, printed_flips
from opverify.problems.domains import lattices
from opverify.reference import Jump, Rational, flips


def times(factor):
    return lambda answer, points, values: answer * factor


def plus(term):
    return lambda answer, points, values: answer + term


def more_to_the_right(answer, points, values):
    return answer * (1 + (points[:, 0] > 0) * np.abs(points[:, 0]) / 8)


def more_where_high(answer, points, values):
    return answer + 10**6 * (values - values.min())


def more_at_even_nodes(answer, points, values):
    return answer + (np.arange(len(answer)) % 2 == 0) / 64


def less_for_longer_steps(answer, points, values):
    return answer + np.abs(points).max() / 64


LAW_FAULTS = {
    "affine-invariance": more_to_the_right,
    "unimodular-invariance": less_for_longer_steps,
    "scaling": plus(2**-10),
    "adding-affine": lambda answer, points, values: answer + np.abs(values).max() / 2**20,
    "reordering": more_at_even_nodes,
}
MEASURE_FAULTS = LAW_FAULTS | {
    "alexandroff": times(0.999),
    "anisotropic-star": times(1.001),
    "barrier": times(0.9),
    "boundary-consistency": times(0.5),
    "brunn-minkowski": plus(2**-10),
    "cell-from-gradients": times(1.001),
    "cone": times(0.9),
    "continuous-dependence": lambda answer, points, values: np.round(answer / 64) * 64,
    "hessian-jump": times(1.05),
    "interior-consistency": times(1.01),
    "lattice-cells": more_to_the_right,
    "monotonicity": more_where_high,
    "perron": times(0.9),
}
FLOAT_FAULTS = {
    **{f"{name}/measures": fault for name, fault in MEASURE_FAULTS.items()},
    **{f"{name}/{op}": fault for name, fault in LAW_FAULTS.items() for op in ("envelope", "solve")},
    "addition/subdifferential": times(1.001),
    "adjacent-sets/mesh": lambda answer, points, values: np.where(answer == answer.max(), 0, answer)[:, ::-1],
    "barrier/solve": times(1.5),
    "continuous-dependence/solve": times(100),
    "degenerate-problems/solve": times(1.001),
    "flips/measures": times(1.001),
    "geometric-stability/mesh": lambda answer, points, values: answer[::2],
    "jumps/envelope": plus(-(2**-20)),
    "monotonicity/subdifferential": plus(2**-10),
    "perron/solve": plus(-1),
    "weak-convergence/measures": times(1.05),
}


def broken_measures(fault):
    def breaks(patch):
        honest = reference.measures

        def measures(u):
            found, points = honest(u), np.array(u.nodes.points, dtype=float)
            answer = np.array([float(found.get(i, 0)) for i in range(len(u.nodes))])
            changes = fault(answer, points, np.array(u.values, dtype=float)) - answer
            return {i: m + Rational(changes[i]) for i, m in found.items()}

        patch.setattr(reference, "measures", measures)

    return breaks


def swapped(owner, name, replacement):
    """Replace a function by `replacement(the original, its arguments)`."""

    def breaks(patch):
        honest = getattr(owner, name)
        patch.setattr(owner, name, lambda *arguments: replacement(honest, *arguments))

    return breaks


def lowered_cell(honest, u, i):
    return honest(u.with_value(i, u[i] - Rational(1, 1000)), i)


def mislabelled_tetrahedron(patch):
    tetrahedra = lattices.PAPER_TETRAHEDRA.copy()
    tetrahedra[2] = [1, 2, 3, 7]
    patch.setitem(lattices.CELL_SIMPLICES, 3, lattices.PAPER_CORNERS[tetrahedra])


def misprinted_jump(patch):
    worked = printed_flips.WORKED["case-i"]
    patch.setitem(printed_flips.WORKED, "case-i", replace(worked, jumps=worked.jumps | {(0, 1, 3): "sqrt(2)*t/2"}))


def one_sided(honest, u, mesh):
    return {face: Jump(jump.gradient, jump.gradient) for face, jump in honest(u, mesh).items()}


EXACT_FAULTS = {
    **{f"{name}/exact": broken_measures(fault) for name, fault in MEASURE_FAULTS.items() if name != "monotonicity"},
    "addition/exact": swapped(ingredients, "subdifferential", lowered_cell),
    "adjacent-sets/exact": swapped(consistency, "touching_nodes", lambda _, u, i: range(len(u.nodes))),
    "flips/exact": swapped(flips, "circuits", lambda honest, *arguments: honest(*arguments)[1:]),
    "geometric-stability/exact": swapped(meshes, "least_margin", lambda honest, *arguments: 8 * honest(*arguments)),
    "jumps/exact": swapped(meshes, "jumps", one_sided),
    "lattice-mesh/exact": mislabelled_tetrahedron,
    "monotonicity/exact": swapped(ingredients, "subdifferential", lowered_cell),
    "printed-flips/exact": misprinted_jump,
    "weak-convergence/exact": swapped(
        examples, "exact_geometry", lambda honest, u: honest(u + ingredients.half_square(u.nodes))
    ),
}
NAMES = sorted(FLOAT_FAULTS | EXACT_FAULTS)


def test_every_form_of_these_statements_has_a_fault_to_find():
    statements = {name.split("/")[0] for name in NAMES}
    assert [name for name in catalogue() if name.split("/")[0] in statements] == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_statement_holds_on_honest_code_and_not_vacuously(name):
    assert held(name, fast if catalogue()[name].needs else None, seed=1) >= 2


@pytest.mark.parametrize("name", FLOAT_FAULTS)
def test_a_broken_implementation_violates_it(name):
    op = name.split("/")[1]

    def broken(points, boundary, values, *more):
        return FLOAT_FAULTS[name](getattr(fast, op)(points, boundary, values, *more), points, values)

    with pytest.raises(Violation) as caught:
        held(name, SimpleNamespace(**{op: broken}))
    assert caught.value.kind == "wrong"


@pytest.mark.parametrize("name", EXACT_FAULTS)
def test_a_broken_reference_violates_it(name, monkeypatch):
    EXACT_FAULTS[name](monkeypatch)
    with pytest.raises(Violation):
        held(name)


def nudged(points, boundary, values):
    """Honest at the default tolerance, by a hair: the exact measures of values moved by nearly that much."""
    signs = np.where(np.arange(len(values)) % 3, 1, -1)
    return fast.measures(points, boundary, values + 0.99e-10 * np.abs(values).max() * signs)


@pytest.mark.parametrize("name", [name for name in NAMES if name.endswith("/measures")])
def test_code_that_uses_all_its_tolerance_is_not_accused(name):
    assert held(name, SimpleNamespace(measures=nudged), seed=2)


def test_the_map_of_statements_lists_each_with_its_forms():
    rows = re.findall(r"\| `([a-z-]+)` \| ([a-z, ]+) \|", (ROOT / "docs" / "statements.md").read_text())
    listed = {f"{name}/{form}" for name, forms in rows for form in forms.split(", ")}
    assert listed == {name for name, check in catalogue().items() if check.source != "the reference"}
