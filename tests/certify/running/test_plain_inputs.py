"""The simplest inputs, on which a code may divide by zero or take a vector for a number, reach every kind of code."""

from types import SimpleNamespace

import numpy as np
import pytest
from judging import certified

from opverify import fast
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.judging.implementation import Declaration


def cases(op, family, dim, *needs):
    declared = Declaration("plain", "1", (op,), (dim,), needs=Needs(needs))
    jobs = [job for job in plans.suite(Settings(), declared, with_reference=False) if job.check.is_comparison]
    return [draw.make() for job in jobs for draw in job.draws if draw.family == family]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("op", ["measures", "envelope", "subdifferential", "mesh", "solve"])
def test_constant_values_of_each_sign(op, dim):
    constants = {case.values[0] for case in cases(op, "flat", dim) if len(set(case.values)) == 1}
    assert {(value > 0) - (value < 0) for value in constants} == {-1, 0, 1}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("op", "family"), [("measures", "square-lattice"), ("pde", "constant-f")])
def test_a_grid_with_one_node_inside(op, family, dim):
    assert min(case.size for case in cases(op, family, dim, "grid")) == 3**dim


@pytest.mark.parametrize(("error", "passes"), [(1e-9, True), (1e-6, False)])
@pytest.mark.parametrize(("op", "family"), [("solve", "flat"), ("pde", "zero-f")])
def test_a_solver_may_stop_as_short_of_a_constant_as_of_any_other_solution(op, family, error, passes):
    def solve(points, boundary, values, masses):
        u = fast.solve(points, boundary, values, masses)
        return u - error * ~boundary * (np.ptp(u) == 0)

    def pde(points, boundary, f, g):
        return solve(points, boundary, g(points), f(points))

    code = SimpleNamespace(greeting={"dims": [2]}, **{op: {"solve": solve, "pde": pde}[op]})
    report = certified(code, keeps=lambda draw: (draw.check, draw.family) == (op, family))
    assert sum(tally.cases for _, tally in report.tallies) > 0
    assert (not report.findings) == passes


@pytest.mark.parametrize("dim", [2, 3])
def test_a_box_whose_axes_do_not_overlap(dim):
    boxes = [case.points for kind in ("constant-f", "affine-f") for case in cases("pde", kind, dim, "grid")]
    assert any(points[-1][0] < points[0][1] or points[-1][1] < points[0][0] for points in boxes)
