from itertools import pairwise

import brute_force
import pytest
from small import grid, paraboloid

from opverify import InvalidInput
from opverify.reference import NodalFunction, Nodes, Problem, Rational, is_subsolution, measures, perron, subsolution
from opverify.reference.perron import raise_node

FINE = Rational(1, 2**20)


def unit_problem(nodes, mass=1):
    return Problem(nodes, [0] * len(nodes), [mass] * len(nodes))


@pytest.mark.parametrize(
    ("nodes", "power"),
    [
        (Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), Rational(2, 9)),
        (Nodes([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, -1, -1)]), Rational(3, 32)),
        (grid(3, 3), Rational(1, 2)),
        (grid(3, 3, 3), Rational(3, 4)),
    ],
)
def test_one_node_stops_within_a_step_below_its_closed_form(nodes, power):
    *_, u = perron(unit_problem(nodes), resolution=FINE)
    depth = -u[nodes.interior[0]]
    assert (depth - FINE) ** nodes.dim < power <= depth**nodes.dim


def test_iterates_rise_and_are_subsolutions_by_the_second_method():
    problem = Problem(grid(4, 3), [0] * 12, [0, 0, 0, 0, 1, 0, 0, 2, 0, 0, 0, 0])
    iterates = list(perron(problem, resolution=FINE))
    assert len(iterates) > 3
    for before, after in pairwise(iterates):
        assert min((after - before).values) == 0 < max((after - before).values)
        assert all(brute_force.volume(brute_force.half_spaces(after, i)) >= problem.masses[i] for i in (4, 7))
    assert float(iterates[-1][4]) == pytest.approx(-0.5 - 15**0.5 / 6, abs=1e-5)
    assert float(iterates[-1][7]) == pytest.approx(-(15**0.5) / 3, abs=1e-5)


def test_a_node_of_zero_mass_stops_on_the_envelope():
    *_, u = perron(Problem(grid(3, 3), [0, 0, 0, 0, 0, 0, 0, 10, 0], [0] * 9), resolution=FINE)
    assert u[4] == 0


@pytest.mark.parametrize("mass", [0, Rational(1, 10**9), 1, 5, 10**9])
def test_the_start_is_a_subsolution_that_is_not_needlessly_deep(mass):
    problem = unit_problem(grid(3, 3), mass)
    start = subsolution(problem)
    assert is_subsolution(start, problem)
    assert mass == 0 or start[4] ** 2 < 36 * mass


@pytest.mark.parametrize("mass", ["1/1000", "1/4", "0.3", 1, 3, 4, 1000])
def test_the_start_is_the_least_steep_paraboloid_of_its_kind_that_holds_the_mass(mass):
    problem = unit_problem(grid(5, 5), mass)
    assert Rational(mass) <= measures(subsolution(problem))[12] < 4 * Rational(mass)


@pytest.mark.parametrize("steps", range(12))
def test_a_node_rises_by_every_whole_step_that_it_can(steps):
    u = NodalFunction(grid(3, 3), [0] * 9).with_value(4, -1 - steps - Rational(1, 2))
    assert raise_node(u, 4, Rational(2), Rational(1))[4] == Rational(-3, 2)


def test_a_start_below_the_boundary_values_is_lifted_to_them():
    problem = Problem(grid(3, 3), [9] * 9, [1] * 9)
    first = next(perron(problem, resolution=1, start=paraboloid(problem.nodes)))
    assert first.values == (9, 9, 9, 9, 1, 9, 9, 9, 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 0}, "must be positive"),
        ({"resolution": -1}, "must be positive"),
        ({"resolution": 1, "order": [0]}, "nodes 0 and 4"),
        ({"resolution": 1, "start": NodalFunction(grid(3, 3), [0] * 9)}, "not a subsolution"),
        ({"resolution": 1, "start": paraboloid(grid(3, 3))}, "not a subsolution"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InvalidInput, match=message):
        next(perron(unit_problem(grid(3, 3)), **options))


@pytest.mark.parametrize(("mass", "steepness"), [(0, 1), ("1/64", "1/2"), ("1/8", 2), (1, 4), (2, 8), (4, 8), (5, 16)])
def test_the_start_is_the_flattest_paraboloid_that_a_power_of_two_allows(mass, steepness):
    """The Voronoi cells have the area 1/16. The last node of the boundary has the least room below its value."""
    nodes = Nodes([(x / 4, y / 4) for x, y in sorted(grid(4, 3).points, key=lambda x: x != (1, 1))])
    g = [-k for k in range(12)]
    start, q = subsolution(Problem(nodes, g, [0, *[mass] * 11])), paraboloid(nodes)
    inside = [g[11] + Rational(steepness) * (value - q[11]) for value in q.values]
    assert list(start.values) == [g[i] if flag else inside[i] for i, flag in enumerate(nodes.boundary)]


def test_the_start_heeds_the_boundary_alone_and_a_subsolution_each_nodes_own_value():
    nodes = Nodes([(1, 1), (0, 0), (3, 0), (0, 3)])
    problem = Problem(nodes, [None, 10, 30, 20], [1, None, None, None])
    start = subsolution(problem)
    assert start[0] == 10 + Rational(1, 2)
    assert is_subsolution(start, problem)
    assert not is_subsolution(start.with_value(2, 31), problem)
