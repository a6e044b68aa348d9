"""Codes with one of the usual faults, with the words that their diagnosis must have; and some with other faults."""

from types import SimpleNamespace

import numpy as np

from opverify import fast
from opverify.reference import Rational
from zoo import measures, parts, picky


def code(dims=(2,), **ops):
    return SimpleNamespace(dims=dims, max_nodes=40, **ops)


def _changed(op, change, **options):
    return code(**{op: lambda *request: change(getattr(fast, op)(*request), *request)}, **options)


def _nearest_in_a_box(points, boundary, values):
    """A first attempt: clip a box by the eight nearest nodes."""
    cells = (parts.clipped(parts.planes(points, values, i)[:8], radius=Rational(1000)) for i in range(len(points)))
    return [0 if flag else float(cell.measure) for flag, cell in zip(boundary, cells, strict=True)]


def _without_the_last(points, boundary, values):
    return [0 if flag else parts.among(points, values, i, range(len(points) - 1)) for i, flag in enumerate(boundary)]


def _nearly_there(points, boundary, values, masses):
    """Sweeps that come down from the envelope of the boundary values, and stop a little short."""
    solution = fast.solve(points, boundary, values, masses)
    return solution + 1e-5 * (fast.solve(points, boundary, values, 0 * masses) - solution)


def _inside(noise):
    return lambda answer, points, boundary, values, masses: answer + ~boundary * np.ptp(answer) * noise(answer)


def _raising(points, boundary, values):
    return np.linalg.inv(np.zeros((2, 2)))  # the user's own line


first_attempt = code(measures=_nearest_in_a_box)
raising = code(measures=_raising)
column = _changed("measures", lambda answer, *_: answer[:, None])
EXPLAINED = {
    "first_attempt": (first_attempt, "misses the neighbour node"),
    "nearest_in_3d": (code((3,), measures=picky.eight_neighbours), "misses the neighbour node"),
    "last_node_dropped": (code(measures=_without_the_last), "misses the neighbour node"),
    "box_of_10": (code(measures=parts.per_cell(lambda s: parts.clipped(s, radius=Rational(10)).measure)), "[-10, 10]"),
    "box_of_a_million": (code(measures=measures.box_1e6), "bounding box"),
    "twice": (_changed("measures", lambda answer, *_: 2 * answer), "constant factor 2."),
    "six_times_in_3d": (_changed("measures", lambda answer, *_: 6 * answer, dims=(3,)), "constant factor 6."),
    "masses_halved": (code(solve=lambda x, flags, g, f: fast.solve(x, flags, g, f / 2)), "constant factor"),
    "reversed": (_changed("measures", lambda answer, *_: answer[::-1]), "reordered"),
    "sorted": (_changed("envelope", lambda answer, x, *_: answer[np.lexsort(x.T)]), "sorted by y, then x"),
    "boundary_first": (_changed("solve", lambda u, x, flags, *_: np.r_[u[flags], u[~flags]]), "boundary nodes first"),
    "early": (code(solve=_nearly_there), "stops early"),
    "six_digits": (_changed("measures", lambda answer, *_: [float(f"{m:.6g}") for m in answer]), "rounded to"),
    "assumes_convex": (code(envelope=lambda points, boundary, values: values), "unchanged"),
    "column": (column, "a column of shape"),
    "interior_only": (_changed("measures", lambda answer, x, flags, u: answer[~flags]), "each interior node"),
    "mesh_from_one": (_changed("mesh", lambda answer, *_: answer.astype(int) + 1), "indices start from 1"),
    "padded": (_changed("envelope", lambda answer, *_: np.r_[0, answer]), "indices start from 1"),
    "mesh_transposed": (_changed("mesh", lambda answer, *_: answer.T), "transpose"),
}
UNEXPLAINED = {
    "noisy_measures": _changed("measures", lambda answer, *_: answer * (1 + 1e-2 * parts.noise(answer))),
    "measures_plus_a_little": _changed("measures", lambda answer, *_: answer + 0.0123),
    "measures_squared": _changed("measures", lambda answer, *_: answer**2),
    "noisy_solution": _changed("solve", _inside(lambda answer: 1e-5 * parts.noise(answer))),
    "shifted_solution": _changed("solve", lambda answer, *_: answer + 0.01),
}
