"""Which checks a run holds, and the cases for each."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import islice, product

from opverify.certify.settings import PROFILES, Settings, matching
from opverify.errors import InvalidInput, InvalidNodes
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.table import Table, doubles, point_doubles
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import KEPT
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Declaration
from opverify.reference import NodalFunction, Nodes, Sites, rational

FUNCTION_CHECKS = ("measures", "envelope", "solve", "cells", "mesh")
PROBLEM_CHECK = "solve-proved"
# A statement is tried until so many cases have met its hypothesis, or for so many tries.
STATEMENT_CASES, MOST_TRIES = 30, 100
# With more ops than this, in both dimensions, a code would not get through the quick profile in its time.
FEW_OPS = 5
SPARE_IN_PLANE = 6  # for each in space


@dataclass(frozen=True, eq=False)
class Draw:
    """One case of a check, of at most `size` nodes. It is made when its turn comes, by whoever judges it.

    Draws with the same `key` have the same case, and are best judged together. A `spare` one waits for the others.
    """

    check: str
    family: str
    dim: int
    size: int
    make: Callable[[], AnyCase]
    key: str = ""
    spare: bool = False


@dataclass(frozen=True)
class Job:
    """A check with its cases, or with the reason why it is skipped."""

    check: Check
    draws: Sequence[Draw]
    skipped: str = ""


def selection(settings: Settings) -> tuple[set[str], set[str]]:
    """The checks that --only and --skip name, each alone or in a list with commas."""
    names = list(catalogue())
    only, skip = (
        {name for option in options for pattern in option.split(",") for name in matching(pattern.strip(), names)}
        for options in (settings.only, settings.skip)
    )
    return only, skip


def chosen_checks(settings: Settings, checks: Iterable[Check]) -> Iterator[Job]:
    only, skip = selection(settings)
    for check in checks:
        if check.name in only or not only:
            yield Job(check, (), "left out by --skip" if check.name in skip else "")


def suite(settings: Settings, declared: Declaration, *, with_reference: bool) -> list[Job]:
    """The profile's cases, for all that the implementation declares."""
    checks = [check for check in catalogue().values() if check.needs or with_reference]
    return [_within(declared, job, _draws(job.check, settings, declared)) for job in chosen_checks(settings, checks)]


@cache
def families(check: str, needs: Needs) -> dict[str, Family]:
    return {family.name: family for family in catalogue()[check].families_for(needs)}


def _draws(check: Check, settings: Settings, declared: Declaration) -> Iterator[Draw]:
    laps, turns = PROFILES[settings.profile], Counter[tuple[str, int]]()

    def next_of(family: Family, dim: int, size: int, *, spare: bool = False) -> Draw:
        turn = turns[family.name, dim]
        turns[family.name, dim] += 1
        make = partial(draw, check.name, family.name, declared.needs, settings.seed, turn, dim, size)
        return Draw(check.name, family.name, dim, size, make, _key(check, family.name, dim, turn), spare)

    is_lean = not settings.effort and len(declared.ops) > FEW_OPS and len(declared.dims) > 1
    own = (family for family in families(check.name, declared.needs).values() if family.effort <= settings.effort)
    listed = [(family, dim, _sizes(family, dim, declared, is_lean)) for dim, family in product(declared.dims, own)]
    for family, dim, sizes in listed:
        yield from (next_of(family, dim, size) for size in sizes * (1 if family.once else laps))
    if not (check.is_comparison or check.name.startswith("succession/")):
        # A statement's further cases are its smaller ones, and fewer in 3D, where they cost more.
        cheap = (
            (family, dim, sorted(sizes)[k % len(sizes) // 2])
            for k in range(MOST_TRIES)
            for family, dim, sizes in listed
            if sizes and not family.once and (dim == min(declared.dims) or k % SPARE_IN_PLANE == 0)
        )
        yield from (next_of(*more, spare=True) for more in islice(cheap, max(0, MOST_TRIES - turns.total())))


def _sizes(family: Family, dim: int, declared: Declaration, is_lean: bool) -> list[int]:
    """A ladder ends at the code's own limit, which it meets once."""
    listed = family.sizes.get(dim, ())[: family.lean.get(dim) if is_lean else None]
    sizes = [min(size, declared.max_nodes or size) for size in listed]
    return list(dict.fromkeys(sizes)) if family.once else sizes


def _key(check: Check, family: str, dim: int, turn: int) -> str:
    """Comparisons share their cases, and so do the forms of a statement, so that each truth is found once."""
    return f"{'measures' if check.is_comparison else check.name.partition('/')[0]}/{dim}d/{family}/{turn}"


def draw(check: str, family: str, needs: Needs, seed: int, turn: int, dim: int, size: int) -> AnyCase:
    name = f"{seed}/{_key(catalogue()[check], family, dim, turn)}"
    return _made(families(check, needs)[family].sized((), ()), name, turn, dim, size)


@lru_cache(KEPT)
def _made(family: Family, name: str, turn: int, dim: int, size: int) -> AnyCase:
    return family.draw(Source.seeded(name, turn), dim, size)


def _within(declared: Declaration, job: Job, draws: Iterable[Draw]) -> Job:
    if job.skipped:
        return job
    if missing := sorted(job.check.needs - set(declared.ops)):
        return replace(job, skipped=f"needs the op {' and '.join(missing)}")
    if job.check.scheme not in (None, declared.scheme):
        return replace(job, skipped=f"needs the scheme {job.check.scheme}")
    listed = list(draws)
    return replace(job, draws=listed, skipped="" if listed else "has no cases for these dimensions, needs and profile")


def file_cases(name: str, table: Table) -> Mapping[str, AnyCase]:
    """For each check that suits a user's file, its case. The reference judges the doubles that are sent."""
    return _site_cases(name, table) if isinstance(table, SiteTable) else _node_cases(name, table)


def _site_cases(name: str, table: SiteTable) -> dict[str, SiteCase]:
    try:
        weights = doubles(table.sites().weights, "weight").tolist()
        case = SiteCase(Sites(point_doubles(table).tolist(), weights, regions.in_doubles(table.target)))
        return {"volumes": case} | (
            {} if table.masses is None else {"transport": replace(case, columns={"masses": table.shares()})}
        )
    except InvalidInput as error:
        raise InvalidNodes(f"{name}: in doubles, {error}") from None


def _node_cases(name: str, table: NodeTable) -> dict[str, Case]:
    try:
        is_function = table.masses is None or (table.values is not None and None not in table.values)
        if is_function:
            table.function()
        if table.masses is not None:
            table.problem()
        points, boundary, values, masses = table.arrays()
    except InvalidNodes as error:
        raise InvalidNodes(f"{name}: {error}") from None
    rounded = tuple(tuple(map(rational, x)) for x in points.tolist())
    try:
        nodes = table.nodes() if rounded == table.points else Nodes(rounded, boundary)
    except InvalidNodes as error:
        raise InvalidNodes(f"{name}: once its points are rounded to doubles, {error}") from None
    case = Case(NodalFunction(nodes, values.tolist()))
    cases = dict.fromkeys(FUNCTION_CHECKS if is_function else (), case)
    if table.masses is not None:
        column = tuple(rational(0 if flag else mass) for flag, mass in zip(boundary, masses.tolist(), strict=True))
        cases[PROBLEM_CHECK] = replace(case, columns={"masses": column})
    return cases


def given_cases(settings: Settings, declared: Declaration, files: Mapping[str, Mapping[str, AnyCase]]) -> list[Job]:
    """The jobs for cases that were read from files: under each file's name, a case for some checks."""
    if unknown := [(file, name) for file, cases in files.items() for name in cases if name not in catalogue()]:
        raise InvalidInput(f"{unknown[0][0]}: this version has no check {unknown[0][1]!r}; upgrade opverify")
    checks = [check for name, check in catalogue().items() if any(name in cases for cases in files.values())]
    jobs = []
    for job in chosen_checks(settings, checks):
        own = {file: cases[job.check.name] for file, cases in files.items() if job.check.name in cases}
        draws = (Draw(job.check.name, file, c.dim, c.size, partial(_same, c)) for file, c in own.items())
        jobs.append(_within(declared, job, draws))
    return jobs


def _same(case: AnyCase) -> AnyCase:
    return case
