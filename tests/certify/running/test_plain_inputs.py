"""The simplest inputs, on which a code may divide by zero or take a vector for a number, reach every kind of code."""

from contextlib import suppress

import pytest

from opverify.certify.running import plans
from opverify.certify.settings import Settings
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import OutOfScope


def cases(op, family, dim, *needs):
    declared = Declaration("plain", "1", (op,), (dim,), needs=Needs(needs))
    jobs = [job for job in plans.suite(Settings(), declared, with_reference=False) if job.check.is_comparison]
    for draw in (draw for job in jobs for draw in job.draws if draw.family == family):
        with suppress(OutOfScope):
            yield draw.make()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("op", ["measures", "envelope", "subdifferential", "mesh", "solve"])
def test_constant_values_of_each_sign(op, dim):
    constants = {case.values[0] for case in cases(op, "flat", dim) if len(set(case.values)) == 1}
    assert {(value > 0) - (value < 0) for value in constants} == {-1, 0, 1}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("op", "family"), [("measures", "square-lattice"), ("pde", "constant-f")])
def test_a_grid_with_one_node_inside(op, family, dim):
    assert min(case.size for case in cases(op, family, dim, "grid")) == 3**dim
