"""The same verbs, and the same families of results, for nodes and for sites."""

import pickle

import numpy as np
import pytest
from small import grid, paraboloid

import opverify
from opverify import reference as ref

BOX = {"box": [[0, 0], [4, 2]]}
POINTS = [[1, 1], [3, 1]]


@pytest.mark.parametrize("target", [BOX, ref.Target(BOX)], ids=["dict", "Target"])
def test_sites_give_a_solution_and_a_proof_whose_distance_bounds_mean_the_same(target):
    solution = opverify.solve({"points": POINTS, "masses": [2, 1], "target": target})
    proof = opverify.prove(solution)
    assert isinstance(solution, opverify.Solution)
    assert isinstance(proof, opverify.Proof)
    distance = abs(ref.rational(solution.values[0]) - ref.rational(solution.values[1]) - ref.rational("8/3")) / 2
    assert distance <= min(proof.distance_bound, solution.distance_bound) <= solution.distance_bound < 1e-9
    assert (solution.error_bound, proof.error_bound) == (2 * solution.distance_bound, proof.distance_bound)
    assert (solution.masses.tolist(), solution.pde_error) == (pytest.approx([16 / 3, 8 / 3]), None)
    assert pickle.loads(pickle.dumps(solution)).error_bound == solution.error_bound


def test_the_reference_s_objects_take_their_masses_separately():
    sites, notes = ref.Sites([(1, 1), (2, 1)], None, BOX), []
    assert opverify.measure(opverify.solve(sites, masses=[6, 2])).measures == pytest.approx([6, 2])
    assert opverify.measure(opverify.solve(sites, say=notes.append)).measures == pytest.approx([4, 4])
    assert len(notes) == 1
    assert opverify.prove(sites, masses=[3, 5]).distance_bound == 0
    u = paraboloid(grid(3, 3))
    assert opverify.solve(u, masses=[1] * 9).values == pytest.approx(np.array(u.values, float))
    with pytest.raises(opverify.InvalidInput, match="holds its own"):
        opverify.solve({"points": POINTS, "masses": [1, 1], "target": BOX}, masses=[1, 2])


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: opverify.solve(paraboloid(grid(3, 3))), "masses="),
        (lambda: opverify.solve({"points": POINTS, "masses": [1, 1]}), "no `target`"),
        (lambda: opverify.solve(ref.Sites(POINTS, None, BOX), masses=[1, 1], start=[0]), "starting values"),
        (lambda: opverify.plot(opverify.prove(ref.Sites(POINTS, None, BOX), masses=[1, 1]), [2, 0]), "its own values"),
    ],
)
def test_a_refusal_names_the_argument_at_fault(call, remedy):
    with pytest.raises(opverify.InvalidInput, match=remedy):
        call()


def test_the_size_alone_chooses_between_exact_and_float(monkeypatch):
    newton, sizes = opverify.fast.newton, []

    def counted(points, *arrays, **options):
        sizes.append(len(points))
        return newton(points, *arrays, **options)

    monkeypatch.setattr(opverify.fast, "newton", counted)
    first, _, again = (opverify.solve(paraboloid(grid(n, n)), masses=[1] * n**2) for n in (6, 13, 6))
    assert sizes == [169]
    assert np.array_equal(first.values, again.values)


def test_cells_of_equal_volume_are_not_drawn_so_dark_as_to_hide_their_edges():
    cells = opverify.plot(ref.Sites(POINTS, None, BOX)).axes[0].collections[0]
    assert cells.norm(cells.get_array()).max() <= 0.5


def test_a_measurement_is_drawn_as_the_cells_that_it_measured():
    figure = opverify.plot(opverify.measure(ref.Sites(POINTS, [2, 0], BOX)))
    assert figure.axes[0].collections[0].get_array().tolist() == [5, 3]


def test_the_pde_error_is_not_the_solver_s():
    solution = opverify.solve(opverify.build(u="exp(r^2/2)", h=1))
    assert opverify.prove(solution).error_at_least <= solution.distance_bound < 1e-14
    assert solution.pde_error == solution.error == pytest.approx(0.0791, abs=1e-4)


def test_a_nodal_function_is_drawn_with_its_mesh_its_cells_and_its_measures():
    """Node 4 is above the envelope, so it has no cell; and no boundary node is shown with a measure."""
    u = paraboloid(grid(4, 3)).with_value(4, 9)
    _, mesh, cells, measures = opverify.plot(u).axes[:4]
    (drawn,) = cells.collections[0].get_paths()
    assert set(map(tuple, drawn.vertices.tolist())) == set(ref.subdifferential(u, 7).vertices)
    assert measures.collections[1].get_array().tolist() == list(ref.measures(u).values())
    assert not any([1, 1] in segment.tolist() for segment in mesh.collections[0].get_segments())


def test_a_flat_cell_is_drawn_as_a_segment():
    crease = ref.NodalFunction.sample(grid(3, 3), lambda x: abs(x[0] - 1))
    assert opverify.plot(crease).axes[2].collections[1].get_segments()[0].tolist() == [[-1, 0], [1, 0]]


def test_a_proof_is_drawn_with_its_claim_and_its_worst_node():
    problem = opverify.build(u="r^2/2", h=1 / 2)
    proof = opverify.prove(problem, problem.sample() - 0.125 * (np.arange(25) == 7))
    figure = opverify.plot(proof)
    assert proof.claim() in figure.get_suptitle()
    assert figure.axes[3].lines[0].get_xydata().tolist() == [problem.points[7].tolist()]
    assert figure.axes[3].collections[0].zmin == pytest.approx(-0.125, rel=0.02)


def test_a_proof_of_weights_is_drawn_as_the_cells_that_it_judged():
    figure = opverify.plot(opverify.prove(ref.Sites(POINTS, [2, 0], BOX), masses=[1, 1]))
    assert figure.axes[0].collections[0].get_array().tolist() == [5, 3]
