"""Theorems 6.1 to 6.3: a solver's error falls at least as fast as the paper guarantees."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from opverify.oracles.inputs.families.large import ROUND_RUNGS
from opverify.oracles.inputs.family import Family
from opverify.oracles.judging.check import Kind, theorem

ALPHAS = ("1/4", "1/2", "3/4", "1")
# These resonate with lattices of spacing 2^-j, in 2D.
RESONANT = tuple(f"resonant-{alpha}" for alpha in ALPHAS[:-1])


def from_studies(function: str, *arguments: Any) -> Any:
    """Call a function of `rate_studies`. It is loaded only now, since it needs sympy, which is slow to load."""
    return getattr(import_module("opverify.oracles.judging.rate_studies"), function)(*arguments)


def _converges(case: Any, subject: Any) -> Any:
    return from_studies("converges", case, subject)


def _families(quick: dict[str, tuple[int, ...]], later: Sequence[str] = ()) -> list[Family]:
    """The quick profile runs each problem of `quick` in the dimensions given; later ones run all, and finer."""
    plane, space = (list(ROUND_RUNGS[dim].values()) for dim in (2, 3))
    sizes = {"": (plane[2], space[2]), "-fine": (plane[3], space[3]), "-finest": (plane[4], space[5])}
    families = []
    for effort, (suffix, finest) in enumerate(sizes.items()):
        for name in [*quick, *later] if effort else quick:
            dims = (2, 3) if effort and name not in RESONANT else quick.get(name, (2,))
            chosen = {dim: (finest[dim - 2],) for dim in dims}
            make = partial(from_studies, "study", name, effort)
            families.append(Family(name.replace("/", "_") + suffix, make, chosen, effort, once=True))
    return families


theorem(
    "rate-holder",
    "Theorem 6.1",
    "If u is in C^{2,α} with a Hessian bounded below, on a disk or ball, then ‖u − Γ(u_h)‖∞ <= C h^α.",
    inputs=_families(
        {"exp": (2, 3), "anisotropic": (2,), "resonant-1/2": (2,)}
        | {f"ridge-{alpha}": (2, 3) if alpha == "1/2" else (2,) for alpha in ALPHAS},
        later=["resonant-1/4", "resonant-3/4", *(f"weierstrass-{alpha}" for alpha in ALPHAS[:-1])],
    ),
    on=["solve"],
    about="the rates",
    kind=Kind.STUDY,
    shrinks=False,
)(_converges)

theorem(
    "rate-sobolev",
    "Theorem 6.2",
    "If u is in W^s_q with 2 + d/q < s <= 3, then ‖u − Γ(u_h)‖∞ <= C h^(s−2): order 1 for |x|²/2 + |x|^(2+α).",
    inputs=_families({"radial-1/4": (2, 3), "radial-1": (2,)}, later=["radial-1/2", "radial-3/4"]),
    on=["solve"],
    about="the rates",
    kind=Kind.STUDY,
    shrinks=False,
)(_converges)

theorem(
    "rate-piecewise",
    "Theorem 6.3",
    "If the Hessian of u jumps only across a surface, then ‖u − Γ(u_h)‖∞ <= C h^(1/d).",
    inputs=_families({"example-3.2": (2, 3)}),
    on=["solve"],
    about="the rates",
    kind=Kind.STUDY,
    shrinks=False,
)(_converges)
