"""The mixed family: its plan holds every pair of choices, and each choice does what its name says."""

import numpy as np
import pytest

from opverify.oracles.inputs import pairs
from opverify.oracles.inputs.families import mixed
from opverify.oracles.inputs.families.placements import ARRANGEMENTS, DOMAINS
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.reference import Nodes

NEEDS = [Needs(), Needs(("ordinary", "inside", "unweighted"), targets=TARGETS), Needs(("grid",), targets=TARGETS)]
FOR_AN_OP = [[mixed.MIXED], [mixed.MIXED, mixed.MIXED_PROBLEMS], [mixed.MIXED_SITES], [mixed.MIXED_TRANSPORTS]]


@pytest.mark.parametrize("needs", NEEDS)
@pytest.mark.parametrize("families", FOR_AN_OP)
def test_every_two_options_meet(families, needs):
    rows = [pairs.row(f.factors(needs), turn) for f in families for turn in range(len(f.sizes[2]))]
    assert set().union(*map(pairs.pairs_in, rows)) == pairs.all_pairs(families[-1].factors(needs))


@pytest.mark.parametrize("family", [families[-1] for families in FOR_AN_OP])
def test_a_code_with_many_ops_still_meets_each_option_in_3d(family):
    factors = family.factors(NEEDS[1])
    rows = [pairs.row(factors, turn) for turn in range(family.lean.get(3, len(family.sizes[3])))]
    assert {name: {row[name] for row in rows} for name in factors} == {name: {*factors[name]} for name in factors}


def test_every_row_gives_a_case_and_most_are_ordinary():
    cases = [mixed.MIXED.draw(Source.seeded("", k), 2, size) for k, size in enumerate(mixed.MIXED.sizes[2])]
    everyday = [case for case in cases if case.labels["scale"] not in ("micrometres", "map")]
    assert sum(not why_adversarial(case) for case in everyday) > 0.9 * len(everyday)
    for case in cases:
        points, flags = list(case.points), list(case.boundary)
        if case.labels["scale"] == "centred" and case.labels["order"] == "rows":
            assert points == sorted(points)
        if case.labels["order"] == "boundary-last" and case.labels["nodes"] != "random":
            assert flags[-1]


def arranged(name, dim):
    return np.array(ARRANGEMENTS[name](Source.seeded(name), (7, 6, 5)[:dim]))


def gaps(points):
    return np.diff(np.unique(points[:, 0]))


def is_tensor(points):
    return np.prod([len(np.unique(axis)) for axis in points.T]) == len(points)


ARRANGED = {
    "uniform": lambda x: is_tensor(x) and np.ptp(gaps(x)) < 1e-15 and np.allclose(gaps(x), gaps(x[:, 1:])),
    "stretched": lambda x: is_tensor(x) and np.ptp(gaps(x)) < 1e-15 < gaps(x[:, 1:])[0] - gaps(x)[0],
    "chebyshev": lambda x: (
        is_tensor(x) and np.allclose(np.unique(x[:, 0]), -np.cos(np.arange(7) * np.pi / 6), 0, 1e-15)
    ),
    "one-sided": lambda x: is_tensor(x) and (np.diff(gaps(x)) > 0).all(),
    "staggered": lambda x: len(gaps(x)) == 6 and not is_tensor(x),
    "jittered": lambda x: len(gaps(x)) > 20 and abs(x).max() == 1,
    "random": lambda x: len(gaps(x)) == len(x) - 1,
    "framed": lambda x: len(gaps(x)) > 20 and abs(x).max() == 1,
    "clustered": lambda x: np.median(abs(x - 0.125)) < 0.35,
    "rings": lambda x: len(np.unique(abs(x).max(axis=1))) > 2 and not x[0].any(),
    "refined": lambda x: gaps(x).max() == 4 * gaps(x).min(),
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_an_arrangement_is_what_its_name_says(name, dim):
    assert ARRANGED[name](arranged(name, dim))


# The area of each domain's hull on a fine grid, and whether it has boundary nodes well inside that.
OUTLINES = {
    "box": (4, False),
    "turned": (1, False),
    "leaning": (2, False),
    "ball": (np.pi, False),
    "ellipse": (0.6 * np.pi, False),
    "polygon": (3.5, False),
    "simplex": (2, False),
    "staircase": (np.pi, True),
    "l-shape": (3.62, True),
    "annulus": (np.pi, True),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_a_domain_is_what_its_name_says(name):
    from scipy.spatial import ConvexHull

    draft = DOMAINS[name](Source.seeded(name), ARRANGEMENTS["uniform"](None, (17, 17)))
    nodes = Nodes(draft.points)
    depth = max(nodes.depth(i) for i in draft.fixed)
    assert (ConvexHull(draft.points).volume, depth > 0.01) == (
        pytest.approx(OUTLINES[name][0], 0.04),
        OUTLINES[name][1],
    )
