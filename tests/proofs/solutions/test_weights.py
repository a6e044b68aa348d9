"""Proved bounds on transport weights, for problems made from known weights."""

import random

import pytest
from proving import spy
from site_cases import each_target, make_sites

from opverify.errors import InvalidInput
from opverify.proofs import exact_volumes, prove_weights
from opverify.proofs.cells import hints
from opverify.proofs.cells.frame import exact
from opverify.proofs.solutions.weights import enclose_weights
from opverify.reference import Rational, Sites, volumes


def known(name, count, arrangement="scattered"):
    """Sites whose weights solve the problem of their own volumes."""
    sites = make_sites(name, arrangement, count)
    solid = [i for i, volume in enumerate(exact_volumes(sites)) if volume]
    sites = Sites([sites.points[i] for i in solid], [sites.weights[i] for i in solid], sites.target)
    return sites, exact_volumes(sites)


def assert_tight(sites, masses, size):
    rng = random.Random(size)
    errors = [Rational(size) * Rational(rng.random()) for _ in masses]
    proof = prove_weights(sites.with_weights(w + e + 5 for w, e in zip(sites.weights, errors, strict=True)), masses)
    assert proof.error_at_least <= (max(errors) - min(errors)) / 2 <= proof.error_bound
    assert proof.error_bound <= proof.error_at_least * Rational(102, 100)
    off = [a - b for a, b in zip(proof.weights, sites.weights, strict=True)]
    assert max(off) - min(off) <= proof.error_bound / 32


@each_target
def test_the_error_is_bounded_to_two_percent_in_any_target(name):
    assert_tight(*known(name, 4), "1e-9")


@pytest.mark.parametrize("size", ["1e-300", "1e-16", "1e-2", "1e30"])
@pytest.mark.parametrize(("name", "arrangement"), [("polygon", "scattered"), ("strip", "lattice")])
def test_at_any_distance_and_with_empty_cells(name, arrangement, size):
    assert_tight(*known(name, 9, arrangement), size)


@pytest.mark.parametrize("arrangement", ["collinear", "clustered"])
def test_for_awkward_sites(arrangement):
    assert_tight(*known("box-2", 12, arrangement), 1)


@pytest.mark.parametrize("hint", [None, lambda sites, *_: exact(Rational(-(9**i)) for i in range(len(sites)))])
def test_with_the_float_codes_hint_or_a_false_one(hint, monkeypatch):
    monkeypatch.setitem(hints.UNHINTED_WEIGHTS, 2, 0)
    given = spy(monkeypatch, hints, "weights", hint)
    sites, masses = known("box-2", 20)
    assert_tight(sites, masses, 10)
    assert [len(weights) for weights in given[:1]] == [len(sites)]


@pytest.mark.parametrize("count", [1, 6])
def test_the_true_weights_have_no_error_and_masses_need_no_scaling(count):
    sites, masses = known("sheared-2", count)
    proof = prove_weights(sites, [7 * mass for mass in masses])
    assert proof.error_at_least == proof.error_bound == 0


def test_bounds_of_any_width_hold_a_tiny_mass_between_their_volumes():
    sites, masses = make_sites("box-2", "far", 4), [1, "1e-20", 2, 1]
    proof = enclose_weights(sites, masses, "1e-60")
    assert max(high - low for low, high in zip(proof.lower, proof.upper, strict=True)) <= 1e-60
    low, high = (volumes(sites.with_weights(side))[1] for side in (proof.lower, proof.upper))
    assert low <= sites.shares(masses)[1] <= high


def test_a_mass_of_zero_is_refused():
    with pytest.raises(InvalidInput, match="the mass at site 1 is not above 0"):
        prove_weights(make_sites("box-2", "scattered", 3), [1, 0, 1])
