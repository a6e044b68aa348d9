"""What the provers ask of the steps before them, so that their results are as the manual says."""

from types import SimpleNamespace

import pytest

from opverify.files import NodeTable
from opverify.proofs import enclose, prove, prove_weights
from opverify.proofs.cells.frame import exact
from opverify.proofs.solutions import transport, weights
from opverify.reference import Rational, Sites

TABLE = NodeTable([(0, 0), (1, 0), (0, 1), (-1, -1)], values=[-1, 0, 0, 0], masses=[1, 0, 0, 0])
SITES = Sites([(1, 1), (3, 1)], None, {"box": [(0, 0), (4, 2)]})


def test_a_proof_takes_the_quick_masses_of_a_built_problem_and_an_enclosure_does_not():
    asked = []
    built = SimpleNamespace(table=lambda quick, progress: asked.append(quick) or TABLE)
    prove(built, [-1, 0, 0, 0])
    enclose(built, 1)
    assert asked == [True, False]


def test_bounds_on_weights_are_asked_to_be_within_two_per_cent_of_the_error(monkeypatch):
    """The true weights differ by 2, so the error is 1. The two bounds on it differ by at most the width."""
    widths = []

    def bracket_weights(sites, masses, allowed, progress):
        widths.append(allowed(exact([Rational(2), Rational(0)])))
        return transport.bracket_weights(sites, masses, allowed, progress)

    monkeypatch.setattr(weights, "bracket_weights", bracket_weights)
    assert float(prove_weights(SITES, [5, 3]).error_bound) == pytest.approx(1, rel=0.02)
    assert 0 < widths[0] < 0.02


def test_upper_weights_that_leave_the_pinned_cell_empty_are_no_bound():
    """The other cell is then as large as any, whatever its weight, so the comparison principle says nothing."""
    masses = exact([4 + Rational(1, 2**20), 4 - Rational(1, 2**20)])
    solver = transport._WeightSolver(SITES, masses, lambda *_: None)
    iterate = solver.at(exact(SITES.weights))
    for stride, is_bound in ((2**20, True), (2**30, False)):
        solver._growth_direction = exact([Rational(0), Rational(stride)])
        assert (solver.bounds(iterate, Rational(10**9)) is not None) == is_bound
