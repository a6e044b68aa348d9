from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree

from opverify import InvalidInput
from opverify.problems import build
from opverify.problems.domains import lattices
from opverify.problems.domains.bodies import NAMED, parse_domain
from opverify.reference import Nodes, Rational


def mesh_in(domain, h, basis=None):
    return build(f="1", g="0", domain=domain, h=h, basis=basis).mesh


def assert_tiles_its_hull(mesh):
    faces = Counter(face for simplex in np.sort(mesh.simplices).tolist() for face in combinations(simplex, mesh.dim))
    assert max(faces.values()) == 2
    assert {i for face, count in faces.items() if count == 1 for i in face} == set(np.flatnonzero(mesh.boundary))
    assert mesh.volumes.sum() == pytest.approx(ConvexHull(mesh.points).volume, rel=1e-12)


@pytest.mark.parametrize("h", ["1/2", "0.3", "1/5"])
@pytest.mark.parametrize("domain", [*NAMED, "ellipse:3,1/2", "polygon:5,5;7,5;6,5;6,7", "box:0,0,0;1,2,4/3"])
def test_each_domain_gets_valid_nodes_and_a_conforming_mesh(domain, h):
    mesh = mesh_in(domain, h)
    assert_tiles_its_hull(mesh)
    assert mesh.points.tolist() == [list(map(float, point)) for point in mesh.exact_points()]
    if len(mesh.points) < 300:
        assert Nodes(mesh.exact_points()).boundary == tuple(mesh.boundary)


@pytest.mark.parametrize("domain", ["disk", "hexagon", "ball", "octahedron", "box:0,0,0;1,2,4/3"])
def test_the_float_code_and_qhull_give_the_same_band(domain, monkeypatch):
    by_qhull = mesh_in(domain, "1/5")
    monkeypatch.setattr(lattices, "MANY_IN_BAND", 0)
    assert set(map(frozenset, mesh_in(domain, "1/5").simplices.tolist())) == set(
        map(frozenset, by_qhull.simplices.tolist())
    )


@pytest.mark.parametrize("domain", ["disk", "ball", "ellipse", "ellipsoid", "disk:7/3"])
def test_nodes_on_a_curved_boundary_are_exactly_on_it(domain):
    mesh, axes = mesh_in(domain, "1/4"), parse_domain(domain).axes
    radii = [sum((x / a) ** 2 for x, a in zip(point, axes, strict=True)) for point in mesh.exact_points()]
    assert [radius == 1 for radius in radii] == mesh.boundary.tolist()


@pytest.mark.parametrize("steps", [2, 7, 50])
def test_balls_of_radius_half_h_around_the_boundary_nodes_cover_the_circle(steps):
    mesh, angles = mesh_in("disk", f"1/{steps}"), np.linspace(0, 2 * np.pi, 9999)
    distances, _ = KDTree(mesh.points[mesh.boundary]).query(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert distances.max() <= 1 / (2 * steps)


@pytest.mark.parametrize(
    ("domain", "basis", "cell", "star"),
    [
        ("square", None, 1, 6),
        ("disk", "1,0;1/2,7/8", 7 / 8, 6),
        ("square", "1,1/3;0,-1/2", 1 / 2, 6),
        ("cube", None, 1, 24),
        ("ball", None, 1, 24),
        ("ball", "1,0,0;1/2,1,0;0,1/3,3/4", 3 / 4, 24),
    ],
)
def test_hats_away_from_the_boundary_are_translates_with_the_volume_of_a_cell(domain, basis, cell, star):
    mesh = mesh_in(domain, "1/7", basis)
    assert_tiles_its_hull(mesh)
    deep = np.flatnonzero(np.linalg.norm(mesh.points, axis=1) < 0.6)
    assert mesh.hat_integrals[deep] == pytest.approx(cell / 7**mesh.dim)
    stars = [mesh.points[mesh.simplices[(mesh.simplices == i).any(axis=1)]].mean(axis=1) - mesh.points[i] for i in deep]
    [centroids] = {frozenset(map(tuple, centroids.round(9))) for centroids in stars}
    assert len(centroids) == star


def test_a_box_is_cut_into_the_paper_s_six_tetrahedra():
    mesh = mesh_in("cube", 1)
    corners = ["000", "001", "101", "100", "010", "011", "111", "110"]
    names = ["".join(str(int(x)) for x in point) for point in mesh.points]
    found = {frozenset(corners.index(names[i]) for i in s) for s in mesh.simplices if (mesh.points[s] >= 0).all()}
    assert found == {frozenset(map(int, t)) for t in ("0134", "1245", "1234", "6257", "7432", "7452")}


def test_squares_are_cut_along_1_1_and_have_the_shape_regularity_of_a_right_triangle():
    mesh = mesh_in("square", "1/2")
    assert all(any((mesh.points[a] - mesh.points[b] == 0.5).all() for a in s for b in s) for s in mesh.simplices)
    assert mesh.shape_regularity() == pytest.approx(1 + 2**0.5)
    assert mesh.exact_points()[1] == (-1, Rational(-1, 2))


def test_shape_regularity_on_the_disk_stays_bounded():
    assert max(mesh_in("disk", f"1/{steps}").shape_regularity() for steps in (3, 10, 33, 100)) < 6


@pytest.mark.parametrize(
    ("domain", "h", "basis", "message"),
    [
        ("torus", 1, None, "choose square, cube"),
        ("disk:0", 1, None, "positive"),
        ("ellipse:1", 1, None, "not a domain"),
        ("disk:1e99", 1, None, "too large"),
        ("polygon:0,0;2,0;2,2;1,1/2;0,2", 1, None, r"not convex: the vertex \(1, 1/2\)"),
        ("polygon:0,0;1,1;2,2", 1, None, "one line"),
        ("box:1e9,0;1000000001,1", "1/4", None, "too far"),
        ("square", 0, None, "positive"),
        ("square", "-1/2", None, "positive"),
        ("square", "a", None, "h: 'a' is not a number"),
        ("square", 5, None, "smaller h"),
        ("triangle", 1e9, None, "smaller h"),
        ("square", "1/2", "1,0;2,0", "independent"),
        ("cube", "1/2", "1,0;0,1", "independent"),
    ],
)
def test_a_bad_domain_or_lattice_gets_a_message(domain, h, basis, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_in(domain, h, basis)


def test_numbers_and_arrays_stand_for_their_text():
    numbers = build(f=Fraction(1, 3), g=0, h=0.5, basis=np.array([[1, 0], [0.5, 1]]), point_masses="0,0:1")
    assert numbers.table() == build(f="1/3", g="0", h="1/2", basis="1,0;1/2,1", point_masses=["0,0:1"]).table()
