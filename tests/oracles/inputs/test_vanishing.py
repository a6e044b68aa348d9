"""Coincident constraints and small cells: a code that is wrong only there fails on ordinary input."""

from types import SimpleNamespace

import numpy as np
import pytest

from opverify import reference as ref
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Violation
from opverify.reference.flips import hull_volume


def failures(code, check, name, dim=2):
    """Of the family's cases in the quick profile. Each failing one must be ordinary."""
    implementation, found = PythonObject(code), []
    family = next(f for f in catalogue()[check].families_for(implementation.declaration.needs) if f.name == name)
    for turn, size in enumerate(family.sizes[dim]):
        subject = Subject(implementation, only_ordinary=True)
        try:
            catalogue()[check].judge(family.draw(Source.seeded(f"{name}/{turn}", turn), dim, size), subject)
        except Violation as violation:
            found.append(violation)
    return found


def by_facets(cell, counts_twice):
    """The volume as a sum of pyramids, one for each constraint that gives a facet. Some may be taken for one."""
    if not cell.measure:
        return 0.0
    middle, labels = ref.linear.centroid(cell.vertices), {}
    for label, facet in cell.facets.items():
        labels.setdefault(facet, []).append(label)
    pyramids = {facet: hull_volume([middle, *(cell.vertices[k] for k in facet)]) for facet in labels}
    return float(sum(v * (2 if counts_twice(labels[facet]) else 1) for facet, v in pyramids.items()))


def doubling(way, **greeting):
    def volumes(points, weights, target):
        sites = ref.Sites(points.tolist(), weights.tolist(), target)

        def counts_twice(i, labels):
            kinds = {"wall" if k < 0 else "image" if k % len(sites) == i else "neighbour" for k in labels}
            return len(labels) > 1 and kinds == {"neighbour", way}

        cells = [ref.power_cell(sites, i) for i in range(len(sites))]
        return [by_facets(cell, lambda labels, i=i: counts_twice(i, labels)) for i, cell in enumerate(cells)]

    return SimpleNamespace(volumes=volumes, greeting=greeting)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("way", "target", "needs"),
    [
        ("neighbour", "box", ["inside"]),
        ("neighbour", "skew", []),
        ("wall", "box", ["inside"]),
        ("wall", "box", ["unweighted"]),
        ("wall", "polytope", []),
        ("image", "periodic", ["inside"]),
        ("image", "skew", []),
    ],
)
def test_counting_a_facet_twice_fails(way, target, needs, dim):
    assert failures(doubling(way, targets=[target], needs=needs), "volumes", "coincident-sites", dim)
    assert not failures(doubling("never", targets=[target], needs=needs), "volumes", "coincident-sites", dim)


@pytest.mark.parametrize("needs", [[], ["grid", "convex"]])
def test_counting_a_facet_twice_fails_for_nodes(needs):
    def measures(points, boundary, values):
        u = ref.NodalFunction(ref.Nodes(points.tolist(), boundary), values.tolist())
        return [
            0 if flag else by_facets(ref.subdifferential(u, i), lambda labels: labels[1:])
            for i, flag in enumerate(boundary)
        ]

    assert failures(SimpleNamespace(measures=measures, greeting={"needs": needs}), "measures", "coincident-constraints")


def dropping(threshold):
    def measures(points, boundary, values):
        exact = ref.measures(ref.NodalFunction(ref.Nodes(points.tolist(), boundary), values.tolist()))
        return large_only([exact.get(i, 0) for i in range(len(points))])

    def volumes(points, weights, target):
        return large_only(ref.volumes(ref.Sites(points.tolist(), weights.tolist(), target)))

    def large_only(exact):
        sizes = np.array(exact, float)
        return np.where(sizes < threshold * sizes.sum(), 0, sizes)

    return SimpleNamespace(measures=measures, volumes=volumes)


@pytest.mark.parametrize("threshold", [1e-4, 1e-7, 1e-10, 1e-13])
@pytest.mark.parametrize(("check", "family"), [("measures", "vanishing-cells"), ("volumes", "vanishing-sites")])
def test_dropping_small_cells_fails_and_is_graded_by_their_width(check, family, threshold):
    grade = max(violation.grade for violation in failures(dropping(threshold), check, family))
    assert threshold**0.5 / 1000 < grade < 10 * threshold**0.5
