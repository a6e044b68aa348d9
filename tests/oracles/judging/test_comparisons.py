from contextlib import nullcontext
from types import SimpleNamespace

import exact
import numpy as np
import pytest
import zoo
from hypothesis import given, settings
from hypothesis import strategies as st
from judging import held
from small import grid, paraboloid, tied_functions

from opverify import fast
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.at_scale import MeshTruth
from opverify.oracles.judging.backward_error import TOLERANCE, Truth
from opverify.oracles.judging.comparing import judge_measures
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Violation
from opverify.oracles.statements import uniqueness
from opverify.reference import NodalFunction, Nodes, Rational, cells, perron


def test_the_accepted_range_is_that_of_the_value_moved_by_two_deltas():
    cone = NodalFunction(grid(3, 3), [0, 0, 0, 0, -1, 0, 0, 0, 0])  # depth t gives 2t², with slopes of 1-norm t
    tolerance = Rational(1, 1000)
    delta, accepted = tolerance * (1 + 2 * 1), Truth(cone).measure_range(4, tolerance)
    assert float(accepted.low) == float(2 * (1 - 2 * delta) ** 2 * (1 - tolerance))
    assert float(accepted.high) == float(2 * (1 + 2 * delta) ** 2 * (1 + tolerance))


@pytest.mark.parametrize(("error", "grade"), [(0, 1e-16), (2e-12, 2e-13), (-2e-12, 2e-13), (2e-9, 1e-10 * 2)])
def test_the_grade_is_the_least_rung_that_passes(error, grade):
    truth = Truth(NodalFunction(grid(3, 3), [0, 0, 0, 0, -1, 0, 0, 0, 0]))  # a relative 13T is accepted
    assert judge_measures(Case(truth.u), {4: 2 * (1 + Rational(error))}, Rational(1, 2)).tolerance == grade


def test_a_thin_cell_is_forgiven_and_a_tiny_one_is_not():
    thin = Truth(paraboloid(grid(3, 3)).with_value(4, Rational(3, 2) - Rational(1, 2**50)))
    assert judge_measures(Case(thin.u), {4: Rational(0)}, TOLERANCE).tolerance < 1e-15
    tiny = Truth(NodalFunction(grid(3, 3), [value / 2**60 for value in paraboloid(grid(3, 3)).values]))
    with pytest.raises(Violation):
        judge_measures(Case(tiny.u), {4: Rational(0)}, TOLERANCE)


@given(st.sampled_from([2, 3]).flatmap(tied_functions), st.sampled_from([-5, -1, "-1/100", 0, "1/100", 1]))
@settings(max_examples=100)
def test_local_cells_equal_those_of_the_plain_reference(u, rise):
    plain, local = Truth(u), MeshTruth(u)
    for i in u.nodes.interior:
        assert set(local.moved_cell(i, Rational(rise)).vertices) == set(plain.moved_cell(i, Rational(rise)).vertices)
    assert [local.scale(i) for i in range(len(u.nodes))] == [plain.scale(i) for i in range(len(u.nodes))]


def test_a_sunken_node_is_cut_by_nodes_far_beyond_its_star():
    u = NodalFunction.sample(Nodes(grid(9, 9).points), lambda x: x[0] ** 2 + x[1] ** 2 / 64)
    assert MeshTruth(u).moved_cell(40, Rational(-9)).measure == Truth(u).moved_cell(40, Rational(-9)).measure


@pytest.mark.parametrize(
    ("check", "op", "spoil"),
    [
        ("cells", "subdifferential", lambda vertices: np.unique(vertices, axis=0)[1:]),
        ("cells", "subdifferential", lambda vertices: vertices + 1e-6),
        ("cells", "subdifferential", lambda vertices: vertices[:0]),
        ("mesh", "mesh", lambda mesh: mesh[1:]),
        ("mesh", "mesh", lambda mesh: np.vstack([mesh, mesh[:1]])),
        ("mesh", "mesh", lambda mesh: np.vstack([mesh[1:], mesh[-1:]])),
        ("mesh", "mesh", lambda mesh: mesh + 1),
        ("quadratics/measures", "measures", lambda m: m * (1 + 1e-6)),
        ("quadratics/solve", "solve", lambda u: u * (1 + 1e-6)),
        ("maximum-principle/measures", "measures", lambda m: -m),
        ("maximum-principle/solve", "solve", lambda u: -u),
        ("uniqueness/solve", "solve", lambda u: u + 1e-5 * np.arange(len(u))),
        ("solve-proved", "solve", lambda u: u * (1 + 1e-7)),
    ],
)
def test_a_check_fails_a_spoiled_answer(check, op, spoil):
    with pytest.raises(Violation):
        held(check, SimpleNamespace(**{op: lambda *request: spoil(getattr(fast, op)(*request))}))


def test_a_valid_mesh_that_is_not_the_induced_one_fails():
    with pytest.raises(Violation, match="above the envelope"):
        held("mesh", SimpleNamespace(mesh=lambda points, flags, _: exact.mesh(points, flags, (points**2).sum(axis=1))))


def test_a_stale_cache_fails():
    with pytest.raises(Violation):
        held("succession/envelope", zoo.stale_envelope)


@pytest.mark.parametrize("name", ["quadratics/exact", "maximum-principle/exact"])
def test_a_theorem_fails_on_a_broken_reference(name, monkeypatch):
    assert held(name) >= 9
    monkeypatch.setattr(cells, "measure", lambda u, i: 1 / (1 + cells.subdifferential(u, i).measure))
    with pytest.raises(Violation):
        held(name)


@pytest.mark.parametrize("factor", [Rational(1, 2), 2])
def test_uniqueness_fails_if_perron_heads_for_another_function(factor, monkeypatch):
    def astray(problem, *, start, **options):
        return perron(type(problem)(problem.nodes, problem.values, [factor * f for f in problem.masses]), **options)

    assert held("uniqueness/exact") == 3
    monkeypatch.setattr(uniqueness, "perron", astray)
    monkeypatch.setattr(uniqueness, "FINEST", 16)
    with pytest.raises(Violation):
        held("uniqueness/exact")


@pytest.mark.parametrize(("vertices", "is_right"), [([[-1, 0], [0, 0], [1, 0]], True), ([[1, 0]], False)])
def test_one_end_of_a_flat_cell_is_not_the_cell_even_at_tolerance_0(vertices, is_right):
    crease = Case(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)]), [0, 1, 0, 1, 0]))
    subject = Subject(PythonObject(SimpleNamespace(subdifferential=lambda *_: vertices)), Rational(0))
    with nullcontext() if is_right else pytest.raises(Violation):
        catalogue()["cells"].judge(crease, subject)
