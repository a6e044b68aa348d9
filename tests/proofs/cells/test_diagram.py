"""Exact volumes at scale are the reference's, whatever the hints."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from proving import spy
from site_cases import ARRANGEMENTS, each_target, make_sites

from opverify.proofs import exact_volumes
from opverify.proofs.cells import diagram, hints
from opverify.proofs.cells.frame import exact
from opverify.reference import Rational, Sites, power_cell, volumes


@pytest.fixture(autouse=True)
def always_by_a_mesh(monkeypatch):
    monkeypatch.setattr(diagram, "FEW_SITES", 0)
    monkeypatch.setattr(diagram, "FEW_PERIODIC_SITES", 0)


@each_target
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_the_volumes_are_the_references(name, arrangement):
    sites = make_sites(name, arrangement, {"lattice": 4, "scattered": 7}.get(arrangement, 2))
    assert exact_volumes(sites) == volumes(sites)


def test_more_images_are_taken_when_a_heavy_site_reaches_far():
    sites = make_sites("torus-2", "scattered", 150).with_weight(0, "1/2")
    finder = diagram.DiagramFinder(sites, lambda *_: None, facets=False)
    first = len(finder.images.frame)
    found = finder.diagram(exact(sites.weights)).volumes
    assert len(finder.images.frame) > first
    assert list(found[:12]) == [power_cell(sites, i).measure for i in range(12)]


def test_a_round_target_and_a_thin_period():
    points = np.random.default_rng(0).uniform(-1.1, 1.1, (30, 2))
    disk = {"vertices": [[math.cos(k / 5), math.sin(k / 5)] for k in range(31)]}
    for target in (disk, {"basis": [[1e-9, 0], [0.3, 1]]}):
        sites = Sites(points, None, target)
        assert exact_volumes(sites) == volumes(sites)


def test_a_hinted_lattice_has_equal_cells(monkeypatch):
    given = spy(monkeypatch, hints, "mesh")
    points = list(product([Fraction(k, 48) for k in range(48)], repeat=2))
    assert set(exact_volumes(Sites(points, None, {"basis": [[1, 0], [99, 1]]}))) == {Rational(1, 48**2)}
    assert len(given[0]) > len(points)


def test_a_false_hint_changes_nothing(monkeypatch):
    given = spy(monkeypatch, hints, "mesh", lambda frame, _: [[0, 1, 2], [1, 2, 3]])
    sites = make_sites("polygon", "scattered", 30)
    assert exact_volumes(sites) == volumes(sites)
    assert given


@pytest.mark.parametrize("name", ["polygon", "strip", "box-3"])
def test_the_edges_are_the_derivatives_of_the_volumes(name):
    sites, step = make_sites(name, "scattered", 6, seed=1), Rational(1, 10**30)
    edges = diagram.DiagramFinder(sites, lambda *_: None, facets=True).diagram(exact(sites.weights)).edges()
    i, j = edges.ends[0].tolist()
    loss = power_cell(sites, i).measure - power_cell(sites.with_weight(j, sites.weights[j] + step), i).measure
    assert abs(2 * loss / step - edges.weights[(edges.ends == (i, j)).all(axis=1)].sum()) < 1e-20
