"""Equations det D²u = f for the op `pde`, as formulas. None is symmetric in its axes, or solved by a Poisson solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

from opverify.oracles.inputs.grids import Box
from opverify.reference.linear import det, dot, solve, vector

# Diagonally dominant, so that the nearest neighbours on a grid resolve it.
HESSIAN = ((2, 0.5, 0.25), (0.5, 1, 0), (0.25, 0, 1.5))
NORMAL = (0.5, 0.25, -0.25)
PEAK = (0.25, -0.125, 0.125)


@dataclass(frozen=True)
class Manufactured:
    u: str
    f: str


def combination(weights: Sequence[float], terms: Sequence[str]) -> str:
    """A weighted sum. A constant one still names x, so that MATLAB gives it a value at each point.

    >>> combination([0, 1.5, -2, -1], ["x", "y", "", "z"]), combination([0, 1], ["x", ""])
    ('1.5.*y - 2 - z', '0.*x + 1')
    """
    pairs = [(float(weight), term) for weight, term in zip(weights, terms, strict=True) if weight]
    parts = [
        f"{'-' * (weight < 0)}{term}" if term and abs(weight) == 1 else number(weight) + (term and f".*{term}")
        for weight, term in pairs
    ]
    return " + ".join(parts if any(term for _, term in pairs) else ["0.*x", *parts]).replace("+ -", "- ")


def number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def unit_axes(box: Box) -> list[str]:
    """The coordinates about the box's centre, in units of half its longest side."""
    radius = max(high - low for low, high in zip(*box, strict=True)) / 2
    centres = [(low + high) / 2 for low, high in zip(*box, strict=True)]
    moved = [f"({combination([1, -c], [name, ''])})" if c else name for name, c in zip("xyz", centres, strict=False)]
    return moved if radius == 1 else [f"({axis}./{number(radius)})" for axis in moved]


def quadratic_form(hessian: Sequence[Sequence[float]], axes: Sequence[str]) -> str:
    pairs = [(j, k) for j in range(len(axes)) for k in range(j + 1)]
    weights = [hessian[j][k] / (2 if j == k else 1) for j, k in pairs]
    return combination(weights, [f"{axes[j]}.^2" if j == k else f"{axes[k]}.*{axes[j]}" for j, k in pairs])


def _ridge(w: str, curvature: str, axes: Sequence[str]) -> Manufactured:
    """A quadratic plus w(t), for t = n·x. The determinant of H + w''nnᵀ is det H · (1 + w''·nᵀH⁻¹n)."""
    rows, n = [vector(row[: len(axes)]) for row in HESSIAN[: len(axes)]], vector(NORMAL[: len(axes)])
    t = f"({combination(NORMAL[: len(axes)], axes)})"
    weights = [float(det(rows) * dot(n, solve(rows, n))) * bool(w), float(det(rows))]
    u = " + ".join(filter(None, [quadratic_form(HESSIAN, axes), w.format(t=t)]))
    return Manufactured(u, combination(weights, [curvature.format(t=t), ""]))


def _bell(axes: Sequence[str]) -> Manufactured:
    squared = " + ".join(f"({combination([1, -c], [axis, ''])}).^2" for axis, c in zip(axes, PEAK, strict=False))
    return Manufactured(f"exp(({squared})./2)", f"(1 + {squared}).*exp({len(axes) / 2}.*({squared}))")


EQUATIONS: dict[str, Callable[[Sequence[str]], Manufactured]] = {
    "quadratic": lambda axes: _ridge("", "x", axes),
    "cubic": lambda axes: _ridge("0.5.*{t}.^3", "3.*{t}", axes),
    "ridge": lambda axes: _ridge("0.25.*exp(2.*{t})", "exp(2.*{t})", axes),
    "bell": _bell,
}


def manufactured_in(box: Box, name: str) -> Manufactured:
    """The equation of this name, moved and scaled to the box."""
    unit, radius = EQUATIONS[name](unit_axes(box)), max(high - low for low, high in zip(*box, strict=True)) / 2
    return unit if radius == 1 else Manufactured(combination([radius**2], [f"({unit.u})"]), unit.f)


def bubble(box: Box) -> str:
    """A function that is about 1 at the centre of the box, and exactly 0 on its sides."""
    ends = zip("xyz", *box, strict=False)
    sides = [f"({combination([1, -a], [name, ''])}).*({combination([b, -1], ['', name])})" for name, a, b in ends]
    height = prod((high - low) ** 2 / 4 for low, high in zip(*box, strict=True))
    return ".*".join(sides) + f"./{height:.2g}" * (height != 1)


def disguised(u: str, bubble: str, depth: float) -> str:
    """Boundary values for the solution u, which are not u inside. A code that returns g must not pass."""
    return f"{u} - {number(depth)}.*({bubble})"
