"""The bounds that spare computing a range accept nothing that is outside it."""

import pytest

from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.backward_error import Truth
from opverify.reference import NodalFunction, Nodes, Rational

HAIR = Rational(1, 2**200)
# Its cell is the body by which a cell can grow, so that the bound is sharp.
SQUARE = NodalFunction(Nodes([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]), [-1, 0, 0, 0, 0])


@pytest.mark.parametrize("tolerance", [Rational(1, 10**12), Rational(1, 10**3)])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["scattered", "thin", "offset", "tilted", "near-hull", "non-convex", "square"])
def test_a_measure_just_outside_its_range_is_refused(name, dim, tolerance):
    truth = Truth(SQUARE if name == "square" else FAMILIES[name].draw(Source.seeded(name, 0), dim, 10).u)
    for i in truth.u.nodes.interior:
        accepted = truth.measure_range(i, tolerance)
        ends = [accepted.low - HAIR, accepted.low, accepted.high, accepted.high + HAIR]
        assert [truth.accepts_measure(i, got, tolerance) for got in ends] == [False, True, True, False]
