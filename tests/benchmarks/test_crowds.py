"""How often Newton's method gives up on random crowds of near-duplicates. It must never be wrong without saying so."""

import numpy as np
from crowds import crowd

from opverify import fast

SEEDS, GIVEN_UP = range(40_000), {9779, 26219}


def test_nearly_all_crowds_are_solved_and_every_bound_holds():
    given_up = set()
    for seed in SEEDS:
        points, boundary, values = crowd(seed)
        expected = np.where(boundary, values, fast.envelope(points, boundary, values))
        masses = fast.measures(points, boundary, values)
        found = fast.newton(points, boundary, np.where(boundary, values, 0), masses, strict=False)
        assert abs(found.values - expected).max() <= found.distance_bound, seed
        if found.status != "converged":
            given_up.add(seed)
    assert given_up <= GIVEN_UP
