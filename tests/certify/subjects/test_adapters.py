"""Each adapter hands its peer the right problem, and the allowances change no right answer."""

import importlib
from types import SimpleNamespace

import numpy as np
import pytest
from judging import certified
from peers import skipping_if_missing

from opverify import fast, reference
from opverify.certify.subjects.adapters import exact
from opverify.certify.subjects.adapters.allowances import granted
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import ADAPTERS, PEERS, Launcher
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.regions import described
from opverify.oracles.judging.backward_error import TOLERANCE
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.proofs import exact_volumes

FOR_SITES = ["voro++", "pyvoro2", "geogram", "pysdot", "scipy-voronoi", "shapely", "freud"]


def target_of(kind, dim):
    box = {"box": [[0.25] * dim, [2, 3, 4][:dim]]}
    return {
        "box": box,
        "periodic": box | {"periodic": [True, False, True][:dim]},
        "polytope": {"vertices": [[0] * dim, *(7 * np.eye(dim)).tolist()]},
        "skew": {"basis": (3 * np.eye(dim) + np.eye(dim)[::-1] / 4).tolist()},
    }[kind]


def assert_right_in_every_target(code):
    declared, random = code.declaration.for_ops(["volumes"]), np.random.default_rng(0)
    for dim in declared.dims:
        for kind in declared.needs.targets:
            points = random.uniform(0.5, 1.9, (6, dim))
            weights = random.uniform(-0.2, 0.2, 6) * ("unweighted" not in declared.needs)
            sites = reference.Sites(points, weights, target_of(kind, dim))
            request = {"points": points.tolist(), "weights": weights.tolist(), "target": described(sites.target)}
            expected = pytest.approx(np.array(exact_volumes(sites), float), abs=1e-5 if declared.tolerance else 1e-12)
            assert code.answer({"op": "volumes", **request}) == expected, (dim, kind)
            for op in {"facets", "centroids"} & set(code.declaration.ops):
                catalogue()[op].judge(SiteCase(sites), Subject(code, declared.tolerance or TOLERANCE))


@pytest.mark.parametrize("name", [*FOR_SITES, "d3-delaunay", "d3-weighted-voronoi"])
def test_an_adapter_gives_the_cells_of_random_sites(name):
    with skipping_if_missing():
        # geogram takes over the signal handlers of its process.
        if name in FOR_SITES and name != "geogram":
            assert_right_in_every_target(PythonObject(granted(importlib.import_module(ADAPTERS[name]))))
        else:
            with Program(Launcher(name)) as program:
                assert_right_in_every_target(program)


def test_agd_solves_a_quadratic_on_a_rectangle():
    with skipping_if_missing():
        agd = granted(importlib.import_module(ADAPTERS["agd"]))
    points = np.indices((7, 5)).reshape(2, -1).T * 3.0 + [100, 0]
    boundary = ((points == points[0]) | (points == points[-1])).any(axis=1)

    def u(x):
        return x[:, 0] ** 2 + x[:, 0] * x[:, 1] + 2 * x[:, 1] ** 2

    assert agd.pde(points, boundary, lambda x: np.full(len(x), 7.0), u) == pytest.approx(u(points), rel=1e-8)


def test_every_peer_is_started_with_the_allowances():
    assert all(Launcher(name).command[-1].endswith(f".peers:{name}") for name in PEERS)


def stand_in(**ops):
    return granted(SimpleNamespace(name="stand-in", version="1", greeting=exact.greeting, **ops))


@pytest.mark.parametrize("op", ["measures", "envelope", "solve", "volumes", "facets", "centroids", "transport"])
def test_a_right_code_stays_right_through_the_allowances(op):
    words = ("far", "offset", "tiny", "huge", "scale", "thin", "tilted")
    code = stand_in(**{op: getattr(exact if op in ("measures", "envelope", "volumes") else fast, op)})

    def keeps(draw):
        return draw.check == op and draw.size <= 30 and any(word in draw.family for word in words)

    report = certified(code, keeps=keeps)
    assert not report.findings
    assert sum(tally.cases for _, tally in report.tallies) >= 8


def test_what_a_peer_is_handed():
    handed = []
    code = stand_in(volumes=lambda *data: handed.extend(data) or np.ones(2))
    far = {"vertices": [[1024, 0], [1032, 0], [1024, 8]], "halfspaces": [[-1, 0, -1024], [0, -1, 0], [1, 1, 1032]]}
    assert code.volumes(np.array([[1025.0, 1], [1026, 4]]), np.array([-70.0, -6]), far).tolist() == [64, 64]
    points, weights, target = handed
    assert (points.tolist(), weights.tolist()) == ([[1 / 8, 1 / 8], [1 / 4, 1 / 2]], [0, 1])
    assert target == {"vertices": [[0, 0], [1, 0], [0, 1]], "halfspaces": [[-1, 0, 0], [0, -1, 0], [1, 1, 1]]}
    declared = PythonObject(code).declaration.for_ops(["volumes"])
    assert (declared.min_nodes, "inside" in declared.needs) == (5, True)


def test_only_a_refusal_of_affine_values_is_excused():
    code = stand_in(measures=lambda *_: 1 / 0, envelope=lambda *_: 1 / 0)
    points, boundary = np.array([[0.0, 0], [1, 0], [0, 1], [-1, -1]]), np.arange(4) > 0
    affine = points @ [0.1, 0.3] + 5
    assert not code.measures(points, boundary, affine).any()
    assert np.array_equal(code.envelope(points, boundary, affine), affine)
    for op in (code.measures, code.envelope):
        with pytest.raises(ZeroDivisionError):
            op(points, boundary, boundary * 2.0**-99)
