"""The three worked flips of section 3.5: sympy derives every gradient and jump, to compare with the printed ones."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, jumps
from opverify.reference.hull import Simplex
from opverify.reference.mesh import simplices_by_face

Mesh = tuple[Simplex, ...]


@dataclass(frozen=True)
class Worked:
    """A flip as printed, with h and t as symbols. The mesh is `before` for t < 0 and `after` for t > 0."""

    points: str
    values: str
    before: Mesh
    after: Mesh
    gradients: dict[Simplex, str]
    jumps: dict[Simplex, str]


SPACE = "(0, 0, -1), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1)"
TWO, THREE = ((0, 1, 2, 4), (0, 2, 3, 4)), ((0, 1, 2, 3), (0, 1, 3, 4), (1, 2, 3, 4))
WORKED = {
    # The paper's z_1 to z_4 are nodes 0 to 3. Its gradients are t∇φ_4, which it does not write out.
    "plane": Worked(
        "(h, 0), (0, -h), (-h, 0), (0, h)",
        "0, 0, 0, t",
        ((0, 1, 3), (1, 2, 3)),
        ((0, 1, 2), (0, 2, 3)),
        {},
        {(1, 3): "-t/h", (0, 2): "t/h"},
    ),
    "case-i": Worked(
        SPACE,
        "0, 1, 1, 1, 2 + t",
        TWO,
        THREE,
        {
            (0, 1, 2, 4): "-t/2, 0, 1 + t/2",
            (0, 2, 3, 4): "0, -t/2, 1 + t/2",
            (1, 2, 3, 4): "0, 0, 1 + t",
            (0, 1, 2, 3): "0, 0, 1",
            (0, 1, 3, 4): "-t/2, -t/2, 1 + t/2",
        },
        {(0, 2, 4): "-sqrt(2)*t/2", (1, 2, 3): "t", (0, 1, 3): "sqrt(3)*t/2", (1, 3, 4): "sqrt(3)*t/2"},
    ),
    "case-ii": Worked(
        SPACE,
        "0, 2, 2, 2 + t, 4",
        THREE,
        TWO,
        {
            (1, 2, 3, 4): "-t, 0, 2 - t",
            (0, 1, 2, 3): "-t, 0, 2 + t",
            (0, 1, 3, 4): "0, t, 2",
            (0, 1, 2, 4): "0, 0, 2",
            (0, 2, 3, 4): "-t, t, 2",
        },
        {(1, 2, 3): "-2*t", (0, 1, 3): "-sqrt(3)*t", (1, 3, 4): "-sqrt(3)*t", (0, 2, 4): "sqrt(2)*t"},
    ),
}


@cache
def _read(text: str, **numbers: Rational) -> Any:
    """One of the constants above as a sympy matrix, with numbers for the symbols that are named."""
    import sympy  # slow to load, and every run loads this module

    symbols = {"t": sympy.Symbol("t", real=True), "h": sympy.Symbol("h", positive=True)}
    given = {name: sympy.Rational(str(number)) for name, number in numbers.items()}
    return sympy.Matrix(sympy.sympify(f"[{text}]", locals=symbols | given))


def derived_gradient(worked: Worked, simplex: Simplex) -> Any:
    x, u = _read(worked.points), _read(worked.values)
    first, others = [simplex[0]] * (len(simplex) - 1), list(simplex[1:])
    return (x[others, :] - x[first, :]).inv() * (u[others, :] - u[first, :])


def derived_jump(worked: Worked, face: Simplex, sides: list[Simplex]) -> Any:
    """The paper's definition: −n⁺·∇u⁺ − n⁻·∇u⁻, with each simplex's outer unit normal."""
    x = _read(worked.points)
    (normal,) = (x[list(face[1:]), :] - x[[face[0]] * (len(face) - 1), :]).nullspace()
    total = 0
    for simplex in sides:
        (tip,) = set(simplex) - set(face)
        inwards = normal * normal.dot(x[tip, :] - x[face[0], :])
        total += inwards.dot(derived_gradient(worked, simplex)) / inwards.norm()
    return total


def _at(name: str, source: Source, dim: int, size: int) -> Case:
    h, t = Rational(1, source.integer(1, 8)), Rational(source.sign() * source.integer(1, 8), 8)
    points, values = (_read(text, h=h, t=t) for text in (WORKED[name].points, WORKED[name].values))
    u = NodalFunction(Nodes([list(map(str, row)) for row in points.tolist()]), map(str, values))
    return Case(u, parameters={"h": (h,), "t": (t,)}, labels={"flip": name})


@theorem(
    "printed-flips",
    "Section 3.5",
    "Every printed gradient and jump of the three worked flips is right, and the mesh changes as t passes 0.",
    inputs=[Family(name, partial(_at, name), {2: (4, 4)} if name == "plane" else {3: (5, 5)}) for name in WORKED],
    on=["exact"],
    about="existence",
    shrinks=False,
)
def printed_formulas_hold(case: Case, subject: Subject) -> None:
    assume(case.labels.get("flip") in WORKED)
    worked, (h,), (t,) = WORKED[case.labels["flip"]], case.parameters["h"], case.parameters["t"]
    for simplex, printed in worked.gradients.items():
        found = derived_gradient(worked, simplex)
        require((found - _read(printed)).expand().is_zero_matrix, f"the gradient on {simplex} is {found}")
    for mesh in (worked.before, worked.after):
        sides = simplices_by_face(mesh)
        for face, jump in jumps(case.u, mesh).items():
            found, (printed,) = derived_jump(worked, face, sides[face]), _read(worked.jumps[face])
            require((found - printed).expand() == 0, f"the jump across {face} is {found}", expected=printed)
            (number,) = _read(worked.jumps[face], h=h, t=t)
            agrees = jump.squared == Rational(str(number**2)) and (jump.scaled > 0) == bool(number > 0)
            require(agrees, f"the reference's jump across {face} is not the printed one", expected=number)
    expected, got = worked.after if t > 0 else worked.before, Envelope(case.u).mesh
    require(got == expected, "the induced mesh is not the printed one", expected=expected, got=got)
