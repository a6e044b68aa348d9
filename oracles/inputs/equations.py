"""Equations det D²u = f for the op `pde`, as formulas. None is symmetric in its axes, or solved by a Poisson solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod

from opverify.oracles.inputs.grids import Box
from opverify.reference.linear import det, dot, solve, vector

# Diagonally dominant, so that the nearest neighbours on a grid resolve it.
HESSIAN = ((2, 0.5, 0.25), (0.5, 1, 0), (0.25, 0, 1.5))
NORMAL = (0.5, 0.25, -0.25)
PEAK = (0.25, -0.125, 0.125)
# Its slopes are near the golden ratio. So no small stencil holds this direction, and each wider one comes nearer.
SLANT = (21, 13, 8)
FLAT_RADIUS = 0.45


@dataclass(frozen=True)
class Manufactured:
    u: str
    f: str


def combination(weights: Sequence[float], terms: Sequence[str]) -> str:
    """A weighted sum, in which an empty term is 1. A constant one still names x, so that MATLAB gives it at each point.

    >>> combination([0, 1.5, -2, -1], ["x", "y", "", "z"]), combination([0, 1], ["x", ""])
    ('1.5.*y - 2 - z', '0.*x + 1')
    """
    pairs = [(float(weight), term) for weight, term in zip(weights, terms, strict=True) if weight]
    parts = [_multiple(weight, term) for weight, term in pairs]
    if not any(term for _, term in pairs):
        parts.insert(0, "0.*x")
    return " + ".join(parts).replace("+ -", "- ")


def _multiple(weight: float, term: str) -> str:
    if not term:
        return number(weight)
    return {1.0: term, -1.0: f"-{term}"}.get(weight, f"{number(weight)}.*{term}")


def number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _radius(box: Box) -> float:
    return max(high - low for low, high in zip(*box, strict=True)) / 2


def unit_axes(box: Box) -> list[str]:
    """The coordinates about the box's centre, in units of half its longest side."""
    centres, radius = [(low + high) / 2 for low, high in zip(*box, strict=True)], _radius(box)
    moved = [f"({combination([1, -c], [name, ''])})" if c else name for name, c in zip("xyz", centres, strict=False)]
    return moved if radius == 1 else [f"({axis}./{number(radius)})" for axis in moved]


def quadratic_form(hessian: Sequence[Sequence[float]], axes: Sequence[str]) -> str:
    pairs = [(j, k) for j in range(len(axes)) for k in range(j + 1)]
    weights = [hessian[j][k] / (2 if j == k else 1) for j, k in pairs]
    return combination(weights, [f"{axes[j]}.^2" if j == k else f"{axes[k]}.*{axes[j]}" for j, k in pairs])


def _ridge(w: str, curvature: str, axes: Sequence[str]) -> Manufactured:
    """A quadratic plus w(t), for t = n·x. The determinant of H + w''nnᵀ is det H · (1 + w''·nᵀH⁻¹n)."""
    rows, n = [vector(row[: len(axes)]) for row in HESSIAN[: len(axes)]], vector(NORMAL[: len(axes)])
    if not w:
        return Manufactured(quadratic_form(HESSIAN, axes), combination([float(det(rows))], [""]))
    t = f"({combination(NORMAL[: len(axes)], axes)})"
    weights = [float(det(rows) * dot(n, solve(rows, n))), float(det(rows))]
    u = f"{quadratic_form(HESSIAN, axes)} + {w.format(t=t)}"
    return Manufactured(u, combination(weights, [curvature.format(t=t), ""]))


def _squared_distance(axes: Sequence[str]) -> str:
    """From the point PEAK."""
    return " + ".join(f"({combination([1, -c], [axis, ''])}).^2" for axis, c in zip(axes, PEAK, strict=False))


def _bell(axes: Sequence[str]) -> Manufactured:
    squared = _squared_distance(axes)
    return Manufactured(f"exp(({squared})./2)", f"(1 + {squared}).*exp({len(axes) / 2}.*({squared}))")


def _slanted(ratio: int, axes: Sequence[str]) -> Manufactured:
    """A quadratic whose curvature is 1/ratio along SLANT, and 1 across it."""
    m = SLANT[: len(axes)]
    weight = (1 - 1 / ratio) / sum(t * t for t in m)
    hessian = [[(j == k) - weight * a * b for k, b in enumerate(m)] for j, a in enumerate(m)]
    return Manufactured(quadratic_form(hessian, axes), combination([1 / ratio], [""]))


def _flat_middle(axes: Sequence[str]) -> Manufactured:
    """((r - R)₊)²/2, which is C¹ and no more. f vanishes on the ball of radius R."""
    r = f"max(sqrt({_squared_distance(axes)}), {FLAT_RADIUS})"
    return Manufactured(f"({r} - {FLAT_RADIUS}).^2./2", f"(1 - {FLAT_RADIUS}./{r}).^{len(axes) - 1}")


def _kink(axes: Sequence[str]) -> Manufactured:
    """Two planes that meet in a crease, with f = 0."""
    return Manufactured(f"abs({axes[0]} - 0.25) + 0.5.*{axes[1]}", combination([0], [""]))


Equation = Callable[[Sequence[str]], Manufactured]
SMOOTH: dict[str, Equation] = {
    "quadratic": partial(_ridge, "", ""),
    "cubic": partial(_ridge, "0.5.*{t}.^3", "3.*{t}"),
    "ridge": partial(_ridge, "0.25.*exp(2.*{t})", "exp(2.*{t})"),
    "bell": _bell,
}
# These tell schemes apart. A fixed stencil is inconsistent on the first two, and a scheme that is not monotone may
# break down where f vanishes.
ANISOTROPIC: dict[str, Equation] = {f"slanted-{ratio}": partial(_slanted, ratio) for ratio in (100, 1000)}
DEGENERATE: dict[str, Equation] = {"flat-middle": _flat_middle, "kink": _kink}
EQUATIONS = SMOOTH | ANISOTROPIC | DEGENERATE


def manufactured_in(box: Box, name: str) -> Manufactured:
    """The equation of this name, moved and scaled to the box."""
    unit, radius = EQUATIONS[name](unit_axes(box)), _radius(box)
    return unit if radius == 1 else Manufactured(combination([radius**2], [f"({unit.u})"]), unit.f)


def bubble(box: Box) -> str:
    """A function that is about 1 at the centre of the box, and exactly 0 on its sides."""
    ends = zip("xyz", *box, strict=False)
    sides = [f"({combination([1, -a], [name, ''])}).*({combination([b, -1], ['', name])})" for name, a, b in ends]
    height = prod((high - low) ** 2 / 4 for low, high in zip(*box, strict=True))
    return ".*".join(sides) if height == 1 else f"{'.*'.join(sides)}./{height:.2g}"


def disguised(u: str, bubble: str, depth: float) -> str:
    """Boundary values for the solution u, which are not u inside. A code that returns g must not pass."""
    return f"{u} - {number(depth)}.*({bubble})"
