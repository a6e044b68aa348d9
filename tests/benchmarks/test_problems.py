"""Building a problem against solving it."""

import pytest
from speed_report import BUILT

from opverify import fast
from opverify.problems import build


@pytest.mark.parametrize(("dim", "h"), [(2, "1/128"), (3, "1/16")])
@pytest.mark.parametrize("problem", BUILT)
def test_building_against_solving(in_turn, ratios, problem, dim, h):
    arrays = build(problem=problem, dim=dim, h=h).arrays
    ratio = in_turn(lambda: build(problem=problem, dim=dim, h=h), lambda: fast.solve(*arrays), rounds=3)
    ratios[f"build {problem}", dim] = ratio
