"""The families of sites and of grids are what their names say, from a seed and from Hypothesis."""

from itertools import combinations

import numpy as np
import pytest
from drawing import drawn

from opverify import reference as ref
from opverify.oracles.inputs import grids, strategies
from opverify.oracles.inputs.families import ON_GRIDS
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.fitting import fitted
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.proofs import exact_geometry, exact_volumes


class Seen:
    """A case in floats. Places are in units of the target's box."""

    def __init__(self, case):
        self.case, self.x, self.u = case, np.array(case.points, float), np.array(case.values, float)
        if hasattr(case, "sites"):
            self.low, high = np.array(case.sites.target.description["box"], float)
            self.sides = high - self.low
            self.places = (self.x - self.low) / self.sides
        else:
            self.geometry, self.shape = exact_geometry(case.u), grids.shape_of(case.points)
            self.measures = [m for m in self.geometry.measures.values() if m]

    def least_gap(self):
        return min(abs(a - b).max() for a, b in combinations(self.places, 2))

    def is_lattice(self, digits):
        counts = [len(np.unique(axis)) for axis in self.places.round(digits).T]
        return np.prod(counts) <= len(self.x) * 2 ** (len(counts) - 1)

    def radii(self):
        return np.unique(((self.places - 0.5) ** 2).sum(axis=1))

    def most_neighbours(self):
        return max(len(ref.touching_nodes(self.case.u, i)) for i in self.case.interior)


CLAIMS = {
    "random-sites": lambda s: not s.is_lattice(9) and (s.places >= 0).all() and (s.places <= 1).all(),
    "lattice-sites": lambda s: s.is_lattice(9),
    "few-sites": lambda s: len(s.x) <= 3,
    "collinear-sites": lambda s: np.linalg.matrix_rank(s.x - s.x[0], 1e-12) < s.x.shape[1],
    "cospherical-sites": lambda s: len(s.radii()) <= 2,
    "heavy-weights": lambda s: np.ptp(s.u) > 0.5 * s.sides.max() ** 2 / len(s.x),
    "tilted-weights": lambda s: abs(s.u).max() > 0.1,
    "outer-sites": lambda s: (abs(s.places - 0.5) >= 0.5 - 1e-12).any(),
    "clustered-sites": lambda s: np.median(abs(s.places - np.median(s.places, axis=0))) < 0.1,
    "everyday-targets": lambda s: s.sides.max() > 5 or s.sides.min() < 0.3 or s.low.max() > 100,
    "coincident-sites": lambda s: 0 in exact_volumes(s.case.sites),
    "vanishing-sites": lambda s: 0 < min(exact_volumes(s.case.sites)) < s.case.target.volume / 10**6,
    "nearly-a-lattice": lambda s: s.is_lattice(2) and np.ptp(s.u) < 2**-10,
    "near-equal-sites": lambda s: s.least_gap() < 2**-13,
    "thin-target": lambda s: s.sides.min() <= 2**-8 * s.sides.max(),
    "scaled-target": lambda s: not 2**-10 < s.sides.max() < 2**10,
    "far-target": lambda s: max(abs(s.x).max(), abs(s.u).max()) > 1000,
    "grid-generic": lambda s: s.geometry.convex and len(set(s.measures)) == len(s.case.interior),
    "grid-kinks": lambda s: s.geometry.convex and max(s.measures) > 1.5 * min(s.measures),
    "grid-cone": lambda s: max(s.measures) > sum(s.measures) / 2,
    "grid-pit": lambda s: not s.geometry.convex or max(s.measures) > 1.5 * min(s.measures),
    "grid-strip": lambda s: min(s.shape) <= 4 < max(s.shape),
    "grid-steep": lambda s: max(s.measures) > 10 * min(s.measures),
}
FAMILIES = {
    **SITE_FAMILIES,
    **{family.name: fitted(family, Needs(("grid",)), alterable=True, solving=False) for family in ON_GRIDS},
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", FAMILIES)
def test_most_cases_are_what_the_name_says_from_either_source(name, dim):
    """Not all: a few sites may miss the rare weight that makes them heavy."""
    family, size = FAMILIES[name], min(max(FAMILIES[name].sizes[dim]), 25 if dim == 2 else 64)
    seeded = [family.draw(Source.seeded(f"{name}/{turn}", turn), dim, size) for turn in range(5)]
    for cases in (seeded, drawn(strategies.cases(family.sized([size], [size]), dim, size), 7)):
        assert sum(bool(CLAIMS[name](Seen(case))) for case in cases) > len(cases) / 2
