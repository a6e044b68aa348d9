import multiprocessing
import os
import random
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from proving import confirm_geometry, disk, spy
from running import SOLVED_CASES
from small import grid, load, paraboloid, tied_functions

from opverify import InvalidNodes, fast
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.source import Source
from opverify.proofs import exact_geometry
from opverify.proofs.cells import hints, location, workers
from opverify.proofs.cells import induced as cells
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, measure, subdifferential

DIMS = pytest.mark.parametrize("dim", [2, 3])


@pytest.mark.parametrize("path", SOLVED_CASES, ids=lambda path: path.stem)
def test_the_cases_have_their_known_answers(path):
    u, expect = load(path)
    geometry = exact_geometry(u)
    assert [m and Rational(m) for m in expect["measures"]] == list(map(geometry.measures.get, range(len(u.nodes))))
    assert tuple(map(Rational, expect["envelope"])) == geometry.envelope


@DIMS
@given(data=st.data())
def test_cells_agree_with_the_reference_whatever_the_ties(dim, data):
    u = data.draw(tied_functions(dim))
    geometry = exact_geometry(u)
    confirm_geometry(geometry, u)
    for i in u.nodes.interior:
        assert geometry.cell(i) == tuple(sorted(subdifferential(u, i).vertices))


@pytest.mark.usefixtures("always_hinted")
@pytest.mark.parametrize("name", FAMILIES)
def test_each_hard_family_agrees_with_the_reference_from_float_hints_in_small_patches(name, monkeypatch):
    given = spy(monkeypatch, fast, "mesh")
    monkeypatch.setattr(cells, "PATCH_NODES", 5)
    for dim, size in ((2, 25), (3, 27 if "lattice" in name else 14)):
        u = FAMILIES[name].draw(Source.seeded(name), dim, size).u
        given.clear()
        confirm_geometry(exact_geometry(u), u)
        assert len(given) == 1


TINY = Rational(1, 10**400)
NOT_DOUBLES = {
    "thirds": lambda x, u: ([t / 3 for t in x], u / 7),
    "below the doubles": lambda x, u: ([t * TINY for t in x], u * TINY**2),
    "beyond the doubles": lambda x, u: ([t / TINY for t in x], u / TINY + 1),
    "one double for all": lambda x, u: ([1 + t * TINY for t in x], u),
    "one double for two rows": lambda x, u: ([1 + TINY if t == 2 else t for t in x], u),
    "ties broken far down": lambda x, u: (x, u + TINY * x[0] * x[1] * (x[-1] - 2) ** 3),
}


@pytest.mark.parametrize("counts", [(5, 4), (4, 3, 3)])
@pytest.mark.parametrize("name", NOT_DOUBLES)
def test_numbers_need_not_be_doubles(name, counts, monkeypatch):
    monkeypatch.setattr(hints, "UNHINTED_MESH", 0)
    points, values = zip(*(NOT_DOUBLES[name](x, u) for x, u in paraboloid(grid(*counts)).items()), strict=True)
    u = NodalFunction(Nodes(points), values)
    confirm_geometry(exact_geometry(u), u)


def test_points_on_a_circle_keep_their_own_denominators():
    u = NodalFunction.sample(disk(20), lambda x: (x[0] ** 2 + x[1] ** 2) ** 2 + x[0] ** 2)
    geometry = exact_geometry(u)
    assert geometry.convex
    assert all(geometry.measures[i] == measure(u, i) for i in u.nodes.interior[::150])


def corrupted(mesh, other, count, draw):
    row, column = draw(len(mesh)), draw(mesh.shape[1])
    changed = mesh.copy()
    changed[row, column] = draw(count)
    yield from (changed, np.delete(mesh, row, axis=0), np.vstack([mesh, mesh[row]]), mesh[: row + 1])
    yield from (other, np.vstack([mesh, other]), mesh[(mesh != mesh[row, column]).all(axis=1)], (mesh + 1) % count)


@DIMS
@given(data=st.data(), seed=st.integers(0, 99))
def test_a_corrupted_hint_never_changes_an_answer(dim, data, seed):
    u, draw = data.draw(tied_functions(dim)), random.Random(seed).randrange
    right = exact_geometry(u)
    other = exact_geometry(NodalFunction(u.nodes, (value + draw(9) for value in u.values))).mesh
    for hint in corrupted(right.mesh, other, len(u.nodes), draw):
        got = exact_geometry(u, hint=hint)
        assert (got.measures, got.envelope) == (right.measures, right.envelope)


def test_a_hint_that_winds_twice_around_a_node_is_seen_through():
    ring = [(10, 0), (3, 10), (-8, 6), (-8, -6), (3, -10)]
    u = NodalFunction(Nodes([*ring, (0, 0)]), [0, 0, 0, 0, 0, -1])
    confirm_geometry(exact_geometry(u, hint=[(k, (k + 2) % 5, 5) for k in range(5)]), u)


@pytest.mark.parametrize("hint", [[], [[0, 1]], [[0, 1, 99]], [[-1, 0, 1]], [[0.5, 1, 2]], [[0, 1, 2], [3]], "mesh", 7])
def test_a_malformed_hint_is_no_hint(hint):
    u = paraboloid(grid(3, 3))
    assert exact_geometry(u, hint=hint).measures == {4: 1}


WRONG_MESHES = {"the upper hull": lambda p, b, u, mesh=fast.mesh: mesh(p, b, -u), "no mesh": lambda *_: "none"}


@pytest.fixture
def always_hinted(monkeypatch):
    """Every mesh is asked of `fast.mesh`, whatever its size and the state of the cache."""
    monkeypatch.setattr(hints, "UNHINTED_MESH", 0)
    monkeypatch.setattr(hints, "QHULL_MESH", 0)


@pytest.mark.usefixtures("always_hinted")
@pytest.mark.parametrize("name", WRONG_MESHES)
def test_the_answer_does_not_depend_on_the_float_code(name, monkeypatch):
    given = spy(monkeypatch, fast, "mesh", WRONG_MESHES[name])
    geometry, seen = stages(paraboloid(grid(4, 4, 4)))
    assert set(geometry.measures.values()) == {1}
    assert (len(given), "building the mesh exactly" in seen) == (1, True)


@pytest.mark.usefixtures("always_hinted")
def test_a_failure_of_doubles_is_no_hint_but_a_mistake_in_the_call_is_not_hidden(monkeypatch):
    u = paraboloid(grid(3, 3))
    given = spy(monkeypatch, fast, "mesh", lambda *_: float(10**400))
    assert exact_geometry(u).measures == {4: 1}
    assert [type(outcome) for outcome in given] == [OverflowError]
    monkeypatch.setattr(fast, "mesh", lambda *_: fast.no_such_name)
    with pytest.raises(AttributeError):
        exact_geometry(u)


def stages(u, **options):
    seen = set()
    return exact_geometry(u, progress=lambda stage, *_: seen.add(stage), **options), seen


@pytest.mark.parametrize("is_compiled", [False, True], ids=["by Qhull", "by the kernels"])
@pytest.mark.parametrize("counts", [(20, 20), (7, 7, 7)])
def test_an_exact_lattice_of_tenths_is_verified_from_the_float_mesh(counts, is_compiled, monkeypatch):
    monkeypatch.setattr(hints, "UNHINTED_MESH", 0)
    monkeypatch.setattr(hints, "_is_compiled", lambda _: is_compiled)
    geometry, seen = stages(paraboloid(Nodes([Rational(t, 10) for t in k] for k in product(*map(range, counts)))))
    assert set(geometry.measures.values()) == {Rational(1, 10) ** len(counts)}
    assert "building the mesh exactly" not in seen


def test_a_mesh_with_a_few_wrong_faces_is_mended_not_rebuilt():
    nodes = grid(6, 6)
    u, mirrored = (
        NodalFunction.sample(nodes, lambda x, s=s: 4 * x[0] ** 2 + 4 * x[1] ** 2 + s * x[0] * x[1]) for s in (1, -1)
    )
    geometry, seen = stages(u, hint=exact_geometry(mirrored).mesh)
    assert set(geometry.measures.values()) == {63}
    assert "building the mesh exactly" not in seen


def test_neighbours_and_slopes_are_those_of_the_simplices_that_hold_the_node():
    geometry = exact_geometry(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [9, 3, 0, 0]))
    assert (geometry.cell(0), geometry.slopes(0), geometry.neighbours(0)) == ((), ((2, -1),), (1, 2, 3))
    with pytest.raises(InvalidNodes, match="node 1 is not an interior node"):
        geometry.cell(1)


@pytest.mark.skipif(workers.cores() < 2, reason="needs two cores, on Linux")
@pytest.mark.parametrize("workers_die", [False, True])
def test_workers_share_the_pieces_and_none_is_lost_or_left_running(workers_die, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_WORTH_A_FORK", 0)
    parent = os.getpid()

    def work(k):
        return os._exit(1) if workers_die and os.getpid() != parent else (k, os.getpid())

    results = workers.parallel_map(work, range(9), "testing", lambda *_: None)
    assert [k for k, _ in results] == list(range(9))
    assert (len({pid for _, pid in results}) == 1) == workers_die
    assert not multiprocessing.active_children()


def test_small_inputs_load_no_compiler():
    script = """if True:
        import sys, itertools
        from opverify import proofs, reference
        nodes = reference.Nodes(itertools.product(range(9), repeat=2))
        problem = reference.Problem(nodes, [0] * 81, [1] * 81)
        proofs.prove(problem, proofs.exact_geometry(proofs.enclose(problem, "1e-100").lower).envelope)
        assert not {"numba", "scipy", "sympy"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)


@pytest.mark.parametrize("counts", [(9, 9), (5, 5, 3)])
def test_nodes_among_the_slivers_of_a_cone_are_placed_exactly_after_a_rough_walk(counts, monkeypatch):
    u = NodalFunction.sample(grid(*counts), lambda x: float(sum(t * t for t in x)) ** 0.5 + (x[0] == 2))
    expected = exact_geometry(u)
    monkeypatch.setattr(location, "FEW_NODES", 0)
    monkeypatch.setattr(location, "SHORT_WALK", 1)
    geometry, seen = stages(u)
    assert "placing far nodes on the mesh" in seen
    assert geometry.envelope == expected.envelope == Envelope(u).values
