"""Codes with one of the usual faults, and some with other faults that look like them."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from opverify import fast
from opverify.reference import Rational
from zoo import measures, parts, picky


def code(dims=(2,), **ops):
    return SimpleNamespace(dims=dims, max_nodes=40, **ops)


def _changed(op, change, **options):
    return code(**{op: lambda *request: change(getattr(fast, op)(*request), *request)}, **options)


def _for_masses(change):
    return code(
        solve=lambda points, boundary, values, masses: fast.solve(points, boundary, values, change(masses, points))
    )


def _for_ordinary_input(member):
    return SimpleNamespace(**vars(member), greeting={"needs": ["ordinary"]})


def _nearest_in_a_box(points, boundary, values):
    """A first attempt: clip a box by the eight nearest nodes."""
    cells = (parts.clipped(parts.planes(points, values, i)[:8], radius=Rational(1000)) for i in range(len(points)))
    return [0 if flag else float(cell.measure) for flag, cell in zip(boundary, cells, strict=True)]


def _without_the_last(points, boundary, values):
    return [0 if flag else parts.among(points, values, i, range(len(points) - 1)) for i, flag in enumerate(boundary)]


def _sweeps(points, boundary, values, masses):
    """Three of Perron's sweeps, from a start that is a little too high."""
    solution = fast.solve(points, boundary, values, masses)
    u = solution + 0.01 * (fast.solve(points, boundary, values, 0 * masses) - solution)
    for i in np.tile(np.flatnonzero(masses), 3):

        def excess(value, i=i):
            u[i] = value
            return fast.measures(points, boundary, u)[i] - masses[i]

        high, low = u[i], solution[i] - np.ptp(solution)
        u[i] = brentq(excess, low, high, xtol=1e-14 * np.ptp(solution)) if excess(high) < 0 < excess(low) else high
    return np.where(boundary, values, fast.envelope(points, boundary, u))


def _left_high(solution, points, boundary, values, masses):
    """Nodes without mass stay where they began."""
    return np.where(~boundary & (masses == 0), values.max(), solution)


def _inside(noise):
    return lambda answer, points, boundary, values, masses: answer + ~boundary * np.ptp(answer) * noise(answer)


def _raising(points, boundary, values):
    return np.linalg.inv(np.zeros((2, 2)))  # the user's own line


def _in_a_box(radius):
    return code(measures=parts.per_cell(lambda planes: parts.clipped(planes, radius=Rational(radius)).measure))


first_attempt = code(measures=_nearest_in_a_box)
raising = code(measures=_raising)
column = _changed("measures", lambda answer, *_: answer[:, None])
# Each with words that its diagnosis must have.
EXPLAINED = {
    "first_attempt": (first_attempt, "misses the neighbour node"),
    "nearest_in_3d": (code((3,), measures=picky.eight_neighbours), "misses the neighbour node"),
    "last_node_dropped": (code(measures=_without_the_last), "misses the neighbour node"),
    "box_of_10": (_in_a_box(10), "[-10, 10]"),
    "box_of_a_million": (code(measures=measures.box_1e6), "bounding box"),
    "twice": (_changed("measures", lambda answer, *_: 2 * answer), "constant factor 2."),
    "six_times_in_3d": (_changed("measures", lambda answer, *_: 6 * answer, dims=(3,)), "constant factor 6."),
    "masses_halved": (_for_masses(lambda masses, _: masses / 2), "masses times the constant factor 0.5"),
    "reversed": (_changed("measures", lambda answer, *_: answer[::-1]), "in reverse"),
    "sorted": (_changed("envelope", lambda answer, x, *_: answer[np.lexsort(x.T)]), "sorted by y, then x"),
    "boundary_first": (_changed("solve", lambda u, x, flags, *_: np.r_[u[flags], u[~flags]]), "boundary nodes first"),
    "early": (code(solve=_sweeps), "stops early"),
    "six_digits": (_changed("measures", lambda answer, *_: [float(f"{m:.6g}") for m in answer]), "6 significant"),
    "assumes_convex": (code(envelope=lambda points, boundary, values: values), "unchanged"),
    "column": (column, "a column of shape"),
    "interior_only": (_changed("measures", lambda answer, x, flags, u: answer[~flags]), "each interior node"),
    "mesh_from_one": (_changed("mesh", lambda answer, *_: answer.astype(int) + 1), "indices start from 1"),
    "padded": (_changed("envelope", lambda answer, *_: np.r_[0, answer]), "indices start from 1"),
    "mesh_transposed": (_changed("mesh", lambda answer, *_: answer.T), "transpose"),
    "boundary_zeroed": (_changed("solve", lambda u, x, flags, *_: u * ~flags), "0 at every boundary node"),
    "boundary_ignored": (code(solve=lambda x, flags, g, f: fast.solve(x, flags, 0 * g, f)), "0 at every boundary node"),
    "left_high": (_changed("solve", _left_high), "not convex"),
    "measure_floor": (_changed("measures", lambda answer, *_: np.maximum(answer, 1e-3)), "smaller measure to 0.001."),
    "measure_cap_in_3d": (_changed("measures", lambda m, *_: np.minimum(m, 8), dims=(3,)), "caps each measure at 8."),
    "measures_plus_a_little": (_changed("measures", lambda answer, *_: answer + 0.0123), "adds 0.0123 to each measure"),
    "mass_floor": (_for_masses(lambda masses, _: np.maximum(masses, 1e-4)), "smaller mass to 0.0001."),
    "mass_cap": (_for_masses(lambda masses, _: np.minimum(masses, 5)), "caps each mass at 5."),
    "masses_plus_a_little": (_for_masses(lambda masses, _: masses + 1e-5), "adds 1e-05 to each mass"),
    "joggled": (code(measures=measures.joggled), "perturbed input"),
    "large_input": (_changed("envelope", lambda answer, x, *_: answer * (1 + (len(x) > 20))), "from 21 nodes on"),
}
# Each is like one of the usual faults on a small case, and is none of them.
UNEXPLAINED = {
    "noisy_measures": _changed("measures", lambda answer, *_: answer * (1 + 1e-2 * parts.noise(answer))),
    "slightly_noisy_measures": _changed("measures", lambda answer, *_: answer * (1 + 1e-7 * parts.noise(answer))),
    "measures_squared": _changed("measures", lambda answer, *_: answer**2),
    "softly_capped": _changed("measures", lambda answer, *_: 100 * np.tanh(answer / 100)),
    "first_cell_twice": _changed("measures", lambda m, x, flags, u: m * (1 + (np.cumsum(~flags) == 1))),
    "noisy_solution": _changed("solve", _inside(lambda answer: 1e-5 * parts.noise(answer))),
    "shifted_solution": _changed("solve", lambda answer, *_: answer + 0.01),
    "masses_ignored": _for_ordinary_input(_for_masses(lambda masses, _: 0 * masses)),
    "uneven_quadrature": _for_masses(lambda masses, points: masses * (1 + 1e-3 * (1 + np.tanh(points[:, 0]) ** 2))),
    "smoothed_masses": _for_masses(lambda m, _: m + 1e-3 * (m > 0) * (m.sum() / max(1, (m > 0).sum()) - m)),
}
