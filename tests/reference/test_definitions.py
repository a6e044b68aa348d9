import math
from dataclasses import FrozenInstanceError, fields
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from running import CASES, SOLVED_CASES
from small import grid, load, paraboloid

from opverify import InvalidInput, InvalidNodes
from opverify import reference as ref
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.flips import flip_perron
from opverify.reference.linear import cross, dot, vector
from opverify.reference.mesh import interpolant
from opverify.reference.polytope import Polytope

KITE = [(0, 0), (1, 0), (0, 1), (-1, -1)]


@pytest.mark.parametrize("path", SOLVED_CASES, ids=lambda path: path.stem)
def test_every_stored_case_has_its_expected_answer(path):
    u, expect = load(path)
    assert ref.measures(u) == {i: Rational(m) for i, m in enumerate(expect["measures"]) if m is not None}
    assert list(ref.Envelope(u).values) == [Rational(value) for value in expect["envelope"]]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("collinear", "nodes 0, 1 and 2: all in one line"),
        ("interior-node-on-hull", "node 7: marked interior"),
        ("interior-node-outside-hull", "nodes 12, 14, 18 and 20: marked interior"),
        ("repeated-node", r"nodes 4 and 9 are both at \(0, 0\)"),
    ],
)
def test_invalid_node_sets_are_refused_by_name(name, message):
    with pytest.raises(InvalidNodes, match=message):
        load(CASES / "refuse" / f"{name}.json")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Nodes([]), "no nodes"),
        (lambda: Nodes([(0,), (1,)]), "2D or 3D"),
        (lambda: Nodes([1, 2, 3]), "node 0: 1 is not a list"),
        (lambda: Nodes([(0, 0)]), "node 0: all in one point"),
        (lambda: Nodes([(x, y, x) for x, y in KITE]), "all in one plane"),
        (lambda: Nodes([*KITE, (1, 1, 1)]), "node 4: the number of coordinates"),
        (lambda: Nodes([*KITE, (1, math.inf)]), "node 4: the coordinate inf"),
        (lambda: Nodes(KITE, [True]), "4 nodes but 1 boundary flags"),
        (lambda: NodalFunction(Nodes(KITE), [0, math.nan, 0, 0]), "node 1: the value nan"),
        (lambda: NodalFunction(Nodes(KITE), [0, 0, None, 0]), "node 2: the value is missing"),
        (lambda: Problem(Nodes(KITE), [0] * 4, ["-1/2", 0, 0, 0]), "node 0: the mass is negative"),
        (lambda: ref.subdifferential(paraboloid(Nodes(KITE)), 1), "node 1 is not an interior node"),
        (lambda: ref.subdifferential(paraboloid(Nodes(KITE)), -4), "node -4 is not an interior node"),
        (lambda: ref.subdifferential(paraboloid(Nodes(KITE[::-1])), -1), "node -1 is not an interior node"),
        (lambda: ref.subdifferential(paraboloid(Nodes(KITE)), 4), "node 4 is not an interior node"),
        (lambda: ref.Envelope(paraboloid(Nodes(KITE)))((1, 1)), "not in the hull"),
        (lambda: ref.Envelope(paraboloid(Nodes(KITE)))((0, 0, 0)), "not in the hull"),
        (lambda: ref.Envelope(paraboloid(Nodes(KITE)))((0,)), "not in the hull"),
        (lambda: paraboloid(Nodes(KITE)) + paraboloid(grid(3, 3)), "different nodes"),
        (lambda: paraboloid(Nodes(KITE)) - paraboloid(Nodes(KITE[::-1])), "different nodes"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InvalidInput, match=message):
        make()


def test_arrays_lists_and_fractions_are_the_same_numbers():
    for values in (np.array([-0.5, 0, 0, 0], np.float32), [Fraction(-1, 2), 0, 0, 0], ["-0.5", "0", 0.0, 0]):
        assert ref.measures(NodalFunction(Nodes(np.array(KITE)), values)) == {0: Rational(9, 8)}


def test_a_problem_ignores_interior_values_and_boundary_masses():
    problem = Problem(Nodes(KITE), [None, 1, 2, 3], [5, None, -1, math.nan])
    assert (problem.values, problem.masses) == ((0, 1, 2, 3), (5, 0, 0, 0))


@pytest.mark.parametrize("ulps", range(-3, 4))
def test_a_node_has_a_solid_cell_only_below_the_chord(ulps):
    u = paraboloid(grid(3, 3)).with_value(4, Rational(3, 2) + Rational(ulps, 2**52))
    assert ref.subdifferential(u, 4).dimension == (2 if ulps < 0 else 0 if ulps == 0 else -1)


def test_the_cell_of_example_2_1_is_a_segment():
    u, _ = load(CASES / "paper" / "example-2-1.json")
    cell = ref.subdifferential(u, 17)
    assert (sorted(cell.vertices), cell.dimension, cell.measure) == ([(-1, -2), (1, 2)], 1, 0)
    assert {u.nodes[j] for j in ref.facet_neighbours(u, 17)} == {(2, -1), (-2, 1)}


@pytest.mark.parametrize(("counts", "facets", "touching"), [((3, 3), 4, 8), ((3, 3, 3), 6, 26)])
def test_the_two_adjacent_sets_of_a_paraboloid(counts, facets, touching):
    u = paraboloid(grid(*counts))
    (i,) = u.nodes.interior
    assert (len(ref.facet_neighbours(u, i)), len(ref.touching_nodes(u, i))) == (facets, touching)
    assert {len(face) for face in ref.subdifferential(u, i).facets.values()} == {2 ** (len(counts) - 1)}


def test_cells_that_are_points_or_empty_have_no_facet_neighbours():
    flat = NodalFunction(grid(3, 3), [0] * 9)
    assert (ref.facet_neighbours(flat, 4), len(ref.touching_nodes(flat, 4))) == (set(), 8)
    assert ref.facet_neighbours(flat.with_value(4, 1), 4) == ref.touching_nodes(flat.with_value(4, 1), 4) == set()
    assert not ref.supports((Rational(1), Rational(0)), flat, 4)


@pytest.mark.parametrize("t", [-3, 0, 2])
def test_the_jump_across_the_papers_diamond_is_minus_t(t):
    u = NodalFunction(Nodes([(1, 0), (0, -1), (-1, 0), (0, 1)]), [0, 0, 0, t])
    for mesh in ([(0, 1, 3), (1, 2, 3)], [(3, 2, 1), (1, 0, 3)]):
        ((face, jump),) = ref.jumps(u, mesh).items()
        assert (face, jump.scaled, jump.squared) == ((1, 3), -2 * t, t * t)


def test_the_diagonal_of_a_face_on_two_equal_planes_is_no_edge():
    cube = Polytope.box(3, Rational(1)).cut(0, vector([0, 0, 1]), Rational(1))
    assert sum(cube.is_edge(a, b) for a, b in combinations(range(8), 2)) == 12
    assert len(cube.cut(1, vector([1, 0, 0]), Rational(0)).vertices) == 8


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_the_normal_has_the_sign_of_the_determinant(dim):
    x, *rows = (vector((k + 1) ** power for power in range(dim)) for k in range(dim))
    assert dot(cross(rows), x) == {2: 1, 3: 2, 4: 12}[dim]  # Vandermonde's


def test_nodal_functions_add_and_subtract():
    v, w = NodalFunction(Nodes(KITE), [1, 2, 3, 4]), NodalFunction(Nodes(KITE), [1, 1, 0, 0])
    assert ((v + w).values, (v - w).values) == ((2, 3, 3, 4), (0, 1, 3, 4))


def test_other_flags_make_other_nodes_and_leave_these_as_they_were():
    nodes = grid(3, 3)
    assert (nodes.with_boundary([1] * 9).interior, nodes.interior) == ((), (4,))


def test_a_node_s_depth_is_how_far_it_can_move_along_the_axes():
    assert Nodes([(1, 1), (-9, -9), (19, -9), (-9, 12)]).depth(0) == Rational(7, 2)


def test_results_cannot_be_changed():
    u = paraboloid(grid(3, 3))
    envelope, cell = ref.Envelope(u), ref.subdifferential(u, 4)
    states = list(flip_perron(Problem(u.nodes, [0] * 9, [1] * 9), resolution=1))
    flip = next(state.flip for state in states if state.flip)
    (plane, *_), (jump, *_) = envelope.pieces.values(), ref.jumps(u, envelope.mesh).values()
    for result in (cell, plane, jump, ref.convexity(u), states[0], flip):
        with pytest.raises(FrozenInstanceError):
            setattr(result, fields(result)[0].name, None)


def test_a_mesh_is_in_order_and_so_are_the_corners_of_each_simplex():
    mesh = ref.Envelope(paraboloid(grid(4, 4))).mesh
    assert list(mesh) == sorted(tuple(sorted(simplex)) for simplex in mesh)


def test_an_interpolant_has_the_values_at_its_corners():
    u = NodalFunction(Nodes(KITE), [7, 2, 3, 5])
    assert [interpolant(u, (1, 2, 3))(x) for x in u.nodes.points[1:]] == [2, 3, 5]


def test_the_jumps_of_a_convex_function_are_positive_however_small_the_mesh():
    u = paraboloid(Nodes([(Rational(x, 100), Rational(y, 100)) for x, y in KITE]))
    assert min(jump.scaled for jump in ref.jumps(u, ref.Envelope(u).mesh).values()) > 0


def test_what_a_problem_ignores_is_kept_as_zero():
    problem = Problem(Nodes(KITE), [Rational(1)] * 4, [Rational(2)] * 4)
    assert (problem.values, problem.masses) == ((0, 1, 1, 1), (2, 0, 0, 0))
