"""The solver, on problems whose solutions are known."""

import numpy as np
import pytest
from crowds import KINDS, crowd
from float_cases import drawn, framed, laplacian
from scipy import sparse
from workloads import WORKLOADS, smooth

from opverify import NotConverged, fast
from opverify.fast.solver import graphs
from opverify.fast.solver.linear import solve_laplacian
from opverify.fast.solver.multigrid import Multigrid
from opverify.oracles.inputs.families import FAMILIES
from opverify.reference import Nodes

DIMS = pytest.mark.parametrize("dim", [2, 3])


def assert_recovered(points, boundary, values):
    """The masses are the float measures, whose small relative error moves the solution by as little."""
    expected = np.where(boundary, values, fast.envelope(points, boundary, values))
    got = fast.newton(points, boundary, np.where(boundary, values, 0), fast.measures(points, boundary, values))
    assert np.array_equal(got.values[boundary], values[boundary])
    assert (
        abs(got.values - expected).max()
        <= got.error_bound
        <= 1.01e-10 * np.ptp(expected) + 1e-15 * abs(expected).max() + 1e-320
    )


@pytest.mark.parametrize(
    ("dim", "side", "depth"), [(2, 3, 0.5**0.5), (2, 4, 2**0.5), (2, 5, 2.9129165931087), (3, 3, 0.75 ** (1 / 3))]
)
def test_unit_masses_on_a_grid_give_the_closed_form(dim, side, depth):
    grid = smooth(dim, side)
    ones = np.ones(len(grid.points))
    assert fast.solve(grid.points * (side - 1) / 2, grid.boundary, 0 * ones, ones).min() == pytest.approx(-depth, 1e-11)


@pytest.mark.parametrize(("dim", "side", "error"), [(2, 65, 2.342e-4), (2, 129, 5.858e-5), (3, 17, 4.504e-3)])
def test_a_smooth_problem_takes_few_steps_to_its_known_error(dim, side, error):
    workload, seen = smooth(dim, side), []
    solution = fast.newton(*workload.problem, progress=lambda stage, done, total: seen.append(done))
    assert abs(solution.values - workload.values).max() == pytest.approx(error, rel=1e-3)
    assert (solution.status, seen) == ("converged", list(range(1, solution.steps + 1)))
    assert solution.steps <= 7
    assert fast.measures(*workload.function[:2], solution.values) == pytest.approx(workload.masses, rel=1e-6)


@DIMS
@pytest.mark.parametrize("family", FAMILIES)
def test_a_convex_function_is_recovered_from_its_measures(family, dim):
    for function in drawn(family, dim, most=64):
        assert_recovered(*function)


@DIMS
@pytest.mark.parametrize("name", [name for name in WORKLOADS if name != "valence"])
def test_so_is_one_that_is_large_enough_for_multigrid(name, dim):
    assert_recovered(*WORKLOADS[name](dim, {2: 41, 3: 11}[dim]).function)


def test_cells_that_the_first_step_empties_at_the_corners_cost_no_further_step():
    assert fast.newton(*smooth(2, 257).problem).steps == fast.newton(*smooth(2, 65).problem).steps == 5


@DIMS
@pytest.mark.parametrize("orders", [12, 30, 200])
def test_masses_may_span_many_orders(dim, orders):
    grid = smooth(dim, {2: 17, 3: 7}[dim])
    masses = grid.masses * 10.0 ** np.random.default_rng(orders).uniform(-orders, 0, len(grid.masses))
    solution = fast.solve(*grid.function, masses)
    assert fast.measures(grid.points, grid.boundary, solution) == pytest.approx(masses, abs=1e-8 * masses.max())
    assert_recovered(grid.points, grid.boundary, solution)


@DIMS
@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_the_masses_alone_may_set_the_scale(dim, size):
    points, boundary, _, masses = smooth(dim, 5).problem
    expected = size ** (1 / dim) * fast.solve(points, boundary, 0 * masses, masses)
    assert fast.solve(points, boundary, 0 * masses, size * masses) == pytest.approx(expected, rel=1e-9, abs=0)


@DIMS
def test_without_masses_the_solution_is_the_envelope_of_the_boundary(dim):
    points, boundary, _ = smooth(dim, 7).function
    values = np.where(boundary, np.random.default_rng(0).uniform(size=len(points)), 2)
    solution = fast.newton(points, boundary, values, 0 * values)
    assert solution.values[~boundary] == pytest.approx(fast.envelope(points, boundary, values)[~boundary], abs=1e-14)
    assert solution.steps == 0


@DIMS
@pytest.mark.parametrize("is_boundary", [False, True])
@pytest.mark.parametrize("bits", range(20, 57, 3))
def test_twins_are_solved_whether_or_not_one_is_a_boundary_node(dim, is_boundary, bits):
    random = np.random.default_rng(bits)
    for dip in (0, 2.0**-bits, 2.0 ** (8 - bits), 1e-5, 0.25):
        twins = 2.0**-bits * random.normal(size=(3, dim))
        points, boundary = framed(np.vstack([np.zeros(dim), twins, random.uniform(-0.1, 0.1, (2, dim))]))
        boundary[dim + 1] = is_boundary
        assert_recovered(points, boundary, (points**2).sum(axis=1) - dip * (np.arange(len(points)) == dim + 2))


@pytest.mark.parametrize("most_bits", [58, 600])
@pytest.mark.parametrize("turn", range(2 * len(KINDS)))
@pytest.mark.parametrize("count", [300, pytest.param(1000, marks=pytest.mark.slow)])
def test_so_are_crowds_of_them_in_the_middle_or_by_the_rim(count, turn, most_bits):
    for seed in range(turn, count, 2 * len(KINDS)):
        assert_recovered(*crowd(seed, most_bits))


@pytest.mark.parametrize("seed", [209, 4023, 5918, 8783, 23083])
def test_short_steps_do_not_end_a_solve_while_a_boundary_node_is_leaving_the_envelope(seed):
    assert_recovered(*crowd(seed))


@pytest.mark.parametrize("seed", [3357, 7007, 9437, 13746])
def test_a_node_does_not_cycle_past_a_boundary_node_that_barely_cuts_its_cell(seed):
    assert_recovered(*crowd(seed))


@pytest.mark.parametrize("seed", [109, 378, 644, 1524, 7416])
def test_crowds_are_solved_even_where_pairs_of_doubles_barely_hold_a_cell(seed):
    assert_recovered(*crowd(seed))


@pytest.mark.parametrize("seed", [6766, 27686, 28617, 29607, 35037])
def test_the_rounding_of_large_cells_does_not_keep_a_thin_one_off_its_mass(seed):
    points, boundary, values = crowd(seed)
    masses = fast.measures(points, boundary, values)
    for ulps in np.random.default_rng(0).integers(-2, 3, (6, len(masses))):
        assert fast.newton(points, boundary, values, masses * (1 + 2e-16 * ulps)).steps < 50


# On the first, Newton's method ends or not by the last bit of a measure.
GIVEN_UP = (9779, 26219)


@pytest.mark.parametrize("seed", GIVEN_UP)
def test_the_bound_holds_on_the_two_crowds_on_which_newton_may_give_up(seed):
    points, boundary, values = crowd(seed)
    found = fast.newton(points, boundary, values, fast.measures(points, boundary, values), strict=False)
    expected = np.where(boundary, values, fast.envelope(points, boundary, values))
    assert abs(found.values - expected).max() <= found.error_bound


@pytest.mark.xfail(raises=NotConverged, reason="a stated limit of the float solver")
def test_a_crowd_on_which_it_always_does():
    assert_recovered(*crowd(GIVEN_UP[1]))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 40_000, 5000))
def test_the_others_of_forty_thousand_crowds_are_solved(first):
    for seed in range(first, first + 5000):
        if seed not in GIVEN_UP:
            assert_recovered(*crowd(seed))


@pytest.mark.parametrize(("dim", "count"), [(2, 2000), (3, 150), pytest.param(3, 2000, marks=pytest.mark.slow)])
def test_distances_from_a_singular_point_may_span_fourteen_decades(dim, count):
    random, box = np.random.default_rng(dim), smooth(dim, 5)
    inside = random.normal(size=(count, dim))
    inside *= (0.9 * 10 ** random.uniform(-14, 0, count) / np.linalg.norm(inside, axis=1))[:, None]
    points = np.vstack([inside, box.points[box.boundary]])
    assert_recovered(points, np.arange(len(points)) >= count, np.linalg.norm(points, axis=1) ** 1.2)


def test_multigrid_ends_where_the_free_nodes_fall_into_many_unlinked_groups():
    """A nearly flat Hessian does this: its long edges reach the boundary, and link few interior nodes."""
    pair = sparse.csr_array([[1.001, -1], [-1, 1.001]])
    matrix = sparse.csr_array(sparse.block_diag([pair] * 200))
    assert solve_laplacian(matrix, matrix @ np.arange(400.0), 1e-10) == pytest.approx(np.arange(400), abs=1e-6)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_graph_in_many_shares_has_the_matrix_of_its_edges(monkeypatch, threads):
    """Edges repeat, lack weight, or join nodes of one label, and some nodes are fixed."""
    monkeypatch.setattr(graphs, "NODES_PER_SHARE", 50)
    monkeypatch.setenv("OPVERIFY_THREADS", str(threads))
    random, count = np.random.default_rng(0), 400
    ends = (random.integers(980, size=(5000, 1)) + random.integers(20, size=(5000, 2))).astype(np.uint32)
    weights = random.integers(4, size=5000).astype(float)
    labels = np.where(random.random(1000) < 0.1, graphs.FIXED, np.arange(1000) * count // 1000)
    unit = np.eye(count + 1, count)
    differences = unit[labels[ends[:, 0]]] - unit[labels[ends[:, 1]]]
    matrix = differences.T @ (weights[:, None] * differences)
    graph, x, product = (
        graphs.assemble(ends, weights, labels, count),
        random.integers(9, size=count) / 1,
        np.empty(count),
    )
    graphs.multiply_within(graph, x, product, 0, len(graph.shares))
    graphs.multiply_across(graph, x, product)
    assert len(graph.shares) == 8
    assert (product.tolist(), graph.diagonal.tolist()) == ((matrix @ x).tolist(), matrix.diagonal().tolist())


@DIMS
def test_small_shares_cost_multigrid_few_cycles_even_with_twins_across_them(monkeypatch, dim):
    points, boundary, values = WORKLOADS["scattered"](dim, {2: 65, 3: 17}[dim]).function
    rows = fast.jacobian(points, boundary, values)
    free = np.flatnonzero(~boundary)[np.argsort(points[~boundary, 0])]
    labels = np.full(len(points), graphs.FIXED)
    labels[free] = np.arange(len(free))
    weights = rows[:, 2] * np.where(np.arange(len(rows)) % 97, 1, 2.0**30)

    def cycles(per_share):
        monkeypatch.setattr(graphs, "NODES_PER_SHARE", per_share)
        graph, errors = graphs.assemble(rows[:, :2].astype(np.uint32), weights, labels, len(free)), []

        def is_done(descent, error):
            errors.append(abs(error).max())
            return errors[-1] < 1e-6 * errors[0]

        Multigrid(graph).solve(np.ones(len(free)), is_done, 99)
        return len(errors)

    assert cycles(500) <= cycles(10**6) + 4 < 30


@DIMS
def test_the_sides_of_a_lattice_may_be_bent_by_a_few_ulps(dim):
    """Some nodes on the sides then lie just inside the hull, where their masses are near 2^50."""
    for seed in range(5):
        points = smooth(dim, 4).points + 2.0**-52 * np.random.default_rng(seed).integers(-3, 4, (4**dim, dim))
        assert_recovered(points, np.array(Nodes(points.tolist()).boundary), np.exp((points**2).sum(axis=1)))


def test_running_out_of_steps_is_an_error_or_a_status():
    problem = smooth(2, 17).problem
    with pytest.raises(NotConverged, match="ran out of steps: after 2"):
        fast.newton(*problem, max_steps=2)
    early = fast.newton(*problem, max_steps=2, strict=False)
    assert (early.status, early.steps) == ("out of steps", 2)
    assert 0 < abs(early.values - fast.solve(*problem)).max() <= early.error_bound == early.error


def test_a_tolerance_beyond_doubles_ends_at_their_limit():
    problem = smooth(2, 33).problem
    assert fast.newton(*problem, tolerance=1e-300).values == pytest.approx(fast.solve(*problem), abs=2e-10)


@DIMS
@pytest.mark.parametrize("name", ["smooth", "scattered", "anisotropic"])
def test_multigrid_solves_the_linearised_problem(name, dim):
    points, boundary, values = WORKLOADS[name](dim, {2: 65, 3: 17}[dim]).function
    matrix = laplacian(points, boundary, values)[~boundary][:, ~boundary]
    expected = 1e-200 * np.cos(3 * points[~boundary]).prod(axis=1)
    assert solve_laplacian(matrix, matrix @ expected, 1e-10) == pytest.approx(expected, rel=0, abs=1e-208)


@DIMS
@pytest.mark.parametrize("bits", range(22, 32, 2))
def test_a_boundary_node_may_hold_down_a_shallow_cell_beside_it(dim, bits):
    random = np.random.default_rng(bits)
    for _ in range(8):
        around = random.uniform(-0.1, 0.1, (12, dim))
        points, boundary = framed(np.vstack([np.zeros(dim), 2.0**-bits * random.normal(size=dim), around]))
        values = np.where(boundary, 1, 2e-6 * (points**2).sum(axis=1))
        boundary[dim + 1] = True
        masses = fast.measures(points, boundary, values)
        masses[dim + 2] = 1e-4 * masses[~boundary & (masses > 0)].min()
        without = fast.solve(points, boundary, values, np.where(np.arange(len(points)) == dim + 2, 0, masses))
        assert fast.solve(points, boundary, values, masses) == pytest.approx(without, abs=2e-9)
