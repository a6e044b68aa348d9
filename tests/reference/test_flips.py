import random
from itertools import islice, pairwise, product

import pytest
from hypothesis import given, settings
from small import grid, paraboloid, tied_functions

from opverify import InvalidInput
from opverify.oracles.statements.existence import verify
from opverify.reference import Envelope, NodalFunction, Nodes, Problem, Rational, measures
from opverify.reference.flips import flip_perron
from opverify.reference.linear import vector
from opverify.reference.triangulation import Triangulation


def problem_solved_by(u):
    masses = measures(u)
    return Problem(u.nodes, u.values, [masses.get(i) for i in range(len(u.nodes))])


def kinds(problem, states=200):
    """The kinds of flips on the way, each state having been checked against the definitions."""
    seen = list(islice(flip_perron(problem, resolution="1/64"), states))
    for before, after in pairwise(seen):
        assert min((after.u - before.u).values) >= 0
        if after.flip:
            assert set(before.mesh) - after.flip.old | after.flip.new == set(after.mesh)
        else:
            assert before.mesh == after.mesh
    for state in {state.mesh: state for state in seen}.values():
        verify(state, problem)
    return {state.flip.kind for state in seen if state.flip}


@pytest.mark.parametrize("dim", [2, 3])
def test_every_state_has_the_cells_of_the_definition_whatever_the_ties(dim):
    @settings(max_examples=24 // dim)
    @given(tied_functions(dim))
    def check(u):
        kinds(problem_solved_by(u), states=50)

    check()


def test_a_lattice_in_space_needs_the_degenerate_flips_too():
    u = NodalFunction.sample(grid(3, 3, 3), lambda x: sum(t * t for t in x) / 2 + (x[0] + x[1] - x[2]) ** 2)
    assert kinds(problem_solved_by(u), states=90) >= {(2, 3), (3, 2), (4, 4), (2, 2)}


def test_a_node_without_mass_leaves_the_mesh_and_returns_as_its_neighbour_rises():
    problem = Problem(Nodes([(-4, -4), (8, -3), (-3, 8), (1, 0), (0, 0)]), [0] * 5, [0, 0, 0, 0, 1])
    assert kinds(problem) >= {(3, 1), (1, 3)}


def test_a_bump_on_a_flat_side_leaves_the_mesh():
    assert (2, 1) in kinds(Problem(grid(3, 3), [0, 10, *[0] * 7], [1] * 9))


def test_the_states_start_on_a_delaunay_mesh_and_end_at_the_solution():
    nodes = grid(4, 4)
    first, *_, last = flip_perron(Problem(nodes, [0] * 16, [1] * 16), resolution=Rational(1, 10**5))
    delaunay = Envelope(NodalFunction.sample(nodes, lambda x: x[0] ** 2 + x[1] ** 2))
    assert len(first.mesh) == len(delaunay.mesh) == 18
    assert all(2 <= last.u[i] ** 2 < 2.001 for i in nodes.interior)


@pytest.mark.parametrize("steps", [1, 2, 3, 5, 7, 10, 1000])
def test_one_node_ends_within_a_step_below_its_closed_form(steps):
    *_, last = flip_perron(Problem(grid(3, 3), [0] * 9, [Rational(1, 50)] * 9), resolution=Rational(1, steps))
    assert -Rational(1, 10) - Rational(1, steps) < last.u[4] <= -Rational(1, 10)


def test_the_start_is_a_subsolution_on_its_own_mesh_however_fine_the_nodes():
    nodes = Nodes([(x / 10**6, y / 10**6) for x, y in grid(5, 5).points])
    problem = Problem(nodes, [0] * 25, [1] * 25)
    verify(next(flip_perron(problem, resolution=1)), problem)
    slight = Problem(nodes, [0] * 25, [0] * 25)
    verify(next(flip_perron(slight, resolution=1)), slight)


def test_a_resolution_must_be_positive():
    with pytest.raises(InvalidInput, match="positive"):
        next(flip_perron(Problem(grid(3, 3), [0] * 9, [1] * 9), resolution=0))


def test_a_flip_that_would_leave_a_gap_is_refused():
    points = [vector(x) for x in [(0, 0), (4, 0), (0, 4), (1, 1), (-1, -1)]]
    mesh = Triangulation(points, [(0, 1, 3), (1, 2, 3), (0, 1, 4)])
    assert mesh.flip(mesh.circuit((1, 3))) is None
    assert mesh.simplices == ((0, 1, 3), (0, 1, 4), (1, 2, 3))


def test_a_tie_at_the_start_is_broken_away_from_the_first_of_its_nodes():
    points = list(grid(4, 4).points)
    random.Random(0).shuffle(points)
    start = next(flip_perron(Problem(Nodes(points), [0] * 16, [1] * 16), resolution=1))
    for x, y in product(range(3), repeat=2):
        square = {points.index(corner) for corner in product((x, x + 1), (y, y + 1))}
        assert sum(min(square) in simplex for simplex in start.mesh if set(simplex) < square) == 1


def test_the_same_holds_where_that_node_has_almost_no_say():
    turns = [Rational(t, 10**6) for t in (10**6, 0, 1, 2)]
    circle = Nodes([((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)) for t in turns])
    assert next(flip_perron(Problem(circle, [0] * 4, [0] * 4), resolution=1)).mesh == ((0, 1, 3), (1, 2, 3))


def test_a_node_that_arrives_at_a_tie_is_flipped_out_of_it():
    u = paraboloid(grid(2, 2))
    states = flip_perron(Problem(u.nodes, u.values, [0] * 4), resolution=1)
    assert [state.node for state in states if state.flip] == [1, 3]


@pytest.mark.parametrize(("mass", "steepness"), [(0, 1), (1, 1), (4, 2), (5, 4)])
def test_the_start_is_the_flattest_paraboloid_that_a_power_of_two_allows(mass, steepness):
    q = paraboloid(grid(3, 3))
    start = next(flip_perron(Problem(q.nodes, [0] * 9, [mass] * 9), resolution=1))
    assert (start.node, start.u.values) == (None, tuple(steepness * (value - 4) for value in q.values))


@pytest.mark.parametrize("mass", [0, 1])
def test_a_sweep_that_lifts_by_just_the_resolution_is_not_the_last(mass):
    states = flip_perron(Problem(grid(3, 3), [0] * 9, [mass] * 9), resolution=3 - mass)
    assert [state.node for state in states if not state.flip] == [None, 0, 1, 2, 3, 5, 6, 7, 8, 4, 4]


def test_a_tiny_mesh_with_its_corners_in_any_order_flips_once():
    mesh = Triangulation([vector([x / 8, y / 8]) for x, y in grid(2, 2).points], [(2, 1, 0), (3, 1, 2)])
    circuit = mesh.circuit((1, 2))
    assert mesh.flip(circuit).old == {(0, 1, 2), (1, 2, 3)}
    assert (mesh.flip(circuit), mesh.simplices) == (None, ((0, 1, 3), (0, 2, 3)))
