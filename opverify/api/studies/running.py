"""`rates`: each problem, solved by each code on finer and finer lattices."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice, product
from numbers import Integral
from typing import Any

import numpy as np

from opverify.api import arithmetic
from opverify.api.studies.results import Rates
from opverify.api.studies.tables import CHOICES
from opverify.certify.results.settings import check_timeout
from opverify.certify.subjects.code import target_of
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import ADAPTERS, PROGRAMS
from opverify.errors import InvalidInput
from opverify.notes import Say, log_warning
from opverify.numerals import quote
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.judging.rates import as_solver, box_of, grid_spacings
from opverify.oracles.outcomes import Violation
from opverify.problems.formulas.functions import Given
from opverify.problems.posing.named import named_problems
from opverify.problems.posing.posed import Posed, Specification, parse_spacing
from opverify.problems.studies.study import BUILT_IN, NORMS, Study, default_spacings
from opverify.progress import Progress, silent
from opverify.reference import Rational

EVERY_PROBLEM = "all"
SOLVING_OPS = ("solve", "pde")
MOST_LEVELS = 30
# By default, in 2D and 3D: up to about 13,000 nodes for the built-in code, and 1,200 for one that may be slow.
BUILT_IN_LEVELS, OTHER_LEVELS = {2: 5, 3: 6}, {2: 3, 3: 4}


@dataclass(frozen=True)
class Code:
    """A code to study, in any form that `judge` takes, and the name to show for it if not its own."""

    given: Any = None
    label: str | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to study. The fields are the arguments of `rates`."""

    problems: Sequence[Specification]
    codes: Sequence[Code]
    h: Any = None
    levels: int | None = None
    op: str | None = None
    greeting: Mapping[str, Any] | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        check_timeout(self.timeout)
        if not (self.problems and self.codes):
            raise InvalidInput("there is nothing to study; give at least one problem and one code")
        if self.h is not None and self.levels is not None:
            raise InvalidInput("give --h or --levels, not both")
        if self.levels is not None and not (isinstance(self.levels, Integral) and 1 <= self.levels <= MOST_LEVELS):
            raise InvalidInput(f"the levels are a whole number from 1 to {MOST_LEVELS}, not {self.levels!r}")
        if self.op not in (None, *SOLVING_OPS):
            raise InvalidInput(f"--op is {self.op!r}; choose solve or pde")


def rates(
    *,
    problem: str | Sequence[str] | None = None,
    u: Given | Sequence[Given] | None = None,
    f: Given | None = None,
    g: Given | None = None,
    point_masses: str | Sequence[str] = (),
    domain: str | None = None,
    dim: int | None = None,
    basis: str | Iterable[Iterable[Any]] | None = None,
    quadrature: str = "accurate",
    h: Any = None,
    levels: int | None = None,
    norms: str | Iterable[str] = (),
    impl: Any = None,
    op: str | None = None,
    greeting: Mapping[str, Any] | None = None,
    timeout: float | None = None,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Rates:
    """Measure how fast the error falls with h, as `opverify rates` does.

    The problem is stated as for `build`: by `problem`, `u`, `f`, `g`, `point_masses`, `domain`, `dim`, `basis` and
    `quadrature`. A list for `problem` or `u` gives several, and the name "all" gives every named one.

    Args:
        h: The spacings, as numbers or as text.
        levels: In place of `h`, how many of the usual spacings to take.
        norms: The errors to show beside the largest, ‖u − Γ(u_h)‖∞. "l2" and "h1" are the L² norm and the H¹
            seminorm of u − Γ(u_h), and "w2" is the discrete L² norm of the central-difference Hessian of u − u_h.
            "nodal" and "consistency" are always found, and are what is shown by default.
        impl: The code, in any form that `judge` takes; by default the built-in one. A function is taken to be `solve`
            unless its name or `op` says `pde`. For several, give a list, or a dict from their labels.
        op: "solve" or "pde", for a code that has both.
        greeting: What a function or an object takes, as in `{"needs": ["grid"]}`.
        timeout: The seconds that a code has for one request.
        progress: As for `solve`.
        say: As for `solve`.

    Returns:
        A `Rates`. If a code breaks, the levels before that are kept, and its `failed` is true.

    Raises:
        InvalidInput: If a problem or an option is invalid, or a code cannot start or takes none of the problems.
        NotConverged: If the built-in code does not solve a level.

    >>> study = rates(u="r^2/2", domain="square", h=[1 / 2, 1 / 4, 1 / 8], norms=["l2", "h1"])
    >>> print(study)
    u = r^2/2 on the square, solved by opverify.fast
    h    nodes     error  order  L2 error  order  H1 error  order
    ─────────────────────────────────────────────────────────────
    1/2     25  6.25e-02         8.74e-02         4.08e-01
    1/4     81  1.56e-02   2.00  2.19e-02   2.00  2.04e-01   1.00
    1/8    289  3.91e-03   2.00  5.46e-03   2.00  1.02e-01   1.00
    observed rate 2.00; the paper's theorems do not apply, since the domain is not uniformly convex
    >>> round(study.rows[0]["h1"] / 0.5, 6)
    0.816497
    """
    shared = Specification(
        f=f, g=g, point_masses=point_masses, domain=domain, dim=dim, basis=basis, quadrature=quadrature
    )
    problems = specifications(shared, problem, u)
    plan = Plan(problems=problems, codes=_codes(impl), h=h, levels=levels, op=op, greeting=greeting, timeout=timeout)
    result = Rates([], chosen_norms(norms))
    run(plan, result, progress, say)
    for note in result.notes:
        say(f"note: {note}")
    return result


def specifications(shared: Specification, problem: Any, u: Any) -> list[Specification]:
    """One for each name and each u. Either may be one, a list, or None; names may also be joined by commas."""
    if problem is None and u is None:
        return [shared]
    names = [name for names in _listed(problem) for name in (names.split(",") if isinstance(names, str) else [names])]
    return [replace(shared, problem=name) for name in names] + [replace(shared, u=one) for one in _listed(u)]


def chosen_norms(norms: str | Iterable[str] | None) -> list[str]:
    """The names, checked and without repeats."""
    given = norms.split(",") if isinstance(norms, str) else _listed(norms)
    names = [str(name).strip().lower() for name in given]
    for name in names:
        if name not in CHOICES:
            raise InvalidInput(f"{quote(name)} is not a norm; choose from {', '.join(CHOICES)}")
    return list(dict.fromkeys(names))


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, np.ndarray):
        return list(given.flat)
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _codes(impl: Any) -> list[Code]:
    """A list of words is one command, unless each of them names a code."""
    if isinstance(impl, Mapping):
        return [Code(code, str(label)) for label, code in impl.items()]
    if isinstance(impl, list | tuple) and not any(map(_is_a_word, impl)):
        return list(map(Code, impl))
    return [Code(impl)]


def _is_a_word(item: Any) -> bool:
    if isinstance(item, str):
        return item not in (*ADAPTERS, *PROGRAMS) and not re.fullmatch(r"[\w./-]+:[\w.]+", item)
    return isinstance(item, os.PathLike)


def run(plan: Plan, result: Rates, progress: Progress, say: Say) -> None:
    """Add a study to `result` for each problem and code. Whatever ends the work, the finished levels are in it."""
    problems = [one for spec in plan.problems for one in _expanded(spec)]  # a bad one is refused before a code starts
    norms = [name for name in result.norms if name in NORMS]
    with ExitStack() as stack:
        programs = [_started(code.given, plan, stack) for code in plan.codes]
        declared = [program.declaration.for_ops([_op(program, plan.op)]) for program in programs if program]
        if declared:
            problems = [one for spec in plan.problems for one in _expanded(_fitted(spec, declared))]
        elif plan.op == "pde":
            raise InvalidInput("the built-in code does not offer pde; leave out --op")
        studies = []
        for posed, (code, program) in product(problems, zip(plan.codes, programs, strict=True)):
            op = _op(program, plan.op, posed.domain.dim) if program else "solve"
            solver = as_solver(program, op) if program else BUILT_IN
            study = Study(posed, replace(solver, name=code.label or solver.name), norms, op == "pde")
            studies.append((study, _spacings(posed, plan, declared)))
        for study, spacings in studies:
            arithmetic.compile_kernels(say, dim=study.posed.domain.dim)
            result.studies.append(study)
            try:
                study.run(spacings, progress)
            except Violation as violation:
                where = f", at {violation.where}" if violation.where else ""
                h = spacings[len(study.levels)]
                study.notes.append(f"{study.solver.name} failed at h = {h} of {study.posed.title}: {violation}{where}")
                study.has_failed = True
    if all(study.is_refused for study in result.studies):
        raise InvalidInput(result.notes[-1])


def _expanded(spec: Specification) -> list[Posed]:
    if spec.problem != EVERY_PROBLEM:
        return [Posed(spec)]
    dim = Posed(replace(spec, problem="quadratic")).domain.dim
    return [Posed(replace(spec, problem=name)) for name in named_problems(dim)]


def _started(code: Any, plan: Plan, stack: ExitStack) -> Program | None:
    """The code in a process of its own, or None for the built-in one."""
    if code is None or isinstance(code, str | list | tuple):
        target = stack.enter_context(target_of(code, greeting=plan.greeting if len(plan.codes) == 1 else None))
    else:
        is_function = callable(code) and not any(hasattr(code, op) for op in SOLVING_OPS)
        named = "pde" if "pde" in getattr(code, "__name__", "").lower().split("_") else "solve"
        target = stack.enter_context(target_of(code, plan.op or (named if is_function else None), plan.greeting))
    return None if target.is_built_in else stack.enter_context(Program(target, plan.timeout))


def _fitted(spec: Specification, declared: Sequence[Declaration]) -> Specification:
    """Where no domain is given, the codes get a dimension that they take, and if one takes only grids, a box."""
    if spec.domain is not None:
        return spec
    posed = Posed(replace(spec, problem="quadratic") if spec.problem == EVERY_PROBLEM else spec)
    dim = posed.domain.dim
    if spec.dim is None:
        dim = next((d for d in (dim, 2, 3) if all(d in code.dims for code in declared)), dim)
    for box in (code.needs.box for code in declared):
        if box and len(box[0]) == dim:
            corners = (",".join(repr(t).removesuffix(".0") for t in corner) for corner in box)
            return replace(spec, domain=f"box:{';'.join(corners)}")
    if _need_a_grid(declared) and not box_of(posed):
        return replace(spec, domain="square" if dim == 2 else "cube")
    return replace(spec, dim=dim)


def _need_a_grid(declared: Sequence[Declaration]) -> bool:
    return any("grid" in code.needs for code in declared)


def _spacings(posed: Posed, plan: Plan, declared: Sequence[Declaration]) -> list[Rational]:
    """The same for every code, so that their rows can be compared."""
    if plan.h is None:
        box = box_of(posed) if _need_a_grid(declared) else None
        usual = (OTHER_LEVELS if declared else BUILT_IN_LEVELS)[posed.domain.dim]
        spacings = list(islice(grid_spacings(box) if box else default_spacings(posed), plan.levels or usual))
    else:
        given = plan.h.split(",") if isinstance(plan.h, str) else _listed(plan.h)
        spacings = sorted(set(map(parse_spacing, given)), reverse=True)
    if not spacings:
        raise InvalidInput("h is empty; give spacings, as in [1/4, 1/8, 1/16]")
    posed.check_spacing(spacings[-1])
    return spacings


def _op(program: Program, op: str | None, dim: int | None = None) -> str:
    """The op to ask for: the user's choice, or else the first that the code offers in this dimension."""
    declared = program.declaration
    for name in [op] if op else SOLVING_OPS:
        if name in declared.ops and dim in (None, *declared.for_ops([name]).dims):
            return name
    wanted = (op or " or ".join(SOLVING_OPS)) + (f" in {dim}D" if dim else "")
    raise InvalidInput(f"{program.target} does not offer {wanted}, which a convergence study needs")
