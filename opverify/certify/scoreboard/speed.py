"""How long a code takes over one everyday request."""

import time
from itertools import product
from typing import Any

import numpy as np

from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Violation

# The first of these ops that a code has is timed, on about so many points.
POINTS = {"volumes": 1024, "measures": 1024, "solve": 25}
ROUNDS, SECONDS = 3, 20


def _request(op: str, declared: Declaration) -> dict[str, Any]:
    """A lattice in the unit box, shaken by up to a quarter of its spacing. Boundary nodes stay in place."""
    dim, most = declared.dims[0], min(POINTS[op], declared.max_nodes or POINTS[op])
    side = int((most + 1 / 2) ** (1 / dim))
    counts = np.array([*product(range(side), repeat=dim)])
    boundary = ((counts == 0) | (counts == side - 1)).any(axis=1)
    shake = np.random.default_rng(0).uniform(-1 / 4, 1 / 4, counts.shape)
    if op != "volumes":
        shake[boundary | ("grid" in declared.needs)] = 0
    points = (counts + 1 / 2 + shake) / side
    values, corners = (points**2).sum(axis=1) / 2, [*product((0.0, 1.0), repeat=dim)]
    request = {"op": op, "points": points.tolist()}
    if op == "volumes":
        box, axes = {"box": [corners[0], corners[-1]]}, np.eye(dim).tolist()
        walls = [wall for axis in axes for wall in ([*axis, 1.0], [*(-t for t in axis), 0.0])]
        targets = {
            "box": box,
            "polytope": {"vertices": corners, "halfspaces": walls},
            "periodic": box | {"periodic": [True] * dim},
            "skew": {"basis": axes},
        }
        return request | {"weights": [0.0] * len(points), "target": targets[declared.needs.targets[0]]}
    request |= {"boundary": boundary.tolist(), "values": values.tolist()}
    request |= {"shape": [side] * dim} if "grid" in declared.needs else {}
    posed = {"values": (values * boundary).tolist(), "masses": (~boundary / side**dim).tolist()}
    return request | posed if op == "solve" else request


def timed(launcher: Launcher, declared: Declaration) -> dict[str, Any] | None:
    """The best of a few round trips, so the adapter and the protocol count. None if it gives no answer."""
    op = next((op for op in POINTS if op in declared.ops), None)
    if not op:
        return None
    declared = declared.for_ops([op])
    if declared.needs.box:
        return None
    request = _request(op, declared)
    times: list[float] = []
    try:
        with Program(launcher, SECONDS) as program:
            while len(times) < ROUNDS and sum(times) < SECONDS / ROUNDS:
                began = time.perf_counter()
                program.answer(request)
                times.append(time.perf_counter() - began)
    except (InvalidInput, Violation):
        return None
    return {"op": op, "dim": declared.dims[0], "points": len(request["points"]), "seconds": float(f"{min(times):.2g}")}
