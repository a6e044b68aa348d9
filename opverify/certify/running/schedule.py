"""The order of a plan's cases: which make its core, and how the rest are spread over sizes. No clock enters here."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from zlib import crc32

from opverify.certify.running.plans import Draw, Job, OpInDim
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Kind

# The most nodes on each rung of sizes, but for the last. Each rung gets an equal share of a tier's time.
RUNGS = (9, 16, 32, 64, 160, 500, 2500, 8000)
# From this rung on, a case is begun only if the smaller ones show that it can be finished.
LARGE = RUNGS.index(2500)
NODES_IN_A_TASK = 300


def rung_of(size: int) -> int:
    return bisect_left(RUNGS, size)


def is_large(draw: Draw) -> bool:
    return rung_of(draw.size) >= LARGE


def core(jobs: Sequence[Job]) -> list[list[Draw]]:
    """The core, as groups of cases, smallest first. One case of each group must be judged before a run can pass.

    There is a group for each family of each comparison in each dimension, and one for each theorem. Whether a case is
    ordinary, or meets a theorem's hypotheses, shows only once it is made, so a group holds all that could serve.
    """
    groups: dict[object, list[Draw]] = {}
    for job in jobs:
        check = job.check
        larger_sizes = {family.name for family in check.families if family.least}
        for draw in job.draws:
            if draw.is_given:
                groups[draw] = [draw]
            elif check.is_comparison:
                if draw.family not in larger_sizes:
                    groups.setdefault((check.name, draw.dim, draw.family), []).append(draw)
            elif check.kind != Kind.SUCCESSION:
                groups.setdefault((check.stream, bool(check.needs)), []).append(draw)
    return [sorted(group, key=lambda draw: (draw.spare, draw.size)) for group in groups.values()]


def rungs(draws: Iterable[Draw]) -> list[list[Draw]]:
    """The cases by size, smallest first, each rung in turns. The spare cases of statements make the last rung."""
    found: dict[int, list[Draw]] = {}
    for draw in draws:
        found.setdefault(len(RUNGS) + 1 if draw.spare else rung_of(draw.size), []).append(draw)
    return [in_turns(found[rung], str(rung)) for rung in sorted(found)]


def in_turns(draws: Sequence[Draw], salt: str = "") -> list[Draw]:
    """An order in which the first few cases differ most, since a slow code meets only those.

    Comparisons come before statements, every family before any comes again, and the ops and dimensions take turns.
    Draws that share a case stay together. `salt` shuffles the families.
    """
    checks = catalogue()
    of_family = Counter[tuple[str, str]]()
    by_family = {}
    for draw in draws:
        family = f"{salt}/{draw.dim}/{draw.family}"
        of_family[draw.check, family] += 1
        by_family[draw] = (not checks[draw.check].is_comparison, of_family[draw.check, family], crc32(family.encode()))

    of_op = Counter[OpInDim]()
    by_op = {}
    for draw in sorted(draws, key=by_family.__getitem__):
        of_op[draw.op] += 1
        by_op[draw] = (not checks[draw.check].is_comparison, of_op[draw.op])

    sharing: dict[object, list[Draw]] = {}
    for draw in sorted(by_op, key=by_op.__getitem__):
        sharing.setdefault(draw.key or draw, []).append(draw)
    return [draw for group in sharing.values() for draw in group]


def tasks(draws: Iterable[Draw]) -> Iterator[list[Draw]]:
    """The same draws in order, as work for one worker at a time. Those that share a case go to the same one."""
    task: list[Draw] = []
    for _, alike in groupby(draws, key=lambda draw: draw.key or draw):
        task += alike
        if sum(draw.size for draw in task) >= NODES_IN_A_TASK:
            yield task
            task = []
    if task:
        yield task
