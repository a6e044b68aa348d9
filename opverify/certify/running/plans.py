"""The plan of a run: its checks and their cases. It depends only on the greeting, the options and the seed."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import islice, product
from typing import NamedTuple

from opverify.certify.results.settings import PROFILES, Settings
from opverify.certify.running.selection import ALL, Selection
from opverify.certify.running.statements import own_checks
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.recent import KEPT
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import Declaration

# A statement is tried until so many cases have met its hypothesis, or for so many tries.
STATEMENT_CASES, MOST_TRIES = 30, 100
# With more ops than this, in both dimensions, a code would not get through the quick profile in its time.
FEW_OPS = 5
SPARE_IN_PLANE = 6  # for each in space
NO_LIMITS = Declaration("the reference", "", (), (2, 3), needs=Needs(targets=TARGETS))


class OpInDim(NamedTuple):
    """The ops that a check needs, in one dimension. A run shares its time equally among these."""

    ops: frozenset[str]
    dim: int


@dataclass(frozen=True, eq=False)
class Draw:
    """One case of a check, of about `size` nodes. It is made when its turn comes, by whoever judges it.

    Draws with the same `key` have the same case, and are best judged together. A `spare` one waits for the others.
    """

    check: str
    family: str
    dim: int
    size: int
    make: Callable[[], AnyCase]
    key: str = ""
    spare: bool = False

    @cached_property
    def op(self) -> OpInDim:
        return OpInDim(catalogue()[self.check].needs, self.dim)

    @property
    def is_given(self) -> bool:
        """Was it read from a file, and not drawn from a family?"""
        return not self.key


@dataclass(frozen=True)
class Job:
    """A check with its cases, or with the reason why it is skipped. It `applies` if the code has its op and scheme."""

    check: Check
    draws: Sequence[Draw]
    skipped: str = ""
    applies: bool = True


def suite(settings: Settings, declared: Declaration, *, with_reference: bool) -> list[Job]:
    """The profile's cases, for all that the implementation declares and the options select."""
    selection = Selection.of(settings)
    checks = [check for check in catalogue().values() if check.needs or with_reference]
    checks += own_checks(settings.statements)
    listed = [check for check in checks if selection.lists(check.name)]
    return jobs_for(listed, settings, declared, selection)


def jobs_for(
    checks: Iterable[Check], settings: Settings, declared: Declaration, selection: Selection = ALL
) -> list[Job]:
    """The profile's cases for these checks."""
    return [job_for(check, _draws(check, settings, declared), declared, selection) for check in checks]


def declared_for(check: Check, declared: Declaration) -> Declaration:
    """What limits a check's cases. One that runs on the reference is not held to the implementation's limits."""
    return declared.for_ops(check.needs) if check.needs else NO_LIMITS


def job_for(check: Check, draws: Iterable[Draw], declared: Declaration, selection: Selection) -> Job:
    """The job with those of the draws that are selected, unless the check is not for this implementation."""
    if check.name in selection.skip.checks:
        return Job(check, (), "left out by --skip")
    missing = sorted(check.needs - set(declared.ops))
    if missing:
        return Job(check, (), f"needs the op {' and '.join(missing)}", applies=False)
    if check.scheme not in (None, declared.for_ops(check.needs).scheme):
        return Job(check, (), f"needs the scheme {check.scheme}", applies=False)
    offered = list(draws)
    kept = [draw for draw in offered if selection.keeps(draw.check, draw.dim, draw.family)]
    if kept:
        return Job(check, kept)
    return Job(
        check, (), "left out by the options" if offered else "has no cases for these dimensions, needs and profile"
    )


def families(check: str, needs: Needs) -> dict[str, Family]:
    """A check's families by name, remade for these needs."""
    return _fitted(catalogue()[check], needs)


@cache
def _fitted(check: Check, needs: Needs) -> dict[str, Family]:
    return {family.name: family for family in check.families_for(needs)}


def _draws(check: Check, settings: Settings, general: Declaration) -> Iterator[Draw]:
    declared = declared_for(check, general).narrowed(settings.max_nodes)
    turns = Counter[tuple[str, int]]()

    def next_of(family: Family, dim: int, size: int, *, spare: bool = False) -> Draw:
        turn = turns[family.name, dim]
        turns[family.name, dim] += 1
        limits = (declared.min_nodes, declared.max_nodes)
        make = partial(draw, check.name, family.name, declared.needs, settings.seed, turn, dim, size, *limits)
        return Draw(check.name, family.name, dim, size, make, _key(check, family.name, dim, turn), spare)

    is_lean = not settings.effort and len(general.ops) > FEW_OPS and len(general.dims) > 1
    own = [family for family in families(check.name, declared.needs).values() if family.effort <= settings.effort]
    listed = [(family, dim, _sizes(family, dim, declared, is_lean)) for dim, family in product(declared.dims, own)]
    for family, dim, sizes in listed:
        laps = 1 if family.once else PROFILES[settings.profile]
        for size in sizes * laps:
            yield next_of(family, dim, size)
    if check.has_spares:
        for family, dim, size in islice(_spares(listed), max(0, MOST_TRIES - turns.total())):
            yield next_of(family, dim, size, spare=True)


def _spares(listed: Sequence[tuple[Family, int, list[int]]]) -> Iterator[tuple[Family, int, int]]:
    """A statement's further cases are its smaller ones, and fewer in 3D, where they cost more."""
    repeatable = [(family, dim, sorted(sizes)) for family, dim, sizes in listed if sizes and not family.once]
    lowest = min((dim for _, dim, _ in listed), default=0)
    for k in range(MOST_TRIES):
        for family, dim, sizes in repeatable:
            if dim == lowest or k % SPARE_IN_PLANE == 0:
                yield family, dim, sizes[k % len(sizes) // 2]


def _sizes(family: Family, dim: int, declared: Declaration, is_lean: bool) -> list[int]:
    """A family's sizes, moved to within the code's limits. A ladder ends at the upper one, which it meets once."""
    listed = family.sizes.get(dim, ())
    if is_lean:
        listed = listed[: family.lean.get(dim)]
    raised = [max(size, declared.min_nodes or 0) for size in listed]
    sizes = [min(size, declared.max_nodes or size) for size in raised]
    return list(dict.fromkeys(sizes)) if family.once else sizes


def _key(check: Check, family: str, dim: int, turn: int) -> str:
    return f"{check.stream}/{dim}d/{family}/{turn}"


def draw(
    check: str,
    family: str,
    needs: Needs,
    seed: int,
    turn: int,
    dim: int,
    size: int,
    fewest: int | None = None,
    most: int | None = None,
) -> AnyCase:
    """The case that a seed gives for this turn of a family. `fewest` and `most` are the code's limits on the nodes."""
    name = f"{seed}/{_key(catalogue()[check], family, dim, turn)}"
    return _made(families(check, needs)[family].sized((), ()), name, turn, dim, size, fewest, most if fewest else None)


@lru_cache(KEPT)
def _made(family: Family, name: str, turn: int, dim: int, size: int, fewest: int | None, most: int | None) -> AnyCase:
    return family.draw(Source.seeded(name, turn), dim, size, fewest=fewest, most=most)
