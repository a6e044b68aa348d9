"""The paper's examples, the field's standard problems, and families of just the regularity that a theorem needs."""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from opverify.errors import InvalidInput
from opverify.numerals import quote
from opverify.problems.masses.rules import PointMass, Quadrature
from opverify.problems.masses.waves import Wave, Waves
from opverify.problems.posing.equations import Equation
from opverify.reference import Rational

ALPHAS = (Fraction(1, 4), Fraction(1, 2), Fraction(3, 4), Fraction(1))
# A rational unit vector that no short lattice vector is normal to.
NORMALS = {2: (Fraction(3, 5), Fraction(4, 5)), 3: (Fraction(2, 7), Fraction(3, 7), Fraction(6, 7))}
FIRST_AXIS = {dim: (Fraction(1), *[Fraction(0)] * (dim - 1)) for dim in (2, 3)}


@dataclass(frozen=True)
class Series:
    """The waves cos(2^k ω n·x) for k below `terms`. The `frequency` ω is given as a formula, and as a number."""

    normals: Mapping[int, Sequence[Fraction]]
    frequency: tuple[str, float]
    terms: int
    quadratures: tuple[Quadrature, ...]


WEIERSTRASS = Series(NORMALS, ("1", 1), 12, (Quadrature.ACCURATE,))  # no better than C^{2,α} down to h = 2^-11
# At h = 2^-j, every wave from k = j on has a crest at each node. Together they move each sample of f by about h^α.
RESONANT = Series(FIRST_AXIS, ("(2*pi)", math.tau), 24, (Quadrature.ACCURATE, Quadrature.NODAL))


@dataclass(frozen=True)
class Guarantee:
    """The order in h that a theorem gives for ‖u − Γ(u_h)‖∞, on a uniformly convex domain."""

    rate: Fraction
    theorem: str
    quadratures: tuple[Quadrature, ...] = (Quadrature.ACCURATE,)
    """The proof of Theorem 6.1 also takes any masses within C h^α ∫φ_i of the paper's."""


@dataclass(frozen=True)
class NamedProblem:
    name: str
    about: str
    dim: int
    domain: str
    u: str | None = None
    f: str | None = None
    g: str | None = None
    point_masses: tuple[PointMass, ...] = ()
    guarantee: Guarantee | None = None
    waves: tuple[Wave, ...] = ()
    """f once more, if it is a sum of plane waves."""

    def equation(self) -> Equation:
        equation = Equation(self.dim, u=self.u, f=self.f, g=self.g, point_masses=self.point_masses)
        if self.waves:
            equation.f = Waves(equation.f.formula, self.waves)
        return equation


def named_problems(dim: int) -> dict[str, NamedProblem]:
    """Every named problem that makes sense in this dimension."""
    return {problem.name: problem for group in (_smooth, _rough, _weak) for problem in group(dim)}


def named_problem(name: str, dim: int) -> NamedProblem:
    problems = named_problems(dim)
    key = name.strip().lower()
    if key in problems:
        return problems[key]
    if key in named_problems(2):
        raise InvalidInput(f"the problem {key} exists only in 2D")
    close = "".join(f" (did you mean {match}?)" for match in difflib.get_close_matches(key[:100], problems, 1))
    raise InvalidInput(f"no problem is named {quote(name)}{close}; choose from {', '.join(problems)}")


def _round(dim: int) -> str:
    return "disk" if dim == 2 else "ball"


def _smooth(dim: int) -> Iterator[NamedProblem]:
    first_order = Guarantee(Fraction(1), "Theorem 6.1")
    yield NamedProblem("quadratic", "|x|²/2", dim, _round(dim), "r^2/2", guarantee=first_order)
    yield NamedProblem("exp", "exp(|x|²/2)", dim, _round(dim), "exp(r^2/2)", guarantee=first_order)
    yield NamedProblem(
        "anisotropic",
        "smooth, with a Hessian that no small stencil resolves",
        dim,
        _round(dim),
        f"(x + 2*y)^2/2 + {'z^2/2 + ' if dim == 3 else ''}exp(r^2/2)/20",
        guarantee=first_order,
    )


def _rough(dim: int) -> Iterator[NamedProblem]:
    along, domain = _along(NORMALS[dim]), _round(dim)
    for alpha in ALPHAS:
        about = f"|x|²/2 + |x|^({2 + alpha}): C^(2,α) only, but in W^3_q with q > d"
        u = f"r^2/2 + r^({2 + alpha})"
        yield NamedProblem(f"radial-{alpha}", about, dim, domain, u, guarantee=Guarantee(Fraction(1), "Theorem 6.2"))
    for alpha in ALPHAS:
        about = f"|x|²/2 + |n·x|^({2 + alpha}): C^(2,α) only, along a hyperplane"
        u = f"r^2/2 + abs({along})^({2 + alpha})"
        yield NamedProblem(f"ridge-{alpha}", about, dim, domain, u, guarantee=Guarantee(alpha, "Theorem 6.1"))
    # At α = 1 these sums are not C^{2,1}, so no theorem gives them the rate 1.
    for alpha in ALPHAS[:-1]:
        about = f"Σ 2^(−{2 + alpha} k) cos(2^k n·x): C^(2,α) only, everywhere"
        yield _lacunary(f"weierstrass-{alpha}", about, alpha, dim, WEIERSTRASS)
    for alpha in ALPHAS[:-1]:
        about = f"Σ 2^(−{2 + alpha} k) cos(2^k 2πx₁)/(2π)²: with nodal masses its rate is α"
        yield _lacunary(f"resonant-{alpha}", about, alpha, dim, RESONANT)


def _lacunary(name: str, about: str, alpha: Fraction, dim: int, series: Series) -> NamedProblem:
    """u = |x|²/2 + w(n·x) has f = 1 + w''(n·x), which is positive since c < 1 − 2^(−α)."""
    c, terms = Fraction(math.floor(90 * (1 - 2 ** -float(alpha))), 100), range(series.terms)
    (frequency, pitch), normal = series.frequency, series.normals[dim]
    phase = f"{frequency}*{_along(normal)}"
    u, f = (" + ".join(f"2^(-{decay * k})*cos({2**k}*{phase})" for k in terms) for decay in (2 + alpha, alpha))
    waves = [Wave(-float(c) * 2 ** -float(alpha * k), tuple(2**k * pitch * float(n) for n in normal)) for k in terms]
    return NamedProblem(
        name,
        f"|x|²/2 + {float(c)} {about}",
        dim,
        _round(dim),
        f"r^2/2 + {c}*({u})/{frequency}^2",
        f"1 - {c}*({f})",
        guarantee=Guarantee(alpha, "Theorem 6.1", series.quadratures),
        waves=(Wave(1, (0,) * dim), *waves),
    )


def _along(normal: Sequence[Fraction]) -> str:
    return f"({' + '.join(f'{n}*{axis}' for n, axis in zip(normal, 'xyz', strict=False) if n)})"


def _weak(dim: int) -> Iterator[NamedProblem]:
    box = "square" if dim == 2 else "cube"
    tip = PointMass((Rational(0),) * dim, Rational(math.pi if dim == 2 else 4 * math.pi / 3))
    yield NamedProblem("example-3.1", "the cone |x| − 1: a point mass", dim, _round(dim), "r - 1", "0", None, (tip,))
    yield NamedProblem(
        "example-3.2",
        "the Hessian and f jump at |x| = 1",
        dim,
        f"{_round(dim)}:2",
        "r^2/2 + max(r - 1, 0)^2/2",
        guarantee=Guarantee(Fraction(1, dim), "Theorem 6.3"),
    )
    yield NamedProblem("example-2.1", "(x + 2y)², so f = 0, with an anisotropic star", dim, box, "(x + 2*y)^2")
    yield NamedProblem("cone", "|x| on a box: a point mass", dim, box, "r", "0", None, (tip,))
    yield NamedProblem("flat-disk", "((|x| − 0.2)₊)²/2: f vanishes near 0", dim, box, "max(r - 1/5, 0)^2/2")
    corner = f"-sqrt({dim} - r^2)"
    yield NamedProblem("blow-up", "−√(d − |x|²): the gradient blows up at a corner", dim, f"unit-{box}", corner)
    yield NamedProblem("power-3/2", "|x|^(3/2): f blows up at 0", dim, box, "r^(3/2)")
    yield NamedProblem("crease", "|x₁|, so f = 0", dim, box, "abs(x)", "0")
    yield NamedProblem("constant", "f = 1 and g = 1: no closed form", dim, box, None, "1", "1")
    if dim == 2:
        u = "Piecewise((x^4 + 3*y^2/(2*x^2), abs(y) <= abs(x)^3), (x^2*abs(y)^(2/3)/2 + 2*abs(y)^(4/3), True))"
        yield NamedProblem("wang", "Wang's example: 1/3 ≤ f ≤ 36, yet D²u is unbounded", dim, box, u)
