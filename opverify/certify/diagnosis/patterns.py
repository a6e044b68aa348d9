"""Faults that show in a whole answer: its order, a factor, lost digits, the input given back, an early stop."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations

import numpy as np

from opverify.certify.diagnosis.evidence import ROUNDING, UNEXPLAINED, Evidence, Explanation, Numbers, reproduces
from opverify.oracles.inputs import elementwise, grids
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.implementation import SOLVING_OPS
from opverify.reference import Rational

# An iterate that is off by more than this part of its range has gone wrong, and not just stopped.
EARLY = Rational(1, 20)
# A residual below this part of the largest is taken for none.
SLIGHT = Rational(1, 100)
ROUNDINGS = {"single precision": ""} | {
    f"{count} {words}": f".{count}{code}"
    for count in range(14, 2, -1)
    for words, code in (("significant digits", "g"), ("decimal places", "f"))
}


def suspects(evidence: Evidence) -> Iterator[Explanation]:
    yield Explanation("the input given back", _echo)
    yield Explanation("Poisson's equation", _poisson)
    for words in (*_orders(evidence.asked.case), ""):
        yield Explanation("reordered output", partial(_reordered, words), "everywhere")
    for words in ROUNDINGS:
        yield Explanation("too few digits", partial(_rounded, words), "everywhere")
    yield Explanation("a constant factor", _factor_of_masses, "everywhere")
    yield Explanation("a constant factor", _factor, "everywhere")


def last_suspects() -> Iterator[Explanation]:
    """Those that fit many answers, and so come after all that are more exact."""
    yield Explanation("an early stop", _early_stop, "everywhere")


def _gives(evidence: Evidence, model: Callable[[int], Rational]) -> bool:
    nodes = list(evidence.errors)
    return reproduces([*map(model, nodes)], [evidence.got[i] for i in nodes], [evidence.exact[i] for i in nodes])


def _echo(evidence: Evidence) -> str | None:
    case, got = evidence.asked.case, evidence.got
    if evidence.op == "pde" and len(got) == case.size:
        g = elementwise.function(evidence.asked.request["formulas"]["g"])(np.array(case.points, float))
        if np.allclose(np.array(list(got.values()), float), g, rtol=0, atol=1e-12 * abs(g).max()):
            return "It returns g at every node, and inside the domain g is not the solution."
    if evidence.op in ("envelope", "solve", "pde") and _gives(evidence, case.values.__getitem__):
        return "It returns the values that it was given, unchanged."
    return None


def _poisson(evidence: Evidence) -> str | None:
    """On a grid, are the answer's second differences a multiple of f, or of the root that matches its units?"""
    nodes, request = evidence.asked.case, evidence.asked.request
    shape = grids.shape_of(nodes.points) if evidence.op == "pde" and len(evidence.got) == nodes.size else None
    if not shape or len(nodes.interior) < 9:
        return None
    u, inside = np.array(list(evidence.got.values()), float).reshape(shape), list(nodes.interior)
    sums = sum(np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis) for axis in range(nodes.dim))
    laplacian, f = (
        np.ravel(sums)[inside] / float(nodes.points[1][-1] - nodes.points[0][-1]) ** 2,
        np.array(request["f"])[inside],
    )
    for words, load in (("f", f), (f"{nodes.dim}·f^(1/{nodes.dim})", nodes.dim * f ** (1 / nodes.dim))):
        if load.any() and np.allclose(laplacian, load, rtol=float(UNEXPLAINED), atol=0):
            return f"It solves Poisson's equation: the second differences of its answer add up to {words}."
    return None


def _orders(nodes: AnyCase) -> dict[str, Sequence[int]]:
    """Entry k of an answer in each order is that of node order[k]."""
    every = range(nodes.size)
    return {
        "in reverse": every[::-1],
        "one place late, as if indices started from 1": [every[-1], *every[:-1]],
        "one place early, as if indices started from 1": [*every[1:], 0],
        "with the boundary nodes first": sorted(every, key=lambda i: not nodes.boundary[i]),
        "with the interior nodes first": sorted(every, key=nodes.boundary.__getitem__),
    } | {
        f"sorted by {', then '.join('xyz'[k] for k in axes)}": sorted(
            every, key=lambda i: [nodes.points[i][k] for k in axes]
        )
        for axes in permutations(range(nodes.dim))
    }


def _reordered(words: str, evidence: Evidence) -> str | None:
    """In the order of this name, or with no name in any."""
    exact, got = evidence.exact, evidence.got
    size = max(map(abs, exact.values()), default=0)
    error = max((abs(got[i] - x) if i in got else size for i, x in exact.items()), default=0)
    if not (got and size and error > ROUNDING * size):
        return None

    def holds(k: int, i: int) -> bool:
        return i not in exact or (k in got and abs(got[k] - exact[i]) <= UNEXPLAINED * min(error, size))

    if words:
        order = _orders(evidence.asked.case).get(words)
        found = order and all(holds(k, i) for k, i in enumerate(order))
        return (
            f"Its numbers are right but reordered: they come {words}, not in the order of the nodes." if found else None
        )
    unused = sorted(got, key=got.__getitem__)
    for i in sorted(exact, key=exact.__getitem__):
        if (k := next((k for k in unused if holds(k, i)), None)) is None:
            return None
        unused.remove(k)
    return "Its numbers are right but reordered: they do not come in the order of the nodes."


def _rounded(words: str, evidence: Evidence) -> str | None:
    if any(abs(x) > 10**30 for x in evidence.exact.values()):
        return None

    def rounded(i: int) -> Rational:
        x = float(evidence.exact[i])
        return Rational(float(format(x, ROUNDINGS[words]) if ROUNDINGS[words] else np.float32(x)))

    if _gives(evidence, rounded):
        return f"Its answer is the true one rounded to {words}. Keep doubles, and print 17 digits."
    return None


def _ratio(claimed: Numbers, exact: Numbers) -> Rational | None:
    """The one factor between them, if there is one."""
    top = max(exact, key=lambda i: abs(exact[i]))
    factor = claimed[top] / exact[top] if exact[top] else Rational(0)
    floor = UNEXPLAINED * abs(exact[top])
    # Each number counts for itself, or one large one would fit any factor to them all.
    fits = (
        abs(claimed[i] - factor * x) <= UNEXPLAINED * min(abs(factor - 1), abs(factor)) * max(abs(x), floor)
        for i, x in exact.items()
    )
    return factor if 1 < abs(factor) * 10**100 < 10**200 and abs(factor - 1) > ROUNDING and all(fits) else None


def _factor(evidence: Evidence) -> str | None:
    if evidence.errors and (factor := _ratio(evidence.got, evidence.exact)) is not None:
        return f"Every number is the true one times the constant factor {float(factor):.10g}."
    return None


def _factor_of_masses(evidence: Evidence) -> str | None:
    cells = evidence.cells
    if cells and evidence.op in SOLVING_OPS and (factor := _ratio(cells.exact, cells.claimed)):
        stop = ", as if it stopped early at that residual" if abs(factor - 1) <= SLIGHT else ""
        return f"It solves for the masses times the constant factor {float(factor):.10g}{stop}."
    return None


def _early_stop(evidence: Evidence) -> str | None:
    """Perron's and Newton's iterates come from one side, and leave a residual at nearly every node."""
    cells, exact = evidence.cells, evidence.exact.values()
    if not cells or evidence.op not in SOLVING_OPS:
        return None
    errors = [evidence.errors[i] for i in cells.exact]
    residuals = [cells.exact[i] - mass for i, mass in cells.claimed.items()]
    error, residual = max(map(abs, errors)), max(map(abs, residuals))
    marked = [r for r in residuals if abs(r) > SLIGHT * residual]
    is_spread = 2 * len(marked) > sum(map(bool, cells.claimed.values()))
    is_one_sided = len({r > 0 for r in marked}) == 1 and len({e > 0 for e in errors if abs(e) > SLIGHT * error}) == 1
    if not (is_spread and is_one_sided and ROUNDING < error / (max(exact) - min(exact) or 1) <= EARLY):
        return None
    side = "above" if marked[0] > 0 else "below"
    return f"It stops early: its measures are all still {side} the masses, by up to {float(residual):.2g}."
